//! The messages by which two routers check the link between them.
//!
//! `docs/liveness.md`, section "Echoes", specifies them.

use super::types::{ECHO, LP_PACKET};
use crate::tlv::{Encode, VAR_NUMBER_3, element_size, whole_value};

/// The kind and the token. Any padding follows them.
const VALUE_SIZE: usize = 1 + size_of::<EchoToken>();
/// The smallest value whose TLV-LENGTH takes three bytes.
const MIN_PADDED_VALUE_SIZE: usize = VAR_NUMBER_3 as usize;

/// What the sender of a request chooses, and the answer repeats. It means nothing to the receiver.
pub type EchoToken = [u8; 16];

/// What an [`Echo`] says. The discriminants are the values on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum EchoKind {
    /// Asks for an answer on the face that it arrives on.
    Request = 0,
    /// Answers a request.
    Reply = 1,
    /// Answers a request, and asks for no more of them.
    Refusal = 2,
}

/// A liveness check or its answer. It is the only field of an IDLE LpPacket, and has a type that
/// other implementations ignore.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Echo {
    /// Whether it asks or answers.
    pub kind: EchoKind,
    /// Ties an answer to its request.
    pub token: EchoToken,
}

impl Echo {
    /// The size of an echo's frame with no padding, in bytes. No request is smaller, so an answer is
    /// never larger than its request.
    pub const MIN_FRAME_SIZE: usize = element_size(LP_PACKET, element_size(ECHO, VALUE_SIZE));
    /// The smallest size to which the frame can be padded. From here on both of its lengths take
    /// three bytes, so every size can be reached.
    pub const MIN_PADDED_SIZE: usize =
        element_size(LP_PACKET, element_size(ECHO, MIN_PADDED_VALUE_SIZE));

    /// A message of this kind.
    pub fn new(kind: EchoKind, token: EchoToken) -> Self {
        Self { kind, token }
    }

    /// Decodes a whole frame. It is `None` for any other frame, and for an unknown kind of echo.
    pub fn decode(frame: &[u8]) -> Option<Self> {
        let value = whole_value(ECHO, whole_value(LP_PACKET, frame).ok()?).ok()?;
        let (&number, rest) = value.split_first()?;
        let kinds = [EchoKind::Request, EchoKind::Reply, EchoKind::Refusal];
        let kind = kinds.into_iter().find(|&kind| kind as u8 == number)?;
        Some(Self { kind, token: *rest.first_chunk()? })
    }

    /// Appends the LpPacket, padded to `frame_size` bytes unless that is below
    /// [`Self::MIN_PADDED_SIZE`].
    pub fn encode_into(self, frame_size: u16, out: &mut Vec<u8>) {
        let excess = usize::from(frame_size).checked_sub(Self::MIN_PADDED_SIZE);
        let value_size = excess.map_or(VALUE_SIZE, |excess| MIN_PADDED_VALUE_SIZE + excess);
        out.put_head(LP_PACKET, element_size(ECHO, value_size));
        out.put_head(ECHO, value_size);
        out.push(self.kind as u8);
        out.extend_from_slice(&self.token);
        out.resize(out.len() + value_size - VALUE_SIZE, 0);
    }
}
