//! A compact map from name prefixes to numbers that never changes, so that workers can share it.

use std::alloc::{Layout, handle_alloc_error};

use memmap2::{MmapMut, MmapOptions};

use super::prefetch::prefetch_to_read;
use crate::hashing::are_equal;

/// A prefix with its hash, and its new value or `None` to remove it.
pub(super) type Change<'a> = (&'a [u8], u64, Option<u32>);

/// Two numbers. In a slot they are a hash and the offset of its prefix, which is zero if the slot is
/// vacant. Just before a prefix they are its value and its length.
type Pair = [u8; PAIR_SIZE];
const PAIR_SIZE: usize = 8;

fn pair(first: u32, second: usize) -> Pair {
    (u64::from(first) | (second as u64) << 32).to_ne_bytes()
}

#[inline]
fn split(pair: Pair) -> (u32, usize) {
    let both = u64::from_ne_bytes(pair);
    (both as u32, (both >> 32) as usize)
}

/// A hash table with linear probing, whose entries lie end to end.
#[derive(Debug)]
pub(super) struct FrozenTable {
    /// The slots, and then the entries. It is mapped by itself, since an allocator keeps freed memory for
    /// the thread that took it, and each worker would come to hold much of a copy.
    memory: MmapMut,
    /// A power of two. At most half of the slots are in use.
    slot_count: usize,
}

impl Default for FrozenTable {
    fn default() -> Self {
        Self::of(&[])
    }
}

impl FrozenTable {
    /// `entries` are prefixes, with the low halves of their hashes, and their values.
    fn of(entries: &[(&[u8], u32, u32)]) -> Self {
        let slot_count = (2 * entries.len()).next_power_of_two();
        let prefix_bytes: usize = entries.iter().map(|(prefix, ..)| prefix.len()).sum();
        let size = PAIR_SIZE * (slot_count + entries.len()) + prefix_bytes;
        let mapped = MmapOptions::new().len(size).populate().map_anon();
        let mut memory = mapped.unwrap_or_else(|_| handle_alloc_error(Layout::new::<Self>()));
        let mut end = PAIR_SIZE * slot_count;
        for &(prefix, hash, value) in entries {
            let offset = end + PAIR_SIZE;
            memory[end..offset].copy_from_slice(&pair(value, prefix.len()));
            end = offset + prefix.len();
            memory[offset..end].copy_from_slice(prefix);

            let (slots, _) = memory.as_chunks_mut();
            let mut at = hash as usize & (slot_count - 1);
            while slots[at] != Pair::default() {
                at = (at + 1) & (slot_count - 1);
            }
            slots[at] = pair(hash, offset);
        }
        Self { memory, slot_count }
    }

    #[inline]
    fn slots(&self) -> &[Pair] {
        &self.memory.as_chunks().0[..self.slot_count]
    }

    /// The prefix at `offset` and its value, or `None` for a vacant slot's offset.
    #[inline]
    fn entry(&self, offset: usize) -> Option<(&[u8], u32)> {
        let (before, after) = self.memory.split_at_checked(offset)?;
        let (value, length) = split(*before.last_chunk()?);
        Some((after.get(..length)?, value))
    }

    /// The place of the first slot with this hash whose offset `accept` takes, and what that gives.
    #[inline]
    fn find<T>(&self, hash: u64, accept: impl Fn(usize) -> Option<T>) -> Option<(usize, T)> {
        let slots = self.slots();
        let mut at = hash as usize & (self.slot_count - 1);
        while let (found, offset @ 1..) = split(slots[at]) {
            if found == hash as u32
                && let Some(result) = accept(offset)
            {
                return Some((at, result));
            }
            at = (at + 1) & (self.slot_count - 1);
        }
        None
    }

    #[inline]
    fn find_prefix(&self, prefix: &[u8], hash: u64) -> Option<(usize, u32)> {
        self.find(hash, |offset| {
            self.entry(offset)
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
        prefetch_to_read(self.slots(), hash as usize & (self.slot_count - 1));
    }

    #[inline]
    pub(super) fn prefetch_entry(&self, hash: u64) {
        const USUAL_PREFIX_BYTES: usize = 40;
        if let Some((_, offset)) = self.find(hash, Some) {
            prefetch_to_read(&self.memory, offset - PAIR_SIZE);
            prefetch_to_read(&self.memory, offset + USUAL_PREFIX_BYTES);
        }
    }

    /// The table after `changes`, which name no prefix twice.
    pub(super) fn with(&self, changes: &[Change<'_>]) -> Self {
        let mut kept = self.slots().to_vec();
        let mut entries = Vec::with_capacity(self.slot_count / 2 + changes.len());
        for &(prefix, hash, value) in changes {
            if let Some((at, _)) = self.find_prefix(prefix, hash) {
                kept[at] = Pair::default();
            }
            entries.extend(value.map(|value| (prefix, hash as u32, value)));
        }
        for (hash, offset) in kept.into_iter().map(split) {
            entries.extend(self.entry(offset).map(|(prefix, value)| (prefix, hash, value)));
        }
        Self::of(&entries)
    }
}
