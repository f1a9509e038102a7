//! Keeps a socket's queue in the kernel short in time, as Linux's byte queue limits do for a NIC.
//!
//! Nothing can overtake a frame that the kernel has taken. So a socket is given only as much as has
//! been seen to leave in [`TARGET`], and the rest waits in the router, where routing goes first.
//! Sockets that share a link each see their own part of its rate, so together they too queue for
//! about that long. All sizes are what the kernel [charges](super::frames::charge).

use std::time::Duration;

use ndn_packet::Instant;

use super::frames::{Frames, charge};
use super::sockets::SEND_BUFFER_REQUEST;

/// It outlasts a time slice for which the worker is held up, and the delay with which a driver
/// reports frames as sent.
const TARGET: Duration = Duration::from_millis(20);
/// Two frames of a usual MTU, so that one is ready when the other has left. A new socket starts
/// here, since its link may be slow. On a fast one the limit doubles with each send.
const MIN_LIMIT: usize = 4 << 10;
/// The kernel grants twice the buffer that is asked for.
const MAX_LIMIT: usize = 2 * SEND_BUFFER_REQUEST;

/// How much one socket may hold, and what is known of how much it does.
#[derive(Debug)]
pub(crate) struct QueueLimit {
    limit: usize,
    /// What the socket held when it was last asked.
    level: usize,
    /// The bytes that have been sent since, and the charge that is expected for them.
    sent_bytes: usize,
    sent_charge: usize,
    /// When the present measurement of the rate began.
    period_start: Instant,
    /// What is known to have left since then.
    drained: usize,
    /// The socket has been found empty since then, so the link may be faster than it has shown.
    was_empty: bool,
}

impl Default for QueueLimit {
    fn default() -> Self {
        Self {
            limit: MIN_LIMIT,
            level: 0,
            sent_bytes: 0,
            sent_charge: 0,
            period_start: Instant::ORIGIN,
            drained: 0,
            was_empty: true,
        }
    }
}

impl QueueLimit {
    /// The first of `frames`, as many as may be sent now. `read_level` asks the socket how much it
    /// holds, and is called only if that could make a difference.
    #[inline]
    pub(crate) fn admit<'a>(
        &mut self,
        frames: Frames<'a>,
        read_level: impl FnOnce() -> usize,
        now: Instant,
    ) -> Frames<'a> {
        if self.level + self.sent_charge + frames.charge() <= self.limit {
            return frames;
        }
        self.observe(read_level(), now);
        let mut level = self.level;
        let fitting = frames.sizes.iter().take_while(|&&size| {
            let has_room = level < self.limit;
            level += charge(size.into(), 1);
            has_room
        });
        frames.front(fitting.count())
    }

    /// Notes frames that the socket has taken, whether or not they were admitted here.
    #[inline]
    pub(crate) fn on_sent(&mut self, frames: Frames<'_>) {
        self.sent_bytes = self.sent_bytes.saturating_add(frames.bytes.len()).min(MAX_LIMIT);
        self.sent_charge = self.sent_charge.saturating_add(frames.charge()).min(MAX_LIMIT);
    }

    fn observe(&mut self, level: usize, now: Instant) {
        // A run of frames may be charged much less than expected, which must not pass for speed.
        let sent = if level == 0 { self.sent_charge } else { self.sent_bytes };
        self.drained = self.drained.saturating_add((self.level + sent).saturating_sub(level));
        self.level = level;
        self.sent_bytes = 0;
        self.sent_charge = 0;
        self.was_empty |= level == 0;

        let elapsed = now - self.period_start;
        let mut in_target = self.drained;
        if elapsed >= TARGET {
            in_target = (self.drained as f64 * TARGET.div_duration_f64(elapsed)) as usize;
            if !self.was_empty {
                self.limit /= 2;
            }
            self.period_start = now;
            self.drained = 0;
            self.was_empty = level == 0;
        }
        self.limit = self.limit.max(in_target).clamp(MIN_LIMIT, MAX_LIMIT);
    }
}
