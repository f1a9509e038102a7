//! One check of a host or gateway: from a packet that is sent to it, to a sign of life or to the verdict
//! that it is silent.

use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::counters::FaceCounters;

use super::peer::Peer;

/// How long Interests go unanswered before the peer is probed. It is also the time between two readings
/// of a busy face's counters.
pub(super) const READING_GAP: Duration = Duration::from_millis(120);
const PROBES: u8 = 6;
const PROBE_GAP: Duration = Duration::from_millis(50);
/// The wait for an answer to the last probe, beyond the round trip.
const LAST_WAIT: Duration = Duration::from_millis(100);
/// How often a verdict is put off while the worker has frames unread, among which an answer may be.
const MAX_POSTPONEMENTS: u8 = 5;
/// The time that a peer which ignores probes is given, before each false alarm multiplies it by
/// [`PATIENCE_FACTOR`].
const BASE_PATIENCE: Duration = Duration::from_millis(400);
const PATIENCE_FACTOR: u32 = 4;
/// A pause of this length in the Interests to such a peer ends its check.
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// The least time between the probes that traffic to a silent peer causes.
const SILENT_PROBE_GAP: Duration = Duration::from_millis(400);

/// The counters of a face, summed over the workers.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reading {
    sent_interests: u64,
    received_interests: u64,
    /// Data and Nacks.
    pub(super) answers: u64,
}

impl Reading {
    pub(super) fn of(counters: &[FaceCounters]) -> Self {
        let mut reading = Self::default();
        for FaceCounters { received, sent } in counters {
            reading.sent_interests += sent.interests.get();
            reading.received_interests += received.interests.get();
            reading.answers += received.answers();
        }
        reading
    }

    /// Only an answer shows that the link works both ways. But a client library answers no probe, so for
    /// that an Interest must do.
    fn shows_life_since(self, earlier: Self, peer: &Peer) -> bool {
        self.answers != earlier.answers
            || (self.received_interests != earlier.received_interests && !peer.is_forwarder())
    }
}

#[derive(Debug, Clone, Copy)]
enum Phase {
    /// So many Interests have been sent, less the answers that have come.
    Counting { unanswered: u64 },
    /// The peer has been given so many chances to answer.
    Probing { steps: u8 },
    /// The peer ignores probes, and has answered none of the Interests between these times.
    Waiting { first: Instant, latest: Instant },
    /// The peer is silent, and has just been probed.
    Resting,
}

/// What is to be done for a check whose time has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    /// Come back after this time.
    Wait(Duration),
    /// Send a probe, and come back after this time.
    Probe(Duration),
    /// The peer is silent, which ends the check.
    Silent,
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Check {
    phase: Phase,
    last: Reading,
}

impl Check {
    /// `reading` must not count the packets that cause the check. The first step is due after
    /// [`READING_GAP`].
    pub(super) fn new(reading: Reading) -> Self {
        Self { phase: Phase::Counting { unanswered: 0 }, last: reading }
    }

    pub(super) fn step(
        &mut self,
        peer: &Peer,
        reading: Reading,
        is_backlogged: bool,
        now: Instant,
    ) -> Step {
        let last = std::mem::replace(&mut self.last, reading);
        let new_interests = reading.sent_interests.wrapping_sub(last.sent_interests);
        let is_alive = reading.shows_life_since(last, peer);
        match self.phase {
            Phase::Resting if peer.silent_since().is_some() => Step::End,
            Phase::Resting => self.count(new_interests.saturating_sub(1)),
            _ if peer.silent_since().is_some() => {
                self.phase = Phase::Resting;
                Step::Probe(SILENT_PROBE_GAP)
            }
            Phase::Counting { unanswered } => {
                let new_answers = reading.answers.wrapping_sub(last.answers);
                let unanswered =
                    unanswered.saturating_add(new_interests).saturating_sub(new_answers);
                if unanswered == 0 {
                    Step::End
                } else if is_alive {
                    self.count(unanswered)
                } else {
                    self.suspect(peer, now)
                }
            }
            // The link may have failed again after the answer, and before the latest Interest.
            Phase::Probing { .. } | Phase::Waiting { .. } if is_alive => {
                let probes = u64::from(matches!(self.phase, Phase::Probing { .. }));
                self.count(new_interests.saturating_sub(probes))
            }
            Phase::Probing { steps } => self.probe(peer, steps, is_backlogged),
            Phase::Waiting { first, latest } => {
                self.wait(peer, first, if new_interests > 0 { now } else { latest }, now)
            }
        }
    }

    fn count(&mut self, unanswered: u64) -> Step {
        self.phase = Phase::Counting { unanswered };
        Step::Wait(READING_GAP)
    }

    fn suspect(&mut self, peer: &Peer, now: Instant) -> Step {
        if peer.false_alarms() == 0 {
            self.probe(peer, 0, false)
        } else {
            self.wait(peer, now, now, now)
        }
    }

    /// Steps are counted and not timed, so a worker that was held up reaches no verdict by that.
    fn probe(&mut self, peer: &Peer, steps: u8, is_backlogged: bool) -> Step {
        self.phase = Phase::Probing { steps: steps + 1 };
        match steps {
            0 => Step::Probe(PROBE_GAP + peer.round_trip() / 2),
            _ if steps + 1 < PROBES => Step::Probe(PROBE_GAP),
            _ if steps + 1 == PROBES => Step::Probe(LAST_WAIT + peer.round_trip()),
            _ if is_backlogged && steps < PROBES + MAX_POSTPONEMENTS => Step::Probe(LAST_WAIT),
            _ => Step::Silent,
        }
    }

    /// Only the consumers' Interests can judge such a peer, and it may just have no Data for them. So they
    /// must keep coming, and for longer with each false alarm.
    fn wait(&mut self, peer: &Peer, first: Instant, latest: Instant, now: Instant) -> Step {
        self.phase = Phase::Waiting { first, latest };
        if latest - first >= BASE_PATIENCE * PATIENCE_FACTOR.pow(peer.false_alarms().into()) {
            Step::Silent
        } else if now - latest >= MAX_PAUSE {
            Step::End
        } else {
            Step::Wait(BASE_PATIENCE)
        }
    }
}
