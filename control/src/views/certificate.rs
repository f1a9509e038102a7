//! A certificate, as the views of routing and of a host name it.

use serde::{Deserialize, Serialize};

/// When a certificate ends.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CertificateExpiry {
    /// The certificate's name.
    pub name: String,
    /// The end of its ValidityPeriod, as a Unix time in seconds.
    pub expires_unix: i64,
    /// Whether it is an anchor that has ended while another is valid, which does no harm. It is left out if not.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub retired: bool,
}
