//! ControlResponse: the content of the Data that answers a [control command].
//!
//! [control command]: https://redmine.named-data.net/projects/nfd/wiki/ControlCommand

use std::ops::Range;

use ndn_packet::DecodeError;
use ndn_packet::tlv::{self, Encode, Fields};

use super::parameters::{ControlParameters, Field};
use super::{status, types};

/// A reason may quote long names, and must still fit in a packet beside the command's own name.
const MAX_TEXT_CHARS: usize = 1000;
const SUCCESS_CODES: Range<u64> = 200..300;

/// The outcome of a command.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct ControlResponse {
    /// The StatusCode. Those that this crate sends are in [`status`].
    pub code: u64,
    /// The StatusText, which is for people to read.
    pub text: String,
    /// On success, the values that took effect. On some failures, those that were in the way.
    pub body: Option<Box<ControlParameters>>,
}

impl ControlResponse {
    /// A response with no body. Text beyond 1,000 characters is cut off.
    pub fn new(code: u64, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if let Some((end, _)) = text.char_indices().nth(MAX_TEXT_CHARS) {
            text.truncate(end);
        }
        Self { code, text, body: None }
    }

    /// Status 200, with the values that took effect.
    pub fn ok(body: ControlParameters) -> Self {
        Self::new(status::OK, "OK").with_body(body)
    }

    /// Status 400, for a command that lacks a required field.
    pub fn missing(field: Field) -> Self {
        Self::new(status::BAD_REQUEST, format!("{field:?} is required"))
    }

    /// Status 501, for a module or verb that does not exist.
    pub fn unknown_command() -> Self {
        Self::new(status::NOT_IMPLEMENTED, "no such command")
    }

    /// The same status with `body`, in place of any that it had.
    #[must_use]
    pub fn with_body(self, body: ControlParameters) -> Self {
        Self { body: Some(Box::new(body)), ..self }
    }

    /// Whether the code is from 200 to 299. NLSR's commands succeed with other codes than 200.
    pub fn is_success(&self) -> bool {
        SUCCESS_CODES.contains(&self.code)
    }

    /// Reads the content of a reply. A body that is not valid ControlParameters is left out.
    ///
    /// # Errors
    ///
    /// If `wire` is not a ControlResponse element with a StatusCode, or its text is not UTF-8.
    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        let fields = Fields::inside(types::CONTROL_RESPONSE, wire)?;
        let body =
            fields.nested(types::CONTROL_PARAMETERS).and_then(ControlParameters::from_fields);
        Ok(Self {
            code: fields.require(types::STATUS_CODE)?.number()?,
            text: fields.text(types::STATUS_TEXT)?.unwrap_or_default().to_owned(),
            body: body.ok().map(Box::new),
        })
    }

    /// The whole element, for the Content of a Data packet.
    pub fn encode(&self) -> Vec<u8> {
        tlv::encode(types::CONTROL_RESPONSE, |out| {
            out.put_number(types::STATUS_CODE, self.code);
            out.put(types::STATUS_TEXT, self.text.as_bytes());
            if let Some(body) = &self.body {
                out.extend_from_slice(&body.encode());
            }
        })
    }
}
