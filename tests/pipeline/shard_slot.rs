//! The slot that holds a shard of the forwarder, under every interleaving and every reordering that the
//! memory model allows. Its source is compiled here against the atomics of the loom model checker.

#[path = "../../forwarder/src/shard/slot.rs"]
#[expect(dead_code, reason = "the model prefetches nothing")]
mod slot;

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread;

/// Stands in for the forwarder's module of this name. Each type orders memory only as far as
/// crossbeam's promises to.
mod sync {
    use std::collections::VecDeque;
    use std::sync::Mutex;

    use loom::sync::atomic::Ordering::{AcqRel, Acquire, Release};
    use loom::sync::atomic::{AtomicBool, AtomicUsize};

    pub(crate) struct AtomicCell<T> {
        is_some: AtomicBool,
        value: Mutex<T>,
    }

    impl<T> AtomicCell<Option<T>> {
        pub(crate) fn new(value: Option<T>) -> Self {
            Self { is_some: AtomicBool::new(value.is_some()), value: Mutex::new(value) }
        }

        /// Loom switches threads only before an atomic operation, so the two steps are one.
        pub(crate) fn swap(&self, value: Option<T>) -> Option<T> {
            self.is_some.swap(value.is_some(), AcqRel);
            std::mem::replace(&mut self.value.lock().unwrap(), value)
        }
    }

    pub(crate) struct SegQueue<T> {
        pushed: AtomicUsize,
        popped: AtomicUsize,
        items: Mutex<VecDeque<T>>,
    }

    impl<T> SegQueue<T> {
        pub(crate) fn new() -> Self {
            let count = || AtomicUsize::new(0);
            Self { pushed: count(), popped: count(), items: Mutex::default() }
        }

        pub(crate) fn push(&self, item: T) {
            self.pushed.fetch_add(1, Release);
            self.items.lock().unwrap().push_back(item);
        }

        pub(crate) fn is_empty(&self) -> bool {
            self.popped.load(Acquire) >= self.pushed.load(Acquire)
        }

        pub(crate) fn pop(&self) -> Option<T> {
            if self.is_empty() {
                return None;
            }
            self.popped.fetch_add(1, Release);
            self.items.lock().unwrap().pop_front()
        }
    }
}

/// Loom checks that each access to the cell happens after the one before.
#[derive(Default)]
struct Shard {
    accesses: UnsafeCell<()>,
    done: Vec<u32>,
}

type Slot = slot::Slot<Shard, u32>;

/// Takes the shard for as long as it has tasks, and does `own` after those. Returns `own` if the
/// shard was taken.
fn visit(slot: &Slot, mut own: Option<u32>) -> Option<u32> {
    while let Some(mut shard) = slot.try_take() {
        shard.accesses.with_mut(|_| ());
        shard.done.extend(std::iter::from_fn(|| slot.pop()).chain(own.take()));
        if !slot.put_back(shard) {
            break;
        }
    }
    own
}

fn check(tasks_of_workers: &'static [&'static [u32]]) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(move || {
        let slot = Arc::new(Slot::new(Box::default()));
        let spawn = |&tasks: &&'static [u32]| {
            let slot = slot.clone();
            thread::spawn(move || {
                for &task in tasks {
                    if let Some(task) = visit(&slot, Some(task)) {
                        slot.push(task);
                        visit(&slot, None);
                    }
                }
            })
        };
        for worker in tasks_of_workers.iter().map(spawn).collect::<Vec<_>>() {
            worker.join().unwrap();
        }
        let done = slot.try_take().unwrap().done;
        for tasks in tasks_of_workers {
            assert!(done.iter().filter(|task| tasks.contains(task)).eq(*tasks), "{done:?}");
        }
    });
}

#[test]
fn no_task_is_left_in_the_queue_of_a_shard_that_nobody_holds() {
    check(&[&[1], &[2], &[3]]);
}

#[test]
fn a_workers_tasks_are_done_in_order_whether_or_not_they_were_queued() {
    check(&[&[1, 2], &[3, 4]]);
}
