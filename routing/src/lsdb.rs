//! The link-state database: every router's current LSAs, ours included.

use std::collections::{BTreeMap, BTreeSet};

use ndn_packet::segment::Segments;
use ndn_packet::{Instant, Name, NameRef};

use crate::lsa::{Lsa, LsaId, LsaKind};

/// The most that signed LSAs may take up.
const MAX_BYTES: usize = 256 << 20;

#[derive(Debug)]
pub struct Record {
    pub lsa: Lsa,
    /// As the origin signed them, for the neighbours that ask.
    pub segments: Segments,
    pub expiry: Instant,
}

#[derive(Debug, Default)]
pub struct Lsdb {
    by_kind: [BTreeMap<Name, Record>; 3],
    by_expiry: BTreeSet<(Instant, LsaId)>,
    bytes: usize,
}

impl Lsdb {
    pub fn get(&self, origin: NameRef<'_>, kind: LsaKind) -> Option<&Record> {
        self.by_kind[kind as usize].get(origin.as_bytes())
    }

    /// Zero if there is no such LSA.
    pub fn sequence(&self, id: &LsaId) -> u64 {
        self.get(id.origin.view(), id.kind).map_or(0, |record| record.lsa.sequence)
    }

    pub fn of_kind(&self, kind: LsaKind) -> impl Iterator<Item = &Record> + Clone {
        self.by_kind[kind as usize].values()
    }

    pub fn has_room_for(&self, id: &LsaId, segments: &Segments) -> bool {
        let replaced = self.get(id.origin.view(), id.kind).map_or(0, |old| old.segments.size());
        self.bytes - replaced + segments.size() <= MAX_BYTES
    }

    /// Returns the LSA that this one replaces.
    pub fn install(&mut self, record: Record) -> Option<Lsa> {
        let id = record.lsa.id();
        let replaced = self.remove(&id);
        self.bytes += record.segments.size();
        self.by_expiry.insert((record.expiry, id.clone()));
        self.by_kind[id.kind as usize].insert(id.origin, record);
        replaced
    }

    pub fn remove(&mut self, id: &LsaId) -> Option<Lsa> {
        let record = self.by_kind[id.kind as usize].remove(&id.origin)?;
        self.bytes -= record.segments.size();
        self.by_expiry.remove(&(record.expiry, id.clone()));
        Some(record.lsa)
    }

    pub fn next_expiry(&self) -> Option<&(Instant, LsaId)> {
        self.by_expiry.first()
    }
}
