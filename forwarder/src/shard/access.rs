//! One worker's view of the shards.

use std::sync::Arc;

use ndn_packet::Instant;

use super::SHARDS_PER_WORKER;
use super::layout::Layout;
use super::partition::{FIRST_SHARD, LastSplit};
use super::planner::Planner;
use super::set::ShardSet;
use super::shared::SharedShards;
use super::tables::Shard;
use super::totals::{LastRead, Sizes};
use crate::table::cs::EvictionRank;

#[derive(Debug)]
pub(crate) struct ShardAccess {
    pub worker: usize,
    /// Where it begins with a burst. Workers that all began at one shard would follow each other from
    /// shard to shard.
    pub starting_shard: usize,
    /// It is `None` for a lone worker, which never lets go of its one shard.
    pub shared: Option<Arc<SharedShards>>,
    /// An empty shard, which the worker has in place of a real one between its visits.
    pub stand_in: Option<Box<Shard>>,
    /// Much of the shard in hand is likely to be in another core's cache.
    pub is_shard_cold: bool,
    pub layout: Arc<Layout>,
    pub updates_seen: u64,
    /// The totals when they were last read, with this worker's changes since.
    pub sizes: Sizes,
    pub last_read: LastRead,
    /// The totals have changed since the gauges were set.
    pub has_changed: bool,
    /// The router's count of received packets, at the present burst.
    pub clock: u64,
    /// The lowest rank of any cached packet, and the `clock` when that was read.
    pub lowest_rank: (EvictionRank, u64),
    /// The shards whose queues this worker must see to.
    pub to_visit: ShardSet,
    /// The same, once it has applied more updates.
    pub to_visit_after_updates: ShardSet,
    /// How many more queued packets it takes before it returns to its own sockets.
    pub queue_budget: usize,
    /// By shard, for those whose timers it wakes for.
    pub deadlines: Vec<Option<Instant>>,
    pub planner: Planner,
    /// It is set in the worker that has changed the layout, until all entries have moved.
    pub migration: Option<Migration>,
    pub last_split: LastSplit,
    /// By shard, the places in the present burst of the packets whose home it is.
    pub parts: Vec<Vec<u32>>,
}

/// How far the search for entries outside their homes has come.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Migration {
    pub shard: usize,
    /// The next id in that shard's PIT and Content Store.
    pub id: usize,
    pub resume_at: Instant,
}

impl ShardAccess {
    pub(crate) fn new(
        worker: usize,
        shared: Option<Arc<SharedShards>>,
        layout: Arc<Layout>,
    ) -> Self {
        let count = shared.as_ref().map_or(1, |shared| shared.shards.len());
        Self {
            worker,
            starting_shard: (FIRST_SHARD + 1 + SHARDS_PER_WORKER * worker) % count,
            shared,
            stand_in: None,
            is_shard_cold: false,
            layout,
            updates_seen: 0,
            sizes: Sizes::default(),
            last_read: LastRead::default(),
            has_changed: false,
            clock: 0,
            lowest_rank: (EvictionRank(0), 0),
            to_visit: ShardSet::EMPTY,
            to_visit_after_updates: ShardSet::EMPTY,
            queue_budget: 0,
            deadlines: vec![None; count],
            planner: Planner::default(),
            migration: None,
            last_split: LastSplit::default(),
            parts: vec![Vec::new(); count],
        }
    }

    #[inline]
    pub(crate) fn shard_count(&self) -> usize {
        self.deadlines.len()
    }

    /// The shards for which this worker carries out updates. Every worker is given each update, and
    /// each shard must have it once.
    pub(crate) fn assigned_shards(&self) -> impl Iterator<Item = usize> + use<> {
        let workers = self.shared.as_ref().map_or(1, |shared| shared.workers);
        (self.worker..self.shard_count()).step_by(workers)
    }
}
