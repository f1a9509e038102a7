//! Times one multipath calculation (NDN-0037, section III-D), at a router with four neighbours in a
//! scale-free network.
//!
//! It starts from nothing, as a router's first calculation does. Later ones keep the graph and the paths,
//! and `benches/large_network.py` measures those.

use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use ndn_router::sim::Topology;
use ndn_routing::lsa::{Adjacency, Contents, Lsa};
use ndn_routing::spf;

const NETWORK_SIZES: [usize; 4] = [1000, 2000, 5000, 10_000];
const NEIGHBORS: usize = 4;
const RUNS: usize = 21;

fn adjacency_lsa(topology: &Topology, router: usize) -> Lsa {
    let adjacencies = topology.links_of(router).map(|(link, neighbor)| Adjacency {
        neighbor: topology.router_name(neighbor),
        uri: String::new(),
        cost: topology.links[link].cost() as f64,
    });
    Lsa {
        origin: topology.router_name(router),
        sequence: 1,
        expiration_unix_ms: 0,
        contents: Contents::Adjacencies(adjacencies.collect()),
    }
}

fn median_calculation_time(routers: usize) -> anyhow::Result<Duration> {
    let topology = Topology::scale_free(routers, 1);
    let lsas: Vec<_> = (0..routers).map(|router| adjacency_lsa(&topology, router)).collect();
    let own = lsas
        .iter()
        .find(|lsa| lsa.adjacencies().len() == NEIGHBORS)
        .context("no router has four links")?;
    let neighbors: Vec<_> =
        own.adjacencies().iter().map(|link| (link.neighbor.view(), link.cost)).collect();
    let mut times = Vec::new();
    for _ in 0..RUNS {
        let start = Instant::now();
        let reachable = spf::ranked_paths(own.origin.view(), &neighbors, lsas.iter()).len();
        times.push(start.elapsed());
        ensure!(reachable == routers - 1);
    }
    times.sort();
    Ok(times[RUNS / 2])
}

pub(crate) fn run() -> anyhow::Result<()> {
    println!("routers  ms for a calculation (median of {RUNS})  µs for each router");
    for routers in NETWORK_SIZES {
        let millis = median_calculation_time(routers)?.as_secs_f64() * 1e3;
        let micros_per_router = millis * 1e3 / routers as f64;
        println!("{routers:7}  {millis:35.2}  {micros_per_router:18.2}");
    }
    Ok(())
}
