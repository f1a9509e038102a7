//! The addresses and the configuration that a topology gives each router.

use std::fmt::Write;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::Topology;
use crate::config::{Config, Remark, info};

/// Link `n` has the addresses `FIRST_ADDRESS + 2n` and the next. No packet goes to a real one.
const FIRST_ADDRESS: u32 = 10 << 24;

pub fn address(number: u32) -> SocketAddr {
    (Ipv4Addr::from(FIRST_ADDRESS + number), 6363).into()
}

pub fn number_of(address: SocketAddr) -> Option<u32> {
    if let IpAddr::V4(address) = address.ip() {
        u32::from(address).checked_sub(FIRST_ADDRESS)
    } else {
        None
    }
}

pub fn end_of(topology: &Topology, link: usize, router: usize) -> u32 {
    (2 * link + usize::from(topology.links[link].ends[1] == router)) as u32
}

pub fn config_of(
    topology: &Topology,
    router: usize,
    more: &[info::Node],
) -> Result<Config, Remark> {
    let (label, prefix) = (&topology.routers[router].label, topology.prefix(router));
    let mut text = format!(
        "general {{\n network /ndn\n site /{label}\n router /%C1.Router/router\n}}\nadvertising {{ {prefix} }}\n\
         face_system {{ udp {{ mcast no }} }}\nsecurity {{ trust-anchor any }}\n"
    );
    for (link, other) in topology.links_of(router) {
        let (name, remote, cost) = (
            topology.router_name(other),
            address(end_of(topology, link, other)),
            topology.links[link].cost(),
        );
        _ = writeln!(
            text,
            "neighbors {{ neighbor {{\n name {name}\n face-uri udp4://{remote}\n link-cost {cost}\n}} }}"
        );
    }
    if let Some(place) = &topology.routers[router].coordinates {
        let angles: Vec<_> = place.angles.iter().map(f64::to_string).collect();
        _ = writeln!(
            text,
            "hyperbolic {{\n radius {}\n angle {}\n}}",
            place.radius,
            angles.join(",")
        );
    }
    Config::from_nodes(&[&info::parse(&text, format!("router {label}").as_ref())?, more].concat())
}
