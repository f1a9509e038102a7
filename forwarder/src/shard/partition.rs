//! Which shard is the home of a name.
//!
//! Some prefixes are *split*, and so is every prefix of one that is. A name's shortest prefix that is
//! not split picks its home. An Interest and its Data then share that prefix, and meet in one shard,
//! unless the Interest's own name is split. Such names live in the [`FIRST_SHARD`], as do all names
//! while nothing is split.

use std::collections::BTreeSet;

use ndn_packet::PrefixLengths;
use ndn_packet::tlv::types;

use crate::containers::{HashIndex, Id};
use crate::hashing::{GOLDEN_RATIO, NameHasher, are_equal};
use crate::name_bytes::one_longer;

pub(crate) const FIRST_SHARD: usize = 0;
/// The most components of a split prefix. It is below the depth to which the PIT cuts a CanBePrefix name.
pub(crate) const MAX_SPLIT_DEPTH: usize = 24;
/// Runs of 32 segments share a home, so that a burst of one file visits few shards.
const SEGMENT_RUN_BITS: u32 = 5;

/// Each is the value of a Name element. They include all prefixes of any of them.
pub(crate) type SplitPrefixes = BTreeSet<Vec<u8>>;

#[derive(Debug)]
struct Split {
    prefix: Box<[u8]>,
    /// The lengths of this prefix and of all of its own.
    lengths: PrefixLengths,
}

#[derive(Debug)]
pub(crate) struct Partition {
    hasher: NameHasher,
    shard_count: usize,
    /// In order, and so with the empty prefix first.
    splits: Vec<Split>,
    index: HashIndex,
}

/// Where a name lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Home {
    pub shard: usize,
    /// The length of the name's longest split prefix, if it has any.
    pub split_length: Option<usize>,
    /// The lengths of all its split prefixes.
    pub split_lengths: PrefixLengths,
}

impl Home {
    /// Whether the name is a split prefix itself.
    pub(crate) fn is_of_split_name(&self) -> bool {
        self.shard == FIRST_SHARD && self.split_length.is_some()
    }
}

/// The split prefix of the last name that was looked up, which the next one most likely has too.
#[derive(Debug, Default)]
pub(crate) struct LastSplit(Id);

/// As [`one_longer`], except that an implicit digest does not count, since the Data's name lacks it.
#[inline(always)]
pub(crate) fn next_prefix(name: &[u8], length: usize) -> Option<(&[u8], u32)> {
    one_longer(name, length).filter(|&(_, kind)| kind != types::IMPLICIT_SHA256_DIGEST_COMPONENT)
}

/// The prefixes of `name` that may be split, shortest first.
pub(crate) fn splittable_prefixes(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    let prefixes = std::iter::successors(Some(&name[..0]), |prefix| {
        let (longer, kind) = next_prefix(name, prefix.len())?;
        (kind != types::SEGMENT_NAME_COMPONENT).then_some(longer)
    });
    prefixes.take(MAX_SPLIT_DEPTH + 1)
}

impl Partition {
    /// With any split prefix, `shard_count` must be at least two.
    pub(crate) fn new(prefixes: &SplitPrefixes, shard_count: usize, hasher: NameHasher) -> Self {
        let mut index = HashIndex::default();
        let mut splits = Vec::new();
        for (id, prefix) in (0..).zip(prefixes) {
            index.insert(hasher.hash_bytes(prefix), id);
            let lengths = splittable_prefixes(prefix).map(|own| PrefixLengths::of(own.len()).0);
            let lengths = PrefixLengths(lengths.fold(0, |all, length| all | length));
            splits.push(Split { prefix: prefix[..].into(), lengths });
        }
        Self { hasher, shard_count, splits, index }
    }

    #[inline]
    pub(crate) fn is_split(&self) -> bool {
        !self.splits.is_empty()
    }

    pub(crate) fn prefixes(&self) -> SplitPrefixes {
        self.splits.iter().map(|split| split.prefix.to_vec()).collect()
    }

    /// `name` is the value of a Name element, and may be malformed.
    #[inline(always)]
    pub(crate) fn home_of(&self, name: &[u8], last: &mut LastSplit) -> Home {
        let is_prefix = |split: &&Split| {
            name.get(..split.prefix.len()).is_some_and(|start| are_equal(start, &split.prefix))
        };
        let Some(mut split) =
            self.splits.get(last.0 as usize).filter(is_prefix).or(self.splits.first())
        else {
            return Home {
                shard: FIRST_SHARD,
                split_length: None,
                split_lengths: PrefixLengths(0),
            };
        };
        let shard = loop {
            let Some((prefix, kind)) = next_prefix(name, split.prefix.len()) else {
                break FIRST_SHARD;
            };
            if kind == types::SEGMENT_NAME_COMPONENT
                && let [start @ .., lowest] = prefix
            {
                let run = u64::from(lowest >> SEGMENT_RUN_BITS).wrapping_mul(GOLDEN_RATIO);
                break self.shard_of(self.hasher.hash_bytes(start).wrapping_add(run));
            }
            let hash = self.hasher.hash_bytes(prefix);
            match self.index.find(hash, |id| *self.splits[id as usize].prefix == *prefix) {
                Some(id) => {
                    split = &self.splits[id as usize];
                    last.0 = id;
                }
                None => break self.shard_of(hash),
            }
        };
        Home { shard, split_length: Some(split.prefix.len()), split_lengths: split.lengths }
    }

    /// Any shard but the first. It uses the high half of the hash, since the tables use the low.
    #[inline(always)]
    fn shard_of(&self, hash: u64) -> usize {
        1 + (((hash >> 32) * (self.shard_count as u64 - 1)) >> 32) as usize
    }
}
