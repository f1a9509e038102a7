//! The Pending Interest Table. See the NFD Developer's Guide, "Interest Table".
//!
//! An entry stands for the Interests that have one name and the same CanBePrefix and MustBeFresh.
//! Entries, their buffers and even their timers are reused in place, so a warm PIT allocates nothing.

mod awaiting;
mod entry;
mod key;
mod matches;
mod prefetch;
mod transfer;
mod usage;

use std::cell::OnceCell;
use std::ops::{Index, IndexMut};

pub(crate) use awaiting::AwaitingNextHops;
pub use entry::{InRecord, OutRecord};
pub(crate) use entry::{OwnInterest, PitEntry};
pub(crate) use key::{Matching, PitKey, is_interest};
pub(crate) use matches::Matches;
use ndn_packet::{Data, Instant, Interest, NameRef, sha256};
pub(crate) use usage::{FaceUsage, Quota, Usage, UsageOfFaces};

use crate::containers::{
    BufferPool, HashIndex, Id, LengthCounts, PrefixLengthSet, Probe, Slab, TimerWheel,
};
use crate::hashing::{NameHasher, are_equal};
use crate::table::fib::Fib;

/// Entries under one key differ in their selectors, digest or deep components. They are searched
/// one by one, so there may not be many.
const MAX_ENTRIES_PER_KEY: usize = 256;

/// What the PIT has for an Interest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Entry {
    /// It has no entry.
    Vacant,
    /// It has no entry, and its key has too many others to add one.
    Crowded,
    /// It has this entry.
    Occupied(Id),
}

#[derive(Debug, Default)]
pub(crate) struct Pit {
    index: HashIndex,
    entries: Slab<PitEntry>,
    buffers: BufferPool,
    timers: TimerWheel,
    /// The lengths of the keys of CanBePrefix entries.
    prefix_lengths: LengthCounts,
    pub awaiting_next_hops: AwaitingNextHops,
}

impl Pit {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Looks for the entry of an Interest.
    #[inline(always)]
    pub(crate) fn entry(&self, key: &PitKey, interest: &Interest<'_>) -> Entry {
        if self.index.may_hold(key.hash) { self.search(key, interest) } else { Entry::Vacant }
    }

    #[inline(never)]
    fn search(&self, key: &PitKey, interest: &Interest<'_>) -> Entry {
        let mut others = 0;
        let found = self.index.find(key.hash, |id| {
            let entry = &self.entries[id];
            others += 1;
            (entry.matching, entry.must_be_fresh) == (key.matching, interest.must_be_fresh())
                && entry.packet.name() == interest.name().as_bytes()
        });
        match found {
            Some(id) => Entry::Occupied(id),
            None if others >= MAX_ENTRIES_PER_KEY => Entry::Crowded,
            None => Entry::Vacant,
        }
    }

    /// Adds an entry with a copy of the Interest. It has no in-record yet, and the caller must add one.
    #[inline(always)]
    pub(crate) fn insert(
        &mut self,
        key: &PitKey,
        interest: &Interest<'_>,
        expiry: Instant,
        now: Instant,
    ) -> (Id, &mut PitEntry) {
        let id = self.entries.allocate();
        let position = self.index.insert(key.hash, id);
        if key.matching == Matching::Prefix {
            self.count_prefix(key.length, 1);
        }
        let entry = &mut self.entries[id];
        entry.key_length = key.length;
        entry.hash = key.hash;
        entry.position = position;
        entry.matching = key.matching;
        entry.must_be_fresh = interest.must_be_fresh();
        entry.expiry = expiry;
        entry.strategy_state = 0;
        entry.strategy_timer = None;
        self.timers.arm_by(expiry, id, &mut entry.timer, now);
        self.buffers.store(&mut entry.packet, interest.wire(), interest.name());
        (id, entry)
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        if entry.awaits_next_hops {
            entry.awaits_next_hops = false;
            self.awaiting_next_hops.remove(id);
        }
        entry.in_records.clear();
        entry.out_records.clear();
        self.buffers.recycle(&mut entry.packet);
        self.index.remove_from(entry.position, entry.hash, id);
        if entry.matching == Matching::Prefix {
            let length = entry.key_length;
            self.count_prefix(length, -1);
        }
        self.entries.release(id);
    }

    /// Counts a CanBePrefix entry in or out.
    #[inline(never)]
    fn count_prefix(&mut self, length: u16, change: i32) {
        self.prefix_lengths.count(length.into(), change);
    }

    /// The lengths of the keys of CanBePrefix entries.
    #[inline]
    pub(crate) fn prefix_lengths(&self) -> &PrefixLengthSet {
        &self.prefix_lengths.present
    }

    /// The entry that `data` satisfies, if probes alone show that there is no other. `None` means
    /// that the caller must use [`Self::find_match`]. `hash` is that of the Data's name.
    #[inline(always)]
    pub(crate) fn sole_match(&self, data: &Data<'_>, hash: u64, hasher: &NameHasher) -> Option<Id> {
        let mut probe = self.index.probe(hash);
        if self.prefix_lengths().may_match(data.indexed_name()) {
            probe = self.probe_prefixes(data, hasher, probe);
        }
        let Probe::One(id) = probe else { return None };
        let entry = &self.entries[id];
        let asked = entry.packet.name();
        let mut name = data.name().as_bytes();
        if entry.matching != Matching::Exact {
            name = name.get(..asked.len()).filter(|_| entry.matching == Matching::Prefix)?;
        }
        are_equal(asked, name).then_some(id)
    }

    #[inline(never)]
    fn probe_prefixes(&self, data: &Data<'_>, hasher: &NameHasher, mut all: Probe) -> Probe {
        self.prefix_lengths().for_each(data.indexed_name(), |prefix| {
            if prefix.as_bytes().len() < data.name().as_bytes().len() {
                all = match (all, self.index.probe(hasher.hash(prefix))) {
                    (Probe::Nothing, only) | (only, Probe::Nothing) => only,
                    _ => Probe::Several,
                };
            }
        });
        all
    }

    /// An entry that `data` satisfies, among those that are filed under `prefix`, which has `hash`.
    /// `digest` keeps the Data's implicit digest once it has been needed.
    #[inline(always)]
    pub(crate) fn find_match(
        &self,
        data: &Data<'_>,
        prefix: NameRef<'_>,
        hash: u64,
        digest: &OnceCell<[u8; 32]>,
    ) -> Option<Id> {
        self.index.find(hash, |id| is_satisfied(&self.entries[id], data, prefix, digest))
    }

    /// Sets the entry's expiry timer again, after its in-records or strategy timer have changed.
    pub(crate) fn reset_timer(&mut self, id: Id, now: Instant) {
        let entry = &mut self.entries[id];
        entry.expiry = entry.in_records.iter().map(|record| record.expiry).max().unwrap_or(now);
        self.timers.arm_by(entry.deadline(), id, &mut entry.timer, now);
    }

    /// An entry whose deadline has come, for the caller to remove or renew.
    #[inline]
    pub(crate) fn next_due(&mut self, now: Instant) -> Option<Id> {
        loop {
            let id = self.timers.due(now)?;
            let entry = &mut self.entries[id];
            if let Some((_, slot)) = entry.timer.take() {
                self.timers.cancel(id, slot);
            }
            // The timer of an entry that has ended is left set, for the next to use.
            if entry.in_records.is_empty() {
                continue;
            }
            if entry.deadline() <= now {
                return Some(id);
            }
            self.reset_timer(id, now);
        }
    }

    #[inline]
    pub(crate) fn next_deadline(&mut self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    /// Lists the entry among those to look at again when routes change.
    pub(crate) fn await_next_hops(&mut self, id: Id) {
        if !std::mem::replace(&mut self.entries[id].awaits_next_hops, true) {
            self.awaiting_next_hops.add(id);
        }
    }

    /// Lets later changes of other routes pass by an entry that awaits next hops.
    pub(crate) fn file_by_route(&mut self, id: Id, fib: &Fib) {
        if let Ok(interest) = Interest::decode(self.entries[id].packet.wire()) {
            self.awaiting_next_hops.file(id, &interest, fib.lookup(&interest).group);
        }
    }
}

/// Whether `entry` is filed under `key`, and `data` satisfies it.
#[inline(always)]
fn is_satisfied(
    entry: &PitEntry,
    data: &Data<'_>,
    key: NameRef<'_>,
    digest: &OnceCell<[u8; 32]>,
) -> bool {
    let name = data.name().as_bytes();
    let asked = entry.packet.name();
    usize::from(entry.key_length) == key.as_bytes().len()
        && match entry.matching {
            Matching::Exact => are_equal(asked, name),
            Matching::Prefix => name.starts_with(asked),
            Matching::Digest => {
                key == data.name()
                    && asked.starts_with(name)
                    && asked.ends_with(digest.get_or_init(|| sha256(data.wire())))
            }
        }
}

impl Index<Id> for Pit {
    type Output = PitEntry;

    #[inline]
    fn index(&self, id: Id) -> &PitEntry {
        &self.entries[id]
    }
}

impl IndexMut<Id> for Pit {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut PitEntry {
        &mut self.entries[id]
    }
}
