//! Builds the JSON views of the router's state, which [`status::by_path`](crate::status::by_path)
//! lists. Operators' scripts read the keys, so a key may be added but not renamed.

mod forwarding;
mod routing;

use ndn_packet::counters::DropReason;
use ndn_packet::{Instant, NameRef, Now};
use serde_json::{Map, Value, json};

use crate::diagnosis::{self, Problem, RouterState};
use crate::history::Event;

/// Returns `None` if `path` names no view.
pub(crate) fn by_path(state: &RouterState<'_>, path: NameRef<'_>, now: Now) -> Option<Value> {
    let manager = &state.context.manager;
    let nlsr = state.routing.map(|routing| &routing.nlsr);
    let view = path.get(0)?.value;
    let argument = path.strip_prefix(path.prefix(1))?;
    match view {
        b"explain" => Some(forwarding::explain(manager, nlsr, argument)),
        b"route-page" => {
            let first = argument.get(0).map_or(&[][..], |component| component.value);
            Some(forwarding::route_page(manager, nlsr, NameRef::decode(first).ok()?, now))
        }
        b"advertised" => Some(nlsr.map_or(json!([]), |nlsr| routing::advertised(nlsr, argument))),
        b"events" => {
            let after = match argument.get(0) {
                Some(component) => component.text().ok()?.parse().ok()?,
                None => 0,
            };
            Some(state.context.history.after(after).into_iter().map(describe_event).collect())
        }
        _ if !argument.is_empty() => None,
        b"status" => Some(summary(state, now)),
        b"faces" => Some(forwarding::faces(manager, now)),
        b"routes" => Some(forwarding::routes(manager, nlsr, now)),
        b"strategies" => Some(forwarding::strategies(manager)),
        b"cs" => Some(forwarding::content_store(manager)),
        b"neighbors" => Some(nlsr.map_or(json!([]), |nlsr| routing::neighbors(nlsr, now))),
        b"lsdb" => Some(nlsr.map_or(json!([]), routing::lsdb)),
        _ => None,
    }
}

fn summary(state: &RouterState<'_>, now: Now) -> Value {
    let manager = &state.context.manager;
    let mut drops = Map::new();
    for &reason in DropReason::ALL.iter() {
        let count = manager.total(|stats| stats.drops.get(reason));
        drops.insert(reason.label().to_owned(), count.into());
    }
    let refused_commands = state.context.refused_commands().map(|(module, reason, count)| {
        json!({ "module": module.to_string(), "reason": reason, "count": count })
    });
    let problems = diagnosis::problems(state, now);
    let policies = state.credentials.management.modules.values();
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "uptime_seconds": (now.instant - Instant::ORIGIN).as_secs(),
        "workers": manager.shards().len(),
        "listening": manager.channels(),
        "faces": manager.faces.iter().count(),
        "fib_entries": manager.rib.fib().count(),
        "pit_entries": manager.total(|stats| stats.pit_entries.get()),
        "cs_entries": manager.total(|stats| stats.cs_entries.get()),
        "received": forwarding::traffic(manager.shards().iter().map(|stats| &stats.received)),
        "sent": forwarding::traffic(manager.shards().iter().map(|stats| &stats.sent)),
        "satisfied": manager.total(|stats| stats.satisfied.get()),
        "unsatisfied": manager.total(|stats| stats.unsatisfied.get()),
        "drops": drops,
        "refused_commands": refused_commands.collect::<Value>(),
        "control_failures": state.panics,
        "routing": state.routing.map(routing::summary),
        "revoked_keys": policies.map(|policy| policy.revoked.len()).max().unwrap_or(0),
        "verdict": diagnosis::verdict(&problems),
        "problems": problems.iter().map(describe_problem).collect::<Value>(),
    })
}

fn describe_problem(problem: &Problem) -> Value {
    json!({
        "severity": problem.severity.label(),
        "kind": problem.kind,
        "subject": problem.subject,
        "evidence": problem.evidence,
        "cure": problem.cure,
    })
}

fn describe_event(event: &Event) -> Value {
    json!({
        "id": event.id,
        "unix_ms": event.unix_ms,
        "kind": event.kind.label(),
        "subject": event.subject,
        "change": event.change,
        "cause": event.cause,
    })
}
