//! How faces follow their interfaces and sockets, and how idle ones end.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use ndn_forwarder::Update;
use ndn_packet::face::{Endpoint, FaceUri, Interface};
use ndn_packet::time::{backoff, earliest};
use ndn_packet::{FaceId, Instant, MAX_PACKET_SIZE};

use super::{Face, FaceEvent, FaceTable, Link, Persistency, Socket};
use crate::{Action, Output};

const FIRST_REOPEN: Duration = Duration::from_millis(250);
const LONGEST_REOPEN: Duration = Duration::from_secs(30);

impl FaceTable {
    pub fn set_interfaces(&mut self, interfaces: Vec<Interface>, now: Instant, out: &mut Output) {
        if std::mem::replace(&mut self.interfaces, interfaces) != self.interfaces {
            self.reconcile(now, out);
        }
    }

    pub(super) fn refresh_all(&mut self, now: Instant, out: &mut Output) {
        self.faces
            .ids()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|id| self.refresh(id, false, now, out));
    }

    pub fn interface_of(&self, link: &Link) -> Option<&Interface> {
        self.interfaces.iter().find(|interface| Some(&*interface.name) == link.port())
    }

    /// The interfaces on whose own networks `address` lies.
    pub(crate) fn interfaces_towards(
        &self,
        address: IpAddr,
    ) -> impl Iterator<Item = &Interface> + Clone {
        self.interfaces
            .iter()
            .filter(move |interface| interface.networks.iter().any(|net| net.contains(&address)))
    }

    /// Why the way to a link's other end is shut.
    fn obstacle(&self, link: &Link) -> Option<String> {
        let stopped = match (link.port(), link.remote_ip()) {
            (Some(port), _) if self.interface_of(link).is_none() => {
                return Some(format!("there is no interface {port}"));
            }
            (Some(_), _) => self.interface_of(link).filter(|interface| !interface.is_running),
            (None, Some(address)) => {
                let mut towards = self.interfaces_towards(address);
                towards.clone().next().filter(|_| towards.all(|interface| !interface.is_running))
            }
            (None, None) => None,
        };
        stopped.map(|interface| format!("{} is down or has no carrier", interface.name))
    }

    /// Works out a face's state afresh, and tells the workers if it or anything else has changed.
    pub(super) fn refresh(
        &mut self,
        id: FaceId,
        has_changed: bool,
        now: Instant,
        out: &mut Output,
    ) {
        let Some(face) = self.faces.get(id) else { return };
        let (obstacle, idle_timeout) = (self.obstacle(&face.link), self.idle_timeout(face));
        let port = self.interface_of(&face.link);
        let (index, port_mtu) = port.map(|port| (port.index, port.mtu)).unzip();
        let source = port.and_then(|port| port.address).unwrap_or_default();
        let udp_mtu = self.settings.udp.as_ref().map(|udp| udp.mtu);
        let (endpoint, link_mtu) = match face.link {
            Link::Internal => (Endpoint::Internal, None),
            Link::Accepted(_) | Link::Tcp(_) => (Endpoint::Stream, None),
            Link::Udp(remote) => (Endpoint::Udp(remote), face.mtu_limit.or(udp_mtu)),
            Link::Bound { .. } => (Endpoint::Socket, face.mtu_limit.or(udp_mtu)),
            Link::Ethernet { remote, .. } => {
                (Endpoint::Ethernet { port: index.unwrap_or(0), remote }, port_mtu)
            }
        };
        let mtu =
            [link_mtu, face.mtu_limit].into_iter().flatten().fold(MAX_PACKET_SIZE, usize::min);

        let Some(face) = self.faces.get_mut(id) else { return };
        let must_open = match &face.socket {
            Socket::Closed(_) => {
                face.deadline.is_none() || (obstacle.is_none() && !face.spec.is_up && !has_changed)
            }
            Socket::Open(bound_to) => *bound_to != index,
            Socket::NotNeeded | Socket::Opening => false,
        };
        // A command's face must fail or open, not wait for an interface.
        if must_open && (obstacle.is_none() || face.persistency != Persistency::Permanent) {
            face.socket = Socket::Opening;
            out.actions.push(Action::Open(id, face.link.clone()));
        }
        face.trouble = obstacle.or(match &face.socket {
            Socket::Closed(why) => Some(why.clone()),
            Socket::Opening => Some("it is connecting".into()),
            Socket::NotNeeded | Socket::Open(_) => None,
        });
        let (spec, is_up) = (&mut face.spec, face.trouble.is_none());
        if is_up != spec.is_up {
            self.events.push((if is_up { FaceEvent::Up } else { FaceEvent::Down }, id, None));
        }
        let state = (endpoint, source, mtu, is_up);
        if has_changed || (spec.endpoint, spec.source, spec.mtu, spec.is_up) != state {
            (spec.endpoint, spec.source, spec.mtu, spec.is_up) = state;
            out.updates.push(Update::Face(spec.clone()));
        }
        let deadline = match (&face.socket, idle_timeout) {
            (Socket::Closed(_), _) => face.deadline,
            (_, timeout) => timeout.map(|timeout| face.deadline.unwrap_or(now + timeout)),
        };
        self.set_deadline(id, deadline);
    }

    fn idle_timeout(&self, face: &Face) -> Option<Duration> {
        match face.link {
            _ if face.persistency != Persistency::OnDemand => None,
            Link::Udp(_) => self.settings.udp.as_ref().map(|udp| udp.idle_timeout),
            Link::Ethernet { .. } => {
                self.settings.ethernet.as_ref().map(|ethernet| ethernet.idle_timeout)
            }
            _ => None,
        }
        .filter(|timeout| !timeout.is_zero())
    }

    pub(super) fn set_deadline(&mut self, id: FaceId, deadline: Option<Instant>) {
        let Some(face) = self.faces.get_mut(id) else { return };
        if let Some(old) = std::mem::replace(&mut face.deadline, deadline) {
            self.deadlines.remove(&(old, id));
        }
        self.deadlines.extend(deadline.map(|deadline| (deadline, id)));
    }

    /// An [`Action::Open`] has succeeded. `local` is the socket's address, if it has one.
    pub fn opened(
        &mut self,
        id: FaceId,
        local: Option<SocketAddr>,
        now: Instant,
        out: &mut Output,
    ) {
        let Some(link) = self.faces.get(id).map(|face| face.link.clone()) else { return };
        let index = self.interface_of(&link).map(|interface| interface.index);
        let is_local = match (&link, local) {
            (Link::Tcp(remote), Some(local)) => self.is_local_tcp(&[*remote, local]),
            _ => false,
        };
        let Some(face) = self.faces.get_mut(id) else { return };
        (face.socket, face.spec.is_local) = (Socket::Open(index), is_local);
        face.spec.options.local_fields &= is_local;
        match (link, local) {
            (Link::Tcp(_), Some(local)) => face.local_uri = FaceUri::Tcp(local).to_string(),
            (_, Some(local)) => face.local_uri = FaceUri::Udp(local).to_string(),
            (_, None) => {}
        }
        // A peer that accepts and hangs up at once must not be called at full speed.
        face.failed_opens /= 2;
        self.refresh(id, true, now, out);
    }

    /// A face's socket could not be opened, or has closed.
    pub fn closed(&mut self, id: FaceId, why: String, now: Instant, out: &mut Output) {
        let Some(face) = self.faces.get_mut(id) else { return };
        if face.persistency != Persistency::Permanent {
            face.trouble = Some(why);
            return self.destroy(id, now, out);
        }
        let wait = backoff(FIRST_REOPEN, face.failed_opens, LONGEST_REOPEN);
        (face.socket, face.failed_opens) = (Socket::Closed(why), (face.failed_opens + 1).min(16));
        self.set_deadline(id, Some(now + wait));
        self.refresh(id, true, now, out);
    }

    /// Has a face that waits to connect again try at once, as its peer seems to be back.
    pub fn reopen_now(&mut self, id: FaceId, now: Instant) {
        if self.faces.get(id).is_some_and(|face| matches!(face.socket, Socket::Closed(_))) {
            self.set_deadline(id, Some(now));
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, out: &mut Output) {
        if self.redeclare_at.take_if(|due| *due <= now).is_some() {
            self.reconcile(now, out);
        }
        while let Some(&(_, id)) = self.deadlines.first().filter(|(due, _)| *due <= now) {
            self.set_deadline(id, None);
            let Some(face) = self.faces.get_mut(id) else { continue };
            let received = face.total(|counters| counters.received.bytes.get());
            let is_idle = std::mem::replace(&mut face.bytes_at_last_check, received) == received;
            if is_idle && face.persistency == Persistency::OnDemand {
                self.destroy(id, now, out);
            } else {
                self.refresh(id, false, now, out);
            }
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.redeclare_at, self.deadlines.first().map(|(due, _)| *due)])
    }
}
