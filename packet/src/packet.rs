//! A whole network packet, with the link fields that came with it.

use crate::tlv::{DecodeError, kind};
use crate::{Data, FaceId, Frame, Interest, LinkHeaders, NameRef, Outline, PitToken};

#[derive(Debug, Clone, Copy)]
pub enum Body<'a> {
    /// Also the body of a Nack, whose reason is in the headers.
    Interest(Interest<'a>),
    Data(Data<'a>),
}

#[derive(Debug, Clone, Copy)]
pub struct Packet<'a> {
    pub headers: LinkHeaders<'a>,
    pub body: Body<'a>,
}

impl<'a> Packet<'a> {
    /// Decodes the packet in a frame that is not a fragment.
    #[inline]
    pub fn decode(frame: &'a [u8]) -> Result<Self, DecodeError> {
        match Frame::decode(frame)? {
            Frame { headers, position: None, payload } => Self::with_headers(headers, payload),
            _ => Err(DecodeError::Truncated),
        }
    }

    /// Decodes an Interest or Data, and checks that `headers` can apply to it.
    #[inline]
    pub fn with_headers(headers: LinkHeaders<'a>, wire: &'a [u8]) -> Result<Self, DecodeError> {
        let body = match wire.first().copied().map(u32::from) {
            Some(kind::INTEREST) if !headers.no_cache => Body::Interest(Interest::decode(wire)?),
            Some(kind::DATA) if headers.nack.is_none() && headers.next_hop_face.is_none() => {
                Body::Data(Data::decode(wire)?)
            }
            Some(other) => return Err(DecodeError::Unexpected(other)),
            None => return Err(DecodeError::Truncated),
        };
        Ok(Self { headers, body })
    }

    #[inline]
    pub fn name(&self) -> NameRef<'a> {
        self.outline().name
    }

    #[inline]
    pub fn outline(&self) -> Outline<'a> {
        match &self.body {
            Body::Interest(interest) => interest.outline(),
            Body::Data(data) => data.outline(),
        }
    }

    #[inline]
    pub fn wire(&self) -> &'a [u8] {
        match &self.body {
            Body::Interest(interest) => interest.wire(),
            Body::Data(data) => data.wire(),
        }
    }

    #[inline]
    pub fn frame(&self) -> Frame<'a> {
        Frame::whole(self.headers, self.wire())
    }

    /// The Interest, unless this is Data or a Nack.
    pub fn as_interest(&self) -> Option<&Interest<'a>> {
        match &self.body {
            Body::Interest(interest) if self.headers.nack.is_none() => Some(interest),
            _ => None,
        }
    }

    pub fn as_data(&self) -> Option<&Data<'a>> {
        match &self.body {
            Body::Data(data) => Some(data),
            Body::Interest(_) => None,
        }
    }
}

/// Where the reply to an Interest goes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Requester {
    pub face: FaceId,
    token: PitToken,
}

impl Requester {
    pub fn of(face: FaceId, packet: &Packet<'_>) -> Self {
        Self { face, token: packet.headers.owned_token() }
    }

    /// The frame that carries `data` back.
    pub fn frame<'a>(&'a self, data: &'a [u8]) -> Frame<'a> {
        Frame::whole(LinkHeaders::with_token(&self.token), data)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{DataBuilder, DigestSigner, InterestBuilder, Lengths, Name};

    #[test]
    fn the_straight_decoders_agree_with_the_general_ones_whichever_byte_is_changed() {
        for long in [0, 40, 51, 52, 100] {
            let name =
                Name::from_words(["a", &"x".repeat(long), "", "b"]).with_number(kind::SEGMENT, 7);
            let second = Duration::from_secs(1);
            let interest = InterestBuilder::discovery(name.view(), 1).lifetime(second).encode();
            let data =
                DataBuilder::new(name.view(), &[0; 300]).freshness(second).sign(&DigestSigner);
            assert!(
                Interest::decode_plain(&interest).is_some() && Data::decode_plain(&data).is_some()
            );
            for wire in [interest, data] {
                for (at, byte) in
                    (0..wire.len()).flat_map(|at| (0..40).chain(250..=255).map(move |b| (at, b)))
                {
                    let mut wire = wire.clone();
                    wire[at] = byte;
                    assert_eq!(Interest::decode(&wire), Interest::decode_any(&wire));
                    assert_eq!(Data::decode(&wire), Data::decode_any(&wire));
                }
            }
            let mut shown = Vec::new();
            Outline::of(name.view())
                .for_each_prefix(Lengths(u64::MAX), |prefix| shown.insert(0, prefix));
            assert_eq!(shown, name.view().prefixes().collect::<Vec<_>>());
        }
    }
}
