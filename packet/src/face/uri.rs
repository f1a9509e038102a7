//! FaceUris: the text that names one end of a face.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

const DEFAULT_PORT: u16 = 6363;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MacAddress(pub [u8; 6]);

impl MacAddress {
    pub fn is_multicast(self) -> bool {
        self.0[0] & 1 == 1
    }

    pub fn parse(text: &str) -> Option<Self> {
        let octet = |digits: &str| {
            let plain = digits.len() <= 2 && !digits.starts_with('+');
            u8::from_str_radix(digits, 16).ok().filter(|_| plain)
        };
        let octets: Option<Vec<u8>> = text.split([':', '-']).map(octet).collect();
        octets?.try_into().ok().map(Self)
    }
}

impl fmt::Display for MacAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [a, b, c, d, e, f] = self.0;
        write!(out, "{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}:{f:02x}")
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum IpFamily {
    Any,
    V4,
    V6,
}

impl IpFamily {
    pub fn includes(self, address: IpAddr) -> bool {
        self == Self::Any || (self == Self::V4) == address.is_ipv4()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Transport {
    Udp,
    Tcp,
}

impl Transport {
    pub fn to(self, address: SocketAddr) -> FaceUri {
        match self {
            Self::Udp => FaceUri::Udp(address),
            Self::Tcp => FaceUri::Tcp(address),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum FaceUri {
    Udp(SocketAddr),
    Tcp(SocketAddr),
    /// A peer whose address must be looked up.
    Host {
        transport: Transport,
        host: String,
        port: u16,
        family: IpFamily,
    },
    Ethernet(MacAddress),
    /// A network interface.
    Device(String),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum FaceUriError {
    #[error(
        "expected a URI such as udp4://192.0.2.1:6363, ether://[02:00:00:00:00:01] or dev://eth0"
    )]
    Malformed,
    #[error("{0} faces are not supported; use udp, tcp or ether")]
    UnsupportedScheme(String),
}

impl FromStr for FaceUri {
    type Err = FaceUriError;

    fn from_str(text: &str) -> Result<Self, FaceUriError> {
        let (scheme, rest) = text.split_once("://").ok_or(FaceUriError::Malformed)?;
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let parsed = match scheme {
            "udp" => parse_ip(rest, Transport::Udp, IpFamily::Any),
            "udp4" => parse_ip(rest, Transport::Udp, IpFamily::V4),
            "udp6" => parse_ip(rest, Transport::Udp, IpFamily::V6),
            "tcp" => parse_ip(rest, Transport::Tcp, IpFamily::Any),
            "tcp4" => parse_ip(rest, Transport::Tcp, IpFamily::V4),
            "tcp6" => parse_ip(rest, Transport::Tcp, IpFamily::V6),
            "ether" => bracketed(rest).and_then(MacAddress::parse).map(Self::Ethernet),
            "dev" => is_word(rest).then(|| Self::Device(rest.to_owned())),
            _ if is_word(scheme) => return Err(FaceUriError::UnsupportedScheme(scheme.to_owned())),
            _ => None,
        };
        parsed.ok_or(FaceUriError::Malformed)
    }
}

fn bracketed(text: &str) -> Option<&str> {
    text.strip_prefix('[')?.strip_suffix(']')
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.+@".contains(&b))
}

fn parse_ip(authority: &str, transport: Transport, family: IpFamily) -> Option<FaceUri> {
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, port.parse().ok()?),
        _ => (authority, DEFAULT_PORT),
    };
    // Digits and periods alone are a mistyped address, not a host name.
    let is_host_name = is_word(host) && !host.bytes().all(|b| b.is_ascii_digit() || b == b'.');
    match format!("{host}:{port}").parse::<SocketAddr>() {
        Ok(address) => family.includes(address.ip()).then_some(transport.to(address)),
        Err(_) => {
            is_host_name.then(|| FaceUri::Host { transport, host: host.to_owned(), port, family })
        }
    }
}

impl fmt::Display for FaceUri {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let version = |address: &SocketAddr| if address.is_ipv4() { 4 } else { 6 };
        match self {
            Self::Udp(address) => write!(out, "udp{}://{address}", version(address)),
            Self::Tcp(address) => write!(out, "tcp{}://{address}", version(address)),
            Self::Host { transport, host, port, family } => {
                let (scheme, version) =
                    (["udp", "tcp"][*transport as usize], ["", "4", "6"][*family as usize]);
                write!(out, "{scheme}{version}://{host}:{port}")
            }
            Self::Ethernet(address) => write!(out, "ether://[{address}]"),
            Self::Device(name) => write!(out, "dev://{name}"),
        }
    }
}
