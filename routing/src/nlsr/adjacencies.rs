//! The list of neighbours: Hello packets, and what follows when an adjacency comes up or goes down
//! (NDN-0037, section III-E). The state machine of one neighbour is in [`crate::hello`].

use ndn_packet::face::NextHop;
use ndn_packet::tlv::types;
use ndn_packet::{Data, FaceId, Interest, LinkHealth, Name, NameRef, Now, Requester};

use super::Nlsr;
use crate::action::Action;
use crate::context::{Subprotocol, log_drop};
use crate::hello::{Event, Neighbor};
use crate::lsa::LsaKind;
use crate::settings::NeighborSettings;

/// A neighbour's clock skew is reported when it exceeds this, and again when it moves by as much.
/// Signed commands fail at twice this difference between two clocks.
pub const NOTABLE_SKEW_MS: u64 = 60_000;

/// What a lossy link adds to its cost. A path through a few stub routers is cheaper.
const LOSSY_COST: f64 = 1e7;
/// What a silent link adds to its cost. NLSR takes a path that costs 2^31 for no path at all.
const SILENT_COST: f64 = 1e8;

/// A link to a neighbour on which Hellos are answered.
#[derive(Debug, Clone, Copy)]
pub(super) struct ActiveLink<'a> {
    pub(super) neighbor: &'a Name,
    pub(super) uri: &'a str,
    pub(super) face: FaceId,
    /// The configured cost, raised to a last resort while the link is silent or loses frames.
    pub(super) cost: f64,
    /// Whether `cost` is raised.
    pub(super) is_last_resort: bool,
}

impl ActiveLink<'_> {
    fn next_hop(self) -> NextHop {
        NextHop { face: self.face, cost: self.cost as u64 }
    }
}

impl Nlsr {
    /// Adds a neighbour, or changes the cost or URI of the one with this name. A new neighbour is
    /// down until [`Self::set_neighbor_faces`] gives it a face and it answers a Hello.
    pub fn set_neighbor(&mut self, settings: NeighborSettings, now: Now) {
        self.context.clock = now;
        let Some(index) = self.neighbor_named(settings.name.view()) else {
            let hello_name = self.names.hello_to(settings.name.view());
            self.context.actions.push_back(Action::Divert(hello_name.clone(), true));
            self.neighbors.push(Neighbor::new(settings, hello_name));
            return;
        };
        if self.neighbors[index].status.settings != settings {
            let NeighborSettings { name, uri, cost } = &settings;
            tracing::debug!(neighbor = %name, uri, cost, "an adjacency's settings changed");
            self.neighbors[index].status.settings = settings;
            self.on_adjacency_change(index);
        }
    }

    /// Ends the adjacency with a neighbour, and forgets it. An unknown name is ignored.
    pub fn remove_neighbor(&mut self, name: &Name, now: Now) {
        self.set_neighbor_faces(name, Err("it was removed".into()), now);
        if let Some(index) = self.neighbor_named(name.view()) {
            let neighbor = self.neighbors.remove(index);
            self.context.actions.push_back(Action::Divert(neighbor.hello_name, false));
        }
    }

    /// Gives the faces that may lead to a neighbour, or the reason why there are none.
    ///
    /// Any change ends the adjacency, and a Hello goes at once to each new face. If there are several,
    /// [`Action::LinkFound`] tells which one answered. An unknown name is ignored.
    pub fn set_neighbor_faces(
        &mut self,
        name: &Name,
        faces: Result<Vec<FaceId>, String>,
        now: Now,
    ) {
        self.context.clock = now;
        if let Some(index) = self.neighbor_named(name.view()) {
            self.handle_hello_event(index, Event::Faces(faces));
        }
    }

    /// Treats packets on `face` as a neighbour's too, in answer to [`Action::GreetedOn`]. It replaces
    /// the face that an earlier call gave.
    pub fn accept_face(&mut self, name: &Name, face: FaceId) {
        if let Some(index) = self.neighbor_named(name.view()) {
            self.neighbors[index].interest_face = Some(face);
        }
    }

    /// Reports that traffic on `face` goes unanswered or draws errors. If the face is a neighbour's,
    /// and no answer is reported within a round trip, it is probed with Hellos. If those go
    /// unanswered too, routes avoid it.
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
        let sends_on = |neighbor: &Neighbor| neighbor.status.faces.contains(&face);
        if let Some(index) = self.neighbors.iter().position(sends_on) {
            self.handle_hello_event(index, Event::Health(health));
        }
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

    /// Checks on each of our neighbours that another router has lost. If that neighbour has died, we
    /// might otherwise not know for a whole Hello interval.
    pub(super) fn on_adjacencies_withdrawn(&mut self, lost: &[Name]) {
        for name in lost {
            if let Some(index) = self.neighbor_named(name.view())
                && self.neighbors[index].is_up()
            {
                self.handle_hello_event(index, Event::Check);
            }
        }
    }

    pub(super) fn neighbor_named(&self, name: NameRef<'_>) -> Option<usize> {
        self.neighbors.iter().position(|neighbor| neighbor.name().view() == name)
    }

    /// The index of the neighbour that packets on `face` are from, whether it is up or down.
    pub(super) fn neighbor_on(&self, face: FaceId) -> Option<usize> {
        self.neighbors.iter().position(|neighbor| neighbor.uses(face))
    }

    /// The index of the neighbour whose Hello Data this is, by its name.
    fn neighbor_answering(&self, data: &Data<'_>) -> Option<usize> {
        let (interest_name, _version) = data.name().split_last()?;
        self.neighbors.iter().position(|neighbor| neighbor.hello_name.view() == interest_name)
    }

    /// The neighbours whose adjacencies are up, each with its face.
    pub(super) fn active_neighbors(&self) -> impl Iterator<Item = (&NeighborSettings, FaceId)> {
        self.neighbors
            .iter()
            .filter_map(|neighbor| Some((&neighbor.status.settings, neighbor.active_face()?)))
    }

    /// The links that the calculation starts from. A neighbour may have several.
    pub(super) fn active_links(&self) -> impl Iterator<Item = ActiveLink<'_>> {
        self.neighbors.iter().filter_map(|neighbor| {
            let surcharge = match neighbor.health() {
                LinkHealth::Silent => SILENT_COST,
                LinkHealth::Lossy { .. } | LinkHealth::LosesLargeFrames => LOSSY_COST,
                _ => 0.0,
            };
            let cost = neighbor.status.settings.cost + surcharge;
            Some(ActiveLink {
                neighbor: neighbor.name(),
                uri: &neighbor.status.settings.uri,
                face: neighbor.active_face()?,
                cost,
                is_last_resort: surcharge > 0.0,
            })
        })
    }

    pub(super) fn send_due_hellos(&mut self) {
        for index in 0..self.neighbors.len() {
            if self.neighbors[index].poll_timeout().is_some_and(|due| due <= self.context.now()) {
                self.handle_hello_event(index, Event::Timer);
            }
        }
    }

    /// Answers a Hello Interest from a configured neighbour (NLSR Developer's Guide, section 2.2).
    pub(super) fn on_hello_interest(&mut self, requester: &Requester, interest: &Interest<'_>) {
        let sender = self.names.hello_sender(interest.name());
        let Some(index) = sender.and_then(|sender| self.neighbor_named(sender)) else {
            log_drop(requester.face, interest.name(), "the Hello names no configured neighbor");
            if let Some(sender) = sender {
                self.strangers.record(sender.to_name(), requester.face, self.context.now());
            }
            return;
        };
        let version = self.context.next_version();
        let name = interest.name().to_name().with_number(types::VERSION_NAME_COMPONENT, version);
        let data = self.sign_hello(name.view());
        self.context.send_data(Subprotocol::Hello, requester, &data);
        if !self.neighbors[index].uses(requester.face) {
            let neighbor = self.neighbors[index].name().clone();
            self.context.actions.push_back(Action::GreetedOn { neighbor, face: requester.face });
        }
        self.handle_hello_event(index, Event::HelloReceived);
    }

    /// Has Hello Data validated, if it answers a pending Hello Interest.
    pub(super) fn on_hello_data(&mut self, face: FaceId, token: &[u8], data: &Data<'_>) {
        let Some(index) = self.neighbor_answering(data) else {
            log_drop(face, data.name(), "the Hello names no configured neighbor");
            return;
        };
        let neighbor = &mut self.neighbors[index];
        if !neighbor.is_hello_pending {
            log_drop(face, data.name(), "no Hello Interest is pending");
            return;
        }
        // Data on another face may be forged, so the Interest stays pending until that validates.
        if neighbor.uses(face) {
            neighbor.is_hello_pending = false;
            neighbor.measure_round_trip(token, self.context.now());
        }
        self.request_validation(face, data);
    }

    pub(super) fn on_invalid_hello_data(&mut self, face: FaceId, data: &Data<'_>, why: String) {
        log_drop(face, data.name(), &why);
        if let Some(index) = self.neighbor_answering(data) {
            // A wrong clock is a common cause of the failure.
            let neighbor = &mut self.neighbors[index];
            if !neighbor.is_up() && neighbor.uses(face) {
                measure_clock_skew(neighbor, data, self.context.clock);
            }
            self.handle_hello_event(index, Event::DataRejected(why));
        }
    }

    /// Marks a neighbour as active (NLSR Developer's Guide, section 2.1).
    pub(super) fn on_valid_hello_data(&mut self, face: FaceId, data: &Data<'_>) {
        let Some(index) = self.neighbor_answering(data) else {
            log_drop(face, data.name(), "the Hello names no configured neighbor");
            return;
        };
        let candidates = &self.neighbors[index].status.faces;
        if candidates.len() > 1 {
            if !candidates.contains(&face) {
                log_drop(face, data.name(), "no Hello Interest was sent on this face");
                return;
            }
            self.choose_face(index, face);
        }
        let neighbor = &mut self.neighbors[index];
        neighbor.data_face = Some(face);
        neighbor.is_hello_pending = false;
        measure_clock_skew(neighbor, data, self.context.clock);
        self.handle_hello_event(index, Event::DataValidated);
        if let Some(face) = self.neighbors[index].active_face() {
            self.update_peer(face, data, self.neighbors[index].status.round_trip);
        }
    }

    /// Keeps only `face` of a neighbour's several candidates.
    fn choose_face(&mut self, index: usize, face: FaceId) {
        let neighbor = &mut self.neighbors[index];
        for candidate in std::mem::replace(&mut neighbor.status.faces, vec![face]) {
            if candidate != face {
                self.remove_peer(candidate);
            }
        }
        let neighbor = self.neighbors[index].name().clone();
        self.context.actions.push_back(Action::LinkFound { neighbor, face });
    }

    /// Runs a neighbour's state machine, and tells the other modules of what it changed.
    fn handle_hello_event(&mut self, index: usize, event: Event) {
        let neighbor = &mut self.neighbors[index];
        let old_active_face = neighbor.active_face();
        let old_health = neighbor.health();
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
            if neighbor.is_up() && neighbor.health() != old_health {
                self.on_silence_change(index);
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

    /// Moves traffic off a link that has gone silent, or back, and tells the other routers.
    fn on_silence_change(&mut self, index: usize) {
        let neighbor = &self.neighbors[index];
        if neighbor.silent_face().is_some() {
            tracing::info!("neighbor {} has gone silent, so routes avoid it", neighbor.name());
        } else {
            tracing::info!("neighbor {} is heard again", neighbor.name());
        }
        self.name_prefix_table.silent_faces = self.silent_faces();
        self.name_prefix_table.update_next_hops(&mut self.context);
        self.on_adjacency_change(index);
    }

    /// The faces of the links that are up, but on which nothing is answered.
    pub fn silent_faces(&self) -> Vec<FaceId> {
        self.neighbors.iter().filter_map(Neighbor::silent_face).collect()
    }

    /// The faces of the links that are up, but that routes avoid since they are silent or lose frames.
    pub fn impaired_faces(&self) -> impl Iterator<Item = FaceId> {
        self.active_links().filter(|link| link.is_last_resort).map(|link| link.face)
    }

    /// The faces of the links on which Hellos have failed, or have not yet succeeded.
    pub fn faces_without_adjacency(&self) -> impl Iterator<Item = FaceId> {
        let down = self.neighbors.iter().filter(|neighbor| !neighbor.is_up());
        down.flat_map(|neighbor| neighbor.status.faces.iter().copied())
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

/// Compares the version component of a Hello Data, which is a timestamp, with our wall clock.
fn measure_clock_skew(neighbor: &mut Neighbor, data: &Data<'_>, now: Now) {
    let Some((_, version)) = data.name().split_last() else { return };
    let Some(timestamp_ms) = version.number_of(types::VERSION_NAME_COMPONENT) else { return };
    let skew_ms = timestamp_ms.wrapping_sub(now.unix_ms) as i64;
    let previous_ms = std::mem::replace(&mut neighbor.status.clock_skew_ms, skew_ms);
    if skew_ms.unsigned_abs() > NOTABLE_SKEW_MS && skew_ms.abs_diff(previous_ms) > NOTABLE_SKEW_MS {
        tracing::warn!("the clock of {} is {:+} s from ours", neighbor.name(), skew_ms / 1000);
    }
}
