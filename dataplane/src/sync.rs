//! The primitives that the handoffs between threads are built on.
//!
//! Those modules import them from here, so that tests can compile the same
//! source against the primitives of the loom model checker.

pub(crate) use std::sync::{Arc, OnceLock, atomic};

pub(crate) use crossbeam::atomic::AtomicCell;
pub(crate) use mio::Waker;
