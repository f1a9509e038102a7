//! Finds the revocations that have not taken effect, and those that hit this router itself.

use std::collections::BTreeMap;

use ndn_config::Credentials;
use ndn_packet::Name;

use super::problem::{Problem, Severity};
use crate::revocation::{MAX_RECORDS, Revocations, Scope, Wanted};
use crate::routing::Routing;

const KIND: &str = "revocation";

/// `credentials` are those in force.
pub(super) fn add_problems(
    revocations: &Revocations,
    routing: &Routing,
    credentials: &Credentials,
    problems: &mut Vec<Problem>,
) {
    if let Some((path, fault)) = revocations.saved.fault() {
        let cure = "Mend the file, or move it away, and restart the router. It learns the records again \
                    from the other routers.";
        problems.push(Problem::new(Severity::Error, KIND, path.display(), fault, cure));
    }
    if revocations.table.is_full() {
        let evidence = format!("it is full, with {MAX_RECORDS} records");
        let cure = "`ndn-router revocation` shows who has signed them. Revoke a signer that has been \
                    stolen, and its records make way.";
        problems.push(Problem::new(
            Severity::Warning,
            KIND,
            "the table of revocations",
            evidence,
            cure,
        ));
    }
    add_own_revoked_keys(revocations, routing, problems);

    // One router may announce thousands, so each has one problem, about the first.
    let mut by_router = BTreeMap::new();
    for (_, wanted) in revocations.fetcher.wanted() {
        if let Some(router) = wanted.routers.first()
            && !by_router.contains_key(router)
            && let Some(problem) = without_effect(router, wanted, credentials)
        {
            by_router.insert(router, problem);
        }
    }
    problems.extend(by_router.into_values());
}

fn add_own_revoked_keys(revocations: &Revocations, routing: &Routing, problems: &mut Vec<Problem>) {
    let Some(router_key) = &routing.trust.credentials().router_key else { return };
    let chain = routing.trust.chain_at_hand(router_key.name.view());
    for (_, entry) in revocations.table.entries().filter(|(_, entry)| entry.scope == Scope::All) {
        let key = entry.record.key();
        if chain.iter().any(|certificate| certificate.key_name() == key.view()) {
            let evidence =
                format!("this router's chain has it, and {} has revoked it", entry.record.signer());
            let cure = "Enrol the router again, with new keys.";
            problems.push(Problem::new(Severity::Error, KIND, key, evidence, cure));
        }
    }
}

fn without_effect(router: &Name, wanted: &Wanted, credentials: &Credentials) -> Option<Problem> {
    let policy = &credentials.routing.packets;
    // A router that trusts any key has nothing to revoke.
    if policy.accepts_any {
        return None;
    }
    let Some(refused) = &wanted.refused else {
        let evidence = "it announces a revocation record, but does not give it";
        let cure = "Check that its name can be reached, with `ndn-router ping`, or give this router the \
                    record with `ndn-router revocation add`.";
        return wanted
            .is_overdue()
            .then(|| Problem::new(Severity::Warning, KIND, router, evidence, cure));
    };
    let key = &refused.key;
    let is_ours =
        refused.is_under_our_anchor && !credentials.management.announcements.revoked.contains(key);
    is_ours.then(|| {
        let evidence = format!("its record that revokes {key} is refused: {}", refused.reason);
        let cure = "If that key is to be revoked, make a new record with a key that is above it and still trusted.";
        Problem::new(Severity::Warning, KIND, router, evidence, cure)
    })
}
