//! Lists what is wrong with the router at present, with the evidence and the cure for each thing.
//!
//! `doctor`, `status`, the page and the metrics all take their verdict from this one list. The driver
//! adds what it finds in the files, by a [`DriverReport`].

mod driver_report;
mod drops;
mod gateway;
mod problem;
mod propagation;
mod revocations;
mod routing;
mod tables;

pub use driver_report::DriverReport;
pub(crate) use drops::RecentDrops;
use ndn_config::Credentials;
use ndn_packet::Now;
pub(crate) use problem::Problem;
pub use problem::Severity;
pub(crate) use routing::is_retired_anchor;

use crate::context::ControlContext;
use crate::revocation::Revocations;
use crate::routing::Routing;

/// The parts of the control plane that the diagnosis and the views read.
pub(crate) struct RouterState<'a> {
    pub(crate) context: &'a ControlContext,
    pub(crate) routing: Option<&'a Routing>,
    /// Those in force, with the keys that records have revoked.
    pub(crate) credentials: &'a Credentials,
    pub(crate) revocations: &'a Revocations,
    /// `None` if the driver has not started monitoring.
    pub(crate) recent_drops: Option<&'a RecentDrops>,
    pub(crate) driver_report: &'a DriverReport,
    pub(crate) panics: u64,
}

/// Every problem, the worst first.
pub(crate) fn problems(state: &RouterState<'_>, now: Now) -> Vec<Problem> {
    let manager = &state.context.manager;
    let mut problems = state.driver_report.problems.clone();
    if let Some(routing) = state.routing {
        routing::add_faults(&routing.nlsr, now, &mut problems);
        propagation::add_full_name_lsa(routing, &mut problems);
        routing::add_expiring_certificates(routing, now, &mut problems);
        revocations::add_problems(state.revocations, routing, state.credentials, &mut problems);
    }
    for note in &state.credentials.notes {
        // A note says what is wrong, and after its first semicolon what to do.
        let (evidence, cure) =
            note.message.split_once("; ").unwrap_or((&note.message, "mend that file"));
        let subject = note.place.diagnostic("").to_string();
        let (initial, rest) = cure.split_at_checked(1).unwrap_or(("", cure));
        let cure = format!("{}{rest}.", initial.to_uppercase());
        let problem = Problem::new(
            Severity::Warning,
            "trust",
            subject.trim_end_matches(": "),
            evidence,
            cure,
        );
        problems.push(problem.logged_elsewhere());
    }
    if let Some(recent_drops) = state.recent_drops {
        recent_drops.add_problems(manager, &mut problems);
    }
    tables::add_faces(manager, state.routing.map(|routing| &routing.nlsr), &mut problems);
    propagation::add_problems(manager, now, &mut problems);
    gateway::add_problems(manager, state.routing.map(|routing| &routing.nlsr), now, &mut problems);
    tables::add_full_tables(manager, &mut problems);
    if state.panics > 0 {
        let evidence = format!("it has failed and started again {} times", state.panics);
        let cure = "This is a bug. Please report it, with the log.";
        problems.push(
            Problem::new(Severity::Warning, "panic", "the control plane", evidence, cure)
                .logged_elsewhere(),
        );
    }
    problems.sort_by_key(|problem| problem.severity);
    problems
}

/// `ok`, or the severity of the first of `problems`.
pub(crate) fn verdict(problems: &[Problem]) -> &'static str {
    problems.first().map_or("ok", |worst| worst.severity.label())
}
