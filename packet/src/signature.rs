//! What a packet builder needs of a signing key.

use sha2::{Digest, Sha256};

use crate::tlv::{Encode, kind};

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

pub trait Signer {
    /// Appends the fields of a SignatureInfo.
    fn describe(&self, info: &mut Vec<u8>);
    /// The signature over the signed part of a packet.
    fn sign(&self, signed: &[u8]) -> Vec<u8>;
}

/// DigestSha256, which shows that a packet is intact and nothing about who made it.
#[derive(Debug, Clone, Copy)]
pub struct DigestSigner;

impl Signer for DigestSigner {
    fn describe(&self, info: &mut Vec<u8>) {
        info.put_number(kind::SIGNATURE_TYPE, 0);
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        sha256(signed).to_vec()
    }
}
