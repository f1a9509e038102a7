//! Decides whether a host that was trusted when it registered is trusted still.

use ahash::AHashSet;
use ndn_packet::Name;
use ndn_security::{Policy, SignerChain};

use super::events::Departure;
use super::host::Host;
use super::settings::namespace_of;

/// The policy for hosts' commands.
#[derive(Debug, Default)]
pub(super) struct HostTrust {
    /// `None` if the router is no gateway.
    policy: Option<Policy>,
    /// What the revoked keys could register under.
    revoked_namespaces: AHashSet<Name>,
}

impl HostTrust {
    pub(super) fn new(policy: Option<Policy>) -> Self {
        let revoked = policy.iter().flat_map(|policy| &policy.revoked);
        let revoked_namespaces = revoked.map(|key| namespace_of(key.view()).to_name()).collect();
        Self { policy, revoked_namespaces }
    }

    pub(super) fn policy(&self) -> Option<&Policy> {
        self.policy.as_ref()
    }

    pub(super) fn is_anchored(&self, chain: &SignerChain) -> bool {
        self.policy().is_some_and(|policy| chain.is_anchored_in(policy))
    }

    pub(super) fn revoked_key<'a>(&self, chain: &'a SignerChain) -> Option<&'a Name> {
        chain.revoked_key(self.policy()?)
    }

    /// Whether the root of `host` has been replaced. While both roots were trusted, the validator had no
    /// reason to fetch the new certificates, so the host may well have a chain to the new one.
    pub(super) fn awaits_new_chain(&self, host: &Host) -> bool {
        host.chain().zip(self.policy()).is_some_and(|(chain, policy)| chain.has_new_root_in(policy))
    }

    /// Why `host` may not have routes for `prefixes`, if it may not.
    pub(super) fn objection<'a>(
        &self,
        host: &Host,
        mut prefixes: impl Iterator<Item = &'a Name>,
    ) -> Option<Departure> {
        let Some(policy) = self.policy() else { return Some(Departure::Untrusted) };
        match host.chain() {
            Some(chain) if chain.revoked_key(policy).is_some() => Some(Departure::Revoked),
            Some(_) if self.awaits_new_chain(host) => None,
            Some(chain) => (!chain.is_anchored_in(policy)).then_some(Departure::Untrusted),
            None if policy.accepts_any => None,
            None if host.refreshed().is_some() => Some(Departure::Untrusted),
            // Earlier releases saved no keys. A route that a revoked key could have made is taken as its.
            None => prefixes
                .any(|prefix| self.is_in_revoked_namespace(prefix))
                .then_some(Departure::Revoked),
        }
    }

    fn is_in_revoked_namespace(&self, prefix: &Name) -> bool {
        prefix.view().prefixes().any(|above| self.revoked_namespaces.contains(above.as_bytes()))
    }
}
