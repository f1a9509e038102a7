use prefetch_index::prefetch_index;

use super::{Id, NONE};

/// One circular list, by its oldest member.
#[derive(Debug, Clone, Copy)]
pub struct Ring(Id);

impl Default for Ring {
    fn default() -> Self {
        Self(NONE)
    }
}

impl Ring {
    #[inline]
    pub fn oldest(self) -> Option<Id> {
        (self.0 != NONE).then_some(self.0)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == NONE
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Link {
    older: Id,
    newer: Id,
}

/// The links of any number of [`Ring`]s. An id is in at most one of them at a time.
#[derive(Debug, Default)]
pub struct Rings(Vec<Link>);

impl Rings {
    /// Adds `id` as the newest member.
    #[inline(always)]
    pub fn push(&mut self, ring: &mut Ring, id: Id) {
        if self.0.len() <= id as usize {
            self.extend_to(id);
        }
        let Some(oldest) = ring.oldest() else {
            self.0[id as usize] = Link { older: id, newer: id };
            *ring = Ring(id);
            return;
        };
        let newest = std::mem::replace(&mut self.0[oldest as usize].older, id);
        self.0[newest as usize].newer = id;
        self.0[id as usize] = Link { older: newest, newer: oldest };
    }

    #[cold]
    fn extend_to(&mut self, id: Id) {
        self.0.resize(id as usize + 1, Link::default());
    }

    #[inline]
    pub fn prefetch(&self, id: Id) {
        prefetch_index(&self.0, id as usize);
    }

    /// Starts to fetch the links that removing `id` will change.
    #[inline]
    pub fn prefetch_neighbors(&self, id: Id) {
        let Link { older, newer } = self.0[id as usize];
        self.prefetch(older);
        self.prefetch(newer);
    }

    /// Makes a member the newest.
    #[inline(always)]
    pub fn renew(&mut self, ring: &mut Ring, id: Id) {
        if ring.0 == id {
            ring.0 = self.0[id as usize].newer;
        } else {
            self.remove(ring, id);
            self.push(ring, id);
        }
    }

    #[inline(always)]
    pub fn remove(&mut self, ring: &mut Ring, id: Id) {
        let Link { older, newer } = self.0[id as usize];
        self.0[older as usize].newer = newer;
        self.0[newer as usize].older = older;
        if ring.0 == id {
            ring.0 = if newer == id { NONE } else { newer };
        }
    }

    /// Every member once: the newest, the oldest, the second newest, and so on inwards.
    pub fn ends_first(&self, ring: Ring) -> impl Iterator<Item = Id> {
        let mut ends = ring.oldest().map(|oldest| (self.0[oldest as usize].older, oldest));
        let mut take_newest = false;
        std::iter::from_fn(move || {
            let (newest, oldest) = ends?;
            take_newest = !take_newest;
            ends = (newest != oldest).then(|| match take_newest {
                true => (self.0[newest as usize].older, oldest),
                false => (newest, self.0[oldest as usize].newer),
            });
            Some(if take_newest { newest } else { oldest })
        })
    }
}
