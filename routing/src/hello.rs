//! The Hello protocol: one neighbour's adjacency.

use std::fmt;
use std::time::Duration;

use ndn_packet::time::backoff;
use ndn_packet::{FaceId, Instant, Name};

use crate::io::{Io, Part};
use crate::{NeighborSettings, Settings};

/// The least time between Hellos that the neighbour prompts. Two routers that each answer a Hello
/// with one of their own would otherwise loop at wire speed.
const FIRST_RETRY: Duration = Duration::from_millis(100);
/// The least time between Hellos that unanswered traffic prompts.
const SUSPICION_GAP: Duration = Duration::from_secs(1);
/// A link may fail this often in quick succession before it is damped.
const FREE_FLAPS: u32 = 3;
/// One flap is forgiven for each such time without any.
const FLAP_MEMORY: Duration = Duration::from_secs(30);
const FIRST_DAMPING: Duration = Duration::from_secs(2);
const MAX_DAMPING: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum DownReason {
    /// The text says why there is no usable face.
    NoLink(String),
    Unanswered,
    /// The text says why its Hello did not validate.
    Untrusted(String),
    Damped,
}

impl fmt::Display for DownReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoLink(why) => out.write_str(why),
            Self::Unanswered => out.write_str("it does not answer Hellos"),
            Self::Untrusted(why) => write!(out, "its Hello is not trusted: {why}"),
            Self::Damped => out.write_str("it is held down for flapping"),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct NeighborStatus {
    pub settings: NeighborSettings,
    /// `None` while the adjacency is up.
    pub down: Option<DownReason>,
    /// Usually one. Several while its port is being looked for.
    pub faces: Vec<FaceId>,
    pub round_trip: Duration,
    /// How far its clock is ahead of ours.
    pub clock_skew_ms: i64,
}

pub enum Event {
    Timer,
    /// The faces that may lead to it have changed, or why there are none.
    Links(Result<Vec<FaceId>, String>),
    /// It sent us a Hello.
    Greeted,
    /// Its reply validated.
    Answered,
    Rejected(String),
    /// Traffic to it goes unanswered.
    Suspected,
}

#[derive(Debug)]
pub struct Neighbor {
    pub status: NeighborStatus,
    pub hello_name: Name,
    /// The face that its replies come on. A multi-homed neighbour's may not be the one we send on.
    pub heard_on: Option<FaceId>,
    /// The face that its Interests come on, if that is yet another.
    pub calls_on: Option<FaceId>,
    pub next_hello: Option<Instant>,
    pub last_hello: Option<Instant>,
    /// Hellos sent since the last valid reply.
    unanswered: u32,
    /// A reply to the last Hello has not come yet.
    pub expects_reply: bool,
    flaps: u32,
    last_flap: Instant,
}

impl Neighbor {
    pub fn new(settings: NeighborSettings, hello_name: Name) -> Self {
        let down = Some(DownReason::NoLink("it has no face yet".into()));
        let (faces, round_trip, clock_skew_ms) = Default::default();
        Self {
            status: NeighborStatus { settings, down, faces, round_trip, clock_skew_ms },
            hello_name,
            heard_on: None,
            calls_on: None,
            next_hello: None,
            last_hello: None,
            unanswered: 0,
            expects_reply: false,
            flaps: 0,
            last_flap: Instant::ORIGIN,
        }
    }

    pub fn name(&self) -> &Name {
        &self.status.settings.name
    }

    /// Its face, while the adjacency is up.
    pub fn active_face(&self) -> Option<FaceId> {
        self.status.faces.first().copied().filter(|_| self.status.down.is_none())
    }

    pub fn uses(&self, face: FaceId) -> bool {
        self.status.faces.contains(&face) || [self.heard_on, self.calls_on].contains(&Some(face))
    }

    pub fn handle(&mut self, event: Event, settings: &Settings, io: &mut Io) {
        let (now, is_up) = (io.now(), self.status.down.is_none());
        match (event, is_up) {
            (Event::Timer, true) if self.unanswered >= settings.hello_retries => {
                self.go_down(DownReason::Unanswered, io);
                self.unanswered = 0;
                self.send_hello(settings, io);
            }
            (Event::Timer, _) => self.send_hello(settings, io),
            (Event::Links(Ok(faces)), _) if faces == self.status.faces => {}
            (Event::Links(Ok(faces)), _) => {
                self.go_down(DownReason::Unanswered, io);
                (self.status.faces, self.unanswered) = (faces, 0);
                self.send_hello(settings, io);
            }
            (Event::Links(Err(why)), _) => {
                self.go_down(DownReason::NoLink(why), io);
                self.status.faces.clear();
                (self.next_hello, self.expects_reply) = (None, false);
            }
            (Event::Greeted, false) => {
                // A neighbour that is not trusted greets for ever, and must not set the pace.
                let is_untrusted = matches!(self.status.down, Some(DownReason::Untrusted(_)));
                self.hurry(if is_untrusted { 10 * FIRST_RETRY } else { FIRST_RETRY });
            }
            (Event::Suspected, true) => self.hurry(SUSPICION_GAP),
            (Event::Answered, _) if self.status.faces.is_empty() => {}
            (Event::Answered, false) if now < self.damped_until() => {
                self.status.down = Some(DownReason::Damped);
                self.next_hello = Some(self.damped_until());
            }
            (Event::Answered, _) => {
                (self.status.down, self.unanswered) = (None, 0);
                self.next_hello = Some(self.last_hello.unwrap_or(now) + settings.hello_interval);
            }
            (Event::Rejected(why), false) => self.go_down(DownReason::Untrusted(why), io),
            // Anyone can send a bad reply. Only the lack of good ones ends an adjacency.
            (Event::Rejected(_) | Event::Greeted, true) | (Event::Suspected, false) => {}
        }
    }

    fn send_hello(&mut self, settings: &Settings, io: &mut Io) {
        let timeout = settings.hello_timeout.min(settings.hello_interval);
        for &face in &self.status.faces {
            io.discover(Part::Hello, face, self.hello_name.view(), timeout);
        }
        let wait = match self.status.down {
            None => timeout,
            Some(_) => backoff(FIRST_RETRY, self.unanswered, settings.hello_interval),
        };
        self.unanswered = self.unanswered.saturating_add(1);
        (self.last_hello, self.expects_reply) = (Some(io.now()), true);
        self.next_hello = Some(io.now() + wait);
    }

    /// Brings the next Hello forward, to `gap` after the last.
    fn hurry(&mut self, gap: Duration) {
        let is_counting_down = self.status.down.is_none() && self.unanswered > 0;
        if let (Some(next), Some(last), false) =
            (&mut self.next_hello, self.last_hello, is_counting_down)
        {
            *next = (*next).min(last + gap);
        }
    }

    fn go_down(&mut self, reason: DownReason, io: &mut Io) {
        if self.status.down.is_none() {
            let forgiven = (io.now() - self.last_flap).as_secs() / FLAP_MEMORY.as_secs();
            self.flaps = self.flaps.saturating_sub(forgiven as u32).min(FREE_FLAPS + 8) + 1;
            self.last_flap = io.now();
            io.statistics.adjacencies_lost += 1;
        }
        let is_news = self.status.down.is_none() || reason != DownReason::Unanswered;
        if is_news && self.status.down.as_ref() != Some(&reason) {
            tracing::warn!("neighbor {} is down: {reason}", self.name());
        }
        (self.status.down, self.heard_on) = (Some(reason), None);
    }

    fn damped_until(&self) -> Instant {
        match self.flaps.checked_sub(FREE_FLAPS + 1) {
            Some(excess) => self.last_flap + backoff(FIRST_DAMPING, excess, MAX_DAMPING),
            None => Instant::ORIGIN,
        }
    }
}
