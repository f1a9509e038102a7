//! From the neighbours and faces that are wanted, to faces that exist.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;

use ahash::AHashMap;
use ndn_management::faces::{Declaration, FaceTable, Link};
use ndn_management::rib::{Route, origin};
use ndn_management::{Manager, Output};
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Instant, Name, Now};
use ndn_routing::{NeighborSettings, Nlsr};

use super::Effect;
use crate::config::{DiscoveryConfig, FaceConfig, NeighborConfig, RoutingConfig, StaticFace};

/// How often a host name is looked up: while that fails, and once it works.
const RESOLVE_AGAIN_MS: [u64; 2] = [2000, 30_000];

#[derive(Debug)]
struct Host {
    address: Result<SocketAddr, String>,
    /// `None` while a lookup is under way.
    resolve_at: Option<Instant>,
}

#[derive(Debug, Default)]
pub struct Links {
    faces: Vec<StaticFace>,
    /// As the files had them, so that a reload leaves alone what commands have changed.
    configured: Vec<NeighborConfig>,
    neighbors: BTreeMap<Name, NeighborConfig>,
    discovery: Option<DiscoveryConfig>,
    /// For Ethernet neighbours whose port was not given.
    found_ports: BTreeMap<Name, String>,
    hosts: AHashMap<FaceUri, Host>,
    static_routes: BTreeSet<(Name, FaceId, u64)>,
    needs_review: bool,
}

impl Links {
    pub fn configure(&mut self, faces: &[StaticFace], routing: Option<&RoutingConfig>) {
        let configured = routing.map_or(&[][..], |routing| &routing.neighbors);
        let before = std::mem::replace(&mut self.configured, configured.to_vec());
        before
            .iter()
            .filter(|old| !configured.contains(old))
            .for_each(|old| _ = self.remove_neighbor(&old.name));
        configured
            .iter()
            .filter(|new| !before.contains(new))
            .for_each(|new| self.set_neighbor(new.clone()));
        (self.faces, self.discovery) =
            (faces.to_vec(), routing.and_then(|routing| routing.discovery.clone()));
        self.review();
    }

    pub fn neighbors(&self) -> &BTreeMap<Name, NeighborConfig> {
        &self.neighbors
    }

    pub fn set_neighbor(&mut self, neighbor: NeighborConfig) {
        self.neighbors.insert(neighbor.name.clone(), neighbor);
        self.review();
    }

    /// Returns whether there was one.
    pub fn remove_neighbor(&mut self, name: &Name) -> bool {
        self.review();
        self.neighbors.remove(name).is_some()
    }

    /// A neighbour has answered on `face`, so its other candidates can go.
    pub fn found(&mut self, neighbor: Name, face: FaceId, faces: &FaceTable) {
        self.found_ports.extend(
            faces
                .get(face)
                .and_then(|face| face.link.port())
                .map(|port| (neighbor, port.to_owned())),
        );
        self.review();
    }

    pub fn resolved(
        &mut self,
        uri: &FaceUri,
        addresses: Result<Vec<SocketAddr>, String>,
        now: Instant,
    ) {
        let Some(host) = self.hosts.get_mut(uri) else { return };
        host.resolve_at = Some(now.after_millis(RESOLVE_AGAIN_MS[usize::from(addresses.is_ok())]));
        match (addresses, &host.address) {
            // A name with several addresses, or a resolver that is away, must not move the face.
            (Ok(addresses), Ok(current)) if addresses.contains(current) => {}
            (Err(_), Ok(_)) => {}
            (addresses, _) => {
                host.address = addresses
                    .and_then(|all| all.first().copied().ok_or("it has no usable address".into()));
                self.needs_review = true;
            }
        }
    }

    pub fn review(&mut self) {
        self.needs_review = true;
    }

    pub fn needs_review(&self) -> bool {
        self.needs_review
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.hosts.values().filter_map(|host| host.resolve_at).min()
    }

    pub fn advance(
        &mut self,
        manager: &mut Manager,
        nlsr: Option<&mut Nlsr>,
        now: Now,
        out: &mut Output,
        effects: &mut Vec<Effect>,
    ) {
        if std::mem::take(&mut self.needs_review) {
            self.track_hosts(now.instant);
            self.reconcile(manager, nlsr, now, out);
        }
        for (uri, host) in &mut self.hosts {
            effects.extend(
                host.resolve_at
                    .take_if(|due| *due <= now.instant)
                    .map(|_| Effect::Resolve(uri.clone())),
            );
        }
    }

    fn track_hosts(&mut self, now: Instant) {
        let all = self
            .faces
            .iter()
            .map(|wanted| &wanted.face)
            .chain(self.neighbors.values().map(|neighbor| &neighbor.face));
        let mut known = std::mem::take(&mut self.hosts);
        for uri in all.map(|face| &face.remote).filter(|uri| matches!(uri, FaceUri::Host { .. })) {
            let new = || Host {
                address: Err("its address is being looked up".into()),
                resolve_at: Some(now),
            };
            self.hosts.entry(uri.clone()).or_insert_with(|| known.remove(uri).unwrap_or_else(new));
        }
    }

    /// The links that may lead to a face's other end: one, unless its port is still to be found.
    fn candidates(
        &self,
        wanted: &FaceConfig,
        found_port: Option<&String>,
        faces: &FaceTable,
    ) -> Result<Vec<Link>, String> {
        let remote = match (&wanted.remote, self.hosts.get(&wanted.remote)) {
            (FaceUri::Host { transport, host, .. }, Some(known)) => {
                transport.to(known.address.clone().map_err(|why| format!("{host}: {why}"))?)
            }
            (other, _) => other.clone(),
        };
        let running = faces
            .interfaces()
            .iter()
            .filter(|port| port.is_running && port.address.is_some())
            .map(|port| &port.name);
        let ports: Vec<_> = match (
            &wanted.port,
            found_port.filter(|found| running.clone().any(|port| port == *found)),
        ) {
            (Some(port), _) | (None, Some(port)) => vec![Some(port)],
            (None, None) if wanted.is_group() || matches!(remote, FaceUri::Ethernet(_)) => {
                running.map(Some).collect()
            }
            (None, None) => vec![None],
        };
        let link = |port: Option<&String>| {
            faces.link_for(&remote, port.cloned().map(FaceUri::Device).as_ref())
        };
        if ports.is_empty() {
            Err("no Ethernet port is running".into())
        } else {
            ports.into_iter().map(link).collect()
        }
    }

    fn reconcile(
        &mut self,
        manager: &mut Manager,
        nlsr: Option<&mut Nlsr>,
        now: Now,
        out: &mut Output,
    ) {
        self.found_ports.retain(|name, _| {
            self.neighbors
                .get(name)
                .is_some_and(|neighbor| matches!(neighbor.face.remote, FaceUri::Ethernet(_)))
        });
        let faces = &manager.faces;
        let of_faces: Vec<_> =
            self.faces.iter().map(|wanted| self.candidates(&wanted.face, None, faces)).collect();
        let of_neighbors: Vec<_> = self
            .neighbors
            .values()
            .map(|n| self.candidates(&n.face, self.found_ports.get(&n.name), faces))
            .collect();

        let mut declared: BTreeMap<_, Declaration> =
            self.discovery_links(faces).map(|link| (link, Declaration::default())).collect();
        let wanted = self
            .faces
            .iter()
            .map(|wanted| (&wanted.face, false))
            .chain(self.neighbors.values().map(|n| (&n.face, true)));
        for ((face, is_neighbor), links) in wanted.zip(of_faces.iter().chain(&of_neighbors)) {
            for link in links.iter().flatten() {
                let declaration = declared.entry(link.clone()).or_default();
                declaration.mtu = face.mtu.or(declaration.mtu);
                declaration.reliability |= face.reliability;
                declaration.is_neighbor |= is_neighbor;
            }
        }
        manager.faces.declare(declared, now.instant, out);
        self.install_static_routes(&of_faces, manager);
        if let Some(nlsr) = nlsr {
            self.tell_routing(of_neighbors, &manager.faces, nlsr, now);
        }
    }

    /// The groups in which neighbours are looked for.
    pub fn discovery_links<'a>(&'a self, faces: &'a FaceTable) -> impl Iterator<Item = Link> + 'a {
        self.discovery.iter().flat_map(|DiscoveryConfig { ports, group, .. }| {
            let chosen = faces
                .interfaces()
                .iter()
                .filter(|port| port.address.is_some() && ports.passes_interface(port));
            chosen.map(|port| Link::Ethernet { port: port.name.clone(), remote: *group })
        })
    }

    fn install_static_routes(
        &mut self,
        links: &[Result<Vec<Link>, String>],
        manager: &mut Manager,
    ) {
        let mut wanted = BTreeSet::new();
        for (StaticFace { routes, .. }, links) in self.faces.iter().zip(links) {
            for face in links.iter().flatten().filter_map(|link| manager.faces.find(link)) {
                wanted.extend(
                    routes.iter().map(|(prefix, cost)| (prefix.clone(), face.spec.id, *cost)),
                );
            }
        }
        self.static_routes
            .difference(&wanted)
            .for_each(|(prefix, face, _)| manager.rib.remove(prefix, *face, origin::STATIC));
        wanted.difference(&self.static_routes).for_each(|(prefix, face, cost)| {
            manager.rib.add(prefix, Route::new(*face, origin::STATIC, *cost))
        });
        self.static_routes = wanted;
    }

    fn tell_routing(
        &self,
        links: Vec<Result<Vec<Link>, String>>,
        faces: &FaceTable,
        nlsr: &mut Nlsr,
        now: Now,
    ) {
        let gone = nlsr
            .neighbors()
            .map(|known| &known.settings.name)
            .filter(|name| !self.neighbors.contains_key(*name));
        gone.cloned().collect::<Vec<_>>().iter().for_each(|name| nlsr.remove_neighbor(name, now));
        for (NeighborConfig { name, face, cost }, links) in self.neighbors.values().zip(links) {
            let uri = links
                .iter()
                .flatten()
                .next()
                .map_or_else(|| face.remote.to_string(), Link::remote_uri);
            nlsr.set_neighbor(NeighborSettings { name: name.clone(), uri, cost: *cost }, now);
            nlsr.set_links(name, links.and_then(|links| usable(&links, faces)), now);
        }
    }
}

/// The faces of `links` that are up, or why there are none.
fn usable(links: &[Link], faces: &FaceTable) -> Result<Vec<FaceId>, String> {
    let mut existing = links.iter().filter_map(|link| faces.find(link));
    let up: Vec<_> =
        existing.clone().filter(|face| face.spec.is_up).map(|face| face.spec.id).collect();
    match up.is_empty() {
        true => Err(existing
            .find_map(|face| face.trouble.clone())
            .unwrap_or("its face was destroyed".into())),
        false => Ok(up),
    }
}
