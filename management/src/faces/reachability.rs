//! Whether the host can reach the other end of a face, by its interfaces and its IP routes.

use std::net::IpAddr;
use std::sync::Arc;

use ndn_packet::face::Interface;
use ndn_packet::{FaceId, Instant};

use super::ip_routes::{IpRoute, IpRoutes};
use super::table::FaceTable;
use crate::link::Link;
use crate::output::Output;

impl FaceTable {
    /// Has faces over IP go up and down with the routes of `routes`. Until it is called, a peer is
    /// taken to be behind the interfaces whose subnets have its address.
    pub fn set_ip_routes(&mut self, routes: Arc<dyn IpRoutes>) {
        self.ip_routes = Some(routes);
    }

    /// Works out the state of every face again. Call it when the host's IP routes have changed.
    pub fn handle_route_change(&mut self, now: Instant, out: &mut Output) {
        let ids: Vec<_> = self.faces.ids().collect();
        for id in ids {
            self.refresh(id, now, out);
        }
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

    /// Why the other end of `link` cannot be reached, if that is known to be so.
    pub(super) fn interface_fault(&self, link: &Link) -> Option<String> {
        let (peer, channel) = match link {
            Link::Internal | Link::Accepted(None) => return None,
            Link::Ethernet { port, .. } | Link::Bound { port, .. } => {
                return self.port_fault(port, link);
            }
            Link::Udp(peer) => (*peer, self.settings.udp.as_ref().map(|udp| udp.listening)),
            Link::Tcp(peer) | Link::Accepted(Some(peer)) => (*peer, None),
        };
        let Some(routes) = &self.ip_routes else {
            let first = self.interfaces_towards(peer.ip()).next()?;
            let has_way = self.interfaces_towards(peer.ip()).any(|interface| interface.is_running);
            return if has_way { None } else { carrier_fault(first) };
        };
        match routes.look_up(peer, channel.and_then(|channel| channel.address)) {
            IpRoute::Through(index) => carrier_fault(self.interface_numbered(index)?),
            IpRoute::None => Some(format!("the host has no route to {}", peer.ip())),
            IpRoute::Unknown => None,
        }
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
