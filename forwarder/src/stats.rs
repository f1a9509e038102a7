use std::sync::Arc;

use ndn_packet::Instant;
use ndn_packet::counters::{Counter, Drops, Traffic};

use crate::measurements::Measurements;

/// One shard's counters and table sizes, readable from any thread.
#[derive(Debug, Default)]
#[repr(align(64))]
pub struct Stats {
    pub received: Traffic,
    pub sent: Traffic,
    pub satisfied: Counter,
    pub unsatisfied: Counter,
    pub cs_hits: Counter,
    pub cs_misses: Counter,
    pub pit_entries: Counter,
    pub cs_entries: Counter,
    pub drops: Arc<Drops>,
    pub(crate) measurements: Arc<Measurements>,
}

impl Stats {
    /// For the whole router, since the shards share them.
    pub fn measurement_entries(&self, now: Instant) -> usize {
        self.measurements.len(now)
    }
}
