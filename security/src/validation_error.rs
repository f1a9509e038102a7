//! The reasons for which a packet fails validation.

use ndn_packet::{DecodeError, Name, NameRef};

use crate::validity_period::ValidityPeriod;

/// Why a packet is not trusted. The fault may lie in the packet, or in any certificate of its
/// chain. The message is written for an operator.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum ValidationError {
    /// The packet is malformed, has no signature, or has one of an unknown type.
    #[error("it has no signature that can be read ({0})")]
    Unsigned(#[from] DecodeError),
    /// The packet or certificate of this name has no Name in its KeyLocator.
    #[error("the signature of {0} names no key")]
    NoKeyLocator(Name),
    /// No rule of the policy matches the packet or certificate of this name.
    #[error("no trust rule matches {0}")]
    NoRule(Name),
    /// A rule matches, and none of its checkers allows the signing key.
    #[error("rule {rule:?} refuses {packet}: {why}")]
    Rule {
        /// The id of the rule.
        rule: String,
        /// The name of the packet or certificate.
        packet: Name,
        /// Each checker's reason, separated by semicolons.
        why: String,
    },
    /// The key is trusted, but the signature does not verify with it.
    #[error("the signature of {packet} does not match the key {key}")]
    BadSignature {
        /// The name of the packet or certificate.
        packet: Name,
        /// The name of the key that it claims to be signed with.
        key: Name,
    },
    /// The certificate of this name is past its NotAfter, given in seconds since the Unix epoch.
    #[error("the certificate {0} expired on {date}", date = ValidityPeriod::date(*.1))]
    Expired(Name, i64),
    /// The certificate of this name is before its NotBefore, given in seconds since the Unix epoch.
    #[error("the certificate {0} is not valid until {date}", date = ValidityPeriod::date(*.1))]
    NotYetValid(Name, i64),
    /// No certificate for this KeyLocator is at hand, and none could be fetched.
    #[error("the certificate {0} is unreachable")]
    Unreachable(Name),
    /// The chain ends at this key, which the policy does not list as an anchor or a shared key.
    #[error("the key {0} is not a trust anchor")]
    NotAnAnchor(Name),
    /// The policy lists this key as revoked.
    #[error("the key {0} is revoked")]
    Revoked(Name),
    /// The chain has more than 8 certificates below its anchor, or the search for it looked at too
    /// many.
    #[error("its certificate chain is too long, or loops")]
    ChainTooLong,
    /// A signed Interest has no SignatureTime, so it cannot be checked for replay.
    #[error("it has no timestamp")]
    NoTimestamp,
    /// A signed Interest's time is over two minutes from the local clock. The number is the
    /// difference in seconds, and is positive if the signer is ahead.
    #[error("its timestamp is {0:+} s from this router's clock")]
    ClockOff(i64),
    /// A signed Interest's time is not later than that of the last one accepted from its key.
    #[error("its timestamp is not later than that key's last, so it may be a replay")]
    Replay,
    /// The face is over its rate limit, or too many packets are waiting for certificates. The same
    /// packet may pass later.
    #[error("its face has too many packets waiting to be verified")]
    Busy,
}

impl ValidationError {
    /// The packet named `packet` is signed by `key`, whose algorithm or size cannot be verified.
    pub(crate) fn unsupported_key(packet: NameRef<'_>, key: NameRef<'_>) -> Self {
        Self::Rule {
            rule: "a key is ECDSA on P-256, P-384 or P-521, RSA of 2,048 to 8,192 bits, or Ed25519"
                .to_owned(),
            packet: packet.to_name(),
            why: format!("the key {key} is of a kind that is not supported"),
        }
    }

    /// A short, fixed word for the kind of failure, for metrics and logs. Related variants share
    /// one.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Unsigned(_) | Self::NoKeyLocator(_) => "unsigned",
            Self::NoRule(_) => "no_rule",
            Self::Rule { .. } => "rule",
            Self::BadSignature { .. } => "bad_signature",
            Self::Expired(..) => "expired",
            Self::NotYetValid(..) => "not_yet_valid",
            Self::Unreachable(_) => "unreachable",
            Self::NotAnAnchor(_) => "not_an_anchor",
            Self::Revoked(_) => "revoked",
            Self::ChainTooLong => "chain_too_long",
            Self::NoTimestamp | Self::ClockOff(_) => "clock",
            Self::Replay => "replay",
            Self::Busy => "busy",
        }
    }
}
