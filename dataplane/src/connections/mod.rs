//! A worker's view of the connections: the [`Transport`]s that each serve one face.
//!
//! Any worker writes to any [`connection`], under a [`lock`] that is never waited for. What the
//! kernel will not take waits in its [`backlog`]. One worker owns it, and alone reads it.

mod backlog;
mod connection;
mod lock;
mod writer;

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use self::connection::Access;
pub(crate) use self::connection::{Connection, ConnectionEvent, ConnectionPools};
use mio::Registry;
use mio::event::Event;
use ndn_faces::transport::{ReadBuffer, Transport};
use ndn_faces::{FrameQueue, TrafficClass};
use ndn_packet::counters::DropReason;
use ndn_packet::face::{Endpoint, FaceMap};
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant};

use self::writer::log_lost;
use super::drops::drop_in_kernel;
use super::engine::Engine;
use super::sync;

/// The most connections that are read in one turn.
const READ_BUDGET: usize = 16;
/// As in NFD. It is well within the time after which a proxy drops an idle connection.
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(10);

/// What only the owner of a connection knows.
struct Owned {
    connection: Arc<Connection>,
    /// The half that is read. Without one, reading takes the connection's lock.
    reader: Option<Box<dyn Transport>>,
    /// It is in [`Connections::ready`].
    is_ready: bool,
    /// The peer has closed it, so it must be read to its end.
    is_closing: bool,
    is_keepalive_due: bool,
}

struct Known {
    connection: Arc<Connection>,
    endpoint: Endpoint,
}

/// All the connections, by face.
pub(crate) struct Connections {
    registry: Arc<Registry>,
    all: FaceMap<Known>,
    owned: FaceMap<Owned>,
    access: Access,
    /// Those that may have more to read, in the order of their turns.
    ready: VecDeque<FaceId>,
    buffer: ReadBuffer,
    /// The connections that need keepalives, each with the time of its next, earliest first.
    keepalives: VecDeque<(Instant, FaceId)>,
}

impl Connections {
    pub(crate) fn new(registry: Registry, engine: &Engine) -> Self {
        Self {
            registry: Arc::new(registry),
            all: FaceMap::default(),
            owned: FaceMap::default(),
            access: Access::new(engine.index, engine.shared.connection_pools.clone()),
            ready: VecDeque::new(),
            buffer: ReadBuffer::default(),
            keepalives: VecDeque::new(),
        }
    }

    /// Whether the worker must take another turn before it sleeps.
    pub(crate) fn has_ready(&self) -> bool {
        !self.ready.is_empty() || !self.access.released.is_empty() || self.access.lost > 0
    }

    /// Takes the connections that the control thread has sent, closes those of ended faces, and runs
    /// the timers.
    pub(crate) fn update(&mut self, engine: &mut Engine) {
        self.access.now = engine.now();
        while let Some(event) = engine.queues().connections.pop() {
            match event {
                ConnectionEvent::Attached(connection, reader) => {
                    self.attach(connection, reader, engine);
                }
                ConnectionEvent::Detached(face) => self.detach(face, engine),
                ConnectionEvent::Released(face) => self.make_ready(face),
            }
        }
        while let Some(face) = engine.removed_faces.pop() {
            self.detach(face, engine);
        }
        while let Some((_, face)) = self.keepalives.pop_front_if(|(due, _)| *due <= engine.now()) {
            if let Some(owned) = self.owned.get_mut(face) {
                owned.is_keepalive_due = true;
                self.make_ready(face);
            }
        }
        self.access.handle_timeout();
        while let Some((owner, face)) = self.access.released.pop() {
            let owner = &engine.shared.workers[owner];
            owner.connections.push(ConnectionEvent::Released(face));
            owner.notifier.notify();
        }
        if self.access.lost > 0 {
            engine.drops.add(DropReason::SendFailed, std::mem::take(&mut self.access.lost));
        }
    }

    /// When [`update`](Self::update) next has a keepalive to send or a backlog to review.
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let next_review = self.access.reviews.front().map(|&(due, _)| due);
        earliest([self.keepalives.front().map(|&(due, _)| due), next_review])
    }

    #[cold]
    fn attach(
        &mut self,
        connection: Arc<Connection>,
        reader: Option<Box<dyn Transport>>,
        engine: &mut Engine,
    ) {
        let face = connection.face;
        engine.poll_updates();
        self.detach(face, engine);
        let endpoint = engine.link_tx().face(face).map(|spec| spec.endpoint);
        if let Some(endpoint) = endpoint {
            self.all.insert(face, Known { connection: connection.clone(), endpoint });
        }
        if connection.owner != engine.index {
            return;
        }
        let outcome = connection.register(&self.registry);
        if connection.needs_keepalive {
            self.keepalives.push_back((engine.now() + KEEPALIVE_INTERVAL, face));
        }
        let owned = Owned {
            connection,
            reader,
            is_ready: false,
            is_closing: false,
            is_keepalive_due: false,
        };
        // Another face may have the slot of one that has ended, so that one never enters the map.
        if endpoint.is_none() {
            return self.disown(&owned, engine);
        }
        self.owned.insert(face, owned);
        match outcome {
            // A handshake may have read frames ahead, for which no event will come.
            Ok(()) => self.make_ready(face),
            Err(error) => self.close(face, &error, engine),
        }
    }

    fn detach(&mut self, face: FaceId, engine: &Engine) {
        self.all.remove(face);
        if let Some(owned) = self.owned.remove(face) {
            self.disown(&owned, engine);
        }
    }

    fn disown(&mut self, owned: &Owned, engine: &Engine) {
        self.access.close(&owned.connection);
        engine.queues().owned_connections.fetch_sub(1, Relaxed);
    }

    /// Drops a connection that has failed, and tells the control thread why.
    fn close(&mut self, face: FaceId, why: &io::Error, engine: &Engine) {
        self.detach(face, engine);
        engine.shared.closures.push((face, format!("its connection has closed ({why})")));
        engine.shared.control_notifier.notify();
    }

    fn make_ready(&mut self, face: FaceId) {
        if let Some(owned) = self.owned.get_mut(face).filter(|owned| !owned.is_ready) {
            owned.is_ready = true;
            self.ready.push_back(face);
        }
    }

    /// Takes an epoll event for a connection: sends what waits, and queues it to be read.
    pub(crate) fn on_event(&mut self, event: &Event, now: Instant) {
        let face = FaceId(event.token().0 as u32);
        let Some(owned) = self.owned.get_mut(face) else { return };
        owned.is_closing |= event.is_read_closed() || event.is_error();
        if event.is_writable() {
            self.access.now = now;
            self.access.resume(&owned.connection);
        }
        if event.is_readable() || owned.is_closing {
            self.make_ready(face);
        }
    }

    /// How often to call [`Self::read_next`] in this turn.
    pub(crate) fn reads_due(&self) -> usize {
        self.ready.len().min(READ_BUDGET)
    }

    /// Reads once from the first connection that is ready, and forwards what came.
    pub(crate) fn read_next(&mut self, engine: &mut Engine) {
        let Some(face) = self.ready.pop_front() else { return };
        let Some(owned) = self.owned.get_mut(face) else { return };
        owned.is_ready = false;
        self.access.now = engine.now();
        let mut read = |transport: &mut dyn Transport| {
            let mut outcome = transport.receive(&mut self.buffer);
            drop_in_kernel(&engine.drops, transport.take_kernel_drops());
            if std::mem::take(&mut owned.is_keepalive_due) {
                outcome = outcome.and_then(|has_more| transport.keep_alive().map(|()| has_more));
                self.keepalives.push_back((engine.now() + KEEPALIVE_INTERVAL, face));
            }
            outcome
        };
        let outcome = match &mut owned.reader {
            Some(reader) => Some(read(&mut **reader)),
            None => self.access.with_transport(&owned.connection, read),
        };
        let Some(outcome) = outcome else { return };
        let may_have_more = owned.is_closing || !self.buffer.has_drained_stream();
        if may_have_more && matches!(outcome, Ok(true)) {
            self.make_ready(face);
        }
        engine.poll_updates();
        engine.on_connection_frames(face, self.buffer.frames());
        if let Err(why) = outcome {
            self.close(face, &why, engine);
        }
    }

    /// Sends a face's frames. Returns how many were dropped because it has no connection. Any other
    /// loss is counted by the next [`update`](Self::update).
    #[inline]
    pub(crate) fn send(&mut self, class: TrafficClass, queue: &FrameQueue, now: Instant) -> usize {
        let Some(known) = self.all.get(queue.face) else {
            return log_lost(queue.face, queue.sizes.len(), &"it has no connection");
        };
        self.access.now = now;
        self.access.send(&known.connection, class, queue);
        0
    }

    /// The bytes that wait for a face, in the router and in the kernel.
    pub(crate) fn unsent_bytes(&mut self, face: FaceId) -> usize {
        let Some(Known { connection, endpoint }) = self.all.get(face) else { return 0 };
        self.access.unsent_bytes(connection, *endpoint)
    }
}
