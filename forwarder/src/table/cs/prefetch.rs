//! What the Content Store can fetch ahead for a run of packets. Each step needs what the one before it
//! has fetched.

use arrayvec::ArrayVec;

use super::ContentStore;
use crate::containers::{Id, Probe};

const MAX_VICTIMS: usize = 32;

/// For Interests.
impl ContentStore {
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        self.index.prefetch(hash);
    }

    /// As `prefetch`, for a lookup that will most likely miss.
    #[inline]
    pub(crate) fn prefetch_for_lookup(&self, hash: u64) {
        self.index.prefetch_tags(hash);
    }

    #[inline]
    pub(crate) fn prefetch_entry(&self, hash: u64) {
        if let Probe::One(id) = self.index.probe(hash) {
            self.entries.prefetch_to_write(id);
            self.eviction.prefetch(id);
        }
    }

    #[inline]
    pub(crate) fn prefetch_packet(&self, hash: u64) {
        if let Probe::One(id) = self.index.probe(hash) {
            self.log.prefetch(self.entries[id].offset);
        }
    }
}

/// For Data.
impl ContentStore {
    #[inline]
    pub(crate) fn prefetch_for_insert(&self, hash: u64) {
        self.index.prefetch_to_write(hash);
    }

    /// Starts to fetch what any run of Data will change, which another worker may have written last.
    #[inline]
    pub(crate) fn prefetch_common(&self) {
        self.log.prefetch_head();
        self.eviction.prefetch_oldest();
        self.tree.prefetch_common();
    }

    /// The packets that new ones will most likely take the place of, in order.
    #[inline]
    pub(crate) fn likely_victims(&self) -> impl Iterator<Item = Id> {
        let count = if self.len() < self.budget.packets { 0 } else { self.len() };
        self.eviction.least_recent_first().take(count)
    }

    /// All the steps for evicting so many packets, or the first few of them.
    pub(crate) fn prefetch_evictions(&self, count: usize) {
        let victims: ArrayVec<Id, MAX_VICTIMS> =
            self.eviction.least_recent_first().take(count.min(MAX_VICTIMS)).collect();
        for &id in &victims {
            self.prefetch_victim(id);
        }
        for &id in &victims {
            self.prefetch_eviction(id);
            self.tree.prefetch_node_of(id);
        }
    }

    #[inline]
    pub(crate) fn prefetch_victim(&self, id: Id) {
        self.entries.prefetch_to_write(id);
        self.tree.prefetch_place(id);
    }

    /// Starts to fetch what evicting a packet will change in the indexes.
    #[inline]
    pub(crate) fn prefetch_eviction(&self, id: Id) {
        self.index.prefetch_for_removal(self.entries[id].hash);
        self.tree.prefetch_leaf_of(id);
    }
}
