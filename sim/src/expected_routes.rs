//! The routes that a simulated network should have, worked out from its topology alone.
//!
//! The search for paths shares no code with that of the routers, so a bug in either shows up as a
//! difference.

use std::collections::{BTreeMap, VecDeque};

use ndn_routing::Hyperbolic;

use crate::network::Network;
use crate::topology::LinkState;

/// Hyperbolic routing multiplies a distance by this, to make a whole number of it.
const HYPERBOLIC_COST_SCALE: f64 = 1000.0;

/// A working link to a running router.
#[derive(Debug, Clone, Copy)]
struct Adjacency {
    neighbor: usize,
    cost: u64,
}

/// The adjacencies of each router.
type Graph = [Vec<Adjacency>];

/// The cost of the best path to each router, or `None` where there is no path.
type Costs = Vec<Option<u64>>;

impl Network {
    fn working_graph(&self) -> Vec<Vec<Adjacency>> {
        let mut graph = vec![Vec::new(); self.sites.len()];
        for (link, state) in self.topology.links.iter().zip(&self.link_states) {
            let [one, other] = link.ends;
            if *state == LinkState::Working && self.is_running(one) && self.is_running(other) {
                graph[one].push(Adjacency { neighbor: other, cost: link.cost() });
                graph[other].push(Adjacency { neighbor: one, cost: link.cost() });
            }
        }
        graph
    }

    fn running_routers(&self) -> impl Iterator<Item = usize> {
        (0..self.sites.len()).filter(|&router| self.is_running(router))
    }

    /// For each router, the lowest index among the routers that it can reach over working links,
    /// itself included. It is `None` for a router that is not running.
    pub fn connected_components(&self) -> Vec<Option<usize>> {
        let graph = self.working_graph();
        let mut components = vec![None; self.sites.len()];
        for first in self.running_routers() {
            let mut frontier = vec![first];
            while let Some(router) = frontier.pop() {
                if components[router].is_none() {
                    components[router] = Some(first);
                    frontier.extend(graph[router].iter().map(|adjacency| adjacency.neighbor));
                }
            }
        }
        components
    }

    /// Checks that routing has converged: that every running router has the right next hops and
    /// costs for the [prefix](crate::Topology::prefix) of every other, and none if there is no path.
    ///
    /// # Errors
    ///
    /// Describes the first entry that is wrong.
    pub fn check_routes(&self) -> Result<(), String> {
        let graph = self.working_graph();
        let components = self.connected_components();
        for router in self.running_routers() {
            self.check_router(router, &graph, &components)?;
        }
        Ok(())
    }

    fn check_router(
        &self,
        source: usize,
        graph: &Graph,
        components: &[Option<usize>],
    ) -> Result<(), String> {
        let Some(routing) = &self.sites[source].config.routing else { return Ok(()) };
        let is_hyperbolic = routing.settings.hyperbolic == Hyperbolic::On;
        let max_next_hops = match routing.settings.max_faces_per_prefix {
            0 => usize::MAX,
            limit => limit,
        };
        let mut costs_by_neighbor = BTreeMap::new();
        for &first_hop in &graph[source] {
            let costs = if is_hyperbolic {
                self.hyperbolic_costs(first_hop.neighbor)
            } else {
                link_state_costs(source, first_hop, graph)
            };
            costs_by_neighbor.insert(first_hop.neighbor, costs);
        }

        for destination in 0..graph.len() {
            // Hyperbolic routing learns that a router is gone only when its LSAs expire.
            let may_be_stale = is_hyperbolic && components[destination] != components[source];
            let is_host = self.sites[destination].config.routing.is_none();
            if destination == source || may_be_stale || is_host {
                continue;
            }
            let candidates: BTreeMap<usize, u64> = costs_by_neighbor
                .iter()
                .filter_map(|(&neighbor, costs)| Some((neighbor, costs[destination]?)))
                .collect();
            let expected_count = candidates.len().min(max_next_hops);
            let found = self.next_hops(source, &self.topology.prefix(destination));
            if !is_cheapest_subset(&found, &candidates, expected_count) {
                return Err(format!(
                    "{} reaches {} by {found:?}, not by the best {expected_count} of {candidates:?}",
                    self.topology.routers[source].label, self.topology.routers[destination].label,
                ));
            }
        }
        Ok(())
    }

    /// In hyperbolic routing, the cost through a neighbour is its distance from the destination.
    fn hyperbolic_costs(&self, neighbor: usize) -> Costs {
        let routers = &self.topology.routers;
        let cost_to = |destination: usize| {
            let from = routers[neighbor].coordinates.as_ref()?;
            let to = routers[destination].coordinates.as_ref()?;
            Some((from.distance(to)? * HYPERBOLIC_COST_SCALE).round() as u64)
        };
        (0..routers.len()).map(cost_to).collect()
    }
}

/// Whether `found` is `count` of the `candidates`, with their costs, and has none that costs more
/// than the `count` cheapest. Ties may be broken either way.
fn is_cheapest_subset(
    found: &BTreeMap<usize, u64>,
    candidates: &BTreeMap<usize, u64>,
    count: usize,
) -> bool {
    let mut cheapest: Vec<_> = candidates.values().collect();
    cheapest.sort();
    cheapest.truncate(count);
    found.len() == count
        && found.iter().all(|(neighbor, cost)| {
            candidates.get(neighbor) == Some(cost) && cheapest.contains(&cost)
        })
}

/// The costs of the paths that leave `source` by `first_hop` and do not come back through it. This
/// is the Bellman-Ford algorithm, with a queue.
fn link_state_costs(source: usize, first_hop: Adjacency, graph: &Graph) -> Costs {
    let mut costs = vec![None; graph.len()];
    let mut queue = VecDeque::from([(first_hop.neighbor, first_hop.cost)]);
    while let Some((router, cost)) = queue.pop_front() {
        if router != source && costs[router].is_none_or(|known| cost < known) {
            costs[router] = Some(cost);
            queue.extend(graph[router].iter().map(|next| (next.neighbor, cost + next.cost)));
        }
    }
    costs
}
