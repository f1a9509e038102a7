//! How one shard's Content Store keeps to the limits of the whole router's.

/// Orders packets for eviction across shards: by the policy's queue, and then by when they were used.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EvictionRank(pub u64);

impl EvictionRank {
    /// It is above that of any packet.
    pub(crate) const NONE: Self = Self(u64::MAX);

    #[inline(always)]
    pub(super) fn new(queue: usize, used: u64) -> Self {
        Self((queue as u64) << 62 | used)
    }

    /// The rank of a packet that was used so much later.
    pub(crate) fn later_by(self, ticks: u64) -> Self {
        Self(self.0.saturating_add(ticks))
    }
}

/// What a shard may hold while one worker has it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// What it holds, and all the room that no other shard has taken.
    pub packets: usize,
    pub bytes: usize,
    /// Where its next victim ranks above this, another shard has a better one. It then exceeds its
    /// budget, and the worker evicts from that shard afterwards.
    pub highest_victim: EvictionRank,
    /// The router's count of received packets, which dates each use of a cached one.
    pub clock: u64,
}

impl Budget {
    pub(super) const NOTHING: Self = Self { packets: 0, bytes: 0, ..Self::UNLIMITED };
    pub(super) const UNLIMITED: Self = Self {
        packets: usize::MAX,
        bytes: usize::MAX,
        highest_victim: EvictionRank::NONE,
        clock: 0,
    };

    #[inline]
    pub(super) fn may_be_exceeded(&self) -> bool {
        self.highest_victim != EvictionRank::NONE
    }
}
