//! Round-trip time estimation, as in [RFC 6298](https://www.rfc-editor.org/rfc/rfc6298), section 2.

use std::time::Duration;

/// A longer sample counts as this, which keeps the arithmetic within 32 bits.
const MAX_SAMPLE_US: u128 = 60_000_000;
const INITIAL_TIMEOUT_US: u64 = 1_000_000;
/// The RFC's minimum of one second is too slow for a single link.
const MIN_TIMEOUT_US: u64 = 200_000;

/// A smoothed round-trip time and its variation, as in RFC 6298. The default has no measurement.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RttEstimator {
    /// SRTT, in microseconds. It is zero until the first sample.
    pub smoothed_us: u32,
    /// RTTVAR, in microseconds.
    pub variation_us: u32,
}

impl RttEstimator {
    /// Whether there has been at least one sample.
    pub fn is_measured(self) -> bool {
        self.smoothed_us > 0
    }

    /// Returns the estimate after one more sample, which is clamped to between 1 µs and 60 s.
    #[must_use]
    pub fn with_sample(self, sample: Duration) -> Self {
        let sample = sample.as_micros().clamp(1, MAX_SAMPLE_US) as u32;
        if !self.is_measured() {
            return Self { smoothed_us: sample, variation_us: sample / 2 };
        }
        // The RFC's gains are 1/8 for SRTT and 1/4 for RTTVAR.
        Self {
            smoothed_us: (7 * self.smoothed_us + sample) / 8,
            variation_us: (3 * self.variation_us + self.smoothed_us.abs_diff(sample)) / 4,
        }
    }

    /// The retransmission timeout: SRTT plus four times RTTVAR, and at least 200 ms. It is 1 s
    /// until the first sample.
    pub fn timeout(self) -> Duration {
        let estimate = u64::from(self.smoothed_us) + 4 * u64::from(self.variation_us);
        let timeout_us =
            if self.is_measured() { estimate.max(MIN_TIMEOUT_US) } else { INITIAL_TIMEOUT_US };
        Duration::from_micros(timeout_us)
    }
}
