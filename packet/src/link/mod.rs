//! NDNLPv2 frames.

mod stamp;

pub use stamp::Stamp;

use crate::FaceId;
use crate::tlv::{DecodeError, Element, Encode, Fields, element_size, kind, number_size};

const LP_PACKET: u32 = 100;
const FRAGMENT: u32 = 80;
const SEQUENCE: u32 = 81;
const FRAG_INDEX: u32 = 82;
const FRAG_COUNT: u32 = 83;
const PIT_TOKEN: u32 = 98;
const NACK: u32 = 800;
const NACK_REASON: u32 = 801;
const INCOMING_FACE: u32 = 812;
const NEXT_HOP_FACE: u32 = 816;
const CACHE_POLICY: u32 = 820;
const CACHE_POLICY_TYPE: u32 = 821;
const CONGESTION_MARK: u32 = 832;
const ACK: u32 = 836;
const TX_SEQUENCE: u32 = 840;
const NON_DISCOVERY: u32 = 844;
const PREFIX_ANNOUNCEMENT: u32 = 848;
const NO_CACHE: u64 = 1;

/// A downstream's label for its Interest, kept to be echoed on the reply. Empty if it sent none.
pub type PitToken = arrayvec::ArrayVec<u8, 32>;

/// Ordered from the mildest to the most severe.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NackReason {
    Congestion = 50,
    Duplicate = 100,
    NoRoute = 150,
    Unspecified = 255,
}

/// The link fields that belong to a whole network packet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct LinkHeaders<'a> {
    /// Empty if there is none.
    pub pit_token: &'a [u8],
    pub nack: Option<NackReason>,
    pub incoming_face: Option<FaceId>,
    pub next_hop_face: Option<FaceId>,
    pub no_cache: bool,
    /// Zero if there is none.
    pub congestion_mark: u8,
    /// For self-learning: the Interest follows a known route, and is not to be flooded.
    pub non_discovery: bool,
    /// For self-learning: the Data's producer's prefix announcement. Empty if there is none.
    pub announcement: &'a [u8],
}

impl<'a> LinkHeaders<'a> {
    #[inline]
    pub fn with_token(pit_token: &'a [u8]) -> Self {
        Self { pit_token, ..Self::default() }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.pit_token.is_empty()
            && self.nack.is_none()
            && self.incoming_face.is_none()
            && self.next_hop_face.is_none()
            && !self.no_cache
            && self.congestion_mark == 0
            && !self.non_discovery
            && self.announcement.is_empty()
    }

    /// A copy of the PIT token that outlives the frame.
    #[inline]
    pub fn owned_token(&self) -> PitToken {
        PitToken::try_from(self.pit_token).unwrap_or_default()
    }
}

/// Where a fragment belongs. The fragments of a packet have consecutive sequence numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    pub sequence: u64,
    pub index: u16,
    /// At least 2, and above `index`.
    pub count: u16,
}

/// What one datagram, Ethernet frame or stream element holds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Frame<'a> {
    pub headers: LinkHeaders<'a>,
    /// Set if the payload is only part of a packet.
    pub position: Option<Position>,
    /// Empty in an idle frame.
    pub payload: &'a [u8],
}

/// The value of a header field, for sizing it and for writing it.
#[derive(Clone, Copy)]
enum Field<'a> {
    Bytes(&'a [u8]),
    Number(u64),
    NestedNumber(u32, u64),
}

impl<'a> Frame<'a> {
    #[inline]
    pub fn whole(headers: LinkHeaders<'a>, packet: &'a [u8]) -> Self {
        Self { headers, position: None, payload: packet }
    }

    /// Decodes an LpPacket, or a bare Interest or Data as a frame with no headers.
    #[inline]
    pub fn decode(wire: &'a [u8]) -> Result<Self, DecodeError> {
        match wire.first().copied().map(u32::from) {
            Some(kind::INTEREST | kind::DATA) => Ok(Self { payload: wire, ..Self::default() }),
            _ => Self::decode_fields(Element::value_of(LP_PACKET, wire)?),
        }
    }

    fn decode_fields(mut rest: &'a [u8]) -> Result<Self, DecodeError> {
        let mut frame = Self::default();
        let (mut sequence, mut index, mut count) = (None, 0, 1);
        while !rest.is_empty() {
            let field;
            (field, rest) = Element::split(rest)?;
            let headers = &mut frame.headers;
            match field.kind {
                FRAGMENT if rest.is_empty() => frame.payload = field.value,
                SEQUENCE => sequence = Some(u64::from_be_bytes(field.array()?)),
                FRAG_INDEX => index = field.number()?,
                FRAG_COUNT => count = field.number()?,
                PIT_TOKEN if (1..=32).contains(&field.value.len()) => {
                    headers.pit_token = field.value;
                }
                NACK => headers.nack = Some(decode_nack_reason(field.value)?),
                INCOMING_FACE => headers.incoming_face = Some(FaceId::from_wire(field.number()?)),
                NEXT_HOP_FACE => headers.next_hop_face = Some(FaceId::from_wire(field.number()?)),
                CACHE_POLICY => match Fields::decode(field.value)?.number(CACHE_POLICY_TYPE)? {
                    Some(NO_CACHE) => headers.no_cache = true,
                    _ => return Err(DecodeError::Malformed(CACHE_POLICY)),
                },
                CONGESTION_MARK => {
                    headers.congestion_mark = field.number()?.try_into().unwrap_or(u8::MAX);
                }
                NON_DISCOVERY => headers.non_discovery = true,
                PREFIX_ANNOUNCEMENT => headers.announcement = field.value,
                ignorable @ 800..=959 if ignorable % 4 == 0 => {}
                other => return Err(DecodeError::Unexpected(other)),
            }
        }
        frame.position = match (sequence, u16::try_from(count)) {
            _ if index >= count => return Err(DecodeError::Malformed(FRAG_INDEX)),
            (_, Ok(1)) => None,
            (Some(sequence), Ok(count)) => Some(Position { sequence, index: index as u16, count }),
            (None, _) => return Err(DecodeError::Missing(SEQUENCE)),
            (_, Err(_)) => return Err(DecodeError::TooLarge),
        };
        Ok(frame)
    }

    #[inline]
    fn is_bare(&self) -> bool {
        self.position.is_none() && self.headers.is_empty() && !self.payload.is_empty()
    }

    #[inline]
    fn for_each_field(&self, mut visit: impl FnMut(u32, Field<'_>)) {
        if let Some(Position { sequence, index, count }) = self.position {
            visit(SEQUENCE, Field::Bytes(&sequence.to_be_bytes()));
            visit(FRAG_INDEX, Field::Number(index.into()));
            visit(FRAG_COUNT, Field::Number(count.into()));
        }
        let headers = &self.headers;
        if !headers.pit_token.is_empty() {
            visit(PIT_TOKEN, Field::Bytes(headers.pit_token));
        }
        match headers.nack {
            None => {}
            Some(NackReason::Unspecified) => visit(NACK, Field::Bytes(&[])),
            Some(reason) => visit(NACK, Field::NestedNumber(NACK_REASON, reason as u64)),
        }
        if let Some(face) = headers.incoming_face {
            visit(INCOMING_FACE, Field::Number(face.into()));
        }
        if let Some(face) = headers.next_hop_face {
            visit(NEXT_HOP_FACE, Field::Number(face.into()));
        }
        if headers.no_cache {
            visit(CACHE_POLICY, Field::NestedNumber(CACHE_POLICY_TYPE, NO_CACHE));
        }
        if headers.congestion_mark != 0 {
            visit(CONGESTION_MARK, Field::Number(headers.congestion_mark.into()));
        }
        if headers.non_discovery {
            visit(NON_DISCOVERY, Field::Bytes(&[]));
        }
        if !headers.announcement.is_empty() {
            visit(PREFIX_ANNOUNCEMENT, Field::Bytes(headers.announcement));
        }
        if !self.payload.is_empty() {
            visit(FRAGMENT, Field::Bytes(self.payload));
        }
    }

    fn fields_size(&self) -> usize {
        let mut size = 0;
        self.for_each_field(|kind, field| size += element_size(kind, field.size()));
        size
    }

    /// The number of bytes that `encode_into` appends.
    #[inline]
    pub fn size(&self) -> usize {
        if self.is_bare() {
            self.payload.len()
        } else {
            element_size(LP_PACKET, self.fields_size())
        }
    }

    /// Appends the frame to `out`. A whole packet with no headers goes bare.
    #[inline]
    pub fn encode_into(&self, out: &mut Vec<u8>) {
        if self.is_bare() { out.extend_from_slice(self.payload) } else { self.wrap_into(out) }
    }

    fn wrap_into(&self, out: &mut Vec<u8>) {
        out.put_head(LP_PACKET, self.fields_size());
        self.for_each_field(|kind, field| match field {
            Field::Bytes(bytes) => out.put(kind, bytes),
            Field::Number(number) => out.put_number(kind, number),
            Field::NestedNumber(inner, number) => {
                out.put_head(kind, field.size());
                out.put_number(inner, number);
            }
        });
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut wire = Vec::with_capacity(self.size());
        self.encode_into(&mut wire);
        wire
    }
}

impl Field<'_> {
    #[inline]
    fn size(self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Number(number) => number_size(number),
            Self::NestedNumber(kind, number) => element_size(kind, number_size(number)),
        }
    }
}

fn decode_nack_reason(nack: &[u8]) -> Result<NackReason, DecodeError> {
    let code = Fields::decode(nack)?.number(NACK_REASON)?;
    let known = [NackReason::Congestion, NackReason::Duplicate, NackReason::NoRoute];
    let reason = known.into_iter().find(|&reason| code == Some(reason as u64));
    Ok(reason.unwrap_or(NackReason::Unspecified))
}
