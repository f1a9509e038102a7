//! The SafeBag of `ndnsec export`: a certificate, and its private key under a passphrase.

use ndn_packet::tlv::{self, Element, Encode, Fields};
use pkcs8::pkcs5::pbes2::Parameters;
use pkcs8::{EncryptedPrivateKeyInfo, PrivateKeyInfo};

use crate::{Certificate, CertificateError, KeyError, PrivateKey};

const SAFE_BAG: u32 = 128;
const ENCRYPTED_KEY: u32 = 129;
const PBKDF2_ROUNDS: u32 = 600_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum SafeBagError {
    #[error("it is not a SafeBag")]
    Malformed,
    #[error("the passphrase is wrong")]
    Passphrase,
    #[error("its key does not match its certificate")]
    Mismatch,
    #[error(transparent)]
    Certificate(#[from] CertificateError),
    #[error(transparent)]
    Key(#[from] KeyError),
}

pub fn is_safe_bag(wire: &[u8]) -> bool {
    Fields::inside(SAFE_BAG, wire).is_ok()
}

pub fn seal(
    certificate: &Certificate,
    key: &PrivateKey,
    passphrase: &[u8],
) -> Result<Vec<u8>, KeyError> {
    let (mut salt, mut iv) = ([0; 16], [0; 16]);
    aws_lc_rs::rand::fill(&mut salt)?;
    aws_lc_rs::rand::fill(&mut iv)?;
    let plain = key.to_pkcs8()?;
    let encrypt = || {
        let parameters = Parameters::pbkdf2_sha256_aes256cbc(PBKDF2_ROUNDS, &salt, &iv).ok()?;
        PrivateKeyInfo::try_from(&plain[..]).ok()?.encrypt_with_params(parameters, passphrase).ok()
    };
    let encrypted = encrypt().ok_or(KeyError::Library)?;
    Ok(tlv::encode(SAFE_BAG, |out| {
        out.extend_from_slice(certificate.wire());
        out.put(ENCRYPTED_KEY, encrypted.as_bytes());
    }))
}

pub fn open(wire: &[u8], passphrase: &[u8]) -> Result<(Certificate, PrivateKey), SafeBagError> {
    let parts = || {
        let bag = Element::value_of(SAFE_BAG, wire).ok()?;
        let (_, rest) = Element::split(bag).ok()?;
        let key = EncryptedPrivateKeyInfo::try_from(Element::value_of(ENCRYPTED_KEY, rest).ok()?);
        Some((&bag[..bag.len() - rest.len()], key.ok()?))
    };
    let (certificate, encrypted) = parts().ok_or(SafeBagError::Malformed)?;
    let certificate = Certificate::decode(certificate)?;
    let plain = encrypted.decrypt(passphrase).map_err(|_| SafeBagError::Passphrase)?;
    let key = PrivateKey::from_der(plain.as_bytes())?;
    if key.pairs_with(certificate.public_key()) {
        Ok((certificate, key))
    } else {
        Err(SafeBagError::Mismatch)
    }
}
