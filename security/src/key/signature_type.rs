//! The signature algorithms, and verification with a public key.

use std::fmt;

use aws_lc_rs::signature;
use ndn_packet::Name;
use ndn_packet::tlv::{Encode, types};

/// A signature algorithm. The discriminant is its [SignatureType] on the wire.
///
/// [SignatureType]: https://docs.named-data.net/NDN-packet-spec/0.3/signature.html#signaturetype
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum SignatureType {
    /// DigestSha256, which has no key. It shows that a packet is intact, but not who made it.
    Digest = 0,
    /// SignatureSha256WithRsa: PKCS #1 v1.5, with a key of 2,048 to 8,192 bits.
    Rsa = 1,
    /// SignatureSha256WithEcdsa, on curve P-256, P-384 or P-521.
    Ecdsa = 3,
    /// SignatureHmacWithSha256, with a [`SharedKey`](crate::SharedKey).
    Hmac = 4,
    /// SignatureEd25519.
    Ed25519 = 5,
}

impl SignatureType {
    /// Every type, with the word for it in the `sig-type` of a trust rule. `Display` gives the same
    /// word.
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

    /// Checks the signature `value` against a DER SubjectPublicKeyInfo. It is false for the types
    /// that have no public key.
    pub(crate) fn verify(self, public_key: &[u8], signed: &[u8], value: &[u8]) -> bool {
        // NDN uses SHA-256 on every curve. A key of another curve fails before any arithmetic.
        let algorithms: &[&'static dyn signature::VerificationAlgorithm] = match self {
            Self::Ecdsa => &[
                &signature::ECDSA_P256_SHA256_ASN1,
                &signature::ECDSA_P384_SHA256_ASN1,
                &signature::ECDSA_P521_SHA256_ASN1,
            ],
            Self::Rsa => &[&signature::RSA_PKCS1_2048_8192_SHA256],
            Self::Ed25519 => &[&signature::ED25519],
            Self::Digest | Self::Hmac => &[],
        };
        algorithms.iter().any(|&algorithm| {
            signature::UnparsedPublicKey::new(algorithm, public_key).verify(signed, value).is_ok()
        })
    }

    /// Appends the SignatureType and KeyLocator of a SignatureInfo.
    pub(crate) fn describe(self, key_name: &Name, info: &mut Vec<u8>) {
        info.put_number(types::SIGNATURE_TYPE, self as u64);
        info.put_nested(types::KEY_LOCATOR, |out| out.put_name(key_name.view()));
    }
}

impl fmt::Display for SignatureType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = Self::ALL.iter().find(|(_, known)| known == self);
        out.write_str(entry.map_or("", |(label, _)| label))
    }
}
