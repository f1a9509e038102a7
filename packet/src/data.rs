//! Data packets.

use std::time::Duration;

use crate::tlv::{
    self, DecodeError, Element, Elements, Encode, kind, take_fixed, take_plain, take_short,
};
use crate::{Component, MAX_PACKET_SIZE, NameRef, Outline, Signer};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Data<'a> {
    wire: &'a [u8],
    outline: Outline<'a>,
    freshness_ms: u64,
}

impl<'a> Data<'a> {
    pub fn decode(wire: &'a [u8]) -> Result<Self, DecodeError> {
        Self::decode_plain(wire).map_or_else(|| Self::decode_any(wire), Ok)
    }

    /// Reads in one straight pass what most Data is: all five elements, and no other.
    #[inline(always)]
    pub fn decode_plain(wire: &'a [u8]) -> Option<Self> {
        let mut after = wire;
        let rest = &mut take_plain(kind::DATA, &mut after)?;
        if !after.is_empty() || wire.len() > MAX_PACKET_SIZE {
            return None;
        }
        let outline = Outline::decode_plain(take_short(kind::NAME, rest)?)?;
        let meta_info = take_short(kind::META_INFO, rest)?;
        let freshness_ms = match take_fixed(kind::FRESHNESS, &mut { meta_info }) {
            Some(digits) if meta_info.len() == 4 => u16::from_be_bytes(digits).into(),
            _ => decode_freshness(meta_info).ok()?,
        };
        take_plain(kind::CONTENT, rest)?;
        take_fixed::<1>(kind::SIGNATURE_TYPE, &mut take_plain(kind::SIGNATURE_INFO, rest)?)?;
        take_plain(kind::SIGNATURE_VALUE, rest)?;
        rest.is_empty().then_some(Self { wire, outline, freshness_ms })
    }

    pub(crate) fn decode_any(wire: &'a [u8]) -> Result<Self, DecodeError> {
        if wire.len() > MAX_PACKET_SIZE {
            return Err(DecodeError::TooLarge);
        }
        let (first, mut rest) = Element::split(Element::value_of(kind::DATA, wire)?)?;
        if first.kind != kind::NAME {
            return Err(DecodeError::Missing(kind::NAME));
        }
        let outline = Outline::decode(first.value)?;
        // The known elements come in the order of their type numbers.
        let (mut last_kind, mut freshness_ms) = (kind::NAME, 0);
        while !rest.is_empty() {
            let element;
            (element, rest) = Element::split(rest)?;
            match element.kind {
                kind::META_INFO if last_kind == kind::NAME => {
                    freshness_ms = decode_freshness(element.value)?;
                }
                kind::CONTENT if last_kind < kind::CONTENT => {}
                kind::SIGNATURE_INFO if last_kind < kind::SIGNATURE_INFO => {
                    check_signature_type(element.value)?;
                }
                kind::SIGNATURE_VALUE if last_kind == kind::SIGNATURE_INFO => {}
                _ => {
                    element.skip()?;
                    continue;
                }
            }
            last_kind = element.kind;
        }
        if last_kind != kind::SIGNATURE_VALUE {
            return Err(DecodeError::Missing(kind::SIGNATURE_VALUE));
        }
        Ok(Self { wire, outline, freshness_ms })
    }

    #[inline]
    pub fn wire(&self) -> &'a [u8] {
        self.wire
    }

    #[inline]
    pub fn name(&self) -> NameRef<'a> {
        self.outline.name
    }

    #[inline]
    pub fn outline(&self) -> Outline<'a> {
        self.outline
    }

    /// How long the packet stays fresh in a cache; zero if it does not say.
    #[inline]
    pub fn freshness_ms(&self) -> u64 {
        self.freshness_ms
    }

    pub fn content(&self) -> &'a [u8] {
        self.field(kind::CONTENT)
    }

    pub fn content_type(&self) -> u64 {
        self.meta(kind::CONTENT_TYPE).and_then(|field| field.number().ok()).unwrap_or(0)
    }

    /// The last component of the last segment's name.
    pub fn final_block(&self) -> Option<Component<'a>> {
        Elements(self.meta(kind::FINAL_BLOCK)?.value).next()
    }

    fn meta(&self, kind: u32) -> Option<Element<'a>> {
        Elements(self.field(kind::META_INFO)).find(|field| field.kind == kind)
    }

    /// The value of an element; empty if it is absent.
    fn field(&self, kind: u32) -> &'a [u8] {
        let mut fields = Elements(Element::value_of(kind::DATA, self.wire).unwrap_or_default());
        fields.find(|element| element.kind == kind).map_or(&[], |element| element.value)
    }
}

#[inline(never)]
fn decode_freshness(mut meta_info: &[u8]) -> Result<u64, DecodeError> {
    let mut freshness_ms = 0;
    while !meta_info.is_empty() {
        let element;
        (element, meta_info) = Element::split(meta_info)?;
        match element.kind {
            kind::FRESHNESS => freshness_ms = element.number()?,
            kind::CONTENT_TYPE => _ = element.number()?,
            _ => {}
        }
    }
    Ok(freshness_ms)
}

fn check_signature_type(signature_info: &[u8]) -> Result<(), DecodeError> {
    match Element::split(signature_info)?.0 {
        first if first.kind == kind::SIGNATURE_TYPE => first.number().map(drop),
        _ => Err(DecodeError::Missing(kind::SIGNATURE_TYPE)),
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct DataBuilder<'a> {
    pub name: NameRef<'a>,
    /// Zero for ordinary content.
    pub content_type: u64,
    pub freshness: Duration,
    pub final_segment: Option<u64>,
    pub content: &'a [u8],
}

impl<'a> DataBuilder<'a> {
    pub fn new(name: NameRef<'a>, content: &'a [u8]) -> Self {
        Self { name, content, ..Self::default() }
    }

    #[must_use]
    pub fn freshness(self, freshness: Duration) -> Self {
        Self { freshness, ..self }
    }

    pub fn sign(&self, signer: &dyn Signer) -> Vec<u8> {
        tlv::encode(kind::DATA, |out| {
            out.put_name(self.name);
            out.put_nested(kind::META_INFO, |out| {
                out.put_optional(kind::CONTENT_TYPE, Some(self.content_type).filter(|&t| t != 0));
                if !self.freshness.is_zero() {
                    out.put_number(kind::FRESHNESS, crate::time::millis(self.freshness));
                }
                if let Some(last) = self.final_segment {
                    out.put_nested(kind::FINAL_BLOCK, |out| out.put_number(kind::SEGMENT, last));
                }
            });
            out.put(kind::CONTENT, self.content);
            out.put_nested(kind::SIGNATURE_INFO, |info| signer.describe(info));
            let signature = signer.sign(out);
            out.put(kind::SIGNATURE_VALUE, &signature);
        })
    }
}
