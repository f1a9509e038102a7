//! The prefix filters in force, what they refuse, and which of our prefixes others advertise too.

use std::collections::BTreeMap;

use ndn_packet::Name;

use super::Nlsr;
use crate::advertisements::NameLsaRoom;
use crate::fault::Fault;
use crate::lsa::LsaKind;
use crate::name_prefix_table::Refusals;
use crate::prefix_filter::{PrefixFilters, PrefixRefusal, RouterFilter};

/// No more routers than this are named for each kind of fault, since the cure is the same.
const MAX_NAMED: usize = 8;
/// No more of the prefixes that others advertise too are looked at for one diagnosis.
const MAX_CONFLICTS_EXAMINED: usize = 1000;

impl Nlsr {
    /// Replaces the prefix filters. The routes follow, a slice at a time, from the LSAs that are installed.
    pub fn set_prefix_filters(&mut self, filters: PrefixFilters) {
        if filters == *self.prefix_filters() {
            return;
        }
        let origins = self.lsdb.of_kind(LsaKind::Name).map(|record| &record.lsa.origin);
        let others = origins.filter(|origin| **origin != self.names.router);
        self.name_prefix_table.name_lsas.set_filters(filters, others);
        self.filter_own_name_lsa();
        let own = self.advertisements.requests().map(|(prefix, ..)| prefix);
        self.conflicts = own.filter(|prefix| self.is_in_conflict(prefix)).cloned().collect();
    }

    /// What was last given to [`Self::set_prefix_filters`].
    pub fn prefix_filters(&self) -> &PrefixFilters {
        self.name_prefix_table.name_lsas.filters()
    }

    /// What a router that has our filters would accept from this one. [`Self::advertise`] does not
    /// apply it, since other routers may have other filters.
    pub fn own_prefix_filter(&self) -> RouterFilter {
        self.prefix_filters().for_router(&self.names.router)
    }

    /// How much more this router can advertise.
    pub fn name_lsa_room(&self) -> NameLsaRoom {
        self.advertisements.room(self.own_prefix_filter().max_prefixes())
    }

    /// The entries of the Name LSA of `router` that are refused, each with the reason. It may be this
    /// router. Each call reads the whole LSA.
    pub fn refused_prefixes(&self, router: &Name) -> BTreeMap<Name, PrefixRefusal> {
        let mut refused = BTreeMap::new();
        if self.name_prefix_table.name_lsas.refusals.contains_key(router) {
            self.visit_refusals(router, |prefix, reason| {
                refused.insert(prefix.clone(), reason);
            });
        }
        refused
    }

    /// How many entries of other routers' Name LSAs are refused at present.
    pub fn refused_prefix_count(&self) -> usize {
        let refusals = self.name_prefix_table.name_lsas.refusals.iter();
        let of_others = refusals.filter(|(router, _)| **router != self.names.router);
        of_others.map(|(_, refusals)| refusals.count).sum()
    }

    fn visit_refusals(&self, router: &Name, visit: impl FnMut(&Name, PrefixRefusal)) {
        if let Some(lsa) = self.lsa(router, LsaKind::Name) {
            let filter = self.prefix_filters().for_router(router);
            self.name_prefix_table.name_lsas.admission.admit(lsa, &filter, visit);
        }
    }

    /// Finds what a router that has our filters would refuse of our Name LSA.
    pub(super) fn filter_own_name_lsa(&mut self) {
        let mut refusals = Refusals::default();
        if !self.own_prefix_filter().is_open() {
            self.visit_refusals(&self.names.router, |prefix, reason| refusals.add(prefix, reason));
        }
        let by_router = &mut self.name_prefix_table.name_lsas.refusals;
        if refusals.count > 0 {
            by_router.insert(self.names.router.clone(), refusals);
        } else {
            by_router.remove(&self.names.router);
        }
    }

    /// A host may be registered at several gateways, so only the operator's prefixes count.
    fn is_in_conflict(&self, prefix: &Name) -> bool {
        self.advertisements.is_by_operator(prefix)
            && self.origins(prefix).next().is_some()
            && !self.prefix_filters().is_anycast(prefix)
    }

    /// Call it when this router or another has begun or ceased to advertise `prefix`.
    pub(super) fn review_conflict(&mut self, prefix: &Name) {
        if self.is_in_conflict(prefix) {
            self.conflicts.insert(prefix.clone());
        } else {
            self.conflicts.remove(prefix);
        }
    }

    /// The faults in what routers advertise, each with that router's name. It may be this router.
    pub(super) fn prefix_faults(&self) -> Vec<(&Name, Fault)> {
        let own = &self.names.router;
        // The LSAs of a router that has gone stay for a while, and harm nothing.
        let is_present = |router: &Name| router == own || self.name_prefix_table.reaches(router);
        let mut faults = Vec::new();
        for (router, refusals) in &self.name_prefix_table.name_lsas.refusals {
            if let Some((example, reason)) = refusals.example.clone()
                && faults.len() < MAX_NAMED
                && is_present(router)
            {
                let count = refusals.unexpected_count;
                faults.push((router, Fault::RefusedPrefixes { count, example, reason }));
            }
        }
        let mut rivals = BTreeMap::new();
        for prefix in self.conflicts.iter().take(MAX_CONFLICTS_EXAMINED) {
            for (router, _) in self.origins(prefix).filter(|(router, _)| is_present(router)) {
                rivals.entry(router).or_insert((prefix, 0)).1 += 1;
            }
        }
        for (router, (example, count)) in rivals.into_iter().take(MAX_NAMED) {
            let example = example.clone();
            faults.push((router, Fault::AdvertisesOurPrefix { example, has_more: count > 1 }));
        }
        faults
    }
}
