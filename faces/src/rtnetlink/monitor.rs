//! Hears of changes to the host's routes, and tells which destinations they can affect.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::net::{Ipv4Addr, Ipv6Addr};
use std::os::fd::{AsRawFd, RawFd};

use ipnet::IpNet;
use netlink_packet_core::{NetlinkMessage, NetlinkPayload};
use netlink_packet_route::link::LinkFlags;
use netlink_packet_route::route::{RouteAttribute, RouteMessage, RouteType};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};
use socket2::Socket;

use super::routes::ip_address;
use super::{MAX_DATAGRAM, messages_in, subscribe};

/// More changes than this count as a change to everything.
const MAX_CHANGES: usize = 4096;
const ALL_IPV4: IpNet = IpNet::new_assert(std::net::IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);
const ALL_IPV6: IpNet = IpNet::new_assert(std::net::IpAddr::V6(Ipv6Addr::UNSPECIFIED), 0);
/// The groups for links, routes, rules and next-hop objects.
const GROUPS: [u32; 6] = [
    libc::RTNLGRP_LINK,
    libc::RTNLGRP_IPV4_ROUTE,
    libc::RTNLGRP_IPV6_ROUTE,
    libc::RTNLGRP_IPV4_RULE,
    libc::RTNLGRP_IPV6_RULE,
    libc::RTNLGRP_NEXTHOP,
];

/// Which routes may have changed. Any other is as it was.
#[derive(Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RouteChanges {
    /// Those to an address in one of these.
    pub destinations: BTreeSet<IpNet>,
    /// Those through an interface with one of these indexes. The kernel drops the IPv4 routes of an
    /// interface that is set down, and does not say so.
    pub interfaces: BTreeSet<u32>,
}

impl RouteChanges {
    /// Whether no route has changed.
    pub fn is_empty(&self) -> bool {
        self.destinations.is_empty() && self.interfaces.is_empty()
    }

    fn has_all(&self) -> bool {
        self.destinations.contains(&ALL_IPV4) && self.destinations.contains(&ALL_IPV6)
    }

    fn add_all(&mut self) {
        self.destinations = [ALL_IPV4, ALL_IPV6].into();
        self.interfaces.clear();
    }

    fn add(&mut self, message: Option<RouteNetlinkMessage>) {
        use RouteNetlinkMessage::{DelLink, DelRoute, DelRule, NewLink, NewRoute, NewRule};
        match message {
            Some(NewLink(link)) if link.header.flags.contains(LinkFlags::Up) => {}
            Some(NewLink(link) | DelLink(link)) => _ = self.interfaces.insert(link.header.index),
            // The host has given up an address, which flows to anywhere may have come from.
            Some(DelRoute(route)) if is_to_own_routable_address(&route) => {
                self.destinations.extend(all_of(route.header.address_family));
            }
            Some(NewRoute(route) | DelRoute(route)) => {
                self.destinations.extend(destination_of(&route));
            }
            Some(NewRule(rule) | DelRule(rule)) => {
                self.destinations.extend(all_of(rule.header.family));
            }
            // A next-hop object takes its routes with it, and the kernel does not name them.
            _ => self.add_all(),
        }
        if self.destinations.len() + self.interfaces.len() > MAX_CHANGES {
            self.add_all();
        }
    }
}

fn all_of(family: AddressFamily) -> Option<IpNet> {
    match family {
        AddressFamily::Inet => Some(ALL_IPV4),
        AddressFamily::Inet6 => Some(ALL_IPV6),
        _ => None,
    }
}

fn destination_of(route: &RouteMessage) -> Option<IpNet> {
    let address = route.attributes.iter().find_map(|attribute| match attribute {
        RouteAttribute::Destination(address) => ip_address(address),
        _ => None,
    });
    let length = route.header.destination_prefix_length;
    let network = address.and_then(|address| IpNet::new(address, length).ok());
    network.or(all_of(route.header.address_family))
}

fn is_to_own_routable_address(route: &RouteMessage) -> bool {
    let is_link_local =
        matches!(destination_of(route), Some(IpNet::V6(own)) if own.addr().is_unicast_link_local());
    route.header.kind == RouteType::Local && !is_link_local
}

/// A netlink socket that becomes readable when a route may have changed. It needs no privilege.
#[derive(Debug)]
pub struct RouteMonitor {
    socket: Socket,
    buffer: Vec<u8>,
}

impl RouteMonitor {
    /// Opens the socket, in the calling thread's network namespace.
    pub fn open() -> io::Result<Self> {
        let mask = GROUPS.iter().fold(0, |mask, group| mask | 1 << (group - 1));
        Ok(Self { socket: subscribe(mask)?, buffer: vec![0; MAX_DATAGRAM] })
    }

    /// Adds all that the kernel has reported to `changes`, so that the socket signals the next change.
    pub fn drain_into(&mut self, changes: &mut RouteChanges) {
        loop {
            match (&self.socket).read(&mut self.buffer) {
                Ok(_) if changes.has_all() => {}
                Ok(size) => {
                    for bytes in messages_in(&self.buffer[..size]) {
                        changes.add(parse(bytes));
                    }
                }
                // Some messages were lost, and there may be more after them.
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => changes.add_all(),
                Err(_) => return,
            }
        }
    }
}

fn parse(bytes: &[u8]) -> Option<RouteNetlinkMessage> {
    match NetlinkMessage::deserialize(bytes).ok()?.payload {
        NetlinkPayload::InnerMessage(message) => Some(message),
        _ => None,
    }
}

impl AsRawFd for RouteMonitor {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn deleted(destination: &str, kind: RouteType) -> Option<RouteNetlinkMessage> {
        let destination: IpNet = destination.parse().unwrap();
        let mut route = RouteMessage::default();
        route.header.address_family =
            if destination.addr().is_ipv4() { AddressFamily::Inet } else { AddressFamily::Inet6 };
        route.header.kind = kind;
        route.header.destination_prefix_length = destination.prefix_len();
        route.attributes.push(RouteAttribute::Destination(destination.addr().into()));
        Some(RouteNetlinkMessage::DelRoute(route))
    }

    #[test]
    fn a_route_affects_its_prefix_and_a_lost_address_affects_its_ip_version() {
        for (destination, kind, affected) in [
            ("10.1.0.0/16", RouteType::Unicast, "10.1.0.0/16"),
            ("10.1.0.1/32", RouteType::Local, "0.0.0.0/0"),
            ("fe80::1/128", RouteType::Local, "fe80::1/128"),
        ] {
            let mut changes = RouteChanges::default();
            changes.add(deleted(destination, kind));
            assert_eq!(changes.destinations, [affected.parse().unwrap()].into());
        }
    }

    #[test]
    fn too_many_changes_count_as_a_change_to_everything() {
        let mut changes = RouteChanges::default();
        for n in 0..=MAX_CHANGES {
            assert!(!changes.has_all());
            changes.add(deleted(&format!("2001:db8:{n:x}::/48"), RouteType::Unicast));
        }
        assert_eq!(changes.destinations, [ALL_IPV4, ALL_IPV6].into());
    }
}
