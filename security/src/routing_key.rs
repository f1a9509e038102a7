//! The key that signs Hellos and LSAs. It lives in memory only, certified by the router's key.

use std::time::Duration;

use ndn_packet::Name;

use crate::{Algorithm, Certificate, KeyError, SignatureType, SigningKey, Validity};

const LIFETIME: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(Debug, Clone)]
pub struct RoutingKey {
    pub key: SigningKey,
    pub certificate: Certificate,
}

impl RoutingKey {
    /// Of the router key's own algorithm, since trust rules usually allow only one.
    pub fn issue(router: &Name, router_key: &SigningKey, unix_ms: u64) -> Result<Self, KeyError> {
        let algorithm = match router_key.key.signature_type() {
            SignatureType::Rsa => Algorithm::Rsa,
            SignatureType::Ed25519 => Algorithm::Ed25519,
            _ => Algorithm::Ecdsa,
        };
        let key = SigningKey::generate(&router.clone().with_generic("nlsr"), algorithm)?;
        let validity = Validity::starting(unix_ms, LIFETIME);
        let certificate = Certificate::issue(
            key.name.view(),
            key.key.public_key(),
            router_key,
            validity,
            unix_ms,
        );
        Ok(Self { certificate: certificate.map_err(|_| KeyError::Unsupported)?, key })
    }

    /// Whether half its life is over, or the clock has stepped out of its validity.
    pub fn is_due_for_renewal(&self, unix_ms: u64) -> bool {
        let validity = self.certificate.validity();
        !validity.includes(unix_ms) || !validity.includes(unix_ms + LIFETIME.as_millis() as u64 / 2)
    }
}
