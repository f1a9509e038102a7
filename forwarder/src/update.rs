use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use ndn_packet::face::{FaceSpec, NextHop};
use ndn_packet::{FaceId, Name};

use crate::{Settings, StrategyChoice};

/// Names a set of next hops that many prefixes may share. Ids are small and dense.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HopSetId(pub u32);

/// One change that the control plane makes to the workers. `None` removes.
#[derive(Debug, Clone)]
pub enum Update {
    Face(FaceSpec),
    RemoveFace(FaceId),
    /// Cheapest first.
    HopSet(HopSetId, Vec<NextHop>),
    Route(Name, Option<HopSetId>),
    Strategy(Name, Option<StrategyChoice>),
    /// Whether packets from the network under this prefix go straight to the control plane. They
    /// then need no room in the PIT, so that a full one cannot cut routing off.
    Divert(Name, bool),
    /// The signed announcement that self-learning attaches to Data under this prefix.
    Announcement(Name, Option<Vec<u8>>),
    Settings(Box<Settings>),
    Erase(Arc<Erasure>),
}

/// An order to remove cached Data under a prefix, which the shards carry out between them.
#[derive(Debug)]
pub struct Erasure {
    pub prefix: Name,
    limit: usize,
    /// Counts on past the limit, which shows that more was there.
    found: AtomicUsize,
    shards_left: AtomicUsize,
}

impl Erasure {
    pub fn new(prefix: Name, limit: usize, shards: usize) -> Self {
        Self { prefix, limit, found: AtomicUsize::new(0), shards_left: AtomicUsize::new(shards) }
    }

    /// Whether one more packet may go.
    pub(crate) fn claim(&self) -> bool {
        self.found.fetch_add(1, SeqCst) < self.limit
    }

    /// Returns whether this shard was the last.
    pub(crate) fn finish_shard(&self) -> bool {
        self.shards_left.fetch_sub(1, SeqCst) == 1
    }

    /// Once it is complete: how many packets went, and whether any were left.
    pub fn outcome(&self) -> Option<(usize, bool)> {
        let found = (self.shards_left.load(SeqCst) == 0).then(|| self.found.load(SeqCst))?;
        Some((found.min(self.limit), found > self.limit))
    }
}
