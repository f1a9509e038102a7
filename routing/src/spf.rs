//! The link-state routing table calculation: shortest path first, once for each neighbour.
//!
//! A strategy needs a cost for every next hop, and not only for the best. So Dijkstra's algorithm
//! runs from each neighbour in turn, over the topology without this router (NDN-0037, section
//! III-D; NLSR Developer's Guide, section 6.1.1).
//!
//! A link counts only if the Adjacency LSAs of both ends list it. If they give different costs, the
//! larger holds. Costs must be finite and not negative, which [`Lsa::decode`] ensures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ahash::AHashMap;
use ndn_packet::NameRef;

use crate::lsa::Lsa;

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

/// A router's position in [`Graph::lsas`].
type Vertex = u32;

#[derive(Clone, Copy)]
struct Edge {
    to: Vertex,
    cost: f64,
}

/// The topology, without the router that is calculating.
struct Graph<'a> {
    lsas: Vec<&'a Lsa>,
    vertices: AHashMap<NameRef<'a>, Vertex>,
    /// The links that both ends list, by the vertex that they leave.
    edges: Vec<Vec<Edge>>,
}

impl<'a> Graph<'a> {
    fn without(own: NameRef<'_>, adjacency_lsas: impl Iterator<Item = &'a Lsa>) -> Self {
        let lsas: Vec<_> = adjacency_lsas.filter(|lsa| lsa.origin.view() != own).collect();
        let vertices: AHashMap<_, _> = lsas.iter().map(|lsa| lsa.origin.view()).zip(0..).collect();
        let listed: Vec<_> = lsas.iter().map(|lsa| listed_edges(lsa, &vertices)).collect();
        let edges = (0..listed.len() as Vertex).map(|from| two_way_edges(from, &listed)).collect();
        Self { lsas, vertices, edges }
    }

    /// Runs Dijkstra's algorithm from `source`, which costs `source_cost` to reach.
    ///
    /// It fills `costs` with the lowest cost of each vertex, or infinity if there is no path. Each
    /// time it finds a cheaper path, it calls `on_relax` with the vertex and its predecessor.
    fn dijkstra(
        &self,
        source: Vertex,
        source_cost: f64,
        costs: &mut [f64],
        mut on_relax: impl FnMut(Vertex, Vertex),
    ) {
        costs.fill(f64::INFINITY);
        costs[source as usize] = source_cost;
        // A heap cannot order `f64`. Costs are never negative, so their bits order as they do.
        let mut candidates = BinaryHeap::from([Reverse((source_cost.to_bits(), source))]);
        while let Some(Reverse((cost_bits, vertex))) = candidates.pop() {
            let cost = f64::from_bits(cost_bits);
            if cost > costs[vertex as usize] {
                // A cheaper path was found after this candidate was queued.
                continue;
            }
            for edge in &self.edges[vertex as usize] {
                let total = cost + edge.cost;
                if total < costs[edge.to as usize] {
                    costs[edge.to as usize] = total;
                    on_relax(edge.to, vertex);
                    candidates.push(Reverse((total.to_bits(), edge.to)));
                }
            }
        }
    }

    fn name(&self, vertex: Vertex) -> NameRef<'a> {
        self.lsas[vertex as usize].origin.view()
    }
}

/// The edges that `lsa` lists, sorted by their far ends. Of parallel edges, the cheapest is kept.
fn listed_edges(lsa: &Lsa, vertices: &AHashMap<NameRef<'_>, Vertex>) -> Vec<Edge> {
    let mut edges = Vec::new();
    for adjacency in lsa.adjacencies() {
        if let Some(&to) = vertices.get(&adjacency.neighbor.view()) {
            edges.push(Edge { to, cost: adjacency.cost });
        }
    }
    edges.sort_by(|a, b| a.to.cmp(&b.to).then(a.cost.total_cmp(&b.cost)));
    edges.dedup_by_key(|edge| edge.to);
    edges
}

/// The edges of `from` that the far end lists too, each at the larger of its two costs.
fn two_way_edges(from: Vertex, listed: &[Vec<Edge>]) -> Vec<Edge> {
    let mut edges = Vec::new();
    for edge in &listed[from as usize] {
        let far_edges = &listed[edge.to as usize];
        if let Ok(reverse) = far_edges.binary_search_by_key(&from, |far_edge| far_edge.to) {
            edges.push(Edge { to: edge.to, cost: edge.cost.max(far_edges[reverse].cost) });
        }
    }
    edges
}

/// Calculates the routing table of the router `own`. No path returns through `own`.
///
/// `neighbors` has the name of each active neighbour, and this router's cost for the link to it.
/// It stands in for this router's own Adjacency LSA, which may lag behind and is ignored.
pub fn ranked_paths<'a>(
    own: NameRef<'_>,
    neighbors: &[(NameRef<'_>, f64)],
    adjacency_lsas: impl Iterator<Item = &'a Lsa>,
) -> Paths<'a> {
    let graph = Graph::without(own, adjacency_lsas);
    let mut table: Paths<'a> =
        graph.lsas.iter().map(|lsa| (lsa.origin.view(), Vec::new())).collect();
    let mut costs = vec![0.0; graph.lsas.len()];
    for (neighbor, (name, link_cost)) in neighbors.iter().enumerate() {
        let Some(&source) = graph.vertices.get(name) else { continue };
        let adjacencies = graph.lsas[source as usize].adjacencies();
        let Some(reverse) = adjacencies.iter().find(|link| link.neighbor.view() == own) else {
            continue;
        };
        graph.dijkstra(source, link_cost.max(reverse.cost), &mut costs, |_, _| {});
        for ((_, paths), &cost) in table.iter_mut().zip(&costs) {
            if cost.is_finite() {
                paths.push(Path { neighbor, cost });
            }
        }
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
    let graph = Graph::without(own, adjacency_lsas);
    let source = *graph.vertices.get(&from)?;
    let destination = *graph.vertices.get(&to)?;
    let mut costs = vec![0.0; graph.lsas.len()];
    let mut predecessors = vec![None; graph.lsas.len()];
    graph.dijkstra(source, 0.0, &mut costs, |vertex, predecessor| {
        predecessors[vertex as usize] = Some(predecessor);
    });
    let cost = costs[destination as usize];
    if !cost.is_finite() {
        return None;
    }
    let backwards =
        std::iter::successors(Some(destination), |&vertex| predecessors[vertex as usize]);
    let mut routers: Vec<_> = backwards.map(|vertex| graph.name(vertex)).collect();
    routers.reverse();
    Some((cost, routers))
}
