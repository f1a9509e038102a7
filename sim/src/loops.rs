//! Finds forwarding loops. Where paths cost the same, each FIB can be right by itself and yet all of
//! them together send an Interest in a circle.

use crate::network::Network;

impl Network {
    /// Follows an Interest for the [prefix](crate::Topology::prefix) of each router from each other, as
    /// best-route forwards it: to the first next hop that it did not come from.
    ///
    /// # Errors
    ///
    /// Describes the first path that comes to a router twice.
    pub fn check_for_loops(&self) -> Result<(), String> {
        let routers = 0..self.sites.len();
        for destination in routers.clone() {
            let prefix = self.topology.prefix(destination);
            let ranked: Vec<_> =
                routers.clone().map(|router| self.ranked_next_hops(router, &prefix)).collect();
            for source in routers.clone() {
                if let Some(path) = looping_path(source, destination, &ranked) {
                    let labels: Vec<_> =
                        path.iter().map(|&router| &*self.topology.routers[router].label).collect();
                    return Err(format!("Interests for {prefix} loop: {}", labels.join(", ")));
                }
            }
        }
        Ok(())
    }
}

/// The path from `source` up to the first router that it comes to again, if there is one. `ranked` has
/// the neighbours and costs in each router's FIB entry.
fn looping_path(
    source: usize,
    destination: usize,
    ranked: &[Vec<(usize, u64)>],
) -> Option<Vec<usize>> {
    let mut path = vec![source];
    let mut previous = None;
    let mut router = source;
    while router != destination {
        let &(next, _) = ranked[router].iter().find(|&&(hop, _)| Some(hop) != previous)?;
        let is_loop = path.contains(&next);
        path.push(next);
        if is_loop {
            return Some(path);
        }
        previous = Some(router);
        router = next;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at_no_cost<const ROUTERS: usize>(hops: [&[usize]; ROUTERS]) -> [Vec<(usize, u64)>; ROUTERS] {
        hops.map(|hops| hops.iter().map(|&hop| (hop, 0)).collect())
    }

    #[test]
    fn three_routers_that_each_prefer_another_make_a_loop() {
        let ranked = at_no_cost([&[1, 2, 3], &[0, 2, 3], &[0, 1, 3], &[]]);
        assert_eq!(looping_path(0, 3, &ranked), Some(vec![0, 1, 2, 0]));
    }

    #[test]
    fn an_interest_does_not_go_back_to_where_it_came_from() {
        let ranked = at_no_cost([&[1, 2], &[0, 2], &[]]);
        assert_eq!(looping_path(0, 2, &ranked), None);
    }
}
