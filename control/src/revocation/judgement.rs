//! Decides where a record has effect, and gives it that effect.
//!
//! A gateway may trust an authority for hosts that routing does not, and the rules for hosts are looser
//! than those for routers. So a record that passes only as a host's must not touch routing.

use ndn_config::Credentials;
use ndn_management::Module;
use ndn_packet::{Name, NameRef};
use ndn_security::{
    Certificate, Policy, RevocationError, RevocationRecord, ValidationError, standard,
};

use super::table::{Entry, Scope};
use crate::trust::Trust;

/// The table's entry for a record that has effect under `credentials`, which are those in force.
pub(super) fn judge(
    record: &RevocationRecord,
    credentials: &Credentials,
    trust: &Trust,
    unix_ms: u64,
) -> Result<Entry, RevocationError> {
    let routing = &credentials.routing.packets;
    let for_hosts = credentials.management.modules.get(&Module::RemoteRib);
    // The network's own keys speak for its hosts at every router, even one that is no gateway yet.
    let mut network_for_hosts = Policy { rules: standard::host_rules(), ..routing.clone() };
    network_for_hosts.revoked.extend(credentials.management.announcements.revoked.iter().cloned());
    let policies = [
        (Some(routing), Scope::All),
        (for_hosts, Scope::Hosts),
        (Some(&credentials.management.announcements), Scope::Hosts),
        (Some(&network_for_hosts), Scope::Hosts),
    ];

    // The record's own certificates may have been renewed since it was made.
    let mut at_hand = Vec::new();
    for certificate in keys_named_by(record).flat_map(|key| trust.chain_at_hand(key)) {
        if !at_hand.contains(&certificate) {
            at_hand.push(certificate);
        }
    }

    let mut best_error = RevocationError::NothingChecked;
    for (policy, scope) in policies {
        let Some(mut policy) = policy.cloned() else { continue };
        policy.known.extend_from_slice(&at_hand);
        match record.verify(&policy, unix_ms) {
            Ok(chain) => {
                let signer_depth = chain.len() - 1;
                // Those that are not of the chain may show the keys between the signer and the key.
                let others = record.certificates().iter().filter(|certificate| {
                    chain.iter().all(|link| link.key_name() != certificate.key_name())
                });
                let record = record.with_certificates(chain.iter().chain(others).cloned());
                return Ok(Entry { record, scope, signer_depth, is_given: false });
            }
            Err(error) if progress(&error) > progress(&best_error) => best_error = error,
            Err(_) => {}
        }
    }
    Err(best_error)
}

/// Whether a record claims that its signer's chain ends at one of the anchors of `policy`.
pub(super) fn is_under_an_anchor(record: &RevocationRecord, policy: &Policy) -> bool {
    keys_named_by(record).any(|key| policy.anchors.iter().any(|anchor| anchor.key_name() == key))
}

/// The record's signer, and the issuer of each certificate that comes with it.
fn keys_named_by(record: &RevocationRecord) -> impl Iterator<Item = NameRef<'_>> {
    record.certificates().iter().filter_map(Certificate::issuer).chain([record.signer().view()])
}

/// How far the check of a record got. The policy under which it got furthest gives the best reason.
fn progress(error: &RevocationError) -> u8 {
    use ValidationError::{BadSignature, Expired, NotYetValid, Revoked};
    match error {
        RevocationError::NothingChecked => 0,
        RevocationError::Untrusted(
            Revoked(_) | Expired(..) | NotYetValid(..) | BadSignature { .. },
        ) => 2,
        RevocationError::NotAbove { .. } => 3,
        _ => 1,
    }
}

/// Returns `loaded` with each of `keys` revoked in the policies of its scope.
pub(super) fn apply<'a>(
    keys: impl Iterator<Item = (&'a Name, Scope)>,
    loaded: &Credentials,
) -> Credentials {
    let mut credentials = loaded.clone();
    let Credentials { management, routing, .. } = &mut credentials;
    let mut policies = vec![
        (&mut routing.packets, Scope::All),
        (&mut routing.commands, Scope::All),
        (&mut management.announcements, Scope::Hosts),
    ];
    for (module, policy) in &mut management.modules {
        policies
            .push((policy, if *module == Module::RemoteRib { Scope::Hosts } else { Scope::All }));
    }
    for (key, scope) in keys {
        for (policy, _) in policies.iter_mut().filter(|(_, needed)| *needed <= scope) {
            policy.revoked.insert(key.clone());
        }
    }
    credentials
}
