//! What the PIT can fetch ahead for a run of packets. Each step needs what the one before it has fetched.

use ndn_packet::IndexedName;

use super::Pit;
use crate::containers::{Id, Probe};
use crate::hashing::NameHasher;

impl Pit {
    /// Starts to fetch what any run of packets will use.
    #[inline]
    pub(crate) fn prefetch_common(&self) {
        self.entries.prefetch_vacancies();
        self.prefix_lengths.prefetch();
        self.index.prefetch_tags_if_few();
    }

    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        self.index.prefetch_to_write(hash);
    }

    /// Starts to fetch the entry of this hash, and returns its likely id.
    #[inline]
    pub(crate) fn prefetch_entry(&self, hash: u64) -> Option<Id> {
        let Probe::One(id) = self.index.probe(hash) else { return None };
        self.entries.prefetch_to_write(id);
        Some(id)
    }

    /// For Data that has no entry under `hash`, which is that of its whole name: starts to fetch the index
    /// at the longest prefix that may have a CanBePrefix entry, and returns that prefix's hash.
    #[inline]
    pub(crate) fn prefetch_by_prefix(
        &self,
        name: IndexedName<'_>,
        hash: u64,
        hasher: &NameHasher,
    ) -> Option<u64> {
        if self.index.may_hold(hash) {
            return None;
        }
        let hash = self.prefix_lengths().longest(name, |prefix| {
            Some(hasher.hash(prefix)).filter(|&hash| self.index.may_hold(hash))
        })?;
        self.prefetch(hash);
        Some(hash)
    }

    #[inline]
    pub(crate) fn prefetch_packet(&self, id: Id) {
        self.entries[id].packet.prefetch();
    }

    /// Starts to fetch the entries that so many new Interests will be given.
    #[inline]
    pub(crate) fn prefetch_vacant(&self, count: usize) {
        for id in self.entries.next_vacant().take(count) {
            self.entries.prefetch_to_write(id);
        }
    }

    #[inline]
    pub(crate) fn prefetch_vacant_buffers(&self, count: usize) {
        for id in self.entries.next_vacant().take(count) {
            self.entries[id].packet.prefetch_buffer();
        }
    }
}
