//! The `dataplane` section: the worker threads, and how they receive.
//!
//! | From | Keys |
//! |---|---|
//! | ndn-router | `workers`, `pin`, `cpus`, `ring_frames`, `busy_poll`, `huge_pages`, `xdp` |

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::time::Duration;

use ndn_forwarder::MAX_SHARDS;
use ndn_management::faces::FaceSettings;

use super::face_system::NEEDS_ETHERNET;
use crate::diagnostic::Result;
use crate::info::Node;
use crate::section::Section;

const KEYS: &[&str] = &["workers", "pin", "cpus", "ring_frames", "busy_poll", "huge_pages", "xdp"];

const RING_FRAMES: RangeInclusive<usize> = 32..=131_072;
const DEFAULT_RING_FRAMES: usize = 1024;
const BUSY_POLL_MICROS: RangeInclusive<u64> = 0..=10_000_000;
/// The number of CPUs that an affinity mask can name, which is `CPU_SETSIZE`.
const CPU_SET_SIZE: usize = 1024;

/// The threads that forward packets.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct DataplaneConfig {
    /// The number of workers, from 1 to [`MAX_SHARDS`], or `None` to suit the number of CPUs.
    pub workers: Option<usize>,
    /// The CPUs to pin the workers to, one each. An empty list leaves the choice to the daemon,
    /// and with `None` the workers are not pinned.
    pub pinning: Option<Vec<usize>>,
    /// The number of frames in each Ethernet receive ring.
    pub ring_frames: usize,
    /// How long an idle worker goes on polling for packets before it sleeps.
    pub busy_poll: Duration,
    /// Whether to ask for transparent huge pages under large tables.
    pub huge_pages: bool,
    /// The names of the Ethernet interfaces that use AF_XDP in place of packet rings.
    pub xdp_ports: BTreeSet<String>,
}

pub(crate) fn read(top: &Section<'_>, faces: &FaceSettings) -> Result<DataplaneConfig> {
    let section = top.section("dataplane", KEYS)?;
    if let Some(node) = section.all("xdp").next()
        && faces.ethernet.is_none()
    {
        return Err(node.error(NEEDS_ETHERNET));
    }
    let mut workers = section.get("workers", |node| node.number(1..=MAX_SHARDS))?;
    let cpus = section.get("cpus", read_cpus)?;
    let is_pinned = section.flag("pin", cpus.is_some())?;
    if let Some(cpus) = &cpus {
        if !is_pinned || workers.is_some_and(|workers| workers != cpus.len()) {
            return Err(section.error(
                "lists cpus, which pins one worker to each; remove the pin or workers line that \
                 says otherwise",
            ));
        }
        workers = Some(cpus.len());
    }
    let ring_frames = section.get("ring_frames", |node| node.number(RING_FRAMES))?;
    let busy_poll_micros = section.get("busy_poll", |node| node.number(BUSY_POLL_MICROS))?;
    Ok(DataplaneConfig {
        workers,
        pinning: is_pinned.then_some(cpus.unwrap_or_default()),
        ring_frames: ring_frames.unwrap_or(DEFAULT_RING_FRAMES),
        busy_poll: busy_poll_micros.map_or(Duration::ZERO, Duration::from_micros),
        huge_pages: section.flag("huge_pages", true)?,
        xdp_ports: section.all("xdp").map(Node::string).collect::<Result<_>>()?,
    })
}

fn read_cpus(node: &Node) -> Result<Vec<usize>> {
    parse_cpu_list(node.text()?)
        .ok_or_else(|| node.error(format!("must list 1 to {MAX_SHARDS} CPUs, as in 2,4-7")))
}

fn parse_cpu_list(text: &str) -> Option<Vec<usize>> {
    let mut cpus = Vec::new();
    for range in text.split(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        let first: usize = first.trim().parse().ok()?;
        let last: usize = last.trim().parse().ok()?;
        if last >= CPU_SET_SIZE {
            return None;
        }
        cpus.extend(first..=last);
        if cpus.len() > MAX_SHARDS {
            return None;
        }
    }
    (!cpus.is_empty()).then_some(cpus)
}
