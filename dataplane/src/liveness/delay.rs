//! A link's round trip, and how much longer than that a reply has been seen to take.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::time::RttEstimator;

/// Every link is allowed this much longer than its round trip.
pub(super) const MIN_MARGIN: Duration = Duration::from_millis(20);
/// A reply may take this many times the largest recent excess over the round trip.
const PEAK_FACTOR: u32 = 3;
/// Or this many times the round trip's variation, as in RFC 6298.
const VARIATION_FACTOR: u32 = 4;
/// The peak halves in this time, while there has been no false alarm.
const SHORTEST_HALF_LIFE: Duration = Duration::from_secs(2);
const LONGEST_HALF_LIFE: Duration = Duration::from_secs(128);
/// Each false alarm multiplies the half-life by this.
const HALF_LIFE_FACTOR: u32 = 4;
/// False alarms are forgotten after this many half-lives with no excess that might have raised one.
const FALSE_ALARM_HALF_LIVES: u32 = 16;
/// A round trip that is this much longer than without load has included a queue.
const QUEUEING_DELAY: Duration = Duration::from_millis(2);

#[derive(Debug)]
pub(super) struct Delay {
    estimator: RttEstimator,
    /// The smoothed round trip when the link was last not loaded, or the least since.
    unloaded: Duration,
    /// The largest recent excess, as it was at `peak_time`.
    peak: Duration,
    peak_time: Instant,
    /// It applies until `false_alarms_until`.
    half_life: Duration,
    false_alarms_until: Instant,
}

impl Delay {
    pub(super) fn new(first_sample: Duration) -> Self {
        Self {
            estimator: RttEstimator::default().with_sample(first_sample),
            unloaded: first_sample,
            peak: Duration::ZERO,
            peak_time: Instant::ORIGIN,
            half_life: SHORTEST_HALF_LIFE,
            false_alarms_until: Instant::ORIGIN,
        }
    }

    pub(super) fn round_trip(&self) -> Duration {
        Duration::from_micros(self.estimator.smoothed_us.into())
    }

    /// Takes the round trip of a request that has no padding.
    pub(super) fn on_sample(&mut self, sample: Duration, is_loaded: bool, now: Instant) {
        self.on_excess(sample.saturating_sub(self.round_trip()), now);
        self.estimator = self.estimator.with_sample(sample);
        let round_trip = self.round_trip();
        self.unloaded = if is_loaded { self.unloaded.min(round_trip) } else { round_trip };
    }

    /// Takes a time by which a reply, or this router's own worker, was late.
    pub(super) fn on_excess(&mut self, excess: Duration, now: Instant) {
        if excess >= self.peak(now) {
            self.peak = excess;
            self.peak_time = now;
        }
        if excess > MIN_MARGIN && now < self.false_alarms_until {
            self.false_alarms_until = now + self.half_life * FALSE_ALARM_HALF_LIVES;
        }
    }

    /// Notes that the link was found silent, and a reply was only late.
    pub(super) fn on_false_alarm(&mut self, now: Instant) {
        self.half_life = (self.half_life(now) * HALF_LIFE_FACTOR).min(LONGEST_HALF_LIFE);
        self.false_alarms_until = now + self.half_life * FALSE_ALARM_HALF_LIVES;
    }

    fn half_life(&self, now: Instant) -> Duration {
        if now < self.false_alarms_until { self.half_life } else { SHORTEST_HALF_LIFE }
    }

    fn peak(&self, now: Instant) -> Duration {
        let halvings = (now - self.peak_time).div_duration_f32(self.half_life(now)) as u32;
        1u32.checked_shl(halvings).map_or(Duration::ZERO, |divisor| self.peak / divisor)
    }

    /// How much longer than the round trip a reply may take, going by what has been seen.
    pub(super) fn spread(&self, now: Instant) -> Duration {
        let variation = Duration::from_micros(self.estimator.variation_us.into());
        (self.peak(now) * PEAK_FACTOR).max(variation * VARIATION_FACTOR)
    }

    /// Whether a request that took so long has waited in a queue.
    pub(super) fn shows_queueing(&self, sample: Duration) -> bool {
        sample > self.unloaded + QUEUEING_DELAY
    }
}
