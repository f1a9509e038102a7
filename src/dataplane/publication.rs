//! The lock-free handoff from the control thread to the workers: a log with one writer.
//!
//! A batch is published to all readers by one atomic store. So whatever a worker does because of a
//! batch, another worker that sees the result can also see the batch.

// By way of the parent, so that the model checker can put its own in their place.
use super::sync::{Arc, OnceLock};

struct Entry<T> {
    batch: T,
    next: OnceLock<Arc<Entry<T>>>,
}

impl<T> Drop for Entry<T> {
    /// Unlinks in a loop, since a long backlog would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.next.take();
        while let Some(mut entry) = next.and_then(Arc::into_inner) {
            next = entry.next.take();
        }
    }
}

pub struct Publisher<T> {
    last: Arc<Entry<T>>,
}

/// An entry is freed when the last reader has passed it.
pub struct Reader<T> {
    seen: Arc<Entry<T>>,
}

impl<T: Default> Default for Publisher<T> {
    fn default() -> Self {
        Self { last: Arc::new(Entry { batch: T::default(), next: OnceLock::new() }) }
    }
}

impl<T> Publisher<T> {
    /// A reader of all that is published from now on.
    pub fn reader(&self) -> Reader<T> {
        Reader { seen: self.last.clone() }
    }

    pub fn publish(&mut self, batch: T) {
        let entry = Arc::new(Entry { batch, next: OnceLock::new() });
        // Only this call ever sets it, so it neither fails nor waits.
        _ = self.last.next.set(entry.clone());
        self.last = entry;
    }
}

impl<T> Reader<T> {
    /// One atomic load.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.seen.next.get().is_some()
    }

    #[inline]
    pub fn advance(&mut self) -> Option<&T> {
        self.seen = self.seen.next.get()?.clone();
        Some(&self.seen.batch)
    }
}
