//! The key that signs a router's Hellos and LSAs.
//!
//! It is the lowest level of NLSR's trust model, where it is called the process key. See the NLSR
//! report, NDN-0037, section III-C.

use std::time::Duration;

use ndn_packet::Name;

use crate::certificate::Certificate;
use crate::certified_key::CertifiedKey;
use crate::key::{Algorithm, KeyError, SignatureType, SigningKey};
use crate::validity_period::ValidityPeriod;

const LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);

/// A short-lived key for Hellos and LSAs, which the router's own key certifies. It is never stored.
#[derive(Debug, Clone)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RoutingKey {
    /// The key, named `ROUTER/nlsr/KEY/KEY-ID`.
    pub key: SigningKey,
    /// Its certificate, which the router must serve to others.
    pub certificate: Certificate,
}

impl RoutingKey {
    /// Generates a key under `router`, and certifies it with `router_key` for 30 days from
    /// `unix_ms`. It has the same algorithm as `router_key`, since trust rules usually allow only
    /// one.
    pub fn issue_by(
        router: &Name,
        router_key: &CertifiedKey,
        unix_ms: u64,
    ) -> Result<Self, KeyError> {
        let algorithm = match router_key.key().key.signature_type() {
            SignatureType::Rsa => Algorithm::Rsa,
            SignatureType::Ed25519 => Algorithm::Ed25519,
            _ => Algorithm::Ecdsa,
        };
        let key = SigningKey::generate(&router.clone().with_generic("nlsr"), algorithm)?;
        let validity = ValidityPeriod::starting(unix_ms, LIFETIME);
        let certificate = Certificate::issue_by(
            key.name.view(),
            key.key.public_key(),
            router_key,
            validity,
            unix_ms,
        )
        .map_err(|_| KeyError::Unsupported)?;
        Ok(Self { key, certificate })
    }

    /// Signs with the key, and names its certificate.
    pub fn signer(&self) -> CertifiedKey {
        CertifiedKey::new(self.key.clone(), Some(&self.certificate))
    }

    /// Whether the caller should issue a new one: half its lifetime has passed, or the clock has
    /// stepped out of its validity period.
    pub fn is_due_for_renewal(&self, unix_ms: u64) -> bool {
        let validity = self.certificate.validity();
        let half_lifetime_ms = LIFETIME.as_millis() as u64 / 2;
        !validity.includes(unix_ms) || !validity.includes(unix_ms + half_lifetime_ms)
    }
}
