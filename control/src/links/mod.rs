//! Turns the neighbours and static faces that are wanted into faces that exist.
//!
//! The configuration, commands and discovery say what is wanted. Whenever that changes, or an
//! interface, a face or a host's address does, [`Links`] is marked dirty. The next
//! [`advance`](Links::advance) then works out every wanted [`Link`] afresh, declares them to the
//! face table, and tells the RIB and NLSR which faces came of it.

mod hosts;
mod packing;
mod static_routes;

use std::collections::BTreeMap;
use std::mem;
use std::net::SocketAddr;

use ndn_config::{DiscoveryConfig, FaceConfig, FullConfig, NeighborConfig, StaticFace};
use ndn_management::faces::{Declaration, FaceTable, Link};
use ndn_management::{Manager, Output};
use ndn_packet::face::{FaceUri, MacAddress};
use ndn_packet::{FaceId, Instant, Name, Now};
use ndn_routing::{NeighborLink, Nlsr};

use crate::effect::Effect;
use hosts::HostTable;
use packing::PackingChoices;
use static_routes::StaticRoutes;

/// The faces and neighbours that are wanted.
#[derive(Debug, Default)]
pub(crate) struct Links {
    static_faces: Vec<StaticFace>,
    /// The links to each neighbour in force, from the files, from commands and from discovery.
    neighbors: BTreeMap<Name, Vec<NeighborConfig>>,
    /// The neighbours as the files last gave them. A reload applies only the difference from
    /// these, so it leaves alone what commands have changed.
    configured: BTreeMap<Name, ConfiguredNeighbor>,
    discovery: Option<DiscoveryConfig>,
    flooding: bool,
    /// The interface on which each Ethernet address of a neighbour has answered.
    found_ports: BTreeMap<MacAddress, String>,
    hosts: HostTable,
    packing: PackingChoices,
    static_routes: StaticRoutes,
    /// Whether the face table may differ from what is wanted.
    is_dirty: bool,
}

#[derive(Debug, Default, PartialEq)]
struct ConfiguredNeighbor {
    links: Vec<NeighborConfig>,
    packing: Option<bool>,
}

/// The links that may lead to the other end of a wanted face, or the reason why there are none.
/// There are several only while the interface of an Ethernet or multicast neighbour is unknown.
struct Candidates(Result<Vec<Link>, String>);

impl Candidates {
    fn links(&self) -> &[Link] {
        self.0.as_deref().unwrap_or_default()
    }

    /// The faces of these links that are up, or the reason why none is.
    fn faces_up(&self, faces: &FaceTable) -> Result<Vec<FaceId>, String> {
        let links = self.0.as_ref().map_err(String::clone)?;
        let existing = || links.iter().filter_map(|link| faces.find(link));
        let up: Vec<_> =
            existing().filter(|face| face.spec.is_up).map(|face| face.spec.id).collect();
        if up.is_empty() {
            let reason = existing().find_map(|face| face.trouble.clone());
            return Err(reason.unwrap_or_else(|| "its face was destroyed".into()));
        }
        Ok(up)
    }
}

impl Links {
    pub(crate) fn configure(&mut self, config: &FullConfig) {
        let routing = config.core.routing.as_ref();
        let mut configured = BTreeMap::<Name, ConfiguredNeighbor>::new();
        for link in routing.iter().flat_map(|routing| &routing.neighbors) {
            let neighbor = configured.entry(link.name.clone()).or_default();
            neighbor.links.push(link.clone());
            neighbor.packing = config.links.neighbor_packing.get(&link.name).copied();
        }
        let previous = mem::take(&mut self.configured);
        for name in previous.keys().filter(|name| !configured.contains_key(*name)) {
            self.remove_neighbor(name);
        }
        for (name, new) in configured.iter().filter(|(name, new)| previous.get(*name) != Some(new))
        {
            self.packing.set_for_neighbor(name, new.packing);
            self.set_neighbor(name, new.links.clone());
        }
        self.configured = configured;
        self.static_faces.clone_from(&config.core.faces);
        self.discovery = routing.and_then(|routing| routing.discovery.clone());
        self.packing.configure(&config.links);
        self.flooding = config.links.flooding;
        self.mark_dirty();
    }

    /// Every link to a neighbour.
    pub(crate) fn neighbor_links(&self) -> impl Iterator<Item = &NeighborConfig> {
        self.neighbors.values().flatten()
    }

    /// The links to one neighbour. There are none if it is not one.
    pub(crate) fn links_to(&self, name: &Name) -> &[NeighborConfig] {
        self.neighbors.get(name).map_or(&[], Vec::as_slice)
    }

    /// Adds a neighbour, or replaces all the links of the one with this name. There must be a link.
    pub(crate) fn set_neighbor(&mut self, name: &Name, links: Vec<NeighborConfig>) {
        for link in &links {
            tracing::debug!(
                neighbor = %name,
                remote = %link.face.remote,
                port = link.face.port.as_deref(),
                cost = link.cost,
                "set a neighbor"
            );
        }
        self.neighbors.insert(name.clone(), links);
        self.mark_dirty();
    }

    /// Returns whether there was such a neighbour.
    pub(crate) fn remove_neighbor(&mut self, name: &Name) -> bool {
        self.mark_dirty();
        self.packing.set_for_neighbor(name, None);
        let was_neighbor = self.neighbors.remove(name).is_some();
        if was_neighbor {
            tracing::debug!(neighbor = %name, "removed a neighbor");
        }
        was_neighbor
    }

    /// Whether packing is switched on or off for this neighbour in particular.
    pub(crate) fn neighbor_packing(&self, name: &Name) -> Option<bool> {
        self.packing.of_neighbor(name)
    }

    /// Leaves packing on a neighbour's face to the router's setting.
    pub(crate) fn reset_neighbor_packing(&mut self, name: &Name) {
        self.packing.set_for_neighbor(name, None);
        self.mark_dirty();
    }

    /// Decides packing for a neighbour's face, whatever an earlier command has said about the face.
    pub(crate) fn command_neighbor_packing(&mut self, name: &Name, is_on: bool) {
        self.packing.command_for_neighbor(name, is_on);
        self.mark_dirty();
    }

    /// Records that a neighbour has answered on `face`, so that its other candidates are dropped.
    pub(crate) fn handle_link_found(&mut self, neighbor: &Name, face: FaceId, faces: &FaceTable) {
        if let Some(Link::Ethernet { port, remote }) = faces.get(face).map(|face| &face.link) {
            tracing::debug!(%neighbor, %face, port, "found the interface of a neighbor");
            self.found_ports.insert(*remote, port.clone());
        }
        self.mark_dirty();
    }

    pub(crate) fn handle_resolved(
        &mut self,
        uri: &FaceUri,
        addresses: Result<Vec<SocketAddr>, String>,
        now: Instant,
    ) {
        if self.hosts.handle_resolved(uri, addresses, now) {
            self.mark_dirty();
        }
    }

    /// Has the next [`advance`](Self::advance) bring the face table into line with what is wanted.
    pub(crate) fn mark_dirty(&mut self) {
        self.is_dirty = true;
    }

    pub(crate) fn is_dirty(&self) -> bool {
        self.is_dirty
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        if self.static_routes.has_changes() {
            Some(Instant::ORIGIN)
        } else {
            self.hosts.poll_timeout()
        }
    }

    pub(crate) fn advance(
        &mut self,
        manager: &mut Manager,
        mut nlsr: Option<&mut Nlsr>,
        now: Now,
        output: &mut Output,
        effects: &mut Vec<Effect>,
    ) {
        if mem::take(&mut self.is_dirty) {
            if let Some(nlsr) = &mut nlsr {
                nlsr.set_flooding(self.flooding, now);
            }
            self.reconcile(manager, nlsr, now, output);
        }
        self.static_routes.install_some(manager);
        self.hosts.start_due_lookups(now.instant, effects);
    }

    /// The multicast links on which discovery sends and accepts beacons.
    pub(crate) fn discovery_links(&self, faces: &FaceTable) -> Vec<Link> {
        let Some(discovery) = &self.discovery else { return Vec::new() };
        faces
            .interfaces()
            .iter()
            .filter(|port| port.address.is_some() && discovery.ports.passes_interface(port))
            .map(|port| Link::Ethernet { port: port.name.clone(), remote: discovery.group })
            .collect()
    }

    fn reconcile(
        &mut self,
        manager: &mut Manager,
        nlsr: Option<&mut Nlsr>,
        now: Now,
        output: &mut Output,
    ) {
        let static_remotes = self.static_faces.iter().map(|wanted| &wanted.face.remote);
        let neighbor_remotes = self.neighbors.values().flatten().map(|link| &link.face.remote);
        self.hosts.track(static_remotes.chain(neighbor_remotes), now.instant);
        self.found_ports.retain(|address, _| {
            let mut links = self.neighbors.values().flatten();
            links.any(|link| link.face.remote == FaceUri::Ethernet(*address))
        });

        let mut static_faces = Vec::new();
        for wanted in &self.static_faces {
            static_faces.push((wanted, self.candidates(&wanted.face, None, &manager.faces)));
        }
        let mut neighbors = Vec::new();
        for neighbor in self.neighbors.values().flatten() {
            let found_port = match &neighbor.face.remote {
                FaceUri::Ethernet(address) => self.found_ports.get(address).map(String::as_str),
                _ => None,
            };
            neighbors.push((neighbor, self.candidates(&neighbor.face, found_port, &manager.faces)));
        }

        let declarations = self.declarations(&static_faces, &neighbors, &manager.faces);
        manager.faces.declare(declarations, now.instant, output);

        let static_links: Vec<_> =
            static_faces.iter().map(|(wanted, candidates)| (*wanted, candidates.links())).collect();
        let neighbor_links: Vec<_> =
            neighbors.iter().map(|(wanted, candidates)| (*wanted, candidates.links())).collect();
        self.packing.apply(&static_links, &neighbor_links, &mut manager.faces);
        self.static_routes.plan(&static_links, manager);
        if let Some(nlsr) = nlsr {
            self.update_nlsr(&neighbors, &manager.faces, nlsr, now);
        }
    }

    fn candidates(
        &self,
        wanted: &FaceConfig,
        found_port: Option<&str>,
        faces: &FaceTable,
    ) -> Candidates {
        let remote = match self.hosts.resolve(&wanted.remote) {
            Ok(remote) => remote,
            Err(reason) => return Candidates(Err(reason)),
        };
        let running_ports: Vec<_> = faces
            .interfaces()
            .iter()
            .filter(|port| port.is_running && port.address.is_some())
            .map(|port| port.name.as_str())
            .collect();
        let found_port = found_port.filter(|port| running_ports.contains(port));
        let link_through =
            |port: &str| faces.link_for(&remote, Some(&FaceUri::Device(port.into())));
        let needs_port = wanted.is_multicast() || matches!(remote, FaceUri::Ethernet(_));
        Candidates(match wanted.port.as_deref().or(found_port) {
            Some(port) => link_through(port).map(|link| vec![link]),
            None if !needs_port => faces.link_for(&remote, None).map(|link| vec![link]),
            None if running_ports.is_empty() => Err("no Ethernet port is running".into()),
            None => running_ports.into_iter().map(link_through).collect(),
        })
    }

    /// The options of every wanted link. Where several faces share a link, their options merge.
    fn declarations(
        &self,
        static_faces: &[(&StaticFace, Candidates)],
        neighbors: &[(&NeighborConfig, Candidates)],
        faces: &FaceTable,
    ) -> BTreeMap<Link, Declaration> {
        let mut declarations = BTreeMap::new();
        for link in self.discovery_links(faces) {
            declarations.insert(link, Declaration::default());
        }
        for (wanted, candidates) in static_faces {
            for link in candidates.links() {
                merge_options(declarations.entry(link.clone()).or_default(), &wanted.face);
            }
        }
        for (neighbor, candidates) in neighbors {
            for link in candidates.links() {
                let declaration = declarations.entry(link.clone()).or_default();
                merge_options(declaration, &neighbor.face);
                declaration.is_neighbor = true;
            }
        }
        declarations
    }

    /// Gives NLSR the list of neighbours, and the faces on which each may be reached.
    fn update_nlsr(
        &self,
        neighbors: &[(&NeighborConfig, Candidates)],
        faces: &FaceTable,
        nlsr: &mut Nlsr,
        now: Now,
    ) {
        let removed: Vec<_> = nlsr
            .neighbors()
            .map(|known| &known.settings.name)
            .filter(|name| !self.neighbors.contains_key(*name))
            .cloned()
            .collect();
        for name in &removed {
            nlsr.remove_neighbor(name, now);
        }
        for links in neighbors.chunk_by(|(one, _), (other, _)| one.name == other.name) {
            let mut taken = Vec::new();
            let mut described = Vec::new();
            for (NeighborConfig { face, cost, .. }, candidates) in links {
                let uri = match candidates.links().first() {
                    Some(link) => faces
                        .find(link)
                        .map_or_else(|| link.remote_uri(), |face| face.remote_uri.clone()),
                    None => face.remote.to_string(),
                };
                let mut faces_up = candidates.faces_up(faces);
                // Two host names may turn out to have one address.
                if faces_up.iter().flatten().any(|face| taken.contains(face)) {
                    faces_up = Err("another link to it has the same face".into());
                }
                taken.extend(faces_up.iter().flatten().copied());
                described.push(NeighborLink::new(uri, *cost, faces_up));
            }
            nlsr.set_neighbor_links(&links[0].0.name, described, now);
        }
    }
}

fn merge_options(declaration: &mut Declaration, face: &FaceConfig) {
    declaration.mtu = face.mtu.or(declaration.mtu);
    declaration.reliability |= face.reliability;
}
