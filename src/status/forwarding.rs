//! Views of the forwarder, its faces and its routes.

use ndn_management::Manager;
use ndn_management::faces::Face;
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, origin};
use ndn_packet::counters::{DropReason, Traffic};
use ndn_packet::face::NextHop;
use ndn_packet::{NameRef, Now};
use ndn_routing::Nlsr;
use serde_json::{Map, Value, json};

use super::routing;
use crate::control::ControlPlane;

fn traffic<'a>(parts: impl Iterator<Item = &'a Traffic> + Clone) -> Value {
    let sum = |read: fn(&Traffic) -> u64| parts.clone().map(read).sum::<u64>();
    json!({
        "interests": sum(|t| t.interests.get()),
        "data": sum(|t| t.data.get()),
        "nacks": sum(|t| t.nacks.get()),
    })
}

pub fn summary(plane: &ControlPlane, now: Now) -> Value {
    let manager = &plane.base.manager;
    let drop_count = |&reason: &DropReason| {
        (reason.label().to_owned(), manager.total(|stats| stats.drops.get(reason)).into())
    };
    let refusals = plane.refusals().map(|(module, reason, count)| {
        json!({
            "module": module.to_string(),
            "reason": reason,
            "count": count,
        })
    });
    json!({
        "version": env!("CARGO_PKG_VERSION"),
        "uptime_seconds": now.instant.as_nanos() / 1_000_000_000,
        "workers": manager.shards().len(),
        "listening": manager.channels(),
        "faces": manager.faces.iter().count(),
        "fib_entries": manager.rib.fib().count(),
        "pit_entries": manager.total(|stats| stats.pit_entries.get()),
        "cs_entries": manager.total(|stats| stats.cs_entries.get()),
        "received": traffic(manager.shards().iter().map(|stats| &stats.received)),
        "sent": traffic(manager.shards().iter().map(|stats| &stats.sent)),
        "satisfied": manager.total(|stats| stats.satisfied.get()),
        "unsatisfied": manager.total(|stats| stats.unsatisfied.get()),
        "drops": DropReason::ALL.iter().map(drop_count).collect::<Map<_, _>>(),
        "refused_commands": refusals.collect::<Value>(),
        "control_failures": plane.panics(),
        "routing": plane.routing().map(routing::summary),
    })
}

pub fn faces(manager: &Manager) -> Value {
    let describe = |face: &Face| {
        let (spec, counters) = (&face.spec, face.spec.counters.iter());
        json!({
            "id": spec.id.0,
            "remote": face.remote_uri,
            "local": face.local_uri,
            "scope": if spec.is_local { "local" } else { "non-local" },
            "persistency": face.persistency.label(),
            "state": if spec.is_up { "up" } else { "down" },
            "reason": face.trouble,
            "mtu": spec.mtu,
            "reliability": spec.options.reliability,
            "congestion_marking": spec.options.congestion_marking,
            "received": traffic(counters.clone().map(|counters| &counters.received)),
            "sent": traffic(counters.map(|counters| &counters.sent)),
            "bytes_received": face.total(|counters| counters.received.bytes.get()),
            "bytes_sent": face.total(|counters| counters.sent.bytes.get()),
        })
    };
    manager.faces.iter().map(describe).collect()
}

pub fn routes(manager: &Manager, now: Now) -> Value {
    let all = manager
        .rib
        .routes()
        .flat_map(|(prefix, routes)| routes.into_iter().map(move |route| (prefix, route)));
    all.map(|(prefix, route)| {
        json!({
            "prefix": prefix.to_string(),
            "face": route.face.0,
            "remote": manager.faces.get(route.face).map(|face| &face.remote_uri),
            "origin": origin::label(route.origin),
            "cost": route.cost,
            "child_inherit": route.flags & CHILD_INHERIT != 0,
            "capture": route.flags & CAPTURE != 0,
            "expires_seconds": route.expiry.map(|expiry| (expiry - now.instant).as_secs()),
        })
    })
    .collect()
}

pub fn strategies(manager: &Manager) -> Value {
    manager
        .strategies()
        .map(|(prefix, name)| json!({ "prefix": prefix.to_string(), "strategy": name.to_string() }))
        .collect()
}

pub fn cs(manager: &Manager) -> Value {
    let tables = manager.tables();
    json!({
        "capacity": tables.cs_max_packets,
        "entries": manager.total(|stats| stats.cs_entries.get()),
        "admit": tables.cs_admits,
        "serve": tables.cs_serves,
        "hits": manager.total(|stats| stats.cs_hits.get()),
        "misses": manager.total(|stats| stats.cs_misses.get()),
    })
}

/// What would happen to an Interest of this name, and why.
pub fn explain(manager: &Manager, nlsr: Option<&Nlsr>, name: NameRef<'_>) -> Value {
    let (entry, hops) = manager.rib.longest_match(name).unzip();
    let strategy = manager.strategies().rfind(|(prefix, _)| name.starts_with(prefix.view()));
    let describe = |&hop: &NextHop| {
        let (face, source) = (
            manager.faces.get(hop.face),
            entry.and_then(|entry| manager.rib.source_of(entry, hop)),
        );
        let routed = source.as_ref().filter(|(_, route)| route.origin == origin::NLSR);
        json!({
            "face": hop.face.0,
            "remote": face.map(|face| &face.remote_uri),
            "state": if face.is_some_and(|face| face.spec.is_up) { "up" } else { "down" },
            "cost": hop.cost,
            "origin": source.as_ref().map(|(_, route)| origin::label(route.origin)),
            "route": source.as_ref().map(|(prefix, _)| prefix.to_string()),
            "path": nlsr.zip(routed).and_then(|(nlsr, (prefix, _))| routing::path(nlsr, hop.face, prefix)),
        })
    };
    json!({
        "name": name.to_string(),
        "entry": entry.map(ToString::to_string),
        "strategy": strategy.map(|(_, strategy)| strategy.to_string()),
        "strategy_prefix": strategy.map(|(prefix, _)| prefix.to_string()),
        "next_hops": hops.unwrap_or_default().iter().map(describe).collect::<Value>(),
    })
}
