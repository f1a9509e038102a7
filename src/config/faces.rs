//! `face_system`, and `faces`, which declares faces and static routes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use ipnet::IpNet;
use ndn_management::faces::*;
use ndn_packet::face::{FaceUri, LinkType, MIN_MTU, MacAddress, Transport};
use ndn_packet::{MAX_PACKET_SIZE, Name};

use super::info::Node;
use super::section::{Result, Section};

pub const DEFAULT_SOCKET: &str = "/run/nfd/nfd.sock";
const LISTENING_KEYS: [&str; 5] = ["listen", "address", "port", "enable_v4", "enable_v6"];
const MULTICAST_KEYS: [&str; 6] =
    ["idle_timeout", "mcast", "mcast_group", "mcast_ad_hoc", "whitelist", "blacklist"];

/// A face that the configuration names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FaceConfig {
    pub remote: FaceUri,
    /// The interface to use.
    pub port: Option<String>,
    pub mtu: Option<usize>,
    pub reliability: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StaticFace {
    pub face: FaceConfig,
    /// With their costs.
    pub routes: Vec<(Name, u64)>,
}

pub fn read_face_system(top: &Section<'_>) -> Result<FaceSettings> {
    let system = top.section(
        "face_system",
        &["general", "unix", "tcp", "udp", "ether", "websocket", "netdev_bound"],
    )?;
    // As in NFD, a face_system that leaves a protocol out switches it off.
    let part = |key, known: &[&[&str]]| {
        let section = system.section(key, &known.concat())?;
        Ok((section.is_present() || !system.is_present()).then_some(section))
    };
    let general =
        system.section("general", &["enable_congestion_marking", "max_on_demand_faces"])?;
    let udp_keys = ["unicast_mtu", "mcast_port", "mcast_group_v6", "mcast_port_v6"];
    let socket_path =
        |unix: Section<'_>| Ok(unix.get("path", Node::path)?.unwrap_or(DEFAULT_SOCKET.into()));
    Ok(FaceSettings {
        unix_path: part("unix", &[&["path"]])?.map(socket_path).transpose()?,
        udp: part("udp", &[&LISTENING_KEYS, &MULTICAST_KEYS, &udp_keys])?
            .as_ref()
            .map(read_udp)
            .transpose()?,
        tcp: part("tcp", &[&LISTENING_KEYS, &["local"]])?.as_ref().map(read_tcp).transpose()?,
        websocket: part("websocket", &[&LISTENING_KEYS])?
            .map(|s| read_listening(&s, 9696))
            .transpose()?
            .filter(|l| l.accepts),
        ethernet: part("ether", &[&["listen"], &MULTICAST_KEYS])?
            .as_ref()
            .map(read_ethernet)
            .transpose()?,
        bound: system
            .section("netdev_bound", &["rule"])?
            .all("rule")
            .map(read_bound_rule)
            .collect::<Result<_>>()?,
        congestion_marking: general.flag("enable_congestion_marking", true)?,
        max_on_demand: general
            .get("max_on_demand_faces", |node| node.number(0..=50_000))?
            .unwrap_or(16_384),
    })
}

fn read_listening(section: &Section<'_>, port: u16) -> Result<Listening> {
    let listening = Listening {
        accepts: section.flag("listen", true)?,
        address: section.get("address", Node::parse)?,
        port: section.get("port", |node| node.number(0..=u16::MAX))?.unwrap_or(port),
        v4: section.flag("enable_v4", true)?,
        v6: section.flag("enable_v6", true)?,
    };
    if listening.addresses().next().is_some() {
        Ok(listening)
    } else {
        Err(section.error("has neither IPv4 nor IPv6; remove the section to switch it off"))
    }
}

fn read_idle_timeout(section: &Section<'_>) -> Result<Duration> {
    Ok(section
        .get("idle_timeout", |node| node.seconds(0.0..=u32::MAX.into()))?
        .unwrap_or(Duration::from_secs(600)))
}

fn read_multicast<G>(section: &Section<'_>, group: G) -> Result<Option<Multicast<G>>> {
    let link_type =
        if section.flag("mcast_ad_hoc", false)? { LinkType::AdHoc } else { LinkType::MultiAccess };
    let multicast =
        Multicast { group, link_type, interfaces: read_filter(section, Criterion::All)? };
    Ok(section.flag("mcast", true)?.then_some(multicast))
}

fn read_udp(section: &Section<'_>) -> Result<UdpSettings> {
    let group = |address_key, port_key, default: IpAddr| {
        let read = |node: &Node| {
            let address = Some(node.parse::<IpAddr>()?)
                .filter(|a| a.is_multicast() && a.is_ipv4() == default.is_ipv4());
            address
                .ok_or_else(|| node.error(format!("must be a multicast address such as {default}")))
        };
        let port = section.get(port_key, |node| node.number(1..=u16::MAX))?.unwrap_or(56363);
        Ok(SocketAddr::new(section.get(address_key, read)?.unwrap_or(default), port))
    };
    let groups = [
        group("mcast_group", "mcast_port", Ipv4Addr::new(224, 0, 23, 170).into())?,
        group(
            "mcast_group_v6",
            "mcast_port_v6",
            Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0x1234).into(),
        )?,
    ];
    Ok(UdpSettings {
        listening: read_listening(section, 6363)?,
        idle_timeout: read_idle_timeout(section)?,
        mtu: section.get("unicast_mtu", read_mtu)?.unwrap_or(MAX_PACKET_SIZE),
        multicast: read_multicast(section, groups)?,
    })
}

fn read_mtu(node: &Node) -> Result<usize> {
    node.number(MIN_MTU..=MAX_PACKET_SIZE)
}

fn read_tcp(section: &Section<'_>) -> Result<TcpSettings> {
    let lists = section.section("local", &["whitelist", "blacklist"])?;
    let mut local =
        read_filter(&lists, Criterion::Subnet(IpNet::new_assert(Ipv4Addr::LOCALHOST.into(), 8)))?;
    if lists.all("whitelist").next().is_none() {
        local.whitelist.push(Criterion::Subnet(IpAddr::from(Ipv6Addr::LOCALHOST).into()));
    }
    if local
        .whitelist
        .iter()
        .chain(&local.blacklist)
        .any(|c| matches!(c, Criterion::Name(_) | Criterion::Address(_)))
    {
        return Err(lists.error("takes only subnet and * in its lists"));
    }
    Ok(TcpSettings { listening: read_listening(section, 6363)?, local })
}

fn read_mac(node: &Node) -> Result<MacAddress> {
    MacAddress::parse(node.text()?)
        .ok_or_else(|| node.error("must be an address such as 01:00:5e:00:17:aa"))
}

pub const ETHERNET_GROUP: MacAddress = MacAddress([0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa]);

fn read_ethernet(section: &Section<'_>) -> Result<EthernetSettings> {
    let read_group = |node: &Node| {
        Some(read_mac(node)?)
            .filter(|g| g.is_multicast())
            .ok_or_else(|| node.error("must be a multicast address"))
    };
    Ok(EthernetSettings {
        accepts: section.flag("listen", true)?,
        idle_timeout: read_idle_timeout(section)?,
        ports: read_filter(section, Criterion::All)?,
        multicast: read_multicast(
            section,
            section.get("mcast_group", read_group)?.unwrap_or(ETHERNET_GROUP),
        )?,
    })
}

fn read_filter(section: &Section<'_>, default: Criterion) -> Result<Filter> {
    let criterion = |node: &Node| match &*node.key.to_lowercase() {
        "ifname" => Ok(Criterion::Name(node.text()?.to_owned())),
        "ether" => read_mac(node).map(Criterion::Address),
        "subnet" => node.parse().map(Criterion::Subnet),
        _ => node.bare().map(|_| Criterion::All),
    };
    let list = |key| {
        let list = section.section(key, &["*", "ifname", "ether", "subnet"])?;
        list.is_present()
            .then(|| list.entries().map(criterion).collect::<Result<Vec<_>>>())
            .transpose()
    };
    Ok(Filter {
        whitelist: list("whitelist")?.unwrap_or(vec![default]),
        blacklist: list("blacklist")?.unwrap_or_default(),
    })
}

fn read_bound_rule(node: &Node) -> Result<BoundRule> {
    let rule = node.section(&["remote", "whitelist", "blacklist"])?;
    let remote = |node: &Node| match node.parse()? {
        FaceUri::Udp(address) => Ok(address),
        _ => Err(node.error("must be a UDP address, such as udp4://192.0.2.1:6363")),
    };
    let remotes: Vec<_> = rule.all("remote").map(remote).collect::<Result<_>>()?;
    if remotes.is_empty() {
        return Err(rule.error("needs a line `remote udp4://...`"));
    }
    Ok(BoundRule { remotes, interfaces: read_filter(&rule, Criterion::All)? })
}

impl FaceConfig {
    pub const KEYS: [&str; 4] = ["face-uri", "local-uri", "mtu", "reliability"];

    pub fn to(remote: FaceUri) -> Self {
        Self { remote, port: None, mtu: None, reliability: false }
    }

    pub(super) fn read(section: &Section<'_>, settings: &FaceSettings) -> Result<Self> {
        let port = |node: &Node| match node.parse()? {
            FaceUri::Device(port) => Ok(port),
            _ => Err(node.error("must name an interface, as in dev://eth0")),
        };
        let face = Self {
            remote: section.require("face-uri", Node::parse)?,
            port: section.get("local-uri", port)?,
            mtu: section.get("mtu", read_mtu)?,
            reliability: section.flag("reliability", false)?,
        };
        face.check(settings).map_err(|why| section.error(why)).map(|()| face)
    }

    /// Says what is wrong, if such a face can never be made.
    pub fn check(&self, settings: &FaceSettings) -> std::result::Result<(), String> {
        let (part, is_on) = match &self.remote {
            FaceUri::Udp(to) => {
                ("udp", settings.udp.as_ref().is_some_and(|udp| udp.listening.serves(to.ip())))
            }
            FaceUri::Tcp(to) => {
                ("tcp", settings.tcp.as_ref().is_some_and(|tcp| tcp.listening.serves(to.ip())))
            }
            FaceUri::Host { transport: Transport::Udp, .. } => ("udp", settings.udp.is_some()),
            FaceUri::Host { transport: Transport::Tcp, .. } => ("tcp", settings.tcp.is_some()),
            FaceUri::Ethernet(_) => ("ether", settings.ethernet.is_some()),
            FaceUri::Device(_) => {
                return Err("has an interface as its face-uri; that goes in local-uri".into());
            }
        };
        match () {
            () if !is_on => Err(format!(
                "needs {}, which face_system leaves off; switch it on in its {part} section",
                self.remote
            )),
            () if part == "tcp" && (self.port.is_some() || self.mtu.is_some()) => {
                Err("is over TCP, which takes no local-uri or mtu".into())
            }
            () if self.reliability && self.is_group() => {
                Err("is a multicast group, which cannot have reliability".into())
            }
            () => Ok(()),
        }
    }

    pub fn is_group(&self) -> bool {
        match self.remote {
            FaceUri::Ethernet(address) => address.is_multicast(),
            FaceUri::Udp(address) => address.ip().is_multicast(),
            _ => false,
        }
    }
}

pub fn read_static_faces(top: &Section<'_>, settings: &FaceSettings) -> Result<Vec<StaticFace>> {
    let read = |node: &Node| {
        let section = node.section(&[&FaceConfig::KEYS[..], &["routes"]].concat())?;
        let face = FaceConfig::read(&section, settings)?;
        if face.port.is_none() && (face.is_group() || matches!(face.remote, FaceUri::Ethernet(_))) {
            return Err(section.error("needs a line `local-uri dev://PORT`"));
        }
        let routes =
            section.table("routes")?.entries().map(read_priced_prefix).collect::<Result<_>>()?;
        Ok(StaticFace { face, routes })
    };
    top.section("faces", &["face"])?.all("face").map(read).collect()
}

/// `/prefix COST`, or the prefix alone for cost 0.
pub fn read_priced_prefix(node: &Node) -> Result<(Name, u64)> {
    Ok((node.key_name()?, if node.bare().is_ok() { 0 } else { node.number(0..=1 << 53)? }))
}
