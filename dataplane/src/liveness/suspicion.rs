//! When routing is to probe a link with Hellos, because its far end answers no checks and its traffic
//! has stopped. Routing knows the link's round trip, and allows for that itself.

use ndn_packet::Instant;
use ndn_packet::time::earliest;

use super::load::Totals;

/// How long Interests go unanswered before routing is told.
const UNANSWERED_MS: u64 = 35;
/// A link carries a stream once it has sent so many Data packets within [`STREAM_PERIOD_MS`].
const STREAM_PACKETS: u64 = 5;
const STREAM_PERIOD_MS: u64 = 250;
/// How often the link of a stream is looked at.
const STREAM_TICK_MS: u64 = 25;
/// Routing is told when it has received no frame for so long. A router that only sends Data has no
/// other sign that the link has failed.
const STREAM_END_MS: u64 = 75;

#[derive(Debug, Clone, Copy)]
struct Unanswered {
    /// The face's count of Data and Nacks at the time.
    answers: u64,
    report_at: Instant,
}

#[derive(Debug, Clone, Copy)]
struct Stream {
    received_bytes: u64,
    /// When that count was first seen.
    last_frame: Instant,
    next_tick: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Suspicion {
    unanswered: Option<Unanswered>,
    /// When the present period ends, and the Data and Nacks that the face had sent when it began.
    period: (Instant, u64),
    stream: Option<Stream>,
}

impl Suspicion {
    pub(super) fn on_unanswered(&mut self, answers: u64, now: Instant) {
        if self.unanswered.is_none_or(|earlier| earlier.answers != answers) {
            let report_at = now.after_millis(UNANSWERED_MS);
            self.unanswered = Some(Unanswered { answers, report_at });
        }
    }

    pub(super) fn on_traffic(&mut self, totals: Totals, now: Instant) {
        let (period_end, sent_before) = self.period;
        if period_end <= now {
            self.period = (now.after_millis(STREAM_PERIOD_MS), totals.sent.packets);
        } else if totals.sent.packets.wrapping_sub(sent_before) >= STREAM_PACKETS {
            self.stream.get_or_insert(Stream {
                received_bytes: totals.received.bytes,
                last_frame: now,
                next_tick: now.after_millis(STREAM_TICK_MS),
            });
        }
    }

    /// Whether routing is to be told now.
    pub(super) fn take_report(&mut self, totals: Totals, now: Instant) -> bool {
        let due = self.unanswered.take_if(|unanswered| unanswered.report_at <= now);
        let is_unanswered = due.is_some_and(|due| due.answers == totals.received.packets);
        self.has_stream_ended(totals, now) || is_unanswered
    }

    fn has_stream_ended(&mut self, totals: Totals, now: Instant) -> bool {
        let Some(stream) = self.stream.as_mut().filter(|stream| stream.next_tick <= now) else {
            return false;
        };
        stream.next_tick = now.after_millis(STREAM_TICK_MS);
        if stream.received_bytes != totals.received.bytes {
            stream.received_bytes = totals.received.bytes;
            stream.last_frame = now;
        }
        let has_ended = stream.last_frame.after_millis(STREAM_END_MS) <= now;
        if has_ended {
            self.stream = None;
            self.period = Default::default();
        }
        has_ended
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.unanswered.map(|unanswered| unanswered.report_at),
            self.stream.map(|stream| stream.next_tick),
        ])
    }
}
