//! One link's agreement on checks. While there is none, the session leaves the link to routing's
//! Hellos, and only says when those are needed.

use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{Instant, LinkHealth, LivenessSettings};

use super::checks::Checks;
use super::load::Totals;
use super::requests::{Requests, UNPADDED};
use super::shared::{Command, Note};
use super::suspicion::Suspicion;

/// How many requests a far end is sent that answers none. Those requests are the offers.
const OFFERS: u32 = 6;
/// The wait after the first offer. It doubles with each.
const FIRST_OFFER_GAP: Duration = Duration::from_millis(50);

#[derive(Debug)]
enum State {
    /// Routing does not use the link, or checks are switched off.
    Off,
    /// No reply has come yet.
    Offering {
        left: u32,
        next: Instant,
    },
    Checking(Box<Checks>),
}

/// The state of one link. It does no I/O and reads no clock. After each input, call
/// [`Self::handle_timeout`].
#[derive(Debug)]
pub(super) struct Session {
    settings: LivenessSettings,
    mtu: usize,
    is_started: bool,
    state: State,
    requests: Requests,
    suspicion: Suspicion,
}

impl Session {
    pub(super) fn new(settings: LivenessSettings) -> Self {
        Self {
            settings,
            mtu: 0,
            is_started: false,
            state: State::Off,
            requests: Requests::default(),
            suspicion: Suspicion::default(),
        }
    }

    pub(super) fn configure(&mut self, settings: LivenessSettings, now: Instant) {
        let was_enabled = std::mem::replace(&mut self.settings, settings).is_enabled;
        if was_enabled != settings.is_enabled {
            self.restart(OFFERS, now);
        }
    }

    pub(super) fn set_mtu(&mut self, mtu: usize) {
        self.mtu = mtu;
        if let State::Checking(checks) = &mut self.state {
            checks.set_mtu(mtu);
        }
    }

    /// Forgets all that is known of the link.
    fn restart(&mut self, offers: u32, now: Instant) {
        self.requests.clear();
        self.state = if self.is_started && self.settings.is_enabled {
            State::Offering { left: offers, next: now }
        } else {
            State::Off
        };
    }

    pub(super) fn on_command(&mut self, command: Command, totals: Totals, now: Instant) {
        match (command, &mut self.state) {
            (Command::Start | Command::Stop, _) => {
                self.is_started = command == Command::Start;
                self.restart(OFFERS, now);
            }
            (Command::HelloAnswered, State::Checking(checks)) => {
                checks.on_hello_answered(totals, now);
            }
            (Command::HelloAnswered, _) => {}
        }
    }

    pub(super) fn on_note(&mut self, note: Note, totals: Totals, now: Instant) {
        match (note, &mut self.state) {
            (Note::Unanswered { .. }, State::Checking(checks)) => checks.on_unanswered(totals, now),
            (Note::Unanswered { answers }, _) => self.suspicion.on_unanswered(answers, now),
            (Note::Traffic { largest_frame }, State::Checking(checks)) => {
                checks.on_traffic(largest_frame);
            }
            (Note::Traffic { .. }, _) => self.suspicion.on_traffic(totals, now),
            // Anyone can forge a request, so it earns only one offer.
            (Note::Requested, State::Offering { left: left @ 0, next }) => {
                *left = 1;
                *next = now;
            }
            (Note::Reply { sequence, arrival, .. }, State::Offering { .. }) => {
                if let Some(offer) = self.requests.unanswered(sequence) {
                    let checks = Checks::new(offer.sent, arrival, self.mtu, totals);
                    self.state = State::Checking(Box::new(checks));
                    self.requests.clear();
                    self.suspicion = Suspicion::default();
                }
            }
            (Note::Reply { sequence, arrival, .. }, State::Checking(checks)) => {
                checks.on_reply(&mut self.requests, sequence, arrival, totals);
            }
            (Note::Refusal { sequence }, _) if self.requests.unanswered(sequence).is_some() => {
                self.restart(0, now);
            }
            _ => {}
        }
    }

    /// Takes the time by which the worker was late for the session's timer.
    pub(super) fn on_pause(&mut self, lateness: Duration, now: Instant) {
        if let State::Checking(checks) = &mut self.state {
            checks.on_pause(lateness, now);
        }
    }

    /// Calls `send` with the number and the frame size of each request that is due. The session has
    /// been given every reply that came before `read_until`, and judges nothing beyond that time.
    pub(super) fn handle_timeout(
        &mut self,
        totals: Totals,
        read_until: Instant,
        now: Instant,
        mut send: impl FnMut(u32, u16),
    ) {
        if let State::Checking(checks) = &mut self.state {
            checks.judge(&mut self.requests, totals, read_until, now);
            if checks.has_lapsed(read_until) {
                self.restart(OFFERS, now);
            } else {
                checks.send_due(&mut self.requests, self.settings.idle_interval, now, &mut send);
            }
        }
        if let State::Offering { left: left @ 1.., next } = &mut self.state
            && *next <= now
        {
            *next = now + FIRST_OFFER_GAP * (1 << (OFFERS - *left));
            *left -= 1;
            send(self.requests.push(UNPADDED, now), UNPADDED);
        }
    }

    /// Whether routing is now to probe the link.
    pub(super) fn take_suspicion(&mut self, totals: Totals, now: Instant) -> bool {
        self.suspicion.take_report(totals, now)
    }

    /// When [`Self::handle_timeout`] is due. Right after a call, that is no later than `now` only if a
    /// verdict waits for `read_until` to advance.
    pub(super) fn poll_timeout(&self, now: Instant) -> Option<Instant> {
        let of_state = match &self.state {
            State::Off | State::Offering { left: 0, .. } => None,
            State::Offering { next, .. } => Some(*next),
            State::Checking(checks) => {
                checks.poll_timeout(&self.requests, self.settings.idle_interval, now)
            }
        };
        earliest([of_state, self.suspicion.poll_timeout()])
    }

    pub(super) fn health(&self) -> LinkHealth {
        match &self.state {
            State::Off | State::Offering { .. } => LinkHealth::Unchecked,
            State::Checking(checks) => checks.health(),
        }
    }
}
