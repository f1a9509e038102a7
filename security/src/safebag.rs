//! The SafeBag of `ndnsec export`: a certificate, and its private key encrypted under a passphrase.
//!
//! The key is a PKCS #8 EncryptedPrivateKeyInfo. See ndn-cxx,
//! [SafeBag Format for Exported Credentials].
//!
//! [SafeBag Format for Exported Credentials]: https://docs.named-data.net/ndn-cxx/current/specs/safe-bag.html

use ndn_packet::tlv::{self, Element, Encode, Fields};
use pkcs8::pkcs5::pbes2::Parameters;
use pkcs8::{EncryptedPrivateKeyInfo, PrivateKeyInfo};

use crate::certificate::{Certificate, CertificateError};
use crate::key::{KeyError, PrivateKey};

const SAFE_BAG: u32 = 128;
const ENCRYPTED_KEY: u32 = 129;
const PBKDF2_ROUNDS: u32 = 600_000;
const SALT_SIZE: usize = 16;
const AES_BLOCK_SIZE: usize = 16;

/// Why a SafeBag could not be opened.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum SafeBagError {
    /// The bytes are not a SafeBag element that holds a certificate and an EncryptedKey.
    #[error("it is not a SafeBag")]
    Malformed,
    /// The key does not decrypt, which nearly always means a wrong passphrase.
    #[error("the passphrase is wrong")]
    Passphrase,
    /// The private key is not the one that the certificate certifies.
    #[error("its key does not match its certificate")]
    Mismatch,
    /// The certificate inside is malformed.
    #[error(transparent)]
    Certificate(#[from] CertificateError),
    /// The key decrypted, but cannot be used.
    #[error(transparent)]
    Key(#[from] KeyError),
}

/// Whether `wire` is one SafeBag element, so that a caller knows to ask for a passphrase.
pub fn is_safe_bag(wire: &[u8]) -> bool {
    Fields::inside(SAFE_BAG, wire).is_ok()
}

/// Encodes a SafeBag. The key is encrypted with AES-256-CBC under PBKDF2-HMAC-SHA256, which is slow
/// by design. For a file, pass the result to [`armor::encode`](crate::armor::encode).
pub fn seal(
    certificate: &Certificate,
    key: &PrivateKey,
    passphrase: &[u8],
) -> Result<Vec<u8>, KeyError> {
    let mut salt = [0; SALT_SIZE];
    let mut iv = [0; AES_BLOCK_SIZE];
    aws_lc_rs::rand::fill(&mut salt)?;
    aws_lc_rs::rand::fill(&mut iv)?;
    let plain = key.to_pkcs8()?;
    let parameters = Parameters::pbkdf2_sha256_aes256cbc(PBKDF2_ROUNDS, &salt, &iv)
        .map_err(|_| KeyError::Library)?;
    let encrypted = PrivateKeyInfo::try_from(&plain[..])
        .and_then(|info| info.encrypt_with_params(parameters, passphrase))
        .map_err(|_| KeyError::Library)?;
    Ok(tlv::encode(SAFE_BAG, |out| {
        out.extend_from_slice(certificate.wire());
        out.put(ENCRYPTED_KEY, encrypted.as_bytes());
    }))
}

/// Decrypts a SafeBag, and checks that its key and certificate belong together. It does not
/// validate the certificate.
pub fn open(wire: &[u8], passphrase: &[u8]) -> Result<(Certificate, PrivateKey), SafeBagError> {
    let (certificate, encrypted) = split(wire).ok_or(SafeBagError::Malformed)?;
    let certificate = Certificate::decode(certificate)?;
    let plain = encrypted.decrypt(passphrase).map_err(|_| SafeBagError::Passphrase)?;
    let key = PrivateKey::from_der(plain.as_bytes())?;
    if key.matches_public_key(certificate.public_key()) {
        Ok((certificate, key))
    } else {
        Err(SafeBagError::Mismatch)
    }
}

/// Splits a SafeBag into the bytes of its certificate, and its encrypted key.
fn split(wire: &[u8]) -> Option<(&[u8], EncryptedPrivateKeyInfo<'_>)> {
    let bag = Element::value_of(SAFE_BAG, wire).ok()?;
    let (_, after_certificate) = Element::split(bag).ok()?;
    let certificate = &bag[..bag.len() - after_certificate.len()];
    let key = Element::value_of(ENCRYPTED_KEY, after_certificate).ok()?;
    Some((certificate, EncryptedPrivateKeyInfo::try_from(key).ok()?))
}
