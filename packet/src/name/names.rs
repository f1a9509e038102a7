//! The borrowed and the owned form of a name, which are related as `&str` and `String` are.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::Range;

use triomphe::ThinArc;

use super::component::{Component, DIGEST_SIZE, split_component};
use crate::tlv::{DecodeError, Elements, Fields, types, write};

/// The size of a component that has an empty value.
const MIN_COMPONENT_SIZE: usize = 2;

/// A valid name that borrows its bytes from a packet or a [`Name`].
///
/// The default is the empty name, `/`. Names compare in the [canonical order], and are displayed as
/// NDN URIs in printable ASCII. A method that counts components walks the name; tables on the
/// packet path use an [`IndexedName`](crate::IndexedName) to avoid that.
///
/// [canonical order]: https://docs.named-data.net/NDN-packet-spec/0.3/name.html#canonical-order
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NameRef<'a>(pub(crate) &'a [u8]);

impl<'a> NameRef<'a> {
    /// Checks the TLV-VALUE of a Name element. It fails if a component is incomplete, has a type
    /// out of range, is a digest of the wrong size, or is not in its shortest encoding.
    pub fn decode(value: &'a [u8]) -> Result<Self, DecodeError> {
        let mut rest = value;
        while !rest.is_empty() {
            (_, rest) = split_component(rest)?;
        }
        Ok(Self(value))
    }

    /// The encoded components, without the type and length of the Name element.
    #[inline]
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    /// Where [`Self::as_bytes`] lies in `wire`, which must be the buffer that the name borrows.
    #[inline]
    pub fn range_in(self, wire: &[u8]) -> Range<usize> {
        let start = self.0.as_ptr().addr() - wire.as_ptr().addr();
        start..start + self.0.len()
    }

    /// Encodes a whole Name element, with its type and length.
    pub fn encode(self) -> Vec<u8> {
        let mut wire = Vec::new();
        write::put(&mut wire, types::NAME, self.0);
        wire
    }

    /// Copies the name, so that it can outlive its buffer.
    pub fn to_name(self) -> Name {
        Name((!self.is_empty()).then(|| ThinArc::from_header_and_slice((), self.0)))
    }

    /// Whether this is `/`, the name with no components.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The components, from first to last.
    #[inline]
    pub fn components(self) -> Elements<'a> {
        Elements(self.0)
    }

    /// The number of components.
    pub fn depth(self) -> usize {
        self.components().count()
    }

    /// The name without its last `count` components. It is empty if there are no more than that.
    pub fn without_last(self, count: usize) -> Self {
        self.prefix(self.depth().saturating_sub(count))
    }

    /// The component at `index`, counted from zero, if the name is that long.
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

    /// The first `depth` components, or the whole name if it has fewer.
    #[inline]
    pub fn prefix(self, depth: usize) -> Self {
        // A name of so few bytes cannot have more components, so it need not be walked.
        if self.0.len() / MIN_COMPONENT_SIZE <= depth {
            return self;
        }
        self.prefixes().take(depth).last().unwrap_or_default()
    }

    /// The name without its last component, and that component. It is `None` for the empty name.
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

    /// Splits a full name into the name of the Data and the 32 bytes of its [implicit digest].
    /// Any other name is returned whole, with `None`.
    ///
    /// [implicit digest]: https://docs.named-data.net/NDN-packet-spec/0.3/name.html#implicit-digest-component
    #[inline]
    pub fn split_digest(self) -> (Self, Option<&'a [u8]>) {
        const TYPE: u8 = types::IMPLICIT_SHA256_DIGEST_COMPONENT as u8;
        const LENGTH: u8 = DIGEST_SIZE as u8;
        // The last bytes rule out most names without a walk. They prove nothing, since they may
        // lie inside another component.
        if let Some([TYPE, LENGTH, ..]) =
            self.0.last_chunk::<{ MIN_COMPONENT_SIZE + DIGEST_SIZE }>()
            && let Some((data_name, last)) = self.split_last()
            && last.kind == types::IMPLICIT_SHA256_DIGEST_COMPONENT
        {
            return (data_name, Some(last.value));
        }
        (self, None)
    }

    /// Whether `prefix` is this name or its leading components. `/` is a prefix of every name.
    #[inline]
    pub fn starts_with(self, prefix: NameRef<'_>) -> bool {
        self.0.starts_with(prefix.0)
    }

    /// The components that follow `prefix`, or `None` if the name does not start with it.
    pub fn strip_prefix(self, prefix: NameRef<'_>) -> Option<Self> {
        self.0.strip_prefix(prefix.0).map(Self)
    }

    /// A quick filter for scope control. It is true of every name under `/localhost` or
    /// `/localhop`, and of few others.
    #[inline]
    pub fn may_be_scoped(self) -> bool {
        // In both prefixes these four letters follow the type, the length and "lo".
        self.0.first_chunk::<8>().is_some_and(|start| start[4..] == *b"calh")
    }

    /// Whether the name is under `/localhost`, and so may not leave the host. See NFD's
    /// [scope control](https://redmine.named-data.net/projects/nfd/wiki/ScopeControl).
    #[inline]
    pub fn is_localhost(self) -> bool {
        self.0.starts_with(b"\x08\x09localhost")
    }

    /// Whether the name is under `/localhop`, where an Interest may cross one link at most.
    #[inline]
    pub fn is_localhop(self) -> bool {
        self.0.starts_with(b"\x08\x08localhop")
    }
}

impl<'a> Fields<'a> {
    /// Decodes the first Name among the fields. It fails if there is none.
    pub fn name(self) -> Result<NameRef<'a>, DecodeError> {
        NameRef::decode(self.require(types::NAME)?.value)
    }
}

/// A name that owns its bytes. Parse one from an NDN URI or build one by appending components, and
/// read it through [`Name::view`].
///
/// A name is one pointer, and its clones share their bytes. So a prefix that is in several tables is
/// stored once. A map whose keys are names can be searched with [`NameRef::as_bytes`], which needs no copy.
///
/// ```
/// use ndn_packet::Name;
/// use ndn_packet::tlv::types;
///
/// let prefix: Name = "/videos".parse()?;
/// let name = prefix.clone().with_generic("a b").with_number(types::SEGMENT_NAME_COMPONENT, 3);
/// assert_eq!(name.to_string(), "/videos/a%20b/seg=3");
/// assert!(name.view().starts_with(prefix.view()));
/// # Ok::<(), ndn_packet::NameUriError>(())
/// ```
#[derive(Clone, Default)]
pub struct Name(Option<ThinArc<(), u8>>);

impl Name {
    /// A name with one generic component for each string. The strings are not unescaped.
    pub fn from_words<'w>(words: impl IntoIterator<Item = &'w str>) -> Self {
        words.into_iter().map(|word| Component::generic(word.as_bytes())).collect()
    }

    /// Borrows the name, in the form that has the methods for reading it.
    #[inline]
    pub fn view(&self) -> NameRef<'_> {
        NameRef(self.0.as_ref().map_or(&[], |shared| &shared.slice))
    }

    /// Appends a component. The caller must see that it is valid: its type is from 1 to 65,535, and
    /// a digest has 32 bytes.
    #[must_use]
    pub fn with(self, component: Component<'_>) -> Self {
        let start = self.view().as_bytes();
        let added = write::element_size(component.kind, component.value.len());
        let mut bytes = Vec::with_capacity(start.len() + added);
        bytes.extend_from_slice(start);
        write::put(&mut bytes, component.kind, component.value);
        NameRef(&bytes).to_name()
    }

    /// Appends a GenericNameComponent that holds exactly these bytes.
    #[must_use]
    pub fn with_generic(self, value: impl AsRef<[u8]>) -> Self {
        self.with(Component::generic(value.as_ref()))
    }

    /// Appends a component of type `kind` that holds a NonNegativeInteger.
    #[must_use]
    pub fn with_number(self, kind: u32, number: u64) -> Self {
        self.with(Component { kind, value: write::shortest_form(&number.to_be_bytes()) })
    }

    /// Appends all components of `suffix`.
    #[must_use]
    pub fn join(self, suffix: NameRef<'_>) -> Self {
        NameRef(&[self.view().0, suffix.0].concat()).to_name()
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.view() == other.view()
    }
}

impl Eq for Name {}

impl PartialOrd for Name {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Name {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.view().cmp(&other.view())
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.view().as_bytes().hash(state);
    }
}

impl Borrow<[u8]> for Name {
    #[inline]
    fn borrow(&self) -> &[u8] {
        self.view().as_bytes()
    }
}

impl<'a> FromIterator<Component<'a>> for Name {
    fn from_iter<I: IntoIterator<Item = Component<'a>>>(components: I) -> Self {
        let mut bytes = Vec::new();
        for component in components {
            write::put(&mut bytes, component.kind, component.value);
        }
        NameRef(&bytes).to_name()
    }
}
