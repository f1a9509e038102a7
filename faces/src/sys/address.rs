//! Socket addresses as the bytes that the kernel reads and writes.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

use ndn_packet::face::MacAddress;

/// Room for a `sockaddr_in`, `sockaddr_in6`, `sockaddr_ll`, `sockaddr_nl` or `sockaddr_xdp`. The
/// kernel accepts zeros after any of them.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(4))]
pub struct RawAddress(pub [u8; 28]);

impl RawAddress {
    pub const SIZE: u32 = size_of::<Self>() as u32;

    fn of_family(family: i32) -> Self {
        Self::default().with(0, &(family as u16).to_ne_bytes())
    }

    #[inline]
    fn with(mut self, at: usize, field: &[u8]) -> Self {
        self.0[at..at + field.len()].copy_from_slice(field);
        self
    }

    #[inline]
    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        std::array::from_fn(|offset| self.0[at + offset])
    }

    #[inline]
    pub fn ip(address: SocketAddr) -> Self {
        let raw = match address {
            SocketAddr::V4(v4) => Self::of_family(libc::AF_INET).with(4, &v4.ip().octets()),
            SocketAddr::V6(v6) => Self::of_family(libc::AF_INET6)
                .with(8, &v6.ip().octets())
                .with(24, &v6.scope_id().to_ne_bytes()),
        };
        raw.with(2, &address.port().to_be_bytes())
    }

    #[inline]
    pub fn to_ip(self) -> SocketAddr {
        let port = u16::from_be_bytes(self.field(2));
        if i32::from(u16::from_ne_bytes(self.field(0))) == libc::AF_INET {
            return (Ipv4Addr::from(self.field::<4>(4)), port).into();
        }
        let scope = u32::from_ne_bytes(self.field(24));
        SocketAddrV6::new(Ipv6Addr::from(self.field::<16>(8)), port, 0, scope).into()
    }

    /// Port 0 stands for every interface.
    pub fn link(ethertype: u16, port: u32, remote: MacAddress) -> Self {
        Self::of_family(libc::AF_PACKET)
            .with(2, &ethertype.to_be_bytes())
            .with(4, &port.to_ne_bytes())
            .with(11, &[6])
            .with(12, &remote.0)
    }

    /// The port of a frame, if it came over Ethernet and was addressed to this host or to a group.
    #[inline]
    pub fn to_port(self) -> Option<u32> {
        let is_ours = u16::from_ne_bytes(self.field(8)) == libc::ARPHRD_ETHER
            && matches!(self.0[10], libc::PACKET_HOST | libc::PACKET_MULTICAST);
        is_ours.then(|| u32::from_ne_bytes(self.field(4)))
    }

    pub fn xdp(port: u32, queue: u32) -> Self {
        Self::of_family(libc::AF_XDP).with(4, &port.to_ne_bytes()).with(8, &queue.to_ne_bytes())
    }

    pub fn netlink(groups: u32) -> Self {
        Self::of_family(libc::AF_NETLINK).with(8, &groups.to_ne_bytes())
    }
}
