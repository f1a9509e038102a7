//! Follows the names in certificates up to an anchor. That needs no cryptography.

use ndn_packet::{Data, NameRef};
use ndn_security::{Certificate, Policy, Validator, signing_key_of};

/// The certificates that `validator` has of `key`, and of each key above it. Some may no longer hold.
pub(super) fn at_hand(validator: &Validator, key: NameRef<'_>) -> Vec<Certificate> {
    let Policy { anchors, known, .. } = validator.policy();
    let mut chain: Vec<Certificate> = Vec::new();
    let mut keys = vec![key.to_name()];
    while let Some(key) = keys.pop() {
        let configured = anchors.iter().chain(known).filter(|own| own.key_name() == key.view());
        for certificate in configured.chain(validator.certificates(key.view())) {
            if !chain.contains(certificate) {
                keys.extend(certificate.issuer().map(NameRef::to_name));
                chain.push(certificate.clone());
            }
        }
    }
    chain
}

/// Whether `new` differs from `old` only in the keys that it revokes.
pub(super) fn differs_only_in_revoked(old: &Policy, new: &Policy) -> bool {
    Policy { revoked: new.revoked.clone(), ..old.clone() } == *new
}

/// Whether the whole chain of `data` is at hand, and has no revoked key.
pub(super) fn is_clear_of_revoked(validator: &Validator, data: &Data<'_>) -> bool {
    let policy = validator.policy();
    let chain = signing_key_of(data).map(|key| at_hand(validator, key)).unwrap_or_default();
    let is_at_hand =
        |key: NameRef<'_>| chain.iter().any(|certificate| certificate.key_name() == key);
    let is_clear = |certificate: &Certificate| {
        !policy.revoked.contains(certificate.key_name().as_bytes())
            && (policy.anchors.contains(certificate)
                || certificate.issuer().is_some_and(is_at_hand))
    };
    !chain.is_empty() && chain.iter().all(is_clear)
}
