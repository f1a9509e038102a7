//! The timer that batches changes before an LSA build or a routing table calculation.
//!
//! NLSR waits a fixed interval for each (NDN-0037, section IV, "Routing Operation Delays"). Here
//! that interval is only a ceiling. Work waits only while earlier work has used up its share of
//! time, as in a token bucket. So cheap work follows every change at once, however many there are.

use std::time::Duration;

use ndn_packet::Instant;

/// The shortest wait. It is long enough to gather the changes that one event causes.
const MIN_WAIT: Duration = Duration::from_millis(2);
/// How much may be charged before work has to wait. One failure causes several changes in a row,
/// and none of them should wait for the one before.
const BURST: Duration = Duration::from_secs(1);

/// Delays the work that changes cause, so that it is charged at most one second in each second. A
/// change never postpones a deadline that is already set, so the work always runs.
#[derive(Debug)]
pub(crate) struct HoldDown {
    /// The longest wait, unless it is below [`MIN_WAIT`].
    pub(crate) ceiling: Duration,
    /// When the time that has passed will have made up for all charges.
    paid_at: Instant,
    deadline: Option<Instant>,
}

impl HoldDown {
    pub(crate) fn new(ceiling: Duration) -> Self {
        Self { ceiling, paid_at: Instant::ORIGIN, deadline: None }
    }

    /// Records a change, and schedules the work.
    pub(crate) fn trigger(&mut self, now: Instant) {
        let wait = self.debt(now).saturating_sub(BURST).min(self.ceiling).max(MIN_WAIT);
        let deadline = now + wait;
        self.deadline = Some(self.deadline.map_or(deadline, |earlier| earlier.min(deadline)));
    }

    /// Records work that should be done no more often than once in `interval`. Protocol code reads no
    /// clock, so the caller derives that from the size of the work.
    pub(crate) fn charge(&mut self, interval: Duration, now: Instant) {
        // What the ceiling lets through is forgiven, or the waits would outlast their cause.
        self.paid_at = now + (self.debt(now) + interval).min(BURST + self.ceiling);
    }

    fn debt(&self, now: Instant) -> Duration {
        self.paid_at.max(now) - now
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// Whether the deadline has come. If so it is cleared, and the caller must do the work.
    pub(crate) fn take_due(&mut self, now: Instant) -> bool {
        self.deadline.take_if(|deadline| *deadline <= now).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Instant {
        Instant::ORIGIN.after_millis(millis)
    }

    /// Makes a change in each `gap` for 100 s, and returns the times at which the work ran.
    fn runs(hold_down: &mut HoldDown, gap: u64, charge: u64) -> Vec<u64> {
        let mut runs = Vec::new();
        for millis in 0..100_000 {
            if hold_down.take_due(at(millis)) {
                hold_down.charge(Duration::from_millis(charge), at(millis));
                runs.push(millis);
            }
            if millis % gap == 0 {
                hold_down.trigger(at(millis));
            }
        }
        runs
    }

    #[test]
    fn work_within_its_share_never_waits_however_long_changes_go_on() {
        let runs = runs(&mut HoldDown::new(Duration::from_secs(5)), 100, 90);
        assert_eq!(runs, Vec::from_iter((2..100_000).step_by(100)));
    }

    #[test]
    fn work_beyond_its_share_has_a_burst_and_then_runs_once_for_each_charge() {
        let runs = runs(&mut HoldDown::new(Duration::from_secs(5)), 1, 300);
        assert_eq!(runs[..4], [2, 4, 6, 8]);
        assert!(runs[4..].windows(2).all(|pair| pair[1] - pair[0] == 300));
    }

    #[test]
    fn no_wait_exceeds_the_ceiling_and_no_debt_outlasts_it() {
        let mut hold_down = HoldDown::new(Duration::from_secs(5));
        let runs = runs(&mut hold_down, 1, 60_000);
        assert!(runs.windows(2).all(|pair| pair[1] - pair[0] == 5000));

        assert!(hold_down.take_due(at(105_000)));
        hold_down.trigger(at(105_000));
        assert_eq!(hold_down.deadline(), Some(at(105_002)));
    }
}
