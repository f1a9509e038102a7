//! What the configuration says about faces.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use ndn_packet::face::{Interface, LinkType, MacAddress};
use wildmatch::WildMatch;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct FaceSettings {
    pub unix_path: Option<PathBuf>,
    pub udp: Option<UdpSettings>,
    pub tcp: Option<TcpSettings>,
    pub websocket: Option<Listening>,
    pub ethernet: Option<EthernetSettings>,
    pub bound: Vec<BoundRule>,
    pub congestion_marking: bool,
    /// Faces that peers cause. One address may have a quarter of them.
    pub max_on_demand: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Listening {
    /// Whether unknown peers get faces.
    pub accepts: bool,
    /// The one address to listen on, if not all.
    pub address: Option<IpAddr>,
    pub port: u16,
    pub v4: bool,
    pub v6: bool,
}

impl Listening {
    pub fn addresses(self) -> impl Iterator<Item = SocketAddr> {
        let all = [IpAddr::from(Ipv4Addr::UNSPECIFIED), Ipv6Addr::UNSPECIFIED.into()];
        all.into_iter()
            .filter(move |&ip| self.serves(ip))
            .map(move |ip| (self.address.unwrap_or(ip), self.port).into())
    }

    pub fn serves(self, address: IpAddr) -> bool {
        self.address.is_none_or(|own| own.is_ipv4() == address.is_ipv4())
            && if address.is_ipv4() { self.v4 } else { self.v6 }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UdpSettings {
    pub listening: Listening,
    pub idle_timeout: Duration,
    pub mtu: usize,
    pub multicast: Option<Multicast<[SocketAddr; 2]>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct TcpSettings {
    pub listening: Listening,
    /// A connection is local if both of its addresses pass.
    pub local: Filter,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EthernetSettings {
    pub accepts: bool,
    pub idle_timeout: Duration,
    /// The ports on which unknown peers get faces, and multicast faces are made.
    pub ports: Filter,
    pub multicast: Option<Multicast<MacAddress>>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Multicast<G> {
    pub group: G,
    pub link_type: LinkType,
    pub interfaces: Filter,
}

/// One UDP face to each remote, through each interface that passes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct BoundRule {
    pub remotes: Vec<SocketAddr>,
    pub interfaces: Filter,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Criterion {
    All,
    /// With `*` and `?`.
    Name(String),
    Address(MacAddress),
    Subnet(IpNet),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Filter {
    pub whitelist: Vec<Criterion>,
    pub blacklist: Vec<Criterion>,
}

impl Default for Filter {
    fn default() -> Self {
        Self { whitelist: vec![Criterion::All], blacklist: Vec::new() }
    }
}

impl Filter {
    fn passes(&self, meets: impl Fn(&Criterion) -> bool) -> bool {
        let meets = |criterion: &Criterion| *criterion == Criterion::All || meets(criterion);
        self.whitelist.iter().any(meets) && !self.blacklist.iter().any(meets)
    }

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

    pub fn passes_address(&self, address: IpAddr) -> bool {
        self.passes(
            |criterion| matches!(criterion, Criterion::Subnet(subnet) if subnet.contains(&address)),
        )
    }
}
