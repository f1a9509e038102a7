//! Bringing the routes up to date with the LSDB and the links, a slice at a time (NLSR Developer's
//! Guide, sections 6 and 7).

use ndn_packet::face::NextHop;
use ndn_packet::{Instant, Name, NameRef};

use super::Nlsr;
use crate::hyperbolic;
use crate::lsa::LsaKind;
use crate::routing_table::Link;
use crate::spf::{self, Paths};
use crate::work::Work;

/// A calculation is charged its CPU time so many times over, which leaves the rest to other work.
const CHARGE_FACTOR: u32 = 4;

impl Nlsr {
    /// The paths that the Adjacency LSAs give now. Each indexes [`Self::active_links`].
    pub(super) fn link_state_paths(&self) -> Paths<'_> {
        let lsas = self.lsas(LsaKind::Adjacency);
        spf::ranked_paths(self.names.router.view(), &self.link_costs(), lsas)
    }

    /// The paths that the Coordinate LSAs give now. Each indexes [`Self::active_links`].
    pub(super) fn hyperbolic_paths(&self) -> Paths<'_> {
        let lsas = self.lsas(LsaKind::Coordinate);
        hyperbolic::ranked_paths(self.names.router.view(), &self.link_costs(), lsas)
    }

    fn link_costs(&self) -> Vec<(NameRef<'_>, f64)> {
        self.active_links().map(|link| (link.neighbor.view(), link.cost)).collect()
    }

    /// The routers whose paths may have changed in the last calculation that
    /// [`Statistics`](crate::Statistics) counts. It is `None` once the next has begun.
    pub fn rerouted_routers(&self) -> Option<&[Name]> {
        let table = &self.name_prefix_table.routing_table;
        (!table.is_calculating()).then(|| table.rerouted())
    }

    /// The first hop of the best path to another router, if there is a path.
    pub fn best_next_hop(&self, router: &Name) -> Option<NextHop> {
        self.name_prefix_table.best_next_hop(router)
    }

    /// When [`Self::update_routes`] has work. It is `None` if the routes are up to date.
    pub(super) fn next_route_update(&self) -> Option<Instant> {
        let table = &self.name_prefix_table;
        if table.is_rerouting() || table.has_unread_names() {
            return Some(self.context.now());
        }
        self.calculation_timer.deadline()
    }

    /// Does a slice of the calculation, and once that has ended, a slice of the changes of prefixes.
    pub(super) fn update_routes(&mut self) {
        let now = self.context.now();
        if !self.name_prefix_table.is_rerouting() && self.calculation_timer.take_due(now) {
            self.begin_calculation();
        }
        let mut work = Work::default();
        let Self { name_prefix_table: table, lsdb, advertisements, context, .. } = self;
        let lsa_of = |origin: &Name, kind| lsdb.get(origin.view(), kind).map(|record| &record.lsa);
        let kind = table.routing_table.lsa_kind();
        if table.routing_table.calculate(|origin| lsa_of(origin, kind), &mut work) {
            let rerouted_routers = table.routing_table.rerouted().len();
            tracing::debug!(rerouted_routers, "calculated the routing table");
            context.statistics.calculations += 1;
            table.on_calculation_end();
        }
        table.update_stale_groups(&mut work, context);
        self.calculation_timer.charge(CHARGE_FACTOR * work.time(), now);
        if !table.is_rerouting() {
            let name_lsa_of = |origin: &Name| lsa_of(origin, LsaKind::Name);
            let is_ours = |prefix: &Name| advertisements.is_by_operator(prefix);
            for prefix in table.read_name_lsas(name_lsa_of, is_ours, context) {
                self.review_conflict(&prefix);
            }
        }
    }

    fn begin_calculation(&mut self) {
        let links = self.active_links().map(|link| Link {
            neighbor: link.neighbor.clone(),
            face: link.face,
            cost: link.cost,
            is_last_resort: link.is_last_resort,
        });
        let links = links.collect();
        self.name_prefix_table.silent_faces = self.silent_faces();
        self.name_prefix_table.routing_table.begin(links);
    }
}
