//! The topology that the Adjacency LSAs give, with a number for each router.

use ahash::AHashMap;
use ndn_packet::{Name, NameRef};

use super::distance::Distance;
use crate::cost_list::CostList;
use crate::lsa::Lsa;
use crate::work::{Step, Work};

/// A router's number. Numbers are reused, so they stay below the most routers that there have been.
pub(super) type Vertex = u32;

/// A link that both ends list, at the larger of their costs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Edge {
    pub(super) to: Vertex,
    pub(super) length: Distance,
}

#[derive(Debug, Default)]
struct Router {
    name: Name,
    /// What its LSA lists. A neighbour that has no LSA gets no number, and so costs no more than this.
    listed: CostList,
    /// In the order of their far ends.
    edges: Vec<Edge>,
}

#[derive(Debug, Default)]
pub(super) struct Graph {
    /// A [`Vertex`] is an index into this.
    routers: Vec<Router>,
    vertices: AHashMap<Name, Vertex>,
    /// Both ends of each edge that has changed since [`Self::forget_changes`].
    changed: Vec<Vertex>,
    /// The routers that have lost their LSAs since then. They keep their numbers and names meanwhile.
    removed: Vec<Vertex>,
    free: Vec<Vertex>,
}

impl Graph {
    /// Every vertex is below this.
    pub(super) fn size(&self) -> usize {
        self.routers.len()
    }

    pub(super) fn vertex(&self, router: NameRef<'_>) -> Option<Vertex> {
        self.vertices.get(router.as_bytes()).copied()
    }

    pub(super) fn name(&self, vertex: Vertex) -> &Name {
        &self.routers[vertex as usize].name
    }

    pub(super) fn edges(&self, vertex: Vertex) -> &[Edge] {
        &self.routers[vertex as usize].edges
    }

    pub(super) fn edge(&self, from: Vertex, to: Vertex) -> Option<Edge> {
        let edges = self.edges(from);
        Some(edges[edges.binary_search_by_key(&to, |edge| edge.to).ok()?])
    }

    /// The lowest cost at which the LSA of `vertex` lists `neighbor`.
    pub(super) fn listed_cost(&self, vertex: Vertex, neighbor: NameRef<'_>) -> Option<f64> {
        self.routers[vertex as usize].listed.cost_of(neighbor)
    }

    /// Takes a router's new Adjacency LSA, or with `None` the end of it.
    pub(super) fn set_lsa(&mut self, origin: &Name, lsa: Option<&Lsa>, work: &mut Work) {
        let vertex = self.vertex(origin.view()).unwrap_or_else(|| self.add_router(origin));
        let adjacencies = lsa.map_or(&[][..], Lsa::adjacencies);
        let listed: CostList = adjacencies.iter().map(|link| (&link.neighbor, link.cost)).collect();
        let router = &mut self.routers[vertex as usize];
        let changes = router.listed.changes_to(&listed);
        work.add(Step::LsaEntry, 1 + listed.len() + 2 * changes.len());
        router.listed = listed;
        for (neighbor, cost) in changes {
            let Some(far_end) = self.vertex(neighbor.view()) else { continue };
            let costs = cost.zip(self.listed_cost(far_end, origin.view()));
            let length = costs.map(|(near, far)| Distance::of_link(near.max(far)));
            self.set_edge(vertex, far_end, length);
            self.set_edge(far_end, vertex, length);
        }
        if lsa.is_none() {
            self.vertices.remove(origin);
            self.removed.push(vertex);
        }
    }

    fn add_router(&mut self, name: &Name) -> Vertex {
        let vertex = self.free.pop().unwrap_or_else(|| {
            self.routers.push(Router::default());
            self.routers.len() as Vertex - 1
        });
        self.routers[vertex as usize].name = name.clone();
        self.vertices.insert(name.clone(), vertex);
        vertex
    }

    fn set_edge(&mut self, from: Vertex, to: Vertex, length: Option<Distance>) {
        let edges = &mut self.routers[from as usize].edges;
        match (edges.binary_search_by_key(&to, |edge| edge.to), length) {
            (Ok(index), Some(length)) if edges[index].length == length => return,
            (Ok(index), Some(length)) => edges[index].length = length,
            (Ok(index), None) => _ = edges.remove(index),
            (Err(index), Some(length)) => edges.insert(index, Edge { to, length }),
            (Err(_), None) => return,
        }
        self.changed.push(from);
    }

    /// Lists each changed vertex only once, which spares every tree the repeats.
    pub(super) fn deduplicate_changes(&mut self) {
        self.changed.sort_unstable();
        self.changed.dedup();
    }

    pub(super) fn changed(&self) -> &[Vertex] {
        &self.changed
    }

    /// Call it when every tree has followed the changes.
    pub(super) fn forget_changes(&mut self) {
        self.changed = Vec::new();
        for vertex in self.removed.drain(..) {
            self.routers[vertex as usize] = Router::default();
            self.free.push(vertex);
        }
    }
}
