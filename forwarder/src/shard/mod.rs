//! How the PIT and the Content Store are split, so that several workers can use them at once.
//!
//! The tables are in *shards*, about two for each worker. A packet stays with the worker that received
//! it, which takes the packet's *home* shard for a moment. A worker never waits for a shard: if another
//! has it, the packets go on its queue, which the holder empties.
//!
//! | Module | Job |
//! |---|---|
//! | [`access`] | One worker's view of the shards |
//! | [`shared`], [`slot`] | The shards that no worker has, and their queues |
//! | [`tables`] | One shard |
//! | [`task`] | What waits in a queue |
//! | [`totals`] | The sizes of the tables over all shards |
//! | [`planner`] | Chooses the prefixes to split |
//! | [`layout`], [`partition`] | The home of a name, and the shards that a packet visits before it |
//!
//! What a worker does with these is in [`sharing`](crate::sharing).

pub(crate) mod access;
pub(crate) mod layout;
pub(crate) mod partition;
pub(crate) mod planner;
pub(crate) mod set;
pub(crate) mod shared;
mod slot;
mod sync;
pub(crate) mod tables;
pub(crate) mod task;
pub(crate) mod totals;

/// With more shards than workers, a worker that finds one taken has another to go on with.
pub(crate) const SHARDS_PER_WORKER: usize = 2;
