//! Settings of the process itself: `dataplane`, `http`, `log`, and the user to run as.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::time::Duration;

use ndn_forwarder::MAX_SHARDS;
use tracing::level_filters::LevelFilter;

use super::info::{Node, Remark};
use super::section::{Result, Section};

/// None of these can change while the router runs.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ProcessConfig {
    pub user: Option<String>,
    pub group: Option<String>,
    pub dataplane: DataplaneConfig,
    pub http: Option<SocketAddr>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DataplaneConfig {
    /// `None` to suit the CPUs.
    pub workers: Option<usize>,
    /// Pin each worker to one CPU: of these, or if there are none, of those that we may use.
    pub pinning: Option<Vec<usize>>,
    /// Frames in each Ethernet receive ring.
    pub ring_frames: usize,
    /// How long a worker goes on looking for packets before it sleeps.
    pub busy_poll: Duration,
    pub huge_pages: bool,
    /// The Ethernet ports to run on AF_XDP.
    pub xdp_ports: BTreeSet<String>,
}

pub fn read(top: &Section<'_>, general: &Section<'_>, has_ethernet: bool) -> Result<ProcessConfig> {
    if let Some(node) = top.table("dataplane")?.all("xdp").next().filter(|_| !has_ethernet) {
        return Err(node.error("needs Ethernet; add an ether section to face_system"));
    }
    let (http, text) =
        (top.section("http", &["listen"])?, |node: &Node| node.text().map(str::to_owned));
    let listen = http.get("listen", Node::parse)?.unwrap_or(([127, 0, 0, 1], 9363).into());
    Ok(ProcessConfig {
        user: general.get("user", text)?,
        group: general.get("group", text)?,
        dataplane: read_dataplane(&top.section(
            "dataplane",
            &["workers", "pin", "cpus", "ring_frames", "busy_poll", "huge_pages", "xdp"],
        )?)?,
        http: http.is_present().then_some(listen),
    })
}

fn read_dataplane(section: &Section<'_>) -> Result<DataplaneConfig> {
    let (workers, cpus) = (
        section.get("workers", |node| node.number(1..=MAX_SHARDS))?,
        section.get("cpus", read_cpus)?,
    );
    let is_pinned = section.flag("pin", cpus.is_some())?;
    if cpus
        .as_ref()
        .is_some_and(|cpus| !is_pinned || workers.is_some_and(|workers| workers != cpus.len()))
    {
        return Err(section.error(
            "lists cpus, which pins one worker to each; remove the pin or workers line that says \
             otherwise",
        ));
    }
    Ok(DataplaneConfig {
        workers: workers.or(cpus.as_ref().map(Vec::len)),
        pinning: is_pinned.then(|| cpus.unwrap_or_default()),
        ring_frames: section.get("ring_frames", |node| node.number(32..=1 << 17))?.unwrap_or(1024),
        huge_pages: section.flag("huge_pages", true)?,
        xdp_ports: section
            .all("xdp")
            .map(|node| node.text().map(str::to_owned))
            .collect::<Result<_>>()?,
        busy_poll: Duration::from_micros(
            section.get("busy_poll", |node| node.number(0..=10_000_000))?.unwrap_or(0),
        ),
    })
}

fn read_cpus(node: &Node) -> Result<Vec<usize>> {
    let run = |part: &str| {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        Some(first.trim().parse().ok()?..=last.trim().parse().ok().filter(|&last| last < 1024)?)
    };
    let runs: Option<Vec<_>> = node.text()?.split(',').map(run).collect();
    let cpus = runs.map(|runs| runs.into_iter().flatten().take(MAX_SHARDS + 1).collect::<Vec<_>>());
    cpus.filter(|cpus| (1..=MAX_SHARDS).contains(&cpus.len()))
        .ok_or_else(|| node.error(format!("must list 1 to {MAX_SHARDS} CPUs, as in 2,4-7")))
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LogConfig {
    pub default: LevelFilter,
    /// By the start of a module path. The longest that matches holds.
    pub modules: Vec<(&'static str, LevelFilter)>,
}

/// Our modules, by the words that name them and the NFD and NLSR modules that do the same work.
const MODULES: [(&[&str], &[&str]); 4] = [
    (
        &["security", "validator", "authenticator"],
        &["ndn_management::dispatcher", "ndn_router::control::trust"],
    ),
    (&["routing", "nlsr", "sync", "lsdb", "hello"], &["ndn_routing", "ndn_router::control"]),
    (&["management", "manager", "rib", "readvertise"], &["ndn_management"]),
    (
        &["face", "transport", "channel", "factory", "linkservice"],
        &["ndn_faces", "ndn_management::faces"],
    ),
];

pub fn read_log(
    top: &Section<'_>,
    general: &Section<'_>,
    notes: &mut Vec<Remark>,
) -> Result<LogConfig> {
    let level = |node: &Node| {
        use LevelFilter as L;
        node.choice(&[
            ("NONE", L::OFF),
            ("FATAL", L::ERROR),
            ("ERROR", L::ERROR),
            ("WARN", L::WARN),
            ("INFO", L::INFO),
            ("DEBUG", L::DEBUG),
            ("TRACE", L::TRACE),
            ("ALL", L::TRACE),
        ])
    };
    let section = top.table("log")?;
    let mut log = LogConfig {
        default: section.get("default_level", level)?.unwrap_or(LevelFilter::INFO),
        modules: Vec::new(),
    };
    let named = section
        .entries()
        .filter(|node| !node.is("default_level"))
        .map(|node| (node.key.to_lowercase(), node));
    for (name, node) in named.chain(general.all("log-level").map(|node| ("routing".into(), node))) {
        let level = level(node)?;
        match MODULES.iter().find(|(words, _)| words.iter().any(|word| name.contains(word))) {
            Some((_, paths)) => log.modules.extend(paths.iter().map(|&path| (path, level))),
            None => notes.push(node.error(
                "has no effect: the modules that log are faces, management, routing and security, \
                 and default_level sets all",
            )),
        }
    }
    let to_files = general.all("log-dir").chain(general.all("log4cxx-conf"));
    notes.extend(to_files.map(|node| node.error("has no effect: the log goes to standard error")));
    Ok(log)
}
