//! Notices when Interests are forwarded to a routing neighbour and no answer comes back.
//!
//! It reads the faces' counters on a timer that runs only while there is traffic, so it adds nothing
//! to the cost of a packet. It only raises a suspicion. Routing knows the link's round trip, and
//! decides whether to probe.

use std::sync::Arc;
use std::time::Duration;

use ndn_packet::counters::FaceCounters;
use ndn_packet::face::FaceSpec;
use ndn_packet::{FaceId, Instant};

/// A face is reported at the second check in a row that finds no answer.
const CHECK_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Debug)]
struct WatchedFace {
    id: FaceId,
    counters: Arc<[FaceCounters]>,
    /// The Interests that routing itself has sent. Many of those are not meant to be answered soon.
    routing_interests: u64,
    /// The other Interests that this worker had sent on it by the last check.
    forwarded: u64,
    /// The Data and Nacks that all workers had received on it by the last check.
    answers: u64,
    /// Whether the last check found new Interests and no new answer.
    is_waiting: bool,
}

impl WatchedFace {
    fn count_answers(&self) -> u64 {
        self.counters.iter().map(|counters| counters.received.answers()).sum()
    }

    /// Returns whether Interests have now gone unanswered for a whole interval.
    fn check(&mut self, worker: usize) -> bool {
        let sent = self.counters.get(worker).map_or(0, |counters| counters.sent.interests.get());
        let forwarded = sent.saturating_sub(self.routing_interests).max(self.forwarded);
        let answers = self.count_answers();
        let is_unanswered = answers == self.answers;
        let is_silent = is_unanswered && self.is_waiting;
        self.is_waiting = is_unanswered && forwarded > self.forwarded;
        self.forwarded = forwarded;
        self.answers = answers;
        is_silent
    }
}

/// One worker's watch over the faces that lead to neighbours.
#[derive(Debug)]
pub(crate) struct SilenceDetector {
    worker: usize,
    faces: Vec<WatchedFace>,
    /// The Interests that the forwarder had sent, on all faces, by the last turn.
    total_forwarded: u64,
    next_check: Option<Instant>,
}

impl SilenceDetector {
    pub(crate) fn new(worker: usize) -> Self {
        Self { worker, faces: Vec::new(), total_forwarded: 0, next_check: None }
    }

    pub(crate) fn set_face(&mut self, spec: &FaceSpec) {
        if !spec.is_neighbor {
            self.remove_face(spec.id);
        } else if !self.faces.iter().any(|face| face.id == spec.id) {
            self.faces.push(WatchedFace {
                id: spec.id,
                counters: spec.counters.clone(),
                routing_interests: 0,
                forwarded: 0,
                answers: 0,
                is_waiting: false,
            });
        }
    }

    pub(crate) fn remove_face(&mut self, id: FaceId) {
        self.faces.retain(|face| face.id != id);
    }

    /// Leaves an Interest that routing sends out of the face's count.
    pub(crate) fn on_routing_interest(&mut self, id: FaceId) {
        if let Some(face) = self.faces.iter_mut().find(|face| face.id == id) {
            face.routing_interests += 1;
        }
    }

    /// Starts the checks, unless they are running, because Interests may have been sent.
    fn on_traffic(&mut self, now: Instant) {
        if self.next_check.is_some() || self.faces.is_empty() {
            return;
        }
        // What came before these Interests is no answer to them.
        for face in &mut self.faces {
            face.answers = face.count_answers();
        }
        self.next_check = Some(now + CHECK_INTERVAL);
    }

    /// Ends a turn, by which the forwarder has sent `total_forwarded` Interests in all. `report` is
    /// shown each face that is silent.
    #[inline]
    pub(crate) fn finish_turn(
        &mut self,
        total_forwarded: u64,
        now: Instant,
        mut report: impl FnMut(FaceId),
    ) {
        if self.next_check.take_if(|due| *due <= now).is_some() {
            for face in &mut self.faces {
                if face.check(self.worker) {
                    report(face.id);
                }
            }
            if self.faces.iter().any(|face| face.is_waiting) {
                self.next_check = Some(now + CHECK_INTERVAL);
            }
        }
        if total_forwarded != self.total_forwarded {
            self.total_forwarded = total_forwarded;
            self.on_traffic(now);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.next_check
    }
}
