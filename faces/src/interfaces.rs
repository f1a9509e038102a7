//! Lists the host's network interfaces, and signals when they change.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};

use ipnet::IpNet;
use ndn_packet::face::{Interface, MacAddress};
use pnet_datalink::NetworkInterface;
use socket2::{Domain, Socket, Type};

use crate::rtnetlink::{self, Rtnetlink};
use crate::sys::options;

/// All interfaces, up or down, in order of index. One that vanishes meanwhile is left out. If the
/// kernel cannot be asked, such as for lack of descriptors, it logs a warning and fails.
pub fn list() -> io::Result<Vec<Interface>> {
    describe_all(pnet_datalink::interfaces())
}

fn describe_all(listed: Vec<NetworkInterface>) -> io::Result<Vec<Interface>> {
    // Every host has a loopback interface, so an empty list means that getifaddrs failed in `pnet`.
    // An index of zero means that it could not open the socket with which to ask for one.
    if listed.is_empty() || listed.iter().all(|found| found.index == 0) {
        let cause = io::Error::last_os_error();
        let message = format!("cannot list the network interfaces: {cause}");
        tracing::warn!("{message}");
        return Err(io::Error::other(message));
    }
    let socket = Socket::new(Domain::UNIX, Type::DGRAM, None)?;
    // IFF_RUNNING is also clear for up to a second after a carrier has come, so it cannot decide.
    let may_be_dormant = listed.iter().any(|found| found.is_lower_up() && !found.is_running());
    let dormant =
        if may_be_dormant { Rtnetlink::open()?.dormant_interfaces()? } else { Default::default() };
    let describe = |found: NetworkInterface| {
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
            is_running: found.is_up() && found.is_lower_up() && !dormant.contains(&found.index),
            has_multicast: found.is_multicast() && !found.is_loopback(),
            name: found.name,
        })
    };
    let mut interfaces: Vec<_> = listed.into_iter().filter_map(describe).collect();
    interfaces.sort_by_key(|interface| interface.index);
    // An address label such as `eth0:1` is listed as if it were an interface.
    interfaces.dedup_by(|label, real| {
        let is_label = label.index == real.index;
        if is_label {
            real.networks.append(&mut label.networks);
        }
        is_label
    });
    Ok(interfaces)
}

/// A netlink socket that becomes readable when an interface changes. Its messages are only a cue
/// to list the interfaces again, so one that is lost does no harm.
pub struct InterfaceMonitor(Socket);

impl InterfaceMonitor {
    /// Subscribes to changes of links and of IPv4 and IPv6 addresses (rtnetlink(7)). It needs no
    /// privilege.
    pub fn open() -> io::Result<Self> {
        Self::subscribe(libc::RTMGRP_LINK | libc::RTMGRP_IPV4_IFADDR | libc::RTMGRP_IPV6_IFADDR)
    }

    pub(crate) fn subscribe(groups: i32) -> io::Result<Self> {
        rtnetlink::subscribe(groups as u32).map(Self)
    }

    /// Discards the waiting messages, so that the socket signals the next change. Call [`list`]
    /// afterwards.
    pub fn drain(&self) {
        loop {
            // A short buffer takes the start of a message, and the kernel discards the rest.
            match (&self.0).read(&mut [0; 64]) {
                Ok(_) => {}
                // Some messages were lost, and there may be more after them.
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => {}
                Err(_) => return,
            }
        }
    }
}

impl AsRawFd for InterfaceMonitor {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_listing_is_an_error_and_not_a_host_without_interfaces() {
        let error = describe_all(Vec::new()).unwrap_err();
        assert!(error.to_string().starts_with("cannot list the network interfaces"));
        assert!(!list().unwrap().is_empty());
    }
}
