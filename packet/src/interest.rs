//! Interest packets.

use std::time::Duration;

use crate::tlv::{self, DecodeError, Element, Elements, Encode, Fields, kind, take_fixed};
use crate::{Component, MAX_PACKET_SIZE, NameRef, Outline, Signer, sha256};

pub type Nonce = u32;

const DEFAULT_LIFETIME_MS: u64 = 4000;

/// The place of each known element in an Interest.
#[inline]
const fn rank(kind: u32) -> Option<u8> {
    Some(match kind {
        kind::NAME => 0,
        kind::CAN_BE_PREFIX => 1,
        kind::MUST_BE_FRESH => 2,
        kind::FORWARDING_HINT => 3,
        kind::NONCE => 4,
        kind::LIFETIME => 5,
        kind::HOP_LIMIT => 6,
        kind::PARAMETERS => 7,
        _ => return None,
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interest<'a> {
    wire: &'a [u8],
    outline: Outline<'a>,
    lifetime_ms: u64,
    nonce: Option<Nonce>,
    hop_limit: Option<u8>,
    can_be_prefix: bool,
    must_be_fresh: bool,
    has_hint: bool,
}

impl<'a> Interest<'a> {
    pub fn decode(wire: &'a [u8]) -> Result<Self, DecodeError> {
        Self::decode_plain(wire).map_or_else(|| Self::decode_any(wire), Ok)
    }

    /// Reads in one straight pass what most Interests are: a short name, flags, nonce and lifetime.
    #[inline(always)]
    pub fn decode_plain(wire: &'a [u8]) -> Option<Self> {
        let (&[outer, length, inner, name_length], rest) = wire.split_first_chunk()?;
        if (u32::from(outer), u32::from(inner)) != (kind::INTEREST, kind::NAME)
            || length >= 253
            || usize::from(length) + 2 != wire.len()
        {
            return None;
        }
        let (name, mut rest) = rest.split_at_checked(name_length.into())?;
        let (outline, rest) = (Outline::decode_plain(name)?, &mut rest);
        let (mut can_be_prefix, mut must_be_fresh) = (false, false);
        let nonce = take_fixed(kind::NONCE, rest).or_else(|| {
            can_be_prefix = take_fixed::<0>(kind::CAN_BE_PREFIX, rest).is_some();
            must_be_fresh = take_fixed::<0>(kind::MUST_BE_FRESH, rest).is_some();
            take_fixed(kind::NONCE, rest)
        });
        let nonce = Some(Nonce::from_be_bytes(nonce?));
        let lifetime_ms = take_fixed(kind::LIFETIME, rest)
            .map_or(DEFAULT_LIFETIME_MS, |digits| u16::from_be_bytes(digits).into());
        let (hop_limit, has_hint) = (None, false);
        rest.is_empty().then_some(Self {
            wire,
            outline,
            lifetime_ms,
            nonce,
            hop_limit,
            can_be_prefix,
            must_be_fresh,
            has_hint,
        })
    }

    pub(crate) fn decode_any(wire: &'a [u8]) -> Result<Self, DecodeError> {
        if wire.len() > MAX_PACKET_SIZE {
            return Err(DecodeError::TooLarge);
        }
        let (first, mut rest) = Element::split(Element::value_of(kind::INTEREST, wire)?)?;
        if first.kind != kind::NAME || first.value.is_empty() {
            return Err(DecodeError::Missing(kind::NAME));
        }
        let outline = Outline::decode(first.value)?;
        let mut interest = Self {
            wire,
            outline,
            lifetime_ms: DEFAULT_LIFETIME_MS,
            nonce: None,
            hop_limit: None,
            can_be_prefix: false,
            must_be_fresh: false,
            has_hint: false,
        };
        let (mut last_rank, mut parameters) = (0, None);
        while !rest.is_empty() {
            let (element, tail) = Element::split(rest)?;
            match rank(element.kind) {
                Some(rank) if rank > last_rank => {
                    last_rank = rank;
                    match element.kind {
                        kind::PARAMETERS => parameters = Some(rest),
                        _ => interest.take(element)?,
                    }
                }
                _ => element.skip()?,
            }
            rest = tail;
        }
        // Interests are aggregated by name, so the name must vouch for the parameters.
        let mut digests = outline.name.components().filter(|c| c.kind == kind::PARAMETERS_DIGEST);
        match (digests.next(), digests.next(), parameters) {
            (None, _, None) => Ok(interest),
            (Some(digest), None, Some(covered)) if digest.value == sha256(covered) => Ok(interest),
            _ => Err(DecodeError::Malformed(kind::PARAMETERS_DIGEST)),
        }
    }

    fn take(&mut self, element: Element<'a>) -> Result<(), DecodeError> {
        match element.kind {
            kind::CAN_BE_PREFIX => self.can_be_prefix = element.array().map(|[]| true)?,
            kind::MUST_BE_FRESH => self.must_be_fresh = element.array().map(|[]| true)?,
            kind::NONCE => self.nonce = Some(Nonce::from_be_bytes(element.array()?)),
            kind::LIFETIME => self.lifetime_ms = element.number()?,
            kind::HOP_LIMIT => self.hop_limit = Some(u8::from_be_bytes(element.array()?)),
            _ => self.has_hint = count_delegations(element.value)? > 0,
        }
        Ok(())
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

    #[inline]
    pub fn can_be_prefix(&self) -> bool {
        self.can_be_prefix
    }

    #[inline]
    pub fn must_be_fresh(&self) -> bool {
        self.must_be_fresh
    }

    #[inline]
    pub fn nonce(&self) -> Option<Nonce> {
        self.nonce
    }

    #[inline]
    pub fn lifetime_ms(&self) -> u64 {
        self.lifetime_ms
    }

    pub fn lifetime(&self) -> Duration {
        Duration::from_millis(self.lifetime_ms)
    }

    #[inline]
    pub fn hop_limit(&self) -> Option<u8> {
        self.hop_limit
    }

    #[inline]
    pub fn has_forwarding_hint(&self) -> bool {
        self.has_hint
    }

    /// The names of the forwarding hint, in order of preference.
    pub fn forwarding_hint(&self) -> impl Iterator<Item = NameRef<'a>> + use<'a> {
        Elements(self.find(kind::FORWARDING_HINT).unwrap_or_default())
            .filter_map(|element| delegation(element).ok()?)
    }

    pub fn parameters(&self) -> Option<&'a [u8]> {
        self.find(kind::PARAMETERS)
    }

    fn elements(&self) -> Elements<'a> {
        Elements(Element::value_of(kind::INTEREST, self.wire).unwrap_or_default())
    }

    fn find(&self, kind: u32) -> Option<&'a [u8]> {
        Some(self.elements().find(|element| element.kind == kind)?.value)
    }

    /// Writes the Interest to `out` with the changes that a forwarder may make. All other bytes
    /// are copied as they are. It fails only if the result is too large.
    pub fn edit<'o>(
        &self,
        edit: InterestEdit,
        out: &'o mut Vec<u8>,
    ) -> Result<Interest<'o>, DecodeError> {
        let InterestEdit { mut nonce, mut hop_limit, remove_hint } = edit;
        let mut put_due = |out: &mut Vec<u8>, reached: Option<u8>| {
            if let Some(nonce) = nonce.take_if(|_| reached >= rank(kind::NONCE)) {
                out.put(kind::NONCE, &nonce.to_be_bytes());
            }
            if let Some(limit) = hop_limit.take_if(|_| reached >= rank(kind::HOP_LIMIT)) {
                out.put(kind::HOP_LIMIT, &[limit]);
            }
        };
        out.clear();
        out.put_nested(kind::INTEREST, |out| {
            let mut rest = self.elements().0;
            while let Ok((element, tail)) = Element::split(rest) {
                put_due(out, rank(element.kind));
                match element.kind {
                    kind::PARAMETERS => break,
                    kind::NONCE if edit.nonce.is_some() => {}
                    kind::HOP_LIMIT if edit.hop_limit.is_some() => {}
                    kind::FORWARDING_HINT if remove_hint => {}
                    _ => out.extend_from_slice(&rest[..rest.len() - tail.len()]),
                }
                rest = tail;
            }
            put_due(out, Some(u8::MAX));
            out.extend_from_slice(rest);
        });
        Interest::decode(out)
    }
}

#[inline(never)]
fn count_delegations(hint: &[u8]) -> Result<usize, DecodeError> {
    Fields::decode(hint)?
        .iter()
        .try_fold(0, |count, element| Ok(count + usize::from(delegation(element)?.is_some())))
}

/// A hint's element is a Name, or in the earlier format a Delegation that holds one.
fn delegation(element: Element<'_>) -> Result<Option<NameRef<'_>>, DecodeError> {
    match element.kind {
        kind::NAME => NameRef::decode(element.value).map(Some),
        kind::DELEGATION => Fields::decode(element.value)?.name().map(Some),
        _ => element.skip().map(|()| None),
    }
}

/// Fields to set or remove in [`Interest::edit`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct InterestEdit {
    pub nonce: Option<Nonce>,
    pub hop_limit: Option<u8>,
    pub remove_hint: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct InterestBuilder<'a> {
    pub name: NameRef<'a>,
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
    pub forwarding_hint: &'a [NameRef<'a>],
    pub nonce: Option<Nonce>,
    pub lifetime: Option<Duration>,
    pub hop_limit: Option<u8>,
    /// With these, their digest is appended to the name.
    pub parameters: Option<&'a [u8]>,
}

impl<'a> InterestBuilder<'a> {
    /// Asks for Data of exactly this name.
    pub fn new(name: NameRef<'a>, nonce: Nonce) -> Self {
        Self { name, nonce: Some(nonce), ..Self::default() }
    }

    /// Asks for any fresh Data under this name.
    pub fn discovery(name: NameRef<'a>, nonce: Nonce) -> Self {
        Self { can_be_prefix: true, must_be_fresh: true, ..Self::new(name, nonce) }
    }

    #[must_use]
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime: Some(lifetime), ..self }
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut tail = Vec::new();
        self.parameters.inspect(|parameters| tail.put(kind::PARAMETERS, parameters));
        self.encode_with(&tail)
    }

    /// Encodes a signed Interest. `unix_ms` must be later than that of the signer's last one.
    pub fn sign(&self, signer: &dyn Signer, unix_ms: u64, signature_nonce: u64) -> Vec<u8> {
        let mut tail = Vec::new();
        tail.put(kind::PARAMETERS, self.parameters.unwrap_or_default());
        tail.put_nested(kind::INTEREST_SIGNATURE_INFO, |info| {
            signer.describe(info);
            info.put(kind::SIGNATURE_NONCE, &signature_nonce.to_be_bytes());
            info.put_number(kind::SIGNATURE_TIME, unix_ms);
        });
        let signature = signer.sign(&[self.name.as_bytes(), &tail].concat());
        tail.put(kind::INTEREST_SIGNATURE_VALUE, &signature);
        self.encode_with(&tail)
    }

    /// `tail` is the parameters and all that follows them.
    fn encode_with(&self, tail: &[u8]) -> Vec<u8> {
        let mut name = self.name.to_name();
        if !tail.is_empty() {
            name = name.with(Component { kind: kind::PARAMETERS_DIGEST, value: &sha256(tail) });
        }
        tlv::encode(kind::INTEREST, |out| {
            out.put_name(name.view());
            if self.can_be_prefix {
                out.put(kind::CAN_BE_PREFIX, &[]);
            }
            if self.must_be_fresh {
                out.put(kind::MUST_BE_FRESH, &[]);
            }
            if !self.forwarding_hint.is_empty() {
                out.put_nested(kind::FORWARDING_HINT, |out| {
                    self.forwarding_hint.iter().for_each(|&name| out.put_name(name));
                });
            }
            if let Some(nonce) = self.nonce {
                out.put(kind::NONCE, &nonce.to_be_bytes());
            }
            out.put_optional(kind::LIFETIME, self.lifetime.map(crate::time::millis));
            out.put_optional(kind::HOP_LIMIT, self.hop_limit.map(u64::from));
            out.extend_from_slice(tail);
        })
    }
}
