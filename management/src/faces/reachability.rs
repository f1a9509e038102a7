//! Whether the host can reach the other end of a face, by its interfaces and its IP routes.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use ndn_packet::FaceId;
use ndn_packet::face::{Flow, Interface, IpProtocol};

use super::face::{Face, Persistency};
use super::ip_routes::{IpRoute, IpRoutes};
use super::table::FaceTable;
use crate::link::Link;

/// What the host says of the way to the other end of a face.
pub(super) struct Reachability {
    /// Why that cannot be reached, if it is known to be so.
    pub(super) fault: Option<String>,
    pub(super) route: IpRoute,
    /// Where the face's packets come from, if the host's routes decide their way.
    pub(super) local: Option<SocketAddr>,
}

impl FaceTable {
    /// Has faces over IP go up and down with the routes of `routes`. Until it is called, a peer is
    /// taken to be behind the interfaces whose subnets have its address.
    pub fn set_ip_routes(&mut self, routes: Arc<dyn IpRoutes>) {
        self.ip_routes = Some(routes);
    }

    /// The network interface that `link` is tied to, if it is tied to one and that exists.
    pub fn interface_of(&self, link: &Link) -> Option<&Interface> {
        self.interface_named(link.port()?)
    }

    /// Whether a face is up, and is not the internal one.
    pub(crate) fn is_usable(&self, id: FaceId) -> bool {
        id != FaceId::INTERNAL && self.get(id).is_some_and(|face| face.spec.is_up)
    }

    pub(super) fn interface_named(&self, name: &str) -> Option<&Interface> {
        self.interfaces.iter().find(|interface| interface.name == name)
    }

    pub(super) fn interface_numbered(&self, index: u32) -> Option<&Interface> {
        self.interfaces.iter().find(|interface| interface.index == index)
    }

    /// The network interfaces that have `address` in one of their own subnets.
    pub(crate) fn interfaces_towards(&self, address: IpAddr) -> impl Iterator<Item = &Interface> {
        self.interfaces
            .iter()
            .filter(move |interface| interface.networks.iter().any(|net| net.contains(&address)))
    }

    pub(super) fn reachability_of(&self, face: &Face) -> Reachability {
        match face.flow() {
            Some(flow) => self.reachability_by(self.with_channel_address(flow)),
            None => {
                let fault = face.link.port().and_then(|port| self.port_fault(port, &face.link));
                Reachability { fault, route: IpRoute::Unknown, local: None }
            }
        }
    }

    /// Whether `face` has a connection that cannot reach its peer, while a new one could. That is so when
    /// the host has given up the connection's address, or has lost the uplink of that address.
    pub(super) fn needs_new_connection(&self, face: &Face) -> bool {
        let (Link::Tcp(remote), Some(connection)) = (&face.link, face.connection) else {
            return false;
        };
        face.persistency == Persistency::Permanent
            && self.reachability_by(connection).fault.is_some()
            && self.reachability_by(Flow::to(IpProtocol::Tcp, *remote)).fault.is_none()
    }

    fn reachability_by(&self, flow: Flow) -> Reachability {
        let peer = flow.remote.ip();
        let Some(routes) = &self.ip_routes else {
            let has_way = self.interfaces_towards(peer).any(|interface| interface.is_running);
            let first = self.interfaces_towards(peer).next();
            let fault = first.filter(|_| !has_way).and_then(carrier_fault);
            return Reachability { fault, route: IpRoute::Unknown, local: Some(flow.local) };
        };
        let (route, source) = routes.route_of(flow);
        let fault = match route {
            IpRoute::Through(index) => self.interface_numbered(index).and_then(carrier_fault),
            IpRoute::None => Some(format!("the host has no route to {peer}")),
            IpRoute::Unknown => None,
        };
        let mut local = flow.local;
        if let Some(source) = source.filter(|_| flow.source().is_none()) {
            // The copy keeps the zone of a link-local peer.
            local = flow.remote;
            local.set_ip(source);
            local.set_port(flow.local.port());
        }
        Reachability { fault, route, local: Some(local) }
    }

    /// A UDP face sends from where its channel listens.
    fn with_channel_address(&self, flow: Flow) -> Flow {
        match self.udp_channel_for(flow.remote) {
            Some(channel) if flow.protocol == IpProtocol::Udp => flow.with_local(channel),
            _ => flow,
        }
    }

    /// The address of the UDP channel that has the IP version of `remote`.
    pub(super) fn udp_channel_for(&self, remote: SocketAddr) -> Option<SocketAddr> {
        let mut channels = self.settings.udp.iter().flat_map(|udp| udp.listening.addresses());
        channels.find(|local| local.is_ipv4() == remote.is_ipv4())
    }

    fn port_fault(&self, name: &str, link: &Link) -> Option<String> {
        let Some(interface) = self.interface_named(name) else {
            return Some(format!("there is no interface {name}"));
        };
        carrier_fault(interface).or_else(|| {
            let remote = link.remote_ip().filter(|&remote| !has_address_like(interface, remote))?;
            let version = if remote.is_ipv4() { 4 } else { 6 };
            Some(format!("{name} has no IPv{version} address"))
        })
    }
}

/// Whether `interface` has an address of the same IP version as `remote`.
pub(super) fn has_address_like(interface: &Interface, remote: IpAddr) -> bool {
    interface.networks.iter().any(|own| own.addr().is_ipv4() == remote.is_ipv4())
}

fn carrier_fault(interface: &Interface) -> Option<String> {
    (!interface.is_running).then(|| format!("{} is down or has no carrier", interface.name))
}
