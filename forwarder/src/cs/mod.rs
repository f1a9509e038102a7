//! The Content Store.

mod eviction;
mod tree;

use std::cmp::Reverse;
use std::sync::Arc;

use eviction::Eviction;
use ndn_packet::{Data, Instant, NameRef, Outline, sha256};
use smallvec::SmallVec;
use tree::PrefixTree;

use crate::containers::{BufferPool, Glance, HashIndex, Id, Slab, StoredPacket};
use crate::hashing::NameHasher;
use crate::pit::{Key, Matching};
use crate::shard::Hints;
use crate::{CachePolicy, Erasure};

/// Packets of one name are told apart by digest, one by one, so there may not be many.
const MAX_PACKETS_PER_NAME: usize = 8;

#[derive(Debug, Default)]
struct Entry {
    packet: StoredPacket,
    hash: u64,
    fresh_until: Instant,
}

#[derive(Debug)]
pub struct ContentStore {
    index: HashIndex,
    entries: Slab<Entry>,
    buffers: BufferPool,
    pub tree: PrefixTree,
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
        while self.len() > max_packets && self.evict_one(now) {}
        self.make_room(0, now);
    }

    /// Evicts until a packet of this size fits among the bytes. Returns false if it never can.
    #[inline(always)]
    fn make_room(&mut self, size: usize, now: Instant) -> bool {
        while self.buffers.bytes_with(size) > self.max_bytes {
            if !self.evict_one(now) {
                return false;
            }
        }
        true
    }

    #[inline(never)]
    fn evict_one(&mut self, now: Instant) -> bool {
        let victim = self.eviction.victim(|id| self.entries[id].fresh_until, now);
        victim.map(|id| self.evict(id)).is_some()
    }

    #[inline]
    pub fn restock(&mut self) {
        self.buffers.restock();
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

    /// False if no cached packet satisfies an Interest with this key, and mostly then.
    #[inline(always)]
    pub fn may_answer(&self, key: &Key<'_>, name: Outline<'_>) -> bool {
        self.index.may_hold(key.hash)
            || (key.matching == Matching::Prefix && self.tree.may_hold(name, key.hash))
    }

    /// The cached packet that satisfies an Interest for `name`: of several, the first in name order.
    #[inline]
    pub fn lookup(
        &mut self,
        key: &Key<'_>,
        name: Outline<'_>,
        must_be_fresh: bool,
        now: Instant,
    ) -> Option<&[u8]> {
        let asked = name.name.as_bytes();
        let rank = |id: Id| (self.entries[id].packet.name(), Reverse(self.entries[id].fresh_until));
        let mut best = None;
        let mut consider = |id: Id| {
            let Entry { packet, fresh_until, .. } = &self.entries[id];
            let satisfies = (!must_be_fresh || *fresh_until > now)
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
        self.index.for_each(key.hash, &mut consider);
        if key.matching == Matching::Prefix {
            self.tree.search(name, consider);
        }
        let id = best?;
        self.eviction.touch(id);
        Some(self.entries[id].packet.wire())
    }

    /// Caches `data`, whose name has `hash`.
    #[inline(always)]
    pub fn insert(&mut self, data: &Data<'_>, hash: u64, is_solicited: bool, now: Instant) {
        let (wire, fresh_until) = (data.wire(), now.after_millis(data.freshness_ms()));
        if self.index.may_hold(hash) {
            self.displace_namesake(wire, hash);
        }
        if !self.make_room(wire.len(), now) {
            return;
        }
        // A full cache gives the victim's entry and buffer straight to the new packet.
        let is_full = self.len() >= self.max_packets;
        let id = if is_full {
            let Some(victim) = self.eviction.victim(|id| self.entries[id].fresh_until, now) else {
                return;
            };
            self.eviction.replace(victim, is_solicited, fresh_until, now);
            self.index.remove(self.entries[victim].hash, victim);
            self.buffers.vacate(&self.entries[victim].packet);
            if let Some(next) = self.eviction.least_recent() {
                self.index.prefetch_tags(self.entries[next].hash);
                self.entries[next].packet.prefetch();
            }
            victim
        } else {
            let id = self.entries.claim();
            self.eviction.add(id, is_solicited, fresh_until, now);
            id
        };
        let entry = &mut self.entries[id];
        (entry.hash, entry.fresh_until) = (hash, fresh_until);
        self.buffers.store(&mut entry.packet, wire, data.name());
        self.index.insert(hash, id);
        let name_of = |id: Id| NameRef::decode(self.entries[id].packet.name()).unwrap_or_default();
        self.tree.insert((id, is_full), data.outline(), name_of, || self.eviction.least_recent());
    }

    /// Evicts an identical packet, or the stalest of its name if there are too many.
    #[inline(never)]
    fn displace_namesake(&mut self, wire: &[u8], hash: u64) {
        let mut namesakes = SmallVec::<[Id; MAX_PACKETS_PER_NAME]>::new();
        self.index.for_each(hash, |id| namesakes.push(id));
        let identical = namesakes.iter().find(|&&id| self.entries[id].packet.wire() == wire);
        let stalest = namesakes.iter().min_by_key(|&&id| self.entries[id].fresh_until);
        if let Some(&id) = identical.or(stalest.filter(|_| namesakes.len() >= MAX_PACKETS_PER_NAME))
        {
            self.evict(id);
        }
    }

    fn evict(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        self.buffers.recycle(&mut entry.packet);
        self.index.remove(entry.hash, id);
        self.tree.remove(id);
        self.eviction.remove(id);
        self.entries.release(id);
    }
}
