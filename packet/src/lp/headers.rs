//! The [NDNLPv2] header fields that belong to a network packet, in decoded form.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use super::types::{
    CACHE_POLICY, CACHE_POLICY_TYPE, CONGESTION_MARK, FRAG_COUNT, FRAG_INDEX, INCOMING_FACE_ID,
    NACK, NACK_REASON, NEXT_HOP_FACE_ID, NON_DISCOVERY, PIT_TOKEN, PREFIX_ANNOUNCEMENT, SEQUENCE,
    is_ignorable,
};
use crate::face_id::FaceId;
use crate::tlv::{DecodeError, Element, Encode, Fields, element_size, number_size};

pub(super) const MAX_PIT_TOKEN_SIZE: usize = 32;
/// The only CachePolicyType that is defined.
const CACHE_POLICY_NO_CACHE: u64 = 1;

/// Up to 32 opaque bytes that a downstream attaches to an Interest, and that the upstream must echo
/// on the Data or Nack. It is empty if the Interest had none. See NDNLPv2, [PIT Token].
///
/// [PIT Token]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2#PIT-Token
pub type PitToken = arrayvec::ArrayVec<u8, MAX_PIT_TOKEN_SIZE>;

/// Why an upstream returns an Interest in a network Nack of NDNLPv2.
///
/// The reasons are ordered from least to most severe. Each but `Unspecified` has its code on the
/// wire as its discriminant.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum NackReason {
    /// The upstream, or a link beyond it, is congested.
    Congestion = 50,
    /// The upstream has already seen this name and nonce, so the Interest has looped or come by two
    /// paths.
    Duplicate = 100,
    /// The upstream has no usable next hop.
    NoRoute = 150,
    /// The Nack has no NackReason, or one that is not known. It is encoded as reason 0.
    Unspecified = 255,
}

/// The NDNLPv2 header fields that belong to a network packet, and not to one of the frames that
/// carry it. The default has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LpHeaders<'a> {
    /// The value of the [`PitToken`], from 1 to 32 bytes, or empty if there is none.
    pub pit_token: &'a [u8],
    /// If this is set, the packet is a Nack of the Interest that it carries.
    pub nack: Option<NackReason>,
    /// The IncomingFaceId, which tells a local application where the packet came from. See NDNLPv2,
    /// [Incoming Face Indication].
    ///
    /// [Incoming Face Indication]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2#Incoming-Face-Indication
    pub incoming_face: Option<FaceId>,
    /// The NextHopFaceId, with which a local application chooses where its Interest goes. See
    /// NDNLPv2, [Consumer Controlled Forwarding].
    ///
    /// [Consumer Controlled Forwarding]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2#Consumer-Controlled-Forwarding
    pub next_hop_face: Option<FaceId>,
    /// Whether the CachePolicy is NoCache, with which a producer asks that its Data not be cached.
    pub no_cache: bool,
    /// The CongestionMark, or zero if there is none. A value over 255 is read as 255.
    pub congestion_mark: u8,
    /// For self-learning: whether the Interest follows a known route, and so is not to be flooded.
    pub non_discovery: bool,
    /// For self-learning: the value of the PrefixAnnouncement field, an unchecked Data packet in
    /// which the producer announces its prefix. It is empty if there is none.
    pub announcement: &'a [u8],
}

impl<'a> LpHeaders<'a> {
    /// The headers of a bare packet.
    pub const NONE: LpHeaders<'static> = LpHeaders {
        pit_token: &[],
        nack: None,
        incoming_face: None,
        next_hop_face: None,
        no_cache: false,
        congestion_mark: 0,
        non_discovery: false,
        announcement: &[],
    };

    /// Headers that have only a PitToken, or none at all if `pit_token` is empty.
    #[inline]
    pub fn with_token(pit_token: &'a [u8]) -> Self {
        Self { pit_token, ..Self::default() }
    }

    /// Whether no field is set, so that the packet can be sent bare.
    #[inline]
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

    /// Copies the PIT token, so that it can outlive the frame. One of over 32 bytes gives an empty
    /// token.
    #[inline]
    pub fn owned_token(&self) -> PitToken {
        PitToken::try_from(self.pit_token).unwrap_or_default()
    }

    /// Appends the fields to `out`, where they form an [`EncodedHeaders`](crate::EncodedHeaders).
    pub fn encode_into(&self, out: &mut Vec<u8>) {
        self.for_each_field(&mut |kind, field| field.encode_into(kind, out));
    }

    /// Decodes a sequence of header fields. It skips those that belong to the frame.
    #[inline(never)]
    pub(super) fn decode(mut rest: &'a [u8]) -> Result<Self, DecodeError> {
        let mut headers = Self::default();
        while !rest.is_empty() {
            let (field, tail) = Element::split(rest)?;
            rest = tail;
            match field.kind {
                PIT_TOKEN if (1..=MAX_PIT_TOKEN_SIZE).contains(&field.value.len()) => {
                    headers.pit_token = field.value;
                }
                NACK => headers.nack = Some(decode_nack_reason(field.value)?),
                INCOMING_FACE_ID => {
                    headers.incoming_face = Some(FaceId::from_wire(field.number()?))
                }
                NEXT_HOP_FACE_ID => {
                    headers.next_hop_face = Some(FaceId::from_wire(field.number()?))
                }
                CACHE_POLICY => match Fields::decode(field.value)?.number(CACHE_POLICY_TYPE)? {
                    Some(CACHE_POLICY_NO_CACHE) => headers.no_cache = true,
                    _ => return Err(DecodeError::Malformed(CACHE_POLICY)),
                },
                CONGESTION_MARK => {
                    headers.congestion_mark = field.number()?.try_into().unwrap_or(u8::MAX);
                }
                NON_DISCOVERY => headers.non_discovery = true,
                PREFIX_ANNOUNCEMENT => headers.announcement = field.value,
                SEQUENCE | FRAG_INDEX | FRAG_COUNT => {}
                unknown if is_ignorable(unknown) => {}
                other => return Err(DecodeError::Unexpected(other)),
            }
        }
        Ok(headers)
    }

    /// Calls `visit` with each field that is set, in the ascending order of type that NDNLPv2
    /// requires.
    #[inline]
    pub(super) fn for_each_field(&self, visit: &mut impl FnMut(u32, FieldValue<'_>)) {
        if !self.pit_token.is_empty() {
            visit(PIT_TOKEN, FieldValue::Bytes(self.pit_token));
        }
        match self.nack {
            None => {}
            // python-ndn takes a Nack that has no NackReason for an Interest.
            Some(NackReason::Unspecified) => visit(NACK, FieldValue::NestedNumber(NACK_REASON, 0)),
            Some(reason) => visit(NACK, FieldValue::NestedNumber(NACK_REASON, reason as u64)),
        }
        if let Some(face) = self.incoming_face {
            visit(INCOMING_FACE_ID, FieldValue::Number(face.into()));
        }
        if let Some(face) = self.next_hop_face {
            visit(NEXT_HOP_FACE_ID, FieldValue::Number(face.into()));
        }
        if self.no_cache {
            visit(CACHE_POLICY, FieldValue::NestedNumber(CACHE_POLICY_TYPE, CACHE_POLICY_NO_CACHE));
        }
        if self.congestion_mark != 0 {
            visit(CONGESTION_MARK, FieldValue::Number(self.congestion_mark.into()));
        }
        if self.non_discovery {
            visit(NON_DISCOVERY, FieldValue::Bytes(&[]));
        }
        if !self.announcement.is_empty() {
            visit(PREFIX_ANNOUNCEMENT, FieldValue::Bytes(self.announcement));
        }
    }
}

/// The value of a header field, so that one list of fields serves both to size and to write them.
#[derive(Clone, Copy)]
pub(super) enum FieldValue<'a> {
    Bytes(&'a [u8]),
    Number(u64),
    /// One inner element of this type, which holds this number.
    NestedNumber(u32, u64),
}

impl FieldValue<'_> {
    #[inline]
    pub(super) fn encode_into(self, kind: u32, out: &mut Vec<u8>) {
        match self {
            Self::Bytes(bytes) => out.put(kind, bytes),
            Self::Number(number) => out.put_number(kind, number),
            Self::NestedNumber(inner, number) => {
                out.put_head(kind, self.size());
                out.put_number(inner, number);
            }
        }
    }

    /// The TLV-LENGTH of the field.
    #[inline]
    pub(super) fn size(self) -> usize {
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
