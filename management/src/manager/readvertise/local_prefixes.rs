//! Chooses the prefixes of local applications that routing advertises.

use std::collections::BTreeSet;

use ndn_packet::Name;

use super::context::{ReadvertiseContext, application_routes};

/// The share of the Name LSA that applications may fill, so that they leave room for the operator's
/// prefixes and the hosts'.
const MAX_BYTES: usize = 1 << 20;
/// What a prefix takes up in the Name LSA beside its name: three TLV headers and a cost.
const BYTES_PER_PREFIX: usize = 18;

/// What becomes of the prefixes that local applications have under the listed ones.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LocalPrefixStatus {
    /// How many are given to routing.
    pub advertised: usize,
    /// How many wait for room in the applications' share of the Name LSA.
    pub waiting: usize,
    /// The first of those that wait.
    pub first_waiting: Option<Name>,
    /// Whether there is routing to give them to, in this process or in a local `nlsr`.
    pub has_routing: bool,
}

#[derive(Default)]
pub(super) struct LocalPrefixes {
    /// The operator's list. Only prefixes under these are advertised.
    pub(super) listed: BTreeSet<Name>,
    advertised: BTreeSet<Name>,
    /// What those take up in the Name LSA.
    bytes: usize,
    waiting: BTreeSet<Name>,
}

impl LocalPrefixes {
    /// Looks at the routes of `prefix`, and returns the cost to advertise it at, if any.
    pub(super) fn update(
        &mut self,
        prefix: &Name,
        context: &ReadvertiseContext<'_>,
    ) -> Option<u64> {
        self.waiting.remove(prefix);
        if self.advertised.remove(prefix) {
            self.bytes -= lsa_bytes(prefix);
        }
        if !self.is_listed(prefix) {
            return None;
        }
        let cost = application_routes(prefix, context).map(|route| route.cost).min()?;
        if !self.has_room_for(prefix) {
            self.waiting.insert(prefix.clone());
            return None;
        }
        self.advertised.insert(prefix.clone());
        self.bytes += lsa_bytes(prefix);
        Some(cost)
    }

    /// A prefix that has waited, and that [`Self::update`] would now find room for.
    pub(super) fn next_with_room(&self) -> Option<&Name> {
        self.waiting.first().filter(|prefix| self.has_room_for(prefix))
    }

    /// Returns `None` if the operator has listed nothing.
    pub(super) fn status(&self, has_routing: bool) -> Option<LocalPrefixStatus> {
        (!self.listed.is_empty()).then(|| LocalPrefixStatus {
            advertised: self.advertised.len(),
            waiting: self.waiting.len(),
            first_waiting: self.waiting.first().cloned(),
            has_routing,
        })
    }

    fn is_listed(&self, prefix: &Name) -> bool {
        let prefix = prefix.view();
        !prefix.is_localhost()
            && !prefix.is_localhop()
            && self.listed.iter().any(|listed| prefix.starts_with(listed.view()))
    }

    fn has_room_for(&self, prefix: &Name) -> bool {
        self.bytes + lsa_bytes(prefix) <= MAX_BYTES
    }
}

fn lsa_bytes(prefix: &Name) -> usize {
    prefix.view().as_bytes().len() + BYTES_PER_PREFIX
}
