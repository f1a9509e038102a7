//! The control plane at scale. `cargo bench --bench control -- NAME` runs one of the three.

mod hosts;
mod paths;
mod reroute;

use ndn_router::cluster::Cluster;
use ndn_router::launch::Launched;

fn start(cluster: &Cluster, own: usize, more: &str) -> anyhow::Result<Launched> {
    let config = cluster.config(own) + "dataplane { workers 1 }\n" + more;
    Launched::start(
        std::process::Command::new(env!("CARGO_BIN_EXE_ndn-router")),
        &cluster.home(own),
        &config,
    )
}

fn main() -> anyhow::Result<()> {
    let chosen: Vec<_> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let all: [(_, fn() -> _); 3] =
        [("paths", paths::run), ("reroute", reroute::run), ("hosts", hosts::run)];
    all.into_iter()
        .filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name))
        .try_for_each(|(_, run)| run())
}
