//! Which socket a peer's frames take, and when those that wait are tried again.

use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::time::Duration;

use ahash::AHashMap;
use mio::{Events, Poll};
use ndn_packet::Instant;
use ndn_packet::face::Endpoint;
use ndn_packet::time::earliest;

use super::backlog::Backlogs;
use super::frames::Frames;
use super::kernel_queue::{KernelQueue, SharedSocket, token_of};
use super::sharing::TRIAL_MS;
use super::sockets::{OwnSocket, Peer, QueueKey, Sockets};
use crate::link::{FrameQueue, TrafficClass};

/// How often idle sockets are looked for.
const SWEEP_MS: u64 = 1000;
/// An empty socket is reclaimed when its peer has been idle for this long.
pub(super) const SOCKET_IDLE_MS: u64 = 2000;
/// A peer's quota on the shared socket is kept for this long, which outlasts the gaps between its
/// Hellos or retransmissions.
pub(super) const QUOTA_IDLE_MS: u64 = 30_000;
const EVENTS_PER_POLL: usize = 64;

/// Sends frames through [`Sockets`], and keeps those that must wait.
pub(crate) struct Scheduler<Own> {
    kernel_queues: AHashMap<QueueKey, KernelQueue<Own>>,
    /// The keys of the kernel queues that are blocked.
    blocked: Vec<QueueKey>,
    backlogs: Backlogs,
    /// Those of [`TrafficClass::Routing`], which no other frames can displace.
    routing_backlogs: Backlogs,
    shared: SharedSocket,
    /// Watches only full sockets, as the kernel would otherwise signal for every frame that leaves.
    poll: Poll,
    events: Events,
    /// Cleared when no socket could be had, so that each frame does not ask again.
    may_acquire: bool,
    next_retry: Option<Instant>,
    next_sweep: Option<Instant>,
}

impl<Own: OwnSocket> Scheduler<Own> {
    /// `shared_capacity` is the size of the shared socket's send buffer.
    pub(crate) fn new(shared_capacity: usize) -> io::Result<Self> {
        Ok(Self {
            kernel_queues: AHashMap::new(),
            blocked: Vec::new(),
            backlogs: Backlogs::default(),
            routing_backlogs: Backlogs::default(),
            shared: SharedSocket { capacity: shared_capacity, level: None, on_trial: Vec::new() },
            poll: Poll::new()?,
            events: Events::with_capacity(EVENTS_PER_POLL),
            may_acquire: true,
            next_retry: None,
            next_sweep: None,
        })
    }

    /// See [`QueuedSender::send_as`](super::QueuedSender::send_as).
    #[inline]
    pub(crate) fn send(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        class: TrafficClass,
        queues: &[FrameQueue],
        now: Instant,
    ) -> usize {
        self.shared.level = None;
        let mut lost = 0;
        for queue in queues {
            if let Some(key) = sockets.key_of(&queue.endpoint) {
                lost += self.send_one(sockets, key, class, queue, now);
            }
        }
        if !self.shared.on_trial.is_empty() {
            self.retry_by(now.after_millis(TRIAL_MS));
        }
        lost
    }

    fn send_one(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        key: QueueKey,
        class: TrafficClass,
        queue: &FrameQueue,
        now: Instant,
    ) -> usize {
        let kernel_queue = self.kernel_queues.entry(key).or_insert_with(|| {
            self.next_sweep.get_or_insert(now.after_millis(SWEEP_MS));
            KernelQueue::new(key)
        });
        kernel_queue.last_used = now;
        if kernel_queue.socket.is_none() && self.may_acquire {
            kernel_queue.socket = sockets.acquire().ok();
            self.may_acquire = kernel_queue.socket.is_some();
        }
        let peer = Peer::from(queue);
        let mut frames = Frames::from(queue);
        let mut lost = 0;
        if !kernel_queue.is_blocked
            || (class == TrafficClass::Routing
                && !self.routing_backlogs.has_frames_for(&peer.endpoint))
        {
            lost +=
                kernel_queue.transmit(sockets, &mut self.shared, class, &peer, &mut frames, now);
        }
        if !frames.is_empty() {
            lost += self.hold(key, class, peer, frames, now);
        }
        lost
    }

    /// Keeps frames until their kernel queue has room. Returns how many older ones that displaced.
    #[cold]
    fn hold(
        &mut self,
        key: QueueKey,
        class: TrafficClass,
        peer: Peer,
        frames: Frames<'_>,
        now: Instant,
    ) -> usize {
        let Some(kernel_queue) = self.kernel_queues.get_mut(&key) else { return frames.len() };
        if !kernel_queue.is_blocked {
            kernel_queue.is_blocked = true;
            self.blocked.push(key);
        }
        kernel_queue.watch(&self.poll);
        let delay = kernel_queue.retry_delay_ms();
        self.retry_by(now.after_millis(delay));
        let backlogs = match class {
            TrafficClass::Routing => &mut self.routing_backlogs,
            TrafficClass::BestEffort => &mut self.backlogs,
        };
        backlogs.push(key, peer, frames, now)
    }

    fn retry_by(&mut self, deadline: Instant) {
        self.next_retry = earliest([self.next_retry, Some(deadline)]);
    }

    /// The socket that a kernel queue has to itself, if it has one.
    pub(crate) fn own_socket(&mut self, key: QueueKey) -> Option<&mut Own> {
        self.kernel_queues.get_mut(&key)?.socket.as_mut()
    }

    /// See [`QueuedSender::peer_backlog`](super::QueuedSender::peer_backlog).
    pub(crate) fn peer_backlog(
        &self,
        key: QueueKey,
        peer: &Endpoint,
        unsent_bytes: impl FnOnce(Option<&Own>) -> usize,
    ) -> usize {
        let Some(kernel_queue) = self.kernel_queues.get(&key) else { return 0 };
        let level = unsent_bytes(kernel_queue.socket.as_ref());
        let in_kernel =
            if kernel_queue.socket.is_some() { level } else { kernel_queue.quota.part_of(level) };
        in_kernel + if kernel_queue.is_blocked { self.backlogs.charge_for(peer) } else { 0 }
    }

    /// See [`QueuedSender::writable_signal`](super::QueuedSender::writable_signal).
    pub(crate) fn writable_signal(&self) -> RawFd {
        self.poll.as_raw_fd()
    }

    /// See [`QueuedSender::handle_writable`](super::QueuedSender::handle_writable).
    pub(crate) fn handle_writable(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        now: Instant,
    ) -> usize {
        let mut lost = 0;
        while self.poll.poll(&mut self.events, Some(Duration::ZERO)).is_ok() {
            for key in &self.blocked {
                if let Some(kernel_queue) = self.kernel_queues.get_mut(key) {
                    let token = kernel_queue.socket.as_ref().map(token_of);
                    kernel_queue.is_skipped =
                        !self.events.iter().any(|event| Some(event.token()) == token);
                }
            }
            lost += self.retry(sockets, now);
            if self.events.iter().count() < EVENTS_PER_POLL {
                break;
            }
        }
        lost
    }

    /// Sends the frames that wait for kernel queues that are not skipped.
    fn retry(&mut self, sockets: &mut impl Sockets<Own = Own>, now: Instant) -> usize {
        let mut lost = 0;
        for (class, backlogs) in [
            (TrafficClass::Routing, &mut self.routing_backlogs),
            (TrafficClass::BestEffort, &mut self.backlogs),
        ] {
            lost += backlogs.drop_stale(now);
            backlogs.serve(|key, peer, frames| {
                if let Some(kernel_queue) =
                    self.kernel_queues.get_mut(&key).filter(|kernel_queue| !kernel_queue.is_skipped)
                {
                    lost +=
                        kernel_queue.transmit(sockets, &mut self.shared, class, peer, frames, now);
                    kernel_queue.is_skipped = !frames.is_empty();
                }
            });
        }
        self.blocked.retain(|key| {
            let Some(kernel_queue) = self.kernel_queues.get_mut(key) else { return false };
            // One that was offered all its frames and refused none has no more.
            kernel_queue.is_blocked = kernel_queue.is_skipped;
            if !kernel_queue.is_blocked {
                kernel_queue.unwatch(&self.poll);
            }
            kernel_queue.is_blocked
        });
        lost
    }

    /// See [`QueuedSender::poll_timeout`](super::QueuedSender::poll_timeout).
    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.next_retry, self.next_sweep])
    }

    /// See [`QueuedSender::handle_timeout`](super::QueuedSender::handle_timeout).
    #[inline]
    pub(crate) fn handle_timeout(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        now: Instant,
    ) -> usize {
        let mut lost = 0;
        if self.next_retry.take_if(|due| *due <= now).is_some() {
            lost = self.retry_all(sockets, now);
        }
        if self.next_sweep.take_if(|due| *due <= now).is_some() {
            self.sweep(sockets, now);
        }
        lost
    }

    #[cold]
    pub(super) fn retry_all(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        now: Instant,
    ) -> usize {
        let level = *self.shared.level.insert(sockets.unsent_bytes(None));
        self.shared.on_trial.retain(|key| {
            let Some(kernel_queue) = self.kernel_queues.get_mut(key) else { return false };
            kernel_queue.quota.observe(level, now);
            kernel_queue.is_listed = kernel_queue.quota.is_on_trial();
            kernel_queue.is_listed
        });
        for key in &self.blocked {
            if let Some(kernel_queue) = self.kernel_queues.get_mut(key) {
                kernel_queue.is_skipped = false;
            }
        }
        let lost = self.retry(sockets, now);
        let of_blocked = self.blocked.iter().filter_map(|key| self.kernel_queues.get(key));
        let of_trials = (!self.shared.on_trial.is_empty()).then_some(TRIAL_MS);
        let delay = of_blocked.map(KernelQueue::retry_delay_ms).chain(of_trials).min();
        self.next_retry = delay.map(|delay| now.after_millis(delay));
        lost
    }

    /// Forgets idle kernel queues, and reclaims their sockets.
    #[cold]
    fn sweep(&mut self, sockets: &mut impl Sockets<Own = Own>, now: Instant) {
        let idle = self.kernel_queues.extract_if(|_, kernel_queue| {
            let idle_ms =
                if kernel_queue.socket.is_some() { SOCKET_IDLE_MS } else { QUOTA_IDLE_MS };
            !kernel_queue.is_blocked
                && kernel_queue.last_used.after_millis(idle_ms) <= now
                && kernel_queue
                    .socket
                    .as_ref()
                    .is_none_or(|own| sockets.unsent_bytes(Some(own)) == 0)
        });
        let reclaimed: Vec<_> = idle.filter_map(|(_, kernel_queue)| kernel_queue.socket).collect();
        for socket in reclaimed {
            sockets.release(socket);
        }
        self.may_acquire = true;
        self.backlogs.shrink(now);
        self.routing_backlogs.shrink(now);
        if self.kernel_queues.is_empty() {
            self.backlogs = Backlogs::default();
            self.routing_backlogs = Backlogs::default();
        } else {
            self.next_sweep = Some(now.after_millis(SWEEP_MS));
        }
    }
}
