//! The control thread's handle on the workers.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use ndn_faces::Congestion;
use ndn_faces::clock::Clock;
use ndn_faces::transport::Transport;
use ndn_forwarder::{Forwarder, Stats, Update};
use ndn_packet::face::{FaceMap, Packing};
use ndn_packet::{FaceId, Instant, LinkHealth, LivenessSettings, Packet, PeerRole};

use crate::channels::Channels;
use crate::connections::{Connection, ConnectionEvent};
use crate::engine::Engine;
use crate::liveness::adjacencies::Adjacencies;
use crate::liveness::peers::Peer;
use crate::notifier::Notifier;
use crate::policer::ControlClass;
use crate::prefault;
use crate::queue::{Batch, Descriptor, QueueWriter};
use crate::shared::{Capacities, LinkChange, Shared, WorkerEvent};
use crate::update_log::Publisher;
use crate::worker::Worker;

/// What one worker thread starts with. `T` is [`Channels`].
#[expect(deprecated, reason = "earlier releases name this type with no parameter")]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct WorkerConfig<T = crate::compat::Transports> {
    /// The first worker must have the first of [`Forwarder::shards`], and so on.
    pub forwarder: Forwarder,
    /// The sockets that its faces share.
    pub transports: T,
    /// The CPU to pin the thread to. If that fails, the worker logs a warning and runs unpinned.
    pub cpu: Option<usize>,
    /// How long it keeps polling after its last work, before it sleeps. Zero turns that off.
    pub busy_poll: Duration,
}

/// The control thread's end of the update log, and of the queues to and from the workers.
///
/// No method waits for a worker. Dropping it stops the workers, and joins their threads.
pub struct Dataplane {
    shared: Arc<Shared>,
    updates: Publisher<Vec<Update>>,
    to_workers: Vec<QueueWriter>,
    threads: Vec<JoinHandle<()>>,
    prefault: Option<JoinHandle<()>>,
    /// The faces that have been published, if there are several workers.
    faces: FaceMap<()>,
    liveness_settings: LivenessSettings,
    adjacencies: Adjacencies,
    /// The hosts and gateways that the workers watch.
    peers: BTreeMap<FaceId, Arc<Peer>>,
    /// The counters of each worker's forwarder, in the order of the workers.
    pub stats: Vec<Arc<Stats>>,
}

impl Dataplane {
    /// Starts one thread for each of `workers`, of which there must be at least one. Another
    /// touches the memory of a filling cache ahead of them.
    ///
    /// `control` is notified whenever [`has_input`](Self::has_input) becomes true. `seed` picks the
    /// first NDNLPv2 sequence numbers, and so should differ from one run to the next.
    ///
    /// # Errors
    ///
    /// Fails if the system refuses a thread, a poll instance or the registration of a socket. Any
    /// threads that had started are then stopped.
    pub fn start_with_channels(
        workers: Vec<WorkerConfig<impl Into<Channels>>>,
        control: Arc<Notifier>,
        clock: Clock,
        seed: u64,
    ) -> io::Result<Self> {
        let polls = workers.iter().map(|_| Worker::new_poll()).collect::<io::Result<Vec<_>>>()?;
        let notifiers = polls.iter().map(|(_, notifier)| notifier.clone()).collect();
        let mut dataplane = Self::new(Shared::new(notifiers, control));
        let Some(first) = workers.first() else { return Ok(dataplane) };
        let memory = first.forwarder.cache_memory().clone();
        let prefault = prefault::spawn(memory, dataplane.shared.clone())?;
        let prefault = dataplane.prefault.insert(prefault).thread().clone();
        let mut random = fastrand::Rng::with_seed(seed);
        for (config, (poll, _)) in workers.into_iter().zip(polls) {
            let engine = dataplane.add_engine(config.forwarder, random.u64(..));
            let worker = Worker::new(
                poll,
                engine,
                config.transports.into(),
                config.busy_poll,
                clock,
                prefault.clone(),
            )?;
            dataplane.threads.push(worker.spawn(config.cpu)?);
        }
        Ok(dataplane)
    }

    /// Makes a data plane of one worker that has no thread and no file descriptor, for simulations
    /// and tests. The caller drives the [`Engine`], and carries its frames.
    ///
    /// Its queues are short. Give the engine a turn after each [`flush`](Self::flush), and take the
    /// packets and events for the control plane after each turn.
    pub fn without_threads(forwarder: Forwarder, first_sequence: u64) -> (Self, Engine) {
        let notifier = Notifier::without_waker();
        let shared = Shared::with_capacities(
            Capacities::SINGLE_THREAD,
            vec![notifier.clone()],
            notifier,
            first_sequence,
        );
        let mut dataplane = Self::new(shared);
        let engine = dataplane.add_engine(forwarder, first_sequence);
        (dataplane, engine)
    }

    fn new(shared: Arc<Shared>) -> Self {
        let to_workers = shared.workers.iter().map(|worker| QueueWriter::new(&worker.from_control));
        Self {
            to_workers: to_workers.collect(),
            shared,
            updates: Publisher::default(),
            threads: Vec::new(),
            prefault: None,
            faces: FaceMap::default(),
            liveness_settings: LivenessSettings::default(),
            adjacencies: Adjacencies::default(),
            peers: BTreeMap::new(),
            stats: Vec::new(),
        }
    }

    /// Makes the engine of the next worker.
    fn add_engine(&mut self, forwarder: Forwarder, first_sequence: u64) -> Engine {
        let index = self.stats.len();
        self.stats.push(forwarder.stats().clone());
        Engine::new(index, forwarder, self.updates.reader(), self.shared.clone(), first_sequence)
    }

    /// Publishes a batch of updates to every worker. A packet that is received or queued after this
    /// call is handled with all of the batch in force, and no packet sees only a part of it.
    pub fn publish(&mut self, batch: Vec<Update>) {
        if batch.is_empty() {
            return;
        }
        let new_faces = self.note_faces(&batch);
        self.updates.publish(batch);
        for face in new_faces {
            let congestion = Arc::<Congestion>::default();
            for worker in &self.shared.workers {
                worker.link_changes.push(LinkChange::Congestion(face, congestion.clone()));
            }
        }
        if self.threads.is_empty() {
            // The log keeps its last batch alive, and that may be a whole FIB. An empty batch frees
            // it, which matters when one process holds many routers.
            self.updates.publish(Vec::new());
        }
        self.notify_workers();
    }

    /// Returns the faces that a batch adds, and whose state the workers must share.
    fn note_faces(&mut self, batch: &[Update]) -> Vec<FaceId> {
        let mut added = Vec::new();
        if self.threads.len() > 1 {
            for update in batch {
                match update {
                    Update::Face(spec) if self.faces.get(spec.id).is_none() => {
                        self.faces.insert(spec.id, ());
                        added.push(spec.id);
                    }
                    Update::RemoveFace(face) => _ = self.faces.remove(*face),
                    _ => {}
                }
            }
        }
        added
    }

    /// Gives the workers a face's own socket. Any of them writes to it, and the one that has the
    /// fewest reads it. Publish the face first, or the socket is closed.
    pub fn attach(&self, face: FaceId, connection: Box<dyn Transport>) {
        let Shared { workers, connection_pools, .. } = &*self.shared;
        let count = workers.len();
        let in_turn = (0..count).map(|step| (face.worker(count) + step) % count);
        let load = |&index: &usize| workers[index].owned_connections.load(Relaxed);
        let Some(owner) = in_turn.min_by_key(load) else { return };
        workers[owner].owned_connections.fetch_add(1, Relaxed);
        let (connection, reader) =
            Connection::new(face, connection, owner, count, connection_pools);
        // The owner is told last, so the others know the socket before anything is read from it. They
        // look for it before they send, and need not wake.
        for (_, worker) in workers.iter().enumerate().filter(|&(index, _)| index != owner) {
            worker.connections.push(ConnectionEvent::Attached(connection.clone(), None));
        }
        workers[owner].connections.push(ConnectionEvent::Attached(connection, reader));
        workers[owner].notifier.notify();
    }

    /// Closes a face's own socket, if it still has one, and reports no closure. Call it before opening
    /// another, or the end of the old socket may be taken for that of the new one.
    pub fn detach(&self, face: FaceId) {
        for worker in &self.shared.workers {
            worker.connections.push(ConnectionEvent::Detached(face));
            worker.notifier.notify();
        }
    }

    /// Gives every worker the packing state of a face. Publish the face first. A face that has no
    /// packing state sends only standard NDNLPv2 frames.
    pub fn attach_packing(&self, face: FaceId, packing: Arc<Packing>) {
        for worker in &self.shared.workers {
            worker.link_changes.push(LinkChange::Packing(face, packing.clone()));
            worker.notifier.notify();
        }
    }

    /// Says which ports are members of a bridge or a bond: the index of each member, with that of its
    /// controller. A face on a member then gets the frames that the kernel delivers on the controller.
    pub fn set_controllers(&self, controllers: &BTreeMap<u32, u32>) {
        for worker in &self.shared.workers {
            worker.link_changes.push(LinkChange::Controllers(controllers.clone()));
            worker.notifier.notify();
        }
    }

    /// Says which links the workers are to check (`docs/liveness.md`): the face of each adjacency that is
    /// up, with the time of its last valid Hello Data. Publish the faces first. It may be called in
    /// every turn, since only changes are passed on.
    pub fn check_links(
        &mut self,
        settings: LivenessSettings,
        links: impl IntoIterator<Item = (FaceId, Instant)>,
    ) {
        let workers = &self.shared.workers;
        if std::mem::replace(&mut self.liveness_settings, settings) != settings {
            for worker in workers {
                worker.link_changes.push(LinkChange::LivenessSettings(settings));
                worker.notifier.notify();
            }
        }
        self.adjacencies.update(links, |face, command| {
            let worker = &workers[face.worker(workers.len())];
            worker.link_changes.push(LinkChange::Liveness(face, command));
            worker.notifier.notify();
        });
    }

    /// Has the workers watch the host or gateway on each of these faces (`docs/liveness.md`), or with `None`
    /// stop. A peer that is given again starts afresh, with none of the patience that false alarms have earned it.
    /// Publish the faces first.
    pub fn watch_peers(&mut self, changes: impl IntoIterator<Item = (FaceId, Option<PeerRole>)>) {
        for (face, role) in changes {
            let peer = match (role, self.peers.get(&face)) {
                (Some(role), Some(known)) => {
                    known.renew(role);
                    continue;
                }
                (Some(role), None) => Some(Arc::new(Peer::new(face, role))),
                (None, _) => None,
            };
            match &peer {
                Some(peer) => self.peers.insert(face, peer.clone()),
                None => self.peers.remove(&face),
            };
            for worker in &self.shared.workers {
                worker.link_changes.push(LinkChange::Peer(face, peer.clone()));
                worker.notifier.notify();
            }
        }
    }

    /// Takes a watched face whose peer has fallen silent or been heard again, with whether it is silent now.
    pub fn next_silence(&self) -> Option<(FaceId, bool)> {
        let is_watched =
            |peer: &Arc<Peer>| self.peers.get(&peer.face).is_some_and(|it| Arc::ptr_eq(it, peer));
        let peer = std::iter::from_fn(|| self.shared.changed_peers.pop()).find(is_watched)?;
        Some((peer.face, peer.take_report()))
    }

    /// Queues an unfragmented frame for the forwarder, as if it were received on the internal face.
    /// Call [`flush`](Self::flush) afterwards.
    pub fn inject(&mut self, frame: &[u8]) {
        let descriptor = Descriptor::Received(FaceId::INTERNAL);
        self.to_workers[0].push(descriptor, |bytes| bytes.extend_from_slice(frame));
    }

    /// Queues an unfragmented frame for the link service of `face`, bypassing the forwarder and its
    /// tables. On UDP it is cut into NDNLPv2 fragments that IP need not fragment on any path. Call
    /// [`flush`](Self::flush) afterwards.
    pub fn transmit(&mut self, face: FaceId, frame: &[u8]) {
        let worker = face.worker(self.to_workers.len());
        let descriptor = Descriptor::Send(face);
        self.to_workers[worker].push(descriptor, |bytes| bytes.extend_from_slice(frame));
    }

    /// Hands the queued frames to the workers. Returns how many were dropped since the last flush,
    /// because a worker's queue was full.
    pub fn flush(&mut self) -> usize {
        self.to_workers.iter_mut().map(QueueWriter::flush).sum()
    }

    /// Passes `handle` a bounded number of the packets that wait for the control plane: first those
    /// of routing neighbours, then those of local applications, and then the rest. If some are left,
    /// [`has_input`](Self::has_input) stays true.
    ///
    /// Each comes with the face that it was diverted from, or with `None` if the forwarder sent it
    /// to the internal face.
    pub fn poll_packets(&self, mut handle: impl FnMut(Option<FaceId>, &Packet<'_>)) {
        for class in ControlClass::ALL {
            let queue = &self.shared.to_control[class as usize];
            for _ in 0..class.batches_per_poll() {
                if !queue.pop_with(|batch| read_control_packets(batch, &mut handle)) {
                    break;
                }
            }
        }
    }

    /// Takes the oldest event that a worker has reported.
    pub fn next_event(&self) -> Option<WorkerEvent> {
        self.shared.events.pop()
    }

    /// Takes the oldest change in the health of a link. Unlike an event, none is ever dropped.
    pub fn next_link_health(&self) -> Option<(FaceId, LinkHealth)> {
        self.shared.liveness.next_report()
    }

    /// Takes a face whose connection has closed, with the reason in words for the log. The caller
    /// must tell the face table.
    pub fn next_closure(&self) -> Option<(FaceId, String)> {
        self.shared.closures.pop()
    }

    /// Whether a packet, an event, a closure, a link's health or a peer's silence waits for the control thread.
    pub fn has_input(&self) -> bool {
        let Shared { to_control, events, closures, liveness, changed_peers, .. } = &*self.shared;
        to_control.iter().any(|queue| !queue.is_empty())
            || !events.is_empty()
            || !closures.is_empty()
            || liveness.has_report()
            || !changed_peers.is_empty()
    }

    fn notify_workers(&self) {
        for worker in &self.shared.workers {
            worker.notifier.notify();
        }
    }
}

fn read_control_packets(batch: &Batch, handle: &mut impl FnMut(Option<FaceId>, &Packet<'_>)) {
    for (descriptor, frame) in batch.entries() {
        let diverted_from = match *descriptor {
            Descriptor::Received(face) => Some(face),
            _ => None,
        };
        if let Ok(packet) = Packet::decode(frame) {
            handle(diverted_from, &packet);
        }
    }
}

impl Drop for Dataplane {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, Relaxed);
        self.notify_workers();
        if let Some(prefault) = &self.prefault {
            prefault.thread().unpark();
        }
        for thread in self.threads.drain(..).chain(self.prefault.take()) {
            // A worker that panics aborts the process, so there is no error to see here.
            _ = thread.join();
        }
    }
}
