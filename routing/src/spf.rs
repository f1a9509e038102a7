//! Ranked multipath: for each neighbour, Dijkstra over the network without this router.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ahash::AHashMap;
use ndn_packet::NameRef;

use crate::lsa::Lsa;

/// The cost of reaching a router through one of our neighbours.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Path {
    /// Its place in the list of neighbours that the calculation was given.
    pub neighbor: usize,
    pub cost: f64,
}

/// Each reachable router, with its paths.
pub type Paths<'a> = Vec<(NameRef<'a>, Vec<Path>)>;

/// The other routers, and the links that both ends list, at the larger of their two costs.
struct Graph<'a> {
    lsas: Vec<&'a Lsa>,
    index: AHashMap<NameRef<'a>, u32>,
    links: Vec<Vec<(u32, f64)>>,
}

impl<'a> Graph<'a> {
    fn without(own: NameRef<'_>, adjacency_lsas: impl Iterator<Item = &'a Lsa>) -> Self {
        let lsas: Vec<_> = adjacency_lsas.filter(|lsa| lsa.origin.view() != own).collect();
        let index: AHashMap<_, _> = lsas.iter().map(|lsa| lsa.origin.view()).zip(0..).collect();
        let listed = |lsa: &&Lsa| {
            let known = lsa.adjacencies().iter();
            let mut links: Vec<_> =
                known.filter_map(|a| Some((*index.get(&a.neighbor.view())?, a.cost))).collect();
            links.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            links.dedup_by_key(|link| link.0);
            links
        };
        let listed: Vec<_> = lsas.iter().map(listed).collect();
        let confirm = |from: u32, &(to, cost): &(u32, f64)| {
            let back = &listed[to as usize];
            let at = back.binary_search_by_key(&from, |link| link.0).ok()?;
            Some((to, cost.max(back[at].1)))
        };
        let confirmed = |(from, links): (u32, &Vec<_>)| {
            links.iter().filter_map(|link| confirm(from, link)).collect()
        };
        Self { links: (0..).zip(&listed).map(confirmed).collect(), lsas, index }
    }

    /// Fills `costs` with the cheapest cost to each router, from `start` reached at `first_cost`.
    /// `improved` is told of each better way: to which router, and from which.
    fn costs_from(
        &self,
        start: u32,
        first_cost: f64,
        costs: &mut [f64],
        mut improved: impl FnMut(u32, u32),
    ) {
        costs.fill(f64::INFINITY);
        costs[start as usize] = first_cost;
        // Costs are never negative, so their bits sort as they do.
        let mut frontier = BinaryHeap::from([Reverse((first_cost.to_bits(), start))]);
        while let Some(Reverse((bits, router))) = frontier.pop() {
            let cost = f64::from_bits(bits);
            if cost > costs[router as usize] {
                continue;
            }
            for &(next, step) in &self.links[router as usize] {
                if cost + step < costs[next as usize] {
                    costs[next as usize] = cost + step;
                    improved(next, router);
                    frontier.push(Reverse(((cost + step).to_bits(), next)));
                }
            }
        }
    }
}

/// Paths from `own` through each of `neighbors`, which are given with our cost for the link.
/// Our own Adjacency LSA is not used, as it may lag behind them.
pub fn ranked_paths<'a>(
    own: NameRef<'_>,
    neighbors: &[(NameRef<'_>, f64)],
    adjacency_lsas: impl Iterator<Item = &'a Lsa>,
) -> Paths<'a> {
    let graph @ Graph { lsas, index, .. } = &Graph::without(own, adjacency_lsas);
    let mut paths: Paths<'a> = lsas.iter().map(|lsa| (lsa.origin.view(), Vec::new())).collect();
    let mut costs = vec![0.0; lsas.len()];
    for (neighbor, (name, our_cost)) in neighbors.iter().enumerate() {
        let Some(&start) = index.get(name) else { continue };
        let mut listed = lsas[start as usize].adjacencies().iter();
        let Some(back) = listed.find(|link| link.neighbor.view() == own) else { continue };
        graph.costs_from(start, our_cost.max(back.cost), &mut costs, |_, _| {});
        for ((_, paths), &cost) in paths.iter_mut().zip(&costs).filter(|(_, cost)| cost.is_finite())
        {
            paths.push(Path { neighbor, cost });
        }
    }
    paths.retain(|(_, paths)| !paths.is_empty());
    paths
}

/// The cost and the routers of the cheapest way between two, both included, that avoids `own`.
pub fn cheapest_path<'a>(
    own: NameRef<'_>,
    from: NameRef<'_>,
    to: NameRef<'_>,
    adjacency_lsas: impl Iterator<Item = &'a Lsa>,
) -> Option<(f64, Vec<NameRef<'a>>)> {
    let graph = Graph::without(own, adjacency_lsas);
    let (start, end) = (*graph.index.get(&from)?, *graph.index.get(&to)?);
    let (mut costs, mut before) = (vec![0.0; graph.lsas.len()], vec![None; graph.lsas.len()]);
    graph.costs_from(start, 0.0, &mut costs, |router, previous| {
        before[router as usize] = Some(previous)
    });
    let backwards = std::iter::successors(Some(end), |&router| before[router as usize]);
    let mut path: Vec<_> =
        backwards.map(|router| graph.lsas[router as usize].origin.view()).collect();
    path.reverse();
    costs[end as usize].is_finite().then_some((costs[end as usize], path))
}
