//! The sizes of the PIT and the Content Store over all shards. The limits are on these, so any one shard
//! can fill a whole table.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::fence;

use ndn_packet::counters::Counter;

use crate::stats::Stats;
use crate::table::pit::Usage;

/// One worker may remove what another has yet to report, so a total can be below zero for a moment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Sizes {
    pub pit_entries: i64,
    pub cs_packets: i64,
    pub cs_bytes: i64,
}

impl Sizes {
    /// Adds the change from `before` to `after`.
    #[inline]
    pub(crate) fn add_change(&mut self, before: Self, after: Self) {
        self.pit_entries += after.pit_entries - before.pit_entries;
        self.cs_packets += after.cs_packets - before.cs_packets;
        self.cs_bytes += after.cs_bytes - before.cs_bytes;
    }
}

/// They share a cache line, which a worker writes at the start of a burst and at its end.
#[derive(Debug, Default)]
#[repr(align(128))]
pub(crate) struct Totals {
    /// Counts the packets that all workers have received.
    clock: AtomicU64,
    pit_usage: AtomicU64,
    pit_entries: AtomicU64,
    cs_packets: AtomicU64,
    cs_bytes: AtomicU64,
}

/// The totals as a worker last read them.
#[derive(Debug, Default)]
pub(crate) struct LastRead(Sizes, Usage);

impl Totals {
    /// Counts a burst of so many packets, and returns the new count.
    #[inline]
    pub(crate) fn advance_clock(&self, packets: u64) -> u64 {
        self.clock.fetch_add(packets, Relaxed) + packets
    }

    /// Adds a worker's changes since `last`, and brings its own `sizes` and `usage` up to date.
    #[inline]
    pub(crate) fn exchange(&self, sizes: &mut Sizes, usage: &mut Usage, last: &mut LastRead) {
        let exchange = |total: &AtomicU64, own: u64, last: u64| match own.wrapping_sub(last) {
            0 => total.load(Relaxed),
            change => total.fetch_add(change, SeqCst).wrapping_add(change),
        };
        let of_size = |total, own: i64, last: i64| exchange(total, own as u64, last as u64) as i64;
        *usage = Usage(exchange(&self.pit_usage, usage.0, last.1.0));
        *sizes = Sizes {
            pit_entries: of_size(&self.pit_entries, sizes.pit_entries, last.0.pit_entries),
            cs_packets: of_size(&self.cs_packets, sizes.cs_packets, last.0.cs_packets),
            cs_bytes: of_size(&self.cs_bytes, sizes.cs_bytes, last.0.cs_bytes),
        };
        *last = LastRead(*sizes, *usage);
    }

    /// Copies the totals to the gauges of `stats`. Each worker looks again after it has written, so the
    /// last value to be written is never an old one.
    pub(crate) fn publish(&self, stats: &Stats) {
        let copy = |total: &AtomicU64, gauge: &Counter| {
            loop {
                let value = (total.load(SeqCst) as i64).max(0) as u64;
                if gauge.get() == value {
                    return;
                }
                gauge.set(value);
                fence(SeqCst);
            }
        };
        copy(&self.pit_entries, &stats.pit_entries);
        copy(&self.cs_packets, &stats.cs_entries);
    }
}
