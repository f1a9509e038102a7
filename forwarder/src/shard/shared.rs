//! The shards of a router that has several workers, and what those tell one another.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use crossbeam::queue::ArrayQueue;
use crossbeam::utils::CachePadded;
use ndn_packet::PrefixLengths;

use super::set::ShardSet;
use super::slot::Slot;
use super::tables::Shard;
use super::task::{PacketBuffer, Task};
use super::totals::Totals;
use crate::containers::prefetch_address;
use crate::stats::Stats;
use crate::table::cs::EvictionRank;

/// A shard's queue takes no more packets once it holds this many bytes.
const MAX_QUEUED_BYTES: usize = 8 << 20;
const SPARE_BUFFERS: usize = 32;
/// A larger buffer is freed after use.
const MAX_SPARE_SIZE: usize = 512 << 10;

/// One shard, and what can be known of it without taking it.
pub(crate) struct SharedShard {
    pub slot: Slot<Shard, Task>,
    pub is_held: AtomicBool,
    /// That of the cached packet which should leave it next, when it was last put back.
    pub lowest_rank: AtomicU64,
    queued_bytes: AtomicUsize,
}

impl SharedShard {
    /// Starts to fetch what `try_take` will change.
    #[inline]
    pub(crate) fn prefetch(&self) {
        prefetch_address(&self.is_held);
        prefetch_address(self.slot.lock_address());
    }

    pub(crate) fn push(&self, task: Task) {
        self.queued_bytes.fetch_add(task.work.size(), Relaxed);
        self.slot.push(task);
    }

    pub(crate) fn pop(&self) -> Option<Task> {
        let task = self.slot.pop()?;
        self.queued_bytes.fetch_sub(task.work.size(), Relaxed);
        Some(task)
    }

    pub(crate) fn is_half_full(&self) -> bool {
        self.queued_bytes.load(Relaxed) > MAX_QUEUED_BYTES / 2
    }

    pub(crate) fn is_full(&self) -> bool {
        self.queued_bytes.load(Relaxed) >= MAX_QUEUED_BYTES
    }
}

pub(crate) struct SharedShards {
    pub shards: Box<[SharedShard]>,
    pub workers: usize,
    pub totals: Totals,
    /// The first worker's, whose gauges have the totals.
    pub stats: Arc<Stats>,
    /// That of the newest layout. Whoever raises it moves the entries.
    pub generation: AtomicU64,
    /// The lengths of the CanBePrefix Interests that wait in the first shard, while any prefix is split.
    pub pending_lengths: CachePadded<AtomicU64>,
    spare_buffers: ArrayQueue<PacketBuffer>,
}

impl SharedShards {
    pub(crate) fn new(
        shards: impl Iterator<Item = Box<Shard>>,
        workers: usize,
        stats: Arc<Stats>,
    ) -> Self {
        let share = |shard| SharedShard {
            slot: Slot::new(shard),
            is_held: AtomicBool::new(false),
            lowest_rank: AtomicU64::new(EvictionRank::NONE.0),
            queued_bytes: AtomicUsize::new(0),
        };
        Self {
            shards: shards.map(share).collect(),
            workers,
            totals: Totals::default(),
            stats,
            generation: AtomicU64::new(0),
            pending_lengths: CachePadded::default(),
            spare_buffers: ArrayQueue::new(SPARE_BUFFERS),
        }
    }

    #[inline]
    pub(crate) fn all(&self) -> ShardSet {
        ShardSet::all(self.shards.len())
    }

    /// Once for each burst is enough, because any Interest that the burst's Data answers was pending
    /// before that Data was received.
    #[inline]
    pub(crate) fn pending_lengths(&self) -> PrefixLengths {
        PrefixLengths(self.pending_lengths.load(Acquire))
    }

    /// Each shard's [`SharedShard::lowest_rank`].
    pub(crate) fn lowest_ranks(&self) -> impl Iterator<Item = EvictionRank> {
        self.shards.iter().map(|shard| EvictionRank(shard.lowest_rank.load(Relaxed)))
    }

    pub(crate) fn empty_buffer(&self) -> PacketBuffer {
        self.spare_buffers.pop().unwrap_or_default()
    }

    pub(crate) fn recycle(&self, mut buffer: PacketBuffer) {
        if buffer.size() <= MAX_SPARE_SIZE {
            buffer.clear();
            _ = self.spare_buffers.push(buffer);
        }
    }
}

impl fmt::Debug for SharedShards {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SharedShards").field("totals", &self.totals).finish_non_exhaustive()
    }
}

/// Shows any thread which of a router's shards are in use. Sampling it gives the share of the time for
/// which each is held, and the busiest one bounds how far the router can scale.
#[derive(Debug, Clone)]
pub struct ShardMonitor(pub(crate) Option<Arc<SharedShards>>);

impl ShardMonitor {
    /// For each shard, whether a worker holds it now. A lone worker shares none.
    pub fn held(&self) -> impl Iterator<Item = bool> {
        self.0.iter().flat_map(|shared| &shared.shards).map(|shard| shard.is_held.load(Relaxed))
    }
}
