//! Private keys: generating them, reading and writing them, and signing with them.

use std::fmt;
use std::sync::Arc;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa;
use aws_lc_rs::signature::{self, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair};
use zeroize::Zeroizing;

use super::signature_type::SignatureType;

/// The kinds of key that can be generated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Algorithm {
    /// ECDSA on curve P-256, which is ndn-cxx's default.
    Ecdsa,
    /// RSA with a modulus of 2,048 bits.
    Rsa,
    /// EdDSA on Curve25519.
    Ed25519,
}

/// Why a key could not be made, read or used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum KeyError {
    /// The key is malformed, or is of an algorithm or size that cannot sign here.
    #[error(
        "not a key that can sign here: use ECDSA on P-256 or P-521, RSA of 2,048 bits or more, or Ed25519"
    )]
    Unsupported,
    /// The cryptographic library reported a failure, for which it gives no reason.
    #[error("the cryptographic library failed")]
    Library,
}

impl From<aws_lc_rs::error::Unspecified> for KeyError {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::Library
    }
}

enum AnyKeyPair {
    Ecdsa(EcdsaKeyPair),
    Rsa(RsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

impl AnyKeyPair {
    /// Tries each algorithm in turn, since the traditional forms do not say which they are.
    fn from_der(der: &[u8]) -> Option<Self> {
        for curve in
            [&signature::ECDSA_P256_SHA256_ASN1_SIGNING, &signature::ECDSA_P521_SHA256_ASN1_SIGNING]
        {
            if let Ok(pair) = EcdsaKeyPair::from_private_key_der(curve, der) {
                return Some(Self::Ecdsa(pair));
            }
        }
        if let Ok(pair) = RsaKeyPair::from_pkcs8(der).or_else(|_| RsaKeyPair::from_der(der)) {
            return Some(Self::Rsa(pair));
        }
        Ed25519KeyPair::from_pkcs8_maybe_unchecked(der).ok().map(Self::Ed25519)
    }
}

/// A private key with its public half. Clones share the secret, and `Debug` shows only the
/// algorithm, so the secret cannot reach a log. Two keys are equal if their public keys are.
#[derive(Clone)]
pub struct PrivateKey {
    pair: Arc<AnyKeyPair>,
    public_key: Vec<u8>,
}

impl PrivateKey {
    /// Makes a new key from the system's random source.
    pub fn generate(algorithm: Algorithm) -> Result<Self, KeyError> {
        Self::new(match algorithm {
            Algorithm::Ecdsa => AnyKeyPair::Ecdsa(EcdsaKeyPair::generate(
                &signature::ECDSA_P256_SHA256_ASN1_SIGNING,
            )?),
            Algorithm::Rsa => AnyKeyPair::Rsa(RsaKeyPair::generate(rsa::KeySize::Rsa2048)?),
            Algorithm::Ed25519 => AnyKeyPair::Ed25519(Ed25519KeyPair::generate()?),
        })
    }

    /// Reads an unencrypted key in PKCS #8, or in the traditional EC or RSA form that ndn-cxx
    /// writes. Anything else gives [`KeyError::Unsupported`].
    pub fn from_der(der: &[u8]) -> Result<Self, KeyError> {
        Self::new(AnyKeyPair::from_der(der).ok_or(KeyError::Unsupported)?)
    }

    fn new(pair: AnyKeyPair) -> Result<Self, KeyError> {
        let public_key = match &pair {
            AnyKeyPair::Ecdsa(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
            AnyKeyPair::Rsa(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
            AnyKeyPair::Ed25519(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
        };
        Ok(Self { pair: Arc::new(pair), public_key })
    }

    /// Exports the key as unencrypted PKCS #8, in a buffer that is wiped when it is dropped.
    pub fn to_pkcs8(&self) -> Result<Zeroizing<Vec<u8>>, KeyError> {
        Ok(Zeroizing::new(match &*self.pair {
            AnyKeyPair::Ecdsa(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
            AnyKeyPair::Rsa(pair) => pair.as_der()?.as_ref().to_vec(),
            AnyKeyPair::Ed25519(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
        }))
    }

    /// The public key as a DER SubjectPublicKeyInfo, which is the Content of its certificate.
    pub fn public_key(&self) -> &[u8] {
        &self.public_key
    }

    /// The type of the signatures that this key makes.
    pub fn signature_type(&self) -> SignatureType {
        match &*self.pair {
            AnyKeyPair::Ecdsa(_) => SignatureType::Ecdsa,
            AnyKeyPair::Rsa(_) => SignatureType::Rsa,
            AnyKeyPair::Ed25519(_) => SignatureType::Ed25519,
        }
    }

    /// Whether `public_key` belongs to this key. One key has several encodings, so this makes and
    /// verifies a signature in place of comparing bytes.
    pub fn matches_public_key(&self, public_key: &[u8]) -> bool {
        let message = public_key;
        self.sign(message)
            .is_ok_and(|value| self.signature_type().verify(public_key, message, &value))
    }

    pub(super) fn sign(&self, signed: &[u8]) -> Result<Vec<u8>, KeyError> {
        let random = SystemRandom::new();
        Ok(match &*self.pair {
            AnyKeyPair::Ecdsa(pair) => pair.sign(&random, signed)?.as_ref().to_vec(),
            AnyKeyPair::Ed25519(pair) => pair.try_sign(signed)?.as_ref().to_vec(),
            AnyKeyPair::Rsa(pair) => {
                let mut value = vec![0; pair.public_modulus_len()];
                pair.sign(&signature::RSA_PKCS1_SHA256, &random, signed, &mut value)?;
                value
            }
        })
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "PrivateKey({})", self.signature_type())
    }
}

impl PartialEq for PrivateKey {
    fn eq(&self, other: &Self) -> bool {
        self.public_key == other.public_key
    }
}
