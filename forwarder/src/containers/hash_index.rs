use prefetch_index::prefetch_index;

use super::Id;

const WAYS: usize = 4;
const LOW_BITS: u32 = u32::from_le_bytes([0x01; WAYS]);
const HIGH_BITS: u32 = u32::from_le_bytes([0x80; WAYS]);

#[derive(Debug, Clone, Copy, Default)]
#[repr(align(8))]
struct Bucket {
    /// Zero for a vacant slot.
    tags: [u8; WAYS],
    /// How many ids found this bucket full, and lie in a later one.
    passed: u32,
}

/// A bucket's hashes and ids.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(32))]
struct Slots([(u32, Id); WAYS]);

/// The ids that may be stored under a hash.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Glance {
    Nothing,
    One(Id),
    Several,
}

/// A multimap from hash to id.
///
/// A bucket's four tags are compared at once, so a miss reads eight bytes and seldom mispredicts.
/// Removal leaves no tombstone, so a table that turns over a million times a second never stops to
/// rehash.
#[derive(Debug)]
pub struct HashIndex {
    /// A power of two in length, and on average at most a quarter full.
    buckets: Vec<Bucket>,
    slots: Vec<Slots>,
    /// How many more ids fit before it grows.
    room: usize,
}

#[inline(always)]
fn tag_of(hash: u32) -> u8 {
    (hash >> 24) as u8 | 0x80
}

/// The slot of the lowest bit among some [`HIGH_BITS`].
#[inline(always)]
fn first_way(bits: u32) -> usize {
    bits.trailing_zeros() as usize / 8 % WAYS
}

impl Bucket {
    /// The slots with this hash's tag, and now and then one more that is in use.
    #[inline(always)]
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
        let (buckets, slots) = (vec![Bucket::default(); count], vec![Slots::default(); count]);
        Self { buckets, slots, room: count }
    }

    pub fn len(&self) -> usize {
        self.buckets.len() - self.room
    }

    #[inline(always)]
    fn wrap(&self, position: usize) -> usize {
        position & (self.buckets.len() - 1)
    }

    /// Starts to fetch what a lookup of `hash` will read.
    #[inline]
    pub fn prefetch(&self, hash: u64) {
        prefetch_index(&self.buckets, self.wrap(hash as usize));
        prefetch_index(&self.slots, self.wrap(hash as usize));
    }

    /// As `prefetch`, for a removal.
    #[inline]
    pub fn prefetch_tags(&self, hash: u64) {
        prefetch_index(&self.buckets, self.wrap(hash as usize));
    }

    /// False if nothing is stored under `hash`, and nearly always then.
    #[inline(always)]
    pub fn may_hold(&self, hash: u64) -> bool {
        let bucket = &self.buckets[self.wrap(hash as usize)];
        bucket.matches(hash as u32) | bucket.passed != 0
    }

    /// A first look, with no loop.
    #[inline(always)]
    pub fn glance(&self, hash: u64) -> Glance {
        let at = self.wrap(hash as usize);
        let (matches, passed) = (self.buckets[at].matches(hash as u32), self.buckets[at].passed);
        if (matches & matches.wrapping_sub(1)) | passed != 0 {
            Glance::Several
        } else if matches == 0 {
            Glance::Nothing
        } else {
            Glance::One(self.slots[at].0[first_way(matches)].1)
        }
    }

    /// The first id for which `is_it` holds, of those under `hash` or, rarely, a similar hash.
    #[inline]
    pub fn find(&self, hash: u64, mut is_it: impl FnMut(Id) -> bool) -> Option<Id> {
        let mut at = self.wrap(hash as usize);
        loop {
            let bucket = &self.buckets[at];
            let mut matches = bucket.matches(hash as u32);
            while matches != 0 {
                let (found, id) = self.slots[at].0[first_way(matches)];
                if found == hash as u32 && is_it(id) {
                    return Some(id);
                }
                matches &= matches - 1;
            }
            at = self.wrap(at + 1);
            if bucket.passed == 0 || at == self.wrap(hash as usize) {
                return None;
            }
        }
    }

    #[inline]
    pub fn for_each(&self, hash: u64, mut visit: impl FnMut(Id)) {
        self.find(hash, |id| {
            visit(id);
            false
        });
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u64, id: Id) {
        if self.room == 0 {
            self.grow();
        }
        self.room -= 1;
        let mut at = self.wrap(hash as usize);
        loop {
            let bucket = &mut self.buckets[at];
            if let vacant @ 1.. = !u32::from_le_bytes(bucket.tags) & HIGH_BITS {
                bucket.tags[first_way(vacant)] = tag_of(hash as u32);
                self.slots[at].0[first_way(vacant)] = (hash as u32, id);
                return;
            }
            bucket.passed += 1;
            at = self.wrap(at + 1);
        }
    }

    #[cold]
    fn grow(&mut self) {
        let old = std::mem::replace(self, Self::with_buckets(self.buckets.len() * 2));
        for (bucket, slots) in old.buckets.iter().zip(&old.slots) {
            let used = bucket.tags.iter().zip(slots.0).filter(|(tag, _)| **tag != 0);
            used.for_each(|(_, (hash, id))| self.insert(hash.into(), id));
        }
    }

    /// `id` must be stored under `hash`.
    #[inline(always)]
    pub fn remove(&mut self, hash: u64, id: Id) {
        self.room += 1;
        let at = self.wrap(hash as usize);
        let bucket = &mut self.buckets[at];
        let matches = bucket.matches(hash as u32);
        // A lone candidate must be it, which spares reading the slots.
        if matches != 0 && (matches & (matches - 1)) | bucket.passed == 0 {
            bucket.tags[first_way(matches)] = 0;
        } else {
            self.search_and_remove(at, (hash as u32, id));
        }
    }

    #[inline(never)]
    fn search_and_remove(&mut self, mut at: usize, slot: (u32, Id)) {
        loop {
            let (bucket, Slots(slots)) = (&mut self.buckets[at], &self.slots[at]);
            match (0..WAYS).find(|&way| slots[way] == slot && bucket.tags[way] != 0) {
                Some(way) => return bucket.tags[way] = 0,
                None => bucket.passed -= 1,
            }
            at = self.wrap(at + 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_set_under_heavy_collision() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut index, mut model) = (HashIndex::default(), BTreeSet::new());
        // Hashes cluster around the point where positions wrap.
        let hash_of = |id: Id| u64::from((id % 24).wrapping_sub(12) ^ (id % 3) << 24);
        for _ in 0..5000 {
            let id = random.u32(..200);
            if model.insert(id) {
                index.insert(hash_of(id), id);
            } else {
                model.remove(&id);
                index.remove(hash_of(id), id);
            }
            let hash = hash_of(random.u32(..200));
            let expected = model.iter().copied().filter(|&id| hash_of(id) == hash);
            let mut found = Vec::new();
            index.for_each(hash, |id| found.push(id));
            found.sort();
            assert_eq!(found, expected.collect::<Vec<_>>());
            assert!(found.is_empty() || index.may_hold(hash));
        }
    }
}
