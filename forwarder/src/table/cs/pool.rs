//! The memory under the Content Store: segments of one size, which all shards draw on.
//!
//! Segments are cut from large blocks, under which the allocator can ask for huge pages. The first
//! write to a page costs many times what forwarding a packet does, so while the cache fills, a
//! reserve of segments is written to ahead of their use.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use bytes::BytesMut;
use crossbeam::queue::SegQueue;

pub(super) const SEGMENT_SIZE: usize = 128 << 10;
/// Only the segments that have been written to take up memory.
const SEGMENTS_PER_BLOCK: usize = 128;
/// The reserve is one segment for so many that are in use, so that an idle router has none.
const RESERVE_DIVISOR: usize = 8;
/// It lasts for some milliseconds at the highest rates.
const MAX_RESERVE: usize = 64;

#[derive(Debug, Default)]
pub(crate) struct SegmentPool {
    /// Segments that have their memory.
    ready: SegQueue<BytesMut>,
    /// Segments that have only their addresses.
    untouched: SegQueue<BytesMut>,
    /// How many segments of this generation have been given memory.
    touched: AtomicUsize,
    generation: AtomicU64,
}

impl SegmentPool {
    pub(super) fn take(&self) -> BytesMut {
        self.ready.pop().unwrap_or_else(|| self.touch_one())
    }

    /// Takes back a segment that was given out in `generation`.
    pub(super) fn give_back(&self, segment: BytesMut, generation: u64) {
        if generation == self.generation() {
            self.ready.push(segment);
        }
    }

    #[inline]
    pub(super) fn generation(&self) -> u64 {
        self.generation.load(Relaxed)
    }

    /// Starts a new generation if `used_bytes` is under half of the memory. A block is freed only
    /// when all its segments are, so each shard must then copy its packets to new ones.
    pub(crate) fn release_if_sparse(&self, used_bytes: usize) {
        if used_bytes < self.touched.load(Relaxed).saturating_sub(MAX_RESERVE) * SEGMENT_SIZE / 2 {
            self.touched.store(0, Relaxed);
            self.generation.fetch_add(1, Relaxed);
            while self.ready.pop().or_else(|| self.untouched.pop()).is_some() {}
        }
    }

    fn touch_one(&self) -> BytesMut {
        let mut segment = self.untouched.pop().unwrap_or_else(|| {
            let mut block = BytesMut::with_capacity(SEGMENTS_PER_BLOCK * SEGMENT_SIZE);
            let mut cut = || {
                let rest = block.split_off(SEGMENT_SIZE);
                std::mem::replace(&mut block, rest)
            };
            let first = cut();
            for _ in 1..SEGMENTS_PER_BLOCK {
                self.untouched.push(cut());
            }
            first
        });
        segment.resize(SEGMENT_SIZE, 0);
        self.touched.fetch_add(1, Relaxed);
        segment
    }

    #[inline]
    fn reserve(&self) -> usize {
        (self.touched.load(Relaxed) / RESERVE_DIVISOR).min(MAX_RESERVE)
    }

    #[inline]
    pub(crate) fn is_low(&self) -> bool {
        self.ready.len() < self.reserve().div_ceil(2)
    }

    pub(crate) fn add_to_reserve(&self) {
        self.ready.push(self.touch_one());
    }
}

/// The memory of a router's Content Store, for a thread that takes the page faults of a filling cache
/// so that no worker has to.
#[derive(Debug, Clone)]
pub struct CacheMemory(pub(crate) Arc<SegmentPool>);

impl CacheMemory {
    /// Whether [`Self::prefault`] should be called. It is cheap enough to ask after every burst.
    #[inline]
    pub fn is_low(&self) -> bool {
        self.0.is_low()
    }

    /// Writes to the memory that the cache will use next, which is at most 8 MB. Any thread may call it.
    pub fn prefault(&self) {
        while self.0.ready.len() < self.0.reserve() {
            self.0.add_to_reserve();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_cache_has_no_reserve_and_a_growing_one_finds_its_segments_touched() {
        let memory = CacheMemory(Arc::default());
        let pool = &memory.0;
        let mut in_use = vec![pool.take()];
        assert!(!memory.is_low());

        in_use.extend((0..RESERVE_DIVISOR).map(|_| pool.take()));
        for _ in 0..2 * SEGMENTS_PER_BLOCK {
            if memory.is_low() {
                memory.prefault();
            }
            let touched = pool.touched.load(Relaxed);
            in_use.push(pool.take());
            assert_eq!(pool.touched.load(Relaxed), touched);
        }
        assert!(in_use.iter().all(|segment| segment.len() == SEGMENT_SIZE));
    }
}
