//! Builds a chain of certificates from a packet to a trust anchor, out of those at hand.
//!
//! Three methods of [`TrustStore`] call each other, once for each link of the chain:
//!
//! 1. `verify` checks a packet against the rules, and needs a trusted certificate for its key.
//! 2. `find_trusted` returns an anchor or a cached certificate, or else tries each candidate.
//! 3. `verify_certificate` checks a candidate's dates, and then `verify`s it as a packet.
//!
//! Rules are thus checked on the way up, and signatures on the way back down from the anchor. A
//! chain that leads to no anchor costs no cryptography.

use std::cmp::Reverse;

use ndn_packet::{Data, Name, NameRef, sha256};

use super::cache::{CertificateCache, TrustedCertificate};
use crate::certificate::{Certificate, key_name_of};
use crate::key::SignatureType;
use crate::policy::Policy;
use crate::signed::SignedPacket;
use crate::validation_error::ValidationError;
use crate::validity_period::unix_seconds;

/// The most certificates between a packet and its anchor.
pub(super) const MAX_DEPTH: usize = 8;
/// The most certificates that are looked at for one packet, however many candidates each key has.
const MAX_VISITS: usize = 48;
/// The name that stands in for the KeyLocator of a DigestSha256 signature, as in ndn-cxx.
const DIGEST_IDENTITY: [&str; 3] = ["localhost", "identity", "digest-sha256"];
/// The end of trust in a signature that rests on no certificate.
const NEVER_EXPIRES: i64 = i64::MAX;

/// Why no chain was found.
pub(super) enum ChainError {
    /// No further certificate would help.
    Invalid(ValidationError),
    /// A certificate for `locator`, or a better one, might help. `error` stands if none comes.
    NeedsCertificate { locator: Name, error: ValidationError },
}

impl ChainError {
    /// The verdict for a caller that will fetch nothing.
    pub(super) fn into_validation_error(self) -> ValidationError {
        match self {
            Self::Invalid(error) | Self::NeedsCertificate { error, .. } => error,
        }
    }
}

impl From<ValidationError> for ChainError {
    fn from(error: ValidationError) -> Self {
        Self::Invalid(error)
    }
}

/// The key that a packet has been shown to be signed with.
pub(super) struct TrustedSigner {
    /// The name of the key, or of one of its certificates.
    pub(super) locator: Name,
    /// The earliest NotAfter in the key's chain.
    trusted_until: i64,
}

/// The state of the search for one packet's chain.
pub(super) struct Search<'a> {
    unix_ms: u64,
    /// The keys whose certificates are not to be asked for again.
    exhausted_keys: &'a [Name],
    certificates_visited: usize,
}

impl<'a> Search<'a> {
    pub(super) fn new(unix_ms: u64, exhausted_keys: &'a [Name]) -> Self {
        Self { unix_ms, exhausted_keys, certificates_visited: 0 }
    }
}

/// The policy, and the certificates that have been met under it.
#[derive(Debug)]
pub(super) struct TrustStore {
    policy: Policy,
    policy_version: u64,
    pub(super) cache: CertificateCache,
}

impl TrustStore {
    pub(super) fn new(policy: Policy) -> Self {
        Self { policy, policy_version: 0, cache: CertificateCache::default() }
    }

    pub(super) fn policy(&self) -> &Policy {
        &self.policy
    }

    /// Verified certificates are kept, but count only as candidates until they chain again.
    pub(super) fn set_policy(&mut self, policy: Policy) {
        self.policy = policy;
        self.policy_version += 1;
    }

    /// Verifies a certificate that no packet is waiting for, and keeps it if it chains.
    pub(super) fn admit(
        &mut self,
        certificate: Certificate,
        search: &mut Search<'_>,
    ) -> Result<(), ChainError> {
        self.check_not_revoked(certificate.key_name())?;
        let trusted_until = self.verify_certificate(&certificate, search, 0)?;
        self.cache.add_verified(self.trusted(certificate, trusted_until));
        Ok(())
    }

    fn trusted(&self, certificate: Certificate, trusted_until: i64) -> TrustedCertificate {
        TrustedCertificate { certificate, trusted_until, policy_version: self.policy_version }
    }

    /// Checks that the rules allow the packet's key, that the key is trusted, and that the
    /// signature is correct. `depth` is the number of certificates that the search has passed
    /// through.
    pub(super) fn verify(
        &mut self,
        packet: &SignedPacket<'_>,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<TrustedSigner, ChainError> {
        let digest_identity = Name::from_words(DIGEST_IDENTITY);
        let locator = match (packet.signature_type, packet.key_locator) {
            (SignatureType::Digest, _) => digest_identity.view(),
            (_, Some(locator)) => locator,
            (_, None) => return Err(ValidationError::NoKeyLocator(packet.name.to_name()).into()),
        };
        self.policy.check_rules(packet, locator)?;
        let key = key_name_of(locator).unwrap_or(locator);
        self.check_not_revoked(key)?;

        let mut trusted_until = NEVER_EXPIRES;
        let is_authentic = match packet.signature_type {
            SignatureType::Digest => sha256(&packet.signed_portion) == packet.value,
            SignatureType::Hmac => {
                let secret =
                    self.policy.shared_keys.iter().find(|secret| secret.name.view() == locator);
                let secret =
                    secret.ok_or_else(|| ValidationError::NotAnAnchor(locator.to_name()))?;
                secret.verify(&packet.signed_portion, packet.value)
            }
            SignatureType::Rsa | SignatureType::Ecdsa | SignatureType::Ed25519 => {
                let issuer = self.find_trusted(locator, search, depth)?;
                trusted_until = issuer.trusted_until;
                let public_key = issuer.certificate.public_key();
                let is_signed = packet.is_signed_by(public_key);
                if !is_signed && !SignatureType::supports_key(public_key) {
                    return Err(ValidationError::unsupported_key(packet.name, key).into());
                }
                is_signed
            }
        };
        if !is_authentic {
            let packet = packet.name.to_name();
            return Err(ValidationError::BadSignature { packet, key: key.to_name() }.into());
        }
        Ok(TrustedSigner { locator: locator.to_name(), trusted_until })
    }

    /// Finds a trusted certificate for the key at `locator`. Any certificate of that key will do,
    /// even if the locator names another.
    fn find_trusted(
        &mut self,
        locator: NameRef<'_>,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<TrustedCertificate, ChainError> {
        let key =
            key_name_of(locator).ok_or_else(|| ValidationError::NotAnAnchor(locator.to_name()))?;
        if let Some(anchor) = self.best_anchor(key, search.unix_ms) {
            check_validity_period(anchor, search.unix_ms)?;
            return Ok(self.trusted(anchor.clone(), anchor.validity().not_after));
        }
        let is_current = |trusted: &&TrustedCertificate| {
            trusted.policy_version == self.policy_version
                && unix_seconds(search.unix_ms) <= trusted.trusted_until
        };
        if let Some(trusted) = self.cache.verified(key).iter().find(is_current) {
            return Ok(trusted.clone());
        }
        if !self.policy.can_accept_certificates() {
            return Err(ValidationError::NotAnAnchor(key.to_name()).into());
        }

        let mut first_error = None;
        let mut first_need = None;
        for certificate in self.candidates(key) {
            match self.verify_certificate(&certificate, search, depth) {
                Ok(trusted_until) => {
                    let trusted = self.trusted(certificate, trusted_until);
                    self.cache.add_verified(trusted.clone());
                    return Ok(trusted);
                }
                Err(ChainError::Invalid(error)) => first_error = first_error.or(Some(error)),
                Err(need) => first_need = first_need.or(Some(need)),
            }
        }
        // A candidate that only lacks its issuer's certificate is the best hope.
        if let Some(need) = first_need {
            return Err(need);
        }
        let error = first_error.unwrap_or_else(|| ValidationError::Unreachable(locator.to_name()));
        let is_exhausted = search.exhausted_keys.iter().any(|exhausted| exhausted.view() == key);
        if is_exhausted
            || matches!(error, ValidationError::Revoked(_) | ValidationError::ChainTooLong)
        {
            return Err(ChainError::Invalid(error));
        }
        Err(ChainError::NeedsCertificate { locator: locator.to_name(), error })
    }

    /// Checks a certificate that is not an anchor, and returns the earliest NotAfter in its chain.
    fn verify_certificate(
        &mut self,
        certificate: &Certificate,
        search: &mut Search<'_>,
        depth: usize,
    ) -> Result<i64, ChainError> {
        search.certificates_visited += 1;
        if depth >= MAX_DEPTH || search.certificates_visited > MAX_VISITS {
            return Err(ValidationError::ChainTooLong.into());
        }
        if certificate.is_self_signed() {
            return Err(ValidationError::NotAnAnchor(certificate.key_name().to_name()).into());
        }
        check_validity_period(certificate, search.unix_ms)?;
        let data = Data::decode(certificate.wire()).map_err(ValidationError::from)?;
        let packet = SignedPacket::of_data(&data).map_err(ValidationError::from)?;
        let issuer = self.verify(&packet, search, depth + 1)?;
        Ok(issuer.trusted_until.min(certificate.validity().not_after))
    }

    /// Verifies `certificate`, and returns it followed by each certificate above it, up to its
    /// anchor.
    pub(super) fn chain_of(
        &mut self,
        certificate: &Certificate,
        unix_ms: u64,
    ) -> Result<Vec<Certificate>, ChainError> {
        self.check_not_revoked(certificate.key_name())?;
        let mut chain = vec![certificate.clone()];
        if self.policy.anchors.contains(certificate) {
            check_validity_period(certificate, unix_ms)?;
            return Ok(chain);
        }
        let mut search = Search::new(unix_ms, &[]);
        self.verify_certificate(certificate, &mut search, 0)?;
        while chain.len() <= MAX_DEPTH
            && let Some(last) = chain.last()
            && !self.policy.anchors.contains(last)
            && let Some(issuer) = last.issuer()
        {
            let above = self.find_trusted(issuer, &mut search, 0)?;
            chain.push(above.certificate);
        }
        Ok(chain)
    }

    fn check_not_revoked(&self, key: NameRef<'_>) -> Result<(), ValidationError> {
        if self.policy.revoked.contains(key.as_bytes()) {
            return Err(ValidationError::Revoked(key.to_name()));
        }
        Ok(())
    }

    /// Of the anchors for `key`, one that is valid now is preferred, and then the last to expire.
    fn best_anchor(&self, key: NameRef<'_>, unix_ms: u64) -> Option<&Certificate> {
        let anchors = self.policy.anchors.iter().filter(|anchor| anchor.key_name() == key);
        anchors
            .max_by_key(|anchor| (anchor.validity().includes(unix_ms), anchor.validity().not_after))
    }

    /// Whether a search for the key of `certificate` would try it already.
    pub(super) fn has_candidate(&self, certificate: &Certificate) -> bool {
        self.candidates(certificate.key_name()).contains(certificate)
    }

    /// Every certificate at hand for `key`. The likeliest to chain comes first, because its failure
    /// is the one to report: one that is not self-signed, and then the last to expire.
    fn candidates(&self, key: NameRef<'_>) -> Vec<Certificate> {
        let configured = self.policy.known.iter().filter(|known| known.key_name() == key);
        let verified = self.cache.verified(key).iter().map(|trusted| &trusted.certificate);
        let mut candidates: Vec<_> =
            configured.chain(self.cache.unverified(key)).chain(verified).cloned().collect();
        candidates.sort_by_key(|candidate| {
            let age = Reverse((candidate.validity().not_after, candidate.version()));
            (candidate.is_self_signed(), age)
        });
        candidates.dedup();
        candidates
    }
}

fn check_validity_period(certificate: &Certificate, unix_ms: u64) -> Result<(), ValidationError> {
    let validity = certificate.validity();
    if validity.includes(unix_ms) {
        return Ok(());
    }
    let name = certificate.name().to_name();
    if unix_seconds(unix_ms) > validity.not_after {
        Err(ValidationError::Expired(name, validity.not_after))
    } else {
        Err(ValidationError::NotYetValid(name, validity.not_before))
    }
}
