//! The Name LSAs whose changes have yet to reach the name prefix table, and the filters that they pass.
//!
//! A router waits here once, however often its LSA changes meanwhile, so a peer cannot grow the queue.

use std::collections::{BTreeMap, VecDeque};

use ahash::AHashMap;
use ndn_packet::Name;

use super::admission::{Admission, Refusals};
use crate::cost_list::CostList;
use crate::lsa::Lsa;
use crate::prefix_filter::{PrefixFilters, RouterFilter};
use crate::work::{Step, Work};

/// A router has begun to advertise a prefix, has changed its cost, or with `None` has withdrawn it.
pub(super) struct PrefixChange {
    pub(super) router: Name,
    pub(super) prefix: Name,
    pub(super) cost: Option<u64>,
}

/// The prefixes that the table has from a router which waits to be read again.
#[derive(Debug)]
enum LastRead {
    Prefixes(CostList),
    /// They are those of the installed LSA, under this former filter.
    Under(RouterFilter),
}

#[derive(Debug)]
pub(crate) struct UnreadNameLsas {
    pub(crate) admission: Admission,
    filters: PrefixFilters,
    /// The router whose LSA is being read, and what is left of its changes.
    router: Name,
    changes: std::vec::IntoIter<(Name, Option<f64>)>,
    turns: VecDeque<Name>,
    /// It has an entry for each router in `turns`.
    last_read: AHashMap<Name, LastRead>,
    /// For each router that had a prefix refused when its LSA was last read.
    pub(crate) refusals: BTreeMap<Name, Refusals>,
}

impl UnreadNameLsas {
    /// `own` is this router's name.
    pub(super) fn new(own: Name) -> Self {
        Self {
            admission: Admission::new(own),
            filters: PrefixFilters::default(),
            router: Name::default(),
            changes: Default::default(),
            turns: VecDeque::new(),
            last_read: AHashMap::new(),
            refusals: BTreeMap::new(),
        }
    }

    pub(crate) fn filters(&self) -> &PrefixFilters {
        &self.filters
    }

    /// Replaces the filters. `routers` are the others that have a Name LSA, and each whose filter changes
    /// is read again.
    pub(crate) fn set_filters<'a>(
        &mut self,
        filters: PrefixFilters,
        routers: impl Iterator<Item = &'a Name>,
    ) {
        let former = std::mem::replace(&mut self.filters, filters);
        for router in routers {
            let filter = former.for_router(router);
            if !self.last_read.contains_key(router) && filter != self.filters.for_router(router) {
                self.turns.push_back(router.clone());
                self.last_read.insert(router.clone(), LastRead::Under(filter));
            }
        }
    }

    /// `replaced` is the version that has just left the LSDB.
    pub(super) fn push(&mut self, router: &Name, replaced: Option<&Lsa>) {
        let last_read = self.last_read.remove(router).unwrap_or_else(|| {
            self.turns.push_back(router.clone());
            LastRead::Under(self.filters.for_router(router))
        });
        let prefixes = self.prefixes_of(last_read, replaced);
        self.last_read.insert(router.clone(), LastRead::Prefixes(prefixes));
    }

    /// `lsa` is the version that was installed when `last_read` was noted.
    fn prefixes_of(&self, last_read: LastRead, lsa: Option<&Lsa>) -> CostList {
        match (last_read, lsa) {
            (LastRead::Prefixes(prefixes), _) => prefixes,
            (LastRead::Under(filter), Some(lsa)) => self.admission.admit(lsa, &filter, |_, _| {}),
            (LastRead::Under(_), None) => CostList::default(),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.changes.as_slice().is_empty() && self.turns.is_empty()
    }

    /// The next change, unless `work` fills a slice first. `lsa_of` gives a router's Name LSA.
    pub(super) fn pop<'a>(
        &mut self,
        lsa_of: impl Fn(&Name) -> Option<&'a Lsa>,
        work: &mut Work,
    ) -> Option<PrefixChange> {
        while !work.fills_slice() {
            if let Some((prefix, cost)) = self.changes.next() {
                let cost = cost.map(|cost| cost as u64);
                return Some(PrefixChange { router: self.router.clone(), prefix, cost });
            }
            self.changes = Default::default();
            self.router = self.turns.pop_front()?;
            let lsa = lsa_of(&self.router);
            let last_read = self.last_read.remove(&self.router)?;
            let old = self.prefixes_of(last_read, lsa);
            let new = self.read(lsa);
            work.add(Step::LsaEntry, old.len().max(lsa.map_or(0, |lsa| lsa.prefixes().len() + 1)));
            self.changes = old.changes_to(&new).into_iter();
        }
        None
    }

    /// Passes the LSA of the router whose turn it is through its filter.
    fn read(&mut self, lsa: Option<&Lsa>) -> CostList {
        self.refusals.remove(&self.router);
        let Some(lsa) = lsa else { return CostList::default() };
        let mut refusals = Refusals::default();
        let filter = self.filters.for_router(&self.router);
        let prefixes =
            self.admission.admit(lsa, &filter, |name, reason| refusals.add(name, reason));
        if refusals.count > 0 {
            self.refusals.insert(self.router.clone(), refusals);
        }
        prefixes
    }
}
