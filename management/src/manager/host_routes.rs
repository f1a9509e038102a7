//! The routes that hosts have registered at this gateway, so that they can outlast a restart.
//!
//! A host on UDP or Ethernet cannot tell that its gateway has restarted, and would be cut off until
//! its next refresh. One on TCP or WebSocket sees its connection close, and registers again.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant, Name};

use super::requested_routes::add_route;
use crate::faces::FaceTable;
use crate::gateway::GatewaySettings;
use crate::link::Link;
use crate::output::Output;
use crate::rib::{Rib, Route};

/// A restored route ends after this, unless its host refreshes it. It is the longest
/// `refresh_interval` that NFD takes, and a minute more.
const MAX_RESTORED_LIFETIME: Duration = Duration::from_secs(660);

/// A route that a host has registered, in terms that hold for another run of the router.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct HostRoute {
    /// What the host serves.
    pub prefix: Name,
    /// Where the host is.
    pub link: Link,
    /// As [`Route::origin`].
    pub origin: u64,
    /// As [`Route::cost`].
    pub cost: u64,
    /// As [`Route::flags`].
    pub flags: u64,
    /// How long it is to last after a restart.
    pub lifetime: Duration,
}

/// What tells a host's route from the others of its prefix, and what must be saved when it changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Registered {
    face: FaceId,
    origin: u64,
    cost: u64,
    flags: u64,
}

impl Registered {
    fn of(route: &Route) -> Self {
        Self { face: route.face, origin: route.origin, cost: route.cost, flags: route.flags }
    }
}

/// Marks the routes in the RIB that came from hosts.
#[derive(Debug, Default)]
pub(super) struct HostRoutes {
    by_prefix: BTreeMap<Name, Vec<Registered>>,
    has_changed: bool,
}

impl HostRoutes {
    pub(super) fn note(&mut self, prefix: &Name, route: &Route) {
        let of_prefix = self.by_prefix.entry(prefix.clone()).or_default();
        if !of_prefix.contains(&Registered::of(route)) {
            of_prefix.push(Registered::of(route));
            self.has_changed = true;
        }
    }

    /// Whether a host has added, changed or lost a route since the last call. A refresh is no change.
    pub(super) fn take_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_changed)
    }

    /// The routes that hosts on UDP or Ethernet have registered.
    pub(super) fn list(&self, faces: &FaceTable, rib: &Rib, now: Instant) -> Vec<HostRoute> {
        let mut routes = Vec::new();
        for (prefix, registered) in &self.by_prefix {
            for route in rib.explicit_routes(prefix.view()) {
                if registered.contains(&Registered::of(route))
                    && let Some(face) = faces.get(route.face)
                    && matches!(face.link, Link::Udp(_) | Link::Ethernet { .. })
                {
                    let remaining = route.expiry.map_or(Duration::MAX, |expiry| expiry - now);
                    routes.push(HostRoute {
                        prefix: prefix.clone(),
                        link: face.link.clone(),
                        origin: route.origin,
                        cost: route.cost,
                        flags: route.flags,
                        lifetime: remaining.min(MAX_RESTORED_LIFETIME),
                    });
                }
            }
        }
        routes
    }

    /// Adds a route that an earlier run gave in [`Self::list`], with a face for its host. It does
    /// nothing if the prefix is not for hosts, or that host would be given no face.
    pub(super) fn restore(
        &mut self,
        saved: &HostRoute,
        settings: &GatewaySettings,
        faces: &mut FaceTable,
        rib: &mut Rib,
        now: Instant,
        out: &mut Output,
    ) {
        if settings.check_prefix(&saved.prefix, None).is_err() {
            return;
        }
        let Some(face) = face_for_host(&saved.link, faces, now, out) else { return };
        let lifetime = saved.lifetime.min(MAX_RESTORED_LIFETIME);
        let route = Route {
            flags: saved.flags,
            expiry: Some(now + lifetime),
            ..Route::new(face, saved.origin, saved.cost)
        };
        rib.note_host(face);
        if add_route(&saved.prefix, route.clone(), faces, rib).is_ok() {
            self.note(&saved.prefix, &route);
        }
    }

    pub(super) fn forget_ended(&mut self, changed: &BTreeSet<Name>, rib: &Rib) {
        for prefix in changed {
            let Some(registered) = self.by_prefix.get_mut(prefix) else { continue };
            let routes = rib.explicit_routes(prefix.view());
            let before = registered.len();
            registered.retain(|known| routes.iter().any(|route| Registered::of(route) == *known));
            self.has_changed |= registered.len() < before;
            if registered.is_empty() {
                self.by_prefix.remove(prefix);
            }
        }
    }
}

fn face_for_host(
    link: &Link,
    faces: &mut FaceTable,
    now: Instant,
    out: &mut Output,
) -> Option<FaceId> {
    if let Some(face) = faces.find(link) {
        return Some(face.spec.id);
    }
    let peer = match *link {
        Link::Udp(remote) => Endpoint::Udp(remote),
        Link::Ethernet { remote, .. } => {
            Endpoint::Ethernet { port: faces.interface_of(link)?.index, remote }
        }
        _ => return None,
    };
    faces.admit(peer, now, out)
}
