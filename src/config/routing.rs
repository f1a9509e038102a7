//! The sections of `nlsr.conf`, apart from `security`.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use ndn_management::faces::{Criterion, FaceSettings, Filter};
use ndn_packet::Name;
use ndn_packet::face::MacAddress;
use ndn_routing::lsa::NameLsaForm;
use ndn_routing::{Coordinates, Hyperbolic, Settings, SyncProtocol, is_router_name};

use super::faces::{ETHERNET_GROUP, FaceConfig, read_priced_prefix};
use super::info::{Node, Remark};
use super::section::{Result, Section};

const OBSOLETE_KEYS: [(&str, &str); 3] = [
    ("first-hello-interval", "the first Hello goes as soon as a neighbor has a face"),
    ("face-dataset-fetch-tries", "routing knows the faces without fetching them"),
    ("face-dataset-fetch-interval", "routing knows the faces without fetching them"),
];
const NEIGHBORS_KEYS: [&str; 6] = [
    "hello-retries",
    "hello-timeout",
    "hello-interval",
    "adj-lsa-build-interval",
    "neighbor",
    "discover",
];

#[derive(Debug, Clone, PartialEq)]
pub struct RoutingConfig {
    pub settings: Settings,
    /// The network's name and the site's.
    pub site: Name,
    pub state_dir: PathBuf,
    pub neighbors: Vec<NeighborConfig>,
    pub discovery: Option<DiscoveryConfig>,
    /// With their costs.
    pub prefixes: BTreeMap<Name, u64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct NeighborConfig {
    pub name: Name,
    pub face: FaceConfig,
    pub cost: f64,
}

impl NeighborConfig {
    pub const DEFAULT_COST: f64 = 10.0;

    /// Why the two cannot both be neighbours.
    pub fn conflict_with(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (&self.face, &other.face);
        let may_share_port =
            ours.port == theirs.port || ours.port.is_none() || theirs.port.is_none();
        let remedy = "give each its own address, or its own port with local-uri";
        (ours.remote == theirs.remote && may_share_port)
            .then(|| format!("has the same face-uri as {}; {remedy}", other.name))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct DiscoveryConfig {
    pub ports: Filter,
    pub group: MacAddress,
    pub cost: f64,
}

pub fn read(
    top: &Section<'_>,
    general: &Section<'_>,
    faces: &FaceSettings,
    notes: &mut Vec<Remark>,
) -> Result<Option<RoutingConfig>> {
    let neighbors = top.section(
        "neighbors",
        &[&NEIGHBORS_KEYS[..], &OBSOLETE_KEYS.map(|(key, _)| key)].concat(),
    )?;
    let hyperbolic = top.section("hyperbolic", &["state", "radius", "angle"])?;
    let fib = top.section("fib", &["max-faces-per-prefix", "routing-calc-interval"])?;
    let advertising = top.table("advertising")?;
    let mut parts = [&neighbors, &hyperbolic, &fib, &advertising].into_iter();
    if general.entries().all(|node| node.is("user") || node.is("group")) {
        return match parts.find(|section| section.is_present()) {
            Some(section) => Err(section.error(
                "is for routing, which needs network, site and router in a general section",
            )),
            None => Ok(None),
        };
    }

    let part = |key| {
        general.require(key, |node| {
            Some(node.name()?)
                .filter(|n| !n.view().is_empty())
                .ok_or_else(|| node.error("may not be /"))
        })
    };
    let (network, site, router) = (part("network")?, part("site")?, part("router")?);
    let mut settings = Settings::new(network.clone(), site.clone().join(router.view()));
    if !is_router_name(&settings.router()) {
        return Err(general
            .error("gives a router name of more than 24 components or 400 bytes; shorten it"));
    }
    read_lsa_settings(general, &mut settings)?;
    neighbors.set("hello-retries", &mut settings.hello_retries, |node| node.number(1..=10))?;
    neighbors
        .set("hello-timeout", &mut settings.hello_timeout, |node| node.seconds(0.05..=15.0))?;
    neighbors
        .set("hello-interval", &mut settings.hello_interval, |node| node.seconds(0.05..=90.0))?;
    neighbors.set("adj-lsa-build-interval", &mut settings.lsa_build_ceiling, |node| {
        node.seconds(0.0..=30.0)
    })?;
    fib.set("max-faces-per-prefix", &mut settings.max_faces_per_prefix, |node| {
        node.number(0..=60)
    })?;
    fib.set("routing-calc-interval", &mut settings.calculation_ceiling, |node| {
        node.seconds(0.0..=15.0)
    })?;
    read_hyperbolic(&hyperbolic, &mut settings)?;
    for (key, why) in OBSOLETE_KEYS {
        notes.extend(neighbors.all(key).map(|node| node.error(format!("has no effect: {why}"))));
    }
    if let Some(node) =
        neighbors.one("hello-timeout")?.filter(|_| settings.hello_timeout > settings.hello_interval)
    {
        notes.push(node.error("is cut to hello-interval"));
    }

    let state_dir = general.get("state-dir", Node::path)?.or(general.get("seq-dir", Node::path)?);
    let prefix = |node: &Node| {
        if node.is("prefix") { Ok((node.name()?, 0)) } else { read_priced_prefix(node) }
    };
    Ok(Some(RoutingConfig {
        site: network.join(site.view()),
        state_dir: state_dir.unwrap_or("/var/lib/ndn-router".into()),
        neighbors: read_neighbors(&neighbors, &settings.router(), faces)?,
        discovery: read_discovery(&neighbors, faces)?,
        prefixes: advertising.entries().map(prefix).collect::<Result<_>>()?,
        settings,
    }))
}

fn read_lsa_settings(general: &Section<'_>, settings: &mut Settings) -> Result<()> {
    use SyncProtocol::*;
    general
        .set("lsa-refresh-time", &mut settings.lsa_refresh, |node| node.seconds(1.0..=7200.0))?;
    let shortest_life = (settings.lsa_refresh + Duration::from_secs(1)).as_secs_f64();
    settings.router_dead = general
        .get("router-dead-interval", |node| node.seconds(shortest_life..=u32::MAX.into()))?
        .unwrap_or(2 * settings.lsa_refresh);
    general.set("lsa-interest-lifetime", &mut settings.lsa_interest_lifetime, |node| {
        node.seconds(1.0..=60.0)
    })?;
    general.set("sync-interest-lifetime", &mut settings.sync_interest_lifetime, |node| {
        node.millis(1000..=120_000)
    })?;
    general.set("sync-protocol", &mut settings.sync_protocol, |node| {
        node.choice(&[("psync", PSync), ("chronosync", ChronoSync), ("svs", Svs)])
    })?;
    general.set("name-lsa-format", &mut settings.name_lsa_form, |node| {
        node.choice(&[("current", NameLsaForm::WithCosts), ("24.08", NameLsaForm::BareNames)])
    })
}

fn read_hyperbolic(section: &Section<'_>, settings: &mut Settings) -> Result<()> {
    section.set("state", &mut settings.hyperbolic, |node| {
        node.choice(&[
            ("off", Hyperbolic::Off),
            ("on", Hyperbolic::On),
            ("dry-run", Hyperbolic::DryRun),
        ])
    })?;
    let angles = |node: &Node| {
        let each = node.text()?.split([',', ' ']).filter(|part| !part.is_empty());
        let angles: Option<Vec<f64>> =
            each.map(|angle| angle.parse().ok().filter(|a: &f64| a.is_finite())).collect();
        angles
            .filter(|angles| !angles.is_empty())
            .ok_or_else(|| node.error("must be numbers in radians, as in 1.45,2.36"))
    };
    match (section.get("radius", |node| node.number(0.0..=350.0))?, section.get("angle", angles)?) {
        (Some(radius), Some(angles)) => settings.coordinates = Coordinates { radius, angles },
        _ if settings.hyperbolic != Hyperbolic::Off => {
            return Err(section.error("needs a radius and an angle, unless its state is off"));
        }
        _ => {}
    }
    Ok(())
}

fn read_cost(section: &Section<'_>) -> Result<f64> {
    Ok(section
        .get("link-cost", |node| node.number(0.0..=1e12).map(f64::abs))?
        .unwrap_or(NeighborConfig::DEFAULT_COST))
}

fn read_neighbors(
    neighbors: &Section<'_>,
    own: &Name,
    faces: &FaceSettings,
) -> Result<Vec<NeighborConfig>> {
    let mut all = Vec::<NeighborConfig>::new();
    for node in neighbors.all("neighbor") {
        let section = node.section(&[&["name", "link-cost"], &FaceConfig::KEYS[..]].concat())?;
        let name = section.require("name", Node::name)?;
        if !is_router_name(&name) || name == *own || all.iter().any(|other| other.name == name) {
            return Err(section.error(format!(
                "is named {name}; give each neighbor its own router's name, once, \
                 of at most 24 components and 400 bytes"
            )));
        }
        let neighbor = NeighborConfig {
            name,
            face: FaceConfig::read(&section, faces)?,
            cost: read_cost(&section)?,
        };
        if let Some(conflict) = all.iter().find_map(|other| neighbor.conflict_with(other)) {
            return Err(section.error(conflict));
        }
        all.push(neighbor);
    }
    Ok(all)
}

fn read_discovery(
    neighbors: &Section<'_>,
    faces: &FaceSettings,
) -> Result<Option<DiscoveryConfig>> {
    let section = neighbors.section("discover", &["port", "link-cost"])?;
    let whitelist: Vec<_> = section
        .all("port")
        .map(|node| Ok(Criterion::Name(node.text()?.to_owned())))
        .collect::<Result<_>>()?;
    match &faces.ethernet {
        _ if !section.is_present() => Ok(None),
        _ if whitelist.is_empty() => {
            Err(section.error("needs a line `port NAME` for each Ethernet port"))
        }
        None => Err(section.error("needs Ethernet; add an ether section to face_system")),
        Some(ethernet) => Ok(Some(DiscoveryConfig {
            ports: Filter { whitelist, blacklist: Vec::new() },
            group: ethernet.multicast.as_ref().map_or(ETHERNET_GROUP, |multicast| multicast.group),
            cost: read_cost(&section)?,
        })),
    }
}
