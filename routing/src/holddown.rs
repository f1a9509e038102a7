use std::time::Duration;

use ndn_packet::Instant;

/// Long enough to gather the changes that one event causes.
const SHORTEST_WAIT: Duration = Duration::from_millis(2);
/// A pause this long ends a spell of churn.
const CALM: Duration = Duration::from_millis(500);

/// Puts off the work that changes cause. The first change is acted on at once. Under churn, the
/// wait is an eighth of the time that the churn has lasted, up to a ceiling. A later change never
/// moves a deadline, so the work always runs.
#[derive(Debug)]
pub struct Holddown {
    pub ceiling: Duration,
    /// The first and the latest change of this spell.
    churn: Option<(Instant, Instant)>,
    due: Option<Instant>,
}

impl Holddown {
    pub fn new(ceiling: Duration) -> Self {
        Self { ceiling, churn: None, due: None }
    }

    pub fn trigger(&mut self, now: Instant) {
        let began = self.churn.filter(|&(_, latest)| now - latest < CALM).map_or(now, |c| c.0);
        self.churn = Some((began, now));
        let due = now + ((now - began) / 8).max(SHORTEST_WAIT).min(self.ceiling.max(SHORTEST_WAIT));
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.due
    }

    /// Whether to do the work now.
    pub fn take_due(&mut self, now: Instant) -> bool {
        self.due.take_if(|due| *due <= now).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_grows_under_churn_to_the_ceiling_and_resets_after_a_pause() {
        let (mut holddown, at) =
            (Holddown::new(Duration::from_secs(5)), |ms| Instant::ORIGIN.after_millis(ms));
        let runs: Vec<u64> = (0..100_000)
            .filter(|&ms| {
                let runs = holddown.take_due(at(ms));
                holddown.trigger(at(ms));
                runs
            })
            .collect();
        let gaps: Vec<_> = runs.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert_eq!((runs[0], gaps.is_sorted(), gaps.last()), (2, true, Some(&5000)));
        holddown.trigger(at(101_000));
        assert!(holddown.take_due(at(101_002)));
    }
}
