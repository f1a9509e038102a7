//! The adjacencies: what the driver and other routers report of them, and what follows when one comes
//! up, goes down or changes its cost (NDN-0037, section III-E). The state machine of one link is in
//! [`crate::hello`].

mod callers;
mod costs;
mod hellos;
mod list;

use std::collections::BTreeMap;

pub(super) use callers::Caller;
pub(super) use costs::ActiveLink;
use costs::SILENT_COST;
pub use hellos::NOTABLE_SKEW_MS;
pub use list::NeighborLink;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant, LinkHealth, Now};

use super::Nlsr;
use crate::fault::Fault;
use crate::hello::{Event, Impairment};
use crate::lsa::{Lsa, LsaKind};

impl Nlsr {
    /// Reports that traffic on `face` goes unanswered or draws errors. If the face is a neighbour's,
    /// and no answer is reported within a round trip, it is probed with Hellos. If those go
    /// unanswered too, routes avoid it. A link that has liveness checks is left to them.
    pub fn suspect(&mut self, face: FaceId, now: Now) {
        self.context.clock = now;
        if let Some(index) = self.neighbor_on(face) {
            self.handle_hello_event(index, Event::TrafficUnanswered);
        }
    }

    /// Takes what the workers' liveness checks have found out about the link on `face`. A link that
    /// is silent or loses frames becomes a last resort, but only Hellos end an adjacency.
    pub fn set_link_health(&mut self, face: FaceId, health: LinkHealth, now: Now) {
        self.context.clock = now;
        if let Some(index) = self.neighbors.iter().position(|link| link.sends_on(face)) {
            self.handle_hello_event(index, Event::Health(health));
        }
    }

    /// Each link that is up: the face that we send on, and when valid Hello Data last came for it.
    pub fn answered_links(&self) -> impl Iterator<Item = (FaceId, Instant)> {
        self.neighbors.iter().filter_map(|link| Some((link.active_face()?, link.answered_at)))
    }

    /// Learns which links deliver packets. `count` gives the number of Data and Nacks that a face has
    /// ever received. Call it before [`Self::suspect`] and before [`Self::handle_timeout`]. If it is
    /// never called, links are judged by their Hellos alone.
    pub fn count_answers(&mut self, count: impl Fn(FaceId) -> u64, now: Now) {
        self.context.clock = now;
        for index in 0..self.neighbors.len() {
            let neighbor = &mut self.neighbors[index];
            let Some(face) = neighbor.data_face else { continue };
            let answer_count = count(face);
            if std::mem::replace(&mut neighbor.answer_count, answer_count) != answer_count {
                self.handle_hello_event(index, Event::AnswerHeard);
            }
        }
    }

    /// Brings the next Hello to every neighbour forward, to at most a second after the last. Call it
    /// when the trust schema changes, so that each neighbour is validated again.
    pub fn check_neighbors(&mut self, now: Now) {
        self.context.clock = now;
        for index in 0..self.neighbors.len() {
            self.check_neighbor(index);
        }
    }

    pub(super) fn check_neighbor(&mut self, index: usize) {
        self.handle_hello_event(index, Event::Check);
    }

    /// Checks on each of our neighbours that another router has lost, or has found silent, since it
    /// sent the Adjacency LSA `old`. If that neighbour has died, we might otherwise be slow to know.
    pub(super) fn on_adjacency_lsa_replaced(&mut self, old: &Lsa) {
        let Some(new) = self.lsa(&old.origin, LsaKind::Adjacency) else { return };
        let has_withdrawn_all = new.adjacencies().is_empty();
        let costs: BTreeMap<_, _> =
            new.adjacencies().iter().map(|link| (&link.neighbor, link.cost)).collect();
        let mut doubted = Vec::new();
        for link in old.adjacencies() {
            if costs.get(&link.neighbor).is_none_or(|cost| cost - link.cost > SILENT_COST / 2.0) {
                // What a neighbour says of its link to us casts doubt on that link.
                let is_ours = link.neighbor == self.names.router;
                let suspect = if is_ours { &old.origin } else { &link.neighbor };
                doubted.extend(self.links_to(suspect.view()));
            }
        }
        for index in self.links_to(old.origin.view()) {
            self.neighbors[index].withdrew_at = has_withdrawn_all.then_some(self.context.now());
        }
        for index in doubted {
            self.handle_hello_event(index, Event::Doubted);
        }
    }

    /// Runs a link's state machine, and tells the other modules of what it changed.
    fn handle_hello_event(&mut self, index: usize, event: Event) {
        let old_impairment = self.impairment_of(&self.neighbors[index]);
        let neighbor = &mut self.neighbors[index];
        let old_active_face = neighbor.active_face();
        let old_faces = neighbor.status.faces.clone();
        neighbor.handle(event, &self.settings, &mut self.context);
        for face in old_faces {
            if !self.neighbors[index].status.faces.contains(&face) {
                self.remove_peer(face);
            }
        }
        let neighbor = &self.neighbors[index];

        let active_face = neighbor.active_face();
        if active_face == old_active_face {
            if self.impairment_of(neighbor) != old_impairment {
                self.on_impairment_change(index);
            }
            return;
        }
        if let Some(face) = old_active_face {
            let reason = neighbor.status.down.as_ref().map(tracing::field::display);
            tracing::debug!(neighbor = %neighbor.name(), %face, reason, "an adjacency went down");
            self.remove_peer(face);
        }
        if let Some(face) = active_face {
            self.on_adjacency_up(index, face);
        }
        self.on_adjacency_change(index);
    }

    /// Moves traffic off a link that is silent or loses frames, or back, and tells the other routers.
    fn on_impairment_change(&mut self, index: usize) {
        let link = &self.neighbors[index];
        let uri = &link.status.settings.uri;
        match Fault::of_link(link) {
            Some(fault) => tracing::info!("neighbor {} at {uri}: {fault}", link.name()),
            None => tracing::info!("neighbor {} at {uri} is heard again", link.name()),
        }
        self.name_prefix_table.silent_faces = self.silent_faces();
        self.name_prefix_table.update_next_hops(&mut self.context);
        self.on_adjacency_change(index);
    }

    pub(super) fn silent_faces(&self) -> Vec<FaceId> {
        let silent =
            self.neighbors.iter().filter(|link| self.impairment_of(link) == Impairment::Silent);
        silent.filter_map(|link| link.active_face()).collect()
    }

    fn on_adjacency_up(&mut self, index: usize, face: FaceId) {
        let now = self.context.now();
        let neighbor = &self.neighbors[index];
        let round_trip = neighbor.status.round_trip;
        tracing::info!("neighbor {} is up on face {face}", neighbor.name());
        tracing::debug!(neighbor = %neighbor.name(), %face, ?round_trip, "an adjacency came up");
        self.phase.on_adjacency_up(round_trip, now);
    }

    /// Updates the direct routes, and schedules an Adjacency LSA build and a calculation.
    fn on_adjacency_change(&mut self, index: usize) {
        let neighbor = &self.neighbors[index];
        let links = self.active_links().filter(|link| link.neighbor == neighbor.name());
        let to_neighbor = links.map(ActiveLink::next_hop).collect();
        self.name_prefix_table.set_direct_route(neighbor.name(), to_neighbor, &mut self.context);
        // These routes are for local tools that query the neighbours. The protocol needs none.
        for prefix in [&self.names.lsa, &self.names.sync] {
            let to_all = self.active_links().map(ActiveLink::next_hop).collect();
            self.name_prefix_table.set_direct_route(prefix, to_all, &mut self.context);
        }
        self.origination.schedule_build(LsaKind::Adjacency, self.context.now());
        self.calculation_timer.trigger(self.context.now());
    }
}

impl ActiveLink<'_> {
    fn next_hop(self) -> NextHop {
        NextHop { face: self.face, cost: self.cost as u64 }
    }
}
