//! The Hello protocol's state machine for one link to a neighbour (NDN-0037, section III-E; NLSR Developer's
//! Guide, section 2).
//!
//! An adjacency comes up, or in NLSR's words becomes ACTIVE, when the neighbour's Hello Data
//! validates. It goes down, or INACTIVE, when its face fails or Hellos go unanswered for
//! `hello-retries` times `hello-timeout`. These things are added to NLSR's rules:
//!
//! - In that time Hellos are repeated more often than NLSR repeats them, so loss seldom ends an
//!   adjacency. The time is longer while the link delivers other Data.
//! - Routes avoid a link that is [silent or loses frames](health), long before the adjacency ends.
//! - Hello Data must [answer a recent Hello](round_trip) of ours.
//! - An adjacency that flaps is [damped](damping).

mod damping;
mod health;
mod round_trip;
mod status;

use std::time::Duration;

use damping::Damping;
use health::Health;
pub(crate) use health::Impairment;
use ndn_packet::time::{backoff, earliest};
use ndn_packet::{FaceId, Instant, InterestBuilder, LinkHealth, Name};
use round_trip::RoundTripTimer;
pub use status::{DownReason, NeighborStatus};

use crate::context::{Context, Subprotocol};
use crate::settings::{NeighborSettings, Settings, SyncProtocol};

/// The shortest wait between Hellos to a neighbour that is down.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The wait grows to the time that the neighbour has been down, divided by this, until it is
/// [`STEADY_RETRY`]. So a link that returns is found after a small part of its outage.
const OUTAGE_DIVISOR: u32 = 8;
const STEADY_RETRY: Duration = Duration::from_secs(1);
/// In a long outage the wait grows on, to the outage divided by this, or to the Hello interval.
const LONG_OUTAGE_DIVISOR: u32 = 300;
/// The least time between Hellos that the neighbour's own Hellos prompt. Without it, two routers
/// that each answer a Hello with a Hello would loop at wire speed.
const PROMPTED_HELLO_GAP: Duration = Duration::from_millis(100);
/// The same, for a neighbour whose Hello Data fails validation, and which so may prompt for ever.
const UNTRUSTED_HELLO_GAP: Duration = Duration::from_secs(1);
/// The least time from one Hello to another that [`Event::Check`] prompts.
const CHECK_GAP: Duration = Duration::from_secs(1);
/// The least time from one Hello to another that a doubt about the link prompts. Some traffic is never
/// answered, and a failure must be found as fast after that as at any other time.
const PROBE_GAP: Duration = Duration::from_millis(100);
/// The workers check an idle link this often, so one that they find silent has been so for as long.
const IDLE_CHECK_INTERVAL: Duration = Duration::from_secs(1);
/// How long a neighbour that has withdrawn its links may go on answering before it exits.
const TIME_TO_STOP: Duration = Duration::from_secs(30);
/// How many Hellos go in each `hello-timeout` while an adjacency's Hellos are unanswered.
const HELLOS_PER_TIMEOUT: u32 = 4;
/// Other Data lengthens the wait for Hello Data up to so many times. It is not signed by the
/// neighbour, and a forwarder may outlive its routing.
const MAX_EXTENSION: u32 = 4;

/// A neighbour that was not trusted counts as gone after so many Hellos in a row have drawn no Data.
const HELLOS_UNTIL_GONE: u32 = 3;

/// What a neighbour's latest sync Interest has shown of its settings.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SyncHeard {
    pub(crate) protocol: SyncProtocol,
    /// Whether it was under our own sync prefix, which includes a version.
    pub(crate) has_our_prefix: bool,
}

/// The inputs of the state machine.
pub(crate) enum Event {
    /// [`Neighbor::poll_timeout`] has come.
    Timer,
    /// The driver gave the faces that may lead to the neighbour, or the reason why there are none.
    Faces(Result<Vec<FaceId>, String>),
    /// The neighbour sent a Hello Interest.
    HelloReceived,
    /// The neighbour's Hello Data, which came on this face, passed validation.
    DataValidated(FaceId),
    /// Hello Data in the neighbour's name failed validation, for this reason.
    DataRejected(String),
    /// Other traffic to the neighbour goes unanswered.
    TrafficUnanswered,
    /// An LSA suggests that the neighbour has failed.
    Doubted,
    /// Data or a Nack of any name has come from the neighbour.
    AnswerHeard,
    /// The workers' liveness checks have found this.
    Health(LinkHealth),
    /// There is a reason to ask again soon whether the neighbour is there and is trusted.
    Check,
}

/// The Hello Interests that have been sent since the last valid Hello Data.
#[derive(Debug, Clone, Copy)]
struct Unanswered {
    since: Instant,
    count: u32,
    /// Whether Hello Data has come and failed validation.
    is_rejected: bool,
}

#[derive(Debug)]
pub(crate) struct Neighbor {
    pub(crate) status: NeighborStatus,
    /// The name of our Hello Interests to it.
    pub(crate) hello_name: Name,
    /// The face that its Hello Data comes on. If it has several addresses, this may not be the face
    /// that we send on.
    pub(crate) data_face: Option<FaceId>,
    /// A further face that its Interests come on, such as the TCP connection that it opened.
    pub(crate) interest_face: Option<FaceId>,
    /// A face on which Interests come in its name, and which nothing shows to be its own.
    pub(crate) other_face: Option<FaceId>,
    /// When a Hello or a sync Interest last came on a face that it [uses](Self::uses).
    pub(crate) last_interest: Option<Instant>,
    /// When it withdrew all its links, if it has done so since the adjacency came up.
    pub(crate) withdrew_at: Option<Instant>,
    /// The Data and Nacks that its faces had received when the driver last said.
    pub(crate) answer_count: u64,
    /// Whether its URI has changed since valid Hello Data last came, and so may be wrong.
    pub(crate) has_untried_uri: bool,
    /// When valid Hello Data last came.
    pub(crate) answered_at: Instant,
    /// When the adjacency last came up.
    pub(crate) up_since: Instant,
    /// `None` if no sync packet has come since the adjacency last went down.
    pub(crate) sync_heard: Option<SyncHeard>,
    /// Why Hello Data last failed validation while the adjacency was up.
    last_rejection: String,
    /// Whether the last Hello Interest still awaits its Data.
    is_hello_pending: bool,
    /// The face of the Hello Data that is being validated.
    reply_face: Option<FaceId>,
    /// The Hellos in a row, before the last, that drew no Data at all.
    hellos_without_data: u32,
    /// `None` while it has no face.
    next_hello: Option<Instant>,
    last_hello: Option<Instant>,
    unanswered: Option<Unanswered>,
    last_answer: Instant,
    health: Health,
    round_trip: RoundTripTimer,
    damping: Damping,
}

impl Neighbor {
    pub(crate) fn new(settings: NeighborSettings, hello_name: Name) -> Self {
        Self {
            status: NeighborStatus {
                settings,
                down: Some(DownReason::NoLink("it has no face yet".into())),
                faces: Vec::new(),
                round_trip: Duration::ZERO,
                clock_skew_ms: 0,
            },
            hello_name,
            data_face: None,
            interest_face: None,
            other_face: None,
            last_interest: None,
            withdrew_at: None,
            answer_count: 0,
            has_untried_uri: false,
            answered_at: Instant::ORIGIN,
            up_since: Instant::ORIGIN,
            sync_heard: None,
            last_rejection: String::new(),
            is_hello_pending: false,
            reply_face: None,
            hellos_without_data: 0,
            next_hello: None,
            last_hello: None,
            unanswered: None,
            last_answer: Instant::ORIGIN,
            health: Health::default(),
            round_trip: RoundTripTimer::default(),
            damping: Damping::default(),
        }
    }

    pub(crate) fn name(&self) -> &Name {
        &self.status.settings.name
    }

    pub(crate) fn is_up(&self) -> bool {
        self.status.down.is_none()
    }

    /// The face to send on, while the adjacency is up.
    pub(crate) fn active_face(&self) -> Option<FaceId> {
        if self.is_up() { self.status.faces.first().copied() } else { None }
    }

    /// What the workers' checks say of the link, or where there are none, what Hellos say.
    pub(crate) fn health(&self) -> LinkHealth {
        self.health.current()
    }

    pub(crate) fn impairment(&self) -> Impairment {
        self.health.impairment()
    }

    /// Whether it has lately withdrawn its links, as a router does just before it exits.
    pub(crate) fn is_stopping(&self, now: Instant) -> bool {
        self.withdrew_at.is_some_and(|withdrew_at| now - withdrew_at < TIME_TO_STOP)
    }

    /// Whether Hello Interests go out on `face`.
    pub(crate) fn sends_on(&self, face: FaceId) -> bool {
        self.status.faces.contains(&face)
    }

    /// Whether packets that come on `face` are taken to be from this neighbour.
    pub(crate) fn uses(&self, face: FaceId) -> bool {
        self.sends_on(face) || self.data_face == Some(face) || self.interest_face == Some(face)
    }

    /// Takes Hello Data that came on `face` with the PIT token `token`. Returns whether it answers a
    /// recent Hello on this link, and so is worth validating.
    pub(crate) fn take_reply(&mut self, face: FaceId, token: &[u8], now: Instant) -> bool {
        let is_on_own_face = self.sends_on(face);
        // Only the face can tell which of several candidates leads to the neighbour.
        if !is_on_own_face && self.status.faces.len() != 1 {
            return false;
        }
        if !self.round_trip.on_data(token, is_on_own_face, now) {
            return false;
        }
        self.status.round_trip = self.round_trip.latest();
        self.is_hello_pending = false;
        self.reply_face = Some(face);
        true
    }

    pub(crate) fn awaits_validation_from(&self, face: FaceId) -> bool {
        self.reply_face == Some(face)
    }

    /// When [`Event::Timer`] is due.
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.next_hello, self.health.poll_timeout()])
    }

    pub(crate) fn handle(&mut self, event: Event, settings: &Settings, context: &mut Context) {
        let now = context.now();
        let is_up = self.is_up();
        match event {
            Event::Timer => {
                let must_probe = self.health.advance_probe(self.round_trip.timeout(), now);
                if must_probe && self.unanswered.is_none() {
                    self.send_hello(settings, context);
                }
                self.run_hello_timer(settings, context);
            }

            Event::Faces(Ok(faces)) if faces == self.status.faces => {}
            Event::Faces(Ok(faces)) => {
                self.go_down(DownReason::Unanswered, context);
                self.set_faces(faces);
                self.send_hello(settings, context);
            }
            Event::Faces(Err(why)) => {
                self.go_down(DownReason::NoLink(why), context);
                self.set_faces(Vec::new());
            }

            // A Hello from a neighbour that is down is a sign of recovery, and prompts one of ours
            // (NLSR Developer's Guide, section 2.2).
            Event::HelloReceived => self.on_hello_received(),
            Event::DataValidated(face) => self.on_valid_data(face, settings, now),

            // Anyone on the link can send invalid Data, so only the lack of valid Data ends an adjacency.
            Event::DataRejected(why) => {
                if let Some(unanswered) = &mut self.unanswered {
                    unanswered.is_rejected = true;
                }
                if is_up {
                    self.last_rejection = why;
                } else {
                    self.go_down(DownReason::Untrusted(why), context);
                }
            }

            Event::TrafficUnanswered if is_up => self.probe_from(now + self.round_trip.timeout()),
            Event::Doubted if is_up => {
                self.probe_from(now);
                self.bring_hello_forward(PROBE_GAP);
            }
            Event::Health(report) if is_up => {
                self.health.on_report(report, now);
                if report == LinkHealth::Silent {
                    self.bring_hello_forward(PROBE_GAP);
                }
            }
            Event::TrafficUnanswered | Event::Doubted | Event::Health(_) => {}

            Event::AnswerHeard => {
                self.last_answer = now;
                self.health.on_answer();
            }
            Event::Check => self.bring_hello_forward(CHECK_GAP),
        }
        if self.is_up() {
            self.health.update_impairment(now);
        }
    }

    /// Nothing that is known of the former faces holds for the new ones.
    fn set_faces(&mut self, faces: Vec<FaceId>) {
        self.status.faces = faces;
        self.next_hello = None;
        self.unanswered = None;
        self.is_hello_pending = false;
        self.reply_face = None;
        self.round_trip = RoundTripTimer::default();
    }

    fn on_hello_received(&mut self) {
        match self.status.down {
            None => {}
            Some(DownReason::Untrusted(_)) => self.bring_hello_forward(UNTRUSTED_HELLO_GAP),
            Some(_) => {
                // The neighbour may send no other, so ours is soon repeated if it is lost.
                if let Some(unanswered) = &mut self.unanswered {
                    unanswered.count = 0;
                }
                self.bring_hello_forward(PROMPTED_HELLO_GAP);
            }
        }
    }

    fn on_valid_data(&mut self, face: FaceId, settings: &Settings, now: Instant) {
        let last_hello = self.last_hello.unwrap_or(now);
        self.reply_face = None;
        self.has_untried_uri = false;
        self.answered_at = now;
        self.health.on_answer();
        self.data_face = Some(face);
        self.is_hello_pending = false;
        self.unanswered = None;
        if !self.is_up() {
            if now < self.damping.held_until() {
                self.status.down = Some(DownReason::Damped);
                self.next_hello = Some(self.damping.held_until());
                return;
            }
            self.up_since = now;
            self.status.down = None;
        }
        let wait = if self.health() == LinkHealth::Silent {
            // The Data may be from before the silence. If not, the workers soon give up their checks.
            PROBE_GAP
        } else if self.is_stopping(now) {
            CHECK_GAP
        } else {
            settings.hello_interval
        };
        self.next_hello = Some(last_hello + wait.min(settings.hello_interval));
    }

    fn probe_from(&mut self, earliest: Instant) {
        let allowed = self.last_hello.map_or(earliest, |last| last + PROBE_GAP);
        self.health.probe_at(earliest.max(allowed));
    }

    fn run_hello_timer(&mut self, settings: &Settings, context: &mut Context) {
        let now = context.now();
        if self.next_hello.is_none_or(|due| due > now) {
            return;
        }
        if self.is_up() && self.dead_at(settings).is_some_and(|dead_at| dead_at <= now) {
            let reason = if self.unanswered.is_some_and(|unanswered| unanswered.is_rejected) {
                DownReason::Untrusted(std::mem::take(&mut self.last_rejection))
            } else {
                DownReason::Unanswered
            };
            self.go_down(reason, context);
            self.unanswered = None;
        }
        let is_gone = self.is_hello_pending && self.hellos_without_data >= HELLOS_UNTIL_GONE - 1;
        if is_gone && matches!(self.status.down, Some(DownReason::Untrusted(_))) {
            self.go_down(DownReason::Unanswered, context);
        }
        self.send_hello(settings, context);
    }

    /// When the adjacency ends if nothing more is heard, while Hellos are unanswered.
    fn dead_at(&self, settings: &Settings) -> Option<Instant> {
        let Unanswered { since, is_rejected, .. } = self.unanswered?;
        let wait =
            hello_timeout(settings).saturating_mul(settings.hello_retries) + self.status.round_trip;
        if is_rejected {
            return Some(since + wait);
        }
        // The wait counts from the last sign of life, which on an idle link is the last check.
        let mut dead_at = since + wait;
        if let Some(silent_since) = self.health.silent_since().filter(|&at| at > self.answered_at) {
            dead_at = dead_at.min(silent_since + (wait - IDLE_CHECK_INTERVAL.min(wait / 3)));
        }
        let dead_at = dead_at.max(self.last_answer + wait);
        Some(dead_at.min(since + wait.saturating_mul(MAX_EXTENSION)))
    }

    fn send_hello(&mut self, settings: &Settings, context: &mut Context) {
        let now = context.now();
        let token = context.random.u32(..).to_be_bytes();
        let interest = InterestBuilder::discovery(self.hello_name.view(), 0);
        let interest = interest.lifetime(hello_timeout(settings));
        for &face in &self.status.faces {
            context.send_interest_with_token(Subprotocol::Hello, face, interest, &token);
        }
        self.round_trip.on_interest(token, now);
        self.hellos_without_data =
            if self.is_hello_pending { self.hellos_without_data.saturating_add(1) } else { 0 };
        self.is_hello_pending = true;
        self.last_hello = Some(now);

        let earlier =
            self.unanswered.unwrap_or(Unanswered { since: now, count: 0, is_rejected: false });
        self.unanswered = Some(Unanswered { count: earlier.count.saturating_add(1), ..earlier });
        let retry_at = now + self.retry_wait(earlier, settings, now);
        let dead_at = self.dead_at(settings).filter(|&dead_at| self.is_up() && dead_at > now);
        self.next_hello = earliest([Some(retry_at), dead_at]);
    }

    /// The wait after a Hello that follows the `earlier` unanswered ones.
    fn retry_wait(&self, earlier: Unanswered, settings: &Settings, now: Instant) -> Duration {
        match &self.status.down {
            None if earlier.count == 0 => self.round_trip.timeout().min(hello_timeout(settings)),
            None => {
                let longest = hello_timeout(settings) / HELLOS_PER_TIMEOUT;
                backoff(self.round_trip.timeout(), earlier.count, longest)
            }
            Some(DownReason::Untrusted(_)) if self.hellos_without_data > 0 => {
                hello_timeout(settings)
            }
            // Only an operator can mend this, and each Hello costs a validation.
            Some(DownReason::Untrusted(_)) => {
                backoff(FIRST_RETRY, earlier.count, settings.hello_interval)
            }
            Some(_) => {
                let outage = now - earlier.since;
                let longest = (outage / OUTAGE_DIVISOR)
                    .clamp(FIRST_RETRY, STEADY_RETRY)
                    .max(outage / LONG_OUTAGE_DIVISOR);
                backoff(FIRST_RETRY, earlier.count, longest.min(settings.hello_interval))
            }
        }
    }

    /// Makes the next Hello due no later than `gap` after the last.
    fn bring_hello_forward(&mut self, gap: Duration) {
        if let Some(next) = self.next_hello
            && let Some(last) = self.last_hello
        {
            self.next_hello = Some(next.min(last + gap));
        }
    }

    /// Ends the adjacency, or if it is already down, changes the reason.
    fn go_down(&mut self, reason: DownReason, context: &mut Context) {
        let is_worth_a_warning = match &self.status.down {
            None => true,
            // Every neighbour is unanswered between getting a face and its first Hello Data.
            Some(previous) => reason != *previous && reason != DownReason::Unanswered,
        };
        if is_worth_a_warning {
            let uri = &self.status.settings.uri;
            tracing::warn!("neighbor {} is down: {reason} (link {uri})", self.name());
        }
        if self.is_up() {
            self.damping.count_flap(context.now());
            context.statistics.adjacencies_lost += 1;
            self.sync_heard = None;
        }
        self.status.down = Some(reason);
        self.data_face = None;
        self.withdrew_at = None;
        self.health.on_adjacency_down();
    }
}

fn hello_timeout(settings: &Settings) -> Duration {
    settings.hello_timeout.min(settings.hello_interval)
}
