//! A worker's connections: the [`Transport`]s that each serve one face.

use std::collections::VecDeque;
use std::time::Duration;

use mio::event::Event;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_faces::transport::{ReadBuffer, Transport};
use ndn_faces::{FrameQueue, TrafficClass};
use ndn_packet::counters::DropReason;
use ndn_packet::face::FaceMap;
use ndn_packet::{FaceId, Instant};

use super::drops::drop_in_kernel;
use super::engine::Engine;

/// The bytes that may wait for one peer that has stopped reading.
const MAX_BACKLOG: usize = 4 << 20;
/// Once a worker's connections hold this many bytes together, each may hold only [`MIN_BACKLOG`].
const MAX_TOTAL_BACKLOG: usize = 64 << 20;
/// The bytes that may always wait, so that stuck peers cost one that keeps up nothing.
const MIN_BACKLOG: usize = 64 << 10;
/// The most connections that are read in one turn.
const READ_BUDGET: usize = 16;
/// As in NFD. It is well within the time after which a proxy drops an idle connection.
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(10);

struct Attached {
    connection: Box<dyn Transport>,
    /// It is in [`Connections::ready`].
    is_ready: bool,
    /// The peer has closed it, so it must be read to its end.
    is_closing: bool,
    /// Its waiting bytes when last counted. While there are any, epoll reports when it is writable.
    backlog: usize,
}

/// The connections that one worker owns, by face. Each one's epoll token is its face id.
pub(crate) struct Connections {
    registry: Registry,
    attached: FaceMap<Attached>,
    /// Those that may have more to read, in the order of their turns.
    ready: VecDeque<FaceId>,
    buffer: ReadBuffer,
    total_backlog: usize,
    /// The connections that need keepalives, each with the time of its next, earliest first.
    keepalives: VecDeque<(Instant, FaceId)>,
}

impl Connections {
    pub(crate) fn new(registry: Registry) -> Self {
        Self {
            registry,
            attached: FaceMap::default(),
            ready: VecDeque::new(),
            buffer: ReadBuffer::default(),
            total_backlog: 0,
            keepalives: VecDeque::new(),
        }
    }

    pub(crate) fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    /// Takes the connections that the control thread has sent, closes those of ended faces, and sends
    /// the keepalives that are due.
    pub(crate) fn update(&mut self, engine: &mut Engine) {
        while let Some((face, connection)) = engine.queues().connections.pop() {
            engine.poll_updates();
            if engine.link_tx().face(face).is_none() {
                continue;
            }
            self.detach(face);
            let descriptor = connection.descriptor();
            match self.registry.register(
                &mut SourceFd(&descriptor),
                token_of(face),
                Interest::READABLE,
            ) {
                Ok(()) => {
                    // A handshake may have read frames ahead, for which no event will come.
                    let is_ready = connection.needs_keepalive();
                    if is_ready {
                        self.ready.push_back(face);
                        self.keepalives.push_back((engine.now() + KEEPALIVE_INTERVAL, face));
                    }
                    let attached = Attached { connection, is_ready, is_closing: false, backlog: 0 };
                    self.attached.insert(face, attached);
                }
                Err(error) => self.close(face, &error, engine),
            }
        }
        for face in engine.removed_faces.drain(..) {
            self.detach(face);
        }
        while let Some((_, face)) = self.keepalives.pop_front_if(|(due, _)| *due <= engine.now()) {
            self.keep_alive(face, engine);
        }
    }

    /// When [`update`](Self::update) next has a keepalive to send.
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.keepalives.front().map(|&(due, _)| due)
    }

    #[cold]
    fn keep_alive(&mut self, face: FaceId, engine: &Engine) {
        let Some(attached) = self.attached.get_mut(face) else { return };
        match attached.connection.keep_alive() {
            Ok(()) => {
                self.count_backlog(face);
                self.keepalives.push_back((engine.now() + KEEPALIVE_INTERVAL, face));
            }
            Err(why) => self.close(face, &why, engine),
        }
    }

    fn detach(&mut self, face: FaceId) {
        if let Some(attached) = self.attached.remove(face) {
            self.total_backlog -= attached.backlog;
        }
    }

    /// Drops a connection that has failed, and tells the control thread why.
    fn close(&mut self, face: FaceId, why: &std::io::Error, engine: &Engine) {
        self.detach(face);
        engine.shared.closures.push((face, format!("its connection has closed ({why})")));
        engine.shared.control_notifier.notify();
    }

    /// Takes an epoll event for a connection: sends what waits, and queues it to be read.
    pub(crate) fn on_event(&mut self, event: &Event) {
        let face = FaceId(event.token().0 as u32);
        let Some(attached) = self.attached.get_mut(face) else { return };
        attached.is_closing |= event.is_read_closed() || event.is_error();
        attached.connection.resume();
        if !attached.is_ready {
            attached.is_ready = true;
            self.ready.push_back(face);
        }
        self.count_backlog(face);
    }

    /// Brings the total up to date, and watches for room only while bytes wait.
    fn count_backlog(&mut self, face: FaceId) {
        let Some(Attached { connection, backlog, .. }) = self.attached.get_mut(face) else {
            return;
        };
        let before = std::mem::replace(backlog, connection.backlog_bytes());
        self.total_backlog = self.total_backlog - before + *backlog;
        if (before == 0) != (*backlog == 0) {
            let interest = if *backlog == 0 {
                Interest::READABLE
            } else {
                Interest::READABLE | Interest::WRITABLE
            };
            _ = self.registry.reregister(
                &mut SourceFd(&connection.descriptor()),
                token_of(face),
                interest,
            );
        }
    }

    /// Reads once from each of the first [`READ_BUDGET`] ready connections, and forwards what came.
    pub(crate) fn read(&mut self, engine: &mut Engine) {
        for _ in 0..self.ready.len().min(READ_BUDGET) {
            let Some(face) = self.ready.pop_front() else { return };
            let Some(attached) = self.attached.get_mut(face) else { continue };
            let outcome = attached.connection.receive(&mut self.buffer);
            let may_have_more = attached.is_closing || !self.buffer.has_drained_stream();
            attached.is_ready = may_have_more && matches!(outcome, Ok(true));
            if attached.is_ready {
                self.ready.push_back(face);
            }
            drop_in_kernel(&engine.drops, attached.connection.take_kernel_drops());
            engine.poll_updates();
            engine.on_connection_frames(face, self.buffer.frames());
            if let Err(why) = outcome {
                self.close(face, &why, engine);
            }
        }
    }

    /// Sends a face's frames. Returns how many were dropped.
    pub(crate) fn send(&mut self, _: TrafficClass, queue: &FrameQueue, _: Instant) -> usize {
        let limit = if self.total_backlog < MAX_TOTAL_BACKLOG { MAX_BACKLOG } else { MIN_BACKLOG };
        let is_taken = self
            .attached
            .get_mut(queue.face)
            .is_some_and(|attached| attached.connection.send(queue, limit));
        self.count_backlog(queue.face);
        if is_taken {
            return 0;
        }
        log_refused(queue);
        queue.sizes.len()
    }

    /// The bytes that wait for a face, in the router and in the kernel.
    pub(crate) fn unsent_bytes(&self, face: FaceId) -> usize {
        self.attached.get(face).map_or(0, |attached| attached.connection.unsent_bytes())
    }
}

fn token_of(face: FaceId) -> Token {
    Token(face.0 as usize)
}

#[cold]
fn log_refused(queue: &FrameQueue) {
    let reason = DropReason::SendFailed.label();
    tracing::debug!(
        face = queue.face.0,
        reason,
        count = queue.sizes.len(),
        "connection refused frames"
    );
}
