//! The host's network interfaces, and word of when they change.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::face::MacAddress;
use socket2::{Domain, Socket, Type};

use crate::sys::address::RawAddress;
use crate::sys::options;

/// An interface that can carry Ethernet faces.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Port {
    pub index: u32,
    pub name: String,
    pub address: MacAddress,
    pub mtu: usize,
    /// It is up and has carrier.
    pub is_running: bool,
}

pub fn ethernet_ports() -> io::Result<Vec<Port>> {
    let socket = Socket::new(Domain::UNIX, Type::DGRAM, None)?;
    let describe = |interface: pnet_datalink::NetworkInterface| {
        let address = interface.mac.filter(|mac| !mac.is_zero() && !interface.is_loopback())?;
        Some(Port {
            index: interface.index,
            address: MacAddress(address.octets()),
            mtu: options::interface_mtu(&socket, &interface.name).ok()?,
            is_running: interface.is_up() && interface.is_lower_up(),
            name: interface.name,
        })
    };
    Ok(pnet_datalink::interfaces().into_iter().filter_map(describe).collect())
}

/// A netlink socket that becomes readable when an interface changes. Its messages are only a cue
/// to list the interfaces again, so one that is lost does no harm.
pub struct InterfaceMonitor(Socket);

impl InterfaceMonitor {
    pub fn open() -> io::Result<Self> {
        let protocol = Some(libc::NETLINK_ROUTE.into());
        let socket = Socket::new(libc::AF_NETLINK.into(), Type::RAW.nonblocking(), protocol)?;
        options::bind(&socket, &RawAddress::netlink(libc::RTMGRP_LINK as u32))?;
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
