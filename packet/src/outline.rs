//! Where a name's components end, so that a table can try its prefixes without walking it again.

use crate::counters::BareKind;
use crate::tlv::{DecodeError, kind, take_plain};
use crate::{MAX_PREFIX_DEPTH, NameRef};

/// A set of byte lengths, one bit each. The last bit stands for [`Self::LONG`] and all above it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lengths(pub u64);

impl Lengths {
    pub const LONG: usize = 63;

    #[inline]
    pub fn of(length: usize) -> Self {
        Self(1 << length.min(Self::LONG))
    }
}

/// A name, with the lengths of its prefixes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Outline<'a> {
    pub name: NameRef<'a>,
    ends: u64,
}

impl<'a> Outline<'a> {
    pub fn of(name: NameRef<'a>) -> Self {
        let ends = name.prefixes().fold(0, |ends, p| ends | Lengths::of(p.as_bytes().len()).0);
        Self { name, ends }
    }

    /// The name in a bare packet, read without checking the rest. `None` unless it is plain.
    #[inline]
    pub fn peek(packet: &'a [u8]) -> Option<(BareKind, Self)> {
        let (kind, mut fields) = match take_plain(kind::INTEREST, &mut { packet }) {
            Some(fields) => (BareKind::Interest, fields),
            None => (BareKind::Data, take_plain(kind::DATA, &mut { packet })?),
        };
        Some((kind, Self::decode_plain(take_plain(kind::NAME, &mut fields)?)?))
    }

    /// Checks the value of a Name element.
    pub(crate) fn decode(value: &'a [u8]) -> Result<Self, DecodeError> {
        NameRef::decode(value).map(Self::of)
    }

    /// As `decode`, for a name of under 253 bytes whose components have types from 3 to 127.
    #[inline(always)]
    pub(crate) fn decode_plain(value: &'a [u8]) -> Option<Self> {
        let last = value.len().checked_sub(1)?;
        let (mut at, mut starts) = (0, 0u64);
        while at < last {
            if value[at] as i8 <= kind::PARAMETERS_DIGEST as i8 {
                return None;
            }
            starts |= 1 << (at % 64);
            at += 2 + usize::from(value[at + 1]);
        }
        if at != value.len() {
            return None;
        }
        let ends = match at {
            0..=Lengths::LONG => starts | 1 << at,
            // The bits have wrapped around.
            64..253 => short_starts(value) | 1 << Lengths::LONG,
            // A length of several bytes may have passed for one.
            _ => return None,
        };
        Some(Self { name: NameRef(value), ends: ends & !1 })
    }

    /// Whether a prefix may have one of `lengths`.
    #[inline]
    pub fn has_any(self, lengths: Lengths) -> bool {
        self.ends & lengths.0 != 0
    }

    /// Shows `visit` the prefixes that may have one of `lengths`, longest first, until it gives
    /// something. None is empty, or deeper than [`MAX_PREFIX_DEPTH`].
    #[inline(always)]
    pub fn find_prefix<T>(
        self,
        lengths: Lengths,
        mut visit: impl FnMut(NameRef<'a>) -> Option<T>,
    ) -> Option<T> {
        let (mut left, mut limit) = (self.ends & lengths.0, usize::MAX);
        while let Some(bit) = left.checked_ilog2() {
            let prefix = match bit as usize {
                Lengths::LONG => self.name.long_prefix_below(limit),
                short => self.name.0.get(..short).map(NameRef),
            };
            if let Some(found) = prefix.and_then(&mut visit) {
                return Some(found);
            }
            limit = prefix.map_or(0, |prefix| prefix.0.len());
            left ^= u64::from(limit <= Lengths::LONG) << bit;
        }
        None
    }

    /// The first prefix that `find_prefix` would show, if that takes no walk.
    #[inline(always)]
    pub fn first_try(self, lengths: Lengths) -> Option<NameRef<'a>> {
        let length = (self.ends & lengths.0).checked_ilog2()? as usize;
        self.name.0.get(..length).filter(|_| length < Lengths::LONG).map(NameRef)
    }

    /// Whether exactly one component follows the prefix of `length` bytes.
    #[inline(always)]
    pub fn ends_one_after(self, length: usize) -> bool {
        match self.name.0.get(length..) {
            Some(&[0..253, size @ 0..253, ref value @ ..]) => value.len() == size.into(),
            _ => false,
        }
    }

    #[inline(always)]
    pub fn for_each_prefix(self, lengths: Lengths, mut visit: impl FnMut(NameRef<'a>)) {
        self.find_prefix(lengths, |prefix| {
            visit(prefix);
            None::<()>
        });
    }

    /// The shortest prefix of more than `length` bytes, or else the name.
    #[inline(always)]
    pub fn prefix_above(self, length: usize) -> NameRef<'a> {
        let next = (self.ends & !1 << length.min(Lengths::LONG)).trailing_zeros() as usize;
        match self.name.0.get(..next) {
            Some(prefix) if next < Lengths::LONG => NameRef(prefix),
            _ => self.name.prefix_above(length),
        }
    }
}

impl NameRef<'_> {
    #[inline(never)]
    fn prefix_above(self, length: usize) -> Self {
        self.prefixes().find(|prefix| prefix.0.len() > length).unwrap_or(self)
    }

    /// The longest prefix that is long and has fewer than `limit` bytes.
    #[inline(never)]
    fn long_prefix_below(self, limit: usize) -> Option<Self> {
        let prefixes = self.prefixes().take(MAX_PREFIX_DEPTH).take_while(|p| p.0.len() < limit);
        prefixes.last().filter(|prefix| prefix.0.len() >= Lengths::LONG)
    }
}

/// Where the short components of a plain name start, one bit each.
#[inline(never)]
fn short_starts(value: &[u8]) -> u64 {
    let next = |&at: &usize| Some(at + 2 + usize::from(*value.get(at + 1)?));
    let starts = std::iter::successors(Some(0), next).take_while(|&at| at < Lengths::LONG);
    starts.fold(0, |bits, at| bits | 1 << at)
}
