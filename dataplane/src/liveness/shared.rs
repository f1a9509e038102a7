//! What the threads of one router tell each other about links.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};

use crossbeam::queue::{ArrayQueue, SegQueue};
use crossbeam::utils::CachePadded;
use ndn_packet::{FaceId, Instant, LinkHealth};

use super::token::TokenKey;
use crate::notifier::Notifier;

/// A worker's queue holds so many notes for each of the router's workers.
const NOTES_PER_WORKER: usize = 128;
/// While so many reports wait for the control thread, sessions keep theirs back.
const MAX_REPORTS: usize = 16_384;

/// What the control thread tells a link's session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Command {
    /// The far end is there, so checks are to be offered to it.
    Start,
    /// The far end has given another signed answer over the link.
    HelloAnswered,
    /// The link is no longer used.
    Stop,
}

/// What any worker tells a link's session.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Note {
    /// Packets have been forwarded on the link.
    Traffic { largest_frame: u16 },
    /// Interests have been forwarded on it, and its count of Data and Nacks has stayed at `answers`.
    Unanswered { answers: u64 },
    /// The far end has sent a request.
    Requested,
    /// The worker `reader` has received a reply with a valid token.
    Reply { sequence: u32, arrival: Instant, reader: usize },
    /// A refusal with a valid token has come.
    Refusal { sequence: u32 },
}

struct Worker {
    notifier: Arc<Notifier>,
    /// They do not share a queue with packets, which a busy worker has to drop.
    notes: ArrayQueue<(FaceId, Note)>,
    /// It has read all frames that came before this time, in nanoseconds.
    read_until: CachePadded<AtomicU64>,
}

/// The part of [`Shared`](crate::Shared) that is for liveness checks.
pub(crate) struct SharedLiveness {
    pub(super) key: TokenKey,
    workers: Vec<Worker>,
    reports: SegQueue<(FaceId, LinkHealth)>,
    control_notifier: Arc<Notifier>,
}

impl SharedLiveness {
    pub(crate) fn new(workers: &[Arc<Notifier>], control: Arc<Notifier>, secret: u64) -> Self {
        let worker = |notifier: &Arc<Notifier>| Worker {
            notifier: notifier.clone(),
            notes: ArrayQueue::new(NOTES_PER_WORKER * workers.len()),
            read_until: CachePadded::default(),
        };
        Self {
            key: TokenKey::new(secret),
            workers: workers.iter().map(worker).collect(),
            reports: SegQueue::new(),
            control_notifier: control,
        }
    }

    /// Queues a note for the worker that has the face's session. One that finds no room is dropped,
    /// which happens only if that worker is held up. It allows for that when it runs again.
    pub(super) fn send(&self, face: FaceId, note: Note) {
        let worker = &self.workers[face.worker(self.workers.len())];
        _ = worker.notes.push((face, note));
        worker.notifier.notify();
    }

    #[inline]
    pub(crate) fn has_note_for(&self, worker: usize) -> bool {
        !self.workers[worker].notes.is_empty()
    }

    pub(super) fn next_note(&self, worker: usize) -> Option<(FaceId, Note)> {
        self.workers[worker].notes.pop()
    }

    /// Says that `worker` has sent notes of all the replies that reached it before `time`.
    #[inline]
    pub(super) fn set_read_until(&self, worker: usize, time: Instant) {
        self.workers[worker].read_until.store(time.as_nanos(), Release);
    }

    /// A time before which every reply that reached `reader` has been given to its session in `owner`.
    pub(super) fn replies_read_until(&self, reader: usize, owner: usize) -> Instant {
        let time = Instant::from_nanos(self.workers[reader].read_until.load(Acquire));
        if self.has_note_for(owner) { Instant::ORIGIN } else { time }
    }

    /// Queues a link's new health for the control thread, and wakes that. Returns whether there was room.
    pub(super) fn report(&self, face: FaceId, health: LinkHealth) -> bool {
        let has_room = self.reports.len() < MAX_REPORTS;
        if has_room {
            self.reports.push((face, health));
            self.control_notifier.notify();
        }
        has_room
    }

    pub(crate) fn has_report(&self) -> bool {
        !self.reports.is_empty()
    }

    pub(crate) fn next_report(&self) -> Option<(FaceId, LinkHealth)> {
        self.reports.pop()
    }
}
