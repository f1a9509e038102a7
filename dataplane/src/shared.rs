//! The queues and flags that the threads of one router share.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crossbeam::queue::SegQueue;
use ndn_faces::Congestion;
use ndn_packet::face::{Endpoint, Packing};
use ndn_packet::{FaceId, LivenessSettings};

use crate::connections::{ConnectionEvent, ConnectionPools};
use crate::liveness::peers::Peer;
use crate::liveness::shared::{Command, SharedLiveness};
use crate::notifier::Notifier;
use crate::policer::ControlClass;
use crate::queue::{PacketQueue, QueueCapacity};

/// Something that a worker reports to the control thread. An event that finds the queue full is
/// dropped, since its cause will recur.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum WorkerEvent {
    /// A peer that has no face has sent an NDN frame. The worker holds its frames for a second, and
    /// handles them if a face for this endpoint is published in that time.
    Stranger(Endpoint),
    /// Interests to the routing neighbour on this face go unanswered, or draw ICMP errors. Routing
    /// should check that the neighbour is alive.
    Suspect(FaceId),
    /// Every shard has carried out a `cs/erase` command, so it can be answered.
    Erased,
}

/// The sizes of a router's queues.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Capacities {
    packets: QueueCapacity,
    events: usize,
}

impl Capacities {
    /// For threads that run side by side, where a reader may fall behind for a while.
    const THREADED: Self =
        Self { packets: QueueCapacity { batches: 512, spare_batches: 32 }, events: 16_384 };

    /// For one thread that drives both ends of each queue, and so never lets much wait. A simulator
    /// has thousands of such routers, so they keep no buffers while they are idle.
    pub(crate) const SINGLE_THREAD: Self =
        Self { packets: QueueCapacity { batches: 8, spare_batches: 0 }, events: 64 };
}

/// The queues that one worker reads.
pub(crate) struct WorkerQueues {
    pub(crate) notifier: Arc<Notifier>,
    pub(crate) from_control: Arc<PacketQueue>,
    pub(crate) from_workers: Arc<PacketQueue>,
    /// It is bounded by having at most a few entries for each face.
    pub(crate) connections: SegQueue<ConnectionEvent>,
    /// The number of connections that the worker reads.
    pub(crate) owned_connections: AtomicUsize,
    /// It has at most two entries for each face, and one for each Hello that is answered, and for each
    /// change of the watched peers, the host's bridges or the settings.
    pub(crate) link_changes: SegQueue<LinkChange>,
    /// Whether the worker's own sockets have input.
    is_busy: AtomicBool,
}

/// What the control thread tells a worker about links, beside the updates of the forwarder.
pub(crate) enum LinkChange {
    /// The packing state of a new face.
    Packing(FaceId, Arc<Packing>),
    /// The congestion state of a new face, if there are several workers to share it.
    Congestion(FaceId, Arc<Congestion>),
    /// See [`Dataplane::set_controllers`](crate::Dataplane::set_controllers).
    Controllers(BTreeMap<u32, u32>),
    /// New settings for the liveness checks.
    LivenessSettings(LivenessSettings),
    /// What routing knows of a link that this worker checks.
    Liveness(FaceId, Command),
    /// The host or gateway on a face is to be watched, or with `None` no longer.
    Peer(FaceId, Option<Arc<Peer>>),
}

impl WorkerQueues {
    fn new(capacity: QueueCapacity, notifier: Arc<Notifier>) -> Self {
        Self {
            from_control: PacketQueue::new(capacity, notifier.clone()),
            from_workers: PacketQueue::new(capacity, notifier.clone()),
            connections: SegQueue::new(),
            owned_connections: AtomicUsize::new(0),
            link_changes: SegQueue::new(),
            is_busy: AtomicBool::new(false),
            notifier,
        }
    }

    #[inline]
    pub(crate) fn set_busy(&self, is_busy: bool) {
        self.is_busy.store(is_busy, Relaxed);
    }

    /// Whether the worker has no input of its own, and has taken all that others gave it. The answer
    /// may be out of date, which only delays what is then queued.
    pub(crate) fn is_idle(&self) -> bool {
        !self.is_busy.load(Relaxed) && self.from_workers.is_empty()
    }
}

/// All the queues between the threads of one router. Each of its [`Engine`](crate::Engine)s must be
/// given the same one.
pub struct Shared {
    /// Indexed by worker.
    pub(crate) workers: Vec<WorkerQueues>,
    pub(crate) control_notifier: Arc<Notifier>,
    /// Indexed by [`ControlClass`].
    pub(crate) to_control: [Arc<PacketQueue>; ControlClass::ALL.len()],
    /// It takes memory only while events wait, as when thousands of new peers come at once.
    pub(crate) events: SegQueue<WorkerEvent>,
    max_events: usize,
    /// Connections that have closed, each with the reason. It has at most one entry for each face.
    pub(crate) closures: SegQueue<(FaceId, String)>,
    pub(crate) connection_pools: Arc<ConnectionPools>,
    pub(crate) liveness: SharedLiveness,
    /// The hosts and gateways that have fallen silent or been heard again, each at most once.
    pub(crate) changed_peers: SegQueue<Arc<Peer>>,
    pub(crate) is_stopping: AtomicBool,
}

impl Shared {
    /// Makes empty queues for a control thread, and for one worker for each of `workers`. A thread's
    /// notifier is notified whenever something is queued for that thread.
    pub fn new(workers: Vec<Arc<Notifier>>, control: Arc<Notifier>) -> Arc<Self> {
        // The standard library draws the keys of its hash tables from the operating system.
        let secret = RandomState::new().hash_one(());
        Self::with_capacities(Capacities::THREADED, workers, control, secret)
    }

    /// `secret` makes the tokens of liveness checks.
    pub(crate) fn with_capacities(
        capacities: Capacities,
        workers: Vec<Arc<Notifier>>,
        control: Arc<Notifier>,
        secret: u64,
    ) -> Arc<Self> {
        let Capacities { packets, events } = capacities;
        Arc::new(Self {
            liveness: SharedLiveness::new(&workers, control.clone(), secret),
            workers: workers.into_iter().map(|worker| WorkerQueues::new(packets, worker)).collect(),
            to_control: std::array::from_fn(|_| PacketQueue::new(packets, control.clone())),
            control_notifier: control,
            events: SegQueue::new(),
            max_events: events,
            closures: SegQueue::new(),
            changed_peers: SegQueue::new(),
            connection_pools: Arc::default(),
            is_stopping: AtomicBool::new(false),
        })
    }

    /// Queues an event for the control thread, and wakes it.
    pub(crate) fn report(&self, event: WorkerEvent) {
        if self.events.len() < self.max_events {
            self.events.push(event);
        } else {
            tracing::debug!(?event, "dropped an event, as the control thread's queue is full");
        }
        self.control_notifier.notify();
    }
}
