//! Ethernet addresses.

use std::fmt;

/// The bit of the first octet that marks a group address.
const GROUP_BIT: u8 = 1;

/// A 48-bit Ethernet address, in wire order. It is displayed as `02:00:00:00:00:ab`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct MacAddress(pub [u8; 6]);

impl MacAddress {
    /// Whether it is a group address. The broadcast address is one.
    pub fn is_multicast(self) -> bool {
        self.0[0] & GROUP_BIT != 0
    }

    /// Parses six octets of one or two hexadecimal digits, separated by `:` or `-`.
    pub fn parse(text: &str) -> Option<Self> {
        let octets: Vec<u8> = text.split([':', '-']).map(parse_octet).collect::<Option<_>>()?;
        octets.try_into().ok().map(Self)
    }
}

fn parse_octet(digits: &str) -> Option<u8> {
    // `from_str_radix` would accept a sign, and any number of leading zeros.
    if digits.len() > 2 || digits.starts_with('+') {
        return None;
    }
    u8::from_str_radix(digits, 16).ok()
}

impl fmt::Display for MacAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, d, e, f] = self.0;
        write!(out, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}")
    }
}
