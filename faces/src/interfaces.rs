//! The host's network interfaces, and word of when they change.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};

use ipnet::IpNet;
use ndn_packet::face::{Interface, MacAddress};
use socket2::{Domain, Socket, Type};

use crate::sys::address::RawAddress;
use crate::sys::options;

/// In order of index.
pub fn list() -> io::Result<Vec<Interface>> {
    let socket = Socket::new(Domain::UNIX, Type::DGRAM, None)?;
    let describe = |found: pnet_datalink::NetworkInterface| {
        let address = found.mac.filter(|mac| !mac.is_zero() && !found.is_point_to_point());
        Some(Interface {
            index: found.index,
            address: address.map(|mac| MacAddress(mac.octets())),
            networks: found
                .ips
                .iter()
                .filter_map(|ip| IpNet::new(ip.ip(), ip.prefix()).ok())
                .collect(),
            mtu: options::interface_mtu(&socket, &found.name).ok()?,
            is_running: found.is_up() && found.is_lower_up(),
            has_multicast: found.is_multicast() && !found.is_loopback(),
            name: found.name,
        })
    };
    let mut interfaces: Vec<_> =
        pnet_datalink::interfaces().into_iter().filter_map(describe).collect();
    interfaces.sort_by_key(|interface| interface.index);
    // An address label such as `eth0:1` is listed as if it were an interface.
    interfaces.dedup_by(|label, real| {
        label.index == real.index && {
            real.networks.append(&mut label.networks);
            true
        }
    });
    Ok(interfaces)
}

/// A netlink socket that becomes readable when an interface changes. Its messages are only a cue
/// to list the interfaces again, so one that is lost does no harm.
pub struct InterfaceMonitor(Socket);

impl InterfaceMonitor {
    pub fn open() -> io::Result<Self> {
        let protocol = Some(libc::NETLINK_ROUTE.into());
        let socket = Socket::new(libc::AF_NETLINK.into(), Type::RAW.nonblocking(), protocol)?;
        let groups = libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR;
        options::bind(&socket, &RawAddress::netlink(groups as u32))?;
        Ok(Self(socket))
    }

    pub fn drain(&self) {
        let is_overrun = |error: io::Error| error.raw_os_error() == Some(libc::ENOBUFS);
        while (&self.0).read(&mut [0; 64]).map_or_else(is_overrun, |_| true) {}
    }
}

impl AsRawFd for InterfaceMonitor {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}
