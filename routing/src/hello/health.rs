//! Judges whether a link that is up delivers packets, long before Hellos would end its adjacency.
//!
//! Where the far end answers the workers' liveness checks, they decide. Elsewhere, as beside NLSR,
//! unanswered traffic draws a Hello, and the link is silent if nothing comes within a few round trips.

use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{Instant, LinkHealth};

use super::damping::Damping;

/// How far routes avoid a link that is up. The worse is the greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Impairment {
    #[default]
    None,
    /// It loses many frames, or all the large ones.
    Lossy,
    Silent,
}

impl From<LinkHealth> for Impairment {
    fn from(health: LinkHealth) -> Self {
        match health {
            LinkHealth::Silent => Self::Silent,
            LinkHealth::Lossy { .. } | LinkHealth::LosesLargeFrames => Self::Lossy,
            _ => Self::None,
        }
    }
}

/// How far a link without liveness checks is in doubt. Any answer ends the doubt.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Probe {
    #[default]
    Idle,
    /// Answers may still be on their way. A Hello is due at this time.
    Due(Instant),
    /// Hellos are being sent, and the link is silent if nothing has come by this time.
    Sent(Instant),
    Failed,
}

#[derive(Debug, Default)]
pub(super) struct Health {
    /// What the workers last reported, and when.
    report: LinkHealth,
    reported_at: Instant,
    probe: Probe,
    /// What routes and LSAs go by. After a few flaps it lags behind a recovery.
    impairment: Impairment,
    damping: Damping,
}

impl Health {
    /// What the workers' checks say of the link, or where there are none, what Hellos say.
    pub(super) fn current(&self) -> LinkHealth {
        if self.is_checked() {
            self.report
        } else if self.probe == Probe::Failed {
            LinkHealth::Silent
        } else {
            LinkHealth::Unchecked
        }
    }

    fn is_checked(&self) -> bool {
        self.report != LinkHealth::Unchecked
    }

    /// When the workers reported the link silent, if it still is.
    pub(super) fn silent_since(&self) -> Option<Instant> {
        (self.report == LinkHealth::Silent).then_some(self.reported_at)
    }

    pub(super) fn impairment(&self) -> Impairment {
        self.impairment
    }

    pub(super) fn on_report(&mut self, report: LinkHealth, now: Instant) {
        if report != self.report {
            self.report = report;
            self.reported_at = now;
        }
        if self.is_checked() {
            self.probe = Probe::Idle;
        }
    }

    /// Has the link probed with a Hello at `due`, unless the workers check it or it is in doubt already.
    pub(super) fn probe_at(&mut self, due: Instant) {
        match self.probe {
            _ if self.is_checked() => {}
            Probe::Idle => self.probe = Probe::Due(due),
            Probe::Due(planned) => self.probe = Probe::Due(planned.min(due)),
            Probe::Sent(_) | Probe::Failed => {}
        }
    }

    /// Takes the arrival of Data or a Nack of any name.
    pub(super) fn on_answer(&mut self) {
        self.probe = Probe::Idle;
    }

    /// The workers check only links that are up. Flaps are remembered, but hold nothing against an
    /// adjacency that comes up again, since that has damping of its own.
    pub(super) fn on_adjacency_down(&mut self) {
        *self = Self { damping: std::mem::take(&mut self.damping), ..Self::default() };
    }

    /// Runs the probe's timer, and returns whether a Hello must be on its way from now. An answer is
    /// overdue after `timeout`.
    pub(super) fn advance_probe(&mut self, timeout: Duration, now: Instant) -> bool {
        match self.probe {
            Probe::Due(due) if due <= now => {
                // That is the time for this Hello and for one more.
                self.probe = Probe::Sent(now + 2 * timeout);
                return true;
            }
            Probe::Sent(until) if until <= now => self.probe = Probe::Failed,
            _ => {}
        }
        false
    }

    /// Makes the impairment follow the link: at once if that is worse, and otherwise as damping allows.
    pub(super) fn update_impairment(&mut self, now: Instant) {
        let found = Impairment::from(self.current());
        if found > self.impairment {
            self.damping.count_flap(now);
            self.impairment = found;
        } else if now >= self.damping.held_until() {
            self.impairment = found;
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        let of_probe = match self.probe {
            Probe::Due(due) | Probe::Sent(due) => Some(due),
            Probe::Idle | Probe::Failed => None,
        };
        let is_held = self.impairment > Impairment::from(self.current());
        earliest([of_probe, is_held.then(|| self.damping.held_until())])
    }
}
