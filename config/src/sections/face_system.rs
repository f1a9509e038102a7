//! The `face_system` section: which protocols are on, where they listen, and their multicast faces.
//!
//! | Subsection | From `nfd.conf` | From ndn-router |
//! |---|---|---|
//! | `general` | `enable_congestion_marking` | `max_on_demand_faces`, `packing`, `liveness`, `liveness_idle_interval` |
//! | `unix` | `path` | `mode`, `group` |
//! | `tcp` | `listen`, `port`, `enable_v4`, `enable_v6`, `local` | `address` |
//! | `udp` | `listen`, `port`, `enable_v4`, `enable_v6`, `idle_timeout`, `unicast_mtu`, `mcast`, `mcast_group`, `mcast_port`, `mcast_group_v6`, `mcast_port_v6`, `mcast_ad_hoc`, `whitelist`, `blacklist`, and `keep_alive_interval`, which has no effect | `address`, `offload` |
//! | `ether` | `listen`, `idle_timeout`, `mcast`, `mcast_group`, `mcast_ad_hoc`, `whitelist`, `blacklist` | |
//! | `websocket` | `listen`, `port`, `enable_v4`, `enable_v6` | `address`, `local`, `proxies` |
//! | `wss` | | `listen`, `port`, `enable_v4`, `enable_v6`, `address`, `local`, `proxies`, `certificate`, `private_key` |
//! | `netdev_bound` | `rule`, with `remote`, `whitelist` and `blacklist` | |

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::IpNet;
use ndn_management::faces::{
    BoundRule, ChannelSettings, Criterion, EthernetSettings, FaceSettings, Filter, Multicast,
    TcpSettings, UdpSettings,
};
use ndn_packet::face::{FaceUri, LinkType, MacAddress};
use ndn_packet::{LivenessSettings, MAX_PACKET_SIZE};

use crate::diagnostic::{Diagnostic, Result};
use crate::face::{PACKING_KEY, read_mtu};
use crate::info::Node;
use crate::section::Section;

const KEYS: &[&str] =
    &["general", "unix", "tcp", "udp", "ether", "websocket", "wss", "netdev_bound"];
const GENERAL_KEYS: &[&str] = &[
    "enable_congestion_marking",
    "max_on_demand_faces",
    PACKING_KEY,
    "liveness",
    "liveness_idle_interval",
];
/// The keys that `tcp`, `udp` and `websocket` share.
const LISTENING_KEYS: &[&str] = &["listen", "address", "port", "enable_v4", "enable_v6"];
/// The keys that `websocket` and `wss` share.
const WEBSOCKET_KEYS: &[&str] = &["local", "proxies"];
/// The keys that `udp` and `ether` share.
const DATAGRAM_KEYS: &[&str] =
    &["idle_timeout", "mcast", "mcast_group", "mcast_ad_hoc", "whitelist", "blacklist"];
/// The keys that only `udp` has.
const UDP_KEYS: &[&str] = &[
    "unicast_mtu",
    "mcast_port",
    "mcast_group_v6",
    "mcast_port_v6",
    "offload",
    "keep_alive_interval",
];

/// The Unix socket on which the router listens unless `face_system.unix.path` says otherwise. It
/// is NFD's, so that applications find it unchanged.
pub const DEFAULT_SOCKET: &str = "/run/nfd/nfd.sock";
const DEFAULT_UNICAST_PORT: u16 = 6363;
const DEFAULT_WEBSOCKET_PORT: u16 = 9696;
const DEFAULT_WSS_PORT: u16 = 9697;
const DEFAULT_MULTICAST_PORT: u16 = 56363;
const DEFAULT_IPV4_GROUP: IpAddr = IpAddr::V4(Ipv4Addr::new(224, 0, 23, 170));
const DEFAULT_IPV6_GROUP: IpAddr = IpAddr::V6(Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 0x1234));
pub(crate) const DEFAULT_ETHERNET_GROUP: MacAddress =
    MacAddress([0x01, 0x00, 0x5e, 0x00, 0x17, 0xaa]);
const DEFAULT_IDLE_TIMEOUT: Duration = Duration::from_secs(600);
/// In seconds. Zero is allowed too, and means never.
const LIVENESS_IDLE_INTERVALS: RangeInclusive<f64> = 0.01..=3600.0;
const DEFAULT_MAX_ON_DEMAND_FACES: usize = 16_384;

const IPV4_LOOPBACK: IpNet = IpNet::new_assert(IpAddr::V4(Ipv4Addr::LOCALHOST), 8);
const IPV6_LOOPBACK: IpNet = IpNet::new_assert(IpAddr::V6(Ipv6Addr::LOCALHOST), 128);

/// The error for a setting that needs the `ether` subsection.
pub(crate) const NEEDS_ETHERNET: &str = "needs Ethernet; add an ether section to face_system";

/// Where to listen for WebSocket over TLS, and with which certificate.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct WssConfig {
    /// The port and the addresses.
    pub listening: ChannelSettings,
    /// A PEM file with the server's certificate, followed by those of its issuers.
    pub certificate: PathBuf,
    /// A PEM file with the certificate's private key.
    pub private_key: PathBuf,
}

/// Returns `None` if `wss` is absent or does not listen.
pub(crate) fn read_wss(top: &Section<'_>) -> Result<Option<WssConfig>> {
    let keys = [LISTENING_KEYS, WEBSOCKET_KEYS, &["certificate", "private_key"]].concat();
    let wss = top.table("face_system")?.section("wss", &keys)?;
    if !wss.is_present() {
        return Ok(None);
    }
    let config = WssConfig {
        listening: read_listening(&wss, DEFAULT_WSS_PORT)?,
        certificate: wss.require("certificate", Node::path)?,
        private_key: wss.require("private_key", Node::path)?,
    };
    Ok(config.listening.accepts.then_some(config))
}

pub(crate) fn note_obsolete_keys(top: &Section<'_>, notes: &mut Vec<Diagnostic>) -> Result<()> {
    for node in top.table("face_system")?.table("udp")?.all("keep_alive_interval") {
        notes.push(node.error("has no effect, as in NFD"));
    }
    Ok(())
}

/// Reads every key but `udp.offload`, and those of packing, liveness, `wss` and the listeners' clients.
pub(crate) fn read(top: &Section<'_>) -> Result<FaceSettings> {
    let system = top.section("face_system", KEYS)?;
    let general = system.section("general", GENERAL_KEYS)?;
    let udp_keys = [LISTENING_KEYS, DATAGRAM_KEYS, UDP_KEYS].concat();
    let tcp_keys = [LISTENING_KEYS, &["local"]].concat();
    let websocket_keys = [LISTENING_KEYS, WEBSOCKET_KEYS].concat();
    let ethernet_keys = [&["listen"], DATAGRAM_KEYS].concat();
    Ok(FaceSettings {
        unix_path: read_protocol(&system, "unix", &["path", "mode", "group"], read_unix)?,
        udp: read_protocol(&system, "udp", &udp_keys, read_udp)?,
        tcp: read_protocol(&system, "tcp", &tcp_keys, read_tcp)?,
        // The router never opens a WebSocket itself, so without listening the protocol is off.
        websocket: read_protocol(&system, "websocket", &websocket_keys, read_websocket)?
            .filter(|listening| listening.accepts),
        ethernet: read_protocol(&system, "ether", &ethernet_keys, read_ethernet)?,
        bound: read_netdev_bound(&system)?,
        congestion_marking: general.flag("enable_congestion_marking", true)?,
        max_on_demand: general
            .get("max_on_demand_faces", |node| node.number(0..=50_000))?
            .unwrap_or(DEFAULT_MAX_ON_DEMAND_FACES),
    })
}

pub(crate) fn read_packing(top: &Section<'_>, packing: &mut bool) -> Result<()> {
    top.table("face_system")?.table("general")?.set(PACKING_KEY, packing, Node::flag)
}

pub(crate) fn read_liveness(top: &Section<'_>, liveness: &mut LivenessSettings) -> Result<()> {
    let general = top.table("face_system")?.table("general")?;
    general.set("liveness", &mut liveness.is_enabled, Node::flag)?;
    general.set("liveness_idle_interval", &mut liveness.idle_interval, |node| {
        let is_never = node.seconds(0.0..=0.0).is_ok();
        if is_never { Ok(None) } else { node.seconds(LIVENESS_IDLE_INTERVALS).map(Some) }
    })
}

pub(crate) fn read_udp_offload(top: &Section<'_>, offload: &mut bool) -> Result<()> {
    top.table("face_system")?.table("udp")?.set("offload", offload, Node::flag)
}

/// Returns `None` if the protocol is off. As in NFD, a `face_system` that leaves a protocol out
/// switches it off. With no `face_system` at all, every protocol is on with its defaults.
fn read_protocol<'a, T>(
    system: &Section<'a>,
    protocol: &'a str,
    keys: &[&str],
    read: fn(&Section<'_>) -> Result<T>,
) -> Result<Option<T>> {
    let section = system.section(protocol, keys)?;
    if system.is_present() && !section.is_present() {
        return Ok(None);
    }
    read(&section).map(Some)
}

fn read_unix(unix: &Section<'_>) -> Result<PathBuf> {
    Ok(unix.get("path", Node::path)?.unwrap_or_else(|| DEFAULT_SOCKET.into()))
}

fn read_udp(udp: &Section<'_>) -> Result<UdpSettings> {
    let groups = [
        read_udp_group(udp, "mcast_group", "mcast_port", DEFAULT_IPV4_GROUP)?,
        read_udp_group(udp, "mcast_group_v6", "mcast_port_v6", DEFAULT_IPV6_GROUP)?,
    ];
    let multicast = read_multicast(udp, groups)?;
    // With multicast, NFD lets both IP versions of unicast be off.
    let listening = if multicast.is_some() {
        read_channel(udp, DEFAULT_UNICAST_PORT)?
    } else {
        read_listening(udp, DEFAULT_UNICAST_PORT)?
    };
    Ok(UdpSettings {
        listening,
        idle_timeout: read_idle_timeout(udp)?,
        mtu: udp.get("unicast_mtu", read_mtu)?.unwrap_or(MAX_PACKET_SIZE),
        multicast,
    })
}

/// The address must be of the same IP version as `default`.
fn read_udp_group<'a>(
    udp: &Section<'a>,
    address_key: &'a str,
    port_key: &'a str,
    default: IpAddr,
) -> Result<SocketAddr> {
    let port = udp.get(port_key, |node| node.number(1..=u16::MAX))?;
    let address = udp.get(address_key, |node| {
        let address: IpAddr = node.parse()?;
        if !address.is_multicast() || address.is_ipv4() != default.is_ipv4() {
            return Err(node.error(format!("must be a multicast address such as {default}")));
        }
        Ok(address)
    })?;
    Ok(SocketAddr::new(address.unwrap_or(default), port.unwrap_or(DEFAULT_MULTICAST_PORT)))
}

fn read_tcp(tcp: &Section<'_>) -> Result<TcpSettings> {
    let local = read_local(tcp)?.unwrap_or_else(loopback);
    Ok(TcpSettings { listening: read_listening(tcp, DEFAULT_UNICAST_PORT)?, local })
}

/// The addresses whose connections have local scope, unless `local` says otherwise.
pub(crate) fn loopback() -> Filter {
    let whitelist = vec![Criterion::Subnet(IPV4_LOOPBACK), Criterion::Subnet(IPV6_LOOPBACK)];
    Filter { whitelist, blacklist: Vec::new() }
}

/// Returns `None` if the section has no `local`.
pub(crate) fn read_local(section: &Section<'_>) -> Result<Option<Filter>> {
    let lists = section.section("local", &["whitelist", "blacklist"])?;
    let local = read_filter(&lists, loopback().whitelist)?;
    if local.whitelist.iter().chain(&local.blacklist).any(names_interface) {
        return Err(lists.error("takes only subnet and * in its lists"));
    }
    Ok(lists.is_present().then_some(local))
}

/// A list that is matched against a peer's IP address. Returns `None` if it is absent.
pub(crate) fn read_subnets<'a>(
    section: &Section<'a>,
    key: &'a str,
) -> Result<Option<Vec<Criterion>>> {
    section.section(key, &["*", "subnet"])?;
    read_criteria(section, key)
}

fn names_interface(criterion: &Criterion) -> bool {
    matches!(criterion, Criterion::Name(_) | Criterion::Address(_))
}

fn read_websocket(websocket: &Section<'_>) -> Result<ChannelSettings> {
    read_listening(websocket, DEFAULT_WEBSOCKET_PORT)
}

fn read_ethernet(ether: &Section<'_>) -> Result<EthernetSettings> {
    let group = ether.get("mcast_group", read_ethernet_group)?.unwrap_or(DEFAULT_ETHERNET_GROUP);
    Ok(EthernetSettings {
        accepts: ether.flag("listen", true)?,
        idle_timeout: read_idle_timeout(ether)?,
        ports: read_interface_filter(ether)?,
        multicast: read_multicast(ether, group)?,
    })
}

fn read_ethernet_group(node: &Node) -> Result<MacAddress> {
    let address = read_mac_address(node)?;
    if !address.is_multicast() {
        return Err(node.error("must be a multicast address"));
    }
    Ok(address)
}

fn read_mac_address(node: &Node) -> Result<MacAddress> {
    MacAddress::parse(node.text()?)
        .ok_or_else(|| node.error("must be an address such as 01:00:5e:00:17:aa"))
}

fn read_netdev_bound(system: &Section<'_>) -> Result<Vec<BoundRule>> {
    system.section("netdev_bound", &["rule"])?.all("rule").map(read_bound_rule).collect()
}

fn read_bound_rule(node: &Node) -> Result<BoundRule> {
    let rule = node.section(&["remote", "whitelist", "blacklist"])?;
    let mut remotes = Vec::new();
    for remote in rule.all("remote") {
        let FaceUri::Udp(address) = remote.parse()? else {
            return Err(remote.error("must be a UDP address, such as udp4://192.0.2.1:6363"));
        };
        remotes.push(address);
    }
    if remotes.is_empty() {
        return Err(rule.error("needs a line `remote udp4://...`"));
    }
    Ok(BoundRule { remotes, interfaces: read_interface_filter(&rule)? })
}

fn read_channel(section: &Section<'_>, default_port: u16) -> Result<ChannelSettings> {
    Ok(ChannelSettings {
        accepts: section.flag("listen", true)?,
        address: section.get("address", Node::parse)?,
        port: section.get("port", |node| node.number(0..=u16::MAX))?.unwrap_or(default_port),
        v4: section.flag("enable_v4", true)?,
        v6: section.flag("enable_v6", true)?,
    })
}

/// As [`read_channel`], and fails if no address is left.
fn read_listening(section: &Section<'_>, default_port: u16) -> Result<ChannelSettings> {
    let listening = read_channel(section, default_port)?;
    if listening.addresses().next().is_none() {
        return Err(section.error("has neither IPv4 nor IPv6; remove the section to switch it off"));
    }
    Ok(listening)
}

fn read_idle_timeout(section: &Section<'_>) -> Result<Duration> {
    let timeout = section.get("idle_timeout", |node| node.seconds(0.0..=u32::MAX.into()))?;
    Ok(timeout.unwrap_or(DEFAULT_IDLE_TIMEOUT))
}

/// Returns `None` if `mcast` is off. The other keys are checked even then.
fn read_multicast<G>(section: &Section<'_>, group: G) -> Result<Option<Multicast<G>>> {
    let is_ad_hoc = section.flag("mcast_ad_hoc", false)?;
    let multicast = Multicast {
        group,
        link_type: if is_ad_hoc { LinkType::AdHoc } else { LinkType::MultiAccess },
        interfaces: read_interface_filter(section)?,
    };
    Ok(section.flag("mcast", true)?.then_some(multicast))
}

fn read_interface_filter(section: &Section<'_>) -> Result<Filter> {
    read_filter(section, vec![Criterion::All])
}

fn read_filter(section: &Section<'_>, default_whitelist: Vec<Criterion>) -> Result<Filter> {
    Ok(Filter {
        whitelist: read_criteria(section, "whitelist")?.unwrap_or(default_whitelist),
        blacklist: read_criteria(section, "blacklist")?.unwrap_or_default(),
    })
}

/// Returns `None` if the list is absent, which is not the same as an empty list.
fn read_criteria<'a>(section: &Section<'a>, key: &'a str) -> Result<Option<Vec<Criterion>>> {
    let list = section.section(key, &["*", "ifname", "ether", "subnet"])?;
    let criteria = list.entries().map(read_criterion).collect::<Result<_>>()?;
    Ok(list.is_present().then_some(criteria))
}

fn read_criterion(node: &Node) -> Result<Criterion> {
    match node.key.to_lowercase().as_str() {
        "ifname" => node.string().map(Criterion::Name),
        "ether" => read_mac_address(node).map(Criterion::Address),
        "subnet" => node.parse().map(Criterion::Subnet),
        // The only other key is `*`.
        _ => node.bare().map(|_| Criterion::All),
    }
}
