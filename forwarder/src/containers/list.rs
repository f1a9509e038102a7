//! Doubly linked lists of ids, ordered by age. The links of many lists share one array, so that
//! adding to a list allocates nothing.

use super::prefetch::{CACHE_LINE, prefetch_to_write};
use super::{Id, NONE};

/// One circular list. It holds only the id of its oldest member; the rest is in [`ListLinks`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct ListHead(Id);

impl Default for ListHead {
    fn default() -> Self {
        Self(NONE)
    }
}

impl ListHead {
    #[inline]
    pub(crate) fn oldest(self) -> Option<Id> {
        (self.0 != NONE).then_some(self.0)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 == NONE
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Link {
    older: Id,
    newer: Id,
}

/// The links of any number of lists. An id is in at most one of them at a time.
#[derive(Debug, Default)]
pub(crate) struct ListLinks(Vec<Link>);

impl ListLinks {
    /// Adds `id` as the newest member.
    #[inline(always)]
    pub(crate) fn push(&mut self, list: &mut ListHead, id: Id) {
        if self.0.len() <= id as usize {
            self.extend_to(id);
        }
        let Some(oldest) = list.oldest() else {
            self.0[id as usize] = Link { older: id, newer: id };
            *list = ListHead(id);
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
    pub(crate) fn prefetch(&self, id: Id) {
        prefetch_to_write(&self.0, id as usize);
    }

    /// Starts to fetch the links of `id` and of the ids after it. A list in which each new member takes the
    /// id of the oldest mostly goes on in that order.
    #[inline]
    pub(crate) fn prefetch_run(&self, id: Id) {
        const LINES: usize = 4;
        for line in 0..LINES {
            prefetch_to_write(&self.0, id as usize + line * CACHE_LINE / size_of::<Link>());
        }
    }

    /// Starts to fetch the links that removing `id` will change.
    #[inline]
    pub(crate) fn prefetch_neighbors(&self, id: Id) {
        let Link { older, newer } = self.0[id as usize];
        self.prefetch(older);
        self.prefetch(newer);
    }

    /// The next member, or after the newest the oldest.
    #[inline]
    pub(crate) fn newer(&self, id: Id) -> Id {
        self.0[id as usize].newer
    }

    /// Makes a member the newest.
    #[inline(always)]
    pub(crate) fn move_to_newest(&mut self, list: &mut ListHead, id: Id) {
        if list.0 == id {
            list.0 = self.0[id as usize].newer;
        } else {
            self.remove(list, id);
            self.push(list, id);
        }
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, list: &mut ListHead, id: Id) {
        let Link { older, newer } = self.0[id as usize];
        self.0[older as usize].newer = newer;
        self.0[newer as usize].older = older;
        if list.0 == id {
            list.0 = if newer == id { NONE } else { newer };
        }
    }

    /// Every member once: the newest, the oldest, the second newest, and so on inwards.
    pub(crate) fn ends_first(&self, list: ListHead) -> impl Iterator<Item = Id> {
        let mut ends = list.oldest().map(|oldest| (self.0[oldest as usize].older, oldest));
        let mut take_newest = false;
        std::iter::from_fn(move || {
            let (newest, oldest) = ends?;
            take_newest = !take_newest;
            ends = if newest == oldest {
                None
            } else if take_newest {
                Some((self.0[newest as usize].older, oldest))
            } else {
                Some((newest, self.0[oldest as usize].newer))
            };
            Some(if take_newest { newest } else { oldest })
        })
    }
}
