//! The Content Store, which evicts the least recently used packet.

mod tree;

use std::cmp::Reverse;
use std::sync::Arc;

use ndn_packet::{Data, Instant, Interest, sha256};
use tree::PrefixTree;

use crate::containers::{BufferPool, HashIndex, Id, Ring, Rings, Slab, StoredPacket};
use crate::pit::{Key, Matching};
use crate::shard::{Hints, NameHasher};

/// Packets of one name are told apart by digest, one by one, so there may not be many.
const MAX_PACKETS_PER_NAME: usize = 8;

#[derive(Debug, Default)]
struct Entry {
    packet: StoredPacket,
    hash: u64,
    fresh_until: Instant,
    tree_node: Id,
}

#[derive(Debug)]
pub struct ContentStore {
    index: HashIndex,
    entries: Slab<Entry>,
    buffers: BufferPool,
    tree: PrefixTree,
    by_use: Ring,
    use_links: Rings,
    max_packets: usize,
    max_bytes: usize,
}

impl ContentStore {
    pub fn new(
        max_packets: usize,
        max_bytes: usize,
        hasher: NameHasher,
        hints: Arc<Hints>,
    ) -> Self {
        let (index, entries, buffers, by_use, use_links) = Default::default();
        let tree = PrefixTree::new(hasher, hints);
        Self { index, entries, buffers, tree, by_use, use_links, max_packets, max_bytes }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// The cached packet that satisfies `interest`: of several, the first in name order.
    #[inline]
    pub fn lookup(
        &mut self,
        key: &Key<'_>,
        interest: &Interest<'_>,
        now: Instant,
    ) -> Option<&[u8]> {
        let asked = interest.name().as_bytes();
        let rank = |id: Id| (self.entries[id].packet.name(), Reverse(self.entries[id].fresh_until));
        let mut best = None;
        let mut consider = |id: Id| {
            let Entry { packet, fresh_until, .. } = &self.entries[id];
            let satisfies = (!interest.must_be_fresh() || *fresh_until > now)
                && match key.matching {
                    Matching::Exact => packet.name() == asked,
                    Matching::Prefix => packet.name().starts_with(asked),
                    Matching::Digest => {
                        packet.name() == key.name.as_bytes()
                            && asked.ends_with(&sha256(packet.wire()))
                    }
                };
            if satisfies && best.is_none_or(|best| rank(id) < rank(best)) {
                best = Some(id);
            }
        };
        self.index.candidates(key.hash).for_each(&mut consider);
        if key.matching == Matching::Prefix {
            self.tree.search(key.hash, consider);
        }
        let id = best?;
        self.touch(id);
        Some(self.entries[id].packet.wire())
    }

    #[inline]
    fn touch(&mut self, id: Id) {
        self.use_links.remove(&mut self.by_use, id);
        self.use_links.push(&mut self.by_use, id);
    }

    /// Caches `data`, whose name has `hash`.
    #[inline]
    pub fn insert(&mut self, data: &Data<'_>, hash: u64, now: Instant) {
        let (wire, fresh_until) = (data.wire(), now.after_millis(data.freshness_ms()));
        if self.index.candidates(hash).next().is_some() && self.meet_namesakes(data, hash, now) {
            return;
        }
        while self.len() >= self.max_packets || self.buffers.bytes_with(wire.len()) > self.max_bytes
        {
            let Some(oldest) = self.by_use.oldest() else { return };
            self.evict(oldest);
        }
        let id = self.entries.claim();
        let (packet, tree_node) =
            (self.buffers.store(wire, data.name()), self.tree.insert(data.name(), id));
        self.entries[id] = Entry { packet, hash, fresh_until, tree_node };
        self.index.insert(hash, id);
        self.use_links.push(&mut self.by_use, id);
    }

    /// Refreshes an identical packet and returns true, or else makes room for another of its name.
    #[inline(never)]
    fn meet_namesakes(&mut self, data: &Data<'_>, hash: u64, now: Instant) -> bool {
        let namesakes = || self.index.candidates(hash);
        let identical = namesakes().find(|&id| self.entries[id].packet.wire() == data.wire());
        if let Some(id) = identical {
            self.entries[id].fresh_until = now.after_millis(data.freshness_ms());
            self.touch(id);
        } else if namesakes().count() >= MAX_PACKETS_PER_NAME
            && let Some(stalest) = namesakes().min_by_key(|&id| self.entries[id].fresh_until)
        {
            self.evict(stalest);
        }
        identical.is_some()
    }

    #[inline]
    fn evict(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        self.buffers.recycle(&mut entry.packet);
        self.index.remove(entry.hash, id);
        self.tree.remove(entry.tree_node, id);
        self.use_links.remove(&mut self.by_use, id);
        self.entries.release(id);
    }
}
