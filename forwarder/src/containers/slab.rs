//! Storage for a table's entries, which keep their ids for as long as they live.

use std::ops::{Index, IndexMut};

use super::Id;
use super::prefetch::{prefetch_all, prefetch_to_read, prefetch_to_write};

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
        prefetch_to_read(&self.entries, id as usize);
    }

    #[inline]
    pub(crate) fn prefetch_to_write(&self, id: Id) {
        prefetch_to_write(&self.entries, id as usize);
    }

    /// Starts to fetch the end of the list of vacant ids.
    #[inline]
    pub(crate) fn prefetch_vacancies(&self) {
        const IDS: usize = 32;
        prefetch_all(&self.vacant[self.vacant.len().saturating_sub(IDS)..]);
        prefetch_to_write(&self.vacant, self.vacant.len());
    }

    /// The ids that `allocate` will give, in order.
    #[inline]
    pub(crate) fn next_vacant(&self) -> impl Iterator<Item = Id> {
        self.vacant.iter().rev().copied()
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

    /// An entry, whether or not it is vacant.
    pub(crate) fn get(&self, id: Id) -> Option<&T> {
        self.entries.get(id as usize)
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
