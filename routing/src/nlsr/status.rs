//! Read access to the protocol's state, for status views and tests.

use std::collections::BTreeMap;

use ndn_packet::{FaceId, Name, NameRef};

use super::Nlsr;
use crate::advertisements::Source;
use crate::hello::NeighborStatus;
use crate::lsa::{Lsa, LsaKind};
use crate::names::Names;
use crate::settings::Settings;
use crate::spf;
use crate::statistics::Statistics;

/// What the LSDB and the routing table say about a router.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum RouterStatus {
    /// The last calculation found a path to it, or it is this router.
    Reachable,
    /// The LSDB has an LSA from it, but the last calculation found no path to it.
    Unreachable,
    /// Sync has an entry for it, but no neighbour has supplied any of its LSAs.
    Dead,
}

impl Nlsr {
    /// The settings from [`Self::new`], or from the last [`Self::reconfigure`] that succeeded.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// This router's name and prefixes, which never change in one instance.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// The counters, which start at zero with each instance.
    pub fn statistics(&self) -> &Statistics {
        &self.context.statistics
    }

    /// Each prefix that this router advertises, once for each source that asks for it, with that
    /// source's cost. They are in the order of their names.
    pub fn advertisements(&self) -> impl Iterator<Item = (&Name, Source, u64)> {
        self.advertisements.requests()
    }

    /// Whether any source has this router advertise exactly `prefix`.
    pub fn advertises(&self, prefix: &Name) -> bool {
        self.advertisements.contains(prefix)
    }

    /// Every link to a configured neighbour, up or down, in the order in which they were added. The
    /// links to one neighbour are next to each other.
    pub fn neighbors(&self) -> impl Iterator<Item = &NeighborStatus> {
        self.neighbors.iter().map(|neighbor| &neighbor.status)
    }

    /// The installed version of one LSA. The origin may be this router.
    pub fn lsa(&self, origin: &Name, kind: LsaKind) -> Option<&Lsa> {
        self.lsdb.get(origin.view(), kind).map(|record| &record.lsa)
    }

    /// The installed LSAs of one kind, including this router's, in the order of their origins.
    pub fn lsas(&self, kind: LsaKind) -> impl Iterator<Item = &Lsa> {
        self.lsdb.of_kind(kind).map(|record| &record.lsa)
    }

    /// The other routers that advertise exactly `prefix`, reachable or not, with its cost at each.
    pub fn origins(&self, prefix: &Name) -> impl Iterator<Item = (&Name, u64)> {
        self.name_prefix_table.origins(prefix)
    }

    /// The cheapest link-state path from the neighbour on `face` to the router `destination`: its
    /// cost without the link to that neighbour, and its routers in order, with both ends.
    ///
    /// Returns `None` if `face` is not an active neighbour's, or if every path returns through this
    /// router. Each call runs Dijkstra's algorithm.
    pub fn path(&self, face: FaceId, destination: &Name) -> Option<(f64, Vec<NameRef<'_>>)> {
        let link = self.active_links().find(|link| link.face == face)?;
        spf::cheapest_path(
            self.names.router.view(),
            link.neighbor.view(),
            destination.view(),
            self.lsas(LsaKind::Adjacency),
        )
    }

    /// Every router that has an LSA in the LSDB, or whose LSAs could not be fetched.
    pub fn routers(&self) -> BTreeMap<&Name, RouterStatus> {
        let mut routers = BTreeMap::new();
        for id in self.fetcher.unavailable() {
            routers.insert(&id.origin, RouterStatus::Dead);
        }
        for Lsa { origin, .. } in LsaKind::ALL.into_iter().flat_map(|kind| self.lsas(kind)) {
            let status = if *origin == self.names.router || self.name_prefix_table.reaches(origin) {
                RouterStatus::Reachable
            } else {
                RouterStatus::Unreachable
            };
            routers.insert(origin, status);
        }
        routers
    }
}
