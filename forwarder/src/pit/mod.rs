//! The Pending Interest Table.

mod entry;

use std::cell::OnceCell;
use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use entry::empty;
pub use entry::{Downstream, Matching, PitEntry, Upstream};
use ndn_packet::{Data, Instant, Interest, Lengths, MAX_PREFIX_DEPTH, NameRef, Outline, sha256};

use crate::containers::{
    BufferPool, Glance, HashIndex, Id, LengthCounts, Ring, Rings, Slab, TimerWheel,
};
use crate::hashing::NameHasher;
use crate::shard::Hints;

/// Entries under one key differ in their selectors, digest or deep components. They are searched
/// one by one, so there may not be many.
const MAX_ENTRIES_PER_KEY: usize = 256;

/// Where an Interest is filed, in the PIT and among the shards.
#[derive(Debug, Clone, Copy)]
pub struct Key<'a> {
    /// The name less its implicit digest. A CanBePrefix name is cut to the depth that Data is
    /// looked up to.
    pub name: NameRef<'a>,
    pub hash: u64,
    pub matching: Matching,
}

impl<'a> Key<'a> {
    /// For an Interest that is known to name no digest. `None` if its name may have to be cut.
    #[inline(always)]
    pub fn of_plain(interest: &Interest<'a>, hasher: &NameHasher) -> Option<Self> {
        let name = interest.name();
        let matching = if interest.can_be_prefix() { Matching::Prefix } else { Matching::Exact };
        let is_whole = matching == Matching::Exact
            || name.prefix(MAX_PREFIX_DEPTH).as_bytes().len() == name.as_bytes().len();
        is_whole.then(|| Self { name, hash: hasher.hash(name), matching })
    }

    #[inline(always)]
    pub fn of(interest: &Interest<'a>, hasher: &NameHasher) -> Self {
        let (name, matching) = match interest.name().split_digest() {
            (name, Some(_)) => (name, Matching::Digest),
            (name, None) if interest.can_be_prefix() => {
                (name.prefix(MAX_PREFIX_DEPTH), Matching::Prefix)
            }
            (name, None) => (name, Matching::Exact),
        };
        Self { name, hash: hasher.hash(name), matching }
    }
}

#[derive(Debug)]
pub struct Pit {
    index: HashIndex,
    entries: Slab<PitEntry>,
    buffers: BufferPool,
    timers: TimerWheel,
    /// Of the keys of CanBePrefix entries.
    prefix_lengths: LengthCounts,
    watchers: Ring,
    watcher_links: Rings,
    hints: Arc<Hints>,
}

impl Pit {
    pub fn new(hints: Arc<Hints>) -> Self {
        let (index, entries, buffers, timers, prefix_lengths, watchers, watcher_links) =
            Default::default();
        Self { index, entries, buffers, timers, prefix_lengths, watchers, watcher_links, hints }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn prefetch(&self, hash: u64) {
        self.index.prefetch(hash);
    }

    /// Starts to fetch the entry of this hash, or once that has come its packet.
    #[inline]
    pub fn prefetch_entry(&self, hash: u64, has_come: bool) {
        match self.index.glance(hash) {
            Glance::One(id) if has_come => self.entries[id].packet.prefetch(),
            Glance::One(id) => self.entries.prefetch(id),
            _ => {}
        }
    }

    /// False if no entry has this key, and nearly always then.
    #[inline(always)]
    pub fn may_hold(&self, key: &Key<'_>) -> bool {
        self.index.may_hold(key.hash)
    }

    #[inline]
    pub fn find(&self, key: &Key<'_>, interest: &Interest<'_>) -> Option<Id> {
        self.index.find(key.hash, |id| {
            let entry = &self.entries[id];
            (entry.matching, entry.must_be_fresh) == (key.matching, interest.must_be_fresh())
                && entry.packet.name() == interest.name().as_bytes()
        })
    }

    /// The bytes of stored Interests, if `interest` were added.
    #[inline]
    pub fn bytes_with(&self, interest: &Interest<'_>) -> usize {
        self.buffers.bytes_with(interest.wire().len())
    }

    /// Whether there are too many entries with this key to add one.
    pub fn is_crowded(&self, key: &Key<'_>) -> bool {
        let mut count = 0;
        self.index.for_each(key.hash, |_| count += 1);
        count >= MAX_ENTRIES_PER_KEY
    }

    /// The new entry has no downstream yet. The caller must add one.
    #[inline(always)]
    pub fn insert(
        &mut self,
        key: &Key<'_>,
        interest: &Interest<'_>,
        expiry: Instant,
        now: Instant,
    ) -> (Id, &mut PitEntry) {
        let id = self.entries.claim();
        self.index.insert(key.hash, id);
        if key.matching == Matching::Prefix {
            self.count_prefix(key.name.as_bytes().len(), key.hash, 1);
        }
        let entry = &mut self.entries[id];
        entry.key_length = key.name.as_bytes().len() as u16;
        entry.hash = key.hash;
        entry.matching = key.matching;
        entry.must_be_fresh = interest.must_be_fresh();
        entry.expiry = expiry;
        entry.retransmissions = 0;
        entry.wake_at = None;
        self.timers.ring_by(expiry, id, &mut entry.timer, now);
        self.buffers.store(&mut entry.packet, interest.wire(), interest.name());
        (id, entry)
    }

    #[inline(always)]
    pub fn remove(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        if std::mem::take(&mut entry.watching) {
            self.watcher_links.remove(&mut self.watchers, id);
        }
        empty(&mut entry.downstreams);
        empty(&mut entry.upstreams);
        self.buffers.recycle(&mut entry.packet);
        self.index.remove(entry.hash, id);
        if entry.matching == Matching::Prefix {
            let (length, hash) = (entry.key_length.into(), entry.hash);
            self.count_prefix(length, hash, -1);
        }
        self.entries.release(id);
    }

    #[inline(never)]
    fn count_prefix(&mut self, length: usize, hash: u64, change: i32) {
        if self.prefix_lengths.count(length, change) {
            self.hints.pending_lengths.store(self.prefix_lengths.present.0, Release);
        }
        self.hints.pending.count(hash, change);
    }

    #[inline]
    pub fn prefix_lengths(&self) -> Lengths {
        self.prefix_lengths.present
    }

    /// The entry that `data`, whose name has `hash`, satisfies, if a first look shows just one.
    #[inline(always)]
    pub fn sole_match(&self, data: &Data<'_>, hash: u64, hasher: &NameHasher) -> Option<Id> {
        let (name, mut glance) = (data.name().as_bytes(), self.index.glance(hash));
        if data.outline().has_any(self.prefix_lengths()) {
            glance = self.glance_at_prefixes(data.outline(), hasher, glance);
        }
        let Glance::One(id) = glance else { return None };
        let PitEntry { packet, matching, .. } = &self.entries[id];
        let is_match = match matching {
            Matching::Exact => name == packet.name(),
            Matching::Prefix => name.starts_with(packet.name()),
            Matching::Digest => false,
        };
        is_match.then_some(id)
    }

    #[inline(never)]
    fn glance_at_prefixes(
        &self,
        name: Outline<'_>,
        hasher: &NameHasher,
        mut all: Glance,
    ) -> Glance {
        name.for_each_prefix(self.prefix_lengths(), |prefix| {
            all = match (all, self.index.glance(hasher.hash(prefix))) {
                (Glance::Nothing, only) | (only, Glance::Nothing) => only,
                (one, other) if one == other => one,
                _ => Glance::Several,
            };
        });
        all
    }

    /// An entry that `data` satisfies, of those whose key is `key`, with this hash. `digest` keeps
    /// the Data's digest once it has been needed.
    #[inline]
    pub fn find_match(
        &self,
        data: &Data<'_>,
        (key, hash): (NameRef<'_>, u64),
        digest: &OnceCell<[u8; 32]>,
    ) -> Option<Id> {
        let name = data.name().as_bytes();
        self.index.find(hash, |id| {
            let entry = &self.entries[id];
            let asked = entry.packet.name();
            match entry.matching {
                Matching::Exact => asked == name,
                _ if usize::from(entry.key_length) != key.as_bytes().len() => false,
                Matching::Prefix => name.starts_with(asked),
                Matching::Digest => {
                    key == data.name()
                        && asked.starts_with(name)
                        && asked.ends_with(digest.get_or_init(|| sha256(data.wire())))
                }
            }
        })
    }

    /// Has the entry's timer ring in time, after its downstreams or `wake_at` have changed.
    pub fn renew(&mut self, id: Id, now: Instant) {
        let entry = &mut self.entries[id];
        entry.expiry = entry.downstreams.iter().map(|d| d.expiry).max().unwrap_or(now);
        self.timers.ring_by(entry.deadline(), id, &mut entry.timer, now);
    }

    /// An entry whose deadline has come, for the caller to remove or renew.
    #[inline]
    pub fn next_due(&mut self, now: Instant) -> Option<Id> {
        loop {
            let id = self.timers.due(now)?;
            let entry = &mut self.entries[id];
            entry.timer.take().into_iter().for_each(|(_, slot)| self.timers.cancel(id, slot));
            if entry.downstreams.is_empty() {
                continue;
            }
            if entry.deadline() <= now {
                return Some(id);
            }
            self.renew(id, now);
        }
    }

    pub fn next_deadline(&self) -> Option<Instant> {
        self.timers.next_deadline()
    }

    /// Lists the entry among those to look at again when routes change.
    pub fn watch(&mut self, id: Id) {
        if !std::mem::replace(&mut self.entries[id].watching, true) {
            self.watcher_links.push(&mut self.watchers, id);
        }
    }

    pub fn watchers(&self) -> impl Iterator<Item = Id> {
        self.watcher_links.ends_first(self.watchers)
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
