//! A network packet and its NDNLPv2 headers as bytes, on their way between a link service and the
//! forwarder.

use super::headers::{LpHeaders, MAX_PIT_TOKEN_SIZE};
use super::types::{ACK, PIT_TOKEN};
use crate::tlv::{DecodeError, Elements, element_size};

/// The size of a PitToken's type and length.
const TOKEN_HEAD_SIZE: usize = element_size(PIT_TOKEN, 0);

/// A whole network packet and its headers, neither of which has been checked yet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RawPacket<'a> {
    /// The NDNLPv2 fields that belong to the packet.
    pub headers: EncodedHeaders<'a>,
    /// The bytes that should be an Interest or Data.
    pub wire: &'a [u8],
}

impl<'a> RawPacket<'a> {
    /// A packet that has no NDNLPv2 headers.
    #[inline]
    pub fn bare(wire: &'a [u8]) -> Self {
        Self { headers: EncodedHeaders::default(), wire }
    }
}

/// The wire encoding of [`LpHeaders`]: a sequence of NDNLPv2 fields that is not checked until it is
/// decoded. For sending, the fields must be in ascending order of type.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct EncodedHeaders<'a>(pub &'a [u8]);

impl<'a> EncodedHeaders<'a> {
    /// The size of the largest PitToken field, with its type and length.
    pub const MAX_TOKEN_FIELD: usize = TOKEN_HEAD_SIZE + MAX_PIT_TOKEN_SIZE;

    /// Encodes headers that have only a PitToken, in `buffer`. A token that is empty or over 32
    /// bytes gives empty headers.
    #[inline]
    pub fn of_token(token: &[u8], buffer: &'a mut [u8; EncodedHeaders::MAX_TOKEN_FIELD]) -> Self {
        if !(1..=MAX_PIT_TOKEN_SIZE).contains(&token.len()) {
            return Self::default();
        }
        let field = &mut buffer[..TOKEN_HEAD_SIZE + token.len()];
        field[..TOKEN_HEAD_SIZE].copy_from_slice(&[PIT_TOKEN as u8, token.len() as u8]);
        field[TOKEN_HEAD_SIZE..].copy_from_slice(token);
        Self(field)
    }

    /// Checks and decodes the fields. It fails if one is malformed, or is unknown and may not be
    /// ignored.
    #[inline(always)]
    pub fn decode(self) -> Result<LpHeaders<'a>, DecodeError> {
        match self.sole_pit_token() {
            Some(token) => Ok(LpHeaders::with_token(token)),
            None => LpHeaders::decode(self.0),
        }
    }

    /// The value of the PitToken, if that is the only field. This is the most common case.
    #[inline]
    fn sole_pit_token(self) -> Option<&'a [u8]> {
        let (&[kind, length], token) = self.0.split_first_chunk()?;
        let is_token = u32::from(kind) == PIT_TOKEN && usize::from(length) == token.len();
        (is_token && (1..=MAX_PIT_TOKEN_SIZE).contains(&token.len())).then_some(token)
    }

    /// Splits the fields into those whose types sort before a frame's Acks, and those that sort
    /// after its TxSequence.
    #[inline(always)]
    pub(super) fn split_at_acks(self) -> (&'a [u8], &'a [u8]) {
        if self.sole_pit_token().is_some() {
            return (self.0, &[]);
        }
        let mut rest = Elements(self.0);
        while rest.clone().next().is_some_and(|field| field.kind < ACK) {
            rest.next();
        }
        self.0.split_at(self.0.len() - rest.0.len())
    }
}
