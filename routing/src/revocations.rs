//! Announces revocation records in Name LSAs, each as the prefix `ROUTER/nlsr/REVOKED/ID`.
//!
//! An NLSR router takes that for an ordinary prefix. So it floods the announcement, and routes the
//! Interests for the record. To check, keep and fetch the records is the driver's work.

use std::collections::{BTreeMap, BTreeSet};

use ndn_packet::Name;

use crate::lsa::{Lsa, Prefix};

/// The most revocation records that one router may announce. Any more in its LSA are ignored.
pub const MAX_REVOCATIONS: usize = 4096;

/// The prefix under which `router` announces and serves revocation records.
pub fn revocation_prefix(router: &Name) -> Name {
    router.clone().with_generic("nlsr").with_generic("REVOKED")
}

/// The IDs of the records that each router announces.
#[derive(Debug, Default)]
pub(crate) struct AnnouncedRevocations {
    pub(crate) own: BTreeSet<String>,
    /// It has no router that announces none.
    pub(crate) of_others: BTreeMap<Name, BTreeSet<String>>,
    /// Whether the driver has seen `of_others` as it is.
    pub(crate) is_seen: bool,
}

impl AnnouncedRevocations {
    /// The entries for the Name LSA of this router, whose name is `router`.
    pub(crate) fn own_prefixes(&self, router: &Name) -> impl Iterator<Item = Prefix> {
        let prefix = revocation_prefix(router);
        self.own.iter().map(move |id| Prefix { name: prefix.clone().with_generic(id), cost: 0.0 })
    }

    /// Takes the Name LSA that `origin` now has in the LSDB.
    pub(crate) fn on_name_lsa_change(&mut self, origin: &Name, lsa: Option<&Lsa>) {
        let prefix = revocation_prefix(origin);
        let id_in = |listed: &Prefix| {
            let rest = listed.name.view().strip_prefix(prefix.view())?;
            Some(rest.get(0)?.text().ok()?.to_owned())
        };
        let ids: BTreeSet<_> = lsa
            .into_iter()
            .flat_map(Lsa::prefixes)
            .filter_map(id_in)
            .take(MAX_REVOCATIONS)
            .collect();
        self.is_seen &= self.of_others.remove(origin).unwrap_or_default() == ids;
        if !ids.is_empty() {
            self.of_others.insert(origin.clone(), ids);
        }
    }
}
