//! Storage for a table's entries, which keep their ids for as long as they live.

use std::ops::{Index, IndexMut};

use prefetch_index::prefetch_index;

use super::Id;

/// Entries by id. A released entry is not dropped: the next to allocate it overwrites what it needs.
#[derive(Debug, Default)]
pub(crate) struct Slab<T> {
    entries: Vec<T>,
    /// Reused last in, first out, while they are still in the CPU's cache.
    vacant: Vec<Id>,
}

impl<T: Default> Slab<T> {
    /// The id of a vacant entry, which may still hold what its last user left.
    #[inline]
    pub(crate) fn allocate(&mut self) -> Id {
        self.vacant.pop().unwrap_or_else(|| self.grow())
    }

    #[cold]
    fn grow(&mut self) -> Id {
        self.entries.push(T::default());
        (self.entries.len() - 1) as Id
    }

    /// Starts to fetch an entry into the CPU's cache.
    #[inline]
    pub(crate) fn prefetch(&self, id: Id) {
        prefetch_index(&self.entries, id as usize);
    }

    #[inline]
    pub(crate) fn release(&mut self, id: Id) {
        self.vacant.push(id);
    }

    /// Every id that has been in use is below this.
    #[inline]
    pub(crate) fn capacity(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len() - self.vacant.len()
    }
}

impl<T> Index<Id> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id) -> &T {
        &self.entries[id as usize]
    }
}

impl<T> IndexMut<Id> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut T {
        &mut self.entries[id as usize]
    }
}
