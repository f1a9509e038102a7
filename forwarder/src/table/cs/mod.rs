//! The Content Store, which caches Data. See the NFD Developer's Guide, "Content Store".
//!
//! A cached packet has one id in all of these parts:
//!
//! | Part | Job |
//! |---|---|
//! | The hash index, here | Finds a packet by its exact name |
//! | [`tree`] | Finds a packet by a prefix of its name, for CanBePrefix |
//! | [`log`] | Holds the packet's bytes |
//! | [`pool`] | Gives the log its memory |
//! | [`eviction`] | Orders the packets by the cache replacement policy |

mod budget;
mod erase;
mod eviction;
mod log;
mod pool;
mod prefetch;
mod transfer;
mod tree;

use std::cmp::Reverse;
use std::sync::Arc;

pub(crate) use budget::{Budget, EvictionRank};
pub use erase::CsErase;
use eviction::Eviction;
use log::{PacketLog, record_size};
use ndn_packet::{Data, IndexedName, Instant, Interest, sha256};
pub use pool::CacheMemory;
pub(crate) use pool::SegmentPool;
use smallvec::SmallVec;
pub(crate) use transfer::CachedPacket;
use tree::{Freshness, PrefixTree};

use crate::containers::{HashIndex, Id, Slab, SlotPosition};
use crate::hashing::NameHasher;
use crate::settings::CachePolicy;
use crate::table::pit::{Matching, PitKey};

/// Packets of one name are told apart by digest, one by one, so there may not be many.
const MAX_PACKETS_PER_NAME: usize = 8;

#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    hash: u64,
    fresh_until: Instant,
    /// The [`Budget::clock`] when it was cached, or under LRU when it was last used.
    used: u64,
    /// Where the packet is in the log. Zero in a vacant entry.
    offset: usize,
    length: u16,
    name_start: u16,
    name_length: u16,
    position: SlotPosition,
}

impl Entry {
    #[inline(always)]
    fn wire<'a>(&self, log: &'a PacketLog) -> &'a [u8] {
        log.read(self.offset, self.length.into())
    }

    #[inline(always)]
    fn name<'a>(&self, log: &'a PacketLog) -> &'a [u8] {
        log.read(self.offset + usize::from(self.name_start), self.name_length.into())
    }

    #[inline(always)]
    fn release(&mut self, log: &mut PacketLog) {
        log.release(std::mem::take(&mut self.offset), self.length.into());
    }
}

#[derive(Debug)]
pub(crate) struct ContentStore {
    index: HashIndex,
    entries: Slab<Entry>,
    log: PacketLog,
    pub tree: PrefixTree,
    eviction: Eviction,
    pub budget: Budget,
}

/// Follows a packet that the log moves. Returns false if `entry` is no longer that packet's.
#[inline(always)]
fn relocate(entry: &mut Entry, from: usize, to: usize) -> bool {
    let is_cached = entry.offset == from;
    if is_cached {
        entry.offset = to;
    }
    is_cached
}

impl ContentStore {
    /// It holds nothing until it is given a budget.
    pub(crate) fn new(hasher: NameHasher, pool: Arc<SegmentPool>) -> Self {
        Self {
            index: HashIndex::default(),
            entries: Slab::default(),
            log: PacketLog::new(pool),
            tree: PrefixTree::new(hasher),
            eviction: Eviction::default(),
            budget: Budget::NOTHING,
        }
    }

    #[inline]
    pub(crate) fn set_policy(&mut self, policy: CachePolicy, now: Instant) {
        self.eviction.set_policy(policy, |id| self.entries[id].fresh_until, now);
    }

    /// The packet that should leave next.
    #[inline(always)]
    fn victim(&mut self, now: Instant) -> Option<Id> {
        self.eviction.victim(|id| self.entries[id].fresh_until, now)
    }

    #[inline(always)]
    fn rank(&self, id: Id) -> EvictionRank {
        EvictionRank::new(self.eviction.queue_of(id), self.entries[id].used)
    }

    /// The rank of the packet that should leave next.
    #[inline]
    pub(crate) fn lowest_rank(&mut self, now: Instant) -> EvictionRank {
        self.victim(now).map_or(EvictionRank::NONE, |id| self.rank(id))
    }

    /// The packet that should leave next, unless it ranks above `highest`.
    #[inline(always)]
    fn victim_up_to(&mut self, highest: EvictionRank, now: Instant) -> Option<Id> {
        self.victim(now).filter(|&id| highest == EvictionRank::NONE || self.rank(id) <= highest)
    }

    /// Evicts the packet that should leave next, unless it ranks above `highest`. Returns whether it did.
    #[inline(never)]
    pub(crate) fn evict_up_to(&mut self, highest: EvictionRank, now: Instant) -> bool {
        self.victim_up_to(highest, now).map(|victim| self.evict(victim)).is_some()
    }

    /// Evicts until so many more bytes fit. Returns false if they never can.
    #[inline(always)]
    fn make_room(&mut self, size: usize, now: Instant) -> bool {
        while self.log.live_bytes() + size > self.budget.bytes {
            if !self.evict_up_to(self.budget.highest_victim, now) {
                return self.budget.may_be_exceeded();
            }
        }
        true
    }

    /// Does this shard's part of a `cs/erase` command. It looks only at packets under the prefix.
    pub(crate) fn erase(&mut self, request: &CsErase) {
        let prefix = request.prefix.view();
        let hash = self.tree.hasher.hash(prefix);
        let mut found = Vec::new();
        loop {
            self.index.for_each(hash, |id| found.push(id));
            self.tree.search(IndexedName::of(prefix), hash, None::<fn(Id) -> bool>, |id| {
                found.push(id);
            });
            found.retain(|&id| self.entries[id].name(&self.log).starts_with(prefix.as_bytes()));
            found.sort_unstable();
            found.dedup();
            if found.is_empty() {
                return;
            }
            for id in found.drain(..) {
                if !request.count_packet() {
                    return;
                }
                self.evict(id);
            }
        }
    }

    /// The room that its packets take.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.log.live_bytes()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn wire(&self, id: Id) -> &[u8] {
        self.entries[id].wire(&self.log)
    }

    /// False if one probe shows that no cached packet satisfies an Interest with this key.
    #[inline(always)]
    pub(crate) fn may_answer(&self, key: &PitKey) -> bool {
        self.index.may_hold(key.hash) || key.matching == Matching::Prefix
    }

    /// A cached packet that satisfies `interest`, if there is any. Of several, it is the first in
    /// name order of those that are looked at.
    #[inline(never)]
    pub(crate) fn lookup(
        &mut self,
        key: &PitKey,
        interest: &Interest<'_>,
        now: Instant,
    ) -> Option<Id> {
        let entries = &self.entries;
        let log = &self.log;
        let asked = interest.name().as_bytes();
        let is_fresh = |id: Id| entries[id].fresh_until > now;
        let rank = |id: Id| (entries[id].name(log), Reverse(entries[id].fresh_until));
        let mut best = None;
        let mut consider = |id: Id| {
            let entry = &entries[id];
            let satisfies = (!interest.must_be_fresh() || is_fresh(id))
                && match key.matching {
                    Matching::Exact => entry.name(log) == asked,
                    Matching::Prefix => entry.name(log).starts_with(asked),
                    Matching::Digest => {
                        entry.name(log) == &asked[..key.length.into()]
                            && asked.ends_with(&sha256(entry.wire(log)))
                    }
                };
            if satisfies && best.is_none_or(|best| rank(id) < rank(best)) {
                best = Some(id);
            }
        };
        self.index.for_each(key.hash, &mut consider);
        if key.matching == Matching::Prefix {
            let only_fresh = interest.must_be_fresh().then_some(is_fresh);
            self.tree.search(interest.indexed_name(), key.hash, only_fresh, consider);
        }
        let id = best?;
        if self.eviction.touch(id) {
            self.entries[id].used = self.budget.clock;
        }
        best
    }

    /// Caches `data`, whose name has `hash`.
    #[inline(always)]
    pub(crate) fn insert(
        &mut self,
        data: &Data<'_>,
        hash: u64,
        mut is_solicited: bool,
        fresh_until: Instant,
        now: Instant,
    ) {
        let wire = data.wire();
        if self.index.may_hold(hash) {
            is_solicited |= self.evict_same_name(wire, hash);
        }
        if !self.make_room(record_size(wire.len()), now) {
            return;
        }
        // A full cache gives the victim's entry straight to the new packet.
        let is_full = self.len() >= self.budget.packets;
        let victim =
            if is_full { self.victim_up_to(self.budget.highest_victim, now) } else { None };
        let id = if let Some(victim) = victim {
            self.eviction.replace(victim, is_solicited, fresh_until, now);
            let entry = &mut self.entries[victim];
            self.index.remove_from(entry.position, entry.hash, victim);
            entry.release(&mut self.log);
            victim
        } else if is_full && !self.budget.may_be_exceeded() {
            return;
        } else {
            let id = self.entries.allocate();
            self.eviction.add(id, is_solicited, fresh_until, now);
            id
        };
        let offset = self
            .log
            .append(id, wire, |other, from, to| relocate(&mut self.entries[other], from, to));
        let name = data.name().range_in(wire);
        self.entries[id] = Entry {
            hash,
            fresh_until,
            used: self.budget.clock,
            offset,
            length: wire.len() as u16,
            name_start: name.start as u16,
            name_length: (name.end - name.start) as u16,
            position: self.index.insert(hash, id),
        };
        let freshness = if fresh_until > now { Freshness::MaybeFresh } else { Freshness::Stale };
        let name_of = |id: Id| self.entries[id].name(&self.log);
        self.tree.insert(id, victim.is_some(), data, freshness, name_of);
    }

    /// Makes way for a packet whose name is cached already: evicts an identical packet, or else the
    /// stalest of that name if there are too many. Returns whether an identical packet had been asked
    /// for, so that no peer can demote it by sending a copy.
    #[inline(never)]
    fn evict_same_name(&mut self, wire: &[u8], hash: u64) -> bool {
        let mut same_name = SmallVec::<[Id; MAX_PACKETS_PER_NAME]>::new();
        self.index.for_each(hash, |id| same_name.push(id));
        let identical = same_name.iter().find(|&&id| self.wire(id) == wire);
        let was_solicited = identical.is_some_and(|&id| self.eviction.is_solicited(id));
        let stalest = same_name.iter().min_by_key(|&&id| self.entries[id].fresh_until);
        if let Some(&id) = identical.or(stalest.filter(|_| same_name.len() >= MAX_PACKETS_PER_NAME))
        {
            self.evict(id);
        }
        was_solicited
    }

    fn evict(&mut self, id: Id) {
        let entry = &mut self.entries[id];
        entry.release(&mut self.log);
        self.index.remove_from(entry.position, entry.hash, id);
        self.tree.remove(id);
        self.eviction.remove(id);
        self.entries.release(id);
    }
}
