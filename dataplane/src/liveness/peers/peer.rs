//! What the threads of one router know of one host or gateway.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::time::Duration;

use ndn_packet::{FaceId, Instant, PeerRole};

/// Longer round trips count as this, so that no peer can put its verdict off for long.
const MAX_ROUND_TRIP: Duration = Duration::from_secs(3);
/// More false alarms than this earn a peer no more patience.
const MAX_FALSE_ALARMS: u8 = 6;
/// The value of [`Peer::silent_since`] while the peer is heard.
const HEARD: u64 = 0;

#[derive(Debug, Default)]
pub(crate) struct Peer {
    pub(crate) face: FaceId,
    is_gateway: AtomicBool,
    /// Whether a worker has a check of it under way. Only one may.
    is_claimed: AtomicBool,
    /// Whether it has refused a probe or sent one, which a client library does not.
    is_forwarder: AtomicBool,
    round_trip_nanos: AtomicU64,
    /// How often it has been heard after a silence, without having refused any probe.
    false_alarms: AtomicU8,
    /// In nanoseconds. It also tells one silence from the next.
    silent_since: AtomicU64,
    /// The face's count of Data and Nacks at that time.
    answers_when_silent: AtomicU64,
    /// Whether it is in the control thread's queue.
    is_reported: AtomicBool,
}

impl Peer {
    pub(crate) fn new(face: FaceId, role: PeerRole) -> Self {
        let peer = Self { face, ..Self::default() };
        peer.renew(role);
        peer
    }

    /// Sets its role, and forgets its false alarms.
    pub(crate) fn renew(&self, role: PeerRole) {
        self.is_gateway.store(role == PeerRole::Gateway, Relaxed);
        self.false_alarms.store(0, Relaxed);
    }

    pub(super) fn is_gateway(&self) -> bool {
        self.is_gateway.load(Relaxed)
    }

    /// Returns whether the caller is the one to check the peer, until it calls [`Self::release`].
    #[inline]
    pub(super) fn claim(&self) -> bool {
        !self.is_claimed.load(Relaxed) && !self.is_claimed.swap(true, Acquire)
    }

    pub(super) fn release(&self) {
        self.is_claimed.store(false, Release);
    }

    pub(super) fn is_forwarder(&self) -> bool {
        self.is_forwarder.load(Relaxed)
    }

    pub(super) fn note_forwarder(&self) {
        self.is_forwarder.store(true, Relaxed);
        self.false_alarms.store(0, Relaxed);
    }

    /// It is zero until a probe has been refused.
    pub(super) fn round_trip(&self) -> Duration {
        Duration::from_nanos(self.round_trip_nanos.load(Relaxed))
    }

    /// A longer round trip counts at once, and a shorter one little by little.
    pub(super) fn note_round_trip(&self, sample: Duration) {
        let estimate = sample.min(MAX_ROUND_TRIP).max(self.round_trip() * 3 / 4);
        self.round_trip_nanos.store(estimate.as_nanos() as u64, Relaxed);
    }

    pub(super) fn false_alarms(&self) -> u8 {
        self.false_alarms.load(Relaxed)
    }

    pub(super) fn note_false_alarm(&self) {
        self.false_alarms.store((self.false_alarms() + 1).min(MAX_FALSE_ALARMS), Relaxed);
    }

    #[inline]
    pub(super) fn silent_since(&self) -> Option<Instant> {
        let since = self.silent_since.load(Acquire);
        (since != HEARD).then(|| Instant::from_nanos(since))
    }

    pub(super) fn answers_when_silent(&self) -> u64 {
        self.answers_when_silent.load(Relaxed)
    }

    pub(super) fn begin_silence(&self, answers: u64, now: Instant) {
        self.answers_when_silent.store(answers, Relaxed);
        self.silent_since.store(now.as_nanos(), Release);
    }

    /// Returns whether it was silent.
    pub(super) fn end_silence(&self) -> bool {
        self.silent_since.swap(HEARD, AcqRel) != HEARD
    }

    /// Returns whether the caller must put it in the control thread's queue.
    pub(super) fn begin_report(&self) -> bool {
        !self.is_reported.swap(true, AcqRel)
    }

    /// Returns whether it is silent. The state is read here and not queued, since two workers may change
    /// it in one order and report it in the other.
    pub(crate) fn take_report(&self) -> bool {
        self.is_reported.swap(false, AcqRel);
        self.silent_since().is_some()
    }
}
