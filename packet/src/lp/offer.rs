//! The messages by which two routers agree to send [packed frames](super::packed).
//!
//! `docs/packing.md`, section "Agreeing", specifies them.

use super::lane::LaneSecret;
use super::types::{LP_PACKET, PACKING_OFFER};
use crate::tlv::{Encode, VAR_NUMBER_3, element_size};

const VERSION: u8 = 1;
const EXTENDED_VERSION: u8 = 2;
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
            [VERSION, message, high, low, ..] => Self::of_message([message, high, low]),
            _ => None,
        }
    }

    fn of_message(message: [u8; 3]) -> Option<Self> {
        match message {
            [REQUEST, _, _] => Some(Self::Request),
            [REPLY, size @ ..] => Some(Self::Reply(u16::from_be_bytes(size))),
            _ => None,
        }
    }

    /// Appends the LpPacket, padded to `frame_size` bytes unless that is below
    /// [`Self::MIN_PADDED_SIZE`].
    pub fn encode_into(self, frame_size: usize, out: &mut Vec<u8>) {
        self.encode_with(VERSION, &[], frame_size, out);
    }

    fn encode_with(self, version: u8, extension: &[u8], frame_size: usize, out: &mut Vec<u8>) {
        let value_size = match frame_size.checked_sub(Self::MIN_PADDED_SIZE) {
            Some(excess) => MIN_PADDED_VALUE_SIZE + excess,
            None => VALUE_SIZE + extension.len(),
        };
        let (message, request_size) = match self {
            Self::Request => (REQUEST, 0),
            Self::Reply(size) => (REPLY, size),
        };
        out.put_head(LP_PACKET, element_size(PACKING_OFFER, value_size));
        out.put_head(PACKING_OFFER, value_size);
        out.extend_from_slice(&[version, message]);
        out.extend_from_slice(&request_size.to_be_bytes());
        out.extend_from_slice(extension);
        out.resize(out.len() + value_size - VALUE_SIZE - extension.len(), 0);
    }
}

/// An [`Offer`] that says its sender speaks version 2, which adds wrapped frames and lanes.
///
/// What it adds lies where version 1 has padding, so a router of that version reads a plain offer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExtendedOffer {
    /// The request or reply.
    pub offer: Offer,
    /// What the receiver's lane frames must hold. `None` if the sender takes none.
    pub lane_secret: Option<LaneSecret>,
    /// A router that speaks only version 1 is to ignore it.
    pub excludes_version_1: bool,
}

impl ExtendedOffer {
    /// An offer that a router of either version acts on.
    pub fn new(offer: Offer, lane_secret: Option<LaneSecret>) -> Self {
        Self { offer, lane_secret, excludes_version_1: false }
    }

    /// Decodes [`LpFields::offer`](crate::LpFields::offer). It is `None` if the value is malformed, is a
    /// plain offer, or is only for a later version.
    pub fn decode(value: &[u8]) -> Option<Self> {
        let (&[lowest, message @ .., highest], rest) = value.split_first_chunk::<5>()?;
        let secret = u64::from_be_bytes(*rest.first_chunk()?);
        let is_understood =
            matches!(lowest, VERSION | EXTENDED_VERSION) && highest >= EXTENDED_VERSION;
        Some(Self {
            offer: Offer::of_message(message).filter(|_| is_understood)?,
            lane_secret: LaneSecret::new(secret),
            excludes_version_1: lowest != VERSION,
        })
    }

    /// As [`Offer::encode_into`].
    pub fn encode_into(self, frame_size: usize, out: &mut Vec<u8>) {
        let lowest = if self.excludes_version_1 { EXTENDED_VERSION } else { VERSION };
        let mut extension = [EXTENDED_VERSION; 1 + size_of::<u64>()];
        extension[1..].copy_from_slice(&self.lane_secret.map_or(0, LaneSecret::get).to_be_bytes());
        self.offer.encode_with(lowest, &extension, frame_size, out);
    }
}
