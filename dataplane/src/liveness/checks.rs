//! The checks of a link whose far end answers them: when each request goes, and when the link is silent.
//!
//! As in BFD's demand mode (RFC 5880, section 6.6), requests go quickly only while there is a reason
//! for doubt. Any frame ends the doubt for a while, but only a reply proves that the link works.

use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{Instant, LinkHealth};

use super::delay::{Delay, MIN_MARGIN};
use super::large_frames::LargeFrames;
use super::load::{Load, Totals};
use super::loss::Loss;
use super::requests::{Requests, UNPADDED};

/// The least margin while no Interest waits for the link, when haste would gain nothing.
const IDLE_MARGIN: Duration = Duration::from_millis(250);
/// The fewest requests that are sent in that time.
const IDLE_REQUESTS: u32 = 12;
const MAX_MARGIN: Duration = Duration::from_millis(800);
/// The least time between unpadded requests.
const MIN_GAP: Duration = Duration::from_millis(2);
/// The time between the requests that measure loss, while there is traffic.
const SAMPLE_GAP: Duration = Duration::from_millis(50);
/// The same while the verdict on loss may be about to change.
const DOUBT_GAP: Duration = Duration::from_millis(25);
/// The longest time between requests on a link that is not good.
const IMPAIRED_GAP: Duration = Duration::from_millis(500);
/// On a silent link, the time between requests grows to the length of the silence divided by this.
const SILENCE_DIVISOR: u32 = 8;

/// How much longer a link may go without a reply while other frames come, which anyone could forge.
const UNPROVEN_GRACE: Duration = Duration::from_secs(1);
/// The same for a link that is loaded, where replies may be at the back of a long queue.
const LOADED_GRACE: Duration = Duration::from_secs(10);
/// A reply or a worker that is later than this was held up by an outage, and says nothing of delays.
const OUTAGE: Duration = Duration::from_secs(1);
/// A worker's timers are late by up to this even on an idle machine.
const TIMER_SLACK: Duration = Duration::from_millis(2);

/// When Hellos cross a silent link, its far end has so long beyond the round trip to answer a request.
const LAPSE_WAIT: Duration = Duration::from_millis(500);
/// The time between requests meanwhile.
const LAPSE_GAP: Duration = Duration::from_millis(20);

/// Unpadded requests that have been sent one after another.
#[derive(Debug, Clone, Copy)]
struct Run {
    first: Instant,
    /// Requests beyond those that a verdict needs are not counted here.
    last: Instant,
    count: u32,
}

impl Run {
    fn extend(run: &mut Option<Self>, needed: u32, now: Instant) {
        let run = run.get_or_insert(Self { first: now, last: now, count: 0 });
        if run.count < needed {
            run.count += 1;
            run.last = now;
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Silence {
    since: Instant,
    /// The face's count of Data and Nacks at that time.
    answers: u64,
    /// When the far end is taken to have stopped answering checks, though the link works.
    lapse_at: Option<Instant>,
}

#[derive(Debug)]
pub(super) struct Checks {
    mtu: usize,
    delay: Delay,
    load: Load,
    loss: Loss,
    large_frames: LargeFrames,
    /// When the last unpadded request was sent.
    last_request: Instant,
    /// Whether packets have been forwarded since then.
    has_traffic: bool,
    /// Whether Interests have gone unanswered, and no frame has come since.
    is_urgent: bool,
    since_frame: Option<Run>,
    since_reply: Option<Run>,
    silence: Option<Silence>,
}

impl Checks {
    /// Starts with the offer that was `sent` and has been answered.
    pub(super) fn new(sent: Instant, answered: Instant, mtu: usize, totals: Totals) -> Self {
        Self {
            mtu,
            delay: Delay::new(answered - sent),
            load: Load::new(totals, answered),
            loss: Loss::default(),
            large_frames: LargeFrames::default(),
            last_request: sent,
            has_traffic: false,
            is_urgent: false,
            since_frame: None,
            since_reply: None,
            silence: None,
        }
    }

    pub(super) fn set_mtu(&mut self, mtu: usize) {
        self.mtu = mtu;
        self.large_frames.set_mtu(mtu);
    }

    fn observe(&mut self, totals: Totals, now: Instant) {
        if self.load.observe(totals, now) {
            self.on_frame();
        }
    }

    fn on_frame(&mut self) {
        self.since_frame = None;
        self.is_urgent = false;
    }

    pub(super) fn on_traffic(&mut self, largest_frame: u16) {
        self.has_traffic = true;
        self.large_frames.on_traffic(largest_frame);
    }

    pub(super) fn on_unanswered(&mut self, totals: Totals, now: Instant) {
        self.observe(totals, now);
        self.is_urgent = true;
    }

    pub(super) fn on_reply(
        &mut self,
        requests: &mut Requests,
        sequence: u32,
        arrival: Instant,
        totals: Totals,
    ) {
        let Some(request) = requests.unanswered(sequence) else { return };
        self.observe(totals, arrival);
        self.on_frame();
        self.since_reply = None;

        let sample = arrival - request.sent;
        let silence = self.silence.take();
        let was_outage = silence.is_some_and(|silence| arrival - silence.since > IDLE_MARGIN);
        let is_loaded = self.load.is_loaded();
        let is_full = is_loaded && self.delay.shows_queueing(sample);
        let is_padded = request.frame_size != UNPADDED;
        // What is lost in an outage or from a full queue does not make a link lossy.
        if requests.on_reply(sequence, was_outage || (is_full && !is_padded)) {
            self.loss.on_gap();
        }
        let excess = sample.saturating_sub(self.delay.round_trip());
        if excess > OUTAGE && !is_loaded {
            return;
        }
        if silence.is_some_and(|silence| request.sent < silence.since) {
            self.delay.on_false_alarm(arrival);
        }
        if is_padded {
            self.delay.on_excess(excess, arrival);
        } else {
            self.delay.on_sample(sample, is_loaded, arrival);
        }
    }

    /// The Hello Data may have come before the silence and been validated only now, so the face must
    /// also have received some Data since.
    pub(super) fn on_hello_answered(&mut self, totals: Totals, now: Instant) {
        if let Some(silence) = &mut self.silence
            && silence.answers != totals.received.packets
        {
            silence.lapse_at.get_or_insert(now + self.delay.round_trip() + LAPSE_WAIT);
        }
    }

    /// Whether the far end no longer answers checks, as when another program has taken its place.
    pub(super) fn has_lapsed(&self, read_until: Instant) -> bool {
        self.silence.and_then(|silence| silence.lapse_at).is_some_and(|due| due <= read_until)
    }

    /// Time in which the worker did not run is not held against the link. Whatever held it up may
    /// hold up the far end too, so it also widens the margin.
    pub(super) fn on_pause(&mut self, lateness: Duration, now: Instant) {
        let pause = lateness.saturating_sub(TIMER_SLACK);
        for run in self.since_frame.iter_mut().chain(&mut self.since_reply) {
            run.first = run.first + pause;
            run.last = run.last + pause;
        }
        if pause <= OUTAGE {
            self.delay.on_excess(pause, now);
        }
    }

    /// How much longer than the round trip the link may deliver nothing.
    fn margin(&self, now: Instant) -> Duration {
        let least = if self.is_urgent { MIN_MARGIN } else { IDLE_MARGIN };
        self.delay.spread(now).max(self.load.frame_time(self.mtu)).clamp(least, MAX_MARGIN)
    }

    /// How many requests must go unanswered before the link is silent.
    fn needed(&self) -> u32 {
        self.loss.requests_for_silence().max(if self.is_urgent { 0 } else { IDLE_REQUESTS })
    }

    /// The time between requests while nothing comes, by which all that a verdict needs fit in the margin.
    fn gap(&self, now: Instant) -> Duration {
        (self.margin(now) / (self.needed() + 1)).max(MIN_GAP)
    }

    /// How long after it was sent a request that has been overtaken counts as lost.
    fn patience(&self, now: Instant) -> Duration {
        self.delay.round_trip() + self.margin(now).max(IDLE_MARGIN)
    }

    /// When the link is silent if nothing changes. It is `None` until enough requests have been sent.
    fn silent_at(&self, now: Instant) -> Option<Instant> {
        if self.silence.is_some() {
            return None;
        }
        let needed = self.needed();
        let end = |run: Run| {
            (run.first + self.margin(now)).max(run.last + self.gap(now)) + self.delay.round_trip()
        };
        let grace = if self.load.is_loaded() { LOADED_GRACE } else { UNPROVEN_GRACE };
        earliest([
            self.since_frame.filter(|run| run.count >= needed).map(end),
            self.since_reply.filter(|run| run.count >= needed).map(|run| end(run) + grace),
        ])
    }

    /// Draws the conclusions that the replies up to `read_until` allow.
    pub(super) fn judge(
        &mut self,
        requests: &mut Requests,
        totals: Totals,
        read_until: Instant,
        now: Instant,
    ) {
        self.observe(totals, now);
        let patience = self.patience(now);
        while let Some(request) = requests.next_outcome(patience, read_until) {
            if request.frame_size == UNPADDED {
                self.loss.on_outcome(request.is_answered);
            } else {
                self.large_frames.on_outcome(request.frame_size, request.is_answered, now);
            }
        }
        if self.silent_at(now).is_some_and(|due| due <= read_until) {
            let answers = totals.received.packets;
            self.silence = Some(Silence { since: now, answers, lapse_at: None });
        }
    }

    /// When the next unpadded request is due.
    fn next_request(&self, idle_interval: Option<Duration>, now: Instant) -> Option<Instant> {
        let after = |gap: Duration| self.last_request + gap;
        if let Some(Silence { since, lapse_at, .. }) = self.silence {
            let gap =
                ((self.last_request - since) / SILENCE_DIVISOR).clamp(SAMPLE_GAP, IMPAIRED_GAP);
            return Some(after(if lapse_at.is_some() { LAPSE_GAP } else { gap }));
        }
        let gap = self.gap(now);
        let needed = self.needed();
        let overdue_at = |run: Run| run.first + self.delay.round_trip() + gap;
        let for_silence = match self.since_frame {
            Some(run) if run.count >= needed => None,
            _ if self.is_urgent => Some(after(gap)),
            Some(run) => Some(overdue_at(run).max(after(gap))),
            None => None,
        };
        let for_proof = self.since_reply.map(|run| overdue_at(run).max(after(SAMPLE_GAP)));
        let for_traffic = self.has_traffic.then_some(SAMPLE_GAP);
        let for_doubt = self.loss.is_in_doubt().then_some(DOUBT_GAP);
        let for_recovery = (self.health() != LinkHealth::Good).then_some(IMPAIRED_GAP);
        let routine =
            [for_traffic, for_doubt, for_recovery, idle_interval].into_iter().flatten().min();
        earliest([for_silence, for_proof, routine.map(after)])
    }

    /// Calls `send` with the number and the frame size of each request that is due.
    pub(super) fn send_due(
        &mut self,
        requests: &mut Requests,
        idle_interval: Option<Duration>,
        now: Instant,
        send: &mut impl FnMut(u32, u16),
    ) {
        if self.next_request(idle_interval, now).is_some_and(|due| due <= now) {
            send(requests.push(UNPADDED, now), UNPADDED);
            self.last_request = now;
            self.has_traffic = false;
            let needed = self.needed();
            Run::extend(&mut self.since_frame, needed, now);
            Run::extend(&mut self.since_reply, needed, now);
        }
        if self.silence.is_none()
            && let Some(size) = self.large_frames.take_request(now)
        {
            send(requests.push(size, now), size);
            // It can count as lost only when a later request is answered.
            self.has_traffic = true;
        }
    }

    pub(super) fn poll_timeout(
        &self,
        requests: &Requests,
        idle_interval: Option<Duration>,
        now: Instant,
    ) -> Option<Instant> {
        let of_state = match self.silence {
            Some(silence) => silence.lapse_at,
            None => earliest([self.silent_at(now), self.large_frames.next_request()]),
        };
        let next_outcome = requests.next_outcome_at(self.patience(now));
        earliest([of_state, next_outcome, self.next_request(idle_interval, now)])
    }

    pub(super) fn health(&self) -> LinkHealth {
        match self.loss.percent() {
            _ if self.silence.is_some() => LinkHealth::Silent,
            Some(percent) => LinkHealth::Lossy { percent },
            None if self.large_frames.is_reported() => LinkHealth::LosesLargeFrames,
            None => LinkHealth::Good,
        }
    }
}
