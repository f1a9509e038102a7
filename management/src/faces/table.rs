//! The table itself: looking faces up, and adding, changing and removing them.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use ndn_forwarder::Update;
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec, FaceUri, Flow, Interface, LinkType, Packing};
use ndn_packet::time::DeadlineQueue;
use ndn_packet::{FaceId, Instant, MAX_PACKET_SIZE};

use super::face::{Face, FaceChanges, FaceEventKind, Persistency};
use super::ip_routes::IpRoutes;
use super::on_demand::OnDemandQuota;
use super::packing::PackingPolicy;
use super::route_review::RouteReview;
use super::settings::{Declaration, FaceSettings};
use crate::link::Link;
use crate::output::Output;

/// The most faces of all kinds together.
const MAX_FACES: usize = 60_000;
/// How soon a face that the configuration declares is created again after it is destroyed.
const REDECLARE_DELAY: Duration = Duration::from_secs(1);

/// A change in the table, which the manager has yet to act on and publish.
#[derive(Debug)]
pub(crate) struct FaceNotification {
    pub(crate) kind: FaceEventKind,
    pub(crate) id: FaceId,
    /// The face, if this is the event that it was destroyed.
    pub(crate) destroyed: Option<Face>,
}

/// All faces of the router, at most 60,000.
///
/// After a call that takes an [`Output`], call [`Manager::advance`](crate::Manager::advance),
/// which removes the routes of destroyed faces and publishes the face events.
#[derive(Debug)]
pub struct FaceTable {
    pub(super) settings: FaceSettings,
    /// Each face has one set of counters for each worker.
    workers: usize,
    pub(super) faces: FaceMap<Face>,
    count: usize,
    /// Where the search for an unused ID starts.
    next_id: FaceId,
    /// Every face but the accepted connections.
    pub(super) by_link: BTreeMap<Link, FaceId>,
    pub(super) interfaces: Vec<Interface>,
    pub(super) ip_routes: Option<Arc<dyn IpRoutes>>,
    pub(super) route_review: RouteReview,
    /// The bridge or bond of each interface that is a member of one, all by index.
    controllers: BTreeMap<u32, u32>,
    /// The faces that the configuration lists one by one.
    pub(super) listed: BTreeMap<Link, Declaration>,
    /// The declarations in force: the listed ones, and those that rules give the interfaces.
    pub(super) declared: BTreeMap<Link, Declaration>,
    /// The faces that a rule gave to an interface which has since left or lost its address, and when
    /// each is to end if that does not return.
    pub(super) lingering: DeadlineQueue<Link>,
    /// When to create the declared faces that have been destroyed.
    pub(super) redeclare_at: Option<Instant>,
    /// The faces that wait for an idle check, or to open their socket again.
    pub(super) deadlines: DeadlineQueue<FaceId>,
    on_demand: OnDemandQuota,
    packing: PackingPolicy,
    pub(super) notifications: Vec<FaceNotification>,
    /// Whether a face has changed its persistency, for which there is no notification.
    has_persistency_changed: bool,
}

impl FaceTable {
    /// A table that has only the internal face.
    pub(crate) fn new(workers: usize, out: &mut Output) -> Self {
        let mut table = Self {
            settings: FaceSettings::default(),
            workers,
            faces: FaceMap::default(),
            count: 0,
            next_id: FaceId::INTERNAL,
            by_link: BTreeMap::new(),
            interfaces: Vec::new(),
            ip_routes: None,
            route_review: RouteReview::default(),
            controllers: BTreeMap::new(),
            listed: BTreeMap::new(),
            declared: BTreeMap::new(),
            lingering: DeadlineQueue::default(),
            redeclare_at: None,
            deadlines: DeadlineQueue::default(),
            on_demand: OnDemandQuota::default(),
            packing: PackingPolicy::default(),
            notifications: Vec::new(),
            has_persistency_changed: false,
        };
        table.insert(Link::Internal, Persistency::Permanent, |_| {}, Instant::ORIGIN, out);
        table.next_id = FaceId::FIRST_ORDINARY;
        table
    }

    /// The settings from the last [`Manager::configure`](crate::Manager::configure).
    pub fn settings(&self) -> &FaceSettings {
        &self.settings
    }

    /// The host's network interfaces, as last given to [`set_interfaces`](Self::set_interfaces).
    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    /// The face with this ID, unless it has been destroyed or never existed.
    pub fn get(&self, id: FaceId) -> Option<&Face> {
        self.faces.get(id)
    }

    /// The face on `link`. An accepted connection is never found, as its link may not be unique.
    pub fn find(&self, link: &Link) -> Option<&Face> {
        self.faces.get(*self.by_link.get(link)?)
    }

    /// Every face, including the internal one and those that are down.
    pub fn iter(&self) -> impl Iterator<Item = &Face> {
        self.faces.values()
    }

    /// The events since the last call, in order.
    pub(crate) fn take_notifications(&mut self) -> Vec<FaceNotification> {
        std::mem::take(&mut self.notifications)
    }

    pub(crate) fn take_persistency_changed(&mut self) -> bool {
        std::mem::take(&mut self.has_persistency_changed)
    }

    /// Returns the face of a UDP or Ethernet peer that has sent a packet, and creates an on-demand
    /// one if it has none.
    ///
    /// Returns `None` if the channel does not accept such a peer, or a limit on faces is reached.
    pub fn admit(&mut self, peer: Endpoint, now: Instant, out: &mut Output) -> Option<FaceId> {
        let Some(link) = self.link_for_peer(peer) else {
            tracing::debug!(?peer, reason = "no channel accepts it", "refused a peer");
            return None;
        };
        if let Some(&id) = self.by_link.get(&link) {
            return Some(id);
        }
        self.insert_on_demand(link, |_| {}, now, out)
    }

    /// Creates an on-demand face for an incoming connection. `peer` is `None` on the Unix socket,
    /// `uris` are the remote and the local FaceUri, and `is_local` gives the face local scope.
    ///
    /// Returns `None` if a limit on faces is reached. The caller must then close the connection.
    pub fn accept(
        &mut self,
        peer: Option<SocketAddr>,
        uris: (String, String),
        is_local: bool,
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        self.insert_on_demand(Link::Accepted(peer), as_accepted(uris, is_local), now, out)
    }

    /// As [`accept`](Self::accept), for a connection over TCP. Its face is judged by the route of
    /// `flow`, and counts against the quotas of `client`, which is another address behind a proxy.
    pub fn accept_tcp(
        &mut self,
        flow: Flow,
        client: IpAddr,
        uris: (String, String),
        is_local: bool,
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        let mut peer = flow.remote;
        peer.set_ip(client);
        let prepare = |face: &mut Face| {
            as_accepted(uris, is_local)(face);
            face.connection = Some(flow);
        };
        self.insert_on_demand(Link::Accepted(Some(peer)), prepare, now, out)
    }

    /// Creates a face on a link that has none. Returns `None` if the table is full.
    pub(crate) fn create(
        &mut self,
        link: Link,
        changes: &FaceChanges,
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        self.insert(link, Persistency::Persistent, |face| changes.apply_to(face), now, out)
    }

    /// Changes a face's properties, which the caller has checked with [`Self::invalid_changes`].
    pub(crate) fn update(
        &mut self,
        id: FaceId,
        changes: &FaceChanges,
        now: Instant,
        out: &mut Output,
    ) {
        let Some(face) = self.faces.get_mut(id) else { return };
        self.has_persistency_changed |=
            changes.persistency.is_some_and(|new| new != face.persistency);
        self.on_demand.remove(face);
        changes.apply_to(face);
        self.on_demand.add(face);
        self.on_demand.keep(face);
        self.packing.apply_to(face);
        self.publish(id, now, out);
    }

    /// Removes a face, if it exists. One that the configuration declares is soon created again,
    /// with a new ID.
    pub(crate) fn destroy(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        self.set_deadline(id, None);
        let Some(face) = self.faces.remove(id) else { return };
        let reason = face.trouble.as_deref();
        tracing::debug!(face = %id, remote = %face.remote_uri, reason, "destroyed a face");
        self.count -= 1;
        self.on_demand.remove(&face);
        self.by_link.remove(&face.link);
        self.packing.new_faces.remove(&id);
        if self.declared.remove(&face.link).is_some() {
            self.redeclare_at = Some(now + REDECLARE_DELAY);
        }
        out.updates.push(Update::RemoveFace(id));
        let kind = FaceEventKind::Destroyed;
        self.notifications.push(FaceNotification { kind, id, destroyed: Some(face) });
    }

    /// Sets whether faces pack by default, and the links for which the configuration decides
    /// otherwise. A command's choice for a face stays, unless the choice for its link changes.
    pub fn declare_packing(&mut self, is_on_by_default: bool, declared: BTreeMap<Link, bool>) {
        let policy = &mut self.packing;
        if policy.is_on_by_default == is_on_by_default && policy.declared == declared {
            return;
        }
        policy.is_on_by_default = is_on_by_default;
        let before = std::mem::replace(&mut policy.declared, declared);
        for (link, &id) in &self.by_link {
            let Some(face) = self.faces.get_mut(id) else { continue };
            if before.get(link) != policy.declared.get(link) {
                face.packing_choice = None;
            }
            policy.apply_to(face);
        }
    }

    /// Switches packing on or off for one face, or with `None` leaves that to the configuration.
    pub fn choose_packing(&mut self, id: FaceId, choice: Option<bool>) {
        if let Some(face) = self.faces.get_mut(id) {
            face.packing_choice = choice;
            self.packing.apply_to(face);
        }
    }

    /// The packing state of each face that was created since the last call and still exists. The
    /// driver gives it to the workers once it has published the face.
    pub fn take_new_packing(&mut self) -> Vec<(FaceId, Arc<Packing>)> {
        let new_faces = std::mem::take(&mut self.packing.new_faces);
        let with_state = |id| Some((id, self.faces.get(id)?.packing.clone()?));
        new_faces.into_iter().filter_map(with_state).collect()
    }

    /// Has an on-demand face stay when the table is full and a new peer needs its place.
    pub(crate) fn keep(&mut self, id: FaceId) {
        if let Some(face) = self.faces.get(id) {
            self.on_demand.keep(face);
        }
    }

    fn insert_on_demand(
        &mut self,
        link: Link,
        prepare: impl FnOnce(&mut Face),
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        if let Some(displaced) = self.on_demand.to_displace(&link, self.settings.max_on_demand) {
            let reason = "there are too many on-demand faces, and its address has the most";
            tracing::warn!("face {displaced} makes way for a new peer: {reason}");
            self.closed(displaced, reason.into(), now, out);
        }
        if !self.on_demand.has_room_for(&link, self.settings.max_on_demand) {
            return None;
        }
        self.insert(link, Persistency::OnDemand, prepare, now, out)
    }

    /// Adds a face, unless the table is full. `prepare` can change its defaults before the workers
    /// learn of it.
    pub(super) fn insert(
        &mut self,
        link: Link,
        persistency: Persistency,
        prepare: impl FnOnce(&mut Face),
        now: Instant,
        out: &mut Output,
    ) -> Option<FaceId> {
        if self.count >= MAX_FACES {
            tracing::debug!(?link, reason = "the face table is full", "refused a face");
            return None;
        }
        let id = self.allocate_id();
        let spec = self.default_spec(id, &link);
        let local_uri = self.default_local_uri(&link);
        let mut face = Face::new(spec, link, local_uri, persistency);
        prepare(&mut face);
        face.remote_uri = self.with_named_zone(face.remote_uri, &face.link);
        face.local_uri = self.with_named_zone(face.local_uri, &face.link);
        self.take_over_from_controller(&face.link, now, out);
        if face.packing.is_some() {
            self.packing.apply_to(&face);
            self.packing.new_faces.insert(id);
        }
        if !matches!(face.link, Link::Accepted(_)) {
            self.by_link.insert(face.link.clone(), id);
        }
        tracing::debug!(
            face = %id,
            remote = %face.remote_uri,
            persistency = face.persistency.label(),
            "created a face"
        );
        self.count += 1;
        self.on_demand.add(&face);
        self.faces.insert(id, face);
        let kind = FaceEventKind::Created;
        self.notifications.push(FaceNotification { kind, id, destroyed: None });
        self.publish(id, now, out);
        Some(id)
    }

    /// Says which interfaces are members of a bridge or a bond: the index of each member, with that of
    /// its controller. The workers must be told the same.
    pub fn set_controllers(&mut self, controllers: BTreeMap<u32, u32>) {
        self.controllers = controllers;
    }

    /// The kernel delivers a member's frames on its bridge, where their sender may have been given an
    /// on-demand face. That face would go on getting them.
    fn take_over_from_controller(&mut self, link: &Link, now: Instant, out: &mut Output) {
        if let Link::Ethernet { remote, .. } = *link
            && let Some(member) = self.interface_of(link)
            && let Some(&controller) = self.controllers.get(&member.index)
            && let Some(controller) = self.interface_numbered(controller)
            && let Some(face) = self.find(&Link::Ethernet { port: controller.name.clone(), remote })
            && face.persistency == Persistency::OnDemand
        {
            self.destroy(face.spec.id, now, out);
        }
    }

    /// The next ID that the map has room for. It has more slots than [`MAX_FACES`], so there is one.
    fn allocate_id(&mut self) -> FaceId {
        let mut id = self.next_id;
        while !self.faces.has_room_for(id) {
            id = successor(id);
        }
        self.next_id = successor(id);
        id
    }

    /// The spec of a new face. [`Self::publish`] fills in its real endpoint, MTU and state.
    fn default_spec(&self, id: FaceId, link: &Link) -> FaceSpec {
        let is_internal = *link == Link::Internal;
        let endpoint = if is_internal { Endpoint::Internal } else { Endpoint::Stream };
        let mut spec = FaceSpec::new(id, endpoint, MAX_PACKET_SIZE, self.workers);
        spec.is_local = self.starts_local(link);
        spec.link_type =
            if link.is_multicast() { LinkType::MultiAccess } else { LinkType::PointToPoint };
        spec.options.congestion_marking = self.settings.congestion_marking && !is_internal;
        spec
    }

    /// The local FaceUri of a new face, as far as it is known before its route is looked up or a
    /// socket is opened.
    fn default_local_uri(&self, link: &Link) -> String {
        match link {
            Link::Udp(remote) => {
                let channel = self.udp_channel_for(*remote);
                channel.map(|local| FaceUri::Udp(local).to_string()).unwrap_or_default()
            }
            Link::Ethernet { port, .. } | Link::Bound { port, .. } => {
                FaceUri::Device(port.clone()).to_string()
            }
            Link::Tcp(SocketAddr::V4(_)) => "tcp4://0.0.0.0:0".into(),
            Link::Tcp(SocketAddr::V6(_)) => "tcp6://[::]:0".into(),
            Link::Internal | Link::Accepted(_) => link.remote_uri(),
        }
    }
}

/// Gives the face of an incoming connection its remote and local FaceUri, and its scope.
fn as_accepted(uris: (String, String), is_local: bool) -> impl FnOnce(&mut Face) {
    move |face| {
        (face.remote_uri, face.local_uri) = uris;
        face.spec.is_local = is_local;
    }
}

/// The ID after `id`. IDs wrap around before `u32::MAX`, which [`FaceId::from_wire`] uses for a
/// face that cannot exist.
fn successor(id: FaceId) -> FaceId {
    match id.0.checked_add(1) {
        Some(u32::MAX) | None => FaceId::FIRST_ORDINARY,
        Some(next) => FaceId(next),
    }
}
