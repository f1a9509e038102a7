//! The structures that the tables are built from. All refer to entries by 32-bit id, and keep their
//! memory when entries leave, so that a warm table never allocates.

mod buffers;
mod frozen_table;
mod hash_index;
mod list;
mod prefetch;
mod prefix_lengths;
mod prefix_table;
mod records;
mod shared_prefix_table;
mod slab;
mod timer_wheel;

pub(crate) use buffers::{BufferPool, StoredPacket};
pub(crate) use hash_index::{HashIndex, Probe, SlotPosition};
pub(crate) use list::{ListHead, ListLinks};
pub(crate) use prefetch::{
    CACHE_LINE, prefetch_address, prefetch_all, prefetch_to_read, prefetch_to_write,
};
pub(crate) use prefix_lengths::{LengthCounts, PrefixLengthSet, SharedLengths};
pub(crate) use prefix_table::PrefixTable;
pub(crate) use records::Records;
pub(crate) use shared_prefix_table::{BuiltParts, SharedPrefixTable};
pub(crate) use slab::Slab;
pub(crate) use timer_wheel::{TimerSlot, TimerWheel};

/// The place of an entry in its table's [`Slab`].
pub(crate) type Id = u32;

/// Tables are prefetched only above this many entries. A smaller one stays in the CPU's cache, where prefetching costs more than it saves.
pub(crate) const LARGE_TABLE: usize = 4096;

/// Whether a table that has grown to `capacity` entries, and has `len` left, is worth building anew.
#[inline]
pub(crate) fn is_oversized(capacity: usize, len: usize, usual_size: usize) -> bool {
    capacity > usual_size.max(LARGE_TABLE) && len < capacity / 4
}

/// Stands for no entry.
pub(crate) const NONE: Id = Id::MAX;
