//! Lost packed frames that wait until the peer is again known to take them.
//!
//! The peer may have been replaced by one that does not pack, or the path may only have been out for a
//! while.

use std::collections::VecDeque;

use ndn_packet::Instant;

use super::unacked::{Attempts, GIVE_UP_AFTER, MAX_BYTES, MAX_FRAMES};

/// How often it is checked whether they may go. Another worker may have renewed the agreement.
const CHECK_GAP_MS: u64 = 50;
/// They leave so many in a millisecond, which a receive buffer of Linux's usual size holds.
const RELEASE_BURST: usize = 64;

#[derive(Debug)]
pub(crate) struct HeldFrame {
    pub frame: Vec<u8>,
    pub attempts: Attempts,
    give_up_at: Instant,
}

/// One link's held frames in one worker, oldest first.
#[derive(Debug, Default)]
pub(crate) struct HeldFrames {
    frames: VecDeque<HeldFrame>,
    bytes: usize,
    next_check: Option<Instant>,
}

impl HeldFrames {
    /// Keeps a copy of a frame, and returns whether there was room for it.
    pub(crate) fn push(&mut self, frame: &[u8], attempts: Attempts, now: Instant) -> bool {
        let has_room = self.bytes + frame.len() <= MAX_BYTES && self.frames.len() < MAX_FRAMES;
        if has_room {
            let give_up_at = now + GIVE_UP_AFTER;
            self.frames.push_back(HeldFrame { frame: frame.to_vec(), attempts, give_up_at });
            self.bytes += frame.len();
            self.next_check.get_or_insert(now);
        }
        has_room
    }

    /// When [`Self::release`] is due. `None` if no frame is held.
    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.next_check
    }

    /// Takes out a burst of the frames that `may_go`. Also returns how many it has given up.
    pub(crate) fn release(
        &mut self,
        now: Instant,
        may_go: impl Fn(&[u8]) -> bool,
    ) -> (Vec<HeldFrame>, usize) {
        let mut released = Vec::new();
        let mut expired = 0;
        for held in std::mem::take(self).frames {
            if held.give_up_at <= now {
                expired += 1;
            } else if released.len() < RELEASE_BURST && may_go(&held.frame) {
                released.push(held);
            } else {
                self.bytes += held.frame.len();
                self.frames.push_back(held);
            }
        }
        let gap_ms = if released.len() == RELEASE_BURST { 1 } else { CHECK_GAP_MS };
        self.next_check = (!self.frames.is_empty()).then(|| now.after_millis(gap_ms));
        (released, expired)
    }
}
