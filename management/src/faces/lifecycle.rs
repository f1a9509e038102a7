//! How faces go up and down with their network interfaces and sockets, and how idle ones end.

use std::net::SocketAddr;
use std::time::Duration;

use ndn_forwarder::Update;
use ndn_packet::face::{Endpoint, FaceSpec, FaceUri, Flow, Interface, IpProtocol, MacAddress};
use ndn_packet::time::{backoff, earliest};
use ndn_packet::{FaceId, Instant, MAX_PACKET_SIZE};

use super::face::{Face, FaceEventKind, Persistency, SocketState};
use super::reachability::Reachability;
use super::table::{FaceNotification, FaceTable};
use crate::link::Link;
use crate::output::{Action, Output};

/// A permanent face waits this long before it opens its socket again, and twice as long after each
/// further failure.
const INITIAL_REOPEN_WAIT: Duration = Duration::from_millis(250);
const MAX_REOPEN_WAIT: Duration = Duration::from_secs(30);
/// The count of failures stops here, so that a few successes bring the wait down again.
const MAX_FAILED_OPENS: u32 = 16;

/// Why the state of a face is worked out again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trigger {
    /// The face itself has been created or changed, so the workers must be told in any case.
    FaceChanged,
    /// Its timer has fired, or the interfaces or the settings may have changed.
    Recheck,
}

/// The part of a face's spec that follows from its link, its interface and the settings.
struct Transport {
    endpoint: Endpoint,
    source: MacAddress,
    mtu: usize,
}

impl FaceTable {
    /// Reports that an [`Action::Open`] has succeeded. `local` is the socket's address, if it has
    /// one. The face goes up, unless its interface is down.
    pub fn opened(
        &mut self,
        id: FaceId,
        local: Option<SocketAddr>,
        now: Instant,
        out: &mut Output,
    ) {
        let Some(face) = self.faces.get(id) else { return };
        let interface_index = self.interface_of(&face.link).map(|interface| interface.index);
        let is_local = match (&face.link, local) {
            (Link::Tcp(remote), Some(local)) => self.is_local_tcp(&[*remote, local]),
            _ => false,
        };
        let source = interface_index.and(local).map(|local| local.ip());
        let local_uri = local.map(|local| match face.link {
            Link::Tcp(_) => FaceUri::Tcp(local),
            _ => FaceUri::Udp(local),
        });
        let local_uri = local_uri.map(|uri| self.with_named_zone(uri.to_string(), &face.link));
        let Some(face) = self.faces.get_mut(id) else { return };
        face.socket = SocketState::Open { interface_index, source };
        if let (Link::Tcp(remote), Some(local)) = (&face.link, local) {
            face.connection = Some(Flow::to(IpProtocol::Tcp, *remote).with_local(local));
        }
        face.spec.is_local = is_local;
        face.spec.options.local_fields &= is_local;
        if let Some(local_uri) = local_uri {
            face.local_uri = local_uri;
        }
        // The count is not reset, so that a peer that accepts and closes at once is not reconnected
        // to at full speed.
        face.failed_opens /= 2;
        self.publish(id, now, out);
    }

    /// Reports that a face's socket could not be opened, or has closed, and why.
    ///
    /// A permanent face goes down, and asks for a new socket after a wait that grows from 250 ms to
    /// 30 s. Any other face is destroyed.
    pub fn closed(&mut self, id: FaceId, reason: String, now: Instant, out: &mut Output) {
        let Some(face) = self.faces.get_mut(id) else { return };
        if face.persistency != Persistency::Permanent {
            face.trouble = Some(reason);
            // The forwarder repairs the Interests of a link that has failed, but not of one that is closed
            // on purpose, so it is told which this is.
            if !face.spec.is_local {
                out.updates.push(Update::Face(FaceSpec { is_up: false, ..face.spec.clone() }));
            }
            self.destroy(id, now, out);
            return;
        }
        let wait = backoff(INITIAL_REOPEN_WAIT, face.failed_opens, MAX_REOPEN_WAIT);
        face.socket = SocketState::Closed { reason };
        face.connection = None;
        face.failed_opens = (face.failed_opens + 1).min(MAX_FAILED_OPENS);
        self.set_deadline(id, Some(now + wait));
        self.publish(id, now, out);
    }

    /// Reports that the host of a face's UDP peer has refused a datagram. As in NFD, that ends the
    /// face unless it is permanent.
    pub fn refused(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        if let Some(face) = self.faces.get(id)
            && matches!(face.link, Link::Udp(_))
            && face.persistency != Persistency::Permanent
        {
            self.closed(id, "nothing listens at its peer's port".into(), now, out);
        }
    }

    /// Ends the wait of a face whose socket is closed, because its peer seems to be back. The next
    /// [`Manager::advance`](crate::Manager::advance) asks for the socket.
    pub fn reopen_now(&mut self, id: FaceId, now: Instant) {
        if let Some(face) = self.faces.get(id)
            && matches!(face.socket, SocketState::Closed { .. })
        {
            self.set_deadline(id, Some(now));
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, out: &mut Output) {
        let has_lingered = self.lingering.next_deadline().is_some_and(|due| due <= now);
        if self.redeclare_at.take_if(|due| *due <= now).is_some() || has_lingered {
            self.reconcile(now, out);
        }
        self.continue_review(now, out);
        while let Some(id) = self.deadlines.pop_due(now) {
            self.set_deadline(id, None);
            let Some(face) = self.faces.get_mut(id) else { continue };
            let received = face.total(|counters| counters.received.bytes.get());
            let is_idle = received == face.bytes_at_last_check;
            face.bytes_at_last_check = received;
            if is_idle && face.persistency == Persistency::OnDemand {
                self.destroy(id, now, out);
            } else {
                self.refresh(id, now, out);
            }
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.redeclare_at,
            self.route_review.poll_timeout(),
            self.lingering.next_deadline(),
            self.deadlines.next_deadline(),
        ])
    }

    /// Sets or cancels a face's one timer.
    pub(super) fn set_deadline(&mut self, id: FaceId, deadline: Option<Instant>) {
        let Some(face) = self.faces.get_mut(id) else { return };
        face.deadline = deadline;
        if let Some(deadline) = deadline {
            self.deadlines.set(id, deadline);
        } else {
            self.deadlines.remove(&id);
        }
    }

    /// Works out the state of a face that has been created or changed, and tells the workers.
    pub(super) fn publish(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        self.update_state(id, Trigger::FaceChanged, now, out);
    }

    /// Works out the state of a face again, and tells the workers if it differs.
    pub(super) fn refresh(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        if self.faces.get(id).is_some_and(|face| self.needs_new_connection(face)) {
            self.closed(id, "its connection has lost its route".into(), now, out);
        }
        self.update_state(id, Trigger::Recheck, now, out);
    }

    fn update_state(&mut self, id: FaceId, trigger: Trigger, now: Instant, out: &mut Output) {
        let Some(face) = self.faces.get(id) else { return };
        let Reachability { fault: interface_fault, route, local } = self.reachability_of(face);
        let must_open = self.must_open(face, interface_fault.is_none(), trigger);
        let transport = self.transport_of(face);
        let idle_timeout = self.idle_timeout(face);
        if trigger == Trigger::FaceChanged
            && is_udp_multicast(&face.link)
            && face.mtu_limit.is_some_and(|limit| limit < transport.mtu)
        {
            tracing::warn!("the mtu of face {id} has no effect: UDP multicast is never fragmented");
        }
        // A face that outlasts a change of address sends from the new one.
        let has_udp_channel =
            matches!(face.link, Link::Udp(remote) if self.udp_channel_for(remote).is_some());
        let local_uri = local
            .filter(|_| has_udp_channel)
            .map(|local| self.with_named_zone(FaceUri::Udp(local).to_string(), &face.link));

        let Some(face) = self.faces.get_mut(id) else { return };
        face.route = route;
        if let Some(local_uri) = local_uri {
            face.local_uri = local_uri;
        }
        if must_open {
            face.socket = SocketState::Opening;
            out.actions.push(Action::Open(id, face.link.clone()));
        }
        // An interface that returns may have lost the socket's memberships, even if it has its index.
        if let Some(fault) = &interface_fault
            && face.persistency == Persistency::Permanent
            && matches!(face.socket, SocketState::Open { interface_index: Some(_), .. })
        {
            face.socket = SocketState::Closed { reason: fault.clone() };
        }
        face.trouble = interface_fault.or_else(|| socket_fault(&face.socket));
        let is_up = face.trouble.is_none();
        let spec = &mut face.spec;
        if is_up != spec.is_up {
            let kind = if is_up { FaceEventKind::Up } else { FaceEventKind::Down };
            let reason = face.trouble.as_deref();
            tracing::debug!(face = %id, state = ?kind, reason, "a face changed state");
            self.notifications.push(FaceNotification { kind, id, destroyed: None });
        }
        let differs = spec.is_up != is_up
            || spec.endpoint != transport.endpoint
            || spec.source != transport.source
            || spec.mtu != transport.mtu;
        if differs || trigger == Trigger::FaceChanged {
            spec.is_up = is_up;
            spec.endpoint = transport.endpoint;
            spec.source = transport.source;
            spec.mtu = transport.mtu;
            out.updates.push(Update::Face(spec.clone()));
        }

        // While the socket is closed, the face's timer is for opening it again.
        if !matches!(face.socket, SocketState::Closed { .. }) {
            let deadline = idle_timeout.map(|timeout| face.deadline.unwrap_or(now + timeout));
            self.set_deadline(id, deadline);
        }
    }

    /// Whether the driver should be asked for a socket for `face`.
    fn must_open(&self, face: &Face, has_interface: bool, trigger: Trigger) -> bool {
        // Only a permanent face waits for its interface. Any other must open or fail at once,
        // because a command is waiting for the outcome.
        if !has_interface && face.persistency == Persistency::Permanent {
            return false;
        }
        match face.socket {
            SocketState::Closed { .. } => {
                // A change of interfaces or settings may have cured the fault, so it ends the wait.
                let may_be_cured = trigger == Trigger::Recheck && has_interface && !face.spec.is_up;
                face.deadline.is_none() || may_be_cured
            }
            // An interface that is removed and added again has a new index.
            SocketState::Open { interface_index, source } => {
                let interface = self.interface_of(&face.link);
                let has_source = |source| {
                    let mut networks = interface.iter().flat_map(|interface| &interface.networks);
                    networks.any(|network| network.addr() == source)
                };
                interface_index != interface.map(|interface| interface.index)
                    || (has_interface && !source.is_none_or(has_source))
            }
            SocketState::NotNeeded | SocketState::Opening => false,
        }
    }

    fn transport_of(&self, face: &Face) -> Transport {
        let interface = self.interface_of(&face.link);
        let endpoint = match face.link {
            Link::Internal => Endpoint::Internal,
            Link::Accepted(_) | Link::Tcp(_) => Endpoint::Stream,
            Link::Udp(remote) => Endpoint::Udp(remote),
            Link::Bound { .. } => Endpoint::Socket,
            Link::Ethernet { remote, .. } => {
                let port = interface.map_or(0, |interface| interface.index);
                Endpoint::Ethernet { port, remote }
            }
        };
        Transport {
            endpoint,
            source: interface.and_then(|interface| interface.address).unwrap_or_default(),
            mtu: self.mtu_of(face, interface),
        }
    }

    fn mtu_of(&self, face: &Face, interface: Option<&Interface>) -> usize {
        // NFD drops NDNLP fragments on UDP multicast, so IP has to carry any packet whole.
        if is_udp_multicast(&face.link) {
            return MAX_PACKET_SIZE;
        }
        let link_mtu = match face.link {
            // The channel's MTU is only a default, which a face's own may exceed.
            Link::Udp(_) | Link::Bound { .. } if face.mtu_limit.is_none() => {
                self.settings.udp.as_ref().map(|udp| udp.mtu)
            }
            Link::Ethernet { .. } => interface.map(|interface| interface.mtu),
            _ => None,
        };
        [link_mtu, face.mtu_limit].into_iter().flatten().fold(MAX_PACKET_SIZE, usize::min)
    }

    /// The time between the idle checks of `face`, if it is of a kind that ends when idle.
    fn idle_timeout(&self, face: &Face) -> Option<Duration> {
        if face.persistency != Persistency::OnDemand {
            return None;
        }
        let timeout = match face.link {
            Link::Udp(_) => self.settings.udp.as_ref()?.idle_timeout,
            Link::Ethernet { .. } => self.settings.ethernet.as_ref()?.idle_timeout,
            _ => return None,
        };
        (!timeout.is_zero()).then_some(timeout)
    }
}

fn is_udp_multicast(link: &Link) -> bool {
    matches!(link, Link::Bound { .. }) && link.is_multicast()
}

/// Why a face with this socket is down, if it is.
fn socket_fault(socket: &SocketState) -> Option<String> {
    match socket {
        SocketState::Closed { reason } => Some(reason.clone()),
        SocketState::Opening => Some("it is connecting".into()),
        SocketState::NotNeeded | SocketState::Open { .. } => None,
    }
}
