//! What the protocol shows of itself.

use std::collections::BTreeMap;

use ndn_packet::tlv::{self, Encode};
use ndn_packet::{FaceId, Name, NameRef};

use super::Nlsr;
use crate::lsa::{self, Lsa, LsaKind};
use crate::{Names, NeighborStatus, Settings, Source, Statistics, spf};

const PATH_COST: u32 = 134;
const NEXT_HOP: u32 = 143;
const ROUTING_TABLE: u32 = 144;
const ROUTING_TABLE_ENTRY: u32 = 145;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RouterStatus {
    Reachable,
    /// We have its LSAs, but no path to it.
    Unreachable,
    /// Sync names it, but no neighbour has its LSAs.
    Dead,
}

impl Nlsr {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn names(&self) -> &Names {
        &self.names
    }

    /// What we advertise, who asked, and at what cost.
    pub fn advertisements(&self) -> impl Iterator<Item = (&Name, Source, u64)> {
        self.advertisements.requests()
    }

    /// The cost and the routers of the cheapest way from the neighbour on `face` to `destination`, both included.
    pub fn path(&self, face: FaceId, destination: &Name) -> Option<(f64, Vec<NameRef<'_>>)> {
        let (first, _) = self.active_neighbors().find(|(_, active)| *active == face)?;
        spf::cheapest_path(
            self.names.router.view(),
            first.name.view(),
            destination.view(),
            self.lsas(LsaKind::Adjacency),
        )
    }

    pub fn statistics(&self) -> &Statistics {
        &self.io.statistics
    }

    pub fn neighbors(&self) -> impl Iterator<Item = &NeighborStatus> {
        self.neighbors.iter().map(|neighbor| &neighbor.status)
    }

    pub fn lsa(&self, origin: &Name, kind: LsaKind) -> Option<&Lsa> {
        self.lsdb.get(origin.view(), kind).map(|record| &record.lsa)
    }

    pub fn lsas(&self, kind: LsaKind) -> impl Iterator<Item = &Lsa> {
        self.lsdb.of_kind(kind).map(|record| &record.lsa)
    }

    /// The routers that advertise `prefix`, with its cost at each.
    pub fn origins(&self, prefix: &Name) -> impl Iterator<Item = (&Name, u64)> {
        self.routes.origins(prefix)
    }

    /// Every router that we have heard of.
    pub fn routers(&self) -> BTreeMap<&Name, RouterStatus> {
        let dead = self.fetcher.overdue().map(|id| (&id.origin, RouterStatus::Dead));
        let known = LsaKind::ALL.into_iter().flat_map(|kind| self.lsas(kind)).map(|lsa| {
            let is_reachable = lsa.origin == self.names.router || self.routes.reaches(&lsa.origin);
            (
                &lsa.origin,
                if is_reachable { RouterStatus::Reachable } else { RouterStatus::Unreachable },
            )
        });
        dead.chain(known).collect()
    }

    /// The content of one of NLSR's `lsdb` datasets.
    pub fn lsdb_dataset(&self, kind: LsaKind) -> Vec<u8> {
        self.lsas(kind).flat_map(|lsa| lsa.encode(self.settings.name_lsa_form)).collect()
    }

    /// The content of NLSR's `routing-table` dataset. In a dry run, the hyperbolic table follows
    /// the one in use.
    pub fn routing_table_dataset(&self) -> Vec<u8> {
        let uris: Vec<_> = self.active_neighbors().map(|(neighbor, _)| &neighbor.uri).collect();
        let kinds = [LsaKind::Adjacency, LsaKind::Coordinate].into_iter();
        let tables = kinds.filter(|kind| kind.is_used_in(self.settings.hyperbolic));
        tlv::encode(ROUTING_TABLE, |out| {
            for (router, mut paths) in tables.flat_map(|kind| self.paths_by(kind)) {
                paths.sort_by(|a, b| a.cost.total_cmp(&b.cost));
                out.put_nested(ROUTING_TABLE_ENTRY, |out| {
                    out.put_name(router);
                    for path in paths {
                        out.put_nested(NEXT_HOP, |out| {
                            out.put(lsa::URI, uris[path.neighbor].as_bytes());
                            out.put(PATH_COST, &path.cost.to_be_bytes());
                        });
                    }
                });
            }
        })
    }
}
