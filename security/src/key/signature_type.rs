//! The signature algorithms, and verification with a public key.

use std::fmt;

use aws_lc_rs::{rsa, signature};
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
        // A key of another curve fails before any arithmetic.
        self.algorithms().iter().any(|&algorithm| {
            signature::UnparsedPublicKey::new(algorithm, public_key).verify(signed, value).is_ok()
        })
    }

    /// Whether a DER SubjectPublicKeyInfo is of a kind with which any signature can be verified.
    pub(crate) fn supports_key(public_key: &[u8]) -> bool {
        let mut curves = [Self::Ecdsa, Self::Ed25519].into_iter().flat_map(Self::algorithms);
        // Only this way of reading an RSA key checks its size.
        rsa::PublicEncryptingKey::from_der(public_key).is_ok()
            || curves.any(|&curve| signature::ParsedPublicKey::new(curve, public_key).is_ok())
    }

    /// NDN uses SHA-256 on every curve.
    fn algorithms(self) -> &'static [&'static dyn signature::VerificationAlgorithm] {
        const ECDSA: &[&dyn signature::VerificationAlgorithm] = &[
            &signature::ECDSA_P256_SHA256_ASN1,
            &signature::ECDSA_P384_SHA256_ASN1,
            &signature::ECDSA_P521_SHA256_ASN1,
        ];
        const RSA: &[&dyn signature::VerificationAlgorithm] =
            &[&signature::RSA_PKCS1_2048_8192_SHA256];
        const ED25519: &[&dyn signature::VerificationAlgorithm] = &[&signature::ED25519];
        match self {
            Self::Ecdsa => ECDSA,
            Self::Rsa => RSA,
            Self::Ed25519 => ED25519,
            Self::Digest | Self::Hmac => &[],
        }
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
