//! Lists the revocation records.

use std::collections::BTreeMap;

use ndn_routing::Nlsr;

use crate::revocation::Revocations;
use crate::views::Revocation;

/// Those in force come first, the oldest at the top.
pub(super) fn list(revocations: &Revocations, nlsr: Option<&Nlsr>) -> Vec<Revocation> {
    let mut announcers: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    if let Some(nlsr) = nlsr {
        let own = (&nlsr.names().router, nlsr.own_revocations());
        for (router, ids) in [own].into_iter().chain(nlsr.announced_revocations()) {
            for id in ids {
                announcers.entry(id).or_default().push(router.to_string());
            }
        }
    }
    let mut item = |id: &str, state: &str| Revocation {
        id: id.to_owned(),
        state: state.to_owned(),
        announced_by: announcers.remove(id).unwrap_or_default(),
        ..Revocation::default()
    };

    let mut items = Vec::new();
    for (id, entry) in revocations.table.entries() {
        items.push(Revocation {
            key: Some(entry.record.key().to_string()),
            signer: Some(entry.record.signer().to_string()),
            signed_unix_ms: Some(entry.record.unix_ms()),
            scope: Some(entry.scope.label().to_owned()),
            ..item(id, "in_force")
        });
    }
    items.sort_by_key(|item| item.signed_unix_ms);
    for (id, wanted) in revocations.fetcher.wanted() {
        items.push(match &wanted.refused {
            Some(refused) => Revocation {
                key: Some(refused.key.to_string()),
                signer: Some(refused.signer.to_string()),
                reason: Some(refused.reason.clone()),
                ..item(id, "refused")
            },
            None => item(id, "fetching"),
        });
    }
    items
}
