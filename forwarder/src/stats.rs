use ndn_packet::counters::{Counter, Drops, Traffic};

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
    pub drops: Drops,
}
