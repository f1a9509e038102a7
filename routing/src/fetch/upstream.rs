//! The window and the queue of the fetches from one neighbour.
//!
//! A segment takes room in the window from its Interest until its verdict, however long its
//! certificates take. So a router asks no faster than it can verify, and never has to refuse an answer.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::time::{Rate, RateLimiter, RttEstimator};

use crate::lsa::{LsaId, LsaKind};
use crate::lsdb::MAX_LSAS;

/// The window is never smaller, since sync names routers that left long ago, and the Interests for
/// those time out on a link that is not congested.
const MIN_WINDOW: usize = 64;
const MAX_WINDOW: usize = 256;
/// Segments that come late, or are flooded, are validated while no more than this are in flight.
const MAX_IN_FLIGHT: usize = 2 * MAX_WINDOW;
/// It is below the rate at which a router passes a neighbour's packets to its control thread.
const INTEREST_RATE: Rate = Rate { interval: Duration::from_micros(110), burst: 4096 };
/// The wait when that rate has been reached, after which a batch of Interests may go.
const RATE_PAUSE: Duration = Duration::from_millis(2);
/// The wait for a segment, beyond two round trips. It is short because NLSR announces an LSA before it
/// has fetched it, and drops an Interest for an LSA that it lacks.
pub(super) const FIRST_RETRY: Duration = Duration::from_millis(250);
/// The least time between two searches for claims to drop.
const SWEEP_GAP: Duration = Duration::from_secs(5);

/// The order in which fetches get room in the window.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Priority {
    /// It may be the news of a failure.
    TopologyChange,
    /// Part of the LSA has come, or an older version is installed.
    Continuation,
    /// No prefix has a route before the topology is known.
    NewTopology,
    NewNames,
    /// The LSA may not exist.
    Retry,
}

impl Priority {
    const COUNT: usize = Self::Retry as usize + 1;

    pub(super) fn of(kind: LsaKind, is_installed: bool, is_begun: bool, attempts: u32) -> Self {
        match kind {
            LsaKind::Adjacency | LsaKind::Coordinate if is_installed => Self::TopologyChange,
            _ if is_installed || is_begun => Self::Continuation,
            _ if attempts > 0 => Self::Retry,
            LsaKind::Adjacency | LsaKind::Coordinate => Self::NewTopology,
            LsaKind::Name => Self::NewNames,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Upstream {
    pub(super) hello_round_trip: Duration,
    pub(super) serves_differences: bool,
    pub(super) claims: usize,
    pub(super) in_flight: usize,
    /// One for each [`Priority`]. An entry whose claim is no longer queued is passed over.
    queues: [VecDeque<LsaId>; Priority::COUNT],
    /// How far the window is above [`MIN_WINDOW`].
    window_growth: usize,
    /// The timeouts until this time are taken for one loss of packets.
    next_reduction: Instant,
    /// The time from an Interest to its Data, which includes the wait behind the rest of the window.
    round_trip: RttEstimator,
    limiter: RateLimiter,
    paused_until: Instant,
    /// Until this time, a flooded LSA counts only as a claim.
    distrusted_until: Instant,
    next_sweep: Instant,
}

impl Upstream {
    pub(super) fn may_claim(&self) -> bool {
        self.claims < MAX_LSAS
    }

    /// Whether to look for claims to drop. If so, the caller must.
    pub(super) fn take_sweep(&mut self, now: Instant) -> bool {
        let is_due = !self.may_claim() && self.next_sweep <= now;
        if is_due {
            self.next_sweep = now + SWEEP_GAP;
        }
        is_due
    }

    pub(super) fn enqueue(&mut self, id: LsaId, priority: Priority) {
        let queue = &mut self.queues[priority as usize];
        // A router that joins must not wait behind a backlog of routers that do not exist.
        if matches!(priority, Priority::NewTopology | Priority::NewNames) {
            queue.push_front(id);
        } else {
            queue.push_back(id);
        }
    }

    pub(super) fn has_room_for(&self, segments: usize) -> bool {
        self.in_flight + segments <= MIN_WINDOW + self.window_growth
    }

    /// When [`Self::dequeue`] will next give a fetch, unless something else happens.
    pub(super) fn next_start(&self) -> Option<Instant> {
        let is_waiting = self.queues.iter().any(|queue| !queue.is_empty());
        (is_waiting && self.has_room_for(1)).then_some(self.paused_until)
    }

    /// The next fetch to make an attempt for, if the window and the rate allow one.
    pub(super) fn dequeue(&mut self, now: Instant) -> Option<LsaId> {
        self.next_start().filter(|start| *start <= now)?;
        let queue = self.queues.iter_mut().find(|queue| !queue.is_empty())?;
        let id = queue.pop_front();
        if queue.is_empty() {
            // A router that joins a network queues every LSA, and then only a few at a time.
            queue.shrink_to(MIN_WINDOW);
        }
        id
    }

    pub(super) fn on_interest(&mut self, now: Instant) {
        if self.limiter.reserve(INTEREST_RATE, now) > now {
            self.paused_until = now + RATE_PAUSE;
        }
    }

    /// Takes Data that answers an Interest, which was sent at `asked_at` if that is certain.
    pub(super) fn on_answer(&mut self, asked_at: Option<Instant>, now: Instant) {
        self.window_growth = (self.window_growth + 1).min(MAX_WINDOW - MIN_WINDOW);
        if let Some(asked_at) = asked_at {
            self.round_trip = self.round_trip.with_sample(now - asked_at);
        }
    }

    pub(super) fn on_timeout(&mut self, now: Instant) {
        if self.next_reduction <= now {
            self.next_reduction = now + self.timeout();
            self.window_growth = ((MIN_WINDOW + self.window_growth) / 2).saturating_sub(MIN_WINDOW);
        }
    }

    pub(super) fn on_refusal(&mut self, now: Instant) {
        self.distrusted_until = now + FIRST_RETRY;
    }

    pub(super) fn takes_late_segment(&self) -> bool {
        self.in_flight < MAX_IN_FLIGHT
    }

    pub(super) fn takes_flooded_segment(&self, now: Instant) -> bool {
        self.takes_late_segment() && self.distrusted_until <= now
    }

    /// How long to wait for a segment.
    pub(super) fn timeout(&self) -> Duration {
        let least = FIRST_RETRY + 2 * self.hello_round_trip;
        if self.round_trip.is_measured() { self.round_trip.timeout().max(least) } else { least }
    }
}
