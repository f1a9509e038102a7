//! A private key under its NDN name, which signs packets.

use ndn_packet::{Name, Signer, sha256};

use super::private_key::{Algorithm, KeyError, PrivateKey};

/// How many bytes of the public key's digest make the KEY-ID of a new key.
const KEY_ID_SIZE: usize = 8;

/// A private key and its name. Pass it to a packet builder as the [`Signer`].
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct SigningKey {
    /// `IDENTITY/KEY/KEY-ID`, which goes in the KeyLocator of what it signs.
    pub name: Name,
    /// The secret that makes the signatures.
    pub key: PrivateKey,
}

impl SigningKey {
    /// Makes a new key under `identity`. Its KEY-ID is the first 8 bytes of the public key's
    /// SHA-256.
    pub fn generate(identity: &Name, algorithm: Algorithm) -> Result<Self, KeyError> {
        let key = PrivateKey::generate(algorithm)?;
        let id = &sha256(key.public_key())[..KEY_ID_SIZE];
        Ok(Self { name: identity.clone().with_generic("KEY").with_generic(id), key })
    }
}

impl Signer for SigningKey {
    /// The KeyLocator names the key. A [`CertifiedKey`](crate::CertifiedKey) names a certificate.
    fn describe(&self, info: &mut Vec<u8>) {
        self.key.signature_type().describe(&self.name, info);
    }

    /// If the library fails, the signature is empty and the packet will not validate.
    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        self.key.sign(signed).unwrap_or_default()
    }
}
