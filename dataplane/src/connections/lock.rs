//! A lock that is never waited for. A thread that finds it taken leaves a request for the holder.

use super::sync::AtomicCell;
use super::sync::atomic::AtomicBool;
use super::sync::atomic::Ordering::{AcqRel, Relaxed};

/// What the holder of a [`CombiningLock`] does for the others.
pub(super) trait Combiner<T, R> {
    /// Carries out what one worker has left.
    fn serve(&mut self, value: &mut T, request: Box<R>);

    /// Called each time that the lock is about to be released.
    fn finish(&mut self, value: &mut T);
}

/// A value that one worker at a time works on, and a request `R` from each worker that could not.
///
/// The holder serves the requests before its own work, and looks for more after it has let go. So no
/// request is left without a holder, and each worker's are served in order.
pub(super) struct CombiningLock<T, R> {
    /// The holder has taken it out. Every access is a swap, so whoever puts it back sees all that
    /// was done by those who failed to take it.
    value: AtomicCell<Option<Box<T>>>,
    /// Indexed by worker. A worker takes its own out to add to it.
    requests: Box<[AtomicCell<Option<Box<R>>>]>,
    has_requests: AtomicBool,
}

impl<T, R> CombiningLock<T, R> {
    pub(super) fn new(value: T, workers: usize) -> Self {
        Self {
            value: AtomicCell::new(Some(Box::new(value))),
            requests: (0..workers).map(|_| AtomicCell::new(None)).collect(),
            has_requests: AtomicBool::new(false),
        }
    }

    /// Runs `work` on the value, unless the lock is taken.
    #[inline]
    pub(super) fn try_with<C: Combiner<T, R>, O>(
        &self,
        combiner: &mut C,
        work: impl FnOnce(&mut C, &mut T) -> O,
    ) -> Option<O> {
        let mut value = self.value.swap(None)?;
        if self.has_requests.load(Relaxed) {
            self.serve(combiner, &mut value);
        }
        let outcome = work(combiner, &mut value);
        self.release(combiner, value);
        if self.has_requests.load(Relaxed) {
            self.serve_while_free(combiner);
        }
        Some(outcome)
    }

    /// Has `write` make this worker's request, or add to the one that still waits. It is served at
    /// once if the lock has become free.
    pub(super) fn request<C: Combiner<T, R>>(
        &self,
        worker: usize,
        combiner: &mut C,
        write: impl FnOnce(&mut C, Option<Box<R>>) -> Box<R>,
    ) {
        let slot = &self.requests[worker];
        slot.swap(Some(write(combiner, slot.swap(None))));
        self.has_requests.swap(true, AcqRel);
        self.serve_while_free(combiner);
    }

    #[cold]
    fn serve_while_free(&self, combiner: &mut impl Combiner<T, R>) {
        while self.has_requests.load(Relaxed)
            && let Some(mut value) = self.value.swap(None)
        {
            self.serve(combiner, &mut value);
            self.release(combiner, value);
        }
    }

    #[cold]
    fn serve(&self, combiner: &mut impl Combiner<T, R>, value: &mut T) {
        self.has_requests.swap(false, AcqRel);
        for request in self.requests.iter().filter_map(|slot| slot.swap(None)) {
            combiner.serve(value, request);
        }
    }

    #[inline]
    fn release(&self, combiner: &mut impl Combiner<T, R>, mut value: Box<T>) {
        combiner.finish(&mut value);
        self.value.swap(Some(value));
    }
}
