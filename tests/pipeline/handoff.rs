//! The router's own `Bell` and publication log, under every interleaving and every reordering that
//! the memory model allows. They are compiled here against loom's atomics.

#[path = "../../src/dataplane/bell.rs"]
mod bell;
#[path = "../../src/dataplane/publication.rs"]
mod publication;

use bell::Bell;
use loom::thread;
use publication::Publisher;
use sync::Arc;
use sync::atomic::Ordering::{Acquire, Relaxed, Release};
use sync::atomic::{AtomicBool, AtomicU32};

mod sync {
    pub use std::sync::Arc;

    pub use loom::sync::atomic;

    use super::{Acquire, AtomicBool, Release};

    /// Loom has none. This one gives only what the standard one promises: release and acquire.
    pub struct OnceLock<T>(AtomicBool, std::sync::OnceLock<T>);

    impl<T> OnceLock<T> {
        pub fn new() -> Self {
            Self(AtomicBool::new(false), std::sync::OnceLock::new())
        }

        pub fn set(&self, value: T) -> Result<(), T> {
            self.1.set(value).map(|()| self.0.store(true, Release))
        }

        pub fn get(&self) -> Option<&T> {
            self.0.load(Acquire).then(|| self.1.get()).flatten()
        }

        pub fn take(&mut self) -> Option<T> {
            self.1.take()
        }
    }
}

/// As with an eventfd, a wake that comes before the wait is kept.
#[derive(Debug)]
pub struct Waker(Arc<loom::sync::Notify>);

impl Waker {
    fn wake(&self) -> Result<(), ()> {
        self.0.notify();
        Ok(())
    }
}

#[test]
fn a_worker_sees_batches_whole_and_in_order_and_never_sleeps_through_one() {
    loom::model(|| {
        let (mut publisher, alarm) =
            (Publisher::<[AtomicU32; 2]>::default(), Arc::new(loom::sync::Notify::new()));
        let (mut reader, bell) = (publisher.reader(), Bell::new(Waker(alarm.clone())));
        let workers_bell = bell.clone();
        let worker = thread::spawn(move || {
            for expected in [1, 2] {
                while !reader.has_news() {
                    // Loom reports a deadlock if this is never woken.
                    if workers_bell.may_sleep(|| reader.has_news()) {
                        alarm.wait();
                    }
                    workers_bell.awake();
                }
                assert_eq!(
                    reader.advance().unwrap().each_ref().map(|part| part.load(Relaxed)),
                    [expected; 2]
                );
            }
        });
        for number in [1, 2] {
            let batch = <[AtomicU32; 2]>::default();
            batch.iter().for_each(|part| part.store(number, Relaxed));
            publisher.publish(batch);
            bell.ring();
        }
        worker.join().unwrap();
    });
}

#[test]
fn a_worker_that_gets_a_packet_from_another_has_the_batch_that_caused_it() {
    loom::model(|| {
        let (mut publisher, mail) = (Publisher::<u32>::default(), Arc::new(AtomicBool::new(false)));
        let (first, second, posted) = (publisher.reader(), publisher.reader(), mail.clone());
        let workers = [
            thread::spawn(move || posted.store(first.has_news(), Release)),
            thread::spawn(move || assert!(!mail.load(Acquire) || second.has_news())),
        ];
        publisher.publish(1);
        workers.into_iter().for_each(|worker| worker.join().unwrap());
    });
}
