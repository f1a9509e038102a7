//! How much a link carries, from its face's counters. A link that is full delays and drops echoes
//! with no fault of its own.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::counters::FaceCounters;

/// Rates are taken over one or two such periods.
const PERIOD: Duration = Duration::from_millis(250);
/// A link that carries so many bytes a second in either direction may be full.
const LOADED_RATE: f32 = 32_000.0;
/// Every link is taken to carry at least 1 Mbit/s.
const LEAST_CAPACITY: f32 = 125_000.0;
/// A reply may wait for one frame, and half as long again allows for headers and timers.
const FRAME_TIME_FACTOR: f32 = 1.5;

/// A face's counts in one direction.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Counts {
    pub bytes: u64,
    /// The Data and Nacks.
    pub packets: u64,
}

/// A face's counts, summed over all workers.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Totals {
    pub received: Counts,
    pub sent: Counts,
}

impl Totals {
    pub(super) fn of(counters: &[FaceCounters]) -> Self {
        let mut totals = Self::default();
        for FaceCounters { received, sent } in counters {
            for (total, traffic) in [(&mut totals.received, received), (&mut totals.sent, sent)] {
                total.bytes = total.bytes.wrapping_add(traffic.bytes.get());
                total.packets = total.packets.wrapping_add(traffic.answers());
            }
        }
        totals
    }
}

/// The recent traffic in one direction.
#[derive(Debug)]
struct Direction {
    /// The counts when the last period began, and when the present one did.
    earlier: Counts,
    period: Counts,
    latest: Counts,
    /// The highest rate that has been seen, in bytes a second.
    capacity: f32,
    /// The bytes for each Data packet or Nack as of the last frame, if there had been any.
    packet_size: Option<f32>,
}

impl Direction {
    fn new(counts: Counts) -> Self {
        Self {
            earlier: counts,
            period: counts,
            latest: counts,
            capacity: LEAST_CAPACITY,
            packet_size: None,
        }
    }

    /// Takes the present counts, and returns the rate over the `seconds` since the earlier ones.
    fn observe(&mut self, counts: Counts, starts_period: bool, seconds: f32) -> f32 {
        if starts_period {
            self.earlier = std::mem::replace(&mut self.period, counts);
        }
        let bytes = counts.bytes.wrapping_sub(self.earlier.bytes) as f32;
        let packets = counts.packets.wrapping_sub(self.earlier.packets);
        if std::mem::replace(&mut self.latest, counts).bytes != counts.bytes {
            self.packet_size = (packets > 0).then(|| bytes / packets as f32);
        }
        let rate = bytes / seconds;
        self.capacity = self.capacity.max(rate);
        rate
    }
}

#[derive(Debug)]
pub(super) struct Load {
    received: Direction,
    sent: Direction,
    earlier_start: Instant,
    period_start: Instant,
    is_loaded: bool,
}

impl Load {
    pub(super) fn new(totals: Totals, now: Instant) -> Self {
        Self {
            received: Direction::new(totals.received),
            sent: Direction::new(totals.sent),
            earlier_start: now,
            period_start: now,
            is_loaded: false,
        }
    }

    /// Takes the present counts, and returns whether any frame has come since the last call.
    pub(super) fn observe(&mut self, totals: Totals, now: Instant) -> bool {
        let has_received = totals.received.bytes != self.received.latest.bytes;
        let starts_period = now - self.period_start >= PERIOD;
        if starts_period {
            self.earlier_start = std::mem::replace(&mut self.period_start, now);
        }
        let seconds = (now - self.earlier_start).max(PERIOD).as_secs_f32();
        let inbound = self.received.observe(totals.received, starts_period, seconds);
        let outbound = self.sent.observe(totals.sent, starts_period, seconds);
        self.is_loaded = inbound.max(outbound) >= LOADED_RATE;
        has_received
    }

    /// Whether the link carries so much that it may be full.
    pub(super) fn is_loaded(&self) -> bool {
        self.is_loaded
    }

    /// How long one frame may hold up an echo, with nothing arriving meanwhile. Until Data has come,
    /// it may be of any size.
    pub(super) fn frame_time(&self, mtu: usize) -> Duration {
        let mtu = mtu as f32;
        let inbound = self.received.packet_size.unwrap_or(mtu).min(mtu) / self.received.capacity;
        let outbound = self.sent.packet_size.unwrap_or(0.0).min(mtu) / self.sent.capacity;
        Duration::from_secs_f32(FRAME_TIME_FACTOR * inbound.max(outbound))
    }
}
