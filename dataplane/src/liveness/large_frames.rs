//! Whether a link loses the large frames that its face sends, from the outcomes of padded requests.

use ndn_packet::Instant;
use ndn_packet::time::earliest;

/// Every path carries a frame of this size (RFC 791, section 3.1), so it needs no check.
const SMALL_FRAME: u16 = 548;
/// The least time between padded requests while they are answered.
const ROUTINE_GAP_MS: u64 = 1000;
/// The time between them while the verdict may be about to change.
const DOUBT_GAP_MS: u64 = 100;
/// The time between them while the link stays as it was reported.
const REPORTED_GAP_MS: u64 = 2000;
/// So many losses in a row have the link reported. IP may cut a frame into seven fragments, so a link
/// that loses one frame in twenty loses a third of the largest.
const LOSSES_TO_REPORT: u8 = 14;
/// So many replies in a row end the report.
const REPLIES_TO_CLEAR: u8 = 4;
/// How often a lost size is tried each time that the face is seen to send it. So a face that has
/// stopped, as when it has begun to pack, is not reported.
const TRIES_PER_SIGHTING: u8 = 4;
/// Losses that have not led to a report are forgotten after this time without another.
const MEMORY_MS: u64 = 10_000;

/// A size of which the last padded requests were lost.
#[derive(Debug)]
struct LostSize {
    /// The smallest that was lost.
    size: u16,
    losses: u8,
    last_loss: Instant,
    /// The replies since the last loss.
    replies: u8,
    tries_left: u8,
}

impl LostSize {
    fn is_reported(&self) -> bool {
        self.losses >= LOSSES_TO_REPORT
    }
}

#[derive(Debug, Default)]
pub(super) struct LargeFrames {
    /// The largest frame that the face has sent since the last routine request, if any was large.
    largest: Option<u16>,
    next_routine: Instant,
    last_request: Instant,
    lost: Option<LostSize>,
}

impl LargeFrames {
    /// Notes that the face has sent a frame of this size.
    pub(super) fn on_traffic(&mut self, size: u16) {
        if size > SMALL_FRAME && !self.is_reported() {
            self.largest = self.largest.max(Some(size));
        }
        if let Some(lost) = self.lost.as_mut().filter(|lost| size >= lost.size) {
            lost.tries_left = TRIES_PER_SIGHTING;
        }
    }

    /// Forgets the sizes that the face can no longer send.
    pub(super) fn set_mtu(&mut self, mtu: usize) {
        self.largest.take_if(|size| usize::from(*size) > mtu);
        self.lost.take_if(|lost| usize::from(lost.size) > mtu);
    }

    pub(super) fn on_outcome(&mut self, size: u16, is_answered: bool, now: Instant) {
        self.lost
            .take_if(|lost| !lost.is_reported() && lost.last_loss.after_millis(MEMORY_MS) < now);
        if !is_answered {
            let first = LostSize { size, losses: 0, last_loss: now, replies: 0, tries_left: 0 };
            let lost = self.lost.get_or_insert(first);
            lost.size = lost.size.min(size);
            lost.losses = lost.losses.saturating_add(1);
            lost.last_loss = now;
            lost.replies = 0;
        } else if let Some(lost) = self.lost.as_mut().filter(|lost| size >= lost.size) {
            lost.replies += 1;
            if !lost.is_reported() || lost.replies == REPLIES_TO_CLEAR {
                self.lost = None;
            }
        }
    }

    pub(super) fn is_reported(&self) -> bool {
        self.lost.as_ref().is_some_and(LostSize::is_reported)
    }

    fn next_retry(&self) -> Option<Instant> {
        let lost = self.lost.as_ref().filter(|lost| lost.is_reported() || lost.tries_left > 0)?;
        let is_settled = lost.is_reported() && lost.replies == 0;
        let gap_ms = if is_settled { REPORTED_GAP_MS } else { DOUBT_GAP_MS };
        Some(self.last_request.after_millis(gap_ms))
    }

    /// When the next padded request is due.
    pub(super) fn next_request(&self) -> Option<Instant> {
        earliest([self.next_retry(), self.largest.map(|_| self.next_routine)])
    }

    /// The size of the padded request that is to be sent now, if any is.
    pub(super) fn take_request(&mut self, now: Instant) -> Option<u16> {
        self.next_request().filter(|&due| due <= now)?;
        self.last_request = now;
        if let Some(size) = self.largest.take_if(|_| self.next_routine <= now) {
            self.next_routine = now.after_millis(ROUTINE_GAP_MS);
            return Some(size);
        }
        let lost = self.lost.as_mut()?;
        lost.tries_left = lost.tries_left.saturating_sub(1);
        Some(lost.size)
    }
}
