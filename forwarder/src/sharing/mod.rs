//! Lets several workers behave as one forwarder. None of this is NDN: it brings each packet and each
//! update to the right [shard](crate::shard), where the [pipelines](crate::pipeline) run as they would
//! in a router that has only one.
//!
//! | Module | Job |
//! |---|---|
//! | [`dispatch`] | Sorts a burst by shard, and runs or queues each part |
//! | [`holding`] | Takes a shard, and puts it back |
//! | [`queues`] | Queues work for a shard, and does what has been queued |
//! | [`visits`] | What a packet does in a shard that is not its home |
//! | [`cache_limits`] | Keeps the Content Stores of all shards within the router's limits |
//! | [`migration`] | Changes the partition, and moves entries to their new homes |
//! | [`timers`] | Wakes one worker for each shard's timers |

mod cache_limits;
mod dispatch;
mod holding;
mod migration;
mod queues;
mod timers;
mod visits;
