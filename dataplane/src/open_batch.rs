//! A batch that waits in a queue, and that its writer can still add to.
//!
//! While a reader is held up, a writer may flush thousands of times with a packet each. Adding to one
//! batch keeps those from using up the queue's slots. Neither side ever waits for the other.

use super::sync::AtomicCell;
use super::sync::atomic::AtomicBool;
use super::sync::atomic::Ordering::Relaxed;

/// Shared by one writer and the queue. The batch ends with exactly one of them.
pub(crate) struct OpenBatch<B> {
    /// Every access is a swap, so a writer that puts the batch back after the reader has looked for
    /// it sees `is_closed`.
    batch: AtomicCell<Option<Box<B>>>,
    is_closed: AtomicBool,
}

impl<B> OpenBatch<B> {
    pub(crate) fn new(batch: Box<B>) -> Self {
        Self { batch: AtomicCell::new(Some(batch)), is_closed: AtomicBool::new(false) }
    }

    /// Gives the reader the batch, unless the writer has it out and so will get it back.
    pub(crate) fn close(&self) -> Option<Box<B>> {
        self.is_closed.store(true, Relaxed);
        self.batch.swap(None)
    }

    /// Lends the writer the batch, unless the reader has it. Call [`Self::put_back`] next.
    pub(crate) fn take(&self) -> Option<Box<B>> {
        self.batch.swap(None)
    }

    /// Returns the batch if the reader has passed meanwhile. The writer must then queue it again.
    #[must_use]
    pub(crate) fn put_back(&self, batch: Box<B>) -> Option<Box<B>> {
        self.batch.swap(Some(batch));
        if self.is_closed.load(Relaxed) { self.batch.swap(None) } else { None }
    }
}

impl<B> std::fmt::Debug for OpenBatch<B> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("OpenBatch").field("is_closed", &self.is_closed).finish_non_exhaustive()
    }
}
