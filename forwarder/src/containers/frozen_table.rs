//! A compact map from name prefixes to numbers that never changes, so that workers can share it.

use std::sync::{Arc, OnceLock};

use super::prefetch::prefetch_to_read;
use crate::hashing::are_equal;

/// A record is a value and the length of a prefix, of four bytes each, and then that prefix.
const RECORD_HEAD: usize = 8;

/// A prefix with its hash, and its new value or `None` to remove it.
pub(super) type Change<'a> = (&'a [u8], u64, Option<u32>);

#[derive(Debug, Clone, Copy, Default)]
struct Slot {
    hash: u32,
    /// Where the record ends its head. It is zero in a vacant slot.
    offset: u32,
}

/// A hash table with linear probing, whose entries lie end to end.
#[derive(Debug)]
pub(super) struct FrozenTable {
    /// A power of two in length, and at most half full.
    slots: Box<[Slot]>,
    records: Box<[u8]>,
    /// What [`Self::advance`] has made of it.
    successor: OnceLock<Arc<Self>>,
}

impl Default for FrozenTable {
    fn default() -> Self {
        Self::of(&[])
    }
}

impl FrozenTable {
    /// `entries` are prefixes, with the low halves of their hashes, and their values.
    fn of(entries: &[(&[u8], u32, u32)]) -> Self {
        let mut slots = vec![Slot::default(); (2 * entries.len()).next_power_of_two()];
        let size = entries.iter().map(|(prefix, ..)| RECORD_HEAD + prefix.len()).sum();
        let mut records = Vec::with_capacity(size);
        let mask = slots.len() - 1;
        for &(prefix, hash, value) in entries {
            records.extend(value.to_ne_bytes());
            records.extend((prefix.len() as u32).to_ne_bytes());
            let mut at = hash as usize & mask;
            while slots[at].offset != 0 {
                at = (at + 1) & mask;
            }
            slots[at] = Slot { hash, offset: records.len() as u32 };
            records.extend_from_slice(prefix);
        }
        Self { slots: slots.into(), records: records.into(), successor: OnceLock::new() }
    }

    #[inline]
    fn record(&self, slot: Slot) -> Option<(&[u8], u32)> {
        let (before, after) = self.records.split_at_checked(slot.offset as usize)?;
        let [a, b, c, d, length @ ..] = *before.last_chunk::<RECORD_HEAD>()?;
        Some((after.get(..u32::from_ne_bytes(length) as usize)?, u32::from_ne_bytes([a, b, c, d])))
    }

    /// The place of the first slot with this hash whose prefix `is_match`, and its value.
    #[inline]
    fn find(&self, hash: u64, is_match: impl Fn(Slot) -> Option<u32>) -> Option<(usize, u32)> {
        let mask = self.slots.len() - 1;
        let mut at = hash as usize & mask;
        while self.slots[at].offset != 0 {
            if self.slots[at].hash == hash as u32
                && let Some(value) = is_match(self.slots[at])
            {
                return Some((at, value));
            }
            at = (at + 1) & mask;
        }
        None
    }

    #[inline]
    fn find_prefix(&self, prefix: &[u8], hash: u64) -> Option<(usize, u32)> {
        self.find(hash, |slot| {
            self.record(slot)
                .filter(|(stored, _)| are_equal(stored, prefix))
                .map(|(_, value)| value)
        })
    }

    #[inline]
    pub(super) fn get(&self, prefix: &[u8], hash: u64) -> Option<u32> {
        self.find_prefix(prefix, hash).map(|(_, value)| value)
    }

    #[inline]
    pub(super) fn prefetch_slot(&self, hash: u64) {
        prefetch_to_read(&self.slots, hash as usize & (self.slots.len() - 1));
    }

    #[inline]
    pub(super) fn prefetch_record(&self, hash: u64) {
        const USUAL_PREFIX_BYTES: usize = 40;
        if let Some((_, offset)) = self.find(hash, |slot| Some(slot.offset)) {
            prefetch_to_read(&self.records, offset as usize - RECORD_HEAD);
            prefetch_to_read(&self.records, offset as usize + USUAL_PREFIX_BYTES);
        }
    }

    /// The table after `changes`, which name no prefix twice. Every worker must give the same ones. The
    /// first to finish keeps its result, and the others take that, so none waits while another builds.
    pub(super) fn advance(&self, changes: &[Change<'_>]) -> Arc<Self> {
        if let Some(successor) = self.successor.get() {
            return successor.clone();
        }
        let mut kept = self.slots.clone();
        let mut entries = Vec::with_capacity(self.slots.len() / 2 + changes.len());
        for &(prefix, hash, value) in changes {
            if let Some((at, _)) = self.find_prefix(prefix, hash) {
                kept[at] = Slot::default();
            }
            entries.extend(value.map(|value| (prefix, hash as u32, value)));
        }
        for slot in kept {
            entries.extend(self.record(slot).map(|(prefix, value)| (prefix, slot.hash, value)));
        }
        let built = Arc::new(Self::of(&entries));
        self.successor.get_or_init(|| built).clone()
    }
}
