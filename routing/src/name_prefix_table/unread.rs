//! The Name LSAs whose changes have yet to reach the name prefix table.
//!
//! A router waits here once, however often its LSA changes meanwhile, so a peer cannot grow the queue.

use std::collections::VecDeque;

use ahash::AHashMap;
use ndn_packet::Name;

use crate::cost_list::CostList;
use crate::lsa::Lsa;
use crate::work::{Step, Work};

/// A router has begun to advertise a prefix, has changed its cost, or with `None` has withdrawn it.
pub(super) struct PrefixChange {
    pub(super) router: Name,
    pub(super) prefix: Name,
    pub(super) cost: Option<u64>,
}

#[derive(Debug, Default)]
pub(super) struct UnreadNameLsas {
    /// The router whose LSA is being read, and what is left of its changes.
    router: Name,
    changes: std::vec::IntoIter<(Name, Option<f64>)>,
    turns: VecDeque<Name>,
    /// For each router in `turns`, the prefixes of the version that was read last.
    last_read: AHashMap<Name, CostList>,
}

impl UnreadNameLsas {
    /// `replaced` is the version that has just left the LSDB.
    pub(super) fn push(&mut self, router: &Name, replaced: Option<&Lsa>) {
        self.last_read.entry(router.clone()).or_insert_with(|| {
            self.turns.push_back(router.clone());
            routable_prefixes(replaced)
        });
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
            let old = self.last_read.remove(&self.router).unwrap_or_default();
            let new = routable_prefixes(lsa_of(&self.router));
            work.add(Step::LsaEntry, old.len().max(new.len()));
            self.changes = old.changes_to(&new).into_iter();
        }
        None
    }
}

/// The prefixes that a Name LSA makes routable. They include the name of its origin (NLSR Developer's
/// Guide, section 5.5).
fn routable_prefixes(lsa: Option<&Lsa>) -> CostList {
    let Some(lsa) = lsa else { return CostList::default() };
    let listed = lsa.prefixes().iter().map(|prefix| (&prefix.name, prefix.cost));
    listed.chain([(&lsa.origin, 0.0)]).collect()
}
