//! The link-state database: the current version of every router's LSAs, including this router's
//! own (NLSR Developer's Guide, section 5).
//!
//! This module only stores them. `nlsr::database` decides what is installed, and acts on it.

use std::time::Duration;

use ndn_packet::segment::Segments;
use ndn_packet::time::{DeadlineQueue, earliest};
use ndn_packet::{Instant, Name, NameRef};

use crate::lsa::{Contents, Lsa, LsaId, LsaKind, NameLsaForm};

/// The most routers that a network may have. The LSDB holds the LSAs of so many, and refuses further ones.
pub const MAX_ROUTERS: usize = 20_000;
pub(crate) const MAX_LSAS: usize = LsaKind::ALL.len() * MAX_ROUTERS;
/// The longest lifetime that an LSA's ExpirationTime can give it, which is one day.
pub(crate) const MAX_LIFETIME: Duration = Duration::from_secs(86_400);
/// An LSA of more bytes than this is not flooded whole.
const MAX_SMALL_LSA_BYTES: usize = 2048;
/// The most bytes of signed segments that the LSDB accepts.
const MAX_BYTES: usize = 256 << 20;

#[derive(Debug, PartialEq)]
pub(crate) struct Record {
    pub(crate) lsa: Lsa,
    /// The LSA's Data packets as the origin signed them. LSA Interests travel only one hop, so each
    /// router must be able to serve every other router's LSAs.
    pub(crate) segments: Segments,
}

impl Record {
    /// Whether it is worth a round trip to send only how it differs from another version.
    pub(crate) fn is_large(&self) -> bool {
        self.segments.size() > MAX_SMALL_LSA_BYTES
            || self.segments.first().len() < self.segments.size()
    }

    /// The form in which the origin encoded it, if it is a Name LSA that has a prefix.
    pub(crate) fn name_lsa_form(&self) -> Option<NameLsaForm> {
        NameLsaForm::of(self.segments.packets().next()?.content())
    }
}

#[derive(Debug)]
pub(crate) struct Lsdb {
    /// One table for each [`LsaKind`]. Its keys are origin routers, and its deadlines are the times
    /// at which their LSAs expire.
    tables: [DeadlineQueue<Name, Record>; LsaKind::ALL.len()],
    /// The numbers of the LSAs that have expired lately.
    expired: DeadlineQueue<LsaId, u64>,
    /// The size of all the records' segments.
    bytes: usize,
    max_bytes: usize,
}

impl Default for Lsdb {
    fn default() -> Self {
        Self::with_max_bytes(MAX_BYTES)
    }
}

impl Lsdb {
    pub(crate) fn with_max_bytes(max_bytes: usize) -> Self {
        Self { tables: Default::default(), expired: DeadlineQueue::default(), bytes: 0, max_bytes }
    }

    pub(crate) fn get(&self, origin: NameRef<'_>, kind: LsaKind) -> Option<&Record> {
        self.tables[kind as usize].get(origin.as_bytes())
    }

    /// The sequence number of the installed version. An absent LSA has the number zero (NLSR
    /// Developer's Guide, section 3.1).
    pub(crate) fn sequence(&self, id: &LsaId) -> u64 {
        self.get(id.origin.view(), id.kind).map_or(0, |record| record.lsa.sequence)
    }

    /// The records of one kind, in the order of their origins.
    pub(crate) fn of_kind(&self, kind: LsaKind) -> impl Iterator<Item = &Record> + Clone {
        self.tables[kind as usize].values()
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = &Record> + Clone {
        LsaKind::ALL.into_iter().flat_map(|kind| self.of_kind(kind))
    }

    /// Whether this very version has been installed and has expired. Each router counts an LSA's life
    /// from when it got it, so routers that fetched it again from each other would keep it for ever.
    pub(crate) fn has_expired(&self, id: &LsaId, sequence: u64) -> bool {
        self.expired.get(id) == Some(&sequence)
    }

    /// Whether `segments` would fit in place of the installed version of `id`.
    pub(crate) fn has_room_for(&self, id: &LsaId, segments: &Segments) -> bool {
        let old = self.get(id.origin.view(), id.kind);
        let freed = old.map_or(0, |old| old.segments.size());
        (old.is_some() || self.tables[id.kind as usize].len() < MAX_ROUTERS)
            && self.bytes - freed + segments.size() <= self.max_bytes
    }

    /// Stores `record` until `expiry`, and returns the version that it replaces. It does not check
    /// for room, because this router's own LSAs must be installed whatever else is.
    pub(crate) fn install(&mut self, mut record: Record, expiry: Instant) -> Option<Record> {
        let id = record.lsa.id();
        self.expired.remove(&id);
        let LsaId { origin, kind } = id;
        self.bytes += record.segments.size();
        if let Some(old) = self.get(origin.view(), kind) {
            share_prefixes(&mut record.lsa, &old.lsa);
        }
        let replaced = self.tables[kind as usize].insert(origin, expiry, record)?;
        self.bytes -= replaced.segments.size();
        Some(replaced)
    }

    pub(crate) fn remove(&mut self, id: &LsaId) -> Option<Lsa> {
        let removed = self.tables[id.kind as usize].remove(&id.origin)?;
        Some(self.release(removed))
    }

    /// Removes one LSA that expires at `now` or before, if there is any.
    pub(crate) fn pop_expired(&mut self, now: Instant) -> Option<Lsa> {
        while self.expired.pop_due_entry(now).is_some() {}
        let (_, expired) = self.tables.iter_mut().find_map(|table| table.pop_due_entry(now))?;
        if self.expired.len() < MAX_LSAS {
            self.expired.insert(expired.lsa.id(), now + MAX_LIFETIME, expired.lsa.sequence);
        }
        Some(self.release(expired))
    }

    pub(crate) fn next_expiry(&self) -> Option<Instant> {
        earliest(self.tables.iter().map(DeadlineQueue::next_deadline))
    }

    /// Frees the room of a record that has left its table.
    fn release(&mut self, record: Record) -> Lsa {
        self.bytes -= record.segments.size();
        record.lsa
    }
}

/// Has the prefixes of `new` share their bytes with those of `old`, which the routes go on holding.
/// Routers list prefixes in order. One that is out of order may be missed, and is then stored twice.
fn share_prefixes(new: &mut Lsa, old: &Lsa) {
    let Contents::Names(prefixes) = &mut new.contents else { return };
    let mut old_names = old.prefixes().iter().map(|prefix| &prefix.name).peekable();
    for prefix in prefixes {
        while old_names.next_if(|&old| *old < prefix.name).is_some() {}
        if let Some(old) = old_names.next_if(|&old| *old == prefix.name) {
            prefix.name = old.clone();
        }
    }
}

#[cfg(test)]
mod tests {
    use ndn_packet::DigestSigner;

    use super::*;

    fn at(millis: u64) -> Instant {
        Instant::ORIGIN.after_millis(millis)
    }

    fn id(origin: &str, kind: LsaKind) -> LsaId {
        LsaId { origin: origin.parse().unwrap(), kind }
    }

    /// One segment with this much content.
    fn segments(content_bytes: usize) -> Segments {
        let content = vec![0; content_bytes];
        Segments::publish(NameRef::default(), 1, &content, Duration::ZERO, &DigestSigner)
    }

    /// A record whose segments are `segments(1000)`.
    fn record(id: &LsaId, sequence: u64) -> Record {
        let contents = match id.kind {
            LsaKind::Name => Contents::Names(Vec::new()),
            LsaKind::Adjacency => Contents::Adjacencies(Vec::new()),
            LsaKind::Coordinate => Contents::Coordinates(Default::default()),
        };
        let lsa = Lsa { origin: id.origin.clone(), sequence, expiration_unix_ms: 0, contents };
        Record { lsa, segments: segments(1000) }
    }

    #[test]
    fn a_new_version_replaces_only_the_lsa_of_its_origin_and_kind_and_brings_its_own_expiry() {
        let names = id("/a", LsaKind::Name);
        let adjacencies = id("/a", LsaKind::Adjacency);
        let mut lsdb = Lsdb::default();
        assert_eq!(lsdb.install(record(&names, 2), at(10)), None);
        assert_eq!(lsdb.install(record(&adjacencies, 5), at(30)), None);
        assert_eq!(lsdb.install(record(&names, 3), at(20)), Some(record(&names, 2)));
        assert_eq!(lsdb.sequence(&names), 3);
        assert_eq!(lsdb.sequence(&adjacencies), 5);
        assert_eq!(lsdb.sequence(&id("/b", LsaKind::Name)), 0);
        assert_eq!(lsdb.of_kind(LsaKind::Name).count(), 1);
        assert_eq!(lsdb.next_expiry(), Some(at(20)));
    }

    #[test]
    fn lsas_of_every_kind_expire_at_their_deadlines_and_no_sooner() {
        let mut lsdb = Lsdb::default();
        let by_expiry = [(10, LsaKind::Coordinate), (20, LsaKind::Name), (30, LsaKind::Adjacency)];
        for (millis, kind) in by_expiry {
            lsdb.install(record(&id("/a", kind), 1), at(millis));
        }
        for (millis, kind) in by_expiry {
            assert_eq!(lsdb.next_expiry(), Some(at(millis)));
            assert_eq!(lsdb.pop_expired(at(millis - 1)), None);
            assert_eq!(lsdb.pop_expired(at(millis)).map(|lsa| lsa.kind()), Some(kind));
        }
        assert_eq!(lsdb.next_expiry(), None);
    }

    #[test]
    fn the_limit_counts_exactly_the_segments_that_would_stay_installed() {
        let [a, b, c] = ["/a", "/b", "/c"].map(|origin| id(origin, LsaKind::Name));
        let has_room_for_exactly_one = |lsdb: &Lsdb, id| {
            lsdb.has_room_for(id, &segments(1000)) && !lsdb.has_room_for(id, &segments(1001))
        };
        let mut lsdb = Lsdb::with_max_bytes(2 * segments(1000).size());
        lsdb.install(record(&a, 1), at(10));
        lsdb.install(record(&a, 2), at(10));
        assert!(has_room_for_exactly_one(&lsdb, &b));

        lsdb.install(record(&b, 1), at(20));
        assert!(!lsdb.has_room_for(&c, &segments(0)));
        assert!(has_room_for_exactly_one(&lsdb, &b));

        assert_eq!(lsdb.remove(&b), Some(record(&b, 1).lsa));
        assert!(has_room_for_exactly_one(&lsdb, &c));

        lsdb.install(record(&b, 2), at(20));
        assert_eq!(lsdb.pop_expired(at(10)), Some(record(&a, 2).lsa));
        assert!(has_room_for_exactly_one(&lsdb, &c));
    }
}
