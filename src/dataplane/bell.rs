//! How one thread wakes another without a lock.

// By way of the parent, so that the model checker can put its own in their place.
use super::Waker;
use super::sync::Arc;
use super::sync::atomic::Ordering::{Relaxed, SeqCst};
use super::sync::atomic::{AtomicBool, fence};

/// Wakes a thread, and costs a system call only if it sleeps.
#[derive(Debug)]
pub struct Bell {
    waker: Waker,
    is_asleep: AtomicBool,
}

impl Bell {
    pub fn new(waker: Waker) -> Arc<Self> {
        Arc::new(Self { waker, is_asleep: AtomicBool::new(false) })
    }

    /// Call it after making the work visible.
    pub fn ring(&self) {
        // With the fence in `may_sleep`: either we see it asleep, or it sees the work.
        fence(SeqCst);
        if self.is_asleep.load(Relaxed) && self.is_asleep.swap(false, Relaxed) {
            _ = self.waker.wake();
        }
    }

    /// Whether the owner may block. From then until `awake`, any new work wakes it.
    pub fn may_sleep(&self, has_work: impl FnOnce() -> bool) -> bool {
        // Every write is a swap, as loom can order those against each other but not against a store.
        self.is_asleep.swap(true, Relaxed);
        fence(SeqCst);
        !has_work()
    }

    pub fn awake(&self) {
        self.is_asleep.swap(false, Relaxed);
    }
}
