//! The Hello protocol's state machine for one neighbour (NDN-0037, section III-E; NLSR Developer's
//! Guide, section 2).
//!
//! An adjacency comes up, or in NLSR's words becomes ACTIVE, when the neighbour's Hello Data
//! validates. It goes down, or INACTIVE, when its face fails or Hellos go unanswered for
//! `hello-retries` times `hello-timeout`. These things are added to NLSR's rules:
//!
//! - In that time Hellos are repeated more often than NLSR repeats them, so loss seldom ends an
//!   adjacency. The time is longer while the link delivers other Data.
//! - Unanswered traffic draws a Hello. If that is not answered within a few round trips, the link is
//!   *silent*: routes avoid it, long before the adjacency ends.
//! - An adjacency that flaps is [damped](damping).

mod damping;
mod round_trip;
mod status;

use std::time::Duration;

use damping::Damping;
use ndn_packet::time::{Rate, RateLimiter, backoff, earliest};
use ndn_packet::{FaceId, Instant, InterestBuilder, LinkHealth, Name};
use round_trip::RoundTripTimer;
pub use status::{DownReason, NeighborStatus};

use crate::context::{Context, Subprotocol};
use crate::settings::{NeighborSettings, Settings, SyncProtocol};

/// The shortest wait between Hellos to a neighbour that is down.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The wait grows to the time that the neighbour has been down, divided by this. So a link that
/// returns is found after a small part of its outage, or within the Hello interval.
const OUTAGE_DIVISOR: u32 = 8;
/// The least time between Hellos that the neighbour's own Hellos prompt. Without it, two routers
/// that each answer a Hello with a Hello would loop at wire speed.
const PROMPTED_HELLO_GAP: Duration = Duration::from_millis(100);
/// The same, for a neighbour whose Hello Data fails validation, and which so may prompt for ever.
const UNTRUSTED_HELLO_GAP: Duration = Duration::from_secs(1);
/// The least time from one Hello to another that [`Event::Check`] prompts.
const CHECK_GAP: Duration = Duration::from_secs(1);
/// How often unanswered traffic may draw a Hello. Some traffic is never answered.
const PROBE_RATE: Rate = Rate { interval: Duration::from_secs(1), burst: 4 };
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
    /// The neighbour's Hello Data passed validation.
    DataValidated,
    /// Hello Data in the neighbour's name failed validation, for this reason.
    DataRejected(String),
    /// Other traffic to the neighbour goes unanswered.
    TrafficUnanswered,
    /// Data or a Nack of any name has come from the neighbour.
    AnswerHeard,
    /// The workers' liveness checks have found this.
    Health(LinkHealth),
    /// There is a reason to ask again soon whether the neighbour is there and is trusted.
    Check,
}

/// How far unanswered traffic has put the link in doubt. Any answer ends the doubt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Silence {
    None,
    /// The answers may still be on their way. A Hello is due at this time.
    Reported {
        probe_at: Instant,
    },
    /// Hellos are being sent, and the link is silent if nothing has come by this time.
    Probing {
        until: Instant,
    },
    Confirmed,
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
    /// Whether the last Hello Interest still awaits its Data. Other Hello Data is not validated.
    pub(crate) is_hello_pending: bool,
    /// The Data and Nacks that its faces had received when the driver last said.
    pub(crate) answer_count: u64,
    /// When the adjacency last came up.
    pub(crate) up_since: Instant,
    /// `None` if no sync packet has come since the adjacency last went down.
    pub(crate) sync_heard: Option<SyncHeard>,
    /// Why Hello Data last failed validation while the adjacency was up.
    last_rejection: String,
    /// The Hellos in a row, before the last, that drew no Data at all.
    hellos_without_data: u32,
    /// `None` while it has no face.
    next_hello: Option<Instant>,
    last_hello: Option<Instant>,
    unanswered: Option<Unanswered>,
    last_answer: Instant,
    silence: Silence,
    health: LinkHealth,
    probe_limiter: RateLimiter,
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
            is_hello_pending: false,
            answer_count: 0,
            up_since: Instant::ORIGIN,
            sync_heard: None,
            last_rejection: String::new(),
            hellos_without_data: 0,
            next_hello: None,
            last_hello: None,
            unanswered: None,
            last_answer: Instant::ORIGIN,
            silence: Silence::None,
            health: LinkHealth::Unchecked,
            probe_limiter: RateLimiter::default(),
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

    /// The active face, if neither traffic nor Hellos are answered on it.
    pub(crate) fn silent_face(&self) -> Option<FaceId> {
        self.active_face().filter(|_| self.health() == LinkHealth::Silent)
    }

    /// What the workers' checks say of the link, or where there are none, what Hellos say.
    pub(crate) fn health(&self) -> LinkHealth {
        match self.health {
            LinkHealth::Unchecked if self.silence == Silence::Confirmed => LinkHealth::Silent,
            health => health,
        }
    }

    /// Whether packets that come on `face` are taken to be from this neighbour.
    pub(crate) fn uses(&self, face: FaceId) -> bool {
        self.status.faces.contains(&face)
            || self.data_face == Some(face)
            || self.interest_face == Some(face)
    }

    /// Takes the arrival of Hello Data that came with the PIT token `token`.
    pub(crate) fn measure_round_trip(&mut self, token: &[u8], now: Instant) {
        if let Some(sample) = self.round_trip.on_data(token, now) {
            self.status.round_trip = sample;
        }
    }

    /// When [`Event::Timer`] is due.
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let of_silence = match self.silence {
            Silence::Reported { probe_at: due } | Silence::Probing { until: due } => Some(due),
            Silence::None | Silence::Confirmed => None,
        };
        earliest([self.next_hello, of_silence])
    }

    pub(crate) fn handle(&mut self, event: Event, settings: &Settings, context: &mut Context) {
        let now = context.now();
        let is_up = self.is_up();
        match event {
            Event::Timer => {
                self.run_silence_timer(settings, context);
                self.run_hello_timer(settings, context);
            }

            Event::Faces(Ok(faces)) if faces == self.status.faces => {}
            Event::Faces(Ok(faces)) => {
                self.go_down(DownReason::Unanswered, context);
                self.status.faces = faces;
                self.health = LinkHealth::Unchecked;
                self.unanswered = None;
                self.send_hello(settings, context);
            }
            Event::Faces(Err(why)) => {
                self.go_down(DownReason::NoLink(why), context);
                self.status.faces.clear();
                self.next_hello = None;
                self.is_hello_pending = false;
            }

            // A Hello from a neighbour that is down is a sign of recovery, and prompts one of ours
            // (NLSR Developer's Guide, section 2.2).
            Event::HelloReceived => match self.status.down {
                None => {}
                Some(DownReason::Untrusted(_)) => self.bring_hello_forward(UNTRUSTED_HELLO_GAP),
                Some(_) => {
                    // The neighbour may send no other, so ours is soon repeated if it is lost.
                    if let Some(unanswered) = &mut self.unanswered {
                        unanswered.count = 0;
                    }
                    self.bring_hello_forward(PROMPTED_HELLO_GAP);
                }
            },

            // The face failed while the Data was being validated.
            Event::DataValidated if self.status.faces.is_empty() => {}
            Event::DataValidated if !is_up && now < self.damping.held_until() => {
                self.status.down = Some(DownReason::Damped);
                self.unanswered = None;
                self.next_hello = Some(self.damping.held_until());
            }
            Event::DataValidated => {
                if !is_up {
                    self.up_since = now;
                }
                self.status.down = None;
                self.unanswered = None;
                self.silence = Silence::None;
                self.next_hello = Some(self.last_hello.unwrap_or(now) + settings.hello_interval);
            }

            // Anyone can send invalid Data, so only the lack of valid Data ends an adjacency.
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

            Event::TrafficUnanswered if is_up && self.silence == Silence::None => {
                self.silence = Silence::Reported { probe_at: now + self.round_trip.timeout() };
            }
            Event::TrafficUnanswered => {}
            Event::AnswerHeard => {
                self.last_answer = now;
                self.silence = Silence::None;
            }

            Event::Health(health) => self.health = health,

            Event::Check => self.bring_hello_forward(CHECK_GAP),
        }
    }

    fn run_silence_timer(&mut self, settings: &Settings, context: &mut Context) {
        let now = context.now();
        let timeout = self.round_trip.timeout();
        match self.silence {
            Silence::Reported { probe_at } if probe_at <= now => {
                if self.unanswered.is_none() {
                    if !self.probe_limiter.try_acquire(PROBE_RATE, now) {
                        self.silence = Silence::Reported { probe_at: now + timeout };
                        return;
                    }
                    self.send_hello(settings, context);
                }
                // That is the time for this Hello and for one more.
                self.silence = Silence::Probing { until: now + 2 * timeout };
            }
            Silence::Probing { until } if until <= now => self.silence = Silence::Confirmed,
            _ => {}
        }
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
        let last_sign_of_life = if is_rejected { since } else { since.max(self.last_answer) };
        Some((last_sign_of_life + wait).min(since + wait.saturating_mul(MAX_EXTENSION)))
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
        self.next_hello = Some(now + self.retry_wait(earlier, settings, now));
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
                let share_of_outage = ((now - earlier.since) / OUTAGE_DIVISOR).max(FIRST_RETRY);
                backoff(FIRST_RETRY, earlier.count, share_of_outage.min(settings.hello_interval))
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
            tracing::warn!("neighbor {} is down: {reason}", self.name());
        }
        if self.is_up() {
            self.damping.count_flap(context.now());
            context.statistics.adjacencies_lost += 1;
            self.sync_heard = None;
        }
        self.status.down = Some(reason);
        self.data_face = None;
        self.silence = Silence::None;
    }
}

fn hello_timeout(settings: &Settings) -> Duration {
    settings.hello_timeout.min(settings.hello_interval)
}
