//! The routes that a simulated network should have, worked out from its topology alone.
//!
//! It shares no code with the routers' own calculation, so that each can catch the other out.

use std::collections::{BTreeMap, VecDeque};

use ndn_routing::Hyperbolic;

use super::{LinkState, Network};

/// Each router's working links to running routers, with their costs.
type Adjacent = Vec<Vec<(usize, u64)>>;

impl Network {
    fn adjacent(&self) -> Adjacent {
        let mut adjacent = vec![Vec::new(); self.sites.len()];
        for (link, state) in self.topology.links.iter().zip(&self.link_states) {
            let [one, other] = link.ends;
            if *state == LinkState::Working && self.is_running(one) && self.is_running(other) {
                adjacent[one].push((other, link.cost()));
                adjacent[other].push((one, link.cost()));
            }
        }
        adjacent
    }

    /// For each running router, a number that it shares with exactly those that it can reach.
    pub fn islands(&self) -> Vec<Option<usize>> {
        let (adjacent, mut islands) = (self.adjacent(), vec![None; self.sites.len()]);
        for first in (0..self.sites.len()).filter(|&router| self.is_running(router)) {
            let mut frontier = vec![first];
            while let Some(router) = frontier.pop() {
                if islands[router].is_none() {
                    islands[router] = Some(first);
                    frontier.extend(adjacent[router].iter().map(|(next, _)| next));
                }
            }
        }
        islands
    }

    /// Says how the first wrong FIB entry is wrong, if there is one.
    pub fn check_routes(&self) -> Result<(), String> {
        let (adjacent, islands) = (self.adjacent(), self.islands());
        (0..self.sites.len())
            .filter(|&router| self.is_running(router))
            .try_for_each(|router| self.check_router(router, &adjacent, &islands))
    }

    fn check_router(
        &self,
        source: usize,
        adjacent: &Adjacent,
        islands: &[Option<usize>],
    ) -> Result<(), String> {
        let Some(settings) =
            self.sites[source].config.routing.as_ref().map(|routing| &routing.settings)
        else {
            return Ok(());
        };
        let is_hyperbolic = settings.hyperbolic == Hyperbolic::On;
        let costs_via = |&(first, cost): &(usize, u64)| match is_hyperbolic {
            true => (first, (0..adjacent.len()).map(|far| self.distance(first, far)).collect()),
            false => (first, costs_avoiding(source, (first, cost), adjacent)),
        };
        let via: Vec<(usize, Vec<_>)> = adjacent[source].iter().map(costs_via).collect();
        // Hyperbolic routing learns of a router's death only when its LSAs expire.
        for far in (0..adjacent.len())
            .filter(|&far| far != source && (!is_hyperbolic || islands[far] == islands[source]))
        {
            let right: BTreeMap<_, _> =
                via.iter().filter_map(|(first, costs)| Some((*first, costs[far]?))).collect();
            let found = self.next_hops(source, &self.topology.prefix(far));
            let mut best: Vec<_> = right.values().copied().collect();
            best.sort();
            best.truncate(if settings.max_faces_per_prefix == 0 {
                usize::MAX
            } else {
                settings.max_faces_per_prefix
            });
            let is_among_best = |(first, cost): (&usize, &u64)| {
                right.get(first) == Some(cost) && Some(cost) <= best.last()
            };
            if found.len() != best.len() || !found.iter().all(is_among_best) {
                let label = |router: usize| &self.topology.routers[router].label;
                return Err(format!(
                    "{} reaches {} by {found:?}, not by the best {} of {right:?}",
                    label(source),
                    label(far),
                    best.len()
                ));
            }
        }
        Ok(())
    }

    fn distance(&self, one: usize, other: usize) -> Option<u64> {
        let [one, other] =
            [one, other].map(|router| self.topology.routers[router].coordinates.as_ref());
        Some((one?.distance(other?)? * 1000.0).round() as u64)
    }
}

/// Bellman-Ford with a queue.
fn costs_avoiding(
    source: usize,
    (first, cost): (usize, u64),
    adjacent: &Adjacent,
) -> Vec<Option<u64>> {
    let (mut costs, mut queue) = (vec![None; adjacent.len()], VecDeque::from([(first, cost)]));
    while let Some((router, cost)) = queue.pop_front() {
        if router != source && costs[router].is_none_or(|known| cost < known) {
            costs[router] = Some(cost);
            queue.extend(adjacent[router].iter().map(|(next, step)| (*next, cost + step)));
        }
    }
    costs
}
