//! Running the routing table calculation that the routing mode calls for (NLSR Developer's Guide,
//! section 6).

use std::time::Duration;

use ndn_packet::NameRef;
use ndn_packet::face::NextHop;

use super::Nlsr;
use crate::hyperbolic;
use crate::lsa::LsaKind;
use crate::name_prefix_table::RoutingTable;
use crate::settings::Hyperbolic;
use crate::spf::{self, Path, Paths};

/// Ten times the CPU time of finding one path, so that calculations take at most a tenth of the time.
const CHARGE_PER_PATH: Duration = Duration::from_micros(10);

impl Nlsr {
    /// The paths that the Adjacency LSAs give. Each indexes [`Self::active_neighbors`].
    pub(super) fn link_state_paths(&self) -> Paths<'_> {
        let lsas = self.lsas(LsaKind::Adjacency);
        spf::ranked_paths(self.names.router.view(), &self.link_costs(), lsas)
    }

    /// The paths that the Coordinate LSAs give. Each indexes [`Self::active_neighbors`].
    pub(super) fn hyperbolic_paths(&self) -> Paths<'_> {
        let lsas = self.lsdb.of_kind(LsaKind::Coordinate).map(|record| &record.lsa);
        hyperbolic::ranked_paths(self.names.router.view(), &self.link_costs(), lsas)
    }

    fn link_costs(&self) -> Vec<(NameRef<'_>, f64)> {
        self.active_neighbors().map(|(neighbor, _)| (neighbor.name.view(), neighbor.cost)).collect()
    }

    /// Calculates the next hops to every router, and gives them to the name prefix table (NLSR
    /// Developer's Guide, section 6.2).
    pub(super) fn calculate_routing_table(&mut self) {
        let is_hyperbolic = self.settings.hyperbolic == Hyperbolic::On;
        let paths = if is_hyperbolic { self.hyperbolic_paths() } else { self.link_state_paths() };
        let faces: Vec<_> = self.active_neighbors().map(|(_, face)| face).collect();
        let next_hop = |Path { neighbor, cost }| {
            let cost = if is_hyperbolic { (cost * hyperbolic::COST_SCALE).round() } else { cost };
            NextHop { face: faces[neighbor], cost: cost as u64 }
        };
        let path_count: usize = paths.iter().map(|(_, paths)| paths.len()).sum();
        let routing_table: RoutingTable = paths
            .into_iter()
            .map(|(router, paths)| (router.to_name(), paths.into_iter().map(next_hop).collect()))
            .collect();
        tracing::debug!(reachable_routers = routing_table.len(), "calculated the routing table");
        self.calculation_timer.charge(CHARGE_PER_PATH * path_count as u32, self.context.now());
        self.context.statistics.calculations += 1;
        self.name_prefix_table.silent_faces = self.silent_faces();
        self.name_prefix_table.set_routing_table(routing_table, &mut self.context);
    }
}
