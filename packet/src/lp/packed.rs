//! Packed frames, which two ndn-routers may agree to send in place of LpPackets.
//!
//! The kernel moves a run of equal datagrams much faster than unequal ones, so a sender packs a
//! burst of packets into full frames of one size. This is not part of NDNLPv2, and a peer gets
//! packed frames only after it has answered an [`Offer`]. `docs/packing.md`, section "A packed
//! frame", specifies them.
//!
//! ```text
//! frame   = TLV-TYPE 228, TLV-LENGTH in 3 bytes, flags, [Sequence], [TxSequence], records
//! record  = kind in 2 bits, length in 14 bits, value
//! content = length of headers in 2 bytes, NDNLPv2 headers, Interest or Data
//! ```
//!
//! A record's value is one packet's *content*, a fragment of that, or ranges of acknowledgements.
//!
//! ```
//! use ndn_packet::RawPacket;
//! use ndn_packet::packed::{self, Header, Record};
//!
//! let header = Header { sequence: Some(7), tx_sequence: None };
//! let packet = RawPacket::bare(b"an Interest or Data");
//! let mut frame = Vec::new();
//! header.encode_into(&mut frame);
//! packed::put_packet(packet, &mut frame);
//! packed::set_length(&mut frame);
//!
//! let (decoded, mut records) = packed::decode(&frame)?;
//! assert_eq!(decoded, header);
//! assert_eq!(records.next(), Some(Ok(Record::Packet(packet))));
//! # Ok::<(), ndn_packet::DecodeError>(())
//! ```

use super::fragment::FragmentInfo;
pub use super::lane::{Lane, LaneBody, LaneSecret};
pub use super::offer::{ExtendedOffer, Offer};
use super::raw::{EncodedHeaders, RawPacket};
use super::types::SEQUENCE_SIZE;
use crate::tlv::{DecodeError, VAR_NUMBER_3};

/// The TLV-TYPE of a packed frame.
pub const FRAME_TYPE: u8 = 228;
/// The TLV-LENGTH always takes three bytes, so that it can be raised in place as a frame fills.
const TLV_HEAD_SIZE: usize = 4;

const FLAGS_SIZE: usize = 1;
const HAS_SEQUENCE: u8 = 1;
const HAS_TX_SEQUENCE: u8 = 2;

/// A record starts with two bits for its kind, and fourteen for the length of what follows.
const LENGTH_BITS: u32 = 14;
const PADDING_RECORD: u16 = 0;
const PACKET_RECORD: u16 = 1;
const FRAGMENT_RECORD: u16 = 2;
const ACKS_RECORD: u16 = 3;

/// The largest value that a record can hold, in bytes.
pub const MAX_RECORD_SIZE: usize = (1 << LENGTH_BITS) - 1;
/// The size of a record's kind and length.
pub const RECORD_HEAD_SIZE: usize = 2;
/// The size of a fragment record's kind, length, index and count.
pub const FRAGMENT_HEAD_SIZE: usize = RECORD_HEAD_SIZE + 2 * size_of::<u16>();
/// The size of the number at the front of a packet's content, which gives the length of its
/// headers.
pub const CONTENT_HEAD_SIZE: usize = 2;

/// The numbers at the front of a packed frame. They come from the same counters as those in the
/// link's LpPackets.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Header {
    /// The Sequence. Only a frame that has nothing but acknowledgements may lack one.
    pub sequence: Option<u64>,
    /// The TxSequence, on a reliable link. It asks for an acknowledgement.
    pub tx_sequence: Option<u64>,
}

impl Header {
    /// The number of bytes that [`Self::encode_into`] appends.
    #[inline]
    pub fn size(self) -> usize {
        let numbers =
            usize::from(self.sequence.is_some()) + usize::from(self.tx_sequence.is_some());
        TLV_HEAD_SIZE + FLAGS_SIZE + SEQUENCE_SIZE * numbers
    }

    #[inline]
    pub(super) fn flags(self) -> u8 {
        self.sequence.map_or(0, |_| HAS_SEQUENCE) | self.tx_sequence.map_or(0, |_| HAS_TX_SEQUENCE)
    }

    /// Starts a frame. The caller then appends records, and calls [`set_length`] on the whole
    /// frame.
    #[inline]
    pub fn encode_into(self, out: &mut Vec<u8>) {
        let flags = self.flags();
        let mut head = [0; TLV_HEAD_SIZE + FLAGS_SIZE + 2 * SEQUENCE_SIZE];
        head[..=TLV_HEAD_SIZE].copy_from_slice(&[FRAME_TYPE, VAR_NUMBER_3, 0, 0, flags]);
        // Both slots are filled, with the numbers that are present first. Only those are appended.
        let numbers = [self.sequence.or(self.tx_sequence), self.tx_sequence];
        let (slots, _) = head[TLV_HEAD_SIZE + FLAGS_SIZE..].as_chunks_mut();
        for (slot, number) in slots.iter_mut().zip(numbers) {
            *slot = number.unwrap_or(0).to_be_bytes();
        }
        out.extend_from_slice(&head[..self.size()]);
    }
}

/// Sets the TLV-LENGTH to cover all of `frame`, which must start with a [`Header`] and be under 64
/// kB.
#[inline]
pub fn set_length(frame: &mut [u8]) {
    let length = (frame.len() - TLV_HEAD_SIZE) as u16;
    frame[2..TLV_HEAD_SIZE].copy_from_slice(&length.to_be_bytes());
}

/// Consecutive TxSequence numbers that have been received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct AckRange {
    /// The lowest of the numbers.
    pub first: u64,
    /// How many numbers there are, including `first`.
    pub count: u16,
}

impl AckRange {
    /// The encoded size of one range, in bytes.
    pub const SIZE: usize = SEQUENCE_SIZE + size_of::<u16>();

    /// The first number after the range. It wraps round, as TxSequences do.
    #[inline]
    pub fn end(self) -> u64 {
        self.first.wrapping_add(self.count.into())
    }

    /// Appends the range as one item in the value of an acknowledgement record.
    #[inline]
    pub fn encode_into(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.first.to_be_bytes());
        out.extend_from_slice(&self.count.to_be_bytes());
    }

    /// Decodes the ranges in the value of a [`Record::Acks`].
    #[inline]
    pub fn all_in(value: &[u8]) -> impl Iterator<Item = Self> {
        let (ranges, _) = value.as_chunks::<{ Self::SIZE }>();
        ranges.iter().map(|&[first @ .., high, low]| Self {
            first: u64::from_be_bytes(first),
            count: u16::from_be_bytes([high, low]),
        })
    }
}

/// One part of a packed frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Record<'a> {
    /// A whole network packet.
    Packet(RawPacket<'a>),
    /// Part of a packet's content. Pass the reassembled parts to [`split_content`].
    Fragment(FragmentInfo, &'a [u8]),
    /// Ranges of acknowledgements, which [`AckRange::all_in`] decodes.
    Acks(&'a [u8]),
}

#[inline]
fn record_head(kind: u16, length: usize) -> [u8; RECORD_HEAD_SIZE] {
    (kind << LENGTH_BITS | length as u16).to_be_bytes()
}

/// The first bytes of a packet's content. The headers follow them, and then the packet.
#[inline]
pub fn content_head(headers: EncodedHeaders<'_>) -> [u8; CONTENT_HEAD_SIZE] {
    (headers.0.len() as u16).to_be_bytes()
}

/// The size of a packet's content: [`content_head`], the headers and the packet.
#[inline]
pub fn content_size(packet: RawPacket<'_>) -> usize {
    CONTENT_HEAD_SIZE + packet.headers.0.len() + packet.wire.len()
}

/// Splits a packet's content into its headers and the packet, and checks neither. It fails if the
/// content ends before the headers do.
#[inline]
pub fn split_content(content: &[u8]) -> Result<RawPacket<'_>, DecodeError> {
    let (&length, rest) = content.split_first_chunk().ok_or(DecodeError::Truncated)?;
    let parts = rest.split_at_checked(u16::from_be_bytes(length).into());
    let (headers, wire) = parts.ok_or(DecodeError::Truncated)?;
    Ok(RawPacket { headers: EncodedHeaders(headers), wire })
}

/// Appends a record that holds a whole packet, whose content must not exceed [`MAX_RECORD_SIZE`].
#[inline(always)]
pub fn put_packet(packet: RawPacket<'_>, out: &mut Vec<u8>) {
    let [first, second] = record_head(PACKET_RECORD, content_size(packet));
    let [third, fourth] = content_head(packet.headers);
    out.extend_from_slice(&[first, second, third, fourth]);
    if !packet.headers.0.is_empty() {
        out.extend_from_slice(packet.headers.0);
    }
    out.extend_from_slice(packet.wire);
}

/// Starts a record that holds a fragment. The caller appends its `length` bytes.
#[inline]
pub fn put_fragment_head(index: u16, count: u16, length: usize, out: &mut Vec<u8>) {
    let mut head = [0; FRAGMENT_HEAD_SIZE];
    let value_size = FRAGMENT_HEAD_SIZE - RECORD_HEAD_SIZE + length;
    head[..2].copy_from_slice(&record_head(FRAGMENT_RECORD, value_size));
    head[2..4].copy_from_slice(&index.to_be_bytes());
    head[4..].copy_from_slice(&count.to_be_bytes());
    out.extend_from_slice(&head);
}

/// Appends a record of acknowledgements, which must not exceed [`MAX_RECORD_SIZE`].
pub fn put_acks(ranges: &[AckRange], out: &mut Vec<u8>) {
    out.extend_from_slice(&record_head(ACKS_RECORD, ranges.len() * AckRange::SIZE));
    for range in ranges {
        range.encode_into(out);
    }
}

/// Returns the header of a packed frame, and its records, which are checked as they are read. It
/// fails if `wire` is not exactly one packed frame, or has an unknown flag. A lane frame has one, and
/// is for [`Lane::decode`].
#[inline]
pub fn decode(wire: &[u8]) -> Result<(Header, Records<'_>), DecodeError> {
    match wire.get(TLV_HEAD_SIZE..) {
        Some([flags, rest @ ..]) if has_own_length(wire) => decode_body(*flags, rest),
        _ => Err(DecodeError::Malformed(FRAME_TYPE.into())),
    }
}

/// Whether `wire` starts with a packed frame's TLV-TYPE, and the TLV-LENGTH of all that follows.
#[inline]
pub(super) fn has_own_length(wire: &[u8]) -> bool {
    let &[FRAME_TYPE, VAR_NUMBER_3, high, low, ref value @ ..] = wire else { return false };
    usize::from(u16::from_be_bytes([high, low])) == value.len()
}

/// Decodes the numbers that `flags` announces at the front of `rest`.
#[inline]
pub(super) fn decode_body(
    flags: u8,
    mut rest: &[u8],
) -> Result<(Header, Records<'_>), DecodeError> {
    if flags & !(HAS_SEQUENCE | HAS_TX_SEQUENCE) != 0 {
        return Err(DecodeError::Malformed(FRAME_TYPE.into()));
    }
    let mut take_number = |flag: u8| {
        if flags & flag == 0 {
            return Ok(None);
        }
        let (&octets, tail) = rest.split_first_chunk().ok_or(DecodeError::Truncated)?;
        rest = tail;
        Ok(Some(u64::from_be_bytes(octets)))
    };
    let header =
        Header { sequence: take_number(HAS_SEQUENCE)?, tx_sequence: take_number(HAS_TX_SEQUENCE)? };
    Ok((header, Records { sequence: header.sequence, rest }))
}

/// An iterator over the records of a frame, up to its padding. It ends after the first error.
#[derive(Debug, Clone)]
pub struct Records<'a> {
    sequence: Option<u64>,
    rest: &'a [u8],
}

impl<'a> Records<'a> {
    /// Reads records that are not in a frame, such as those that [`put_packet`] has appended to a
    /// buffer.
    #[inline]
    pub fn of(bytes: &'a [u8]) -> Self {
        Self { sequence: Some(0), rest: bytes }
    }

    /// The bytes of the records not yet read, after any acknowledgement record at their front.
    pub fn without_acks(&self) -> &'a [u8] {
        let mut after = self.clone();
        if let Some(Ok(Record::Acks(_))) = after.next() { after.rest } else { self.rest }
    }

    #[inline]
    fn decode(&self, kind: u16, value: &'a [u8]) -> Result<Record<'a>, DecodeError> {
        let malformed = DecodeError::Malformed(FRAME_TYPE.into());
        match (kind, self.sequence, value) {
            (PACKET_RECORD, Some(_), _) => split_content(value).map(Record::Packet),
            (FRAGMENT_RECORD, Some(sequence), &[a, b, c, d, ref part @ ..]) => {
                let index = u16::from_be_bytes([a, b]);
                let count = u16::from_be_bytes([c, d]);
                let is_valid = count > 1 && index < count && !part.is_empty();
                let position = FragmentInfo { sequence, index, count };
                is_valid.then_some(Record::Fragment(position, part)).ok_or(malformed)
            }
            (ACKS_RECORD, ..) if value.len().is_multiple_of(AckRange::SIZE) => {
                Ok(Record::Acks(value))
            }
            _ => Err(malformed),
        }
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>, DecodeError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        // `rest` is left empty unless a valid record is read, which ends the iteration.
        let (&head, tail) = std::mem::take(&mut self.rest).split_first_chunk()?;
        let head = u16::from_be_bytes(head);
        let kind = head >> LENGTH_BITS;
        if kind == PADDING_RECORD {
            return None;
        }
        let length = usize::from(head & ((1 << LENGTH_BITS) - 1));
        let Some((value, tail)) = tail.split_at_checked(length) else {
            return Some(Err(DecodeError::Truncated));
        };
        let record = self.decode(kind, value);
        if record.is_ok() {
            self.rest = tail;
        }
        Some(record)
    }
}
