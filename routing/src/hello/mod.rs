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
//!
//! This file has the state. [`transitions`] changes it, and [`schedule`] sends the Hellos.

mod damping;
mod health;
mod round_trip;
mod schedule;
mod status;
mod transitions;

use std::time::Duration;

use damping::Damping;
use health::Health;
pub(crate) use health::Impairment;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, LinkHealth, Name};
use round_trip::RoundTripTimer;
pub use status::{DownReason, NeighborStatus};
pub(crate) use transitions::Event;

use crate::settings::{NeighborSettings, SyncProtocol};

/// How long a neighbour that has withdrawn its links may go on answering before it exits.
const TIME_TO_STOP: Duration = Duration::from_secs(30);
/// What a neighbour's latest sync Interest has shown of its settings.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SyncHeard {
    pub(crate) protocol: SyncProtocol,
    /// Whether it was under our own sync prefix, which includes a version.
    pub(crate) has_our_prefix: bool,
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
}
