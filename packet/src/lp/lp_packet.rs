//! A whole LpPacket with its headers decoded. See [NDNLPv2], section "NDNLP Packet Format".
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use super::fields::LpFields;
use super::fragment::FragmentInfo;
use super::headers::{FieldValue, LpHeaders};
use super::types::{FRAG_COUNT, FRAG_INDEX, FRAGMENT, LP_PACKET, SEQUENCE};
use crate::tlv::{DecodeError, Encode, element_size, types};

/// One NDNLPv2 frame, without the fields of link reliability. A bare Interest or Data counts as an
/// LpPacket that has no headers.
///
/// ```
/// use ndn_packet::{InterestBuilder, LpHeaders, LpPacket, NackReason, Name};
///
/// let name = Name::from_words(["nowhere"]);
/// let interest = InterestBuilder::new(name.view(), 1).encode();
/// assert_eq!(LpPacket::whole(LpHeaders::NONE, &interest).encode(), interest);
///
/// let headers = LpHeaders { nack: Some(NackReason::NoRoute), ..LpHeaders::NONE };
/// let nack = LpPacket::whole(headers, &interest).encode();
/// assert_eq!(LpPacket::decode(&nack)?.headers.nack, Some(NackReason::NoRoute));
/// # Ok::<(), ndn_packet::DecodeError>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LpPacket<'a> {
    /// The fields that belong to the network packet. Of its fragments, only the first carries them.
    pub headers: LpHeaders<'a>,
    /// Which fragment this is, or `None` if the payload is a whole packet.
    pub position: Option<FragmentInfo>,
    /// The value of the Fragment field, unchecked. It is empty in an IDLE packet, which has only
    /// headers.
    pub payload: &'a [u8],
}

impl<'a> LpPacket<'a> {
    /// An LpPacket that carries all of `packet`, unfragmented.
    #[inline]
    pub fn whole(headers: LpHeaders<'a>, packet: &'a [u8]) -> Self {
        Self { headers, position: None, payload: packet }
    }

    /// Decodes an LpPacket, or takes a bare Interest or Data as the payload of one. It does not
    /// check the payload; [`Packet::decode`](crate::Packet::decode) does.
    ///
    /// It fails as [`LpFields::decode`] does, or if a header is malformed.
    #[inline]
    pub fn decode(wire: &'a [u8]) -> Result<Self, DecodeError> {
        if let Some(types::INTEREST | types::DATA) = wire.first().copied().map(u32::from) {
            return Ok(Self { payload: wire, ..Self::default() });
        }
        let fields = LpFields::decode(wire, |_| {})?;
        let headers = fields.headers.decode()?;
        Ok(Self { headers, position: fields.fragment_info(), payload: fields.payload })
    }

    #[inline]
    fn is_bare(&self) -> bool {
        self.position.is_none() && self.headers.is_empty() && !self.payload.is_empty()
    }

    #[inline]
    fn for_each_field(&self, mut visit: impl FnMut(u32, FieldValue<'_>)) {
        if let Some(FragmentInfo { sequence, index, count }) = self.position {
            visit(SEQUENCE, FieldValue::Bytes(&sequence.to_be_bytes()));
            visit(FRAG_INDEX, FieldValue::Number(index.into()));
            visit(FRAG_COUNT, FieldValue::Number(count.into()));
        }
        self.headers.for_each_field(&mut visit);
        if !self.payload.is_empty() {
            visit(FRAGMENT, FieldValue::Bytes(self.payload));
        }
    }

    fn fields_size(&self) -> usize {
        let mut size = 0;
        self.for_each_field(|kind, field| size += element_size(kind, field.size()));
        size
    }

    /// The number of bytes that [`Self::encode_into`] appends.
    #[inline]
    pub fn size(&self) -> usize {
        if self.is_bare() {
            self.payload.len()
        } else {
            element_size(LP_PACKET, self.fields_size())
        }
    }

    /// Appends the frame to `out`. A whole packet with no headers is written bare.
    #[inline]
    pub fn encode_into(&self, out: &mut Vec<u8>) {
        if self.is_bare() { out.extend_from_slice(self.payload) } else { self.encode_wrapped(out) }
    }

    fn encode_wrapped(&self, out: &mut Vec<u8>) {
        out.put_head(LP_PACKET, self.fields_size());
        self.for_each_field(|kind, field| field.encode_into(kind, out));
    }

    /// Returns what [`Self::encode_into`] appends, in a new buffer.
    pub fn encode(&self) -> Vec<u8> {
        let mut wire = Vec::with_capacity(self.size());
        self.encode_into(&mut wire);
        wire
    }
}
