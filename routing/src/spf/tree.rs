//! The shortest paths from one router, which follow changes of the graph at a cost in proportion to
//! the paths that change.
//!
//! See Narváez, Siu and Tzeng, "New Dynamic Algorithms for Shortest Path Tree Computation", IEEE/ACM
//! Transactions on Networking 8(6), 2000.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::distance::Distance;
use super::graph::{Graph, Vertex};
use crate::work::{Step, Work};

#[derive(Debug)]
pub(super) struct Tree {
    pub(super) root: Vertex,
    /// By vertex. It is empty until the first update.
    distances: Vec<Distance>,
    /// The vertex before each on its path. It has no meaning for the root, or where there is no path.
    parents: Vec<Vertex>,
}

/// The vertices whose edges have yet to be looked at, nearest first.
type Candidates = BinaryHeap<Reverse<(Distance, Vertex)>>;

impl Tree {
    pub(super) fn new(root: Vertex) -> Self {
        Self { root, distances: Vec::new(), parents: Vec::new() }
    }

    pub(super) fn distance(&self, vertex: Vertex) -> Option<Distance> {
        self.distances.get(vertex as usize).copied().filter(|distance| distance.is_reachable())
    }

    pub(super) fn parent(&self, vertex: Vertex) -> Option<Vertex> {
        self.distance(vertex).filter(|_| vertex != self.root).map(|_| self.parents[vertex as usize])
    }

    /// Follows [`Graph::changed`], and tells `on_change` of each vertex whose distance may differ now.
    pub(super) fn update(
        &mut self,
        graph: &Graph,
        work: &mut Work,
        mut on_change: impl FnMut(Vertex),
    ) {
        let is_new = self.distances.is_empty();
        self.distances.resize(graph.size(), Distance::UNREACHABLE);
        self.parents.resize(graph.size(), self.root);
        let mut candidates = Candidates::new();
        if is_new {
            self.offer(self.root, Distance::ZERO, self.root, &mut candidates);
        } else {
            let detached = self.detach_outdated(graph, work);
            for &vertex in &detached {
                on_change(vertex);
            }
            for &vertex in detached.iter().chain(graph.changed()) {
                self.attach(vertex, graph, &mut candidates);
                work.add(Step::Edge, 1 + graph.edges(vertex).len());
            }
        }
        // This is Dijkstra's algorithm, from the vertices that have just been given a path.
        while let Some(Reverse((distance, vertex))) = candidates.pop() {
            if distance > self.distances[vertex as usize] {
                // A shorter path was found after this candidate was queued.
                continue;
            }
            on_change(vertex);
            for edge in graph.edges(vertex) {
                self.offer(edge.to, distance + edge.length, vertex, &mut candidates);
            }
            work.add(Step::Edge, 1 + graph.edges(vertex).len());
        }
    }

    /// Takes away the paths that cross an edge which has changed, and returns their vertices. A child
    /// whose edge has gone is not found from its parent, but it is itself among the changed vertices.
    fn detach_outdated(&mut self, graph: &Graph, work: &mut Work) -> Vec<Vertex> {
        let mut detached = Vec::new();
        let mut subtree = Vec::new();
        for &changed in graph.changed() {
            let Some(parent) = self.parent(changed) else { continue };
            let through_parent = self.distance(parent).zip(graph.edge(changed, parent));
            if through_parent.map(|(above, edge)| above + edge.length) != self.distance(changed) {
                subtree.push(changed);
            }
            while let Some(vertex) = subtree.pop() {
                self.distances[vertex as usize] = Distance::UNREACHABLE;
                detached.push(vertex);
                let neighbors = graph.edges(vertex).iter().map(|edge| edge.to);
                subtree.extend(neighbors.filter(|&below| self.parent(below) == Some(vertex)));
                work.add(Step::Edge, 1 + graph.edges(vertex).len());
            }
        }
        detached
    }

    /// Gives `vertex` the best of the paths through its neighbours, if that is an improvement.
    fn attach(&mut self, vertex: Vertex, graph: &Graph, candidates: &mut Candidates) {
        let edges = graph.edges(vertex).iter();
        let paths = edges.filter_map(|edge| Some((self.distance(edge.to)? + edge.length, edge.to)));
        if let Some((distance, parent)) = paths.min() {
            self.offer(vertex, distance, parent, candidates);
        }
    }

    fn offer(
        &mut self,
        vertex: Vertex,
        distance: Distance,
        parent: Vertex,
        candidates: &mut Candidates,
    ) {
        if distance < self.distances[vertex as usize] {
            self.distances[vertex as usize] = distance;
            self.parents[vertex as usize] = parent;
            candidates.push(Reverse((distance, vertex)));
        }
    }
}
