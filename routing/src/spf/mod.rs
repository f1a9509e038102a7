//! The link-state routing table calculation: shortest path first, once for each neighbour.
//!
//! A strategy needs a cost for every next hop, and not only for the best. So Dijkstra's algorithm
//! runs from each neighbour in turn, over the topology without this router (NDN-0037, section
//! III-D; NLSR Developer's Guide, section 6.1.1).
//!
//! A link counts only if the Adjacency LSAs of both ends list it. If they give different costs, the
//! larger holds. Costs must be finite and not negative, which [`Lsa::decode`] ensures.
//! They count to the nearest millionth, and of paths that cost the same, that with fewer links is shorter.

mod distance;
mod graph;
mod shortest_paths;
#[cfg(test)]
mod tests;
mod tree;

use ahash::AHashMap;
pub(crate) use distance::Distance;
use graph::Graph;
use ndn_packet::NameRef;
pub(crate) use shortest_paths::ShortestPaths;
use tree::Tree;

use crate::lsa::Lsa;
use crate::work::Work;

/// The cheapest way to a router through one neighbour.
#[derive(Debug, Clone, Copy, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Path {
    /// An index into the neighbours that the calculation was given.
    pub neighbor: usize,
    /// The sum of the costs of its links, including the link to the neighbour.
    pub cost: f64,
}

/// A routing table: each reachable router, with one path for each neighbour that leads to it. The
/// paths are in the order of the neighbours, and their costs give their ranks.
pub type Paths<'a> = Vec<(NameRef<'a>, Vec<Path>)>;

/// Calculates the routing table of the router `own`. No path returns through `own`.
///
/// `neighbors` has the name of each active neighbour, and this router's cost for the link to it.
/// It stands in for this router's own Adjacency LSA, which may lag behind and is ignored.
pub fn ranked_paths<'a>(
    own: NameRef<'_>,
    neighbors: &[(NameRef<'_>, f64)],
    adjacency_lsas: impl Iterator<Item = &'a Lsa>,
) -> Paths<'a> {
    let mut shortest_paths = ShortestPaths::default();
    let lsas: Vec<_> = adjacency_lsas.filter(|lsa| lsa.origin.view() != own).collect();
    for lsa in &lsas {
        shortest_paths.set_lsa(&lsa.origin, Some(lsa), &mut Work::default());
    }
    shortest_paths.set_links(own, neighbors.iter().copied(), false);
    while !shortest_paths.update_trees(&mut Work::default()) {}
    let mut table = Paths::new();
    for router in lsas.iter().map(|lsa| lsa.origin.view()) {
        let path = |(neighbor, distance): (_, Distance)| Path { neighbor, cost: distance.cost() };
        table.push((router, shortest_paths.to(router).map(path).collect()));
    }
    table.retain(|(_, paths)| !paths.is_empty());
    table
}

/// The cheapest path between two routers that does not pass through `own`: its cost, and its
/// routers in order, with both ends. Returns `None` if there is no such path.
pub fn cheapest_path<'a>(
    own: NameRef<'_>,
    from: NameRef<'_>,
    to: NameRef<'_>,
    adjacency_lsas: impl Iterator<Item = &'a Lsa>,
) -> Option<(f64, Vec<NameRef<'a>>)> {
    let mut graph = Graph::default();
    let mut names = AHashMap::new();
    for lsa in adjacency_lsas.filter(|lsa| lsa.origin.view() != own) {
        graph.set_lsa(&lsa.origin, Some(lsa), &mut Work::default());
        names.insert(graph.vertex(lsa.origin.view())?, lsa.origin.view());
    }
    let destination = graph.vertex(to)?;
    let mut tree = Tree::new(graph.vertex(from)?);
    tree.update(&graph, &mut Work::default(), |_| {});
    let cost = tree.distance(destination)?.cost();
    let backwards = std::iter::successors(Some(destination), |&vertex| tree.parent(vertex));
    let mut routers: Vec<_> = backwards.map(|vertex| names[&vertex]).collect();
    routers.reverse();
    Some((cost, routers))
}
