//! The worker threads, and the control thread's handle on them.

mod bell;
mod connections;
mod engine;
mod exits;
mod mailbox;
pub mod publication;
mod strangers;
mod transports;
mod vigil;
mod worker;

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{self, Arc};
use std::thread::JoinHandle;

pub use bell::Bell;
use crossbeam::queue::{ArrayQueue, SegQueue};
pub use engine::Engine;
use mailbox::{Letter, Mailbox, Sender};
use mio::Waker;
use ndn_faces::connection::Connection;
use ndn_forwarder::{Forwarder, Stats, Update};
use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Packet};
use publication::Publisher;
pub use transports::Transports;
use worker::Worker;

use crate::clock::Clock;

/// A worker's word to the control thread. A notice that does not fit is dropped, as it will recur.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Notice {
    /// A peer that has no face has sent something.
    Stranger(Endpoint),
    /// Traffic on the face goes unanswered, or draws ICMP errors.
    Suspect(FaceId),
    /// A cache erasure is complete.
    Erased,
}

/// The control thread's mailboxes. Each has its own room, so that none can crowd another out.
#[derive(Debug, Clone, Copy)]
enum Lane {
    Neighbors,
    Applications,
    Others,
}

/// One worker's ways in.
struct Address {
    bell: Arc<Bell>,
    from_control: Arc<Mailbox>,
    from_workers: Arc<Mailbox>,
    /// At most one for each face.
    connections: SegQueue<(FaceId, Box<dyn Connection>)>,
}

/// What all threads share.
pub struct Exchange {
    workers: Vec<Address>,
    control_bell: Arc<Bell>,
    lanes: [Arc<Mailbox>; 3],
    notices: ArrayQueue<Notice>,
    /// Connections that have ended, with the reason. At most one for each face.
    closures: SegQueue<(FaceId, String)>,
    is_stopping: AtomicBool,
}

impl Exchange {
    pub fn new(worker_bells: Vec<Arc<Bell>>, control_bell: Arc<Bell>) -> Arc<Self> {
        let address = |bell: Arc<Bell>| Address {
            from_control: Mailbox::new(bell.clone()),
            from_workers: Mailbox::new(bell.clone()),
            connections: SegQueue::new(),
            bell,
        };
        Arc::new(Self {
            workers: worker_bells.into_iter().map(address).collect(),
            lanes: std::array::from_fn(|_| Mailbox::new(control_bell.clone())),
            control_bell,
            notices: ArrayQueue::new(4096),
            closures: SegQueue::new(),
            is_stopping: AtomicBool::new(false),
        })
    }

    fn notify(&self, notice: Notice) {
        _ = self.notices.push(notice);
        self.control_bell.ring();
    }
}

/// How to run one worker.
pub struct Plan {
    pub forwarder: Forwarder,
    pub transports: Transports,
    pub cpu: Option<usize>,
    pub busy_poll: std::time::Duration,
}

/// Dropping it stops the workers.
pub struct Dataplane {
    exchange: Arc<Exchange>,
    publisher: Publisher<Vec<Update>>,
    senders: Vec<Sender>,
    threads: Vec<JoinHandle<()>>,
    pub stats: Vec<Arc<Stats>>,
}

impl Dataplane {
    pub fn start(
        plans: Vec<Plan>,
        control_bell: Arc<Bell>,
        clock: Clock,
        seed: u64,
    ) -> io::Result<Self> {
        let polls = plans.iter().map(|_| Worker::new_poll()).collect::<io::Result<Vec<_>>>()?;
        let exchange =
            Exchange::new(polls.iter().map(|(_, bell)| bell.clone()).collect(), control_bell);
        let mut dataplane = Self {
            senders: exchange
                .workers
                .iter()
                .map(|worker| Sender::new(&worker.from_control))
                .collect(),
            stats: plans.iter().map(|plan| plan.forwarder.stats().clone()).collect(),
            publisher: Publisher::default(),
            threads: Vec::new(),
            exchange,
        };
        let mut random = fastrand::Rng::with_seed(seed);
        for (index, (plan, (poll, _))) in plans.into_iter().zip(polls).enumerate() {
            let engine = Engine::new(
                index,
                plan.forwarder,
                dataplane.publisher.reader(),
                dataplane.exchange.clone(),
                random.u64(..),
            );
            let worker = Worker::new(poll, engine, plan.transports, plan.busy_poll, clock)?;
            dataplane.threads.push(worker.spawn(plan.cpu)?);
        }
        Ok(dataplane)
    }

    /// Every packet that a worker handles from now on sees all of the batch.
    pub fn publish(&mut self, batch: Vec<Update>) {
        if !batch.is_empty() {
            self.publisher.publish(batch);
            self.exchange.workers.iter().for_each(|worker| worker.bell.ring());
        }
    }

    /// Gives a face's socket to the worker that owns it. The face must have been published.
    pub fn attach(&self, face: FaceId, connection: Box<dyn Connection>) {
        let owner = &self.exchange.workers[face.worker(self.senders.len())];
        owner.connections.push((face, connection));
        owner.bell.ring();
    }

    /// Has a frame arrive at the forwarder on the internal face.
    pub fn inject(&mut self, frame: &[u8]) {
        self.senders[0]
            .post(Letter::Arrived(FaceId::INTERNAL), |bytes| bytes.extend_from_slice(frame));
    }

    /// Sends a frame on a face, past the forwarder.
    pub fn transmit(&mut self, face: FaceId, frame: &[u8]) {
        let owner = face.worker(self.senders.len());
        self.senders[owner].post(Letter::Send(face), |bytes| bytes.extend_from_slice(frame));
    }

    /// Returns the number of frames for which there was no room.
    pub fn flush(&mut self) -> usize {
        self.senders.iter_mut().map(Sender::flush).sum()
    }

    /// Shows `handle` some packets from each lane, with the face that each was diverted from, or
    /// `None` for one that the forwarder sent to the internal face.
    pub fn collect(&self, mut handle: impl FnMut(Option<FaceId>, &Packet<'_>)) {
        for (lane, parcels) in self.exchange.lanes.iter().zip([32, 8, 4]) {
            let mut read = |parcel: &mailbox::Parcel| {
                for (letter, frame) in parcel.letters() {
                    let from = if let Letter::Arrived(face) = letter { Some(*face) } else { None };
                    Packet::decode(frame).iter().for_each(|packet| handle(from, packet));
                }
            };
            _ = (0..parcels).all(|_| lane.collect(&mut read));
        }
    }

    pub fn next_notice(&self) -> Option<Notice> {
        self.exchange.notices.pop()
    }

    pub fn next_closure(&self) -> Option<(FaceId, String)> {
        self.exchange.closures.pop()
    }

    pub fn has_news(&self) -> bool {
        let Exchange { lanes, notices, closures, .. } = &*self.exchange;
        lanes.iter().any(|lane| lane.has_mail()) || !notices.is_empty() || !closures.is_empty()
    }
}

impl Drop for Dataplane {
    fn drop(&mut self) {
        self.exchange.is_stopping.store(true, Relaxed);
        self.exchange.workers.iter().for_each(|worker| worker.bell.ring());
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}
