//! Finds the signature of a packet, and the bytes that it covers.
//!
//! See the packet format, [Signature], sections "Data Signature" and "Interest Signature".
//! Interests may also be in ndn-cxx's earlier format, [SignedPacket Interest Version 0.2].
//!
//! [Signature]: https://docs.named-data.net/NDN-packet-spec/0.3/signature.html
//! [SignedPacket Interest Version 0.2]: https://docs.named-data.net/ndn-cxx/current/specs/signed-interest.html

use std::borrow::Cow;

use ndn_packet::tlv::{Element, Fields, types};
use ndn_packet::{Body, Data, DecodeError, Interest, NameRef};

use crate::key::SignatureType;

/// The type of packet that a trust rule is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum PacketKind {
    /// Signed Interests, such as management commands.
    Interest,
    /// Data, which includes certificates.
    Data,
}

/// The parts of an Interest or Data that validation needs. Nothing in it has been verified.
#[derive(Debug, Clone)]
pub(crate) struct SignedPacket<'a> {
    pub(crate) kind: PacketKind,
    /// The name that trust rules see. An Interest's lacks the parameters digest, or in format 0.2
    /// the SignatureInfo and SignatureValue components.
    pub(crate) name: NameRef<'a>,
    pub(crate) signature_type: SignatureType,
    /// The Name in the KeyLocator. A KeyDigest counts as none.
    pub(crate) key_locator: Option<NameRef<'a>>,
    /// When an Interest was signed, in milliseconds since the Unix epoch.
    pub(crate) signature_time_ms: Option<u64>,
    /// The elements of the SignatureInfo.
    pub(crate) info: Fields<'a>,
    /// The bytes that the signature covers. An Interest's are not contiguous, so they are copied.
    pub(crate) signed_portion: Cow<'a, [u8]>,
    /// The signature bits.
    pub(crate) value: &'a [u8],
}

/// Splits a sequence of elements just before the first one of type `kind`.
fn split_before(elements: &[u8], kind: u32) -> Result<(&[u8], &[u8]), DecodeError> {
    let mut rest = elements;
    loop {
        let (element, tail) = Element::split(rest).map_err(|_| DecodeError::Missing(kind))?;
        if element.kind == kind {
            return Ok(elements.split_at(elements.len() - rest.len()));
        }
        rest = tail;
    }
}

impl<'a> SignedPacket<'a> {
    /// Fails if the packet has no signature, or one of an unknown type.
    pub(crate) fn of(body: &Body<'a>) -> Result<Self, DecodeError> {
        match body {
            Body::Data(data) => Self::of_data(data),
            Body::Interest(interest) if interest.application_parameters().is_some() => {
                Self::of_interest(interest)
            }
            Body::Interest(interest) => Self::of_v02_interest(interest.name()),
        }
    }

    pub(crate) fn of_data(data: &Data<'a>) -> Result<Self, DecodeError> {
        let fields = Element::value_of(types::DATA, data.wire())?;
        let (signed_portion, from_value) = split_before(fields, types::SIGNATURE_VALUE)?;
        let (value, _) = Element::split(from_value)?;
        let info = Fields::decode(signed_portion)?.nested(types::SIGNATURE_INFO)?;
        Self::new(PacketKind::Data, data.name(), info, signed_portion.into(), value.value)
    }

    /// The signature covers the name without its parameters digest, and the elements from the
    /// ApplicationParameters up to the InterestSignatureValue.
    fn of_interest(interest: &Interest<'a>) -> Result<Self, DecodeError> {
        let fields = Element::value_of(types::INTEREST, interest.wire())?;
        let (_, from_parameters) = split_before(fields, types::APPLICATION_PARAMETERS)?;
        let (signed_elements, from_value) =
            split_before(from_parameters, types::INTEREST_SIGNATURE_VALUE)?;
        let (value, _) = Element::split(from_value)?;
        let info = Fields::decode(signed_elements)?.nested(types::INTEREST_SIGNATURE_INFO)?;
        let (name, _) = interest
            .name()
            .split_last()
            .filter(|(_, last)| last.kind == types::PARAMETERS_SHA256_DIGEST_COMPONENT)
            .ok_or(DecodeError::Missing(types::PARAMETERS_SHA256_DIGEST_COMPONENT))?;
        let signed_portion = [name.as_bytes(), signed_elements].concat().into();
        Self::new(PacketKind::Interest, name, info, signed_portion, value.value)
    }

    /// In format 0.2 the name ends in four components: a timestamp, a nonce, the SignatureInfo and
    /// the SignatureValue. The signature covers all of the name but the last.
    fn of_v02_interest(name: NameRef<'a>) -> Result<Self, DecodeError> {
        let missing = DecodeError::Missing(types::SIGNATURE_INFO);
        let (signed_portion, value) = name.split_last().ok_or(missing)?;
        let (with_nonce, info) = signed_portion.split_last().ok_or(missing)?;
        let (_, timestamp) = with_nonce.without_last(1).split_last().ok_or(missing)?;
        let info = Fields::inside(types::SIGNATURE_INFO, info.value).map_err(|_| missing)?;
        let value = Element::value_of(types::SIGNATURE_VALUE, value.value)?;
        let signed = Self::new(
            PacketKind::Interest,
            with_nonce,
            info,
            signed_portion.as_bytes().into(),
            value,
        )?;
        Ok(Self { signature_time_ms: timestamp.number().ok(), ..signed })
    }

    fn new(
        kind: PacketKind,
        name: NameRef<'a>,
        info: Fields<'a>,
        signed_portion: Cow<'a, [u8]>,
        value: &'a [u8],
    ) -> Result<Self, DecodeError> {
        let signature_type =
            SignatureType::from_number(info.require(types::SIGNATURE_TYPE)?.number()?)
                .ok_or(DecodeError::Malformed(types::SIGNATURE_TYPE))?;
        let key_locator = info.nested(types::KEY_LOCATOR).and_then(Fields::name).ok();
        let signature_time_ms = info.number(types::SIGNATURE_TIME)?;
        Ok(Self {
            kind,
            name,
            signature_type,
            key_locator,
            signature_time_ms,
            info,
            signed_portion,
            value,
        })
    }

    pub(crate) fn is_signed_by(&self, public_key: &[u8]) -> bool {
        self.signature_type.verify(public_key, &self.signed_portion, self.value)
    }
}
