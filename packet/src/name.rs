//! Names, held as the bytes of their components.
//!
//! Components must use the shortest encoding of their type and length. Equal names then have equal
//! bytes, a prefix is a byte prefix, and byte order is NDN's canonical order.

use std::borrow::Borrow;
use std::ops::Range;

use crate::tlv::{self, DecodeError, Element, Elements, Encode, kind};

/// One component of a name: an element whose type is below 65,536.
pub type Component<'a> = Element<'a>;

impl<'a> Component<'a> {
    pub const fn generic(value: &'a [u8]) -> Self {
        Self { kind: kind::GENERIC, value }
    }

    /// The number in a component of type `kind`, such as a version or a segment.
    pub fn number_of(self, kind: u32) -> Option<u64> {
        self.number().ok().filter(|_| self.kind == kind)
    }
}

/// The encoded size of a digest component.
const DIGEST_SIZE: usize = tlv::element_size(kind::IMPLICIT_DIGEST, 32);

/// A borrowed name.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameRef<'a>(pub(crate) &'a [u8]);

impl<'a> NameRef<'a> {
    /// Checks the value of a Name element.
    pub fn decode(value: &'a [u8]) -> Result<Self, DecodeError> {
        let mut rest = value;
        while !rest.is_empty() {
            rest = split_component(rest)?.1;
        }
        Ok(Self(value))
    }

    #[inline]
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    /// Where the name lies in `wire`, the packet that it was decoded from.
    #[inline]
    pub fn range_in(self, wire: &[u8]) -> Range<usize> {
        let start = self.0.as_ptr().addr() - wire.as_ptr().addr();
        start..start + self.0.len()
    }

    /// The whole Name element.
    pub fn encode(self) -> Vec<u8> {
        tlv::encode(kind::NAME, |out| out.extend_from_slice(self.0))
    }

    pub fn to_name(self) -> Name {
        Name(self.0.to_vec())
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn components(self) -> Elements<'a> {
        Elements(self.0)
    }

    /// The number of components.
    pub fn depth(self) -> usize {
        self.components().count()
    }

    /// The name less its last `count` components.
    pub fn without_last(self, count: usize) -> Self {
        self.prefix(self.depth().saturating_sub(count))
    }

    pub fn get(self, index: usize) -> Option<Component<'a>> {
        self.components().nth(index)
    }

    /// The prefixes of one component or more, shortest first, ending with the name itself.
    #[inline]
    pub fn prefixes(self) -> impl Iterator<Item = NameRef<'a>> {
        let mut rest = self.components();
        std::iter::from_fn(move || {
            rest.next()?;
            Some(Self(&self.0[..self.0.len() - rest.0.len()]))
        })
    }

    /// The first `depth` components, or all if there are fewer.
    #[inline]
    pub fn prefix(self, depth: usize) -> Self {
        // No component is shorter than two bytes.
        if self.0.len() / 2 <= depth {
            return self;
        }
        self.prefixes().take(depth).last().unwrap_or_default()
    }

    /// The name less its last component, and that component.
    #[inline]
    pub fn split_last(self) -> Option<(Self, Component<'a>)> {
        let mut rest = self.components();
        loop {
            let start = self.0.len() - rest.0.len();
            let component = rest.next()?;
            if rest.0.is_empty() {
                return Some((Self(&self.0[..start]), component));
            }
        }
    }

    /// The name less its implicit digest, and the digest if it ends in one.
    #[inline]
    pub fn split_digest(self) -> (Self, Option<&'a [u8]>) {
        if let Some([1, 32, ..]) = self.0.last_chunk::<DIGEST_SIZE>()
            && let Some((stem, last)) = self.split_last()
            && last.kind == kind::IMPLICIT_DIGEST
        {
            return (stem, Some(last.value));
        }
        (self, None)
    }

    #[inline]
    pub fn starts_with(self, prefix: NameRef<'_>) -> bool {
        self.0.starts_with(prefix.0)
    }

    /// The components that follow `prefix`.
    pub fn strip_prefix(self, prefix: NameRef<'_>) -> Option<Self> {
        self.0.strip_prefix(prefix.0).map(Self)
    }

    /// False if the name is under neither `/localhost` nor `/localhop`, and nearly always then.
    #[inline]
    pub fn may_be_scoped(self) -> bool {
        self.0.first_chunk().is_some_and(|&start| {
            u64::from_le_bytes(start) >> 16 == u64::from_le_bytes(*b"localh\0\0")
        })
    }

    /// Whether the name is under `/localhost`, and so may not leave the host.
    #[inline]
    pub fn is_localhost(self) -> bool {
        self.0.starts_with(b"\x08\x09localhost")
    }

    /// Whether the name is under `/localhop`, and so may cross one link at most.
    #[inline]
    pub fn is_localhop(self) -> bool {
        self.0.starts_with(b"\x08\x08localhop")
    }
}

fn split_component(bytes: &[u8]) -> Result<(Component<'_>, &[u8]), DecodeError> {
    let (component, rest) = Element::split(bytes)?;
    let shortest = tlv::element_size(component.kind, component.value.len());
    if is_valid(component) && bytes.len() - rest.len() == shortest {
        Ok((component, rest))
    } else {
        Err(DecodeError::Malformed(kind::NAME))
    }
}

pub(crate) fn is_valid(component: Component<'_>) -> bool {
    match component.kind {
        kind::IMPLICIT_DIGEST | kind::PARAMETERS_DIGEST => component.value.len() == 32,
        other => (1..=0xffff).contains(&other),
    }
}

/// An owned name. Maps keyed by it can be searched with [`NameRef::as_bytes`].
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Vec<u8>);

impl Name {
    /// A name of generic components.
    pub fn from_words<'w>(words: impl IntoIterator<Item = &'w str>) -> Self {
        words.into_iter().fold(Self::default(), Self::with_generic)
    }

    #[inline]
    pub fn view(&self) -> NameRef<'_> {
        NameRef(&self.0)
    }

    #[must_use]
    pub fn with(mut self, component: Component<'_>) -> Self {
        self.0.put(component.kind, component.value);
        self
    }

    #[must_use]
    pub fn with_generic(self, value: impl AsRef<[u8]>) -> Self {
        self.with(Component::generic(value.as_ref()))
    }

    /// Appends a component of type `kind` that holds a number.
    #[must_use]
    pub fn with_number(mut self, kind: u32, number: u64) -> Self {
        self.0.put_number(kind, number);
        self
    }

    /// Appends all components of `suffix`.
    #[must_use]
    pub fn join(mut self, suffix: NameRef<'_>) -> Self {
        self.0.extend_from_slice(suffix.0);
        self
    }
}

impl Borrow<[u8]> for Name {
    fn borrow(&self) -> &[u8] {
        &self.0
    }
}

impl<'a> FromIterator<Component<'a>> for Name {
    fn from_iter<I: IntoIterator<Item = Component<'a>>>(components: I) -> Self {
        components.into_iter().fold(Self::default(), Self::with)
    }
}
