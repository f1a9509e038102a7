//! The `neighbors` section: the Hello protocol's timers, and the routers to form adjacencies with.
//! See the NLSR Developer's Guide, section 13.3.
//!
//! | From | Keys |
//! |---|---|
//! | `nlsr.conf` | `hello-retries`, `hello-timeout`, `hello-interval`, `adj-lsa-build-interval`; `neighbor`, with `name`, `face-uri` and `link-cost` |
//! | `nlsr.conf`, with no effect | `first-hello-interval`, `face-dataset-fetch-tries`, `face-dataset-fetch-interval` |
//! | ndn-router | The other keys of a [face](crate::face) in `neighbor`; `discover`, with `port` and `link-cost` |

use std::collections::BTreeMap;

use ndn_management::faces::{Criterion, FaceSettings, Filter};
use ndn_packet::Name;
use ndn_packet::face::MacAddress;
use ndn_routing::{Settings, is_router_name};

use super::face_system::{DEFAULT_ETHERNET_GROUP, NEEDS_ETHERNET};
use crate::diagnostic::{Diagnostic, Result};
use crate::face::{FaceConfig, PACKING_KEY};
use crate::info::Node;
use crate::section::Section;

pub(crate) const KEYS: &[&str] = &[
    "hello-retries",
    "hello-timeout",
    "hello-interval",
    "adj-lsa-build-interval",
    "neighbor",
    "discover",
    "first-hello-interval",
    "face-dataset-fetch-tries",
    "face-dataset-fetch-interval",
];
/// Keys that are accepted, each with the reason why it has no effect.
const OBSOLETE_KEYS: [(&str, &str); 3] = [
    ("first-hello-interval", "the first Hello goes as soon as a neighbor has a face"),
    ("face-dataset-fetch-tries", "routing knows the faces without fetching them"),
    ("face-dataset-fetch-interval", "routing knows the faces without fetching them"),
];
pub(crate) const NEIGHBOR_KEYS: &[&[&str]] =
    &[&["name", "link-cost", PACKING_KEY], &FaceConfig::KEYS];
const DISCOVER_KEYS: &[&str] = &["port", "link-cost"];

/// A link to a router to form an adjacency with. Several may lead to one router.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct NeighborConfig {
    /// Its whole router name, which has at most 24 components and 400 bytes.
    pub name: Name,
    /// The face that leads to it.
    pub face: FaceConfig,
    /// The link's cost in this router's Adjacency LSA. It is finite and not negative.
    pub cost: f64,
}

impl NeighborConfig {
    /// The cost of a link that has no `link-cost`.
    pub const DEFAULT_COST: f64 = 10.0;
    /// The highest `link-cost`. Sums of such costs are still exact in an `f64`.
    pub const MAX_COST: f64 = 1e12;

    /// Says why this and `other` cannot both be links to neighbours, if they might end up on the same face.
    /// The text continues a sentence that begins with this neighbour's name.
    pub fn conflict_with(&self, other: &Self) -> Option<String> {
        let may_share_interface = match (&self.face.port, &other.face.port) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => true,
        };
        if self.face.remote != other.face.remote || !may_share_interface {
            return None;
        }
        Some(format!(
            "has the same face-uri as {}; give each its own address, or its own port with local-uri",
            other.name
        ))
    }
}

/// Where to look for Ethernet neighbours that the configuration does not list.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct DiscoveryConfig {
    /// The interfaces on which beacons are sent and accepted.
    pub ports: Filter,
    /// The multicast address that beacons go to.
    pub group: MacAddress,
    /// The link cost of every neighbour that is found.
    pub cost: f64,
}

pub(crate) fn open<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.section("neighbors", KEYS)
}

pub(crate) fn read_timers(
    neighbors: &Section<'_>,
    settings: &mut Settings,
    notes: &mut Vec<Diagnostic>,
) -> Result<()> {
    neighbors.set("hello-retries", &mut settings.hello_retries, |node| node.number(1..=15))?;
    neighbors
        .set("hello-timeout", &mut settings.hello_timeout, |node| node.seconds(0.05..=15.0))?;
    neighbors
        .set("hello-interval", &mut settings.hello_interval, |node| node.seconds(0.05..=90.0))?;
    neighbors.set("adj-lsa-build-interval", &mut settings.lsa_build_ceiling, |node| {
        node.seconds(0.0..=30.0)
    })?;

    for (key, reason) in OBSOLETE_KEYS {
        for node in neighbors.all(key) {
            notes.push(node.error(format!("has no effect: {reason}")));
        }
    }
    if let Some(node) = neighbors.one("hello-timeout")?
        && settings.hello_timeout > settings.hello_interval
    {
        notes.push(node.error("is cut to hello-interval"));
    }
    Ok(())
}

/// Returns the links to neighbours in order. A subsection that repeats the face of an earlier one is
/// left out.
pub(crate) fn read_neighbors(
    neighbors: &Section<'_>,
    own_name: &Name,
    faces: &FaceSettings,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<NeighborConfig>> {
    let mut all = Vec::<NeighborConfig>::new();
    let mut packing = BTreeMap::new();
    for node in neighbors.all("neighbor") {
        let section = node.section(&NEIGHBOR_KEYS.concat())?;
        let neighbor = read_neighbor(&section, faces)?;
        let name = &neighbor.name;
        let obstacle = if name == own_name {
            Some("has this router's own name".to_owned())
        } else if all
            .iter()
            .any(|other| other.name == *name && neighbor.conflict_with(other).is_some())
        {
            Some("is listed before with the same face-uri".to_owned())
        } else {
            all.iter().find_map(|other| neighbor.conflict_with(other))
        };
        if let Some(reason) = obstacle {
            warnings.push(section.error(format!("{name} is left out: it {reason}")));
            continue;
        }
        if let Some(is_on) = section.get(PACKING_KEY, Node::flag)?
            && packing.insert(name.clone(), is_on) == Some(!is_on)
        {
            warnings.push(section.error(format!(
                "changes {PACKING_KEY} for every link to {name}; give them all the same"
            )));
        }
        all.push(neighbor);
    }
    Ok(all)
}

/// The subsection that `neighbor` was read from.
pub(crate) fn subsection_of<'a>(
    neighbors: &Section<'a>,
    neighbor: &NeighborConfig,
    faces: &FaceSettings,
) -> Option<Section<'a>> {
    let mut sections = neighbors.all("neighbor").filter_map(|node| node.as_section().ok());
    sections.find(|section| {
        section.require("name", Node::name).is_ok_and(|name| name == neighbor.name)
            && read_neighbor(section, faces).is_ok_and(|read| read == *neighbor)
    })
}

fn read_neighbor(section: &Section<'_>, faces: &FaceSettings) -> Result<NeighborConfig> {
    let name = section.require("name", Node::name)?;
    if !is_router_name(&name) {
        return Err(section.error(format!(
            "is named {name}; give it its router's name, of at most 24 components and 400 bytes"
        )));
    }
    let face = FaceConfig::read(section, faces)?;
    Ok(NeighborConfig { name, face, cost: read_link_cost(section)? })
}

pub(crate) fn read_discovery(
    neighbors: &Section<'_>,
    faces: &FaceSettings,
) -> Result<Option<DiscoveryConfig>> {
    let section = neighbors.section("discover", DISCOVER_KEYS)?;
    if !section.is_present() {
        return Ok(None);
    }
    let mut whitelist = Vec::new();
    for node in section.all("port") {
        whitelist.push(Criterion::Name(node.string()?));
    }
    if whitelist.is_empty() {
        return Err(section.error("needs a line `port NAME` for each Ethernet port"));
    }
    let Some(ethernet) = &faces.ethernet else { return Err(section.error(NEEDS_ETHERNET)) };
    let multicast = ethernet.multicast.as_ref();
    Ok(Some(DiscoveryConfig {
        ports: Filter { whitelist, blacklist: Vec::new() },
        group: multicast.map_or(DEFAULT_ETHERNET_GROUP, |multicast| multicast.group),
        cost: read_link_cost(&section)?,
    }))
}

fn read_link_cost(section: &Section<'_>) -> Result<f64> {
    let cost = section.get("link-cost", |node| node.number(0.0..=NeighborConfig::MAX_COST))?;
    // The range admits -0, whose sign must not reach an LSA.
    Ok(cost.map_or(NeighborConfig::DEFAULT_COST, f64::abs))
}
