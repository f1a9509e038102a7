//! The requests of one link whose outcome is still open.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::Instant;

/// The frame size of a request that has no padding.
pub(super) const UNPADDED: u16 = 0;
/// Beyond so many, the oldest is forgotten.
const MAX_REQUESTS: usize = 256;

#[derive(Debug, Clone, Copy)]
pub(super) struct Request {
    pub sent: Instant,
    pub frame_size: u16,
    pub is_answered: bool,
    /// Whether its outcome says nothing of the frames that the link loses when it works and is not full.
    is_excused: bool,
}

/// Requests in the order in which they were sent, which is that of their numbers.
#[derive(Debug, Default)]
pub(super) struct Requests {
    open: VecDeque<Request>,
    /// The number of the first of those.
    first: u32,
    /// How many of them there are up to the last that has been answered.
    overtaken: usize,
}

impl Requests {
    /// Adds a request, and returns its number.
    pub(super) fn push(&mut self, frame_size: u16, now: Instant) -> u32 {
        if self.open.len() == MAX_REQUESTS {
            self.pop();
        }
        let sequence = self.first.wrapping_add(self.open.len() as u32);
        let request = Request { sent: now, frame_size, is_answered: false, is_excused: false };
        self.open.push_back(request);
        sequence
    }

    fn pop(&mut self) -> Option<Request> {
        let request = self.open.pop_front()?;
        self.first = self.first.wrapping_add(1);
        self.overtaken = self.overtaken.saturating_sub(1);
        Some(request)
    }

    /// Forgets all requests. Their numbers are not used again.
    pub(super) fn clear(&mut self) {
        while self.pop().is_some() {}
    }

    fn index_of(&self, sequence: u32) -> usize {
        sequence.wrapping_sub(self.first) as usize
    }

    /// The request with this number, if it still awaits its reply.
    pub(super) fn unanswered(&self, sequence: u32) -> Option<Request> {
        self.open.get(self.index_of(sequence)).copied().filter(|request| !request.is_answered)
    }

    /// Records a reply. If it `excuses`, the requests from the last that was answered up to its own are
    /// excused. Returns whether it has overtaken an unpadded request that is not excused.
    pub(super) fn on_reply(&mut self, sequence: u32, excuses: bool) -> bool {
        let index = self.index_of(sequence);
        let Some(request) = self.open.get_mut(index) else { return false };
        request.is_answered = true;
        let mut has_gap = false;
        for request in self.open.iter_mut().take(index + 1).skip(self.overtaken) {
            request.is_excused |= excuses;
            has_gap |=
                !request.is_answered && !request.is_excused && request.frame_size == UNPADDED;
        }
        self.overtaken = self.overtaken.max(index + 1);
        has_gap
    }

    /// When the oldest request's outcome is known. It is lost once a later one has been answered, and
    /// it has had `patience` to follow.
    pub(super) fn next_outcome_at(&self, patience: Duration) -> Option<Instant> {
        let oldest = self.open.front().filter(|_| self.overtaken > 0)?;
        Some(if oldest.is_answered { Instant::ORIGIN } else { oldest.sent + patience })
    }

    /// Takes the oldest request whose outcome is known by `time`, and is not excused.
    pub(super) fn next_outcome(&mut self, patience: Duration, time: Instant) -> Option<Request> {
        while self.next_outcome_at(patience)? <= time {
            let request = self.pop()?;
            if !request.is_excused {
                return Some(request);
            }
        }
        None
    }
}
