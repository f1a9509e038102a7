//! Points in time.

use std::ops::{Add, Sub};
use std::time::Duration;

const NANOS_PER_MILLI: u64 = 1_000_000;

/// A point on a monotonic clock with an arbitrary origin, in nanoseconds.
///
/// Arithmetic saturates, because peers choose many of the durations. Subtracting a later instant
/// gives zero.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(u64);

impl Instant {
    /// The earliest instant, which is also the default.
    pub const ORIGIN: Self = Self(0);

    /// The instant that is `nanos` nanoseconds after the origin.
    #[inline]
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The nanoseconds since the origin.
    #[inline]
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The instant `millis` milliseconds later. It is cheaper than adding a [`Duration`].
    #[inline]
    #[must_use]
    pub const fn after_millis(self, millis: u64) -> Self {
        Self(self.0.saturating_add(millis.saturating_mul(NANOS_PER_MILLI)))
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

/// One reading of both clocks, for the control plane.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Now {
    /// The monotonic clock, which timers use.
    pub instant: Instant,
    /// The wall clock, in milliseconds since the Unix epoch, which packets and certificates carry.
    /// It may step in either direction.
    pub unix_ms: u64,
}
