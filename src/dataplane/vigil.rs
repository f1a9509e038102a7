//! When an idle worker goes on looking for packets instead of sleeping.

use std::time::Duration;

use ndn_packet::Instant;

/// Time spent on a ring earns a sixth of itself awake, which bounds the CPU time spent waiting.
const EARNED_PART: u32 = 6;
const MAX_EARNED: Duration = Duration::from_micros(200);

/// The kernel fills a ring frame by frame, so a busy worker often catches up for a moment. If it
/// slept then, the CPU that delivers frames would have to stop and wake it.
#[derive(Debug)]
pub struct Vigil {
    busy_poll: Duration,
    polls_until: Instant,
    earned: Duration,
}

impl Vigil {
    pub fn new(busy_poll: Duration) -> Self {
        Self { busy_poll, polls_until: Instant::ORIGIN, earned: Duration::ZERO }
    }

    #[inline]
    pub fn lasts(&self, now: Instant) -> bool {
        now < self.polls_until || !self.earned.is_zero()
    }

    #[inline]
    pub fn polls_after_work(&self) -> bool {
        !self.busy_poll.is_zero()
    }

    #[inline]
    pub fn on_work(&mut self, now: Instant) {
        self.polls_until = now + self.busy_poll;
    }

    #[inline]
    pub fn on_turn(&mut self, took: Duration, read_a_ring: bool) {
        self.earned = match read_a_ring {
            true => (self.earned + took / EARNED_PART).min(MAX_EARNED),
            false => self.earned.saturating_sub(took),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn idle_micros(vigil: &mut Vigil) -> usize {
        let look = |&micros: &u64| {
            let lasts = vigil.lasts(Instant::from_nanos(micros * 1000));
            vigil.on_turn(Duration::from_micros(1), false);
            lasts
        };
        (0..).take_while(look).count()
    }

    #[test]
    fn only_work_on_a_ring_earns_time_awake_and_only_so_much() {
        let mut vigil = Vigil::new(Duration::ZERO);
        for (micros, read_a_ring, earned) in [(60, true, 10), (60, false, 0), (9000, true, 200)] {
            vigil.on_work(Instant::ORIGIN);
            vigil.on_turn(Duration::from_micros(micros), read_a_ring);
            assert_eq!(idle_micros(&mut vigil), earned);
        }
    }

    #[test]
    fn busy_polling_follows_any_work() {
        let mut vigil = Vigil::new(Duration::from_micros(50));
        assert_eq!(idle_micros(&mut vigil), 0);
        vigil.on_work(Instant::ORIGIN);
        assert_eq!(idle_micros(&mut vigil), 50);
    }
}
