//! Why a gateway refuses a host's command, although its signature is valid.

use crate::protocol::{ControlResponse, status};

/// The text names prefixes and keys that the host has chosen, and the response must fit in a packet.
const MAX_TEXT_BYTES: usize = 1024;

#[derive(Debug)]
pub(super) struct Refusal {
    /// The reason as a metric's label.
    pub(super) label: &'static str,
    /// The reason as a sentence, for the host and the log.
    pub(super) text: String,
}

impl Refusal {
    pub(super) const ADDRESS_QUOTA: &str = "address_quota";
    pub(super) const ISSUER_QUOTA: &str = "issuer_quota";
    pub(super) const LSA_FULL: &str = "lsa_full";
    pub(super) const TOO_LONG: &str = "too_long";

    /// Whether room that many hosts share has run out, so that this one may have done nothing wrong.
    pub(super) fn is_shortage(&self) -> bool {
        matches!(self.label, Self::ADDRESS_QUOTA | Self::ISSUER_QUOTA | Self::LSA_FULL)
    }

    pub(super) fn response(&self) -> ControlResponse {
        let code =
            if self.label == Self::TOO_LONG { status::URI_TOO_LONG } else { status::FORBIDDEN };
        // Names are written as URIs, so the text is ASCII and can be cut anywhere.
        ControlResponse::new(code, self.text.get(..MAX_TEXT_BYTES).unwrap_or(&self.text))
    }
}
