//! What the configuration says about faces. Most of it is NFD's section `face_system`.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use ndn_packet::face::{Interface, LinkType, MacAddress};
use wildmatch::WildMatch;

/// The channels, and the rules that create faces. A protocol that is `None` is switched off.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceSettings {
    /// The path of the Unix socket that applications connect to.
    pub unix_path: Option<PathBuf>,
    /// Unicast and multicast UDP. Without it, `bound` has no effect either.
    pub udp: Option<UdpSettings>,
    /// Incoming and outgoing TCP connections.
    pub tcp: Option<TcpSettings>,
    /// Incoming WebSocket connections. The router makes no outgoing ones.
    pub websocket: Option<ChannelSettings>,
    /// Unicast and multicast NDN over Ethernet.
    pub ethernet: Option<EthernetSettings>,
    /// Rules for permanent UDP faces that are each tied to a network interface.
    pub bound: Vec<BoundRule>,
    /// Whether new faces start with congestion marking on.
    pub congestion_marking: bool,
    /// The most on-demand faces, not counting those on the Unix socket. One IP address may have a
    /// quarter of them, and so may all Ethernet peers together.
    pub max_on_demand: usize,
}

impl FaceSettings {
    /// Whether there is a UDP channel with the IP version of `address`.
    pub(super) fn has_udp_for(&self, address: IpAddr) -> bool {
        self.udp.as_ref().is_some_and(|udp| udp.listening.supports_family_of(address))
    }

    /// Whether there is a TCP channel with the IP version of `address`.
    pub(super) fn has_tcp_for(&self, address: IpAddr) -> bool {
        self.tcp.as_ref().is_some_and(|tcp| tcp.listening.supports_family_of(address))
    }
}

/// The local endpoints of one protocol over IP. NFD calls each of them a channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct ChannelSettings {
    /// Whether unknown peers get on-demand faces.
    pub accepts: bool,
    /// The one address to listen on, which switches the other IP version off. `None` means all.
    pub address: Option<IpAddr>,
    /// The UDP or TCP port, which both IP versions use.
    pub port: u16,
    /// Whether faces may use IPv4.
    pub v4: bool,
    /// Whether faces may use IPv6.
    pub v6: bool,
}

impl ChannelSettings {
    /// The addresses to bind: one for each IP version that is on, with IPv4 first.
    pub fn addresses(self) -> impl Iterator<Item = SocketAddr> {
        [IpAddr::V4(Ipv4Addr::UNSPECIFIED), IpAddr::V6(Ipv6Addr::UNSPECIFIED)]
            .into_iter()
            .filter(move |&wildcard| self.supports_family_of(wildcard))
            .map(move |wildcard| SocketAddr::new(self.address.unwrap_or(wildcard), self.port))
    }

    /// Whether the IP version of `address` is on.
    pub fn supports_family_of(self, address: IpAddr) -> bool {
        let is_enabled = if address.is_ipv4() { self.v4 } else { self.v6 };
        is_enabled && self.address.is_none_or(|own| own.is_ipv4() == address.is_ipv4())
    }
}

/// The subsection `udp`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct UdpSettings {
    /// Where unicast faces receive, and the port that they send from.
    pub listening: ChannelSettings,
    /// An on-demand face is checked at this interval, and ends if it has received nothing since the
    /// check before. Zero means never.
    pub idle_timeout: Duration,
    /// The largest UDP payload of a unicast face that has no MTU of its own, in bytes.
    pub mtu: usize,
    /// The rule for multicast faces, with one group for each IP version.
    pub multicast: Option<Multicast<[SocketAddr; 2]>>,
}

/// The subsection `tcp`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct TcpSettings {
    /// Where connections are accepted, and the IP versions that outgoing ones may use.
    pub listening: ChannelSettings,
    /// A connection has local scope if both of its addresses pass.
    pub local: Filter,
}

/// The subsection `ether`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct EthernetSettings {
    /// Whether unknown peers get on-demand faces.
    pub accepts: bool,
    /// As [`UdpSettings::idle_timeout`], for on-demand Ethernet faces.
    pub idle_timeout: Duration,
    /// The network interfaces that have a channel, on which unknown peers can get faces.
    pub ports: Filter,
    /// The rule for multicast faces.
    pub multicast: Option<Multicast<MacAddress>>,
}

/// A rule that gives a permanent multicast face to each network interface that can have one.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Multicast<G> {
    /// The address or addresses that the faces join and send to.
    pub group: G,
    /// Whether the faces are multi-access or ad hoc.
    pub link_type: LinkType,
    /// Only the interfaces that pass get a face.
    pub interfaces: Filter,
}

/// A rule that creates a permanent UDP face to each remote, through each interface that passes.
/// See the NFD Developer's Guide, section 2.5, on NIC-associated permanent faces.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct BoundRule {
    /// An interface gets no face to a remote whose IP version it has no address of.
    pub remotes: Vec<SocketAddr>,
    /// Only the interfaces that pass get faces.
    pub interfaces: Filter,
}

/// The properties of a permanent face that the configuration calls for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Declaration {
    /// The largest frame to send, in bytes. With `None` it is the channel's or the interface's.
    pub mtu: Option<usize>,
    /// Whether it acknowledges frames and sends lost ones again.
    pub reliability: bool,
    /// Whether it leads to a routing neighbour, whose routing packets have a reserved share of the
    /// control plane.
    pub is_neighbor: bool,
    /// Whether a multicast face has the link type ad hoc. Otherwise it is multi-access.
    pub is_ad_hoc: bool,
}

/// One line of a whitelist or blacklist.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Criterion {
    /// It matches every interface and every address.
    All,
    /// It matches an interface by name. `*` stands for any text, and `?` for one character.
    Name(String),
    /// It matches the interface with this Ethernet address.
    Address(MacAddress),
    /// It matches the addresses in this subnet, and an interface that has one of them.
    Subnet(IpNet),
}

/// Selects network interfaces or IP addresses. By default all pass.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Filter {
    /// To pass, one of these must match. So nothing passes if it is empty.
    pub whitelist: Vec<Criterion>,
    /// To pass, none of these may match.
    pub blacklist: Vec<Criterion>,
}

impl Default for Filter {
    fn default() -> Self {
        Self { whitelist: vec![Criterion::All], blacklist: Vec::new() }
    }
}

impl Filter {
    /// Whether the interface is on the whitelist and not on the blacklist.
    pub fn passes_interface(&self, interface: &Interface) -> bool {
        self.passes(|criterion| match criterion {
            Criterion::All => true,
            Criterion::Name(pattern) => WildMatch::new(pattern).matches(&interface.name),
            Criterion::Address(address) => interface.address == Some(*address),
            Criterion::Subnet(subnet) => {
                interface.networks.iter().any(|own| subnet.contains(&own.addr()))
            }
        })
    }

    /// Whether the address is on the whitelist and not on the blacklist. Criteria that name an
    /// interface match no address.
    pub fn passes_address(&self, address: IpAddr) -> bool {
        self.passes(|criterion| match criterion {
            Criterion::All => true,
            Criterion::Subnet(subnet) => subnet.contains(&address),
            Criterion::Name(_) | Criterion::Address(_) => false,
        })
    }

    fn passes(&self, matches: impl Fn(&Criterion) -> bool) -> bool {
        self.whitelist.iter().any(&matches) && !self.blacklist.iter().any(&matches)
    }
}
