//! Finds the route that the packets of a flow take, under the host's routing rules (ip-rule(8)).

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use ndn_packet::face::{Flow, IpProtocol};
use netlink_packet_core::NLM_F_REQUEST;
use netlink_packet_route::route::{RouteAddress, RouteAttribute, RouteMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};

use super::Rtnetlink;
use crate::transport::udp::SourceFinder;

/// The kernel's answer for a flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// The index of the interface by which the packets leave.
    pub interface: u32,
    /// The address that they come from, if it is known.
    pub source: Option<IpAddr>,
}

/// Asks the kernel for routes, as the user and in the VRF of the calling process.
#[derive(Debug)]
pub struct RouteFinder {
    kernel: Rtnetlink,
    ipv4: SourceFinder,
    /// It is `None` on a host without IPv6.
    ipv6: Option<SourceFinder>,
}

impl RouteFinder {
    /// Opens its sockets. Rules see the user who does that, so give up root first.
    pub fn open() -> io::Result<Self> {
        Ok(Self {
            kernel: Rtnetlink::open()?,
            ipv4: SourceFinder::open((Ipv4Addr::UNSPECIFIED, 0).into())?,
            ipv6: SourceFinder::open((Ipv6Addr::UNSPECIFIED, 0).into()).ok(),
        })
    }

    /// The route of `flow`, or `None` if the kernel has none, or one that refuses.
    ///
    /// A flow with no source address is routed twice, as connect(2) does it: once to choose that
    /// address, and then with it, since a rule may select by it.
    pub fn route_of(&mut self, mut flow: Flow) -> io::Result<Option<Route>> {
        flow.device = flow.device.or(self.ipv4.device());
        if flow.source().is_none()
            && let Some(source) = self.choose_source(&flow)?
        {
            flow.local.set_ip(source);
        }
        self.kernel.route(&flow)
    }

    fn choose_source(&mut self, flow: &Flow) -> io::Result<Option<IpAddr>> {
        if flow.protocol == IpProtocol::Tcp
            && let Some(route) = self.kernel.route(flow)?
        {
            return Ok(route.source);
        }
        // The UDP channel chooses in this way. IPv6 finds a source even where only rules give a route.
        let finder = if flow.remote.is_ipv4() { Some(&self.ipv4) } else { self.ipv6.as_ref() };
        Ok(finder.and_then(|finder| finder.source_for(flow.remote)).map(|source| source.ip()))
    }
}

impl Rtnetlink {
    /// One look-up, with `flow` as it is. The kernel takes the user from the calling process.
    pub(crate) fn route(&mut self, flow: &Flow) -> io::Result<Option<Route>> {
        let mut attributes = Vec::new();
        self.ask(RouteNetlinkMessage::GetRoute(request_for(flow)), NLM_F_REQUEST, |reply| {
            if let RouteNetlinkMessage::NewRoute(route) = reply {
                attributes = route.attributes;
            }
        })?;
        let mut interface = None;
        let mut preferred = None;
        for attribute in attributes {
            match attribute {
                RouteAttribute::Oif(index) => interface = Some(index),
                RouteAttribute::PrefSource(address) => preferred = ip_address(&address),
                _ => {}
            }
        }
        Ok(interface.map(|interface| Route { interface, source: flow.source().or(preferred) }))
    }
}

fn request_for(flow: &Flow) -> RouteMessage {
    let (family, bits, zone) = match flow.remote {
        SocketAddr::V4(_) => (AddressFamily::Inet, 32, 0),
        SocketAddr::V6(remote) => (AddressFamily::Inet6, 128, remote.scope_id()),
    };
    let protocol = match flow.protocol {
        IpProtocol::Udp => libc::IPPROTO_UDP,
        IpProtocol::Tcp => libc::IPPROTO_TCP,
    };
    let mut request = RouteMessage::default();
    request.header.address_family = family;
    request.header.destination_prefix_length = bits;
    request.attributes = vec![
        RouteAttribute::Destination(flow.remote.ip().into()),
        RouteAttribute::IpProto(protocol as u8),
        RouteAttribute::Sport(flow.local.port()),
        RouteAttribute::Dport(flow.remote.port()),
    ];
    if let Some(source) = flow.source() {
        request.header.source_prefix_length = bits;
        request.attributes.push(RouteAttribute::Source(source.into()));
    }
    let device = Some(zone).filter(|&zone| zone != 0).or(flow.device);
    request.attributes.extend(device.map(RouteAttribute::Oif));
    request
}

pub(super) fn ip_address(address: &RouteAddress) -> Option<IpAddr> {
    match *address {
        RouteAddress::Inet(address) => Some(address.into()),
        RouteAddress::Inet6(address) => Some(address.into()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOOPBACK_INDEX: u32 = 1;

    #[test]
    fn loopback_has_a_route_unless_the_source_is_not_this_hosts() {
        let mut finder = RouteFinder::open().unwrap();
        for protocol in [IpProtocol::Udp, IpProtocol::Tcp] {
            let flow = Flow::to(protocol, ([127, 0, 0, 9], 6363).into());
            let route = finder.route_of(flow).unwrap().unwrap();
            assert_eq!(route.interface, LOOPBACK_INDEX);
            assert!(route.source.unwrap().is_loopback());
            let foreign = flow.with_local(([192, 0, 2, 77], 6363).into());
            assert_eq!(finder.route_of(foreign).unwrap(), None);
        }
    }

    #[test]
    fn a_flow_that_is_bound_to_a_device_leaves_by_it() {
        let mut flow = Flow::to(IpProtocol::Tcp, ([192, 0, 2, 9], 6363).into());
        flow.device = Some(LOOPBACK_INDEX);
        let route = RouteFinder::open().unwrap().route_of(flow).unwrap();
        assert_eq!(route.map(|route| route.interface), Some(LOOPBACK_INDEX));
    }
}
