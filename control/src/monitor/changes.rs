//! Turns changes of paths, faces, routes and credentials into events.

use std::collections::{BTreeMap, BTreeSet};

use ndn_config::Credentials;
use ndn_management::faces::FaceEventKind;
use ndn_management::rib::origin;
use ndn_management::{Manager, PropagationChange, PropagationState, TableChange};
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Name, Now};
use ndn_routing::Nlsr;
use ndn_security::{Certificate, ValidityPeriod};

use super::links::LinkTracker;
use crate::context::ControlContext;
use crate::gateways::describe_face;
use crate::history::{EventKind, History, MAX_EVENTS_PER_KIND};
use crate::routing::Routing;

/// What was last recorded of the things whose changes are found by comparing.
#[derive(Default)]
pub(super) struct ChangeTracker {
    links: LinkTracker,
    /// The number of routing table calculations when `paths` was taken.
    calculations: u64,
    /// The best next hop to each other router that is reachable.
    paths: BTreeMap<Name, NextHop>,
    /// The change of an adjacency that the next calculation will follow.
    adjacency_change: Option<String>,
}

impl ChangeTracker {
    pub(super) fn record(
        &mut self,
        routing: Option<&Routing>,
        context: &mut ControlContext,
        now: Now,
    ) {
        let ControlContext { manager, history, .. } = context;
        let nlsr = routing.map(|routing| &routing.nlsr);
        for change in manager.take_table_changes() {
            record_table_change(change, manager, nlsr, history, now);
        }
        for change in manager.take_propagation_changes() {
            record_propagation_change(&change, manager, history, now);
        }
        if let Some(change) = self.links.record(nlsr, history, now) {
            self.adjacency_change = Some(change);
        }
        let Some(nlsr) = nlsr else { return };
        let calculations = nlsr.statistics().calculations;
        let previous = std::mem::replace(&mut self.calculations, calculations);
        if calculations == previous {
            return;
        }
        match nlsr.rerouted_routers() {
            // After a calculation that was missed, or a restart, any path may differ.
            Some(routers) if calculations == previous + 1 && previous > 0 => {
                self.record_paths(routers, nlsr, history, now);
            }
            _ => {
                let all: BTreeSet<_> =
                    nlsr.routers().into_keys().chain(self.paths.keys()).collect();
                self.record_paths(&Vec::from_iter(all.into_iter().cloned()), nlsr, history, now);
            }
        }
    }

    /// Looks at `routers`, whose paths may have changed.
    fn record_paths(&mut self, routers: &[Name], nlsr: &Nlsr, history: &mut History, now: Now) {
        let mut changes = Vec::new();
        for router in routers {
            let hop = nlsr.best_next_hop(router);
            let previous = match hop {
                Some(hop) => self.paths.insert(router.clone(), hop),
                None => self.paths.remove(router),
            };
            if hop != previous {
                changes.push((router, hop));
            }
        }
        let cause = self
            .adjacency_change
            .take()
            .unwrap_or_else(|| "the link-state database changed".into());
        // The history would keep no more than these.
        for &(router, hop) in &changes[changes.len().saturating_sub(MAX_EVENTS_PER_KIND)..] {
            let change = match hop {
                Some(hop) => format!("best path by face {}, cost {}", hop.face, hop.cost),
                None => "unreachable".to_owned(),
            };
            history.record(EventKind::Route, router, change, Some(cause.clone()), now);
        }
    }
}

fn record_table_change(
    change: TableChange,
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    history: &mut History,
    now: Now,
) {
    match change {
        TableChange::Face { kind, id, remote, is_on_demand, reason } => {
            let change = match kind {
                FaceEventKind::Created => "created",
                FaceEventKind::Destroyed => "destroyed",
                FaceEventKind::Up => "up",
                FaceEventKind::Down => "down",
            };
            let kind = if is_on_demand { EventKind::OnDemandFace } else { EventKind::Face };
            history.record(kind, format_args!("{id} {remote}"), change, reason, now);
        }
        TableChange::Routes { prefixes, others } => {
            for prefix in &prefixes {
                if let Some(change) = describe_routes(manager, nlsr, prefix) {
                    history.record(EventKind::Route, prefix, change, None, now);
                }
            }
            if others > 0 {
                history.record(
                    EventKind::Route,
                    format_args!("{others} more prefixes"),
                    "changed",
                    None,
                    now,
                );
            }
        }
    }
}

fn record_propagation_change(
    change: &PropagationChange,
    manager: &Manager,
    history: &mut History,
    now: Now,
) {
    let state = change.state.as_ref();
    let outcome = state.map_or("withdrawn", PropagationState::label);
    let gateway = describe_face(change.gateway, manager);
    let cause = state.and_then(PropagationState::reason).map(str::to_owned);
    let text = format_args!("{outcome} at {gateway}");
    history.record(EventKind::Propagation, &change.prefix, text, cause, now);
}

/// Returns `None` for a prefix that leads only to the router itself.
fn describe_routes(manager: &Manager, nlsr: Option<&Nlsr>, prefix: &Name) -> Option<String> {
    let routes: Vec<_> = manager.rib.routes_at(prefix.view()).collect();
    if routes.is_empty() {
        return Some(match nlsr.and_then(|nlsr| nlsr.origins(prefix).next()) {
            Some((router, _)) => format!("is advertised by {router}, to which there is no path"),
            None => "has no route".to_owned(),
        });
    }
    let outward = routes.iter().filter(|route| route.face != FaceId::INTERNAL);
    let origins: BTreeSet<_> = outward.map(|route| origin::label(route.origin)).collect();
    (!origins.is_empty()).then(|| format!("has routes from {}", Vec::from_iter(origins).join(", ")))
}

/// Records the certificates, anchors and revocations that have come or gone.
pub(crate) fn record_credentials(
    old: &Credentials,
    new: &Credentials,
    history: &mut History,
    now: Now,
) {
    let old = &old.routing;
    let new = &new.routing;
    let lists = [
        ("published", &old.published, &new.published),
        ("a trust anchor", &old.packets.anchors, &new.packets.anchors),
    ];
    for (role, before, after) in lists {
        let end =
            |certificate: &Certificate| ValidityPeriod::date(certificate.validity().not_after);
        for added in after.iter().filter(|certificate| !before.contains(certificate)) {
            history.record(
                EventKind::Certificate,
                added.name(),
                format_args!("{role}, until {}", end(added)),
                None,
                now,
            );
        }
        for removed in before.iter().filter(|certificate| !after.contains(certificate)) {
            history.record(
                EventKind::Certificate,
                removed.name(),
                format_args!("no longer {role}"),
                None,
                now,
            );
        }
    }
    for key in new.packets.revoked.symmetric_difference(&old.packets.revoked) {
        let change =
            if new.packets.revoked.contains(key) { "revoked" } else { "no longer revoked" };
        history.record(EventKind::Certificate, key, change, None, now);
    }
}
