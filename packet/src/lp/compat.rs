//! The reliability fields of earlier releases, kept so that programs written for them still compile.
//!
//! They do not go through [`LpFields`](super::LpFields), which refuses the malformed frames that these
//! promise to take.

#![expect(deprecated, reason = "the old items are defined by one another")]

use super::types::{
    ACK, ACK_FIELD_SIZE, FRAGMENT, LP_PACKET, SEQUENCE, SEQUENCE_SIZE, TX_SEQUENCE,
};
use crate::tlv::{Element, Elements, Encode, element_size};

/// The most that the heads of an LpPacket and its Fragment add to a bare packet.
const WRAPPING_SIZE: usize = 8;

/// The two numbers that a reliable link puts on a frame.
#[doc(hidden)]
#[deprecated = "use `LpFields`"]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct ReliabilityFields {
    /// The Sequence, which a retransmission keeps, so that the receiver can drop a duplicate.
    pub sequence: Option<u64>,
    /// The TxSequence, which is new in each transmission. An Ack repeats it.
    pub tx_sequence: Option<u64>,
}

impl ReliabilityFields {
    /// The size of one Ack field, in bytes.
    pub const ACK_SIZE: usize = ACK_FIELD_SIZE;
    /// The most bytes that [`Self::apply`] adds to a frame, not counting Acks.
    pub const OVERHEAD: usize = WRAPPING_SIZE
        + element_size(SEQUENCE, SEQUENCE_SIZE)
        + element_size(TX_SEQUENCE, SEQUENCE_SIZE);

    /// Reads a frame's numbers, and calls `acknowledged` with each of its Acks. It ignores whatever
    /// is malformed, and finds nothing in a bare packet.
    pub fn read(frame: &[u8], mut acknowledged: impl FnMut(u64)) -> Self {
        let mut found = Self::default();
        let Ok((Element { kind: LP_PACKET, value }, _)) = Element::split(frame) else {
            return found;
        };
        for field in Elements(value) {
            match (field.kind, field.array().map(u64::from_be_bytes)) {
                (SEQUENCE, Ok(number)) => found.sequence = Some(number),
                (TX_SEQUENCE, Ok(number)) => found.tx_sequence = Some(number),
                (ACK, Ok(number)) => acknowledged(number),
                _ => {}
            }
        }
        found
    }

    /// Appends `frame` to `out` as an LpPacket that also has these numbers and `acks`.
    ///
    /// `frame` is an LpPacket or a bare packet, or is empty for an IDLE packet. If it already has a
    /// Sequence, as a fragment does, it keeps that one.
    pub fn apply(self, frame: &[u8], acks: impl Iterator<Item = u64>, out: &mut Vec<u8>) {
        let (lp_fields, bare_packet) = match Element::value_of(LP_PACKET, frame) {
            Ok(fields) => (fields, &[][..]),
            Err(_) => (&[][..], frame),
        };
        let mut fields = Elements(lp_fields).peekable();
        let has_sequence = fields.peek().is_some_and(|first| first.kind == SEQUENCE);
        let goes_before_acks = |field: &Element<'_>| field.kind < ACK && field.kind != FRAGMENT;
        out.put_nested(LP_PACKET, |out| {
            if !has_sequence && let Some(sequence) = self.sequence {
                out.put(SEQUENCE, &sequence.to_be_bytes());
            }
            while let Some(field) = fields.next_if(goes_before_acks) {
                out.put(field.kind, field.value);
            }
            for ack in acks {
                out.put(ACK, &ack.to_be_bytes());
            }
            if let Some(tx_sequence) = self.tx_sequence {
                out.put(TX_SEQUENCE, &tx_sequence.to_be_bytes());
            }
            for field in fields {
                out.put(field.kind, field.value);
            }
            if !bare_packet.is_empty() {
                out.put(FRAGMENT, bare_packet);
            }
        });
    }
}
