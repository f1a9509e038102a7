//! Hints that start to fetch memory into the CPU's cache. They change nothing, and may point anywhere.

use branches::{prefetch_read_data, prefetch_write_data};

/// The bytes that the CPU fetches from memory at a time.
pub(crate) const CACHE_LINE: usize = 64;
const INTO_L1: i32 = 0;

#[inline(always)]
pub(crate) fn prefetch_to_read<T>(items: &[T], index: usize) {
    prefetch_read_data::<T, INTO_L1>(items.as_ptr().wrapping_add(index));
}

/// Fetches every cache line of an item, and takes them from any other core that has them. After a
/// prefetch for reading, a write would have to wait for that core a second time.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index));
}

/// As `prefetch_to_write`, for an item by itself.
#[inline(always)]
pub(crate) fn prefetch_address<T>(item: *const T) {
    for line in 0..size_of::<T>().div_ceil(CACHE_LINE) {
        prefetch_write_data::<T, INTO_L1>(item.wrapping_byte_add(line * CACHE_LINE));
    }
}

/// As `prefetch_to_write`, for all of `items`.
#[inline(always)]
pub(crate) fn prefetch_all<T>(items: &[T]) {
    for line in 0..size_of_val(items).div_ceil(CACHE_LINE) {
        prefetch_write_data::<T, INTO_L1>(items.as_ptr().wrapping_byte_add(line * CACHE_LINE));
    }
}
