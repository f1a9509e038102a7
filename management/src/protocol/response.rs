use ndn_packet::tlv::{self, Encode, Fields};
use ndn_packet::{DecodeError, MAX_PREFIX_DEPTH, Name};

use super::{Field, Parameters, kind};

/// The answer to a command. Its codes are HTTP's.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Response {
    pub code: u64,
    pub text: String,
    pub body: Option<Box<Parameters>>,
}

impl Response {
    pub fn new(code: u64, text: impl Into<String>) -> Self {
        let mut text = text.into();
        // A reason may quote long names, and must still fit a packet beside the command's own.
        if let Some((cut, _)) = text.char_indices().nth(1000) {
            text.truncate(cut);
        }
        Self { code, text, body: None }
    }

    pub fn ok(body: Parameters) -> Self {
        Self::new(200, "OK").with_body(body)
    }

    pub fn missing(field: Field) -> Self {
        Self::new(400, format!("{field:?} is required"))
    }

    /// Refuses a prefix that is too deep for the tables.
    pub fn check_depth(prefix: &Name) -> Result<(), Self> {
        match prefix.view().depth() <= MAX_PREFIX_DEPTH {
            true => Ok(()),
            false => {
                Err(Self::new(414, format!("a prefix has at most {MAX_PREFIX_DEPTH} components")))
            }
        }
    }

    pub fn unknown_command() -> Self {
        Self::new(501, "no such command")
    }

    #[must_use]
    pub fn with_body(self, body: Parameters) -> Self {
        Self { body: Some(Box::new(body)), ..self }
    }

    pub fn is_success(&self) -> bool {
        (200..300).contains(&self.code)
    }

    pub fn decode(wire: &[u8]) -> Result<Self, DecodeError> {
        let fields = Fields::inside(kind::CONTROL_RESPONSE, wire)?;
        let body = fields.nested(kind::CONTROL_PARAMETERS).and_then(Parameters::from_fields);
        Ok(Self {
            code: fields.require(kind::STATUS_CODE)?.number()?,
            text: fields.text(kind::STATUS_TEXT)?.unwrap_or_default().to_owned(),
            body: body.ok().map(Box::new),
        })
    }

    pub fn encode(&self) -> Vec<u8> {
        tlv::encode(kind::CONTROL_RESPONSE, |out| {
            out.put_number(kind::STATUS_CODE, self.code);
            out.put(kind::STATUS_TEXT, self.text.as_bytes());
            out.extend(self.body.iter().flat_map(|body| body.encode()));
        })
    }
}
