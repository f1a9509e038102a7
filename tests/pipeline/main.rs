//! Tests of the packet path in memory, and of the handoff between threads that feeds it.

mod bursts;
mod forwarding;
mod handoff;
mod liveness;
mod memory_model;
mod rig;
mod shard_slot;
