//! FaceUris, the text that names one end of a face. See NFD's face management protocol, [FaceUri].
//!
//! [FaceUri]: https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt#FaceUri

use std::fmt;
use std::net::{IpAddr, Ipv6Addr, SocketAddr, SocketAddrV6};
use std::str::FromStr;

use super::mac_address::MacAddress;

/// The port of NDN over UDP and TCP.
const DEFAULT_PORT: u16 = 6363;

/// The IP version that a scheme asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum IpFamily {
    /// Either version, as in `udp://`.
    Any,
    /// IPv4 only, as in `udp4://`.
    V4,
    /// IPv6 only, as in `udp6://`.
    V6,
}

impl IpFamily {
    /// Whether `address` is of a version that is allowed.
    pub fn includes(self, address: IpAddr) -> bool {
        self == Self::Any || (self == Self::V4) == address.is_ipv4()
    }
}

/// The transport protocol of a face that runs over IP.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum IpProtocol {
    /// Each frame is one datagram.
    Udp,
    /// Frames follow each other in a byte stream.
    Tcp,
}

impl IpProtocol {
    /// The URI of `address` over this protocol.
    pub fn to(self, address: SocketAddr) -> FaceUri {
        match self {
            Self::Udp => FaceUri::Udp(address),
            Self::Tcp => FaceUri::Tcp(address),
        }
    }
}

/// The address of one end of a face. It is displayed in canonical form, unless it has a host name.
///
/// ```
/// use ndn_packet::face::FaceUri;
///
/// let uri: FaceUri = "udp://192.0.2.1".parse()?;
/// assert_eq!(uri.to_string(), "udp4://192.0.2.1:6363");
/// # Ok::<(), ndn_packet::face::FaceUriError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum FaceUri {
    /// `udp4://192.0.2.1:6363` or `udp6://[2001:db8::1]:6363`.
    Udp(SocketAddr),
    /// `tcp4://192.0.2.1:6363` or `tcp6://[2001:db8::1]:6363`.
    Tcp(SocketAddr),
    /// A peer whose name must be resolved before a face can be created, as in
    /// `udp://router.example`. That may be the name of an interface, as in `udp6://[fe80::1%eth0]`.
    Host {
        /// The protocol that the scheme names.
        transport: IpProtocol,
        /// The DNS name, or an IPv6 address with `%` and the name of an interface.
        host: String,
        /// The port, which is 6363 if the URI has none.
        port: u16,
        /// Which of the name's addresses may be used.
        family: IpFamily,
    },
    /// `ether://[02:00:00:00:00:01]`: a peer or a multicast group.
    Ethernet(MacAddress),
    /// `dev://eth0`: the network interface at the local end of an Ethernet face.
    Device(String),
}

impl FaceUri {
    /// Whether it has a host name, which must be looked up before it names a peer.
    pub fn needs_lookup(&self) -> bool {
        matches!(self, Self::Host { .. }) && self.zoned_address().is_none()
    }

    /// The parts of a URI whose IPv6 address has a zone (RFC 4007, section 11): its protocol, the
    /// address without the zone, and the zone, which is the name or the index of an interface.
    pub fn zoned_address(&self) -> Option<(IpProtocol, SocketAddrV6, String)> {
        let (protocol, ip, port, zone) = match *self {
            Self::Host { transport, ref host, port, .. } => {
                let (ip, zone) = host.split_once('%')?;
                (transport, ip.parse().ok()?, port, zone.to_owned())
            }
            Self::Udp(SocketAddr::V6(to)) if to.scope_id() != 0 => {
                (IpProtocol::Udp, *to.ip(), to.port(), to.scope_id().to_string())
            }
            Self::Tcp(SocketAddr::V6(to)) if to.scope_id() != 0 => {
                (IpProtocol::Tcp, *to.ip(), to.port(), to.scope_id().to_string())
            }
            _ => return None,
        };
        Some((protocol, SocketAddrV6::new(ip, port, 0, 0), zone))
    }
}

/// Why some text is not a [`FaceUri`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum FaceUriError {
    /// It has no scheme, or an address that does not suit its scheme.
    #[error(
        "expected a URI such as udp4://192.0.2.1:6363, ether://[02:00:00:00:00:01] or dev://eth0"
    )]
    Malformed,
    /// It has this scheme, for which no face can be created.
    #[error("{0} faces are not supported; use udp, tcp or ether")]
    UnsupportedScheme(String),
}

impl FromStr for FaceUri {
    type Err = FaceUriError;

    fn from_str(text: &str) -> Result<Self, FaceUriError> {
        let (scheme, rest) = text.split_once("://").ok_or(FaceUriError::Malformed)?;
        let rest = rest.strip_suffix('/').unwrap_or(rest);
        let parsed = match scheme {
            "udp" => parse_ip(rest, IpProtocol::Udp, IpFamily::Any),
            "udp4" => parse_ip(rest, IpProtocol::Udp, IpFamily::V4),
            "udp6" => parse_ip(rest, IpProtocol::Udp, IpFamily::V6),
            "tcp" => parse_ip(rest, IpProtocol::Tcp, IpFamily::Any),
            "tcp4" => parse_ip(rest, IpProtocol::Tcp, IpFamily::V4),
            "tcp6" => parse_ip(rest, IpProtocol::Tcp, IpFamily::V6),
            "ether" => bracketed(rest).and_then(MacAddress::parse).map(Self::Ethernet),
            "dev" => is_identifier(rest).then(|| Self::Device(rest.to_owned())),
            _ if is_identifier(scheme) => {
                return Err(FaceUriError::UnsupportedScheme(scheme.to_owned()));
            }
            _ => None,
        };
        parsed.ok_or(FaceUriError::Malformed)
    }
}

fn bracketed(text: &str) -> Option<&str> {
    text.strip_prefix('[')?.strip_suffix(']')
}

/// Whether `text` could be a scheme, a host name or the name of an interface.
fn is_identifier(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_.+@".contains(&b))
}

fn parse_ip(authority: &str, transport: IpProtocol, family: IpFamily) -> Option<FaceUri> {
    let (host, port) = match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, port.parse().ok()?),
        _ => (authority, DEFAULT_PORT),
    };
    if let Some((ip, zone)) = bracketed(host).and_then(|host| host.split_once('%'))
        && zone.parse::<u32>().is_err()
    {
        // A URI may write the percent sign as `%25` (RFC 6874).
        let zone = zone.strip_prefix("25").unwrap_or(zone);
        let host = format!("{}%{zone}", ip.parse::<Ipv6Addr>().ok()?);
        let is_valid = family != IpFamily::V4 && is_identifier(zone);
        return is_valid.then_some(FaceUri::Host { transport, host, port, family: IpFamily::V6 });
    }
    // Digits and periods alone are a mistyped address, not a host name.
    let is_host_name =
        is_identifier(host) && !host.bytes().all(|b| b.is_ascii_digit() || b == b'.');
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
                let scheme = match transport {
                    IpProtocol::Udp => "udp",
                    IpProtocol::Tcp => "tcp",
                };
                let version = match family {
                    IpFamily::Any => "",
                    IpFamily::V4 => "4",
                    IpFamily::V6 => "6",
                };
                if host.contains(':') {
                    write!(out, "{scheme}{version}://[{host}]:{port}")
                } else {
                    write!(out, "{scheme}{version}://{host}:{port}")
                }
            }
            Self::Ethernet(address) => write!(out, "ether://[{address}]"),
            Self::Device(name) => write!(out, "dev://{name}"),
        }
    }
}
