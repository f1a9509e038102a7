//! The Content Store.

mod eviction;
mod tree;

use std::cmp::Reverse;
use std::sync::Arc;

use eviction::Eviction;
use ndn_packet::{Data, Instant, Interest, sha256};
use tree::PrefixTree;

use crate::containers::{BufferPool, HashIndex, Id, Slab, StoredPacket};
use crate::pit::{Key, Matching};
use crate::shard::{Hints, NameHasher};
use crate::{CachePolicy, Erasure};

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
    eviction: Eviction,
    max_packets: usize,
    max_bytes: usize,
}

impl ContentStore {
    /// It holds nothing until it is configured.
    pub fn new(hasher: NameHasher, hints: Arc<Hints>) -> Self {
        let (index, entries, buffers, eviction, max_packets, max_bytes) = Default::default();
        Self {
            index,
            entries,
            buffers,
            tree: PrefixTree::new(hasher, hints),
            eviction,
            max_packets,
            max_bytes,
        }
    }

    pub fn configure(
        &mut self,
        max_packets: usize,
        max_bytes: usize,
        policy: CachePolicy,
        now: Instant,
    ) {
        (self.max_packets, self.max_bytes) = (max_packets, max_bytes);
        self.eviction.set_policy(policy, |id| self.entries[id].fresh_until, now);
        self.make_room(0, 0, now);
    }

    /// Evicts until so many more packets and bytes fit. Returns false if they never can.
    #[inline]
    fn make_room(&mut self, packets: usize, bytes: usize, now: Instant) -> bool {
        while self.len() + packets > self.max_packets
            || self.buffers.bytes_with(bytes) > self.max_bytes
        {
            let Some(victim) = self.eviction.victim(|id| self.entries[id].fresh_until, now) else {
                return false;
            };
            self.evict(victim);
        }
        true
    }

    pub fn erase(&mut self, order: &Erasure) {
        let is_under =
            |&id: &Id| self.entries[id].packet.name().starts_with(order.prefix.view().as_bytes());
        let doomed: Vec<_> =
            self.eviction.members().filter(is_under).take_while(|_| order.claim()).collect();
        doomed.into_iter().for_each(|id| self.evict(id));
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
        self.eviction.touch(id);
        Some(self.entries[id].packet.wire())
    }

    /// Caches `data`, whose name has `hash`.
    #[inline]
    pub fn insert(&mut self, data: &Data<'_>, hash: u64, is_solicited: bool, now: Instant) {
        let (wire, fresh_until) = (data.wire(), now.after_millis(data.freshness_ms()));
        if self.index.candidates(hash).next().is_some() {
            self.displace_namesake(data, hash);
        }
        if !self.make_room(1, wire.len(), now) {
            return;
        }
        let id = self.entries.claim();
        let (packet, tree_node) =
            (self.buffers.store(wire, data.name()), self.tree.insert(data.name(), id));
        self.entries[id] = Entry { packet, hash, fresh_until, tree_node };
        self.index.insert(hash, id);
        self.eviction.add(id, is_solicited, fresh_until, now);
    }

    /// Evicts an identical packet, or the stalest of its name if there are too many.
    #[inline(never)]
    fn displace_namesake(&mut self, data: &Data<'_>, hash: u64) {
        let namesakes = || self.index.candidates(hash);
        let identical = namesakes().find(|&id| self.entries[id].packet.wire() == data.wire());
        let stalest = namesakes().min_by_key(|&id| self.entries[id].fresh_until);
        if let Some(id) =
            identical.or(stalest.filter(|_| namesakes().count() >= MAX_PACKETS_PER_NAME))
        {
            self.evict(id);
        }
    }

    #[inline]
    fn evict(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        self.buffers.recycle(&mut entry.packet);
        self.index.remove(entry.hash, id);
        self.tree.remove(entry.tree_node, id);
        self.eviction.remove(id);
        self.entries.release(id);
    }
}
