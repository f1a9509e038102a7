//! Who may revoke a key: one that the rules let certify it, directly or through keys between them.
//!
//! Such a key could already put another key in the revoked one's place, so revoking gives it no power
//! that it lacked. The revoked key's own certificate is not needed, and often nobody has kept it.

use ndn_packet::{Component, MAX_PREFIX_DEPTH, Name, NameRef};

use super::record::RevocationRecord;
use crate::certificate::{Certificate, identity_of};
use crate::policy::Policy;
use crate::standard::{OPERATOR_COMPONENT, ROUTER_COMPONENT};
use crate::validation_error::ValidationError;
use crate::validator::Validator;

/// Why a record has no effect under a policy.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RevocationError {
    /// The policy accepts every key, and so has no anchor to check a signer against.
    #[error("any key is trusted, so none can be revoked")]
    NothingChecked,
    /// The signer has no chain to an anchor.
    #[error("its signer is not trusted: {0}")]
    Untrusted(#[from] ValidationError),
    /// The signer is trusted, but is not above the key.
    #[error("{signer} could not have certified {key}, so it cannot revoke it")]
    NotAbove {
        /// The key that signed the record.
        signer: Name,
        /// The key that it names.
        key: Name,
    },
}

impl RevocationRecord {
    /// Checks that a key which `policy` trusts at `unix_ms`, and which is above the revoked key, has
    /// signed this record. Returns the signer's chain: its certificate first, and its anchor last.
    ///
    /// The chain is made of the record's certificates and those that the policy knows.
    pub fn verify(
        &self,
        policy: &Policy,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, RevocationError> {
        if policy.accepts_any {
            return Err(RevocationError::NothingChecked);
        }
        let chain = self.signer_chain(policy, unix_ms)?;
        // Loose rules let a key certify its own issuer's name, but that is never its to revoke.
        let is_own_issuer = chain.iter().any(|above| above.key_name() == self.key().view());
        if is_own_issuer || !policy.is_above(self.signer(), self.key(), self.certificates()) {
            let (signer, key) = (self.signer().clone(), self.key().clone());
            return Err(RevocationError::NotAbove { signer, key });
        }
        Ok(chain)
    }

    fn signer_chain(
        &self,
        policy: &Policy,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, ValidationError> {
        let mut policy = policy.clone();
        policy.known.extend_from_slice(self.certificates());
        let at_hand = policy.anchors.iter().chain(&policy.known);
        let candidates: Vec<_> =
            at_hand.filter(|known| known.key_name() == self.signer().view()).cloned().collect();
        let mut validator = Validator::new(policy);
        let mut first_error = None;
        for certificate in &candidates {
            match validator.certificate_chain(certificate, unix_ms) {
                Ok(chain) if self.is_signed_by(certificate) => return Ok(chain),
                Ok(_) => {
                    let (packet, key) = (self.name().clone(), self.signer().clone());
                    first_error = Some(ValidationError::BadSignature { packet, key });
                }
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error.unwrap_or_else(|| ValidationError::Unreachable(self.signer().clone())))
    }
}

impl Policy {
    /// Whether the rules let the key named `upper` certify the key named `lower`, directly or through
    /// other keys. A key is not above another of its own identity.
    ///
    /// The keys between them are sought where NLSR's hierarchy would have them, and among the keys of
    /// `certificates`.
    pub fn is_above(&self, upper: &Name, lower: &Name, certificates: &[Certificate]) -> bool {
        if identity_of(upper.view()) == identity_of(lower.view()) {
            return false;
        }
        let mut between = possible_keys_above(identity_of(lower.view()));
        between.extend(certificates.iter().map(|certificate| certificate.key_name().to_name()));
        let mut reached = vec![upper.clone()];
        while let Some(issuer) = reached.pop() {
            if self.may_certify(&issuer, lower) {
                return true;
            }
            reached.extend(between.extract_if(.., |key| self.may_certify(&issuer, key)));
        }
        false
    }
}

/// A key for each prefix of `identity`, and for an operator of its site if it is a router's.
fn possible_keys_above(identity: NameRef<'_>) -> Vec<Name> {
    let mut identities = Vec::new();
    for prefix in identity.prefixes().take(MAX_PREFIX_DEPTH).filter(|prefix| *prefix != identity) {
        identities.push(prefix.to_name());
        if identity.get(prefix.depth()) == Some(Component::generic(ROUTER_COMPONENT)) {
            identities.push(prefix.to_name().with_generic(OPERATOR_COMPONENT).with_generic("any"));
        }
    }
    identities
        .into_iter()
        .map(|identity| identity.with_generic("KEY").with_generic("any"))
        .collect()
}
