//! Encodes new Interests, signed or not.

use std::time::Duration;

use super::view::Nonce;
use crate::name::{Component, NameRef};
use crate::signature::{Signer, sha256};
use crate::time::millis;
use crate::tlv::{self, Encode, types};

/// The elements of a new Interest. One that is `None`, false or empty is left out.
///
/// Encoding checks nothing: the caller must give a name that is not empty, and keep the packet
/// within [`MAX_PACKET_SIZE`](crate::MAX_PACKET_SIZE).
#[derive(Debug, Clone, Copy, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct InterestBuilder<'a> {
    /// What is asked for, without a parameters digest.
    pub name: NameRef<'a>,
    /// Whether Data with a longer name may satisfy the Interest.
    pub can_be_prefix: bool,
    /// Whether a cache may answer only with fresh Data.
    pub must_be_fresh: bool,
    /// The delegations, in order of preference.
    pub forwarding_hint: &'a [NameRef<'a>],
    /// It should be random, and new for each retransmission. The first forwarder adds a missing
    /// one.
    pub nonce: Option<Nonce>,
    /// The InterestLifetime, rounded down to milliseconds. Receivers take 4 s if there is none.
    pub lifetime: Option<Duration>,
    /// How many hops the Interest may take.
    pub hop_limit: Option<u8>,
    /// The ApplicationParameters. Their digest is appended to the name.
    pub parameters: Option<&'a [u8]>,
}

impl<'a> InterestBuilder<'a> {
    /// Asks for Data of exactly this name.
    pub fn new(name: NameRef<'a>, nonce: Nonce) -> Self {
        Self { name, nonce: Some(nonce), ..Self::default() }
    }

    /// Asks for any fresh Data under this name, by setting CanBePrefix and MustBeFresh.
    pub fn discovery(name: NameRef<'a>, nonce: Nonce) -> Self {
        Self { can_be_prefix: true, must_be_fresh: true, ..Self::new(name, nonce) }
    }

    /// Sets the InterestLifetime.
    #[must_use]
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    /// Encodes the Interest with no signature.
    pub fn encode(&self) -> Vec<u8> {
        let mut tail = Vec::new();
        if let Some(parameters) = self.parameters {
            tail.put(types::APPLICATION_PARAMETERS, parameters);
        }
        self.encode_with_tail(&tail)
    }

    /// Encodes a [signed Interest], as in that page's "Construction of Signed Interests".
    ///
    /// `unix_ms` is the SignatureTime. It must be later than in the last Interest that this key
    /// signed, or the receiver takes the packet for a replay. `signature_nonce` should be random.
    ///
    /// [signed Interest]: https://docs.named-data.net/NDN-packet-spec/0.3/signed-interest.html
    pub fn sign(&self, signer: &dyn Signer, unix_ms: u64, signature_nonce: u64) -> Vec<u8> {
        let mut tail = Vec::new();
        tail.put(types::APPLICATION_PARAMETERS, self.parameters.unwrap_or_default());
        tail.put_nested(types::INTEREST_SIGNATURE_INFO, |info| {
            signer.describe(info);
            info.put(types::SIGNATURE_NONCE, &signature_nonce.to_be_bytes());
            info.put_number(types::SIGNATURE_TIME, unix_ms);
        });
        let signed_portion = [self.name.as_bytes(), &tail].concat();
        tail.put(types::INTEREST_SIGNATURE_VALUE, &signer.sign(&signed_portion));
        self.encode_with_tail(&tail)
    }

    /// `tail` is the ApplicationParameters and all that follows them, or is empty.
    fn encode_with_tail(&self, tail: &[u8]) -> Vec<u8> {
        let mut name = self.name.to_name();
        if !tail.is_empty() {
            let kind = types::PARAMETERS_SHA256_DIGEST_COMPONENT;
            name = name.with(Component { kind, value: &sha256(tail) });
        }
        tlv::encode(types::INTEREST, |out| {
            out.put_name(name.view());
            if self.can_be_prefix {
                out.put(types::CAN_BE_PREFIX, &[]);
            }
            if self.must_be_fresh {
                out.put(types::MUST_BE_FRESH, &[]);
            }
            if !self.forwarding_hint.is_empty() {
                out.put_nested(types::FORWARDING_HINT, |out| {
                    for &delegation in self.forwarding_hint {
                        out.put_name(delegation);
                    }
                });
            }
            if let Some(nonce) = self.nonce {
                out.put(types::NONCE, &nonce.to_be_bytes());
            }
            out.put_optional(types::INTEREST_LIFETIME, self.lifetime.map(millis));
            out.put_optional(types::HOP_LIMIT, self.hop_limit.map(u64::from));
            out.extend_from_slice(tail);
        })
    }
}
