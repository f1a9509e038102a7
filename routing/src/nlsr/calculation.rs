//! Running the path calculation that the mode calls for.

use ndn_packet::face::NextHop;

use super::Nlsr;
use crate::lsa::LsaKind;
use crate::spf::{self, Path, Paths};
use crate::{Hyperbolic, hyperbolic};

impl Nlsr {
    /// Paths through [`Self::active_neighbors`], from the LSAs of one kind.
    pub(super) fn paths_by(&self, kind: LsaKind) -> Paths<'_> {
        let neighbors: Vec<_> =
            self.active_neighbors().map(|(n, _)| (n.name.view(), n.cost)).collect();
        let (own, lsas) =
            (self.names.router.view(), self.lsdb.of_kind(kind).map(|record| &record.lsa));
        match kind {
            LsaKind::Coordinate => hyperbolic::ranked_paths(own, &neighbors, lsas),
            _ => spf::ranked_paths(own, &neighbors, lsas),
        }
    }

    pub(super) fn calculate(&mut self) {
        let is_hyperbolic = self.settings.hyperbolic == Hyperbolic::On;
        let faces: Vec<_> = self.active_neighbors().map(|(_, face)| face).collect();
        let hop = |Path { neighbor, cost }| {
            let cost = if is_hyperbolic { (cost * hyperbolic::COST_SCALE).round() } else { cost };
            NextHop { face: faces[neighbor], cost: cost as u64 }
        };
        let paths =
            self.paths_by(if is_hyperbolic { LsaKind::Coordinate } else { LsaKind::Adjacency });
        let reach = (paths.into_iter())
            .map(|(router, paths)| (router.to_name(), paths.into_iter().map(hop).collect()))
            .collect();
        self.io.statistics.calculations += 1;
        self.routes.set_reach(reach, &mut self.io);
    }
}
