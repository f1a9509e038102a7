//! A lock that is only ever tried, with a queue of work for whoever holds it.
//!
//! No work is left behind if every thread keeps two rules: it tries to take the value after it has
//! pushed a task, and it does so again if tasks wait when it has put the value back. Taking and putting
//! back are both swaps of one word, so a pusher that finds the value gone has been seen by its holder.

use super::sync::{AtomicCell, SegQueue};

pub(crate) struct Slot<T, Task> {
    value: AtomicCell<Option<Box<T>>>,
    tasks: SegQueue<Task>,
}

impl<T, Task> Slot<T, Task> {
    pub(crate) fn new(value: Box<T>) -> Self {
        Self { value: AtomicCell::new(Some(value)), tasks: SegQueue::new() }
    }

    /// That of the word which is swapped, for a prefetch.
    #[inline]
    pub(crate) fn lock_address(&self) -> *const u8 {
        (&raw const self.value).cast()
    }

    /// The value, unless another thread has it.
    #[inline]
    pub(crate) fn try_take(&self) -> Option<Box<T>> {
        self.value.swap(None)
    }

    /// Returns whether tasks wait, which are then the caller's to see to.
    #[inline]
    #[must_use]
    pub(crate) fn put_back(&self, value: Box<T>) -> bool {
        self.value.swap(Some(value));
        self.has_tasks()
    }

    #[inline]
    pub(crate) fn has_tasks(&self) -> bool {
        !self.tasks.is_empty()
    }

    pub(crate) fn push(&self, task: Task) {
        self.tasks.push(task);
    }

    /// The oldest task, for the thread that has the value.
    pub(crate) fn pop(&self) -> Option<Task> {
        self.tasks.pop()
    }
}
