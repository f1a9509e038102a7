//! The keys on which trust in a signer rests, for a caller that must notice when that trust ends.

use ndn_packet::Name;

use super::chain::{MAX_DEPTH, TrustStore};
use crate::certificate::identity_of;
use crate::policy::Policy;
use crate::validity_period::unix_seconds;

/// The names of a signer's key and of the keys above it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SignerChain {
    /// The signer comes first, so there is at least one.
    keys: Vec<Name>,
    not_after: i64,
}

impl SignerChain {
    /// Puts together again what [`Self::keys`] and [`Self::not_after`] have given. Returns `None` if
    /// there is no key, or more than a chain can have.
    pub fn new(keys: Vec<Name>, not_after: i64) -> Option<Self> {
        (1..=MAX_DEPTH + 1).contains(&keys.len()).then_some(Self { keys, not_after })
    }

    /// The key that signed.
    pub fn signer(&self) -> &Name {
        &self.keys[0]
    }

    /// The signer, and then each issuer up to the trust anchor.
    pub fn keys(&self) -> &[Name] {
        &self.keys
    }

    /// The earliest NotAfter of its certificates, in seconds since the Unix epoch.
    pub fn not_after(&self) -> i64 {
        self.not_after
    }

    /// A key of the chain that `policy` revokes.
    pub fn revoked_key(&self, policy: &Policy) -> Option<&Name> {
        self.keys.iter().find(|key| policy.revoked.contains(*key))
    }

    /// Whether `policy` trusts a key of the chain outright.
    pub fn is_anchored_in(&self, policy: &Policy) -> bool {
        let is_anchor = |key: &Name| {
            policy.anchors.iter().any(|anchor| anchor.key_name() == key.view())
                || policy.shared_keys.iter().any(|secret| secret.name == *key)
        };
        // A digest has a name under `/localhost` in place of a key, and only the rules decide on it.
        policy.accepts_any || self.signer().view().is_localhost() || self.keys.iter().any(is_anchor)
    }

    /// Whether `policy` has another key of the chain's root as an anchor, as when that root has been replaced.
    pub fn has_new_root_in(&self, policy: &Policy) -> bool {
        let root = self.keys.last().map(|key| identity_of(key.view()));
        !self.is_anchored_in(policy)
            && policy.anchors.iter().any(|anchor| Some(anchor.identity()) == root)
    }

    /// Follows the certificates that `trust` has verified, from `signer` up.
    pub(super) fn find(signer: &Name, trust: &TrustStore, unix_ms: u64) -> Self {
        let mut chain = Self { keys: vec![signer.clone()], not_after: i64::MAX };
        while let Some(key) = chain.keys.last() {
            let anchors =
                trust.policy().anchors.iter().filter(|anchor| anchor.key_name() == key.view());
            if let Some(not_after) = anchors.map(|anchor| anchor.validity().not_after).max() {
                chain.not_after = chain.not_after.min(not_after);
                break;
            }
            let mut verified = trust.cache.verified(key.view()).iter();
            let link = verified.find_map(|trusted| {
                let issuer = trusted.certificate.issuer()?;
                let is_usable = unix_seconds(unix_ms) <= trusted.trusted_until
                    && chain.keys.iter().all(|below| below.view() != issuer);
                is_usable.then(|| (issuer.to_name(), trusted.trusted_until))
            });
            let Some((issuer, not_after)) = link.filter(|_| chain.keys.len() <= MAX_DEPTH) else {
                break;
            };
            chain.keys.push(issuer);
            chain.not_after = chain.not_after.min(not_after);
        }
        chain
    }
}
