//! The hyperbolic routing table calculation (NLSR Developer's Guide, section 6.1.2).
//!
//! It needs no topology. The cost of reaching a router through a neighbour is the hyperbolic
//! distance from that neighbour to the router.

use std::collections::BTreeMap;

use ndn_packet::{Name, NameRef};

use crate::coordinates::Coordinates;
use crate::lsa::Lsa;
use crate::spf::{Path, Paths};

/// Distances are multiplied by this to give FIB costs. Those are whole numbers, and the distances
/// through two neighbours often differ only in their fractions.
pub(crate) const COST_SCALE: f64 = 1000.0;

/// The coordinates that the Coordinate LSAs give to other routers.
#[derive(Debug, Default)]
pub(crate) struct CoordinateMap(BTreeMap<Name, Coordinates>);

impl CoordinateMap {
    /// Takes another router's new Coordinate LSA, or with `None` the end of it.
    pub(crate) fn set_lsa(&mut self, origin: &Name, lsa: Option<&Lsa>) {
        match lsa.and_then(Lsa::coordinates) {
            Some(coordinates) => self.0.insert(origin.clone(), coordinates.clone()),
            None => self.0.remove(origin),
        };
    }

    pub(crate) fn routers(&self) -> impl Iterator<Item = &Name> {
        self.0.keys()
    }

    /// The position of each of `neighbors` that leads to `router`, with its distance from there.
    pub(crate) fn to<'a>(
        &self,
        router: NameRef<'_>,
        neighbors: impl Iterator<Item = NameRef<'a>>,
    ) -> impl Iterator<Item = (usize, f64)> {
        let destination = self.0.get(router.as_bytes());
        neighbors.enumerate().filter_map(move |(index, neighbor)| {
            // A neighbour is reachable even before its coordinates are known.
            if neighbor == router {
                return Some((index, 0.0));
            }
            Some((index, self.0.get(neighbor.as_bytes())?.distance(destination?)?))
        })
    }
}

/// The paths from `own` to every other router. It takes the arguments of
/// [`spf::ranked_paths`](crate::spf::ranked_paths), but does not use the costs of the links.
pub(crate) fn ranked_paths<'a>(
    own: NameRef<'_>,
    neighbors: &[(NameRef<'a>, f64)],
    coordinate_lsas: impl Iterator<Item = &'a Lsa>,
) -> Paths<'a> {
    let mut map = CoordinateMap::default();
    let mut routers = Vec::new();
    for lsa in coordinate_lsas.filter(|lsa| lsa.origin.view() != own) {
        map.set_lsa(&lsa.origin, Some(lsa));
        routers.push(lsa.origin.view());
    }
    let neighbors = || neighbors.iter().map(|&(name, _)| name);
    routers.extend(neighbors());
    routers.sort();
    routers.dedup();

    let mut table = Paths::new();
    for router in routers {
        let paths = map.to(router, neighbors()).map(|(neighbor, cost)| Path { neighbor, cost });
        table.push((router, paths.collect()));
    }
    table.retain(|(_, paths)| !paths.is_empty());
    table
}
