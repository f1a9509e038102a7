//! A name with an index of where its components end, for longest prefix matching.
//!
//! The decoder walks a name once, and sets bit `n` of a word if a component ends `n` bytes in. A
//! table keeps a word of the same form for the prefixes that it holds. The two words ANDed together
//! give the only prefixes worth looking up.
//!
//! Every length here is in bytes, not components. A prefix is *long* if it has 63 bytes or more.
//! All long prefixes share the top bit, and are found by walking the name.

use super::component::split_component;
use super::names::NameRef;
use crate::MAX_PREFIX_DEPTH;
use crate::packet_type::PacketType;
use crate::tlv::{DecodeError, Elements, VAR_NUMBER_3, take_short, types};

/// The size of a component's type and length, when each takes one byte.
const SHORT_HEAD_SIZE: usize = 2;

/// A set of prefix lengths in bytes, in which bit `n` stands for length `n`. The top bit stands for
/// [`Self::LONG`] and every greater length.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct PrefixLengths(pub u64);

impl PrefixLengths {
    /// The least length that has no bit to itself.
    pub const LONG: usize = 63;

    /// The set that has only the bit for `length`.
    #[inline]
    pub fn of(length: usize) -> Self {
        Self(1 << length.min(Self::LONG))
    }
}

/// A name together with the byte lengths of its prefixes, so that a table can try those prefixes
/// without walking the name again.
///
/// ```
/// use ndn_packet::{IndexedName, Name, PrefixLengths};
///
/// let route: Name = "/a/b".parse()?;
/// let lengths_in_table = PrefixLengths::of(route.view().as_bytes().len());
///
/// let name: Name = "/a/b/c/d".parse()?;
/// let mut lookups = Vec::new();
/// IndexedName::of(name.view()).for_each_prefix(lengths_in_table, |prefix| lookups.push(prefix));
/// assert_eq!(lookups, [route.view()]);
/// # Ok::<(), ndn_packet::NameUriError>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct IndexedName<'a> {
    /// The name that was indexed. Assigning another leaves the index wrong.
    pub name: NameRef<'a>,
    /// The offsets at which components end, in the form of a [`PrefixLengths`]. Bit 0 is clear.
    ends: u64,
}

impl<'a> IndexedName<'a> {
    /// Walks `name` to index it. A decoded packet already has the index of its own name.
    pub fn of(name: NameRef<'a>) -> Self {
        let mut ends = 0;
        for prefix in name.prefixes() {
            ends |= PrefixLengths::of(prefix.as_bytes().len()).0;
        }
        Self { name, ends }
    }

    /// Reads the type and name of a bare packet, without checking the rest of it. It is `None` if
    /// the name is malformed, is empty, or has a digest component.
    #[inline]
    pub fn peek(packet: &'a [u8]) -> Option<(PacketType, Self)> {
        let mut rest = packet;
        let (packet_type, mut elements) = match take_short(types::INTEREST, &mut rest) {
            Some(elements) => (PacketType::Interest, elements),
            None => (PacketType::Data, take_short(types::DATA, &mut rest)?),
        };
        let (indexed, has_digest) = Self::decode(take_short(types::NAME, &mut elements)?).ok()?;
        (!has_digest && !indexed.name.is_empty()).then_some((packet_type, indexed))
    }

    /// Checks and indexes the value of a Name element in one walk. It accepts the same names as
    /// [`NameRef::decode`], and also returns whether any component is a digest.
    #[inline(always)]
    pub(crate) fn decode(value: &'a [u8]) -> Result<(Self, bool), DecodeError> {
        let mut offset = 0;
        let mut ends = 0u64;
        let Some(last) = value.len().checked_sub(1) else {
            return Ok((Self { name: NameRef(value), ends }, false));
        };
        // The loops take each length to be one byte, which holds for any valid component of a name
        // under 253 bytes. A length that is wrong carries `offset` past the end.
        if value.len() <= PrefixLengths::LONG {
            while offset < last && is_simple_type(value[offset]) {
                offset += SHORT_HEAD_SIZE + usize::from(value[offset + 1]);
                ends |= 1 << (offset % u64::BITS as usize);
            }
        } else if value.len() < usize::from(VAR_NUMBER_3) {
            while offset < PrefixLengths::LONG && is_simple_type(value[offset]) {
                ends |= 1 << offset;
                offset += SHORT_HEAD_SIZE + usize::from(value[offset + 1]);
            }
            // That loop marked where components start, so add the last end and drop offset zero.
            ends = (ends | PrefixLengths::of(offset).0) & !1;
            while (PrefixLengths::LONG..last).contains(&offset) && is_simple_type(value[offset]) {
                offset += SHORT_HEAD_SIZE + usize::from(value[offset + 1]);
            }
        }
        let mut has_digest = false;
        if offset != value.len() {
            (ends, has_digest) = decode_rest(value, offset, ends)?;
        }
        Ok((Self { name: NameRef(value), ends }, has_digest))
    }

    /// The prefixes of [`PrefixLengths::LONG`] bytes or more, shortest first. It stops after
    /// [`MAX_PREFIX_DEPTH`] of them, so that a name of many components costs no more.
    #[inline]
    pub fn long_prefixes(self) -> impl Iterator<Item = NameRef<'a>> {
        let name = self.name.0;
        let short_ends = self.ends & (u64::MAX >> 1);
        let last_short_end = (short_ends | 1).ilog2() as usize;
        let mut rest = Elements(name.get(last_short_end..).unwrap_or_default());
        let prefixes = std::iter::from_fn(move || {
            rest.next()?;
            Some(NameRef(&name[..name.len() - rest.0.len()]))
        });
        prefixes.take(MAX_PREFIX_DEPTH)
    }

    /// The name without its last component. The parent of the empty name is the empty name.
    #[inline]
    pub fn parent(self) -> NameRef<'a> {
        let name = self.name.0;
        if name.len() >= PrefixLengths::LONG {
            return self.name.split_last().map_or(self.name, |(parent, _)| parent);
        }
        let shorter_ends = self.ends & !PrefixLengths::of(name.len()).0;
        NameRef(&name[..(shorter_ends | 1).ilog2() as usize])
    }

    /// Whether the length of some non-empty prefix is in `lengths`. If not, a table with those
    /// lengths has no such prefix of this name.
    #[inline]
    pub fn may_have_prefix_in(self, lengths: PrefixLengths) -> bool {
        self.ends & lengths.0 != 0
    }

    /// Longest prefix match: calls `visit` on each prefix whose length is in `lengths`, longest
    /// first, and returns the first `Some` that it gives.
    ///
    /// It skips the empty prefix, and any of more than [`MAX_PREFIX_DEPTH`] components.
    #[inline]
    pub fn find_prefix<T>(
        self,
        lengths: PrefixLengths,
        mut visit: impl FnMut(NameRef<'a>) -> Option<T>,
    ) -> Option<T> {
        let mut candidates = self.ends & lengths.0;
        let mut last_length = usize::MAX;
        while let Some(bit) = candidates.checked_ilog2() {
            let prefix = match bit as usize {
                PrefixLengths::LONG => self.name.long_prefix_shorter_than(last_length),
                length => self.name.0.get(..length).map(NameRef),
            };
            if let Some(found) = prefix.and_then(&mut visit) {
                return Some(found);
            }
            last_length = prefix.map_or(0, |prefix| prefix.0.len());
            // The top bit stays set for as long as a shorter long prefix may remain.
            let is_bit_done = last_length <= PrefixLengths::LONG;
            candidates ^= u64::from(is_bit_done) << bit;
        }
        None
    }

    /// The first prefix that [`Self::find_prefix`] would visit, for a table to prefetch or probe.
    /// It is `None` if there is none, or if it is long and so would take a walk to find.
    #[inline]
    pub fn first_candidate(self, lengths: PrefixLengths) -> Option<NameRef<'a>> {
        // The top bit makes this negative, and a negative number has no logarithm.
        let candidates = (self.ends & lengths.0) as i64;
        self.name.0.get(..candidates.checked_ilog2()? as usize).map(NameRef)
    }

    /// Whether exactly one component follows the prefix of `length` bytes. It is also false if that
    /// component's type or length takes more than one byte.
    #[inline]
    pub fn has_one_component_after(self, length: usize) -> bool {
        match self.name.0.get(length..) {
            Some(&[0..VAR_NUMBER_3, size, ref value @ ..]) if value.len() == size.into() => {
                size < VAR_NUMBER_3
            }
            _ => false,
        }
    }

    /// Calls `visit` on every prefix that [`Self::find_prefix`] would try, longest first.
    #[inline]
    pub fn for_each_prefix(self, lengths: PrefixLengths, mut visit: impl FnMut(NameRef<'a>)) {
        self.find_prefix(lengths, |prefix| {
            visit(prefix);
            None::<()>
        });
    }

    /// The shortest prefix of more than `length` bytes, or the whole name if there is none.
    #[inline]
    pub fn shortest_prefix_longer_than(self, length: usize) -> NameRef<'a> {
        let greater_lengths = !1 << length.min(PrefixLengths::LONG);
        let next_end = (self.ends & greater_lengths).trailing_zeros() as usize;
        match self.name.0.get(..next_end) {
            Some(prefix) if next_end < PrefixLengths::LONG => NameRef(prefix),
            _ => self.name.shortest_prefix_longer_than(length),
        }
    }
}

/// The walks that stand in for the index where prefixes are long.
impl NameRef<'_> {
    #[inline(never)]
    fn shortest_prefix_longer_than(self, length: usize) -> Self {
        self.prefixes().find(|prefix| prefix.0.len() > length).unwrap_or(self)
    }

    /// The longest prefix of fewer than `limit` bytes, if that prefix is long.
    #[inline(never)]
    fn long_prefix_shorter_than(self, limit: usize) -> Option<Self> {
        let prefixes = self.prefixes().take(MAX_PREFIX_DEPTH);
        let longest = prefixes.take_while(|prefix| prefix.0.len() < limit).last();
        longest.filter(|prefix| prefix.0.len() >= PrefixLengths::LONG)
    }
}

/// Finishes [`IndexedName::decode`] from `offset`, with components of any type and size. Returns
/// the completed `ends`, and whether a component is a digest.
#[cold]
fn decode_rest(value: &[u8], offset: usize, mut ends: u64) -> Result<(u64, bool), DecodeError> {
    let mut rest = value.get(offset..).ok_or(DecodeError::Truncated)?;
    let mut has_digest = false;
    while !rest.is_empty() {
        let (component, tail) = split_component(rest)?;
        // The two digests have the two lowest types.
        has_digest |= component.kind <= types::PARAMETERS_SHA256_DIGEST_COMPONENT;
        ends |= PrefixLengths::of(value.len() - tail.len()).0;
        rest = tail;
    }
    Ok((ends, has_digest))
}

/// Whether a component's first byte is from 3 to 127. Such a byte is the whole TLV-TYPE, and is not
/// a digest, so any value is valid. A signed comparison tests both bounds at once.
#[inline]
fn is_simple_type(byte: u8) -> bool {
    byte as i8 > types::PARAMETERS_SHA256_DIGEST_COMPONENT as i8
}
