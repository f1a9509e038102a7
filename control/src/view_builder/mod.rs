//! Fills the [`views`] in from the router's state.

mod forwarding;
mod hosts;
mod propagation;
mod revocations;
mod routing;

use ndn_packet::counters::DropReason;
use ndn_packet::{Instant, NameRef, Now};
use serde::Serialize;
use serde_json::Value;

use crate::diagnosis::{self, Problem, RouterState};
use crate::history::Event;
use crate::views::{self, Counts};

/// Returns `None` if `path` names no view.
pub(crate) fn by_path(state: &RouterState<'_>, path: NameRef<'_>, now: Now) -> Option<Value> {
    let manager = &state.context.manager;
    let nlsr = state.routing.map(|routing| &routing.nlsr);
    let view = path.get(0)?.value;
    let argument = path.strip_prefix(path.prefix(1))?;
    match view {
        b"explain" => to_json(forwarding::explain(manager, nlsr, argument)),
        b"route-page" => {
            let first = argument.get(0).map_or(&[][..], |component| component.value);
            to_json(forwarding::route_page(manager, nlsr, NameRef::decode(first).ok()?, now))
        }
        b"host-page" => to_json(hosts::page(manager, nlsr, argument, now)?),
        b"advertised" => {
            to_json(nlsr.map(|nlsr| routing::advertised(nlsr, argument)).unwrap_or_default())
        }
        b"events" => {
            let after = match argument.get(0) {
                Some(component) => component.text().ok()?.parse().ok()?,
                None => 0,
            };
            let events = state.context.history.after(after).into_iter();
            to_json(events.map(describe_event).collect::<Vec<_>>())
        }
        _ if !argument.is_empty() => None,
        b"status" => to_json(summary(state, now)),
        b"faces" => to_json(forwarding::faces(manager, now)),
        b"routes" => to_json(forwarding::routes(manager, nlsr, now)),
        b"evictions" => to_json(hosts::evictions(manager.gateway(), now)),
        b"strategies" => to_json(forwarding::strategies(manager)),
        b"cs" => to_json(forwarding::content_store(manager)),
        b"neighbors" => to_json(nlsr.map(|nlsr| routing::neighbors(nlsr, now)).unwrap_or_default()),
        b"revocations" => to_json(revocations::list(state.revocations, nlsr)),
        b"lsdb" => to_json(nlsr.map(routing::lsdb).unwrap_or_default()),
        _ => None,
    }
}

fn to_json(view: impl Serialize) -> Option<Value> {
    serde_json::to_value(view).ok()
}

fn summary(state: &RouterState<'_>, now: Now) -> views::Status {
    let manager = &state.context.manager;
    let drops = DropReason::ALL
        .iter()
        .map(|&reason| (reason.label(), manager.total(|stats| stats.drops.get(reason))));
    let refused_commands = state.context.refused_commands().map(|(module, reason, count)| {
        views::RefusedCommands { module: module.to_string(), reason: reason.to_owned(), count }
    });
    let problems = diagnosis::problems(state, now);
    let policies = state
        .credentials
        .management
        .modules
        .values()
        .chain([&state.credentials.management.announcements]);
    views::Status {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        uptime_seconds: (now.instant - Instant::ORIGIN).as_secs(),
        workers: manager.shards().len() as u64,
        listening: manager.channels(),
        faces: manager.faces.iter().count() as u64,
        fib_entries: manager.rib.fib_entry_count() as u64,
        pit_entries: manager.total(|stats| stats.pit_entries.get()),
        cs_entries: manager.total(|stats| stats.cs_entries.get()),
        received: forwarding::traffic(manager.shards().iter().map(|stats| &stats.received)),
        sent: forwarding::traffic(manager.shards().iter().map(|stats| &stats.sent)),
        satisfied: manager.total(|stats| stats.satisfied.get()),
        unsatisfied: manager.total(|stats| stats.unsatisfied.get()),
        drops: Counts::new(drops),
        refused_commands: refused_commands.collect(),
        control_failures: state.panics,
        routing: state.routing.map(|running| routing::summary(running, now)),
        gateway: hosts::summary(manager.gateway(), now),
        revoked_keys: Some(policies.map(|policy| policy.revoked.len() as u64).max().unwrap_or(0)),
        wss_certificate_expires_unix: state.driver_report.wss_certificate_end,
        verdict: Some(diagnosis::verdict(&problems).to_owned()),
        problems: Some(problems.iter().map(describe_problem).collect()),
        propagation: propagation::summary(manager, now.instant),
        advertised_local_prefixes: manager
            .local_prefix_status()
            .map(|local| local.advertised as u64),
    }
}

fn describe_problem(problem: &Problem) -> views::Problem {
    views::Problem {
        severity: problem.severity.label().to_owned(),
        kind: problem.kind.to_owned(),
        subject: problem.subject.clone(),
        evidence: problem.evidence.clone(),
        cure: problem.cure.clone(),
    }
}

fn describe_event(event: &Event) -> views::Event {
    views::Event {
        id: event.id,
        unix_ms: event.unix_ms,
        kind: event.kind.label().to_owned(),
        subject: event.subject.clone(),
        change: event.change.clone(),
        cause: event.cause.clone(),
    }
}
