//! How threads share a connection and an open batch, under every interleaving with a few preemptions. The source
//! is compiled here against the primitives of the loom model checker.

#[path = "../dataplane/src/connections/lock.rs"]
mod lock;
#[path = "../dataplane/src/open_batch.rs"]
mod open_batch;

use std::sync::Arc;

use lock::{Combiner, CombiningLock};
use loom::thread;
use open_batch::OpenBatch;

/// Stands in for the data plane's module of this name.
mod sync {
    pub(crate) use loom::sync::atomic;

    /// Loom has no `AtomicCell`. This one's `swap` acquires and releases, as crossbeam's does.
    pub(crate) struct AtomicCell<T>(loom::sync::Mutex<T>);

    impl<T> AtomicCell<T> {
        pub(crate) fn new(value: T) -> Self {
            Self(loom::sync::Mutex::new(value))
        }

        pub(crate) fn swap(&self, value: T) -> T {
            std::mem::replace(&mut self.0.lock().unwrap(), value)
        }
    }
}

/// A worker's number, and the number of one of its frames.
type Frame = (usize, usize);
/// What has been written, where a test can see it without taking the lock and so serving requests.
type Socket = Arc<std::sync::Mutex<Vec<Frame>>>;

struct Holder;

impl Combiner<Socket, Vec<Frame>> for Holder {
    fn serve(&mut self, socket: &mut Socket, request: Box<Vec<Frame>>) {
        socket.lock().unwrap().extend(*request);
    }

    fn finish(&mut self, _: &mut Socket) {}
}

fn send(lock: &CombiningLock<Socket, Vec<Frame>>, frame: Frame) {
    if lock.try_with(&mut Holder, |_, socket| socket.lock().unwrap().push(frame)).is_none() {
        lock.request(frame.0, &mut Holder, |_, waiting| {
            let mut request = waiting.unwrap_or_default();
            request.push(frame);
            request
        });
    }
}

/// Each worker sends so many frames on one connection.
fn check_writers(counts: &'static [usize], preemptions: usize) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(preemptions);
    model.check(move || {
        let socket = Socket::default();
        let lock = Arc::new(CombiningLock::new(socket.clone(), counts.len()));
        let spawn = |(worker, &count)| {
            let lock = lock.clone();
            thread::spawn(move || (0..count).for_each(|number| send(&lock, (worker, number))))
        };
        for worker in counts.iter().enumerate().map(spawn).collect::<Vec<_>>() {
            worker.join().unwrap();
        }
        for (worker, &count) in counts.iter().enumerate() {
            let written = socket.lock().unwrap();
            let own = written.iter().filter(|frame| frame.0 == worker).map(|frame| frame.1);
            assert!(own.eq(0..count), "{written:?}");
        }
    });
}

#[test]
fn frames_that_find_a_connection_taken_are_written_once_and_in_order() {
    check_writers(&[2, 3], 3);
}

#[test]
fn no_frame_is_left_behind_when_a_third_worker_takes_the_connection() {
    check_writers(&[1, 1, 1], 2);
}

#[test]
fn a_packet_that_is_added_to_an_open_batch_is_read_or_stays_with_its_writer() {
    loom::model(|| {
        let open = Arc::new(OpenBatch::new(Box::new(vec![0])));
        let queued = open.clone();
        let reader = thread::spawn(move || queued.close().map_or(Vec::new(), |batch| *batch));
        let mut queued_later = Vec::new();
        for packet in [1, 2] {
            if let Some(mut batch) = open.take() {
                batch.push(packet);
                queued_later.extend(open.put_back(batch).map_or(Vec::new(), |batch| *batch));
            } else {
                queued_later.push(packet);
            }
        }
        assert_eq!([reader.join().unwrap(), queued_later].concat(), [0, 1, 2]);
    });
}
