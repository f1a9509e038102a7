//! A private key with the certificate that its signatures name.

use ndn_packet::{Name, Signer};

use crate::certificate::Certificate;
use crate::key::SigningKey;

/// A [`Signer`] whose KeyLocator names one certificate of its key, as ndn-cxx's does.
///
/// A cache may answer an Interest for a key's name with any certificate of that key, such as one that
/// has been replaced. An Interest for a certificate's name has only one answer.
#[derive(Debug, Clone, PartialEq)]
pub struct CertifiedKey {
    key: SigningKey,
    key_locator: Name,
}

impl CertifiedKey {
    /// `certificate` must be one of `key`. If there is none, or it is self-signed, the KeyLocator names
    /// the key: such a certificate is never fetched, and a trust anchor can then be renewed alone.
    pub fn new(key: SigningKey, certificate: Option<&Certificate>) -> Self {
        let key_locator = match certificate {
            Some(certificate) if !certificate.is_self_signed() => certificate.name().to_name(),
            _ => key.name.clone(),
        };
        Self { key, key_locator }
    }

    /// The private key, under its own name.
    pub fn key(&self) -> &SigningKey {
        &self.key
    }

    /// The name that its signatures carry.
    pub fn key_locator(&self) -> &Name {
        &self.key_locator
    }
}

impl Signer for CertifiedKey {
    fn describe(&self, info: &mut Vec<u8>) {
        self.key.key.signature_type().describe(&self.key_locator, info);
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        self.key.sign(signed)
    }
}
