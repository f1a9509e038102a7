//! The messages by which two routers agree to send [packed frames](super::packed).
//!
//! `docs/packing.md`, section "Agreeing", specifies them.

use super::types::{LP_PACKET, PACKING_OFFER};
use crate::tlv::{Encode, VAR_NUMBER_3, element_size};

const VERSION: u8 = 1;
const REQUEST: u8 = 0;
const REPLY: u8 = 1;
/// The version, request or reply, and two bytes of frame size. Any padding follows them.
const VALUE_SIZE: usize = 4;
/// The smallest value whose TLV-LENGTH takes three bytes.
const MIN_PADDED_VALUE_SIZE: usize = VAR_NUMBER_3 as usize;

/// A message that says its sender accepts packed frames. It is the only field of an IDLE LpPacket,
/// and has a type that other implementations ignore.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Offer {
    /// Asks whether the receiver accepts them too. A padded request also probes the path's MTU.
    Request,
    /// Answers a request that arrived in a frame of this many bytes.
    Reply(u16),
}

impl Offer {
    /// The size of an offer's frame with no padding, in bytes.
    pub const MIN_FRAME_SIZE: usize =
        element_size(LP_PACKET, element_size(PACKING_OFFER, VALUE_SIZE));
    /// The smallest size to which the frame can be padded. From here on both of its lengths take
    /// three bytes, so every size can be reached.
    pub const MIN_PADDED_SIZE: usize =
        element_size(LP_PACKET, element_size(PACKING_OFFER, MIN_PADDED_VALUE_SIZE));

    /// Decodes [`LpFields::offer`](crate::LpFields::offer). It is `None` if the value is malformed
    /// or of another version.
    pub fn decode(value: &[u8]) -> Option<Self> {
        match *value {
            [VERSION, REQUEST, _, _, ..] => Some(Self::Request),
            [VERSION, REPLY, high, low, ..] => Some(Self::Reply(u16::from_be_bytes([high, low]))),
            _ => None,
        }
    }

    /// Appends the LpPacket, padded to `frame_size` bytes unless that is below
    /// [`Self::MIN_PADDED_SIZE`].
    pub fn encode_into(self, frame_size: usize, out: &mut Vec<u8>) {
        let value_size = match frame_size.checked_sub(Self::MIN_PADDED_SIZE) {
            Some(excess) => MIN_PADDED_VALUE_SIZE + excess,
            None => VALUE_SIZE,
        };
        let (message, request_size) = match self {
            Self::Request => (REQUEST, 0),
            Self::Reply(size) => (REPLY, size),
        };
        out.put_head(LP_PACKET, element_size(PACKING_OFFER, value_size));
        out.put_head(PACKING_OFFER, value_size);
        out.extend_from_slice(&[VERSION, message]);
        out.extend_from_slice(&request_size.to_be_bytes());
        out.resize(out.len() + value_size - VALUE_SIZE, 0);
    }
}
