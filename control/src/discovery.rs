//! Finds neighbours on Ethernet interfaces. This protocol is ndn-router's own.
//!
//! Each router sends a beacon to the multicast group of each chosen interface. The beacon is an
//! Interest for `/localhop/<network>/nlsr/DISCOVER/<MAC address>/<router>`, and gets no Data. It is
//! not signed, so it only says where to send a Hello. The sender is a *candidate* until the reply
//! to that Hello validates and the adjacency comes up.

use std::collections::{BTreeMap, BTreeSet};
use std::slice;

use ndn_config::{FaceConfig, NeighborConfig, RoutingConfig};
use ndn_management::faces::FaceTable;
use ndn_packet::face::{FaceUri, MacAddress};
use ndn_packet::{FaceId, Instant, InterestBuilder, Name, NameRef};
use ndn_routing::{Nlsr, is_router_name};

use crate::context::ControlContext;
use crate::effect::Effect;
use crate::links::Links;

const BEACON_INTERVAL_MS: u64 = 5000;
/// A new candidate is answered with an early beacon, but no sooner than this after the last.
const MIN_BEACON_INTERVAL_MS: u64 = 100;
/// A candidate is removed when its beacons have stopped for this long.
const CANDIDATE_TIMEOUT_MS: u64 = 3 * BEACON_INTERVAL_MS;
/// The limit is for each interface, so that forged beacons on one cannot shut out the others.
const MAX_CANDIDATES: usize = 32;

#[derive(Debug)]
pub(crate) struct Discovery {
    /// The name of a beacon, up to the MAC address.
    prefix: Name,
    link_cost: f64,
    /// The neighbours that discovery has added, both candidates and those that are up.
    discovered: BTreeMap<Name, LastBeacon>,
    /// The multicast faces that were up when beacons were last sent.
    faces: BTreeSet<FaceId>,
    last_sent: Instant,
    next_send: Instant,
}

/// The last beacon that was accepted from a neighbour.
#[derive(Debug)]
struct LastBeacon {
    received: Instant,
    face: FaceId,
}

impl Discovery {
    /// Returns `None` if `config` does not ask for discovery.
    pub(crate) fn new(config: &RoutingConfig, now: Instant) -> Option<Self> {
        let link_cost = config.discovery.as_ref()?.cost;
        let prefix = Name::from_words(["localhop"])
            .join(config.settings.network.view())
            .with_generic("nlsr")
            .with_generic("DISCOVER");
        Some(Self {
            prefix,
            link_cost,
            discovered: BTreeMap::new(),
            faces: BTreeSet::new(),
            last_sent: Instant::ORIGIN,
            next_send: now,
        })
    }

    /// The prefix that the forwarder must divert to [`handle_beacon`](Self::handle_beacon).
    pub(crate) fn prefix(&self) -> &Name {
        &self.prefix
    }

    pub(crate) fn handle_beacon(
        &mut self,
        face: FaceId,
        name: NameRef<'_>,
        nlsr: &Nlsr,
        context: &mut ControlContext,
        now: Instant,
    ) {
        let sender = self
            .parse_beacon(face, name, nlsr, &context.manager.faces)
            .and_then(|sender| self.admit(sender, face, nlsr, &context.links));
        let sender = match sender {
            Ok(sender) => sender,
            Err(reason) => {
                tracing::debug!(%face, %name, reason, "dropped a beacon");
                return;
            }
        };
        self.discovered.insert(sender.name.clone(), LastBeacon { received: now, face });
        if context.links.links_to(&sender.name) != slice::from_ref(&sender) {
            tracing::debug!(%face, neighbor = %sender.name, "discovered a neighbor");
            context.links.set_neighbor(&sender.name.clone(), vec![sender]);
            let soonest = self.last_sent.after_millis(MIN_BEACON_INTERVAL_MS);
            self.next_send = self.next_send.min(soonest);
        }
    }

    /// Returns the neighbour that a beacon describes, or the reason to drop it.
    fn parse_beacon(
        &self,
        face: FaceId,
        name: NameRef<'_>,
        nlsr: &Nlsr,
        faces: &FaceTable,
    ) -> Result<NeighborConfig, &'static str> {
        let port = match faces.get(face).and_then(|face| face.link.port()) {
            Some(port) if self.faces.contains(&face) => port.to_owned(),
            _ => return Err("discovery does not run on this face"),
        };
        let mut components = name.strip_prefix(self.prefix.view()).unwrap_or_default().components();
        let address = match components.next().map(|component| component.array().map(MacAddress)) {
            Some(Ok(address)) if !address.is_multicast() => address,
            _ => return Err("it has no unicast MAC address"),
        };
        let router: Name = components.collect();
        if router == nlsr.names().router || !is_router_name(&router) {
            return Err("it does not name another router");
        }
        let face = FaceConfig { port: Some(port), ..FaceConfig::new(FaceUri::Ethernet(address)) };
        Ok(NeighborConfig { name: router, face, cost: self.link_cost })
    }

    /// Anyone can send a beacon, so none may disturb a neighbour that is configured or is up.
    fn admit(
        &self,
        sender: NeighborConfig,
        face: FaceId,
        nlsr: &Nlsr,
        links: &Links,
    ) -> Result<NeighborConfig, &'static str> {
        if !links.links_to(&sender.name).is_empty() {
            if !self.discovered.contains_key(&sender.name) {
                return Err("its sender is a configured neighbor");
            }
            if is_up(nlsr, &sender.name) {
                return Err("the adjacency with its sender is up already");
            }
        } else if self.candidates_on(face, nlsr) >= MAX_CANDIDATES {
            return Err("this interface has too many candidates");
        }
        let mut others = links.neighbor_links().filter(|other| other.name != sender.name);
        if others.any(|other| sender.conflict_with(other).is_some()) {
            return Err("another neighbor has its MAC address");
        }
        Ok(sender)
    }

    fn candidates_on(&self, face: FaceId, nlsr: &Nlsr) -> usize {
        let on_face = self.discovered.iter().filter(|(_, beacon)| beacon.face == face);
        on_face.filter(|(name, _)| !is_up(nlsr, name)).count()
    }

    /// Leaves a neighbour alone from here on, because an operator has configured it.
    pub(crate) fn forget(&mut self, name: &Name) {
        self.discovered.remove(name);
    }

    /// Sends beacons if they are due, or if a multicast face has come up or gone down.
    pub(crate) fn advance(&mut self, nlsr: &Nlsr, context: &mut ControlContext, now: Instant) {
        let table = &context.manager.faces;
        let links = context.links.discovery_links(table);
        let faces_up: Vec<_> = links
            .iter()
            .filter_map(|link| table.find(link))
            .filter(|face| face.spec.is_up)
            .collect();
        let ids: BTreeSet<_> = faces_up.iter().map(|face| face.spec.id).collect();
        if now < self.next_send && ids == self.faces {
            return;
        }
        self.faces = ids;
        self.last_sent = now;
        self.next_send = now.after_millis(BEACON_INTERVAL_MS);
        for face in faces_up {
            let interface = table.interface_of(&face.link);
            let Some(MacAddress(address)) = interface.and_then(|port| port.address) else {
                continue;
            };
            let name = self.prefix.clone().with_generic(address).join(nlsr.names().router.view());
            let beacon = InterestBuilder::new(name.view(), context.random.u32(..)).encode();
            context.effects.push(Effect::Transmit(face.spec.id, beacon));
        }
        self.remove_silent_candidates(nlsr, &mut context.links, now);
    }

    fn remove_silent_candidates(&mut self, nlsr: &Nlsr, links: &mut Links, now: Instant) {
        let silent = self.discovered.extract_if(.., |name, beacon| {
            beacon.received.after_millis(CANDIDATE_TIMEOUT_MS) <= now && !is_up(nlsr, name)
        });
        for (name, _) in silent {
            tracing::debug!(neighbor = %name, "a discovered neighbor is down and sends no beacons");
            links.remove_neighbor(&name);
        }
    }

    pub(crate) fn next_timeout(&self) -> Instant {
        self.next_send
    }

    /// Removes every neighbour that discovery has added.
    pub(crate) fn stop(self, links: &mut Links) {
        for name in self.discovered.keys() {
            links.remove_neighbor(name);
        }
    }
}

fn is_up(nlsr: &Nlsr, name: &Name) -> bool {
    nlsr.neighbors().any(|neighbor| neighbor.settings.name == *name && neighbor.down.is_none())
}
