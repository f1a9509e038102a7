//! How the PIT and Content Store are split between workers.
//!
//! A name's hash picks its home shard. That alone matches Data to Interests of the same name. For
//! CanBePrefix, each shard keeps two filters that the others read: the prefixes that it has pending,
//! and those that it has Data under. A packet tours the shards whose filter says "maybe".

use std::ops::BitOr;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use arrayvec::ArrayVec;
use ndn_packet::{FaceId, Lengths, Outline};

use crate::hashing::NameHasher;
use crate::pit::Key;

pub const MAX_SHARDS: usize = 64;

/// Counts name hashes. One shard writes it; a zero tells the others that a name is surely absent.
#[derive(Debug)]
pub struct Filter(Box<[AtomicU32]>);

impl Filter {
    fn new(slots: usize) -> Self {
        Self((0..slots).map(|_| AtomicU32::new(0)).collect())
    }

    #[inline]
    fn slot(&self, hash: u64) -> Option<&AtomicU32> {
        self.0.get(hash as usize & self.0.len().wrapping_sub(1))
    }

    #[inline]
    pub fn count(&self, hash: u64, change: i32) {
        if let Some(slot) = self.slot(hash) {
            slot.store(slot.load(Relaxed).wrapping_add_signed(change), Release);
        }
    }

    #[inline]
    fn may_hold(&self, hash: u64) -> bool {
        self.slot(hash).is_some_and(|slot| slot.load(Acquire) != 0)
    }
}

/// What one shard tells the others.
#[derive(Debug)]
#[repr(align(64))]
pub struct Hints {
    pub pending_lengths: AtomicU64,
    pub pending: Filter,
    pub cached: Filter,
}

impl Hints {
    /// What `cached` counts for a prefix that stands for one packet, however much deeper its name goes.
    #[inline]
    pub fn twig(hash: u64) -> u64 {
        !hash
    }

    /// A lone shard has nobody to tell, and gets empty filters.
    pub fn new(shards: usize) -> Self {
        let slots = if shards > 1 { 1 << 16 } else { 0 };
        let (pending, cached) = (Filter::new(slots), Filter::new(slots));
        Self { pending_lengths: AtomicU64::new(0), pending, cached }
    }
}

/// One shard's view of them all.
#[derive(Debug)]
pub struct Shards {
    pub own: usize,
    pub hints: Vec<Arc<Hints>>,
}

impl Shards {
    #[inline]
    pub fn is_alone(&self) -> bool {
        self.hints.len() == 1
    }

    /// Uses the high half of the hash, since the tables use the low.
    #[inline]
    pub fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * self.hints.len() as u64) >> 32) as usize
    }

    /// This shard's part of a limit for the whole router.
    pub fn share(&self, total: usize) -> usize {
        total / self.hints.len() + usize::from(self.own < total % self.hints.len())
    }

    /// The shards that may hold a CanBePrefix Interest for a prefix of `name`.
    #[inline(always)]
    pub fn waiting_for(&self, name: Outline<'_>, hasher: &NameHasher) -> u64 {
        let lengths = self.hints.iter().fold(0, |all, h| all | h.pending_lengths.load(Acquire));
        let mut shards = 0;
        name.for_each_prefix(Lengths(lengths), |prefix| {
            let hash = hasher.hash(prefix);
            let home = self.home(hash);
            shards |= u64::from(self.hints[home].pending.may_hold(hash)) << home;
        });
        shards
    }

    /// The other shards that may have Data under `key`: a branch there, or a twig at or above it.
    pub fn caching_under(&self, key: &Key<'_>, hasher: &NameHasher) -> u64 {
        let holding = |hash| {
            let hints = self.hints.iter().enumerate();
            hints.fold(0, |all, (shard, h)| all | u64::from(h.cached.may_hold(hash)) << shard)
        };
        let twigs = key.name.prefixes().map(|prefix| Hints::twig(hasher.hash(prefix)));
        twigs.map(holding).fold(holding(key.hash), BitOr::bitor) & !(1 << self.own)
    }
}

/// A packet's way through the shards. It always ends at the packet's home.
#[derive(Debug, Clone, Default)]
pub struct Tour {
    /// The shards to visit on the way, one bit each.
    pub(crate) stops: u64,
    /// An Interest has been to the other shards' caches.
    pub(crate) searched: bool,
    /// Data has satisfied an Interest.
    pub(crate) solicited: bool,
    /// Faces that already have this Data. Any beyond these few may get a second copy.
    pub(crate) served: ArrayVec<FaceId, 8>,
}

impl Tour {
    /// Crosses `shard` off, and says whether it was a stop.
    #[inline]
    pub(crate) fn stop_at(&mut self, shard: usize) -> bool {
        let is_stop = self.stops >> shard & 1 == 1;
        self.stops &= !(1 << shard);
        is_stop
    }

    #[inline]
    pub(crate) fn next(&self, home: usize) -> usize {
        if self.stops == 0 { home } else { self.stops.trailing_zeros() as usize }
    }
}
