//! Gives NLSR the prefixes that the RIB readvertises, and keeps those that the Name LSA has no room for.
//!
//! A host is refused when there is no room. A local application is not, since its route still serves
//! this router.

use std::collections::BTreeMap;

use ndn_packet::{Name, Now};
use ndn_routing::{Nlsr, Source};

#[derive(Default)]
pub(crate) struct Readvertised {
    /// The prefixes that wait for room, each with its cost.
    waiting: BTreeMap<Name, u64>,
}

impl Readvertised {
    /// Advertises `prefix`, or with `None` withdraws it.
    pub(super) fn set(&mut self, prefix: &Name, cost: Option<u64>, nlsr: &mut Nlsr, now: Now) {
        self.waiting.remove(prefix);
        if nlsr.advertise(prefix, Source::Gateway, cost, now).is_err()
            && let Some(cost) = cost
        {
            self.waiting.insert(prefix.clone(), cost);
        }
    }

    /// Advertises the waiting prefixes that there is now room for.
    pub(super) fn advance(&mut self, nlsr: &mut Nlsr, now: Now) {
        while let Some(first) = self.waiting.first_entry()
            && nlsr.advertise(first.key(), Source::Gateway, Some(*first.get()), now).is_ok()
        {
            first.remove();
        }
    }

    pub(crate) fn waiting(&self) -> impl ExactSizeIterator<Item = &Name> {
        self.waiting.keys()
    }
}
