//! The signature of a Data packet, or of an Interest in either format.

use std::borrow::Cow;

use ndn_packet::tlv::{Element, Fields, kind};
use ndn_packet::{Body, Data, DecodeError, Interest, NameRef};

use crate::{PacketKind, SignatureType};

#[derive(Debug, Clone)]
pub struct Signed<'a> {
    pub kind: PacketKind,
    /// What trust rules see: for an Interest, its name less the parts that the signature added.
    pub name: NameRef<'a>,
    pub signature_type: SignatureType,
    pub key_locator: Option<NameRef<'a>>,
    /// When an Interest was signed.
    pub unix_ms: Option<u64>,
    pub info: Fields<'a>,
    pub covered: Cow<'a, [u8]>,
    pub value: &'a [u8],
}

/// The elements of `run` before the first of type `kind`, and the run from that one on.
fn split_at_kind(run: &[u8], kind: u32) -> Result<(&[u8], &[u8]), DecodeError> {
    let mut rest = run;
    loop {
        match Element::split(rest).map_err(|_| DecodeError::Missing(kind))? {
            (element, _) if element.kind == kind => return Ok(run.split_at(run.len() - rest.len())),
            (_, tail) => rest = tail,
        }
    }
}

impl<'a> Signed<'a> {
    pub fn of(body: &Body<'a>) -> Result<Self, DecodeError> {
        match body {
            Body::Data(data) => Self::of_data(data),
            Body::Interest(interest) if interest.parameters().is_some() => {
                Self::of_interest(interest)
            }
            Body::Interest(interest) => Self::of_earlier_interest(interest.name()),
        }
    }

    pub fn of_data(data: &Data<'a>) -> Result<Self, DecodeError> {
        let fields = Element::value_of(kind::DATA, data.wire())?;
        let (covered, value) = split_at_kind(fields, kind::SIGNATURE_VALUE)?;
        let info = Fields::decode(covered)?.nested(kind::SIGNATURE_INFO)?;
        Self::new(
            PacketKind::Data,
            data.name(),
            info,
            covered.into(),
            Element::split(value)?.0.value,
        )
    }

    fn of_interest(interest: &Interest<'a>) -> Result<Self, DecodeError> {
        let fields = Element::value_of(kind::INTEREST, interest.wire())?;
        let (_, tail) = split_at_kind(fields, kind::PARAMETERS)?;
        let (tail, value) = split_at_kind(tail, kind::INTEREST_SIGNATURE_VALUE)?;
        let info = Fields::decode(tail)?.nested(kind::INTEREST_SIGNATURE_INFO)?;
        let (name, _) = (interest.name().split_last())
            .filter(|(_, last)| last.kind == kind::PARAMETERS_DIGEST)
            .ok_or(DecodeError::Missing(kind::PARAMETERS_DIGEST))?;
        let covered = [name.as_bytes(), tail].concat().into();
        Self::new(PacketKind::Interest, name, info, covered, Element::split(value)?.0.value)
    }

    /// Format 0.2 ends the name with a timestamp, a nonce, the SignatureInfo and the signature.
    fn of_earlier_interest(name: NameRef<'a>) -> Result<Self, DecodeError> {
        let missing = DecodeError::Missing(kind::SIGNATURE_INFO);
        let (covered, value) = name.split_last().ok_or(missing)?;
        let (stem, info) = covered.split_last().ok_or(missing)?;
        let (_, timestamp) = stem.without_last(1).split_last().ok_or(missing)?;
        let info = Fields::inside(kind::SIGNATURE_INFO, info.value).map_err(|_| missing)?;
        let value = Element::value_of(kind::SIGNATURE_VALUE, value.value)?;
        let signed = Self::new(PacketKind::Interest, stem, info, covered.as_bytes().into(), value)?;
        Ok(Self { unix_ms: timestamp.number().ok(), ..signed })
    }

    fn new(
        kind: PacketKind,
        name: NameRef<'a>,
        info: Fields<'a>,
        covered: Cow<'a, [u8]>,
        value: &'a [u8],
    ) -> Result<Self, DecodeError> {
        let signature_type =
            SignatureType::from_number(info.require(kind::SIGNATURE_TYPE)?.number()?)
                .ok_or(DecodeError::Malformed(kind::SIGNATURE_TYPE))?;
        let key_locator = info.nested(kind::KEY_LOCATOR).and_then(Fields::name).ok();
        let unix_ms = info.number(kind::SIGNATURE_TIME)?;
        Ok(Self { kind, name, signature_type, key_locator, unix_ms, info, covered, value })
    }

    pub fn is_signed_by(&self, public_key: &[u8]) -> bool {
        self.signature_type.verify(public_key, &self.covered, self.value)
    }
}
