//! The byte lengths that a table's prefixes have.
//!
//! Longest-prefix match by hashing would probe once for each component of a name. But a prefix can
//! match only if one of the name's components ends at exactly that prefix's length in bytes. Decoding
//! gives those ends as a bit set, so one AND with the table's lengths leaves the few worth probing.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use ndn_packet::{IndexedName, NameRef, PrefixLengths};

use super::prefetch::prefetch_all;

const LONG_WORDS: usize = 4;
/// Lengths from [`PrefixLengths::LONG`] up are told apart modulo this.
const LONG_BITS: usize = LONG_WORDS * 64;

/// A set of lengths. It may hold more than were put in, but never fewer.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct PrefixLengthSet {
    /// The lengths below [`PrefixLengths::LONG`], and one bit that says whether `long` has any.
    pub short: PrefixLengths,
    long: [u64; LONG_WORDS],
}

impl PrefixLengthSet {
    fn of(length: usize) -> Self {
        let mut long = [0; LONG_WORDS];
        long[length % LONG_BITS / 64] = u64::from(length >= PrefixLengths::LONG) << (length % 64);
        Self { short: PrefixLengths::of(length), long }
    }

    #[inline]
    fn has_long(&self, length: usize) -> bool {
        self.long[length % LONG_BITS / 64] >> (length % 64) & 1 == 1
    }

    /// False if no prefix of `name` has one of these lengths.
    #[inline]
    pub(crate) fn may_match(&self, name: IndexedName<'_>) -> bool {
        name.may_have_prefix_in(self.short)
    }

    #[inline]
    fn long_prefixes<'a>(
        &self,
        name: IndexedName<'a>,
    ) -> Option<impl Iterator<Item = NameRef<'a>>> {
        let has_any = name.may_have_prefix_in(PrefixLengths(
            self.short.0 & PrefixLengths::of(PrefixLengths::LONG).0,
        ));
        has_any.then(|| name.long_prefixes().filter(|p| self.has_long(p.as_bytes().len())))
    }

    #[inline]
    fn only_short(&self) -> PrefixLengths {
        PrefixLengths(self.short.0 & !PrefixLengths::of(PrefixLengths::LONG).0)
    }

    /// Shows `visit` the prefixes of `name` that have one of these lengths, in no set order.
    #[inline(always)]
    pub(crate) fn for_each<'a>(&self, name: IndexedName<'a>, mut visit: impl FnMut(NameRef<'a>)) {
        if let Some(long) = self.long_prefixes(name) {
            for prefix in long {
                visit(prefix);
            }
        }
        name.for_each_prefix(self.only_short(), visit);
    }

    /// What `find` gives for the longest prefix of `name` for which it gives anything.
    #[inline]
    pub(crate) fn longest<'a, T>(
        &self,
        name: IndexedName<'a>,
        mut find: impl FnMut(NameRef<'a>) -> Option<T>,
    ) -> Option<T> {
        if let Some(long) = self.long_prefixes(name) {
            let candidates: arrayvec::ArrayVec<_, { ndn_packet::MAX_PREFIX_DEPTH }> =
                long.collect();
            if let Some(found) = candidates.iter().rev().find_map(|&prefix| find(prefix)) {
                return Some(found);
            }
        }
        name.find_prefix(self.only_short(), find)
    }
}

/// How many of a table's prefixes have each length.
#[derive(Debug, Default)]
pub(crate) struct LengthCounts {
    /// The short lengths, and then the long ones. It grows as far as it is used.
    counts: Vec<u32>,
    /// The lengths whose count is not zero.
    pub present: PrefixLengthSet,
}

impl LengthCounts {
    /// Starts to fetch the counts of the usual lengths.
    #[inline]
    pub(crate) fn prefetch(&self) {
        prefetch_all(&self.counts[..self.counts.len().min(3 * PrefixLengths::LONG)]);
    }

    /// Counts one prefix more or less.
    #[inline]
    pub(crate) fn count(&mut self, length: usize, change: i32) {
        // Most changes are to a short length that stays in use.
        if let Some(count) = self.counts.get_mut(length).filter(|count| **count > 1)
            && length < PrefixLengths::LONG
        {
            *count = count.wrapping_add_signed(change);
            return;
        }
        self.count_any(length, change);
    }

    #[inline(never)]
    fn count_any(&mut self, length: usize, change: i32) {
        let is_long = length >= PrefixLengths::LONG;
        let slot = if is_long { PrefixLengths::LONG + length % LONG_BITS } else { length };
        if self.counts.len() <= slot {
            self.counts.resize(slot + 1, 0);
        }
        let count = &mut self.counts[slot];
        let before = std::mem::replace(count, count.wrapping_add_signed(change));
        let flips = before == 0 || *count == 0;
        if flips && is_long {
            let PrefixLengthSet { short, long } = &mut self.present;
            long[length % LONG_BITS / 64] ^= 1 << (length % 64);
            short.0 &= !PrefixLengths::of(length).0;
            short.0 |= u64::from(*long != [0; LONG_WORDS]) << PrefixLengths::LONG;
        } else if flips {
            self.present.short.0 ^= PrefixLengths::of(length).0;
        }
    }
}

/// A [`PrefixLengthSet`] that only grows, and that all workers share. It is on a cache line of its own.
#[derive(Debug, Default)]
#[repr(align(64))]
pub(crate) struct SharedLengths {
    short: AtomicU64,
    long: [AtomicU64; LONG_WORDS],
}

impl SharedLengths {
    #[inline]
    pub(crate) fn load(&self) -> PrefixLengthSet {
        let short = PrefixLengths(self.short.load(Acquire));
        PrefixLengthSet { short, long: self.long.each_ref().map(|word| word.load(Relaxed)) }
    }

    #[inline]
    pub(crate) fn insert(&self, length: usize) {
        let add = |word: &AtomicU64, bits: u64| {
            if word.load(Relaxed) & bits != bits {
                word.fetch_or(bits, Release);
            }
        };
        if length >= PrefixLengths::LONG {
            for (word, bits) in self.long.iter().zip(PrefixLengthSet::of(length).long) {
                add(word, bits);
            }
        }
        add(&self.short, PrefixLengths::of(length).0);
    }
}
