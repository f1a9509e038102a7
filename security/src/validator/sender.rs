//! Who has submitted a packet, as far as that can be told before its signature is checked.

use std::net::{IpAddr, Ipv6Addr};

use ndn_packet::FaceId;

/// The subnet of an IPv6 address. A host may use any address in it (RFC 8981).
const IPV6_SUBNET_MASK: u128 = u128::MAX << 64;

/// What counts as one address where addresses have shares: an IPv4 address, or the /64 of an IPv6
/// address. It is given as its first address.
pub fn address_block(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() & IPV6_SUBNET_MASK).into(),
        address @ IpAddr::V4(_) => address,
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Sender {
    pub(super) face: FaceId,
    /// Its [`address_block`]. All senders that have no IP address count as one address.
    pub(super) address: Option<IpAddr>,
}

impl Sender {
    pub(super) fn new(face: FaceId, address: Option<IpAddr>) -> Self {
        Self { face, address: address.map(address_block) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ipv6_subnet_is_one_address_and_a_mapped_address_is_its_ipv4_one() {
        let block = |text: &str| address_block(text.parse().unwrap()).to_string();
        assert_eq!(block("2001:db8:0:1:a:b:c:d"), "2001:db8:0:1::");
        assert_eq!(block("::ffff:192.0.2.1"), "192.0.2.1");
    }
}
