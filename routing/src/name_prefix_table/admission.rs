//! Decides which prefixes of a Name LSA become routable.

use ndn_packet::{Name, NameRef};

use crate::cost_list::CostList;
use crate::lsa::Lsa;
use crate::prefix_filter::{PrefixRefusal, RouterFilter, SCOPES};
use crate::revocations::revocation_prefix;

/// What a router serves under its name: Hellos and datasets, pings, and its certificates.
const OWN_SERVICES: [&[u8]; 3] = [b"nlsr", b"ping", b"KEY"];

/// What has been refused of one router's Name LSA.
#[derive(Debug, Clone, Default)]
pub(crate) struct Refusals {
    pub(crate) count: usize,
    /// How many of them no filter denies expressly. Only those are a sign of a mistake.
    pub(crate) unexpected_count: usize,
    /// The first of those.
    pub(crate) example: Option<(Name, PrefixRefusal)>,
}

impl Refusals {
    pub(crate) fn add(&mut self, prefix: &Name, reason: PrefixRefusal) {
        self.count += 1;
        if reason != PrefixRefusal::Denied {
            self.unexpected_count += 1;
            self.example.get_or_insert_with(|| (prefix.clone(), reason));
        }
    }
}

#[derive(Debug)]
pub(crate) struct Admission {
    own: Name,
    scopes: [Name; SCOPES.len()],
}

impl Admission {
    /// `own` is this router's name.
    pub(super) fn new(own: Name) -> Self {
        Self { own, scopes: SCOPES.map(|scope| Name::from_words([scope])) }
    }

    /// The prefixes that `lsa` makes routable under its origin's `filter`. They include the name of the
    /// origin (NLSR Developer's Guide, section 5.5), which no filter refuses. `refuse` gets the others.
    pub(crate) fn admit(
        &self,
        lsa: &Lsa,
        filter: &RouterFilter,
        mut refuse: impl FnMut(&Name, PrefixRefusal),
    ) -> CostList {
        let listed = lsa.prefixes().iter().map(|prefix| (&prefix.name, prefix.cost));
        let mut list: CostList = listed.chain([(&lsa.origin, 0.0)]).collect();
        // The route to the origin serves for its revocation records, and no filter may hold those up.
        list.remove_under(revocation_prefix(&lsa.origin).view());
        let mut reserved = self.scopes.iter().chain([&self.own]);
        if filter.is_open() && !reserved.any(|prefix| list.has_name_under(prefix.view())) {
            return list;
        }
        let limit = filter.max_prefixes().unwrap_or(usize::MAX);
        let mut permitted = 0;
        let mut check = |prefix: &Name| {
            if *prefix == lsa.origin {
                RouterFilter::default().check(prefix.view())?;
            } else {
                filter.check(prefix.view())?;
                permitted += 1;
                if permitted > limit {
                    return Err(PrefixRefusal::OverLimit(limit));
                }
            }
            // This differs from router to router, so it must not change what the limit counts.
            if lsa.origin != self.own && self.is_own(prefix.view()) {
                return Err(PrefixRefusal::OwnName);
            }
            Ok(())
        };
        list.retain(|prefix| check(prefix).map_err(|reason| refuse(prefix, reason)).is_ok());
        list
    }

    /// Other names under ours may be those of hosts or of other routers.
    fn is_own(&self, prefix: NameRef<'_>) -> bool {
        prefix.strip_prefix(self.own.view()).is_some_and(|rest| {
            rest.components().next().is_none_or(|next| OWN_SERVICES.contains(&next.value))
        })
    }
}
