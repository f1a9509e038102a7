//! A decoded Interest or Data, together with the NDNLPv2 headers that came with it.

use crate::data::Data;
use crate::face_id::FaceId;
use crate::interest::Interest;
use crate::lp::{LpHeaders, LpPacket, PitToken, RawPacket};
use crate::name::{IndexedName, NameRef};
use crate::tlv::{DecodeError, types};

/// The network-layer part of a [`Packet`].
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Body<'a> {
    /// An Interest, or the Interest that a Nack returns. [`LpHeaders::nack`] tells which.
    Interest(Interest<'a>),
    /// A Data packet, whose signature has not been verified.
    Data(Data<'a>),
}

/// An Interest, Data or Nack that has been checked, with its NDNLPv2 headers.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Packet<'a> {
    /// The fields that came with it. They are empty if it came bare.
    pub headers: LpHeaders<'a>,
    /// The Interest or Data inside.
    pub body: Body<'a>,
}

impl<'a> Packet<'a> {
    /// Decodes a frame that holds a whole packet, either bare or in an LpPacket. A fragment or an
    /// IDLE packet gives [`DecodeError::Truncated`].
    #[inline]
    pub fn decode(frame: &'a [u8]) -> Result<Self, DecodeError> {
        match LpPacket::decode(frame)? {
            LpPacket { headers, position: None, payload } => Self::with_headers(headers, payload),
            _ => Err(DecodeError::Truncated),
        }
    }

    /// Decodes the Interest or Data in `wire`, and checks that `headers` suit it. An Interest may
    /// not have a CachePolicy, and Data may not have a Nack or a NextHopFaceId.
    #[inline]
    pub fn with_headers(headers: LpHeaders<'a>, wire: &'a [u8]) -> Result<Self, DecodeError> {
        let body = match wire.first().copied().map(u32::from) {
            Some(types::INTEREST) if !headers.no_cache => Body::Interest(Interest::decode(wire)?),
            Some(types::DATA) if headers.nack.is_none() && headers.next_hop_face.is_none() => {
                Body::Data(Data::decode(wire)?)
            }
            Some(other) => return Err(DecodeError::Unexpected(other)),
            None => return Err(DecodeError::Truncated),
        };
        Ok(Self { headers, body })
    }

    /// The name of the Interest or Data.
    #[inline]
    pub fn name(&self) -> NameRef<'a> {
        self.indexed_name().name
    }

    /// The name with the index that decoding built, for table lookups.
    #[inline]
    pub fn indexed_name(&self) -> IndexedName<'a> {
        match &self.body {
            Body::Interest(interest) => interest.indexed_name(),
            Body::Data(data) => data.indexed_name(),
        }
    }

    /// The bytes of the Interest or Data, without the headers.
    #[inline]
    pub fn wire(&self) -> &'a [u8] {
        match &self.body {
            Body::Interest(interest) => interest.wire(),
            Body::Data(data) => data.wire(),
        }
    }

    /// The packet with the same headers, ready to be encoded as a frame.
    #[inline]
    pub fn to_lp_packet(&self) -> LpPacket<'a> {
        LpPacket::whole(self.headers, self.wire())
    }

    /// The Interest, unless this is Data or a Nack.
    pub fn as_interest(&self) -> Option<&Interest<'a>> {
        match &self.body {
            Body::Interest(interest) if self.headers.nack.is_none() => Some(interest),
            _ => None,
        }
    }

    /// The Data, unless this is an Interest or a Nack.
    pub fn as_data(&self) -> Option<&Data<'a>> {
        match &self.body {
            Body::Data(data) => Some(data),
            Body::Interest(_) => None,
        }
    }
}

impl<'a> RawPacket<'a> {
    /// Checks the headers and the packet, as [`Packet::with_headers`] does.
    pub fn decode(self) -> Result<Packet<'a>, DecodeError> {
        Packet::with_headers(self.headers.decode()?, self.wire)
    }
}

/// What a producer must remember of an Interest to answer it later: its face and its PIT token.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Requester {
    /// The face that the Interest came on, and that the reply must be sent to.
    pub face: FaceId,
    token: PitToken,
}

impl Requester {
    /// The sender of `packet`, which came on `face`.
    pub fn of(face: FaceId, packet: &Packet<'_>) -> Self {
        Self { face, token: packet.headers.owned_token() }
    }

    /// The frame that carries `data` back, with the Interest's PIT token if it had one.
    pub fn reply<'a>(&'a self, data: &'a [u8]) -> LpPacket<'a> {
        LpPacket::whole(LpHeaders::with_token(&self.token), data)
    }
}
