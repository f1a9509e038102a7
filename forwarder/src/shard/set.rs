//! A set of shards in one word.

/// The most shards in a router, and the most workers.
pub const MAX_SHARDS: usize = 64;

/// As an iterator, it gives up its members from the lowest.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct ShardSet(u64);

impl ShardSet {
    pub(crate) const EMPTY: Self = Self(0);

    #[inline]
    pub(crate) fn of(shard: usize) -> Self {
        Self(1 << shard)
    }

    /// The shards below `count`, which must be from 1 to [`MAX_SHARDS`].
    #[inline]
    pub(crate) fn all(count: usize) -> Self {
        Self(u64::MAX >> (MAX_SHARDS - count))
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn insert(&mut self, shard: usize) {
        self.0 |= 1 << shard;
    }

    #[inline]
    pub(crate) fn insert_all(&mut self, more: Self) {
        self.0 |= more.0;
    }

    #[inline]
    #[must_use]
    pub(crate) fn without(self, shard: usize) -> Self {
        Self(self.0 & !(1 << shard))
    }

    /// Its members from `first` up, and then those below.
    #[inline]
    pub(crate) fn starting_at(self, first: usize) -> impl Iterator<Item = usize> {
        Self(self.0.rotate_right(first as u32)).map(move |at| (at + first) % MAX_SHARDS)
    }
}

impl Iterator for ShardSet {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let lowest = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(lowest as usize)
    }
}
