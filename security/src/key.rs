//! Keys and signature algorithms.

use std::fmt;
use std::sync::Arc;

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::signature::{self as alg, EcdsaKeyPair, Ed25519KeyPair, KeyPair, RsaKeyPair};
use aws_lc_rs::{hmac, rsa};
use ndn_packet::tlv::{Encode, kind};
use ndn_packet::{Name, Signer};
use zeroize::Zeroizing;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SignatureType {
    Digest = 0,
    Rsa = 1,
    Ecdsa = 3,
    Hmac = 4,
    Ed25519 = 5,
}

impl SignatureType {
    /// With their names in trust rules.
    pub const ALL: [(&str, Self); 5] = [
        ("ecdsa-sha256", Self::Ecdsa),
        ("rsa-sha256", Self::Rsa),
        ("ed25519", Self::Ed25519),
        ("hmac-sha256", Self::Hmac),
        ("sha256", Self::Digest),
    ];

    pub(crate) fn from_number(number: u64) -> Option<Self> {
        Self::ALL.into_iter().map(|(_, known)| known).find(|&known| known as u64 == number)
    }

    /// Checks a signature against a key in SubjectPublicKeyInfo form.
    pub(crate) fn verify(self, public_key: &[u8], signed: &[u8], signature: &[u8]) -> bool {
        // NDN uses SHA-256 on every curve. A key of another curve fails before any arithmetic.
        let algorithms: &[&'static dyn alg::VerificationAlgorithm] = match self {
            Self::Ecdsa => &[
                &alg::ECDSA_P256_SHA256_ASN1,
                &alg::ECDSA_P384_SHA256_ASN1,
                &alg::ECDSA_P521_SHA256_ASN1,
            ],
            Self::Rsa => &[&alg::RSA_PKCS1_2048_8192_SHA256],
            Self::Ed25519 => &[&alg::ED25519],
            Self::Digest | Self::Hmac => &[],
        };
        algorithms.iter().any(|&algorithm| {
            alg::UnparsedPublicKey::new(algorithm, public_key).verify(signed, signature).is_ok()
        })
    }

    fn describe(self, key_name: &Name, info: &mut Vec<u8>) {
        info.put_number(kind::SIGNATURE_TYPE, self as u64);
        info.put_nested(kind::KEY_LOCATOR, |out| out.put_name(key_name.view()));
    }
}

impl fmt::Display for SignatureType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(Self::ALL.iter().find(|(_, known)| known == self).map_or("", |known| known.0))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// On curve P-256.
    Ecdsa,
    /// Of 2,048 bits.
    Rsa,
    Ed25519,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum KeyError {
    #[error(
        "not a key that can sign here: use ECDSA on P-256 or P-521, RSA of 2,048 bits or more, or Ed25519"
    )]
    Unsupported,
    #[error("the cryptographic library failed")]
    Library,
}

impl From<aws_lc_rs::error::Unspecified> for KeyError {
    fn from(_: aws_lc_rs::error::Unspecified) -> Self {
        Self::Library
    }
}

enum Pair {
    Ecdsa(EcdsaKeyPair),
    Rsa(RsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

/// Its `Debug` form shows only its type, so it cannot reach a log.
#[derive(Clone)]
pub struct PrivateKey {
    pair: Arc<Pair>,
    public_key: Vec<u8>,
}

impl PrivateKey {
    pub fn generate(algorithm: Algorithm) -> Result<Self, KeyError> {
        Self::new(match algorithm {
            Algorithm::Ecdsa => {
                Pair::Ecdsa(EcdsaKeyPair::generate(&alg::ECDSA_P256_SHA256_ASN1_SIGNING)?)
            }
            Algorithm::Rsa => Pair::Rsa(RsaKeyPair::generate(rsa::KeySize::Rsa2048)?),
            Algorithm::Ed25519 => Pair::Ed25519(Ed25519KeyPair::generate()?),
        })
    }

    /// Reads PKCS #8, or the traditional forms that ndn-cxx writes.
    pub fn from_der(der: &[u8]) -> Result<Self, KeyError> {
        let curves = [&alg::ECDSA_P256_SHA256_ASN1_SIGNING, &alg::ECDSA_P521_SHA256_ASN1_SIGNING];
        let ecdsa =
            curves.into_iter().find_map(|c| EcdsaKeyPair::from_private_key_der(c, der).ok());
        let rsa = || RsaKeyPair::from_pkcs8(der).or_else(|_| RsaKeyPair::from_der(der)).ok();
        let ed25519 = || Ed25519KeyPair::from_pkcs8_maybe_unchecked(der).ok().map(Pair::Ed25519);
        let pair = ecdsa.map(Pair::Ecdsa).or_else(|| rsa().map(Pair::Rsa)).or_else(ed25519);
        Self::new(pair.ok_or(KeyError::Unsupported)?)
    }

    fn new(pair: Pair) -> Result<Self, KeyError> {
        let public_key = match &pair {
            Pair::Ecdsa(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
            Pair::Rsa(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
            Pair::Ed25519(pair) => pair.public_key().as_der()?.as_ref().to_vec(),
        };
        Ok(Self { pair: Arc::new(pair), public_key })
    }

    pub fn to_pkcs8(&self) -> Result<Zeroizing<Vec<u8>>, KeyError> {
        Ok(Zeroizing::new(match &*self.pair {
            Pair::Ecdsa(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
            Pair::Rsa(pair) => pair.as_der()?.as_ref().to_vec(),
            Pair::Ed25519(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
        }))
    }

    /// In SubjectPublicKeyInfo form.
    pub fn public_key(&self) -> &[u8] {
        &self.public_key
    }

    pub fn signature_type(&self) -> SignatureType {
        match &*self.pair {
            Pair::Ecdsa(_) => SignatureType::Ecdsa,
            Pair::Rsa(_) => SignatureType::Rsa,
            Pair::Ed25519(_) => SignatureType::Ed25519,
        }
    }

    /// Whether `public_key`, in whichever encoding, is this key's.
    pub fn pairs_with(&self, public_key: &[u8]) -> bool {
        self.sign(public_key)
            .is_ok_and(|proof| self.signature_type().verify(public_key, public_key, &proof))
    }

    fn sign(&self, signed: &[u8]) -> Result<Vec<u8>, KeyError> {
        let random = SystemRandom::new();
        Ok(match &*self.pair {
            Pair::Ecdsa(pair) => pair.sign(&random, signed)?.as_ref().to_vec(),
            Pair::Ed25519(pair) => pair.try_sign(signed)?.as_ref().to_vec(),
            Pair::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&alg::RSA_PKCS1_SHA256, &random, signed, &mut signature)?;
                signature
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

/// A private key under its name, `IDENTITY/KEY/ID`.
#[derive(Debug, Clone, PartialEq)]
pub struct SigningKey {
    pub name: Name,
    pub key: PrivateKey,
}

impl SigningKey {
    pub fn generate(identity: &Name, algorithm: Algorithm) -> Result<Self, KeyError> {
        let key = PrivateKey::generate(algorithm)?;
        let id = &ndn_packet::sha256(key.public_key())[..8];
        Ok(Self { name: identity.clone().with_generic("KEY").with_generic(id), key })
    }
}

impl Signer for SigningKey {
    /// The locator is the key's name, not a certificate's, so that the certificate can be renewed.
    fn describe(&self, info: &mut Vec<u8>) {
        self.key.signature_type().describe(&self.name, info);
    }

    /// If the library fails, the signature is empty and the packet will not validate.
    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        self.key.sign(signed).unwrap_or_default()
    }
}

/// An HMAC-SHA256 secret.
#[derive(Clone, PartialEq, Eq)]
pub struct SharedKey {
    pub name: Name,
    secret: Zeroizing<Vec<u8>>,
}

impl SharedKey {
    pub fn new(name: Name, secret: Vec<u8>) -> Self {
        Self { name, secret: Zeroizing::new(secret) }
    }

    pub(crate) fn verify(&self, signed: &[u8], signature: &[u8]) -> bool {
        hmac::verify(&hmac::Key::new(hmac::HMAC_SHA256, &self.secret), signed, signature).is_ok()
    }
}

impl Signer for SharedKey {
    fn describe(&self, info: &mut Vec<u8>) {
        SignatureType::Hmac.describe(&self.name, info);
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &self.secret), signed).as_ref().to_vec()
    }
}

impl fmt::Debug for SharedKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "SharedKey({})", self.name)
    }
}
