//! Lane frames: [packed frames](super::packed) that say which of the sender's workers they come from.
//!
//! A receiver reads all frames of one lane in one worker, so a link spreads over the workers at both
//! ends. A peer gets them only after it has given a [`LaneSecret`] in an
//! [`ExtendedOffer`](super::packed::ExtendedOffer). `docs/packing.md`, section "Lanes", specifies them.
//!
//! ```text
//! frame = TLV-TYPE 228, TLV-LENGTH in 3 bytes, flags, lane, secret, body
//! body  = [Sequence], [TxSequence], records  |  a probe's padding  |  the size of a probe
//! ```

use std::num::NonZeroU64;

use super::packed::{self, FRAME_TYPE, Header, Records};
use crate::tlv::{DecodeError, VAR_NUMBER_3};

const HAS_LANE: u8 = 4;
const TAKES_OWN_FLOW: u8 = 8;
const PROBE: u8 = 16;
const PROBE_REPLY: u8 = 32;

/// The number by which a router knows the face that a lane belongs to, wherever its frames come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct LaneSecret(NonZeroU64);

impl LaneSecret {
    /// `None` for zero, which stands for no secret.
    #[inline]
    pub const fn new(number: u64) -> Option<Self> {
        match NonZeroU64::new(number) {
            Some(number) => Some(Self(number)),
            None => None,
        }
    }

    /// The number, which is never zero.
    #[inline]
    pub fn get(self) -> u64 {
        self.0.get()
    }

    /// The worker that reads lane `number`, of the `workers` in the router that chose this secret.
    ///
    /// The secret's last byte picks the worker for lane 0, so that many peers with few lanes each
    /// still spread over all workers.
    #[inline]
    pub fn worker_of(self, number: u8, workers: usize) -> usize {
        (usize::from(number) + usize::from(self.get() as u8)) % workers.max(1)
    }

    /// The lowest lane for which [`Self::worker_of`] gives `worker`. A worker sends on that lane, so
    /// between equal routers the Acks for its frames come straight back to it.
    pub fn lane_of(self, worker: usize, workers: usize) -> u8 {
        ((worker + workers - self.worker_of(0, workers)) % workers.max(1)) as u8
    }
}

/// What every frame of a lane has in front of its body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lane {
    /// It stands for one worker of the sender.
    pub number: u8,
    /// The secret that the receiver gave.
    pub secret: LaneSecret,
    /// The frame is to leave from the lane's own UDP port, and not from the face's.
    pub takes_own_flow: bool,
}

/// What follows a frame's [`Lane`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum LaneBody<'a> {
    /// What a packed frame holds.
    Packed(Header, Records<'a>),
    /// Asks whether a frame of this size gets through on the lane's own flow.
    Probe,
    /// Answers a probe of this many bytes. The frame has the number of the lane that was probed.
    ProbeReply(u16),
}

impl Lane {
    /// The bytes by which a lane frame's header is longer than a packed frame's.
    pub const SIZE: usize = 1 + size_of::<u64>();
    /// The flag that marks a packed frame as a lane frame. This and the offsets are for programs
    /// that steer frames in the kernel, as [`LaneSecret::worker_of`] does.
    pub const FLAG: u8 = HAS_LANE;
    /// Where the flags are in a frame.
    pub const FLAGS_OFFSET: usize = 4;
    /// Where the lane's number is.
    pub const NUMBER_OFFSET: usize = Self::FLAGS_OFFSET + 1;
    /// Where the body starts, which is just after the secret's last byte.
    pub const BODY_OFFSET: usize = Self::NUMBER_OFFSET + Self::SIZE;

    /// A lane that takes the face's first flow.
    pub fn new(number: u8, secret: LaneSecret) -> Self {
        Self { number, secret, takes_own_flow: false }
    }

    /// The lane of the frame at the front of `bytes`, which is not checked further. `None` if that is
    /// not a lane frame.
    #[inline]
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let &[FRAME_TYPE, VAR_NUMBER_3, _, _, flags, number, secret @ ..] =
            bytes.first_chunk::<{ Self::BODY_OFFSET }>()?
        else {
            return None;
        };
        let secret =
            LaneSecret::new(u64::from_be_bytes(secret)).filter(|_| flags & HAS_LANE != 0)?;
        Some(Self { number, secret, takes_own_flow: flags & TAKES_OWN_FLOW != 0 })
    }

    /// Decodes a frame. It fails if `wire` is not exactly one lane frame, or has unknown flags.
    #[inline]
    pub fn decode(wire: &[u8]) -> Result<(Self, LaneBody<'_>), DecodeError> {
        let malformed = DecodeError::Malformed(FRAME_TYPE.into());
        let lane = Self::of(wire).filter(|_| packed::has_own_length(wire)).ok_or(malformed)?;
        let flags = wire[Self::FLAGS_OFFSET] & !(HAS_LANE | TAKES_OWN_FLOW);
        let body = match (flags, &wire[Self::BODY_OFFSET..]) {
            (PROBE, _) => LaneBody::Probe,
            (PROBE_REPLY, &[high, low]) => LaneBody::ProbeReply(u16::from_be_bytes([high, low])),
            (_, rest) => {
                let (header, records) = packed::decode_body(flags, rest)?;
                LaneBody::Packed(header, records)
            }
        };
        Ok((lane, body))
    }

    /// Starts a frame, in place of [`Header::encode_into`].
    #[inline]
    pub fn encode_header_into(self, header: Header, out: &mut Vec<u8>) {
        self.put_head(header.flags(), 0, out);
        for number in [header.sequence, header.tx_sequence].into_iter().flatten() {
            out.extend_from_slice(&number.to_be_bytes());
        }
    }

    /// Appends a probe of `frame_size` bytes, or of the least size if that is more.
    pub fn encode_probe_into(self, frame_size: u16, out: &mut Vec<u8>) {
        let padding = frame_size.saturating_sub(Self::BODY_OFFSET as u16);
        self.put_head(PROBE, padding, out);
        out.resize(out.len() + usize::from(padding), 0);
    }

    /// Appends the reply to a probe of `frame_size` bytes.
    pub fn encode_probe_reply_into(self, frame_size: u16, out: &mut Vec<u8>) {
        self.put_head(PROBE_REPLY, size_of::<u16>() as u16, out);
        out.extend_from_slice(&frame_size.to_be_bytes());
    }

    #[inline]
    fn put_head(self, flags: u8, body_size: u16, out: &mut Vec<u8>) {
        let flags = flags | HAS_LANE | if self.takes_own_flow { TAKES_OWN_FLOW } else { 0 };
        let length = (Self::BODY_OFFSET - Self::FLAGS_OFFSET) as u16 + body_size;
        let [high, low] = length.to_be_bytes();
        out.extend_from_slice(&[FRAME_TYPE, VAR_NUMBER_3, high, low, flags, self.number]);
        out.extend_from_slice(&self.secret.get().to_be_bytes());
    }
}
