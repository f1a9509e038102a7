//! The hash index that every table is built on.

use super::Id;
use super::prefetch::{prefetch_all, prefetch_to_read, prefetch_to_write};

/// The slots in a bucket.
const WAYS: usize = 4;
/// The tags of so many buckets take no more cache lines than a run of lookups would touch anyway.
const FEW_BUCKETS: usize = 128;
/// The lowest bit of each tag, and the highest, when a bucket's tags are read as one word.
const LOW_BITS: u32 = u32::from_le_bytes([0x01; WAYS]);
const HIGH_BITS: u32 = u32::from_le_bytes([0x80; WAYS]);

/// The part of a bucket that every lookup reads. It is kept apart from the [`Slots`], so that eight
/// fit in a cache line.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(8))]
struct Bucket {
    /// Seven bits of each slot's hash, with the top bit set. Zero for a vacant slot.
    tags: [u8; WAYS],
    /// How many ids found this bucket full, and lie in a later one.
    overflowed: u32,
}

/// A bucket's hashes and ids.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
struct Slots([(u32, Id); WAYS]);

/// What the tags of one bucket say about a hash. Tags can match by chance, so the caller must still
/// compare the entry's key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Probe {
    /// Nothing is stored under the hash.
    Nothing,
    /// No id but this one can be.
    One(Id),
    /// It takes [`HashIndex::find`] to tell.
    Several,
}

/// Where an id was put, which spares a search to remove it. It holds the way in its low bits, and
/// above them the table's size at the time, since growing moves every id.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SlotPosition(u8);

/// A multimap from hash to id.
///
/// A bucket's four tags are compared at once, so a miss reads eight bytes and seldom mispredicts.
/// Removal leaves no tombstone, so a table that turns over a million times a second never stops to
/// rehash.
#[derive(Debug)]
pub(crate) struct HashIndex {
    /// A power of two in length, and on average at most a quarter full.
    buckets: Vec<Bucket>,
    slots: Vec<Slots>,
    /// How many more ids fit before it grows.
    room: usize,
    /// The [`SlotPosition`] of a home bucket's first way. It is never the default position.
    first_position: u8,
}

#[inline]
fn tag_of(hash: u32) -> u8 {
    (hash >> 24) as u8 | 0x80
}

/// The slot of the lowest bit among some [`HIGH_BITS`].
#[inline]
fn first_way(bits: u32) -> usize {
    bits.trailing_zeros() as usize / 8 % WAYS
}

impl Bucket {
    /// The [`HIGH_BITS`] of the slots with this hash's tag. It is the usual test for a zero byte in a
    /// word, whose borrow now and then adds a slot that has another tag, but never a vacant one.
    #[inline]
    fn matches(&self, hash: u32) -> u32 {
        let difference = u32::from_le_bytes(self.tags) ^ (LOW_BITS * u32::from(tag_of(hash)));
        difference.wrapping_sub(LOW_BITS) & !difference & HIGH_BITS
    }
}

impl Default for HashIndex {
    fn default() -> Self {
        Self::with_buckets(16)
    }
}

impl HashIndex {
    fn with_buckets(count: usize) -> Self {
        Self {
            buckets: vec![Bucket::default(); count],
            slots: vec![Slots::default(); count],
            room: count,
            first_position: count.ilog2() as u8 * WAYS as u8,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.buckets.len() - self.room
    }

    #[inline]
    fn wrap(&self, position: usize) -> usize {
        position & (self.buckets.len() - 1)
    }

    /// Starts to fetch what a lookup of `hash` will read.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        prefetch_to_read(&self.buckets, self.wrap(hash as usize));
        prefetch_to_read(&self.slots, self.wrap(hash as usize));
    }

    /// As `prefetch`, for a likely miss, which reads only the tags.
    #[inline]
    pub(crate) fn prefetch_tags(&self, hash: u64) {
        prefetch_to_read(&self.buckets, self.wrap(hash as usize));
    }

    /// As `prefetch`, for an insertion.
    #[inline]
    pub(crate) fn prefetch_to_write(&self, hash: u64) {
        prefetch_to_write(&self.buckets, self.wrap(hash as usize));
        prefetch_to_write(&self.slots, self.wrap(hash as usize));
    }

    #[inline]
    pub(crate) fn prefetch_for_removal(&self, hash: u64) {
        prefetch_to_write(&self.buckets, self.wrap(hash as usize));
    }

    #[inline]
    pub(crate) fn prefetch_tags_if_few(&self) {
        if self.buckets.len() <= FEW_BUCKETS {
            prefetch_all(&self.buckets);
        }
    }

    /// False if nothing is stored under `hash`, and nearly always then.
    #[inline]
    pub(crate) fn may_hold(&self, hash: u64) -> bool {
        let bucket = &self.buckets[self.wrap(hash as usize)];
        bucket.matches(hash as u32) | bucket.overflowed != 0
    }

    /// Looks at the home bucket of `hash` alone, which settles nearly every lookup without a loop.
    #[inline(always)]
    pub(crate) fn probe(&self, hash: u64) -> Probe {
        let at = self.wrap(hash as usize);
        let bucket = &self.buckets[at];
        let matches = bucket.matches(hash as u32);
        let all_but_first = matches & matches.wrapping_sub(1);
        if all_but_first | bucket.overflowed != 0 {
            Probe::Several
        } else if matches == 0 {
            Probe::Nothing
        } else {
            Probe::One(self.slots[at].0[first_way(matches)].1)
        }
    }

    /// The first id for which `is_match` holds, of those under `hash` or, rarely, a similar hash.
    #[inline]
    pub(crate) fn find(&self, hash: u64, mut is_match: impl FnMut(Id) -> bool) -> Option<Id> {
        let mut at = self.wrap(hash as usize);
        loop {
            let bucket = &self.buckets[at];
            let mut matches = bucket.matches(hash as u32);
            while matches != 0 {
                let (found, id) = self.slots[at].0[first_way(matches)];
                if found == hash as u32 && is_match(id) {
                    return Some(id);
                }
                matches &= matches - 1;
            }
            at = self.wrap(at + 1);
            if bucket.overflowed == 0 || at == self.wrap(hash as usize) {
                return None;
            }
        }
    }

    #[inline]
    pub(crate) fn for_each(&self, hash: u64, mut visit: impl FnMut(Id)) {
        self.find(hash, |id| {
            visit(id);
            false
        });
    }

    /// Adds `id` under `hash`, even if others are there. The result is for [`Self::remove_from`].
    #[inline]
    pub(crate) fn insert(&mut self, hash: u64, id: Id) -> SlotPosition {
        if self.room == 0 {
            self.grow();
        }
        self.room -= 1;
        match self.put(self.wrap(hash as usize), hash as u32, id) {
            Some(way) => SlotPosition(self.first_position | way as u8),
            None => self.insert_beyond(hash, id),
        }
    }

    /// Returns the way that it took in the bucket `at`, unless that is full.
    #[inline]
    fn put(&mut self, at: usize, hash: u32, id: Id) -> Option<usize> {
        let bucket = &mut self.buckets[at];
        let vacant = !u32::from_le_bytes(bucket.tags) & HIGH_BITS;
        if vacant == 0 {
            return None;
        }
        let way = first_way(vacant);
        bucket.tags[way] = tag_of(hash);
        self.slots[at].0[way] = (hash, id);
        Some(way)
    }

    /// Puts `id` into the first bucket with room, after its full home bucket.
    #[cold]
    fn insert_beyond(&mut self, hash: u64, id: Id) -> SlotPosition {
        let mut at = self.wrap(hash as usize);
        while self.put(at, hash as u32, id).is_none() {
            self.buckets[at].overflowed += 1;
            at = self.wrap(at + 1);
        }
        SlotPosition::default()
    }

    #[cold]
    fn grow(&mut self) {
        let old = std::mem::replace(self, Self::with_buckets(self.buckets.len() * 2));
        for (bucket, slots) in old.buckets.iter().zip(&old.slots) {
            let used = bucket.tags.iter().zip(slots.0).filter(|(tag, _)| **tag != 0);
            for (_, (hash, id)) in used {
                self.insert(hash.into(), id);
            }
        }
    }

    /// `id` must be stored under `hash`.
    pub(crate) fn remove(&mut self, hash: u64, id: Id) {
        self.remove_from(SlotPosition::default(), hash, id);
    }

    /// As `remove`, with what `insert` returned.
    #[inline]
    pub(crate) fn remove_from(&mut self, SlotPosition(position): SlotPosition, hash: u64, id: Id) {
        self.room += 1;
        let at = self.wrap(hash as usize);
        match self.buckets[at].tags.get_mut(usize::from(position ^ self.first_position)) {
            Some(tag) => *tag = 0,
            None => self.search_and_remove(at, (hash as u32, id)),
        }
    }

    #[inline(never)]
    fn search_and_remove(&mut self, mut at: usize, slot: (u32, Id)) {
        loop {
            let bucket = &mut self.buckets[at];
            let Slots(slots) = &self.slots[at];
            match (0..WAYS).find(|&way| slots[way] == slot && bucket.tags[way] != 0) {
                Some(way) => return bucket.tags[way] = 0,
                None => bucket.overflowed -= 1,
            }
            at = self.wrap(at + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_agrees_with_a_set_under_heavy_collision() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut index = HashIndex::default();
        let mut model = BTreeMap::new();
        // Hashes cluster around the point where positions wrap.
        let hash_of = |id: Id| u64::from((id % 24).wrapping_sub(12) ^ (id % 3) << 24);
        for _ in 0..5000 {
            let id = random.u32(..200);
            if let Some(position) = model.remove(&id) {
                index.remove_from(position, hash_of(id), id);
            } else {
                model.insert(id, index.insert(hash_of(id), id));
            }
            let hash = hash_of(random.u32(..200));
            let expected = model.keys().copied().filter(|&id| hash_of(id) == hash);
            let mut found = Vec::new();
            index.for_each(hash, |id| found.push(id));
            found.sort();
            assert_eq!(found, expected.collect::<Vec<_>>());
            assert!(found.is_empty() || index.may_hold(hash));
        }
    }
}
