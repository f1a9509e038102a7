//! The frames that a reliable link has sent, and when each counts as lost.
//!
//! A timer for each frame would fire for all of them whenever a queue on the path grew. So, as in
//! RACK-TLP (RFC 8985), a frame is lost when a later one has been acknowledged and it has not.
//! A timeout retransmits only a few frames, as probes whose Acks then show what else is missing.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::packed::{self, AckRange, Lane};
use ndn_packet::time::RttEstimator;

use super::ack_queue::ACK_DELAY_MS;

/// A frame is retransmitted on at least so many timeouts, as in NFD. It gets more until it is
/// [`GIVE_UP_AFTER`] old, since on a short path these would not outlast an outage of a second.
const MIN_TIMEOUTS: u8 = 3;
/// The most retransmissions of a frame while later frames get through.
const MAX_OVERTAKEN: u8 = 6;
/// The frames that one timeout retransmits: enough for the largest packet at a usual MTU.
const PROBE_FRAMES: usize = 8;
/// The retransmissions that may leave together after only a few Acks. A receive buffer of Linux's
/// usual size holds them.
const MAX_RETRANSMISSION_BURST: usize = 64;
/// A frame is not retransmitted once it is older than both this and [`GIVE_UP_TIMEOUTS`] timeouts.
pub(crate) const GIVE_UP_AFTER: Duration = Duration::from_secs(4);
/// See [`GIVE_UP_AFTER`].
pub(crate) const GIVE_UP_TIMEOUTS: u32 = 4;
/// On a path that keeps order, a frame is lost once one that was sent this many frames later is
/// acknowledged.
const REORDERING_THRESHOLD: u64 = 3;
/// How long a path counts as reordering after that was last seen.
const REORDERING_MEMORY_MS: u64 = 10_000;
/// The largest reordering window.
const MAX_REORDERING: Duration = Duration::from_millis(400);
/// An Ack shows that the peer takes its frame's format, for this long or for [`TAKEN_FOR_TIMEOUTS`].
const TAKEN_FOR: Duration = Duration::from_secs(1);
const TAKEN_FOR_TIMEOUTS: u32 = 3;
const ACK_DELAY: Duration = Duration::from_millis(ACK_DELAY_MS);
/// With more bytes or frames than these unacknowledged, the oldest frame is given up.
pub(super) const MAX_BYTES: usize = 16 << 20;
pub(super) const MAX_FRAMES: usize = 1 << 16;
/// An empty log that grew beyond this gives its memory back.
const MAX_KEPT_BYTES: usize = 2 << 20;
/// The first byte of a TLV-LENGTH whose value is in the next two.
const TWO_BYTE_LENGTH: u8 = 253;

/// What has become of a frame's earlier transmissions.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Attempts {
    /// How many were taken for lost because a later frame was acknowledged.
    overtaken: u8,
    /// How many were taken for lost on a timeout.
    timeouts: u8,
    /// How long they waited in all.
    waited_ms: u16,
}

impl Attempts {
    pub(crate) fn losses(self) -> u8 {
        self.overtaken.saturating_add(self.timeouts)
    }

    pub(crate) fn has_timed_out(self) -> bool {
        self.timeouts > 0
    }

    /// What the parts of a frame that is cut up start with. They are given up when it would have been
    /// if nothing gets through, but are not held to account for its size.
    pub(crate) fn for_parts(self) -> Self {
        Self { overtaken: 0, ..self }
    }

    fn after_loss(self, was_overtaken: bool, waited: Duration) -> Self {
        let waited_ms = u16::try_from(waited.as_millis()).unwrap_or(u16::MAX);
        Self {
            overtaken: self.overtaken + u8::from(was_overtaken),
            timeouts: self.timeouts.saturating_add(u8::from(!was_overtaken)),
            waited_ms: self.waited_ms.saturating_add(waited_ms),
        }
    }

    fn are_used_up(self) -> bool {
        let is_old = Duration::from_millis(self.waited_ms.into()) >= GIVE_UP_AFTER;
        self.overtaken > MAX_OVERTAKEN || (self.timeouts > MIN_TIMEOUTS && is_old)
    }
}

/// The kinds of frame, of which a peer may take only some.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Standard,
    Packed,
    Lane,
}

impl Format {
    const COUNT: usize = 3;

    pub(crate) fn of(frame: &[u8]) -> Self {
        let is_packed = frame.first() == Some(&packed::FRAME_TYPE);
        if is_packed { Self::packed(Lane::of(frame)) } else { Self::Standard }
    }

    #[inline]
    pub(crate) fn packed(lane: Option<Lane>) -> Self {
        lane.map_or(Self::Packed, |_| Self::Lane)
    }
}

#[derive(Debug, Clone, Copy)]
struct SentFrame {
    /// Where it starts, counted in all the bytes that the link has ever sent.
    offset: u64,
    /// When it was sent.
    at: Instant,
    attempts: Attempts,
    format: Format,
    is_acked: bool,
}

#[derive(Debug, Clone, Copy)]
struct AckedFrame {
    tx_sequence: u64,
    sent: Instant,
}

/// A frame that was taken for lost, though its Ack may only be late.
#[derive(Debug, Clone, Copy)]
struct RetransmittedFrame {
    tx_sequence: u64,
    at: Instant,
    /// It was taken for lost because a later frame was acknowledged, and not on a timeout.
    was_overtaken: bool,
    /// The TxSequence of its retransmission, until the late Ack comes.
    copy: Option<u64>,
}

/// The frames that await an Ack, with their bytes, and the loss detection over them.
#[derive(Debug, Default)]
pub(crate) struct UnackedFrames {
    /// By TxSequence, from `first_tx` on. The first is never one that has been acknowledged.
    frames: VecDeque<SentFrame>,
    first_tx: u64,
    /// The bytes that the link has sent, from `log_start` on.
    log: VecDeque<u8>,
    log_start: u64,
    retransmitted: VecDeque<RetransmittedFrame>,
    rtt: RttEstimator,
    /// The highest TxSequence that has been acknowledged.
    newest_acked: u64,
    /// The round-trip time of that frame.
    newest_rtt: Duration,
    /// The highest of the frames that the present burst acknowledges.
    newly_acked: Option<AckedFrame>,
    /// When the last Ack came or the last timeout fired.
    last_event: Instant,
    /// When a frame of each [`Format`] was last acknowledged, or the origin.
    last_acked: [Instant; Format::COUNT],
    /// How many more frames the present timeout may retransmit.
    probes_left: usize,
    /// Acks earn retransmissions, as in RFC 6937. Otherwise a burst that overflowed the peer's
    /// socket would be retransmitted whole, and overflow it again.
    retransmission_credit: usize,
    newly_acked_count: usize,
    /// The reordering window: how late a frame may come behind one that was sent after it.
    reordering: Duration,
    reordering_until: Instant,
    /// Frames given up since the owner last took this count.
    pub abandoned: usize,
}

impl UnackedFrames {
    pub(crate) fn new(first_tx: u64) -> Self {
        Self { first_tx, retransmission_credit: MAX_RETRANSMISSION_BURST, ..Self::default() }
    }

    /// Notes a frame that starts at `position` in the link's queue, and returns its TxSequence.
    #[inline]
    pub(crate) fn push(
        &mut self,
        position: usize,
        format: Format,
        attempts: Attempts,
        now: Instant,
    ) -> u64 {
        let tx_sequence = self.next_tx();
        let offset = self.log_end() + position as u64;
        self.frames.push_back(SentFrame { offset, at: now, attempts, format, is_acked: false });
        tx_sequence
    }

    #[inline]
    fn next_tx(&self) -> u64 {
        self.first_tx + self.frames.len() as u64
    }

    #[inline]
    fn log_end(&self) -> u64 {
        self.log_start + self.log.len() as u64
    }

    /// Keeps a copy of the link's queue. That is done after sending, so that no packet waits for it.
    pub(crate) fn keep(&mut self, queue: &[u8]) {
        self.log.extend(queue);
        self.trim();
        while self.log.len() > MAX_BYTES || self.frames.len() > MAX_FRAMES {
            self.pop_oldest();
            self.abandoned += 1;
        }
    }

    fn pop_oldest(&mut self) {
        if let Some(oldest) = self.frames.front_mut() {
            oldest.is_acked = true;
        }
        self.trim();
    }

    /// Forgets the frames at the front that are acknowledged or given up, and their bytes.
    fn trim(&mut self) {
        let done = self.frames.iter().take_while(|frame| frame.is_acked).count();
        self.frames.drain(..done);
        self.first_tx += done as u64;
        let end = self.log_end();
        let needed_from = self.frames.front().map_or(end, |oldest| oldest.offset.min(end));
        self.log.drain(..(needed_from - self.log_start) as usize);
        self.log_start = needed_from;
        if self.log.is_empty() && self.log.capacity() > MAX_KEPT_BYTES {
            self.log = VecDeque::new();
        }
    }

    /// Takes some Acks. Call [`Self::finish_acks`] after a burst of them.
    #[inline]
    pub(crate) fn on_acks(&mut self, range: AckRange, now: Instant) {
        let end = range.first.saturating_add(range.count.into());
        if range.first < self.first_tx && !self.retransmitted.is_empty() {
            self.on_late_acks(range.first, end, now);
        }
        for tx_sequence in range.first.max(self.first_tx)..end.min(self.next_tx()) {
            let frame = &mut self.frames[(tx_sequence - self.first_tx) as usize];
            if frame.is_acked {
                continue;
            }
            frame.is_acked = true;
            self.last_acked[frame.format as usize] = now;
            let sent = frame.at;
            self.newly_acked_count += 1;
            if tx_sequence < self.newest_acked {
                self.on_reordering(sent, now);
            } else if self.newly_acked.is_none_or(|newest| newest.tx_sequence < tx_sequence) {
                self.newly_acked = Some(AckedFrame { tx_sequence, sent });
            }
        }
    }

    /// Takes Acks that show retransmissions to have been spurious. The copies then need no Ack, and
    /// the RTT estimate and reordering window were too small.
    #[cold]
    fn on_late_acks(&mut self, first: u64, end: u64, now: Instant) {
        let start = self.retransmitted.partition_point(|frame| frame.tx_sequence < first);
        for at in start..self.retransmitted.partition_point(|frame| frame.tx_sequence < end) {
            let RetransmittedFrame { at: sent, was_overtaken, .. } = self.retransmitted[at];
            let Some(copy) = self.retransmitted[at].copy.take() else { continue };
            let place = copy.checked_sub(self.first_tx);
            if let Some(copy) = place.and_then(|place| self.frames.get_mut(place as usize)) {
                copy.is_acked = true;
            }
            if was_overtaken {
                self.on_reordering(sent, now);
            }
            self.rtt = self.rtt.with_sample(now - sent);
            self.last_event = now;
        }
    }

    #[cold]
    fn on_reordering(&mut self, sent: Instant, now: Instant) {
        let lateness = (now - sent).saturating_sub(self.newest_rtt);
        let so_far = if now < self.reordering_until { self.reordering } else { Duration::ZERO };
        self.reordering = so_far.max(lateness + lateness / 2).min(MAX_REORDERING);
        self.reordering_until = now.after_millis(REORDERING_MEMORY_MS);
    }

    /// Updates the RTT estimate and the credit once for a whole burst of Acks.
    #[inline]
    pub(crate) fn finish_acks(&mut self, now: Instant) {
        let count = std::mem::take(&mut self.newly_acked_count);
        if count > 0 {
            // Each Ack earns two retransmissions, but little of that can be saved up.
            let most = MAX_RETRANSMISSION_BURST.max(count + count / 2);
            self.retransmission_credit = most.min(self.retransmission_credit + 2 * count);
        }
        if let Some(AckedFrame { tx_sequence, sent }) = self.newly_acked.take() {
            self.newest_acked = tx_sequence;
            self.newest_rtt = now - sent;
            self.rtt = self.rtt.with_sample(now - sent);
            self.last_event = now;
        }
        if self.frames.front().is_some_and(|oldest| oldest.is_acked) {
            self.trim();
        }
    }

    /// The retransmission timeout. Many samples of a steady path leave RFC 6298 no variation to
    /// allow for, so it is also kept a margin above the smoothed RTT.
    pub(crate) fn timeout(&self) -> Duration {
        let smoothed = Duration::from_micros(self.rtt.smoothed_us.into());
        self.rtt.timeout().max(smoothed + smoothed / 4 + ACK_DELAY)
    }

    /// Whether Acks have lately shown that the peer takes frames of a format.
    pub(crate) fn is_taken(&self, format: Format, now: Instant) -> bool {
        let acked = self.last_acked[format as usize];
        acked != Instant::ORIGIN && now - acked < TAKEN_FOR.max(TAKEN_FOR_TIMEOUTS * self.timeout())
    }

    fn give_up_after(&self) -> Duration {
        GIVE_UP_AFTER.max(GIVE_UP_TIMEOUTS * self.timeout())
    }

    /// Whether a frame that was sent after the oldest has been acknowledged.
    fn is_overtaken(&self) -> bool {
        self.first_tx < self.newest_acked
    }

    /// Whether Acks decide when the oldest frame is retransmitted. If not, the timeout does.
    fn is_driven_by_acks(&self) -> bool {
        self.is_overtaken() && self.retransmission_credit > 0
    }

    /// When the oldest frame counts as lost.
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let sent = self.frames.front()?.at;
        if !self.is_driven_by_acks() {
            let since = if self.probes_left > 0 { sent } else { sent.max(self.last_event) };
            return Some(since + self.timeout());
        }
        let reorders = self.last_event < self.reordering_until;
        if !reorders && self.newest_acked - self.first_tx >= REORDERING_THRESHOLD {
            return Some(sent);
        }
        let seen = if reorders { self.reordering } else { Duration::ZERO };
        Some(sent + self.newest_rtt + seen.max(self.newest_rtt / 8) + ACK_DELAY)
    }

    /// Copies the next lost frame into `frame`, and returns its attempts. The caller must
    /// retransmit it at once, or call [`Self::cancel_retransmission`].
    pub(crate) fn next_lost(&mut self, now: Instant, frame: &mut Vec<u8>) -> Option<Attempts> {
        while self.poll_timeout().is_some_and(|due| due <= now)
            && let Some(&SentFrame { at, attempts, offset, .. }) = self.frames.front()
            && offset < self.log_end()
        {
            let was_overtaken = self.is_overtaken();
            let attempts = attempts.after_loss(was_overtaken, now - at);
            if attempts.are_used_up() || now - at > self.give_up_after() {
                self.abandoned += 1;
                self.pop_oldest();
                continue;
            }
            if self.is_driven_by_acks() {
                self.retransmission_credit -= 1;
            } else {
                self.probes_left = self.probes_left.checked_sub(1).unwrap_or(PROBE_FRAMES - 1);
                self.last_event = now;
            }
            self.copy_oldest(frame);
            self.note_retransmitted(at, was_overtaken, now);
            self.pop_oldest();
            return Some(attempts);
        }
        self.probes_left = 0;
        None
    }

    /// Copies out the oldest frame. The log starts with it, and its TLV-LENGTH says where it ends.
    fn copy_oldest(&self, frame: &mut Vec<u8>) {
        let size = match self.log[1] {
            TWO_BYTE_LENGTH => 4 + usize::from(u16::from_be_bytes([self.log[2], self.log[3]])),
            short => 2 + usize::from(short),
        };
        let (front, back) = self.log.as_slices();
        let in_front = size.min(front.len());
        frame.clear();
        frame.extend_from_slice(&front[..in_front]);
        frame.extend_from_slice(&back[..size - in_front]);
    }

    fn note_retransmitted(&mut self, at: Instant, was_overtaken: bool, now: Instant) {
        let memory = self.give_up_after();
        while self.retransmitted.len() >= MAX_FRAMES
            || self.retransmitted.front().is_some_and(|oldest| now - oldest.at > memory)
        {
            self.retransmitted.pop_front();
        }
        let copy = Some(self.next_tx());
        self.retransmitted.push_back(RetransmittedFrame {
            tx_sequence: self.first_tx,
            at,
            was_overtaken,
            copy,
        });
    }

    /// Notes that the frame that [`Self::next_lost`] last gave is not being retransmitted now.
    pub(crate) fn cancel_retransmission(&mut self) {
        self.retransmitted.pop_back();
    }
}
