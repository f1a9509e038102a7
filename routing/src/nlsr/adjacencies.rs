//! Neighbours, and what follows when one comes or goes.

use std::time::Duration;

use ndn_packet::face::NextHop;
use ndn_packet::tlv::kind;
use ndn_packet::{Data, DataBuilder, FaceId, Interest, Name, NameRef, Now, Requester};

use super::{Nlsr, Phase};
use crate::fetch::Sources;
use crate::hello::{Event, Neighbor};
use crate::io::Part;
use crate::lsa::LsaKind;
use crate::{Action, NeighborSettings};

/// How long a first neighbour is given to say what it knows, beyond two round trips.
const LISTENING: Duration = Duration::from_millis(100);
/// Clocks further apart than this are reported.
const NOTABLE_SKEW_MS: u64 = 60_000;

impl Nlsr {
    /// Adds a neighbour, or changes one's cost or URI.
    pub fn set_neighbor(&mut self, settings: NeighborSettings, now: Now) {
        self.io.clock = now;
        let Some(at) = self.neighbor_named(settings.name.view()) else {
            let hello_name = self.names.hello_to(settings.name.view());
            self.io.actions.push_back(Action::Divert(hello_name.clone(), true));
            return self.neighbors.push(Neighbor::new(settings, hello_name));
        };
        if self.neighbors[at].status.settings != settings {
            self.neighbors[at].status.settings = settings;
            self.on_adjacency_change(at);
        }
    }

    pub fn remove_neighbor(&mut self, name: &Name, now: Now) {
        self.set_links(name, Err("it was removed".into()), now);
        if let Some(at) = self.neighbor_named(name.view()) {
            self.io.actions.push_back(Action::Divert(self.neighbors.remove(at).hello_name, false));
        }
    }

    /// Gives the faces that may lead to a neighbour, or the reason why there are none.
    pub fn set_links(&mut self, name: &Name, faces: Result<Vec<FaceId>, String>, now: Now) {
        self.io.clock = now;
        if let Some(at) = self.neighbor_named(name.view()) {
            self.tell(at, Event::Links(faces));
        }
    }

    /// Takes packets on `face` as the neighbour's too.
    pub fn accept_face(&mut self, name: &Name, face: FaceId) {
        if let Some(at) = self.neighbor_named(name.view()) {
            self.neighbors[at].calls_on = Some(face);
        }
    }

    /// Traffic on `face` goes unanswered, or draws errors.
    pub fn suspect(&mut self, face: FaceId, now: Now) {
        self.io.clock = now;
        if let Some(at) = self.neighbor_on(face) {
            self.tell(at, Event::Suspected);
        }
    }

    /// Sends every neighbour a Hello soon.
    pub fn check_neighbors(&mut self, now: Now) {
        self.io.clock = now;
        for at in 0..self.neighbors.len() {
            self.tell(
                at,
                if self.neighbors[at].active_face().is_some() {
                    Event::Suspected
                } else {
                    Event::Greeted
                },
            );
        }
    }

    fn neighbor_named(&self, name: NameRef<'_>) -> Option<usize> {
        self.neighbors.iter().position(|neighbor| neighbor.name().view() == name)
    }

    pub(super) fn neighbor_on(&self, face: FaceId) -> Option<usize> {
        self.neighbors.iter().position(|neighbor| neighbor.uses(face))
    }

    fn neighbor_replying(&self, data: &Data<'_>) -> Option<usize> {
        let (asked, _) = data.name().split_last()?;
        self.neighbors.iter().position(|neighbor| neighbor.hello_name.view() == asked)
    }

    pub(super) fn active_neighbors(&self) -> impl Iterator<Item = (&NeighborSettings, FaceId)> {
        self.neighbors.iter().filter_map(|n| Some((&n.status.settings, n.active_face()?)))
    }

    pub(super) fn sources(&self) -> Sources {
        let active = self.neighbors.iter().filter(|neighbor| neighbor.active_face().is_some());
        Sources {
            faces: self.active_neighbors().map(|(_, face)| face).collect(),
            longest_round_trip: active.map(|n| n.status.round_trip).max().unwrap_or_default(),
        }
    }

    pub(super) fn send_due_hellos(&mut self) {
        for at in 0..self.neighbors.len() {
            if self.neighbors[at].next_hello.is_some_and(|due| due <= self.io.now()) {
                self.tell(at, Event::Timer);
            }
        }
    }

    pub(super) fn answer_hello(&mut self, requester: &Requester, interest: &Interest<'_>) {
        let sender = self.names.hello_sender(interest.name());
        let Some(at) = sender.and_then(|sender| self.neighbor_named(sender)) else { return };
        let name = interest.name().to_name().with_number(kind::VERSION, self.io.next_version());
        let reply = DataBuilder::new(name.view(), b"INFO").sign(&*self.io.signer);
        self.io.reply(Part::Hello, requester, &reply);
        if !self.neighbors[at].uses(requester.face) {
            let neighbor = self.neighbors[at].name().clone();
            self.io.actions.push_back(Action::GreetedOn { neighbor, face: requester.face });
        }
        self.tell(at, Event::Greeted);
    }

    /// Returns whether the reply is worth verifying.
    pub(super) fn on_hello_reply(&mut self, face: FaceId, data: &Data<'_>) -> bool {
        let Some(at) = self.neighbor_replying(data) else { return false };
        let (neighbor, now) = (&mut self.neighbors[at], self.io.now());
        let is_expected = neighbor.expects_reply;
        // A stranger's reply must not use up the expectation of the real one.
        if is_expected && neighbor.uses(face) {
            neighbor.expects_reply = false;
            neighbor.status.round_trip = now - neighbor.last_hello.unwrap_or(now);
        }
        is_expected
    }

    pub(super) fn on_hello_verdict(
        &mut self,
        face: FaceId,
        data: &Data<'_>,
        verdict: Result<(), String>,
    ) {
        let Some(at) = self.neighbor_replying(data) else { return };
        if let Err(why) = verdict {
            return self.tell(at, Event::Rejected(why));
        }
        let neighbor = &mut self.neighbors[at];
        if neighbor.status.faces.len() > 1 {
            if !neighbor.status.faces.contains(&face) {
                return;
            }
            let tried = std::mem::replace(&mut neighbor.status.faces, vec![face]);
            for other in tried.into_iter().filter(|&other| other != face) {
                self.sync.forget(other);
            }
            self.io
                .actions
                .push_back(Action::LinkFound { neighbor: neighbor.name().clone(), face });
        }
        (neighbor.heard_on, neighbor.expects_reply) = (Some(face), false);
        if let Some(stamp) = data.name().split_last().and_then(|(_, v)| v.number_of(kind::VERSION))
        {
            let skew = stamp.wrapping_sub(self.io.clock.unix_ms) as i64;
            let before = std::mem::replace(&mut neighbor.status.clock_skew_ms, skew);
            if skew.unsigned_abs() > NOTABLE_SKEW_MS && skew.abs_diff(before) > NOTABLE_SKEW_MS {
                tracing::warn!("the clock of {} is {:+} s from ours", neighbor.name(), skew / 1000);
            }
        }
        self.tell(at, Event::Answered);
    }

    fn tell(&mut self, at: usize, event: Event) {
        let neighbor = &mut self.neighbors[at];
        let (was_active, had_faces) = (neighbor.active_face(), neighbor.status.faces.clone());
        neighbor.handle(event, &self.settings, &mut self.io);
        for face in had_faces.into_iter().filter(|face| !neighbor.status.faces.contains(face)) {
            self.sync.forget(face);
        }
        let (is_active, now) = (neighbor.active_face(), self.io.now());
        if is_active == was_active {
            return;
        }
        if let Some(face) = was_active {
            self.sync.forget(face);
        }
        if let Some(face) = is_active {
            tracing::info!("neighbor {} is up on face {face}", neighbor.name());
            self.sync.peer_up(face, &mut self.io);
            self.fetcher.wake_all(face, now);
            if self.phase == Phase::Alone {
                self.phase =
                    Phase::ListeningUntil(now + LISTENING + 2 * neighbor.status.round_trip);
            }
        }
        self.on_adjacency_change(at);
    }

    fn on_adjacency_change(&mut self, at: usize) {
        let hop = |neighbor: &Neighbor| {
            Some(NextHop {
                face: neighbor.active_face()?,
                cost: neighbor.status.settings.cost as u64,
            })
        };
        let neighbor = &self.neighbors[at];
        self.routes.set_direct(neighbor.name(), hop(neighbor).into_iter().collect(), &mut self.io);
        // For local tools that ask the neighbours; the protocol itself needs no route.
        for prefix in [&self.names.lsa, &self.names.sync] {
            self.routes.set_direct(
                prefix,
                self.neighbors.iter().filter_map(hop).collect(),
                &mut self.io,
            );
        }
        self.origination.touch(LsaKind::Adjacency, self.io.now());
        self.calculation.trigger(self.io.now());
    }
}
