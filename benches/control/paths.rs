//! One ranked multipath calculation, at a router with four neighbours in a scale-free network.

use std::time::Instant;

use anyhow::{Context, ensure};
use ndn_router::sim::Topology;
use ndn_routing::lsa::{Adjacency, Contents, Lsa};
use ndn_routing::spf;

pub fn run() -> anyhow::Result<()> {
    println!("routers  ms for a calculation (median of 21)  µs for each router");
    for count in [1000, 2000, 5000, 10_000] {
        let topology = Topology::scale_free(count, 1);
        let lsa = |router| {
            let adjacency = |(link, other): (usize, usize)| Adjacency {
                neighbor: topology.router_name(other),
                uri: String::new(),
                cost: topology.links[link].cost() as f64,
            };
            let contents =
                Contents::Adjacencies(topology.links_of(router).map(adjacency).collect());
            Lsa {
                origin: topology.router_name(router),
                sequence: 1,
                expiration_unix_ms: 0,
                contents,
            }
        };
        let lsas: Vec<_> = (0..count).map(lsa).collect();
        let own = lsas
            .iter()
            .find(|lsa| lsa.adjacencies().len() == 4)
            .context("no router has four links")?;
        let neighbors: Vec<_> =
            own.adjacencies().iter().map(|link| (link.neighbor.view(), link.cost)).collect();
        let mut times = Vec::new();
        for _ in 0..21 {
            let began = Instant::now();
            ensure!(
                spf::ranked_paths(own.origin.view(), &neighbors, lsas.iter()).len() == count - 1
            );
            times.push(began.elapsed());
        }
        times.sort();
        let millis = times[10].as_secs_f64() * 1e3;
        println!("{count:7}  {millis:35.2}  {:18.2}", millis * 1e3 / count as f64);
    }
    Ok(())
}
