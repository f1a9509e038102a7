//! The structures that the tables are built from. All refer to entries by 32-bit id, and keep their
//! memory when entries leave, so that a warm table never allocates.

mod buffers;
mod hash_index;
mod length_counts;
mod prefix_table;
mod rings;
mod slab;
mod timer_wheel;

pub use buffers::{BufferPool, StoredPacket};
pub use hash_index::{Glance, HashIndex};
pub use length_counts::LengthCounts;
pub use prefix_table::PrefixTable;
pub use rings::{Ring, Rings};
pub use slab::Slab;
pub use timer_wheel::{TimerSlot, TimerWheel};

pub type Id = u32;

/// Stands for no entry.
pub const NONE: Id = Id::MAX;
