//! How the frames of one peer or port enter the kernel: by a socket of its own, or by the shared one.

use std::os::fd::{AsRawFd, RawFd};

use mio::unix::SourceFd;
use mio::{Interest, Poll, Token};
use ndn_packet::Instant;

use super::frames::Frames;
use super::limit::QueueLimit;
use super::sharing::{Quota, TRIAL_MS};
use super::sockets::{OwnSocket, Peer, QueueKey, Sockets};
use crate::link::TrafficClass;

/// A socket signals as each frame leaves, but only while it is at most half full. That can take
/// seconds on a link that has become slow, so it is also tried this often.
const RETRY_MS: u64 = 100;

/// The socket through which the frames of one [`QueueKey`] enter the kernel, and its state.
pub(super) struct KernelQueue<Own> {
    /// `None` while it uses the shared socket.
    pub socket: Option<Own>,
    /// It applies to its own socket, and `quota` to the shared one.
    limit: QueueLimit,
    pub quota: Quota,
    key: QueueKey,
    pub last_used: Instant,
    /// It has refused frames, so newer ones must wait behind those.
    pub is_blocked: bool,
    /// How many of its [`descriptors`] are registered with the poll.
    watched: usize,
    /// It has refused frames in the current round of retries, or is not part of that round.
    pub is_skipped: bool,
    /// It is in [`SharedSocket::on_trial`].
    pub is_listed: bool,
}

impl<Own: OwnSocket> KernelQueue<Own> {
    pub(super) fn new(key: QueueKey) -> Self {
        Self {
            key,
            socket: None,
            limit: QueueLimit::default(),
            quota: Quota::default(),
            last_used: Instant::ORIGIN,
            is_blocked: false,
            watched: 0,
            is_skipped: false,
            is_listed: false,
        }
    }

    /// As [`Sockets::transmit`], on whichever socket it uses.
    #[inline]
    pub(super) fn transmit(
        &mut self,
        sockets: &mut impl Sockets<Own = Own>,
        shared: &mut SharedSocket,
        class: TrafficClass,
        peer: &Peer,
        frames: &mut Frames<'_>,
        now: Instant,
    ) -> usize {
        if let Some(own) = &mut self.socket {
            let mut lost = 0;
            while !frames.is_empty() {
                let mut admitted = *frames;
                if class == TrafficClass::BestEffort {
                    admitted = self.limit.admit(admitted, || sockets.unsent_bytes(Some(own)), now);
                }
                if admitted.is_empty() {
                    break;
                }
                let mut refused = admitted;
                lost += sockets.transmit(Some(own), peer, &mut refused, now);
                self.limit.on_sent(frames.take_through(admitted, refused));
                if !refused.is_empty() {
                    break;
                }
            }
            return lost;
        }
        let lost = shared.transmit(sockets, &mut self.quota, peer, frames, now);
        if self.quota.is_on_trial() && !self.is_listed {
            self.is_listed = true;
            shared.on_trial.push(self.key);
        }
        lost
    }

    /// The shared socket gives no signal when one peer may send again, so it is tried more often.
    pub(super) fn retry_delay_ms(&self) -> u64 {
        if self.watched > 0 { RETRY_MS } else { TRIAL_MS }
    }

    pub(super) fn watch(&mut self, poll: &Poll) {
        let Some(socket) = &self.socket else { return };
        for descriptor in descriptors(socket).skip(self.watched) {
            let source = &mut SourceFd(&descriptor);
            if poll.registry().register(source, token_of(socket), Interest::WRITABLE).is_err() {
                return;
            }
            self.watched += 1;
        }
    }

    pub(super) fn unwatch(&mut self, poll: &Poll) {
        let Some(socket) = &self.socket else { return };
        for descriptor in descriptors(socket).take(std::mem::take(&mut self.watched)) {
            _ = poll.registry().deregister(&mut SourceFd(&descriptor));
        }
    }
}

fn descriptors(socket: &impl OwnSocket) -> impl Iterator<Item = RawFd> {
    std::iter::once(socket.as_raw_fd()).chain(socket.companion())
}

pub(super) fn token_of(socket: &impl AsRawFd) -> Token {
    Token(socket.as_raw_fd() as usize)
}

/// What is known of the socket that kernel queues use when they have none of their own.
pub(super) struct SharedSocket {
    pub capacity: usize,
    /// The bytes that it holds, if that has been read in the current burst.
    pub level: Option<usize>,
    /// The kernel queues whose trials must be judged even if they send no more.
    pub on_trial: Vec<QueueKey>,
}

impl SharedSocket {
    /// As [`Sockets::transmit`], for as many frames as `quota` admits.
    #[cold]
    fn transmit(
        &mut self,
        sockets: &mut impl Sockets,
        quota: &mut Quota,
        peer: &Peer,
        frames: &mut Frames<'_>,
        now: Instant,
    ) -> usize {
        let mut lost = 0;
        loop {
            let level = *self.level.get_or_insert_with(|| sockets.unsent_bytes(None));
            quota.observe(level, now);
            let admitted = quota.admit(frames.sizes, level, self.capacity);
            if admitted == 0 {
                return lost;
            }
            let mut rest = frames.front(admitted);
            lost += sockets.transmit(None, peer, &mut rest, now);
            if rest.len() == admitted {
                return lost;
            }
            quota.on_sent(frames.take_front(admitted - rest.len()).sizes, level, now);
            self.level = None;
        }
    }
}
