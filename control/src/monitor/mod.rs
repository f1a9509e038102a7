//! Watches the router over time. It writes the [history](crate::history), and logs the problems that
//! nothing else logs.

mod changes;
mod links;

use std::collections::BTreeSet;
use std::time::Duration;

use changes::ChangeTracker;
pub(crate) use changes::record_credentials;
use ndn_packet::{Instant, Now};

use crate::context::ControlContext;
use crate::diagnosis::{Problem, RecentDrops};
use crate::history::{EventKind, History};
use crate::routing::Routing;

const REVIEW_INTERVAL: Duration = Duration::from_secs(2);

/// What tells one problem from another. Its evidence may change while it lasts.
type ProblemKey = (&'static str, String);

#[derive(Default)]
pub(crate) struct Monitor {
    pub(crate) recent_drops: RecentDrops,
    changes: ChangeTracker,
    next_review: Instant,
    /// The problems of the last review.
    seen: BTreeSet<ProblemKey>,
    /// Those of them that were in the review before it too, and so have been reported.
    reported: BTreeSet<ProblemKey>,
}

impl Monitor {
    pub(crate) fn new(recent_drops: RecentDrops) -> Self {
        Self { recent_drops, ..Self::default() }
    }

    /// Records what has changed since the last call. Returns whether a [review](Self::review) is due.
    pub(crate) fn advance(
        &mut self,
        routing: Option<&Routing>,
        context: &mut ControlContext,
        now: Now,
    ) -> bool {
        self.changes.record(routing, context, now);
        let is_due = self.next_review <= now.instant;
        if is_due {
            self.next_review = now.instant + REVIEW_INTERVAL;
            self.recent_drops.sample(&context.manager, now.instant);
        }
        is_due
    }

    /// Reports each problem that has lasted from one review to the next, and later its end.
    pub(crate) fn review(&mut self, problems: &[Problem], history: &mut History, now: Now) {
        let key_of = |problem: &Problem| (problem.kind, problem.subject.clone());
        let present: BTreeSet<_> = problems.iter().map(key_of).collect();
        for problem in problems {
            let key = key_of(problem);
            if self.seen.contains(&key) && self.reported.insert(key) {
                let Problem { subject, evidence, cure, .. } = problem;
                if !problem.is_logged_elsewhere {
                    tracing::warn!("{subject}: {evidence}. {cure}");
                }
                history.record(
                    EventKind::Problem,
                    subject,
                    problem.kind,
                    Some(evidence.clone()),
                    now,
                );
            }
        }
        for (kind, subject) in self.reported.extract_if(.., |key| !present.contains(key)) {
            history.record(
                EventKind::Problem,
                subject,
                format_args!("{kind} has ended"),
                None,
                now,
            );
        }
        self.seen = present;
    }

    pub(crate) fn next_review(&self) -> Instant {
        self.next_review
    }
}
