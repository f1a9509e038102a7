//! Rate limiting by the generic cell rate algorithm (ITU-T I.371, annex A).

use std::time::Duration;

use super::instant::Instant;

/// A steady rate, and how far a source may run ahead of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Rate {
    /// The time from one event to the next, at the steady rate.
    pub interval: Duration,
    /// How many events may pass at once after a quiet spell.
    pub burst: u32,
}

impl Rate {
    /// The time that a whole burst would take at the steady rate. A limiter that has been left
    /// alone for so long is idle again.
    pub const fn burst_duration(self) -> Duration {
        self.interval.saturating_mul(self.burst)
    }
}

/// Holds one source of events to a [`Rate`].
///
/// It stores a single instant, and the caller passes the rate, so that a table can afford one for
/// each face.
///
/// ```
/// use std::time::Duration;
///
/// use ndn_packet::time::{Instant, Rate, RateLimiter};
///
/// let rate = Rate { interval: Duration::from_millis(10), burst: 2 };
/// let mut limiter = RateLimiter::default();
/// let start = Instant::ORIGIN;
/// assert!(limiter.try_acquire(rate, start));
/// assert!(limiter.try_acquire(rate, start));
/// assert!(!limiter.try_acquire(rate, start));
/// assert!(limiter.try_acquire(rate, start + rate.interval));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct RateLimiter {
    /// When the events so far would all have passed at the steady rate. I.371 calls this the
    /// theoretical arrival time.
    busy_until: Instant,
}

impl RateLimiter {
    /// Whether one more event may pass now. An event that is refused does not count.
    pub fn try_acquire(&mut self, rate: Rate, now: Instant) -> bool {
        let conforms = self.busy_until - now < rate.burst_duration();
        if conforms {
            self.busy_until = self.busy_until.max(now) + rate.interval;
        }
        conforms
    }

    /// Counts one more event, and returns when it may pass. That is `now` until the burst is spent.
    pub fn reserve(&mut self, rate: Rate, now: Instant) -> Instant {
        self.busy_until = self.busy_until.max(now) + rate.interval;
        now + (self.busy_until - now).saturating_sub(rate.burst_duration())
    }

    /// Whether it has a whole burst to give, so that nothing is lost by forgetting it.
    pub fn is_idle(&self, now: Instant) -> bool {
        self.busy_until <= now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: Rate = Rate { interval: Duration::from_millis(10), burst: 3 };

    fn at(millis: u64) -> Instant {
        Instant::ORIGIN.after_millis(millis)
    }

    #[test]
    fn a_quiet_spell_earns_one_burst_and_refusals_cost_nothing() {
        let mut limiter = RateLimiter::default();
        for (millis, passed) in [(1000, 3), (1010, 1), (1030, 2), (9000, 3)] {
            let tries = (0..100).filter(|_| limiter.try_acquire(RATE, at(millis)));
            assert_eq!(tries.count(), passed, "at {millis} ms");
        }
        assert!(!limiter.is_idle(at(9029)));
        assert!(limiter.is_idle(at(9030)));
    }

    #[test]
    fn reservations_beyond_the_burst_are_spaced_at_the_steady_rate() {
        let mut limiter = RateLimiter::default();
        let times = [(); 5].map(|()| limiter.reserve(RATE, at(500)));
        assert_eq!(times, [500, 500, 500, 510, 520].map(at));
    }
}
