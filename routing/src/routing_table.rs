//! The routing table: the paths to each router, through each of this router's links (NLSR Developer's
//! Guide, section 6).
//!
//! A calculation reads only the LSAs that have changed since the last, and is done in slices.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, Name, NameRef};

use crate::hyperbolic::{COST_SCALE, CoordinateMap};
use crate::lsa::{Lsa, LsaKind};
use crate::spf::{Distance, ShortestPaths};
use crate::work::{Step, Work};

/// One of this router's links on which the adjacency is up. There may be several to one neighbour.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Link {
    pub(crate) neighbor: Name,
    pub(crate) face: FaceId,
    pub(crate) cost: f64,
    /// Whether `cost` has been raised, so that any other path is preferred.
    pub(crate) is_last_resort: bool,
}

/// The shortest path to a router through one link. Better paths sort first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RankedPath {
    /// What the FIB shows, which is a whole number.
    pub(crate) cost: u64,
    distance: Distance,
    /// The position of the link, among links in the order of their costs.
    link: usize,
    pub(crate) face: FaceId,
}

impl RankedPath {
    pub(crate) fn plus_cost(self, cost: u64) -> Self {
        let distance = self.distance.plus_cost(cost);
        Self { cost: self.cost.saturating_add(cost), distance, ..self }
    }
}

#[derive(Debug)]
enum Algorithm {
    LinkState(Box<ShortestPaths>),
    Hyperbolic(CoordinateMap),
}

/// A calculation that has begun.
#[derive(Debug)]
enum Stage {
    /// The LSAs of these routers have yet to be read, and the links to be taken.
    Reading {
        unread: Vec<Name>,
        links: Vec<Link>,
    },
    Searching,
}

#[derive(Debug)]
pub(crate) struct RoutingTable {
    own: Name,
    algorithm: Algorithm,
    /// Cheapest first.
    links: Vec<Link>,
    /// The routers whose LSAs the next calculation must read.
    changed: BTreeSet<Name>,
    stage: Option<Stage>,
    rerouted: Vec<Name>,
}

impl RoutingTable {
    pub(crate) fn new(own: Name, is_hyperbolic: bool) -> Self {
        let algorithm = if is_hyperbolic {
            Algorithm::Hyperbolic(CoordinateMap::default())
        } else {
            Algorithm::LinkState(Box::default())
        };
        let changed = BTreeSet::new();
        Self { own, algorithm, links: Vec::new(), changed, stage: None, rerouted: Vec::new() }
    }

    /// The kind of LSA that paths are calculated from.
    pub(crate) fn lsa_kind(&self) -> LsaKind {
        match self.algorithm {
            Algorithm::LinkState(_) => LsaKind::Adjacency,
            Algorithm::Hyperbolic(_) => LsaKind::Coordinate,
        }
    }

    /// Has the next calculation read the LSA of another router again.
    pub(crate) fn on_lsa_change(&mut self, origin: &Name) {
        self.changed.insert(origin.clone());
    }

    /// While this holds, the paths are a mixture of old and new.
    pub(crate) fn is_calculating(&self) -> bool {
        self.stage.is_some()
    }

    /// Begins a calculation. The last must have ended.
    pub(crate) fn begin(&mut self, mut links: Vec<Link>) {
        links.sort_by(|a, b| a.cost.total_cmp(&b.cost).then(a.face.cmp(&b.face)));
        let unread = std::mem::take(&mut self.changed).into_iter().rev().collect();
        self.stage = Some(Stage::Reading { unread, links });
        self.rerouted = Vec::new();
    }

    /// Goes on with the calculation until `work` fills a slice, and returns whether it has just ended.
    /// `lsa_of` gives a router's LSA of [`Self::lsa_kind`].
    pub(crate) fn calculate<'a>(
        &mut self,
        lsa_of: impl Fn(&Name) -> Option<&'a Lsa>,
        work: &mut Work,
    ) -> bool {
        if let Some(Stage::Reading { unread, links }) = &mut self.stage {
            while let Some(origin) = unread.pop() {
                match &mut self.algorithm {
                    Algorithm::LinkState(paths) => paths.set_lsa(&origin, lsa_of(&origin), work),
                    Algorithm::Hyperbolic(map) => {
                        map.set_lsa(&origin, lsa_of(&origin));
                        work.add(Step::Path, 1);
                        self.rerouted.push(origin);
                    }
                }
                if work.fills_slice() {
                    return false;
                }
            }
            let links = std::mem::take(links);
            self.set_links(links);
            self.stage = Some(Stage::Searching);
        }
        if let (Some(_), Algorithm::LinkState(paths)) = (&self.stage, &mut self.algorithm) {
            if !paths.update_trees(work) {
                return false;
            }
            self.rerouted = paths.finish();
        }
        self.stage.take().is_some()
    }

    fn set_links(&mut self, links: Vec<Link>) {
        let old_links = std::mem::replace(&mut self.links, links);
        let have_changed = old_links != self.links;
        match &mut self.algorithm {
            Algorithm::LinkState(paths) => {
                let links = self.links.iter().map(|link| (link.neighbor.view(), link.cost));
                paths.set_links(self.own.view(), links, have_changed);
            }
            Algorithm::Hyperbolic(map) => {
                let neighbors = || old_links.iter().chain(&self.links).map(|link| &link.neighbor);
                // The LSAs were read in the order of their origins.
                let has_moved = |neighbor| self.rerouted.binary_search(neighbor).is_ok();
                if have_changed || neighbors().any(has_moved) {
                    self.rerouted.extend(map.routers().chain(neighbors()).cloned());
                    self.rerouted.sort();
                    self.rerouted.dedup();
                }
            }
        }
    }

    /// The routers whose paths the last calculation may have changed.
    pub(crate) fn rerouted(&self) -> &[Name] {
        &self.rerouted
    }

    /// Appends a path for each link that leads to `router`.
    pub(crate) fn add_paths_to(&self, router: NameRef<'_>, paths: &mut Vec<RankedPath>) {
        let path = |(link, distance): (usize, Distance)| RankedPath {
            cost: distance.cost() as u64,
            distance,
            link,
            face: self.links[link].face,
        };
        match &self.algorithm {
            Algorithm::LinkState(shortest) => paths.extend(shortest.to(router).map(path)),
            Algorithm::Hyperbolic(map) => {
                let neighbors = self.links.iter().map(|link| link.neighbor.view());
                for (link, distance) in map.to(router, neighbors) {
                    // The cost of a link counts only where it has been raised.
                    let Link { cost, is_last_resort, .. } = self.links[link];
                    let surcharge = if is_last_resort { cost } else { 0.0 };
                    let cost = (distance * COST_SCALE).round() + surcharge;
                    paths.push(path((link, Distance::of_link(cost))));
                }
            }
        }
    }

    pub(crate) fn reaches(&self, router: NameRef<'_>) -> bool {
        match &self.algorithm {
            Algorithm::LinkState(shortest) => shortest.to(router).next().is_some(),
            Algorithm::Hyperbolic(map) => {
                map.to(router, self.links.iter().map(|link| link.neighbor.view())).next().is_some()
            }
        }
    }

    /// Whether the last calculation took the link on `face` for a last resort.
    pub(crate) fn is_last_resort(&self, face: FaceId) -> bool {
        self.links.iter().any(|link| link.face == face && link.is_last_resort)
    }
}
