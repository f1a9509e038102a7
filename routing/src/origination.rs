//! When to issue our own LSAs, and under which sequence numbers.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::time::{backoff, earliest};

use crate::holddown::Holddown;
use crate::io::{Action, Io};
use crate::lsa::LsaKind;
use crate::sync::highest_plausible;
use crate::{Sequences, Settings};

/// The file is written after an LSA goes out, so a crash can leave it a little behind.
const RESTART_MARGIN: u64 = 10;
/// A restart explains one conflict for each LSA, or two if the network itself disagreed.
const EXPLAINED_CONFLICTS: u32 = 2;

#[derive(Debug)]
struct Schedule {
    kind: LsaKind,
    changes: Holddown,
    /// When to issue the LSA even if it has not changed.
    reissue_at: Instant,
    conflicts: u32,
    last_conflict: Instant,
}

#[derive(Debug)]
pub struct Origination {
    sequences: Sequences,
    schedules: Vec<Schedule>,
    refresh: Duration,
}

impl Origination {
    pub fn new(settings: &Settings, saved: Sequences, io: &Io) -> Self {
        let mut sequences = Sequences::default();
        for kind in LsaKind::ALL {
            let resumed = saved.get(kind).saturating_add(RESTART_MARGIN);
            let is_usable = saved.get(kind) > 0 && resumed < highest_plausible(io.clock);
            sequences.set(kind, if is_usable { resumed } else { 0 });
        }
        let schedule = |kind| Schedule {
            kind,
            changes: Holddown::new(settings.lsa_build_ceiling),
            reissue_at: io.now(),
            conflicts: 0,
            last_conflict: Instant::ORIGIN,
        };
        let kinds = LsaKind::ALL.into_iter().filter(|kind| kind.is_used_in(settings.hyperbolic));
        Self { sequences, schedules: kinds.map(schedule).collect(), refresh: settings.lsa_refresh }
    }

    pub fn reconfigure(&mut self, settings: &Settings, now: Instant) {
        self.refresh = settings.lsa_refresh;
        self.schedules
            .iter_mut()
            .for_each(|schedule| schedule.changes.ceiling = settings.lsa_build_ceiling);
        self.reissue_all(now);
    }

    fn schedule(&mut self, kind: LsaKind) -> Option<&mut Schedule> {
        self.schedules.iter_mut().find(|schedule| schedule.kind == kind)
    }

    /// What the LSA should say may have changed.
    pub fn touch(&mut self, kind: LsaKind, now: Instant) {
        if let Some(schedule) = self.schedule(kind) {
            schedule.changes.trigger(now);
        }
    }

    pub fn reissue_all(&mut self, now: Instant) {
        self.schedules.iter_mut().for_each(|schedule| schedule.reissue_at = now);
    }

    /// The network holds this number for our LSA, and we did not announce it. We must go above it,
    /// but ever more slowly, in case another router with our name is doing the same.
    pub fn outbid(&mut self, kind: LsaKind, claimed: u64, io: &mut Io) {
        if claimed < self.sequences.get(kind) {
            return;
        }
        self.sequences.set(kind, claimed);
        let (now, refresh) = (io.now(), self.refresh);
        let Some(schedule) = self.schedule(kind) else { return };
        let is_recent = now - schedule.last_conflict < 2 * refresh;
        schedule.conflicts = if is_recent { schedule.conflicts.saturating_add(1) } else { 1 };
        schedule.last_conflict = now;
        io.statistics.sequence_conflicts += 1;
        let wait = match schedule.conflicts.checked_sub(EXPLAINED_CONFLICTS + 1) {
            None => Duration::ZERO,
            Some(excess) => backoff(Duration::from_secs(1), excess.saturating_mul(2), refresh),
        };
        if !wait.is_zero() && now + wait < schedule.reissue_at {
            tracing::error!(
                "the network keeps overtaking our {} LSA, now at {claimed}: another router has \
                 our name, or sync is being forged",
                kind.label()
            );
        }
        schedule.reissue_at = schedule.reissue_at.min(now + wait);
    }

    /// An LSA to build now, and whether to issue it even if it is unchanged.
    pub fn take_due(&mut self, now: Instant) -> Option<(LsaKind, bool)> {
        self.schedules.iter_mut().find_map(|schedule| {
            let is_forced = schedule.reissue_at <= now;
            (schedule.changes.take_due(now) || is_forced).then_some((schedule.kind, is_forced))
        })
    }

    /// The sequence number for an LSA that is issued now.
    pub fn issue(&mut self, kind: LsaKind, io: &mut Io) -> u64 {
        let reissue_at = io.now() + self.refresh;
        if let Some(schedule) = self.schedule(kind) {
            schedule.reissue_at = reissue_at;
        }
        self.sequences.set(kind, self.sequences.get(kind) + 1);
        io.statistics.lsas_originated += 1;
        io.actions.push_back(Action::SaveSequences(self.sequences));
        self.sequences.get(kind)
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest(self.schedules.iter().flat_map(|s| [Some(s.reissue_at), s.changes.deadline()]))
    }
}
