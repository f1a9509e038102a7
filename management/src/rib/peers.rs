//! The faces that lead to hosts and to gateways, and the cost of their routes while they are silent.
//! `docs/liveness.md`, "Hosts and gateways", is the specification.

use std::collections::BTreeSet;

use ahash::AHashSet;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Name, PeerRole};

use super::entry::RibEntry;
use super::origin;
use super::route::Route;
use super::table::Rib;

#[derive(Debug)]
pub(super) struct Peers {
    /// The faces over which hosts have registered routes.
    hosts: AHashSet<FaceId>,
    /// Those of them that have had a prefix which another router advertised too.
    multihomed: AHashSet<FaceId>,
    gateways: BTreeSet<FaceId>,
    silent: AHashSet<FaceId>,
    /// A route for this prefix leads to a gateway.
    gateway_prefix: Name,
    /// Whether a default route does too.
    is_propagating: bool,
    /// The faces that the workers must be told of.
    unreported: BTreeSet<FaceId>,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            hosts: AHashSet::new(),
            multihomed: AHashSet::new(),
            gateways: BTreeSet::new(),
            silent: AHashSet::new(),
            gateway_prefix: Name::from_words(["localhop", "nfd"]),
            is_propagating: false,
            unreported: BTreeSet::new(),
        }
    }
}

impl Peers {
    fn contains(&self, face: FaceId) -> bool {
        self.hosts.contains(&face) || self.gateways.contains(&face)
    }

    /// Whether a host has made `route`, and not an operator or a local application.
    pub(super) fn is_from_host(&self, route: &Route) -> bool {
        match route.origin {
            origin::CLIENT => true,
            origin::STATIC | origin::NLSR | origin::FIB_COMMAND => false,
            _ => self.hosts.contains(&route.face),
        }
    }
}

impl Rib {
    /// Says that the peer on `face` is a host, until the face has no routes. Call it before adding a route
    /// that the peer has asked for.
    pub(crate) fn note_host(&mut self, face: FaceId) {
        if self.peers.hosts.insert(face) {
            self.peers.unreported.insert(face);
            self.mark_face_outdated(face);
        }
    }

    /// Says whether this router is a host that propagates, and so takes its default routes to lead to
    /// gateways.
    pub(crate) fn set_propagating(&mut self, is_propagating: bool) {
        self.peers.is_propagating = is_propagating;
        self.find_gateways();
    }

    /// Takes the faces whose peers the workers are to start or stop watching, each with what its peer now
    /// is. A host is given again when its prefix gains another route, since it may then have moved.
    pub fn take_peer_changes(&mut self) -> impl Iterator<Item = (FaceId, Option<PeerRole>)> {
        let peers = &mut self.peers;
        std::mem::take(&mut peers.unreported).into_iter().map(|face| {
            let as_gateway = peers.gateways.contains(&face).then_some(PeerRole::Gateway);
            (face, as_gateway.or(peers.hosts.contains(&face).then_some(PeerRole::Host)))
        })
    }

    /// Whether the host or gateway on `face` has stopped answering. A face is judged only when Interests go
    /// unanswered on it, so an idle one is not silent.
    pub fn is_silent(&self, face: FaceId) -> bool {
        self.peers.silent.contains(&face)
    }

    /// The number of faces that are [silent](Self::is_silent).
    pub fn silent_face_count(&self) -> usize {
        self.peers.silent.len()
    }

    /// Says whether `face` is [silent](Self::is_silent), which makes its routes a last resort. It does nothing
    /// for a face that leads to no host or gateway.
    pub fn set_silent(&mut self, face: FaceId, is_silent: bool) {
        let has_changed = if is_silent {
            self.peers.contains(face) && self.peers.silent.insert(face)
        } else {
            self.peers.silent.remove(&face)
        };
        if has_changed {
            tracing::debug!(%face, is_silent, "a host or gateway has changed its state");
            self.mark_face_outdated(face);
        }
    }

    /// The cost at which routing is to advertise `prefix` for its routes of origin `client`, if at all.
    ///
    /// A silent host's prefix is withdrawn while another router has a way to it, since NLSR follows no
    /// change of a prefix's cost. Otherwise it stays, as the silence may be a false alarm. Its cost is
    /// then raised if the host has had another gateway, which by that knows not to withdraw it.
    pub(crate) fn advertised_cost(&self, prefix: &Name) -> Option<u64> {
        let entry = self.entries.get(prefix)?;
        let best_elsewhere = entry
            .nlsr_route()
            .and_then(|route| self.next_hop_groups.routing_group(route.group).iter().min());
        let is_heard_elsewhere = best_elsewhere.is_some_and(|hop| !hop.is_last_resort());
        let cost = |route: &Route| {
            let is_silent = self.is_silent(route.face);
            let is_raised = is_silent && self.peers.multihomed.contains(&route.face);
            (!(is_silent && is_heard_elsewhere)).then(|| cost_of(route, is_raised))
        };
        entry.routes().iter().filter(|route| route.origin == origin::CLIENT).filter_map(cost).min()
    }

    /// The next hop that one of the routes of `entry` gives the FIB.
    ///
    /// A host's route gives way only to another route for the same prefix. A shorter prefix does not lead to
    /// the host, and a host that is taken for silent by mistake must go on getting Interests.
    pub(super) fn next_hop_of(&self, entry: &RibEntry, route: &Route) -> NextHop {
        let is_raised = self.is_silent(route.face)
            && (self.peers.gateways.contains(&route.face)
                || self.usable_nlsr_route(entry).is_some()
                || entry.routes().iter().any(|other| other.face != route.face));
        NextHop { face: route.face, cost: cost_of(route, is_raised) }
    }

    /// Call it when `prefix` has gained a route from a host, or its first from routing.
    pub(super) fn on_new_route(&mut self, prefix: &Name) {
        let Some(entry) = self.entries.get(prefix) else { return };
        let Peers { hosts, multihomed, unreported, .. } = &mut self.peers;
        let faces = entry.routes().iter().map(|route| route.face);
        for face in faces.filter(|face| hosts.contains(face)) {
            unreported.insert(face);
            if entry.nlsr_route().is_some() {
                multihomed.insert(face);
            }
        }
    }

    pub(super) fn on_last_route_removed(&mut self, face: FaceId) {
        if self.peers.hosts.remove(&face) {
            self.peers.unreported.insert(face);
        }
        self.peers.multihomed.remove(&face);
        self.peers.silent.remove(&face);
    }

    /// Call it before a commit takes the prefixes that have changed.
    pub(super) fn update_gateways(&mut self) {
        if self.changed.contains(&self.peers.gateway_prefix)
            || self.changed.contains(&Name::default())
        {
            self.find_gateways();
        }
    }

    fn find_gateways(&mut self) {
        let default_route = self.peers.is_propagating.then(Name::default);
        let prefixes = default_route.iter().chain([&self.peers.gateway_prefix]);
        let routes = prefixes.flat_map(|prefix| self.explicit_routes(prefix.view()));
        let gateways: BTreeSet<FaceId> =
            routes.map(|route| route.face).filter(|&face| face != FaceId::INTERNAL).collect();
        let changed = &gateways ^ &self.peers.gateways;
        self.peers.gateways = gateways;
        for face in changed {
            self.peers.unreported.insert(face);
            if self.is_silent(face) {
                self.mark_face_outdated(face);
                self.set_silent(face, self.peers.contains(face));
            }
        }
    }
}

fn cost_of(route: &Route, is_raised: bool) -> u64 {
    route.cost.saturating_add(if is_raised { NextHop::SILENT_PEER_COST } else { 0 })
}
