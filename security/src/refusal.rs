use ndn_packet::{DecodeError, Name};

use crate::Validity;

/// Why a packet is not trusted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("it has no signature that can be read ({0})")]
    Unsigned(#[from] DecodeError),
    #[error("the signature of {0} names no key")]
    NoKeyLocator(Name),
    #[error("no trust rule matches {0}")]
    NoRule(Name),
    #[error("rule {rule:?} refuses {packet}: {why}")]
    Rule { rule: String, packet: Name, why: String },
    #[error("the signature of {packet} does not match the key {key}")]
    BadSignature { packet: Name, key: Name },
    #[error("the certificate {0} expired on {date}", date = Validity::date(*.1))]
    Expired(Name, i64),
    #[error("the certificate {0} is not valid until {date}", date = Validity::date(*.1))]
    NotYetValid(Name, i64),
    #[error("the certificate {0} is unreachable")]
    Unreachable(Name),
    #[error("the key {0} is not a trust anchor")]
    NotAnAnchor(Name),
    #[error("the key {0} is revoked")]
    Revoked(Name),
    #[error("its certificate chain is too long, or loops")]
    ChainTooLong,
    #[error("it has no timestamp")]
    NoTimestamp,
    #[error("its timestamp is {0:+} s from this router's clock")]
    ClockOff(i64),
    #[error("its timestamp is not later than that key's last, so it may be a replay")]
    Replay,
    #[error("its face has too many packets waiting to be verified")]
    Busy,
}

impl Refusal {
    /// The kind of refusal, for counters.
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
