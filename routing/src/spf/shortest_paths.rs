//! The shortest paths through each of this router's links, kept from one calculation to the next.

use ndn_packet::{Name, NameRef};

use super::distance::Distance;
use super::graph::{Graph, Vertex};
use super::tree::Tree;
use crate::lsa::Lsa;
use crate::work::Work;

/// One of this router's links, whose far end lists this router too.
#[derive(Debug, Clone, Copy, PartialEq)]
struct FirstHop {
    /// An index into the links that were given.
    link: usize,
    /// The neighbour, and the position of its tree.
    root: Vertex,
    tree: usize,
    length: Distance,
}

/// A calculation calls [`Self::set_lsa`] for each LSA that has changed, [`Self::set_links`],
/// [`Self::update_trees`] until that is done, and [`Self::finish`].
#[derive(Debug, Default)]
pub(crate) struct ShortestPaths {
    graph: Graph,
    first_hops: Vec<FirstHop>,
    /// One for each neighbour, and rooted there. So parallel links share a tree, and the cost of one of
    /// our own links is in none.
    trees: Vec<Tree>,
    /// How many trees have followed the graph in this calculation.
    updated_trees: usize,
    /// For each vertex, whether its paths may have changed in this calculation.
    is_rerouted: Vec<bool>,
}

impl ShortestPaths {
    /// Takes another router's new Adjacency LSA, or with `None` the end of it.
    pub(crate) fn set_lsa(&mut self, origin: &Name, lsa: Option<&Lsa>, work: &mut Work) {
        self.graph.set_lsa(origin, lsa, work);
    }

    /// Takes the neighbour and the cost of each link of the router `own`. `have_changed` says that they
    /// differ from the last in some other way, so that every router counts as rerouted.
    pub(crate) fn set_links<'a>(
        &mut self,
        own: NameRef<'_>,
        links: impl Iterator<Item = (NameRef<'a>, f64)>,
        have_changed: bool,
    ) {
        let mut old_trees = std::mem::take(&mut self.trees);
        let old_first_hops = std::mem::take(&mut self.first_hops);
        for (link, (neighbor, cost)) in links.enumerate() {
            let Some(root) = self.graph.vertex(neighbor) else { continue };
            let Some(reverse_cost) = self.graph.listed_cost(root, own) else { continue };
            let is_rooted = |tree: &Tree| tree.root == root;
            let tree = self.trees.iter().position(is_rooted).unwrap_or_else(|| {
                let kept = old_trees.iter().position(is_rooted).map(|at| old_trees.swap_remove(at));
                self.trees.push(kept.unwrap_or_else(|| Tree::new(root)));
                self.trees.len() - 1
            });
            let length = Distance::of_link(cost.max(reverse_cost));
            self.first_hops.push(FirstHop { link, root, tree, length });
        }
        self.graph.deduplicate_changes();
        self.updated_trees = 0;
        self.is_rerouted =
            vec![have_changed || self.first_hops != old_first_hops; self.graph.size()];
    }

    /// Goes on until `work` fills a slice. Returns whether every tree is up to date.
    pub(crate) fn update_trees(&mut self, work: &mut Work) -> bool {
        while let Some(tree) = self.trees.get_mut(self.updated_trees) {
            if work.fills_slice() {
                return false;
            }
            tree.update(&self.graph, work, |vertex| self.is_rerouted[vertex as usize] = true);
            self.updated_trees += 1;
        }
        true
    }

    /// Ends a calculation, and returns the routers whose paths may have changed in it.
    pub(crate) fn finish(&mut self) -> Vec<Name> {
        let flags = (0..).zip(std::mem::take(&mut self.is_rerouted));
        let names = flags.filter(|&(_, is_set)| is_set).map(|(vertex, _)| self.graph.name(vertex));
        // A number that is free has no name.
        let rerouted = names.filter(|name| !name.view().is_empty()).cloned().collect();
        self.graph.forget_changes();
        rerouted
    }

    /// Each link that leads to `router`, in order, with the length of the shortest path through it.
    pub(crate) fn to(&self, router: NameRef<'_>) -> impl Iterator<Item = (usize, Distance)> {
        let vertex = self.graph.vertex(router);
        self.first_hops.iter().filter_map(move |first_hop| {
            Some((first_hop.link, first_hop.length + self.trees[first_hop.tree].distance(vertex?)?))
        })
    }
}
