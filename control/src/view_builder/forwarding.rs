//! Views of the forwarder's faces and tables.

use std::collections::BTreeMap;

use ndn_management::Manager;
use ndn_management::faces::Face;
use ndn_management::rib::{CAPTURE, CHILD_INHERIT, Route, origin};
use ndn_packet::counters::Traffic;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Name, NameRef, Now};
use ndn_routing::Nlsr;

use super::routing;
use crate::views::{self, words};

/// Sums the packet counters that the workers keep apart.
pub(super) fn traffic<'a>(of_workers: impl Iterator<Item = &'a Traffic> + Clone) -> views::Traffic {
    let sum = |read: fn(&Traffic) -> u64| of_workers.clone().map(read).sum::<u64>();
    views::Traffic {
        interests: sum(|traffic| traffic.interests.get()),
        data: sum(|traffic| traffic.data.get()),
        nacks: sum(|traffic| traffic.nacks.get()),
    }
}

pub(super) fn faces(manager: &Manager, now: Now) -> Vec<views::Face> {
    manager.faces.iter().map(|face| describe_face(face, now)).collect()
}

fn describe_face(face: &Face, now: Now) -> views::Face {
    let spec = &face.spec;
    views::Face {
        id: spec.id.into(),
        remote: face.remote_uri.clone(),
        local: face.local_uri.clone(),
        scope: if spec.is_local { "local" } else { "non-local" }.to_owned(),
        persistency: face.persistency.label().to_owned(),
        state: words::state(spec.is_up),
        reason: face.trouble.clone(),
        mtu: spec.mtu as u64,
        reliability: spec.options.reliability,
        congestion_marking: spec.options.congestion_marking,
        received: traffic(spec.counters.iter().map(|counters| &counters.received)),
        sent: traffic(spec.counters.iter().map(|counters| &counters.sent)),
        bytes_received: face.total(|counters| counters.received.bytes.get()),
        bytes_sent: face.total(|counters| counters.sent.bytes.get()),
        packing: face.packing_status(now.instant).map(|status| status.label().to_owned()),
    }
}

/// A page of routes ends with the prefix that brings it to this many.
const PAGE_ROUTES: usize = 2000;

pub(super) fn routes(manager: &Manager, nlsr: Option<&Nlsr>, now: Now) -> Vec<views::Route> {
    let rows = RouteRows::new(manager, nlsr, now);
    manager.rib.routes().flat_map(|(prefix, routes)| rows.of(prefix, &routes)).collect()
}

/// The routes of `first` and of the prefixes after it, up to a page. `next` starts the next page.
pub(super) fn route_page(
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    first: NameRef<'_>,
    now: Now,
) -> views::RoutePage {
    let route_rows = RouteRows::new(manager, nlsr, now);
    let mut rows = Vec::new();
    let mut next = None;
    for (prefix, routes) in manager.rib.routes_from(first) {
        if rows.len() >= PAGE_ROUTES {
            next = Some(prefix.to_string());
            break;
        }
        rows.extend(route_rows.of(prefix, &routes));
    }
    views::RoutePage { next, routes: rows }
}

/// What it takes to describe routes.
struct RouteRows<'a> {
    manager: &'a Manager,
    neighbor_by_face: BTreeMap<FaceId, String>,
    /// The prefixes that lead to the neighbours' routing.
    routing_prefixes: Vec<&'a Name>,
    now: Now,
}

impl<'a> RouteRows<'a> {
    fn new(manager: &'a Manager, nlsr: Option<&'a Nlsr>, now: Now) -> Self {
        let mut neighbor_by_face = BTreeMap::new();
        for neighbor in nlsr.into_iter().flat_map(Nlsr::neighbors) {
            if let [face] = neighbor.faces[..] {
                neighbor_by_face.insert(face, neighbor.settings.name.to_string());
            }
        }
        let routing_prefixes =
            nlsr.into_iter().flat_map(|nlsr| [&nlsr.names().lsa, &nlsr.names().sync]).collect();
        Self { manager, neighbor_by_face, routing_prefixes, now }
    }

    fn of(&self, prefix: &Name, routes: &[Route]) -> Vec<views::Route> {
        let faces = &self.manager.faces;
        let next_hops =
            self.manager.rib.longest_match(prefix.view()).map_or(&[][..], |(_, hops)| hops);
        let best =
            next_hops.iter().find(|hop| faces.get(hop.face).is_some_and(|face| face.spec.is_up));
        // The FIB may rank a route at more than its own cost.
        let best = best.and_then(|&hop| self.manager.rib.source_of(prefix, hop));
        let best = best.filter(|(source, _)| source == prefix).map(|(_, route)| route);
        let is_routings = self.routing_prefixes.contains(&prefix);
        let describe = |route: &Route| views::Route {
            prefix: prefix.to_string(),
            face: route.face.into(),
            remote: faces.get(route.face).map(|face| face.remote_uri.clone()),
            origin: origin::label(route.origin),
            cost: route.cost,
            child_inherit: route.flags & CHILD_INHERIT != 0,
            capture: route.flags & CAPTURE != 0,
            expires_seconds: route.expiry.map(|expiry| (expiry - self.now.instant).as_secs()),
            neighbor: self.neighbor_by_face.get(&route.face).cloned(),
            best: best.as_ref() == Some(route),
            own: route.face == FaceId::INTERNAL || (is_routings && route.origin == origin::NLSR),
        };
        routes.iter().map(describe).collect()
    }
}

pub(super) fn strategies(manager: &Manager) -> Vec<views::StrategyChoice> {
    manager
        .strategies()
        .map(|(prefix, name)| views::StrategyChoice {
            prefix: prefix.to_string(),
            strategy: name.to_string(),
        })
        .collect()
}

pub(super) fn content_store(manager: &Manager) -> views::ContentStore {
    let settings = manager.forwarder_settings();
    views::ContentStore {
        capacity: settings.cs_max_packets as u64,
        entries: manager.total(|stats| stats.cs_entries.get()),
        admit: settings.cs_admits,
        serve: settings.cs_serves,
        hits: manager.total(|stats| stats.cs_hits.get()),
        misses: manager.total(|stats| stats.cs_misses.get()),
    }
}

/// The FIB entry and strategy that an Interest called `name` would get, and where each next hop
/// comes from.
pub(super) fn explain(
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    name: NameRef<'_>,
) -> views::Explanation {
    let fib_entry = manager.rib.longest_match(name);
    let mut next_hops = Vec::new();
    if let Some((prefix, hops)) = fib_entry {
        for &hop in hops {
            next_hops.push(explain_next_hop(manager, nlsr, prefix, hop));
        }
    }
    let strategy = manager.strategy_for(name);
    views::Explanation {
        name: name.to_string(),
        entry: fib_entry.map(|(prefix, _)| prefix.to_string()),
        strategy: strategy.map(|(_, strategy)| strategy.to_string()),
        strategy_prefix: strategy.map(|(prefix, _)| prefix.to_string()),
        next_hops,
    }
}

fn explain_next_hop(
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    entry: &Name,
    hop: NextHop,
) -> views::NextHop {
    let face = manager.faces.get(hop.face);
    // The route may be inherited, so its prefix can be shorter than the FIB entry's.
    let source = manager.rib.source_of(entry, hop);
    let path = match (nlsr, &source) {
        (Some(nlsr), Some((prefix, route))) if route.origin == origin::NLSR => {
            routing::path(nlsr, hop.face, prefix)
        }
        _ => None,
    };
    views::NextHop {
        face: hop.face.into(),
        remote: face.map(|face| face.remote_uri.clone()),
        state: words::state(face.is_some_and(|face| face.spec.is_up)),
        cost: hop.cost,
        origin: source.as_ref().map(|(_, route)| origin::label(route.origin)),
        route: source.as_ref().map(|(prefix, _)| prefix.to_string()),
        path,
    }
}
