//! When this router originates its LSAs, and with which sequence numbers.
//!
//! An LSA is built when its contents may have changed (NLSR Developer's Guide, section 5.3), and is
//! refreshed at an interval even if they have not (section 5.7). `nlsr::own_lsas` does the building.

use std::time::Duration;

use ndn_packet::segment::Segments;
use ndn_packet::time::{backoff, earliest};
use ndn_packet::{Instant, Now};

use crate::action::Action;
use crate::context::Context;
use crate::hold_down::HoldDown;
use crate::lsa::LsaKind;
use crate::sequence_numbers::{SequenceNumbers, highest_plausible};
use crate::settings::Settings;

/// How far above the saved sequence numbers a router resumes. They are saved after an LSA is sent,
/// so a crash can leave them a little behind.
const RESTART_MARGIN: u64 = 10;
/// The conflicts in a row that are answered at once. A restart explains one for each LSA, or two if
/// the neighbours held different numbers.
const EXPECTED_CONFLICTS: u32 = 2;
/// The wait before the first unexpected conflict is answered. It is four times as long for each
/// further one, up to the refresh interval.
const FIRST_CONFLICT_WAIT: Duration = Duration::from_secs(1);
/// What any new Name LSA is charged, since every router in the network must fetch and verify it.
const NAME_LSA_CHARGE: Duration = Duration::from_millis(100);
/// What each of its bytes adds, which keeps one origin to 200 kB a second on any link.
const NAME_LSA_CHARGE_PER_BYTE: Duration = Duration::from_micros(5);
/// What each of its signatures adds. It is ten times the CPU time of making or checking one.
const NAME_LSA_CHARGE_PER_SIGNATURE: Duration = Duration::from_millis(1);
/// A refresh comes early by up to this share of the interval, so that routers which started together
/// do not refresh together (RFC 4271, section 10).
const REFRESH_JITTER: f64 = 0.25;

/// The timers of one of this router's LSAs.
#[derive(Debug)]
struct Schedule {
    kind: LsaKind,
    /// Runs from a possible change of the contents to the build.
    build: HoldDown,
    /// When to originate the LSA even if it has not changed.
    refresh_at: Instant,
    /// Conflicts in a row, each within two refresh intervals of the one before.
    conflicts: u32,
    last_conflict: Instant,
    /// The number that the last conflict was about. Several neighbours may report it.
    last_claimed: u64,
}

/// An LSA that must be built.
pub(crate) struct DueLsa {
    pub(crate) kind: LsaKind,
    /// Whether to originate it even if its contents turn out to be unchanged.
    pub(crate) is_refresh: bool,
}

#[derive(Debug)]
pub(crate) struct Origination {
    sequence_numbers: SequenceNumbers,
    /// One for each kind of LSA that the routing mode uses.
    schedules: Vec<Schedule>,
    refresh_interval: Duration,
}

impl Origination {
    /// Every LSA is due at once.
    pub(crate) fn new(settings: &Settings, saved: SequenceNumbers, context: &Context) -> Self {
        let mut sequence_numbers = SequenceNumbers::default();
        let mut schedules = Vec::new();
        for kind in LsaKind::ALL {
            if settings.hyperbolic.uses(kind) || saved.get(kind) > 0 {
                sequence_numbers.set(kind, resume_from(saved.get(kind), context.clock));
            }
            if settings.hyperbolic.uses(kind) {
                schedules.push(Schedule {
                    kind,
                    build: HoldDown::new(settings.lsa_build_ceiling),
                    refresh_at: context.now(),
                    conflicts: 0,
                    last_conflict: Instant::ORIGIN,
                    last_claimed: 0,
                });
            }
        }
        Self { sequence_numbers, schedules, refresh_interval: settings.lsa_refresh }
    }

    pub(crate) fn reconfigure(&mut self, settings: &Settings, now: Instant) {
        self.refresh_interval = settings.lsa_refresh;
        for schedule in &mut self.schedules {
            schedule.build.ceiling = settings.lsa_build_ceiling;
        }
        self.refresh_all(now);
    }

    fn schedule_of(&mut self, kind: LsaKind) -> Option<&mut Schedule> {
        self.schedules.iter_mut().find(|schedule| schedule.kind == kind)
    }

    /// Notes that the contents of an LSA may have changed.
    pub(crate) fn schedule_build(&mut self, kind: LsaKind, now: Instant) {
        if let Some(schedule) = self.schedule_of(kind) {
            schedule.build.trigger(now);
        }
    }

    /// Paces the builds of the Name LSA by the size of the one just made. The others are not paced:
    /// they heal the network, and links that flap are damped already.
    pub(crate) fn charge(&mut self, kind: LsaKind, segments: &Segments, now: Instant) {
        if let (LsaKind::Name, Some(schedule)) = (kind, self.schedule_of(kind)) {
            let bytes = NAME_LSA_CHARGE_PER_BYTE * segments.size() as u32;
            let signatures = NAME_LSA_CHARGE_PER_SIGNATURE * segments.packets().count() as u32;
            schedule.build.charge(NAME_LSA_CHARGE + bytes + signatures, now);
        }
    }

    /// Makes every LSA due at once.
    pub(crate) fn refresh_all(&mut self, now: Instant) {
        for schedule in &mut self.schedules {
            schedule.refresh_at = now;
        }
    }

    /// Handles a sequence number for one of our LSAs that a neighbour claims, and that we did not
    /// publish. This happens when the saved numbers are lost and the clock is behind (NDN-0037, section VI).
    ///
    /// Other routers ignore the LSA until it has a higher number, so it is originated again. That
    /// is done ever more slowly, in case another router with our name is doing the same.
    pub(crate) fn handle_conflict(&mut self, kind: LsaKind, claimed: u64, context: &mut Context) {
        if claimed < self.sequence_numbers.get(kind) {
            return;
        }
        self.sequence_numbers.set(kind, claimed);
        let now = context.now();
        let refresh_interval = self.refresh_interval;
        let Some(schedule) = self.schedule_of(kind) else { return };
        if std::mem::replace(&mut schedule.last_claimed, claimed) == claimed {
            return;
        }

        let is_recurring = now - schedule.last_conflict < 2 * refresh_interval;
        schedule.conflicts = if is_recurring { schedule.conflicts.saturating_add(1) } else { 1 };
        schedule.last_conflict = now;
        context.statistics.sequence_conflicts += 1;

        let wait = match schedule.conflicts.checked_sub(EXPECTED_CONFLICTS + 1) {
            None => Duration::ZERO,
            Some(excess) => {
                backoff(FIRST_CONFLICT_WAIT, excess.saturating_mul(2), refresh_interval)
            }
        };
        if !wait.is_zero() && now + wait < schedule.refresh_at {
            tracing::error!(
                "the network keeps overtaking our {} LSA, now at {claimed}: another router has \
                 our name, or sync is being forged",
                kind.label()
            );
        }
        schedule.refresh_at = schedule.refresh_at.min(now + wait);
    }

    /// The next LSA to build. A refresh stays due until [`Self::next_sequence`] is called for it.
    pub(crate) fn take_due(&mut self, now: Instant) -> Option<DueLsa> {
        for schedule in &mut self.schedules {
            let may_have_changed = schedule.build.take_due(now);
            let is_refresh = schedule.refresh_at <= now;
            if may_have_changed || is_refresh {
                return Some(DueLsa { kind: schedule.kind, is_refresh });
            }
        }
        None
    }

    /// Takes the sequence number for an LSA that is being originated, has it saved, and restarts
    /// the LSA's refresh timer.
    pub(crate) fn next_sequence(&mut self, kind: LsaKind, context: &mut Context) -> u64 {
        let share = 1.0 - REFRESH_JITTER * context.random.f64();
        let refresh_at = context.now() + self.refresh_interval.mul_f64(share);
        if let Some(schedule) = self.schedule_of(kind) {
            schedule.refresh_at = refresh_at;
        }
        let sequence = self.sequence_numbers.get(kind) + 1;
        self.sequence_numbers.set(kind, sequence);
        context.actions.push_back(Action::SaveSequences(self.sequence_numbers));
        sequence
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let timers = |schedule: &Schedule| [Some(schedule.refresh_at), schedule.build.deadline()];
        earliest(self.schedules.iter().flat_map(timers))
    }
}

/// The number above which a router that has just started numbers an LSA.
///
/// It is at least the Unix time in milliseconds, which grows faster than any LSA changes. So even if
/// the saved number is lost or out of date, no number is used twice. Sync could not show that: to the
/// rest of the network, a new LSA with an old number is no change.
fn resume_from(saved: u64, now: Now) -> u64 {
    let above_saved = saved.saturating_add(RESTART_MARGIN);
    if above_saved < highest_plausible(now) { above_saved.max(now.unix_ms) } else { now.unix_ms }
}
