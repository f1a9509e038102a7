//! What follows from a change in the LSDB: a calculation, new origins for prefixes, and checks on
//! neighbours (NLSR Developer's Guide, section 5.5).

use super::Nlsr;
use crate::lsa::{Lsa, LsaId, LsaKind};

impl Nlsr {
    /// Whether `lsa` lists this router as a neighbour of one that it does not know. We answer no Hello
    /// of such a router, so another must have. This shows even when sync sees no conflict, as when
    /// both have the same sequence numbers.
    pub(super) fn claims_unknown_link(&self, lsa: &Lsa) -> bool {
        lsa.adjacencies().iter().any(|link| link.neighbor == self.names.router)
            && !self.neighbors.iter().any(|neighbor| *neighbor.name() == lsa.origin)
    }

    /// Acts on the difference between `old` and what the LSDB has for `id`. Either may be absent.
    pub(super) fn on_lsdb_change(&mut self, id: &LsaId, old: Option<Lsa>) {
        let old = old.as_ref();
        let new = self.lsdb.get(id.origin.view(), id.kind).map(|record| &record.lsa);
        let is_refresh = old.map(|lsa| &lsa.contents) == new.map(|lsa| &lsa.contents);
        if is_refresh || id.origin == self.names.router {
            return;
        }
        if id.kind != LsaKind::Name {
            self.name_prefix_table.routing_table.on_lsa_change(&id.origin);
            self.calculation_timer.trigger(self.context.now());
            let claims_link = |lsa| self.claims_unknown_link(lsa);
            if new.is_some_and(claims_link) && !old.is_some_and(claims_link) {
                tracing::warn!(
                    "{} has a link to a router with our name, but is not our neighbor: unless it \
                     was one until just now, two routers have the name {}",
                    id.origin,
                    self.names.router
                );
            }
            if let Some(old) = old.filter(|_| id.kind == LsaKind::Adjacency) {
                self.on_adjacency_lsa_replaced(old);
            }
            return;
        }
        self.revocations.on_name_lsa_change(&id.origin, new);
        self.name_prefix_table.on_name_lsa_change(&id.origin, old);
    }
}
