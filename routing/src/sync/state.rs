//! The sequence numbers that sync agrees on.

use std::collections::BTreeMap;

use ndn_packet::{Name, NameRef, Now};

use crate::io::Io;
use crate::lsa::LsaId;
use crate::{MAX_ROUTERS, Names};

const MAX_NAME_BYTES: usize = 512;

/// Sync is not signed, so anyone on a link can claim a number that no LSA could ever exceed. This
/// limit rises with time, so the origin can always go above a claim that was let in.
pub fn highest_plausible(now: Now) -> u64 {
    (1 << 62) + now.unix_ms.min(1 << 60)
}

#[derive(Debug)]
pub struct Change {
    pub name: Name,
    pub id: LsaId,
    /// Zero for a new entry.
    pub previous: u64,
    pub sequence: u64,
}

#[derive(Debug)]
pub struct State {
    pub names: Names,
    sequences: BTreeMap<Name, u64>,
    /// Not yet taken by the owner.
    pub changes: Vec<Change>,
    has_raised_alarm: bool,
}

impl State {
    pub fn new(names: Names) -> Self {
        Self { names, sequences: BTreeMap::new(), changes: Vec::new(), has_raised_alarm: false }
    }

    /// Zero for an unknown name.
    pub fn get(&self, name: NameRef<'_>) -> u64 {
        self.sequences.get(name.as_bytes()).copied().unwrap_or(0)
    }

    /// In canonical order.
    pub fn entries(&self) -> impl Iterator<Item = (NameRef<'_>, u64)> + Clone {
        self.sequences.iter().map(|(name, &sequence)| (name.view(), sequence))
    }

    /// Takes a claim. If it is news, it joins the changes.
    pub fn learn(&mut self, name: NameRef<'_>, sequence: u64, io: &mut Io) {
        let previous = self.get(name);
        if sequence <= previous {
            return;
        }
        let is_absurd = sequence > highest_plausible(io.clock);
        if is_absurd && !std::mem::replace(&mut self.has_raised_alarm, true) {
            tracing::error!(
                "sync claims that {name} is at {sequence}, which is forged; ignoring it"
            );
        }
        let has_room = previous > 0
            || (self.sequences.len() < 3 * MAX_ROUTERS && name.as_bytes().len() <= MAX_NAME_BYTES);
        let Some(id) = self.names.read_lsa(name).filter(|_| has_room && !is_absurd) else {
            io.statistics.sync_entries_refused += 1;
            return;
        };
        self.sequences.insert(name.to_name(), sequence);
        self.changes.push(Change { name: name.to_name(), id, previous, sequence });
    }
}
