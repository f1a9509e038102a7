//! Finds neighbours on Ethernet ports.
//!
//! A beacon, `/localhop/NETWORK/nlsr/DISCOVER/<MAC address>/ROUTER`, goes to the port's multicast
//! group. It only says where to send a Hello: the neighbour counts once that Hello's reply validates.

use std::collections::{BTreeMap, BTreeSet};

use ndn_packet::face::{FaceUri, MacAddress};
use ndn_packet::{FaceId, Instant, InterestBuilder, Name, NameRef};
use ndn_routing::{Nlsr, is_router_name};

use super::{Base, Effect};
use crate::config::{FaceConfig, NeighborConfig, RoutingConfig};

const BEACON_GAP_MS: u64 = 5000;
/// The least time between beacons that new neighbours prompt.
const REPLY_GAP_MS: u64 = 100;
/// A candidate that is not up goes when its beacons have stopped for this long.
const SILENCE_MS: u64 = 3 * BEACON_GAP_MS;
/// Candidates that are not up, on one port.
const MAX_CANDIDATES: usize = 32;

#[derive(Debug)]
pub struct Discovery {
    pub prefix: Name,
    cost: f64,
    /// When each discovered neighbour was last heard, and on which face.
    heard: BTreeMap<Name, (Instant, FaceId)>,
    /// The group faces that were up at the last beacon.
    faces: BTreeSet<FaceId>,
    last_beacon: Instant,
    pub next_beacon: Instant,
}

fn is_up(nlsr: &Nlsr, name: &Name) -> bool {
    nlsr.neighbors().any(|neighbor| neighbor.settings.name == *name && neighbor.down.is_none())
}

impl Discovery {
    pub fn new(config: &RoutingConfig, now: Instant) -> Option<Self> {
        let prefix = Name::from_words(["localhop"])
            .join(config.settings.network.view())
            .with_generic("nlsr")
            .with_generic("DISCOVER");
        let (heard, faces) = Default::default();
        Some(Self {
            prefix,
            cost: config.discovery.as_ref()?.cost,
            heard,
            faces,
            last_beacon: Instant::ORIGIN,
            next_beacon: now,
        })
    }

    pub fn on_beacon(
        &mut self,
        face: FaceId,
        name: NameRef<'_>,
        nlsr: &Nlsr,
        base: &mut Base,
        now: Instant,
    ) -> Option<()> {
        let mut rest = name
            .strip_prefix(self.prefix.view())
            .filter(|_| self.faces.contains(&face))?
            .components();
        let address = Some(MacAddress(rest.next()?.array().ok()?))
            .filter(|address| !address.is_multicast())?;
        let name = Some(rest.collect::<Name>())
            .filter(|name| *name != nlsr.names().router && is_router_name(name))?;
        let port = base.manager.faces.get(face)?.link.port()?.to_owned();
        let neighbor = NeighborConfig {
            name,
            face: FaceConfig { port: Some(port), ..FaceConfig::to(FaceUri::Ethernet(address)) },
            cost: self.cost,
        };

        let known = base.links.neighbors();
        let candidates =
            self.heard.iter().filter(|(name, (_, on))| *on == face && !is_up(nlsr, name)).count();
        // Anyone can send a beacon, so none may disturb a neighbour that is configured or up.
        let is_acceptable = match known.get(&neighbor.name) {
            Some(_) => self.heard.contains_key(&neighbor.name) && !is_up(nlsr, &neighbor.name),
            None => candidates < MAX_CANDIDATES,
        } && known
            .values()
            .all(|other| other.name == neighbor.name || neighbor.conflict_with(other).is_none());
        if is_acceptable {
            self.heard.insert(neighbor.name.clone(), (now, face));
        }
        if is_acceptable && known.get(&neighbor.name) != Some(&neighbor) {
            base.links.set_neighbor(neighbor);
            self.next_beacon = self.next_beacon.min(self.last_beacon.after_millis(REPLY_GAP_MS));
        }
        Some(())
    }

    /// An operator has taken this neighbour over.
    pub fn forget(&mut self, name: &Name) {
        self.heard.remove(name);
    }

    pub fn advance(&mut self, nlsr: &Nlsr, base: &mut Base, now: Instant) {
        let table = &base.manager.faces;
        let groups: Vec<_> = base
            .links
            .discovery_links(table)
            .filter_map(|link| table.find(&link))
            .filter(|face| face.spec.is_up)
            .collect();
        let faces: BTreeSet<_> = groups.iter().map(|face| face.spec.id).collect();
        if now < self.next_beacon && faces == self.faces {
            return;
        }
        (self.faces, self.last_beacon, self.next_beacon) =
            (faces, now, now.after_millis(BEACON_GAP_MS));
        for group in groups {
            let port = table.interface_of(&group.link);
            let Some(MacAddress(own)) = port.and_then(|port| port.address) else { continue };
            let name = self.prefix.clone().with_generic(own).join(nlsr.names().router.view());
            base.effects.push(Effect::Transmit(
                group.spec.id,
                InterestBuilder::new(name.view(), base.random.u32(..)).encode(),
            ));
        }
        let silent = self.heard.extract_if(.., |name, (when, _)| {
            when.after_millis(SILENCE_MS) <= now && !is_up(nlsr, name)
        });
        silent.for_each(|(name, _)| _ = base.links.remove_neighbor(&name));
    }

    pub fn stop(self, base: &mut Base) {
        self.heard.keys().for_each(|name| _ = base.links.remove_neighbor(name));
    }
}
