//! The Pending Interest Table.

mod entry;

use std::cell::LazyCell;
use std::ops::{Index, IndexMut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

pub use entry::{Downstream, Matching, PitEntry, Upstream};
use ndn_packet::{Data, Instant, Interest, MAX_PREFIX_DEPTH, NameRef, sha256};

use crate::containers::{BufferPool, HashIndex, Id, Ring, Rings, Slab, TimerWheel};
use crate::shard::{Hints, Lengths, NameHasher};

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
    #[inline]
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
    /// The number of CanBePrefix entries of each key length, modulo 64.
    prefix_counts: [u32; 64],
    prefix_lengths: Lengths,
    watchers: Ring,
    watcher_links: Rings,
    hints: Arc<Hints>,
}

impl Pit {
    pub fn new(hints: Arc<Hints>) -> Self {
        let (index, entries, buffers, timers, watchers, watcher_links) = Default::default();
        let (prefix_counts, prefix_lengths) = ([0; 64], Lengths(0));
        Self {
            index,
            entries,
            buffers,
            timers,
            prefix_counts,
            prefix_lengths,
            watchers,
            watcher_links,
            hints,
        }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn find(&self, key: &Key<'_>, interest: &Interest<'_>) -> Option<Id> {
        self.index.candidates(key.hash).find(|&id| {
            let entry = &self.entries[id];
            (entry.matching, entry.must_be_fresh) == (key.matching, interest.must_be_fresh())
                && entry.packet.name() == interest.name().as_bytes()
        })
    }

    /// Whether an entry for `interest` would keep the stored Interests within `max_bytes`.
    #[inline]
    pub fn has_room(&self, key: &Key<'_>, interest: &Interest<'_>, max_bytes: usize) -> bool {
        self.buffers.bytes_with(interest.wire().len()) <= max_bytes
            && (key.matching == Matching::Exact
                || self.index.candidates(key.hash).count() < MAX_ENTRIES_PER_KEY)
    }

    #[inline]
    pub fn insert(
        &mut self,
        key: &Key<'_>,
        interest: &Interest<'_>,
        expiry: Instant,
        now: Instant,
    ) -> Id {
        let id = self.entries.claim();
        let entry = &mut self.entries[id];
        entry.packet = self.buffers.store(interest.wire(), interest.name());
        entry.timer = self.timers.set(id, expiry, now);
        entry.key_length = key.name.as_bytes().len() as u16;
        entry.hash = key.hash;
        entry.matching = key.matching;
        entry.must_be_fresh = interest.must_be_fresh();
        entry.expiry = expiry;
        entry.retransmissions = 0;
        entry.wake_at = None;
        self.index.insert(key.hash, id);
        if key.matching == Matching::Prefix {
            self.count_prefix(id, 1);
        }
        id
    }

    #[inline]
    pub fn remove(&mut self, id: Id) {
        if self.entries[id].matching == Matching::Prefix {
            self.count_prefix(id, -1);
        }
        let entry = &mut self.entries[id];
        if std::mem::take(&mut entry.watching) {
            self.watcher_links.remove(&mut self.watchers, id);
        }
        entry.downstreams.clear();
        entry.upstreams.clear();
        // A vacant entry must not keep the memory of a crowd.
        if entry.downstreams.capacity() > 16 {
            entry.downstreams.shrink_to_fit();
        }
        self.buffers.recycle(&mut entry.packet);
        self.timers.cancel(id, entry.timer);
        self.index.remove(entry.hash, id);
        self.entries.release(id);
    }

    #[inline]
    fn count_prefix(&mut self, id: Id, change: i32) {
        let entry = &self.entries[id];
        let length = usize::from(entry.key_length) % 64;
        let count = &mut self.prefix_counts[length];
        let before = std::mem::replace(count, count.wrapping_add_signed(change));
        if before == 0 || *count == 0 {
            self.prefix_lengths.0 ^= 1 << length;
            self.hints.pending_lengths.store(self.prefix_lengths.0, Release);
        }
        self.hints.pending.count(entry.hash, change);
    }

    /// Appends the entries that `data`, whose name has `hash`, satisfies.
    #[inline]
    pub fn collect_matches(
        &self,
        data: &Data<'_>,
        hash: u64,
        hasher: &NameHasher,
        matches: &mut Vec<Id>,
    ) {
        let name = data.name().as_bytes();
        let digest = LazyCell::new(|| sha256(data.wire()));
        let mut collect = |key_length: usize, hash: u64| {
            matches.extend(self.index.candidates(hash).filter(|&id| {
                let entry = &self.entries[id];
                let asked = entry.packet.name();
                usize::from(entry.key_length) == key_length
                    && match entry.matching {
                        Matching::Exact => asked == name,
                        Matching::Prefix => name.starts_with(asked),
                        Matching::Digest => {
                            asked[..key_length] == *name && asked.ends_with(&*digest)
                        }
                    }
            }));
        };
        collect(name.len(), hash);
        for prefix in self.prefix_lengths.prefixes_of(data.name()) {
            collect(prefix.as_bytes().len(), hasher.hash(prefix));
        }
    }

    /// Sets the entry's timer afresh, after its downstreams or `wake_at` have changed.
    pub fn renew(&mut self, id: Id, now: Instant) {
        let entry = &mut self.entries[id];
        entry.expiry = entry.downstreams.iter().map(|d| d.expiry).max().unwrap_or(now);
        self.timers.cancel(id, entry.timer);
        entry.timer = self.timers.set(id, entry.deadline(), now);
    }

    /// An entry whose deadline has come, for the caller to remove or renew.
    #[inline]
    pub fn next_due(&mut self, now: Instant) -> Option<Id> {
        loop {
            let id = self.timers.due(now)?;
            if self.entries[id].deadline() <= now {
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
