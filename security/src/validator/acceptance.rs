//! Ranks our own certificates, so that the one that others will accept is the one that is used.

use super::Validator;
use crate::certificate::Certificate;
use crate::validation_error::ValidationError;

/// How likely others are to accept one of our own certificates. The greater is the likelier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Acceptance {
    /// It is self-signed, or outside its validity period.
    None,
    /// It is valid and has an issuer, but our own policy would refuse it.
    Issued,
    /// Its chain has a gap, which another router may be able to fill.
    Incomplete,
    /// It chains to a trust anchor.
    Trusted,
}

impl Acceptance {
    /// Judges `certificate` by the policy of `validator` and the certificates that it has.
    pub fn of(certificate: &Certificate, validator: &mut Validator, unix_ms: u64) -> Self {
        match validator.certificate_chain(certificate, unix_ms) {
            Ok(_) => Self::Trusted,
            Err(_) if certificate.is_self_signed() => Self::None,
            Err(_) if !certificate.validity().includes(unix_ms) => Self::None,
            Err(ValidationError::Unreachable(_)) => Self::Incomplete,
            Err(_) => Self::Issued,
        }
    }
}
