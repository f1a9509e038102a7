//! A worker's loop: receive a burst from each socket that has one, forward, send, and sleep if idle.

use std::io;
use std::os::fd::AsRawFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle, Thread};
use std::time::Duration;

use mio::{Events, Poll, Token, Waker};
use ndn_faces::PollSet;
use ndn_faces::clock::Clock;
use ndn_packet::time::earliest;
use nix::sched::{CpuSet, sched_setaffinity};
use nix::unistd::Pid;

use super::busy_poll::BusyPoll;
use super::channels::Channels;
use super::connections::Connections;
use super::engine::Engine;
use super::notifier::Notifier;

// A connection's epoll token is its face id. These are all below the first ordinary face id.
const NOTIFIER: Token = Token(0);
const RING: Token = Token(1);
const WRITABLE: Token = Token(2);

const EVENTS_PER_POLL: usize = 256;
/// Once this much is queued, it is sent before another connection is read. One read can draw
/// megabytes from the cache, and the link service holds only so much.
const FLUSH_BYTES: usize = 1 << 20;

/// One forwarding thread: an [`Engine`], and the sockets that feed it.
pub(crate) struct Worker {
    /// Watches the notifier, the rings, the connections and the senders that are full.
    epoll: Poll,
    /// What the worker sleeps on: the channels that are sockets, and then `epoll`.
    poll_set: PollSet,
    /// The index of `epoll` in `poll_set`.
    epoll_index: usize,
    channels: Channels,
    connections: Connections,
    engine: Engine,
    clock: Clock,
    busy_poll: BusyPoll,
    /// See [`prefault`](super::prefault).
    prefault: Thread,
}

impl Worker {
    /// Makes a worker's epoll instance and the notifier that wakes it. They come before the worker,
    /// because every engine needs the notifiers of all workers.
    pub(crate) fn new_poll() -> io::Result<(Poll, Arc<Notifier>)> {
        let epoll = Poll::new()?;
        let notifier = Notifier::new(Waker::new(epoll.registry(), NOTIFIER)?);
        Ok((epoll, notifier))
    }

    /// `epoll` must come from [`Self::new_poll`]. `busy_poll` is how long to stay awake after work.
    pub(crate) fn new(
        epoll: Poll,
        engine: Engine,
        mut channels: Channels,
        busy_poll: Duration,
        clock: Clock,
        prefault: Thread,
    ) -> io::Result<Self> {
        channels.register(epoll.registry(), RING, WRITABLE)?;
        Ok(Self {
            poll_set: PollSet::new(channels.socket_descriptors().chain([epoll.as_raw_fd()])),
            epoll_index: channels.socket_descriptors().count(),
            connections: Connections::new(epoll.registry().try_clone()?, &engine),
            busy_poll: BusyPoll::new(busy_poll),
            epoll,
            channels,
            engine,
            clock,
            prefault,
        })
    }

    /// Runs the worker on a thread of its own, pinned to `cpu` if given, until the data plane stops.
    pub(crate) fn spawn(mut self, cpu: Option<usize>) -> io::Result<JoinHandle<()>> {
        thread::Builder::new().name(format!("worker-{}", self.engine.index)).spawn(move || {
            if let Some(cpu) = cpu
                && let Err(error) = pin_to(cpu)
            {
                tracing::warn!("worker {} is not pinned: {error}", self.engine.index);
            }
            // A router that has lost a worker would drop a share of all traffic in silence.
            if catch_unwind(AssertUnwindSafe(|| self.run())).is_err() {
                std::process::abort();
            }
        })
    }

    fn run(&mut self) {
        let mut events = Events::with_capacity(EVENTS_PER_POLL);
        while !self.engine.shared.is_stopping.load(Relaxed) {
            self.wait(&mut events);
            self.turn();
        }
    }

    fn has_ready_socket(&self) -> bool {
        self.channels.has_ready() || self.connections.has_ready()
    }

    /// How long the next wait may last. `None` is for as long as nothing happens.
    fn wait_timeout(&mut self) -> Option<Duration> {
        let engine = &self.engine;
        let now = engine.now();
        let has_work = || engine.has_work() || engine.shared.is_stopping.load(Relaxed);
        let is_busy = self.has_ready_socket();
        engine.queues().set_busy(is_busy);
        let may_sleep = !is_busy
            && !self.busy_poll.is_active(now)
            && engine.queues().notifier.may_sleep(has_work);
        if !may_sleep {
            return Some(Duration::ZERO);
        }
        let deadline = earliest([
            engine.poll_timeout(),
            self.channels.poll_timeout(),
            self.connections.poll_timeout(),
        ])?;
        Some(deadline - now)
    }

    /// Sleeps if there is nothing to do, reads the clock, and notes which sockets are ready.
    fn wait(&mut self, events: &mut Events) {
        let timeout = self.wait_timeout();
        self.poll_set.wait(timeout);
        events.clear();
        if self.poll_set.is_ready(self.epoll_index) {
            // An error can only be an interruption, which leaves no events.
            _ = self.epoll.poll(events, Some(Duration::ZERO));
        }
        self.engine.queues().notifier.awake();
        self.engine.set_time(self.clock.instant());

        let has_ready_socket = self.channels.on_poll(&self.poll_set, &self.engine);
        let has_input = has_ready_socket || !events.is_empty();
        if self.busy_poll.polls_after_work() && (has_input || self.engine.has_work()) {
            self.busy_poll.on_work(self.engine.now());
        }
        for event in events.iter() {
            match event.token() {
                NOTIFIER => {}
                RING => self.channels.on_ring_event(),
                WRITABLE => self.channels.handle_writable(&self.engine),
                _ => self.connections.on_event(event, self.engine.now()),
            }
        }
        self.engine.queues().set_busy(self.has_ready_socket());
    }

    /// Does a bounded amount of each kind of work, so that none can starve another.
    fn turn(&mut self) {
        let Self { engine, channels, connections, .. } = self;
        engine.poll_updates();
        engine.poll_queues();
        channels.receive(engine, connections);
        for _ in 0..connections.reads_due() {
            connections.read_next(engine);
            if engine.link_tx().queued_bytes() >= FLUSH_BYTES {
                channels.flush(engine, connections);
            }
        }
        connections.update(engine);
        // Frames need not wait for the timers.
        channels.flush(engine, connections);
        engine.set_backlogged(channels.has_ready() || connections.has_ready());
        engine.finish_turn();
        channels.flush(engine, connections);
        channels.handle_timeout(engine);
        if engine.forwarder.cache_memory().is_low() {
            self.prefault.unpark();
        }
    }
}

fn pin_to(cpu: usize) -> nix::Result<()> {
    let mut set = CpuSet::new();
    set.set(cpu)?;
    sched_setaffinity(Pid::from_raw(0), &set)
}
