//! Time as plain data, so that protocol code reads no clock and runs on a virtual one too.

use std::ops::{Add, Sub};
use std::time::Duration;

/// A point on a monotonic clock with an arbitrary origin. Arithmetic saturates, because peers
/// choose many of the durations.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(u64);

impl Instant {
    pub const ORIGIN: Self = Self(0);

    #[inline]
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    #[inline]
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Cheaper than adding a `Duration`, for the packet path.
    #[inline]
    #[must_use]
    pub const fn after_millis(self, millis: u64) -> Self {
        Self(self.0.saturating_add(millis.saturating_mul(1_000_000)))
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    #[inline]
    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.as_nanos().try_into().unwrap_or(u64::MAX)))
    }
}

impl Sub for Instant {
    type Output = Duration;

    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

/// Both clocks, for the control plane: timers use `instant`, and packets carry `unix_ms`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Now {
    pub instant: Instant,
    pub unix_ms: u64,
}

/// The earliest of some deadlines.
pub fn earliest(deadlines: impl IntoIterator<Item = Option<Instant>>) -> Option<Instant> {
    deadlines.into_iter().flatten().min()
}

/// `first` doubled `attempts` times, up to `limit`.
pub fn backoff(first: Duration, attempts: u32, limit: Duration) -> Duration {
    first.saturating_mul(1 << attempts.min(24)).min(limit)
}

/// A smoothed round-trip time and its variation (RFC 6298), in microseconds. Zero if unmeasured.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct RoundTrip {
    pub smoothed_us: u32,
    pub variation_us: u32,
}

impl RoundTrip {
    pub fn is_measured(self) -> bool {
        self.smoothed_us > 0
    }

    #[must_use]
    pub fn with_sample(self, sample: Duration) -> Self {
        let sample = sample.as_micros().clamp(1, 60_000_000) as u32;
        if !self.is_measured() {
            return Self { smoothed_us: sample, variation_us: sample / 2 };
        }
        Self {
            smoothed_us: (7 * self.smoothed_us + sample) / 8,
            variation_us: (3 * self.variation_us + self.smoothed_us.abs_diff(sample)) / 4,
        }
    }

    /// How long to wait for a reply.
    pub fn timeout(self) -> Duration {
        let estimate = u64::from(self.smoothed_us) + 4 * u64::from(self.variation_us);
        Duration::from_micros(if self.is_measured() { estimate.max(200_000) } else { 1_000_000 })
    }
}

pub(crate) fn millis(duration: Duration) -> u64 {
    duration.as_millis().try_into().unwrap_or(u64::MAX)
}
