//! One neighbour's claim to have a version of an LSA, and the attempts to fetch it from there.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::segment::SegmentFetcher;
use ndn_packet::{FaceId, Instant};

/// An LSA counts as unavailable after this many attempts for its first segment.
const ATTEMPTS_UNTIL_UNAVAILABLE: u32 = 4;
/// The most Data packets that are taken in answer to earlier Interests.
const MAX_OWED: usize = 64;
/// The longest wait for a verdict. The driver gives each within this time, or has lost it.
const VALIDATION_TIMEOUT: Duration = Duration::from_secs(20);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// It is to be queued for its next attempt.
    Ready,
    /// It waits for room in the neighbour's window.
    Queued,
    /// So many segments have been asked for, or are being validated.
    InFlight { segments: usize, deadline: Instant },
    /// It becomes ready at this time.
    Paused { until: Instant },
}

/// How far the LSA has been made from its [difference](crate::difference) from the installed version.
#[derive(Debug, Default)]
pub(super) enum Difference {
    #[default]
    NotBegun,
    Arriving {
        sequence: u64,
        segments: Box<SegmentFetcher>,
    },
    /// The LSA's segments that have yet to be validated.
    Rebuilt(VecDeque<Vec<u8>>),
    /// The LSA must be fetched whole.
    Failed,
}

#[derive(Debug)]
pub(super) struct Claim {
    pub(super) face: FaceId,
    /// The highest number that the neighbour has announced.
    pub(super) sequence: u64,
    pub(super) expiry: Instant,
    pub(super) stage: Stage,
    /// The attempts since the announcement, or since the latest segment.
    pub(super) attempts: u32,
    /// How often in a row it has let another neighbour's attempt go on alone.
    pub(super) deferrals: u32,
    /// When the only Interest so far was sent, so that its answer gives a round trip.
    pub(super) asked_at: Option<Instant>,
    pub(super) difference: Difference,
    /// Whether a segment has failed validation in the present attempt.
    pub(super) is_refused: bool,
    /// The Interests that no Data has answered. Only so many Data packets are looked at.
    owed: usize,
    /// The segments that await their verdicts.
    validating: usize,
}

impl Claim {
    pub(super) fn new(face: FaceId, sequence: u64, expiry: Instant) -> Self {
        Self {
            face,
            sequence,
            expiry,
            stage: Stage::Ready,
            attempts: 0,
            deferrals: 0,
            asked_at: None,
            difference: Difference::NotBegun,
            is_refused: false,
            owed: 0,
            validating: 0,
        }
    }

    /// Takes a further announcement. `is_begun` says that segments of some version have come.
    pub(super) fn renew(&mut self, sequence: u64, expiry: Instant, is_begun: bool) {
        let is_newer = sequence > self.sequence;
        self.sequence = self.sequence.max(sequence);
        self.expiry = expiry;
        // The neighbour may no longer have the version that it has been asked for. A refusal keeps its
        // place in the window, which limits the signatures that a neighbour can have checked in vain.
        let is_outdated =
            is_newer && !is_begun && !self.is_begun() && !self.is_validating() && !self.is_refused;
        if is_outdated {
            self.restart();
        } else if is_newer {
            self.attempts = 0;
        }
        self.end_backoff();
    }

    /// Starts again with a first attempt.
    pub(super) fn restart(&mut self) {
        self.attempts = 0;
        self.deferrals = 0;
        self.difference = Difference::NotBegun;
        if self.stage != Stage::Queued {
            self.stage = Stage::Ready;
        }
    }

    pub(super) fn end_backoff(&mut self) {
        if matches!(self.stage, Stage::Paused { .. }) && self.attempts > 1 {
            self.restart();
        }
    }

    /// Notes that so many more Interests have been sent.
    pub(super) fn on_interests(&mut self, count: usize, deadline: Instant) {
        self.owed = (self.owed + count).min(MAX_OWED);
        self.stage = Stage::InFlight { segments: self.in_flight().max(count).max(1), deadline };
    }

    /// Counts a Data packet against the Interests that were sent. Returns false if none is unanswered.
    pub(super) fn take_answer(&mut self) -> bool {
        let is_owed = self.owed > 0;
        self.owed -= usize::from(is_owed);
        is_owed
    }

    /// Notes that so many more segments await their verdicts.
    pub(super) fn on_validation(&mut self, count: usize, now: Instant) {
        self.validating += count;
        let segments = self.in_flight().max(self.validating);
        self.stage = Stage::InFlight { segments, deadline: now + VALIDATION_TIMEOUT };
    }

    /// Notes a verdict. If it was the last that is awaited, the attempt ends at `next_deadline`.
    pub(super) fn on_verdict(&mut self, next_deadline: Instant) {
        self.validating = self.validating.saturating_sub(1);
        if let Stage::InFlight { deadline, .. } = &mut self.stage
            && self.validating == 0
        {
            *deadline = next_deadline;
        }
    }

    /// Ends an attempt whose deadline has come.
    pub(super) fn on_timeout(&mut self, retry_at: Instant) {
        self.validating = 0;
        self.asked_at = None;
        self.is_refused = false;
        self.stage = Stage::Paused { until: retry_at };
    }

    pub(super) fn is_validating(&self) -> bool {
        self.validating > 0
    }

    /// Whether part of a difference has come.
    pub(super) fn is_begun(&self) -> bool {
        matches!(self.difference, Difference::Arriving { .. } | Difference::Rebuilt(_))
    }

    pub(super) fn has_gone_unanswered(&self) -> bool {
        self.attempts > 0 && self.in_flight() == 0
    }

    pub(super) fn is_unavailable(&self) -> bool {
        self.attempts >= ATTEMPTS_UNTIL_UNAVAILABLE
    }

    /// The room that it takes in the neighbour's window.
    pub(super) fn in_flight(&self) -> usize {
        match self.stage {
            Stage::InFlight { segments, .. } => segments,
            Stage::Ready | Stage::Queued | Stage::Paused { .. } => 0,
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        match self.stage {
            Stage::InFlight { deadline, .. } => Some(deadline),
            Stage::Paused { until } => Some(until.min(self.expiry)),
            Stage::Ready | Stage::Queued => None,
        }
    }
}
