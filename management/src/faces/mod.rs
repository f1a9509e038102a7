//! The face table: the one place where faces are made, changed and ended.

mod declared;
mod face;
mod lifecycle;
mod settings;

use std::collections::{BTreeMap, BTreeSet};
use std::net::{IpAddr, SocketAddr};

use ahash::AHashMap;
pub use declared::Declaration;
use face::Socket;
pub use face::{Changes, Face, Link, Persistency};
use ndn_forwarder::Update;
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec, FaceUri, Interface, LinkType, MIN_MTU};
use ndn_packet::{FaceId, Instant, MAX_PACKET_SIZE};
pub use settings::*;

use crate::Output;

/// Of all kinds together.
const MAX_FACES: usize = 60_000;
const MAX_APPLICATIONS: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FaceEvent {
    Created = 1,
    Destroyed = 2,
    Up = 3,
    Down = 4,
}

#[derive(Debug)]
pub struct FaceTable {
    settings: FaceSettings,
    workers: usize,
    faces: FaceMap<Face>,
    count: usize,
    next_id: FaceId,
    by_link: BTreeMap<Link, FaceId>,
    interfaces: Vec<Interface>,
    /// What the configuration asks for by name, and what is in force of that and of its rules.
    asked: BTreeMap<Link, Declaration>,
    declared: BTreeMap<Link, Declaration>,
    redeclare_at: Option<Instant>,
    deadlines: BTreeSet<(Instant, FaceId)>,
    /// Faces that peers caused, by address. Ethernet and Unix peers have none.
    on_demand: AHashMap<Option<IpAddr>, usize>,
    on_demand_total: usize,
    applications: usize,
    /// For the owner to take. A face that was destroyed comes with its event.
    pub(crate) events: Vec<(FaceEvent, FaceId, Option<Face>)>,
}

impl FaceTable {
    pub(crate) fn new(workers: usize, out: &mut Output) -> Self {
        let mut table = Self {
            settings: FaceSettings::default(),
            workers,
            faces: FaceMap::default(),
            count: 0,
            next_id: FaceId::INTERNAL,
            by_link: BTreeMap::new(),
            interfaces: Vec::new(),
            asked: BTreeMap::new(),
            declared: BTreeMap::new(),
            redeclare_at: None,
            deadlines: BTreeSet::new(),
            on_demand: AHashMap::new(),
            on_demand_total: 0,
            applications: 0,
            events: Vec::new(),
        };
        table.insert(Link::Internal, Persistency::Permanent, |_| {}, Instant::ORIGIN, out);
        table.next_id = FaceId::FIRST_ORDINARY;
        table
    }

    pub fn settings(&self) -> &FaceSettings {
        &self.settings
    }

    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    pub fn get(&self, id: FaceId) -> Option<&Face> {
        self.faces.get(id)
    }

    pub fn find(&self, link: &Link) -> Option<&Face> {
        self.faces.get(*self.by_link.get(link)?)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Face> {
        self.faces.values()
    }

    /// The link that two URIs name, or why there can be none.
    pub fn link_for(&self, remote: &FaceUri, local: Option<&FaceUri>) -> Result<Link, String> {
        let (udp, tcp) = (self.settings.udp.as_ref(), self.settings.tcp.as_ref());
        let is_off =
            |what: &str| Err(format!("{what} is switched off in face_system, or is not available"));
        match (remote, local) {
            (FaceUri::Udp(to), _) if !udp.is_some_and(|udp| udp.listening.serves(to.ip())) => {
                is_off("that version of UDP")
            }
            (FaceUri::Tcp(to), _) if !tcp.is_some_and(|tcp| tcp.listening.serves(to.ip())) => {
                is_off("that version of TCP")
            }
            (FaceUri::Ethernet(_), _) if self.settings.ethernet.is_none() => is_off("Ethernet"),
            (FaceUri::Udp(to), Some(FaceUri::Device(port))) => {
                Ok(Link::Bound { port: port.clone(), remote: *to })
            }
            (FaceUri::Ethernet(to), Some(FaceUri::Device(port))) => {
                Ok(Link::Ethernet { port: port.clone(), remote: *to })
            }
            (FaceUri::Udp(to), None) if !to.ip().is_multicast() => Ok(Link::Udp(*to)),
            (FaceUri::Tcp(to), None) if !to.ip().is_multicast() => Ok(Link::Tcp(*to)),
            (FaceUri::Udp(_) | FaceUri::Ethernet(_), None) => {
                Err("it needs a local URI, dev://PORT".into())
            }
            _ => Err("no face can have these URIs".into()),
        }
    }

    /// The changes, of those asked for, that a face on `link` cannot take.
    pub(crate) fn objections(&self, link: &Link, is_local: bool, changes: &Changes) -> Changes {
        let is_stream = matches!(link, Link::Internal | Link::Accepted(_) | Link::Tcp(_));
        let fixed = match link {
            Link::Accepted(_) => Some(Persistency::OnDemand),
            _ if *link == Link::Internal || link.is_group() || self.declared.contains_key(link) => {
                Some(Persistency::Permanent)
            }
            _ => None,
        };
        let is_refused = |&asked: &Persistency| {
            fixed.map_or(asked == Persistency::OnDemand && is_stream, |fixed| asked != fixed)
        };
        Changes {
            persistency: changes.persistency.filter(is_refused),
            mtu: changes.mtu.filter(|&mtu| is_stream || mtu < MIN_MTU),
            local_fields: changes
                .local_fields
                .filter(|&on| if *link == Link::Internal { !on } else { on && !is_local }),
            reliability: changes
                .reliability
                .filter(|&on| on && (link.is_group() || *link == Link::Internal)),
            ..Changes::default()
        }
    }

    pub fn is_local_tcp(&self, addresses: &[SocketAddr]) -> bool {
        self.settings
            .tcp
            .as_ref()
            .is_some_and(|tcp| addresses.iter().all(|end| tcp.local.passes_address(end.ip())))
    }

    /// Makes a face that does not exist yet. `None` if there are too many.
    pub(crate) fn create(
        &mut self,
        link: Link,
        changes: &Changes,
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        let persistency = changes.persistency.unwrap_or(Persistency::Persistent);
        let prepare = |face: &mut Face| {
            (face.spec.options, face.mtu_limit) =
                (changes.applied_to(face.spec.options), changes.mtu)
        };
        self.insert(link, persistency, prepare, now, out)
    }

    pub(crate) fn change(&mut self, id: FaceId, changes: &Changes, now: Instant, out: &mut Output) {
        self.count_on_demand(id, -1);
        if let Some(face) = self.faces.get_mut(id) {
            face.persistency = changes.persistency.unwrap_or(face.persistency);
            face.mtu_limit = changes.mtu.or(face.mtu_limit);
            face.spec.options = changes.applied_to(face.spec.options);
        }
        self.count_on_demand(id, 1);
        self.refresh(id, true, now, out);
    }

    /// Gives a face to an unknown peer that has sent something, if it may have one.
    pub fn admit(&mut self, peer: Endpoint, now: Instant, out: &mut Output) -> Option<FaceId> {
        let link = match peer {
            Endpoint::Udp(remote)
                if self.settings.udp.as_ref()?.listening.accepts && remote.port() != 0 =>
            {
                Link::Udp(remote)
            }
            Endpoint::Ethernet { port, remote } if !remote.is_multicast() => {
                let interface = self.interfaces.iter().find(|interface| interface.index == port)?;
                self.settings
                    .ethernet
                    .as_ref()
                    .filter(|e| e.accepts && e.ports.passes_interface(interface))?;
                Link::Ethernet { port: interface.name.clone(), remote }
            }
            _ => return None,
        };
        self.by_link.get(&link).copied().or_else(|| self.insert_on_demand(link, |_| {}, now, out))
    }

    /// Gives a face to a connection that has come. `peer` is `None` on the Unix socket.
    pub fn accept(
        &mut self,
        peer: Option<SocketAddr>,
        uris: (String, String),
        is_local: bool,
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        let prepare = |face: &mut Face| {
            ((face.remote_uri, face.local_uri), face.spec.is_local) = (uris, is_local)
        };
        self.insert_on_demand(Link::Accepted(peer), prepare, now, out)
    }

    fn insert_on_demand(
        &mut self,
        link: Link,
        prepare: impl FnOnce(&mut Face),
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        let most = self.settings.max_on_demand;
        let has_room = match link {
            Link::Accepted(None) => self.applications < MAX_APPLICATIONS,
            _ => {
                self.on_demand_total < most
                    && self
                        .on_demand
                        .get(&link.remote_ip())
                        .is_none_or(|&count| count < most.div_ceil(4))
            }
        };
        if !has_room {
            tracing::warn!("a new peer gets no face: there are too many on-demand faces");
            return None;
        }
        self.insert(link, Persistency::OnDemand, prepare, now, out)
    }

    fn count_on_demand(&mut self, id: FaceId, change: isize) {
        let Some(face) =
            self.faces.get(id).filter(|face| face.persistency == Persistency::OnDemand)
        else {
            return;
        };
        if face.link == Link::Accepted(None) {
            self.applications = self.applications.wrapping_add_signed(change);
            return;
        }
        self.on_demand_total = self.on_demand_total.wrapping_add_signed(change);
        let count = self.on_demand.entry(face.link.remote_ip()).or_default();
        *count = count.wrapping_add_signed(change);
        if *count == 0 {
            self.on_demand.remove(&face.link.remote_ip());
        }
    }

    fn insert(
        &mut self,
        link: Link,
        persistency: Persistency,
        prepare: impl FnOnce(&mut Face),
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        if self.count >= MAX_FACES {
            return None;
        }
        let successor = |id: &FaceId| {
            Some(
                id.0.checked_add(1)
                    .filter(|&n| n < u32::MAX)
                    .map_or(FaceId::FIRST_ORDINARY, FaceId),
            )
        };
        let id = std::iter::successors(Some(self.next_id), successor)
            .find(|&id| self.faces.has_room_for(id))?;
        (self.next_id, self.count) = (successor(&id)?, self.count + 1);

        let endpoint = if link == Link::Internal { Endpoint::Internal } else { Endpoint::Stream };
        let mut spec = FaceSpec::new(id, endpoint, MAX_PACKET_SIZE, self.workers);
        spec.is_local = link == Link::Internal
            || matches!(link, Link::Tcp(remote) if self.is_local_tcp(&[remote]));
        spec.link_type =
            if link.is_group() { LinkType::MultiAccess } else { LinkType::PointToPoint };
        spec.options.congestion_marking = self.settings.congestion_marking
            && !matches!(link, Link::Internal | Link::Ethernet { .. });
        let mut face = Face {
            spec,
            remote_uri: link.remote_uri(),
            local_uri: self.local_uri_of(&link),
            persistency,
            trouble: None,
            mtu_limit: None,
            socket: if link.needs_socket() {
                Socket::Closed("it is not open yet".into())
            } else {
                Socket::NotNeeded
            },
            failed_opens: 0,
            deadline: None,
            bytes_at_last_check: 0,
            link,
        };
        prepare(&mut face);
        if !matches!(face.link, Link::Accepted(_)) {
            self.by_link.insert(face.link.clone(), id);
        }
        tracing::debug!("face {id} is made for {}", face.remote_uri);
        self.faces.insert(id, face);
        self.count_on_demand(id, 1);
        self.events.push((FaceEvent::Created, id, None));
        self.refresh(id, true, now, out);
        Some(id)
    }

    fn local_uri_of(&self, link: &Link) -> String {
        let udp_address = |remote: &SocketAddr| {
            self.settings
                .udp
                .as_ref()?
                .listening
                .addresses()
                .find(|own| own.is_ipv4() == remote.is_ipv4())
        };
        match link {
            Link::Udp(remote) => {
                udp_address(remote).map(|own| FaceUri::Udp(own).to_string()).unwrap_or_default()
            }
            Link::Ethernet { port, .. } | Link::Bound { port, .. } => {
                FaceUri::Device(port.clone()).to_string()
            }
            Link::Tcp(remote) => {
                if remote.is_ipv4() { "tcp4://0.0.0.0:0" } else { "tcp6://[::]:0" }.into()
            }
            Link::Internal | Link::Accepted(_) => link.remote_uri(),
        }
    }

    /// One that the configuration declares comes back a second later.
    pub(crate) fn destroy(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        self.count_on_demand(id, -1);
        self.set_deadline(id, None);
        let Some(face) = self.faces.remove(id) else { return };
        tracing::debug!("face {id} to {} has ended", face.remote_uri);
        self.count -= 1;
        self.by_link.remove(&face.link);
        if self.declared.remove(&face.link).is_some() {
            self.redeclare_at = Some(now.after_millis(1000));
        }
        out.updates.push(Update::RemoveFace(id));
        self.events.push((FaceEvent::Destroyed, id, Some(face)));
    }
}
