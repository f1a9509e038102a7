//! The fields of link reliability, which are added to a frame each time that it is sent.

use super::{ACK, FRAGMENT, LP_PACKET, SEQUENCE, TX_SEQUENCE};
use crate::tlv::{Element, Elements, Encode, element_size};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    /// The same on every copy of a frame. A fragment has its own already.
    pub sequence: Option<u64>,
    /// Different on every copy. It is what an Ack names.
    pub tx_sequence: Option<u64>,
}

impl Stamp {
    pub const ACK_SIZE: usize = element_size(ACK, 8);
    /// The most that stamping adds to a frame, Acks aside.
    pub const OVERHEAD: usize = 8 + element_size(SEQUENCE, 8) + element_size(TX_SEQUENCE, 8);

    /// Reads a frame's stamp, and shows `acknowledged` each of its Acks.
    pub fn read(frame: &[u8], mut acknowledged: impl FnMut(u64)) -> Self {
        let mut stamp = Self::default();
        let fields = Element::split(frame).ok().filter(|(outer, _)| outer.kind == LP_PACKET);
        for field in Elements(fields.map_or(&[], |(outer, _)| outer.value)) {
            match (field.kind, field.array().map(u64::from_be_bytes)) {
                (SEQUENCE, Ok(number)) => stamp.sequence = Some(number),
                (TX_SEQUENCE, Ok(number)) => stamp.tx_sequence = Some(number),
                (ACK, Ok(number)) => acknowledged(number),
                _ => {}
            }
        }
        stamp
    }

    /// Appends `frame` to `out` with this stamp and `acks`. An empty `frame` gives an idle one.
    pub fn apply(self, frame: &[u8], acks: impl Iterator<Item = u64>, out: &mut Vec<u8>) {
        let bare = (!frame.is_empty()).then_some(Element { kind: FRAGMENT, value: frame });
        let inner = Element::value_of(LP_PACKET, frame).ok();
        let fields = Elements(inner.unwrap_or_default()).chain(bare.filter(|_| inner.is_none()));
        let mut fields = fields.peekable();
        out.put_nested(LP_PACKET, |out| {
            let has_own = fields.peek().is_some_and(|first| first.kind == SEQUENCE);
            if let Some(sequence) = self.sequence.filter(|_| !has_own) {
                out.put(SEQUENCE, &sequence.to_be_bytes());
            }
            while let Some(field) =
                fields.next_if(|field| field.kind < ACK && field.kind != FRAGMENT)
            {
                out.put(field.kind, field.value);
            }
            acks.for_each(|ack| out.put(ACK, &ack.to_be_bytes()));
            if let Some(tx_sequence) = self.tx_sequence {
                out.put(TX_SEQUENCE, &tx_sequence.to_be_bytes());
            }
            fields.for_each(|field| out.put(field.kind, field.value));
        });
    }
}
