//! What each event does to an adjacency.

use std::time::Duration;

use ndn_packet::{FaceId, Instant, LinkHealth};

use super::Neighbor;
use super::round_trip::RoundTripTimer;
use super::status::DownReason;
use crate::context::Context;
use crate::settings::Settings;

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
/// A neighbour that was not trusted counts as gone after so many Hellos in a row have drawn no Data.
const HELLOS_UNTIL_GONE: u32 = 3;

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

impl Neighbor {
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
