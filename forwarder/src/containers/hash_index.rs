use super::{Id, NONE};

#[derive(Debug, Clone, Copy)]
struct Slot {
    hash: u32,
    id: Id,
}

const VACANT: Slot = Slot { hash: 0, id: NONE };

/// A multimap from hash to id, by linear probing.
///
/// A probe reads one cache line. Removal closes the gap instead of leaving a tombstone, so a table
/// that turns over a million times a second never stops to rehash.
#[derive(Debug)]
pub struct HashIndex {
    /// A power of two in length, and at most half full.
    slots: Vec<Slot>,
    len: usize,
}

impl Default for HashIndex {
    fn default() -> Self {
        Self { slots: vec![VACANT; 64], len: 0 }
    }
}

impl HashIndex {
    #[inline]
    fn wrap(&self, position: usize) -> usize {
        position & (self.slots.len() - 1)
    }

    /// The ids stored under `hash`, and now and then one stored under a similar hash.
    #[inline]
    pub fn candidates(&self, hash: u64) -> impl Iterator<Item = Id> {
        let mut position = hash as u32 as usize;
        std::iter::from_fn(move || {
            loop {
                let slot = self.slots[self.wrap(position)];
                position += 1;
                if slot.id == NONE {
                    return None;
                }
                if slot.hash == hash as u32 {
                    return Some(slot.id);
                }
            }
        })
    }

    #[inline]
    pub fn insert(&mut self, hash: u64, id: Id) {
        self.len += 1;
        if self.len * 2 > self.slots.len() {
            self.grow();
        }
        self.place(Slot { hash: hash as u32, id });
    }

    #[inline]
    fn place(&mut self, slot: Slot) {
        let mut position = self.wrap(slot.hash as usize);
        while self.slots[position].id != NONE {
            position = self.wrap(position + 1);
        }
        self.slots[position] = slot;
    }

    #[cold]
    fn grow(&mut self) {
        let doubled = vec![VACANT; self.slots.len() * 2];
        let old = std::mem::replace(&mut self.slots, doubled);
        old.into_iter().filter(|slot| slot.id != NONE).for_each(|slot| self.place(slot));
    }

    #[inline]
    pub fn remove(&mut self, hash: u64, id: Id) {
        let mut gap = self.wrap(hash as u32 as usize);
        while self.slots[gap].id != id {
            if self.slots[gap].id == NONE {
                return;
            }
            gap = self.wrap(gap + 1);
        }
        let mut position = self.wrap(gap + 1);
        while self.slots[position].id != NONE {
            let slot = self.slots[position];
            let displacement = self.wrap(position.wrapping_sub(slot.hash as usize));
            if displacement >= self.wrap(position.wrapping_sub(gap)) {
                self.slots[gap] = slot;
                gap = position;
            }
            position = self.wrap(position + 1);
        }
        self.slots[gap] = VACANT;
        self.len -= 1;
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
        let hash_of = |id: Id| u64::from((id % 24).wrapping_sub(12));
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
            assert_eq!(index.candidates(hash).collect::<BTreeSet<_>>(), expected.collect());
        }
    }
}
