//! The state that sync keeps equal between this router and one neighbour: the latest sequence number of
//! each LSA.
//!
//! It has what this router announces, and also what the neighbour claims. NLSR never forgets an entry, so
//! the two states could not otherwise agree. A claim stays in this one state, and reaches no other
//! neighbour.

use std::collections::BTreeMap;

use ndn_packet::{Name, NameRef};

use crate::context::Context;
use crate::lsa::LsaId;
use crate::lsdb::MAX_LSAS;
use crate::names::Names;

/// A rise in the sequence number of one entry.
#[derive(Debug)]
pub(super) struct Update {
    /// The entry's key, as [`Names::lsa_name`] gives it.
    pub(super) name: Name,
    /// It is zero for a new entry.
    pub(super) previous: u64,
    pub(super) sequence: u64,
    /// Whether the neighbour reported it.
    pub(super) is_claim: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    /// The highest number that either side has given. It only rises.
    latest: u64,
    /// The number that this router announces, or zero.
    announced: u64,
}

#[derive(Debug)]
pub(super) struct State {
    names: Names,
    entries: BTreeMap<Name, Entry>,
    /// The entries that this router does not announce at their latest numbers.
    unbacked: usize,
    /// The updates since the last call to [`Self::take_updates`].
    updates: Vec<Update>,
    /// The neighbour's new claims since the last call to [`Self::take_claims`].
    claims: Vec<(LsaId, u64)>,
}

impl State {
    pub(super) fn new(names: Names) -> Self {
        Self {
            names,
            entries: BTreeMap::new(),
            unbacked: 0,
            updates: Vec::new(),
            claims: Vec::new(),
        }
    }

    fn entry(&self, name: NameRef<'_>) -> Entry {
        self.entries.get(name.as_bytes()).copied().unwrap_or_default()
    }

    /// The latest sequence number under `name`, or zero if there is none.
    pub(super) fn latest(&self, name: NameRef<'_>) -> u64 {
        self.entry(name).latest
    }

    /// Each name with its latest sequence number, in canonical order.
    pub(super) fn latest_entries(&self) -> impl Iterator<Item = (NameRef<'_>, u64)> {
        self.entries.iter().map(|(name, entry)| (name.view(), entry.latest))
    }

    /// The latest sequence number under `name`, if this router announces it.
    pub(super) fn announced(&self, name: NameRef<'_>) -> Option<u64> {
        let Entry { latest, announced } = self.entry(name);
        (announced == latest && latest > 0).then_some(latest)
    }

    /// Each name that this router announces, with its sequence number, in canonical order.
    pub(super) fn announced_entries(&self) -> impl Iterator<Item = (NameRef<'_>, u64)> {
        let announced = self.entries.iter().filter(|(_, entry)| entry.announced > 0);
        announced.map(|(name, entry)| (name.view(), entry.announced))
    }

    /// Whether any entry rests only on the neighbour's word.
    pub(super) fn has_unbacked_entries(&self) -> bool {
        self.unbacked > 0
    }

    pub(super) fn is_full(&self) -> bool {
        self.unbacked >= MAX_LSAS
    }

    /// Announces a version of an LSA, or with zero no longer announces any. Returns the latest number.
    pub(super) fn announce(&mut self, id: &LsaId, sequence: u64) -> u64 {
        let name = self.names.lsa_name(id);
        let old = self.entry(name.view());
        let latest = old.latest.max(sequence);
        if latest > 0 {
            self.set(name, old, Entry { latest, announced: sequence });
        }
        latest
    }

    /// Takes the neighbour's claim that the entry for `name` is at `sequence`.
    pub(super) fn merge(&mut self, name: NameRef<'_>, sequence: u64, context: &mut Context) {
        let old = self.entry(name);
        if sequence <= old.latest {
            return;
        }
        let Some(id) = self.names.parse_lsa_name(name) else {
            context.refuse_claim(name, sequence, "the name is not that of an LSA");
            return;
        };
        if !context.may_believe(&id, sequence) {
            return;
        }
        // It may be true even if there is no room to remember it.
        self.claims.push((id, sequence));
        if old.latest > 0 || !self.is_full() {
            self.set(name.to_name(), old, Entry { latest: sequence, ..old });
        }
    }

    fn set(&mut self, name: Name, old: Entry, new: Entry) {
        self.unbacked += usize::from(new.announced < new.latest);
        self.unbacked -= usize::from(old.announced < old.latest);
        if new.latest > old.latest {
            self.updates.push(Update {
                name: name.clone(),
                previous: old.latest,
                sequence: new.latest,
                is_claim: new.announced < new.latest,
            });
        }
        self.entries.insert(name, new);
    }

    pub(super) fn take_updates(&mut self) -> Vec<Update> {
        std::mem::take(&mut self.updates)
    }

    pub(super) fn take_claims(&mut self) -> Vec<(LsaId, u64)> {
        std::mem::take(&mut self.claims)
    }
}
