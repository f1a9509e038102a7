//! The sending side of a connection, for whichever worker holds its lock.

use std::fmt::Display;

use ndn_faces::transport::Transport;
use ndn_faces::{FrameQueue, TrafficClass};
use ndn_packet::counters::DropReason;
use ndn_packet::face::Endpoint;
use ndn_packet::{FaceId, Instant};

use super::backlog::Backlog;

/// A transport, and the frames that wait for it.
pub(super) struct Writer {
    /// It is `None` once the connection is closed.
    pub(super) transport: Option<Box<dyn Transport>>,
    pub(super) backlog: Backlog,
    /// The owner's epoll reports when the socket is writable.
    pub(super) is_watched: bool,
}

impl Writer {
    /// Sends a queue's frames, and keeps those that must wait. Returns how many were lost.
    #[inline]
    pub(super) fn send(&mut self, class: TrafficClass, queue: &FrameQueue, now: Instant) -> usize {
        let Some(transport) = &mut self.transport else { return queue.sizes.len() };
        let mut lost = 0;
        let mut next = 0;
        if !self.backlog.has_frames_ahead_of(class) {
            next = transmit(&mut **transport, class, queue, 0, &mut lost, now);
        }
        if next < queue.sizes.len() {
            lost +=
                log_lost(queue.face, self.backlog.push(class, queue, next), &"its backlog is full");
        }
        lost
    }

    /// Sends what waits, as far as there is room. Returns how many frames were lost.
    pub(super) fn resume(&mut self, now: Instant) -> usize {
        let Some(transport) = &mut self.transport else { return 0 };
        transport.resume();
        let mut lost = 0;
        self.backlog.serve(|class, block, first| {
            transmit(&mut **transport, class, block, first, &mut lost, now)
        });
        lost
    }

    #[inline]
    pub(super) fn is_waiting_for_room(&self) -> bool {
        self.backlog.bytes() > 0
            || self.transport.as_ref().is_some_and(|transport| transport.backlog_bytes() > 0)
    }

    /// The bytes that wait in the router and in the kernel, for congestion marking.
    pub(super) fn unsent_bytes(&self, endpoint: Endpoint) -> usize {
        let mut waiting = self.backlog.bytes();
        if endpoint == Endpoint::Socket {
            // The threshold is in terms of what the kernel charges for datagrams.
            waiting += waiting / 2;
        }
        waiting + self.transport.as_ref().map_or(0, |transport| transport.unsent_bytes())
    }
}

/// Sends frames from `next` on until there is no room, and returns the index of the first that is
/// left.
#[inline]
fn transmit(
    transport: &mut dyn Transport,
    class: TrafficClass,
    queue: &FrameQueue,
    mut next: usize,
    lost: &mut usize,
    now: Instant,
) -> usize {
    while next < queue.sizes.len() {
        match transport.send_from(class, queue, next, now) {
            Ok(0) => break,
            Ok(sent) => next = queue.sizes.len().min(next + sent),
            Err(error) => {
                *lost += log_lost(queue.face, 1, &error);
                next += 1;
            }
        }
    }
    next
}

/// Logs that a connection has lost `count` frames, and returns that.
#[cold]
pub(super) fn log_lost(face: FaceId, count: usize, why: &dyn Display) -> usize {
    if count > 0 {
        let reason = DropReason::SendFailed.label();
        tracing::debug!(face = face.0, reason, count, "connection refused frames: {why}");
    }
    count
}
