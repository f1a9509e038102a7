//! Moves cached packets: to another shard's Content Store, or into less memory.

use ndn_packet::{Data, Instant};

use super::{Budget, ContentStore, relocate};
use crate::containers::{Id, is_oversized};

/// A packet on its way from one shard's Content Store to another's.
#[derive(Debug)]
pub(crate) struct CachedPacket {
    pub wire: Vec<u8>,
    fresh_until: Instant,
    is_solicited: bool,
}

impl ContentStore {
    /// Every packet's id is below this.
    pub(crate) fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    /// The value of a packet's Name, unless `id` is vacant.
    pub(crate) fn name(&self, id: Id) -> Option<&[u8]> {
        let entry = self.entries.get(id)?;
        (entry.offset != 0).then(|| entry.name(&self.log))
    }

    pub(crate) fn take(&mut self, id: Id) -> CachedPacket {
        let packet = CachedPacket {
            wire: self.wire(id).to_vec(),
            fresh_until: self.entries[id].fresh_until,
            is_solicited: self.eviction.is_solicited(id),
        };
        self.evict(id);
        packet
    }

    /// Caches a packet that `take` gave, as if it had just been used. It brings its room with it.
    pub(crate) fn restore(&mut self, packet: &CachedPacket, now: Instant) {
        self.insert_dated(packet, self.budget.clock, now);
    }

    #[cold]
    fn insert_dated(&mut self, packet: &CachedPacket, clock: u64, now: Instant) {
        let Ok(data) = Data::decode(&packet.wire) else { return };
        let hash = self.tree.hasher.hash(data.name());
        // A copy that has come straight to this shard is the newer, and stays fresh for longer.
        if self.index.find(hash, |id| self.wire(id) == packet.wire).is_some() {
            return;
        }
        let budget = std::mem::replace(&mut self.budget, Budget { clock, ..Budget::UNLIMITED });
        self.insert(&data, hash, packet.is_solicited, packet.fresh_until, now);
        self.budget = budget;
    }

    /// Gives back to the pool the segments that its packets no longer need.
    #[inline]
    pub(crate) fn release_segments(&mut self) {
        if self.log.can_shrink() {
            self.log.shrink(|id, from, to| relocate(&mut self.entries[id], from, to));
        }
    }

    /// Builds it anew if that frees much memory. Indexes for `usual_size` packets are kept.
    #[inline]
    pub(crate) fn release_memory(&mut self, usual_size: usize, now: Instant) {
        if self.log.is_outdated() || is_oversized(self.capacity(), self.len(), usual_size) {
            self.rebuild(now);
        }
    }

    #[cold]
    fn rebuild(&mut self, now: Instant) {
        let mut new = Self::new(self.tree.hasher.clone(), self.log.pool().clone());
        new.set_policy(self.eviction.policy(), now);
        new.budget = self.budget;
        while let Some(id) = self.victim(now) {
            let used = self.entries[id].used;
            new.insert_dated(&self.take(id), used, now);
        }
        *self = new;
    }
}
