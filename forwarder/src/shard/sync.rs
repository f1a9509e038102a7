//! The synchronisation that a shard's slot is built on. The test of the memory model has a module of
//! this name too, made of the loom model checker's atomics.

pub(crate) use crossbeam::atomic::AtomicCell;
pub(crate) use crossbeam::queue::SegQueue;
