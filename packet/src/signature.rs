//! What a packet builder needs of a signing key. Real keys and verification are in `ndn_security`.
//!
//! See the packet format,
//! [Signature](https://docs.named-data.net/NDN-packet-spec/0.3/signature.html).

use sha2::{Digest, Sha256};

use crate::tlv::{Encode, types};

const SIGNATURE_TYPE_DIGEST_SHA256: u64 = 0;

/// The hash that NDN uses for implicit digests, parameters digests and DigestSha256.
pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

/// Signs Data and Interests. A builder calls `describe` and then `sign`, once each for a packet.
pub trait Signer {
    /// Appends the elements of the SignatureInfo: the SignatureType first, and then any others,
    /// such as a KeyLocator. It must leave the earlier contents of `info` alone.
    fn describe(&self, info: &mut Vec<u8>);

    /// Returns the value of the SignatureValue, given the signed portion of a packet.
    fn sign(&self, signed: &[u8]) -> Vec<u8>;
}

/// Signs with DigestSha256, which shows that a packet is intact but not who made it.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct DigestSigner;

impl Signer for DigestSigner {
    fn describe(&self, info: &mut Vec<u8>) {
        info.put_number(types::SIGNATURE_TYPE, SIGNATURE_TYPE_DIGEST_SHA256);
    }

    fn sign(&self, signed: &[u8]) -> Vec<u8> {
        sha256(signed).to_vec()
    }
}
