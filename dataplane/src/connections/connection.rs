//! One connection as all workers share it, and what each does while it holds that connection's lock.

use std::collections::VecDeque;
use std::os::fd::RawFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, OnceLock};

use crossbeam::queue::ArrayQueue;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_faces::transport::Transport;
use ndn_faces::{FrameQueue, TrafficClass};
use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant};

use super::backlog::{Backlog, BacklogPool, REVIEW_INTERVAL};
use super::lock::{Combiner, CombiningLock};
use super::writer::{Writer, log_lost};

/// The bytes that workers may leave for the holder of one connection's lock. It is the most that one
/// makes between two sends.
const MAX_REQUESTED_BYTES: usize = 16 << 20;
/// A request that grew beyond this gives its memory back.
const MAX_KEPT_BYTES: usize = 256 << 10;
const SPARE_REQUESTS: usize = 16;

/// What the control thread or a worker tells a worker about a connection.
pub(crate) enum ConnectionEvent {
    /// There is a new one. Its owner is given its reading half, if the transport has two halves.
    Attached(Arc<Connection>, Option<Box<dyn Transport>>),
    /// The control thread has given it up, and is opening another for the face.
    Detached(FaceId),
    /// Its owner found the lock taken when it wanted to read, and should try again.
    Released(FaceId),
}

/// The memory that all of a router's connections share.
pub(crate) struct ConnectionPools {
    backlogs: Arc<BacklogPool>,
    spare_requests: ArrayQueue<Box<Request>>,
}

impl Default for ConnectionPools {
    fn default() -> Self {
        Self { backlogs: Arc::default(), spare_requests: ArrayQueue::new(SPARE_REQUESTS) }
    }
}

/// What a worker leaves for the holder of the lock.
#[derive(Default)]
struct Request {
    routing: Option<FrameQueue>,
    best_effort: Option<FrameQueue>,
    /// The socket may have room for what waits.
    is_writable: bool,
    /// The owner wants a [`ConnectionEvent::Released`].
    is_wanted: bool,
}

impl Request {
    fn add(&mut self, class: TrafficClass, queue: &FrameQueue) {
        let own =
            if class == TrafficClass::Routing { &mut self.routing } else { &mut self.best_effort };
        let (mut bytes, mut sizes) =
            own.take().map(|own| (own.bytes, own.sizes)).unwrap_or_default();
        bytes.extend_from_slice(&queue.bytes);
        sizes.extend_from_slice(&queue.sizes);
        *own = Some(FrameQueue { bytes, sizes, ..*queue });
    }
}

/// A socket that serves one face. Any worker writes to it. Its owner reads it, and watches it.
pub(crate) struct Connection {
    pub(super) face: FaceId,
    pub(super) owner: usize,
    pub(super) needs_keepalive: bool,
    descriptor: RawFd,
    /// The owner's, once that has taken the connection.
    registry: OnceLock<Arc<Registry>>,
    lock: CombiningLock<Writer, Request>,
    /// The bytes of the frames in requests.
    requested_bytes: AtomicUsize,
    /// The last answer of [`Writer::unsent_bytes`], for a worker that finds the lock taken.
    unsent_bytes: AtomicUsize,
    is_closed: AtomicBool,
}

impl Connection {
    /// Returns it with the transport's reading half, if that has two.
    pub(crate) fn new(
        face: FaceId,
        transport: Box<dyn Transport>,
        owner: usize,
        workers: usize,
        pools: &ConnectionPools,
    ) -> (Arc<Self>, Option<Box<dyn Transport>>) {
        let descriptor = transport.descriptor();
        let needs_keepalive = transport.needs_keepalive();
        let (writer, reader) = match transport.new_writer() {
            Some(writer) => (writer, Some(transport)),
            None => (transport, None),
        };
        // Frames may be written before the owner registers the socket, so that begins by watching.
        let backlog = Backlog::new(pools.backlogs.clone());
        let writer = Writer { transport: Some(writer), backlog, is_watched: true };
        let connection = Self {
            face,
            owner,
            needs_keepalive,
            descriptor,
            registry: OnceLock::new(),
            lock: CombiningLock::new(writer, workers),
            requested_bytes: AtomicUsize::new(0),
            unsent_bytes: AtomicUsize::new(0),
            is_closed: AtomicBool::new(false),
        };
        (Arc::new(connection), reader)
    }

    /// Has the owner's epoll report the socket, with the face's id as its token.
    pub(super) fn register(&self, registry: &Arc<Registry>) -> std::io::Result<()> {
        let interest = Interest::READABLE | Interest::WRITABLE;
        registry.register(&mut SourceFd(&self.descriptor), self.token(), interest)?;
        _ = self.registry.set(registry.clone());
        Ok(())
    }

    fn token(&self) -> Token {
        Token(self.face.0 as usize)
    }

    /// Starts or stops the reports of room in the socket. Returns whether that could be done.
    #[cold]
    fn watch(&self, is_watched: bool) -> bool {
        let interest =
            if is_watched { Interest::READABLE | Interest::WRITABLE } else { Interest::READABLE };
        self.registry.get().is_some_and(|registry| {
            registry.reregister(&mut SourceFd(&self.descriptor), self.token(), interest).is_ok()
        })
    }
}

/// One worker's means of using connections, and what using them has left it to do.
pub(super) struct Access {
    worker: usize,
    pools: Arc<ConnectionPools>,
    pub(super) now: Instant,
    /// The frames that it has had to drop, whichever worker made them.
    pub(super) lost: usize,
    /// The backlogs that began while it held their locks, each with its next review, earliest first.
    pub(super) reviews: VecDeque<(Instant, Arc<Connection>)>,
    /// The owners that must be sent a [`ConnectionEvent::Released`].
    pub(super) released: Vec<(usize, FaceId)>,
}

impl Access {
    pub(super) fn new(worker: usize, pools: Arc<ConnectionPools>) -> Self {
        let reviews = VecDeque::new();
        Self { worker, pools, now: Instant::ORIGIN, lost: 0, reviews, released: Vec::new() }
    }

    #[inline]
    fn try_with<O>(
        &mut self,
        connection: &Arc<Connection>,
        work: impl FnOnce(&mut Self, &mut Writer) -> O,
    ) -> Option<O> {
        let holder = &mut Holder { access: self, connection };
        connection.lock.try_with(holder, |holder, writer| work(holder.access, writer))
    }

    #[cold]
    fn request(&mut self, connection: &Arc<Connection>, write: impl FnOnce(&mut Request)) {
        let worker = self.worker;
        let holder = &mut Holder { access: self, connection };
        connection.lock.request(worker, holder, |holder, waiting| {
            let spare = || holder.access.pools.spare_requests.pop();
            let mut request = waiting.or_else(spare).unwrap_or_default();
            write(&mut request);
            request
        });
    }

    /// Sends frames, or leaves them for the worker that is writing.
    #[inline]
    pub(super) fn send(
        &mut self,
        connection: &Arc<Connection>,
        class: TrafficClass,
        queue: &FrameQueue,
    ) {
        let send =
            |own: &mut Self, writer: &mut Writer| own.lost += writer.send(class, queue, own.now);
        if self.try_with(connection, send).is_some() {
            return;
        }
        let size = queue.bytes.len();
        if connection.requested_bytes.fetch_add(size, Relaxed) < MAX_REQUESTED_BYTES {
            self.request(connection, |request| request.add(class, queue));
        } else {
            connection.requested_bytes.fetch_sub(size, Relaxed);
            self.lost += log_lost(queue.face, queue.sizes.len(), &"its writer is held up");
        }
    }

    /// Has what waits be sent, as the socket has room.
    pub(super) fn resume(&mut self, connection: &Arc<Connection>) {
        if self.try_with(connection, |own, writer| own.lost += writer.resume(own.now)).is_none() {
            self.request(connection, |request| request.is_writable = true);
        }
    }

    /// Lends the owner a transport that has no reading half. If the lock is taken it returns `None`,
    /// and a [`ConnectionEvent::Released`] follows.
    pub(super) fn with_transport<O>(
        &mut self,
        connection: &Arc<Connection>,
        work: impl FnOnce(&mut dyn Transport) -> O,
    ) -> Option<O> {
        let outcome = self.try_with(connection, |own, writer| {
            let outcome = work(&mut **writer.transport.as_mut()?);
            // Reading may have flushed the transport's own buffer, which brings no event.
            if writer.backlog.bytes() > 0 {
                own.lost += writer.resume(own.now);
            }
            Some(outcome)
        });
        if outcome.is_none() {
            self.request(connection, |request| request.is_wanted = true);
        }
        outcome.flatten()
    }

    /// See [`Writer::unsent_bytes`].
    pub(super) fn unsent_bytes(
        &mut self,
        connection: &Arc<Connection>,
        endpoint: Endpoint,
    ) -> usize {
        self.try_with(connection, |_, writer| {
            connection.unsent_bytes.store(writer.unsent_bytes(endpoint), Relaxed);
        });
        connection.unsent_bytes.load(Relaxed) + connection.requested_bytes.load(Relaxed)
    }

    /// Closes the socket, or has the worker that is writing do so.
    pub(super) fn close(&mut self, connection: &Arc<Connection>) {
        connection.is_closed.store(true, Relaxed);
        self.request(connection, |_| {});
    }

    /// Reviews the backlogs that are due.
    #[inline]
    pub(super) fn handle_timeout(&mut self) {
        while let Some((_, connection)) = self.reviews.pop_front_if(|(due, _)| *due <= self.now) {
            let needs_another = self.try_with(&connection, |own, writer| {
                own.lost += writer.resume(own.now);
                own.lost +=
                    log_lost(connection.face, writer.backlog.review(), &"it reads too little");
                writer.backlog.is_under_review()
            });
            if needs_another != Some(false) {
                self.reviews.push_back((self.now + REVIEW_INTERVAL, connection));
            }
        }
    }
}

/// A worker that has one connection's lock.
struct Holder<'a> {
    access: &'a mut Access,
    connection: &'a Arc<Connection>,
}

impl Combiner<Writer, Request> for Holder<'_> {
    fn serve(&mut self, writer: &mut Writer, mut request: Box<Request>) {
        let Self { access, connection } = self;
        if std::mem::take(&mut request.is_writable) {
            access.lost += writer.resume(access.now);
        }
        if std::mem::take(&mut request.is_wanted) {
            access.released.push((connection.owner, connection.face));
        }
        for (class, queue) in [
            (TrafficClass::Routing, &mut request.routing),
            (TrafficClass::BestEffort, &mut request.best_effort),
        ] {
            let Some(queue) = queue else { continue };
            access.lost += writer.send(class, queue, access.now);
            connection.requested_bytes.fetch_sub(queue.bytes.len(), Relaxed);
            queue.bytes.clear();
            queue.bytes.shrink_to(MAX_KEPT_BYTES);
            queue.sizes.clear();
        }
        // If there are enough spares, this one is freed.
        _ = access.pools.spare_requests.push(request);
    }

    #[inline]
    fn finish(&mut self, writer: &mut Writer) {
        let Self { access, connection } = self;
        if connection.is_closed.load(Relaxed) {
            writer.transport = None;
            writer.backlog.clear();
            return;
        }
        let is_waiting = writer.is_waiting_for_room();
        if is_waiting != writer.is_watched && connection.watch(is_waiting) {
            writer.is_watched = is_waiting;
        }
        if writer.backlog.start_reviews() {
            access.reviews.push_back((access.now + REVIEW_INTERVAL, Arc::clone(connection)));
        }
    }
}
