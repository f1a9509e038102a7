//! Chooses the faces whose routes are looked up again after a change in the host, and paces that work.
//!
//! A gateway may have a face for each of thousands of hosts. Only those that a change can affect are
//! looked up, and they take turns with the control thread's other work.

use std::collections::{BTreeSet, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use ndn_packet::face::Interface;
use ndn_packet::{FaceId, Instant};

use super::face::{Face, Persistency};
use super::ip_routes::IpRoute;
use super::table::FaceTable;
use crate::link::Link;
use crate::output::Output;

/// So many on-demand faces are looked up in one turn, which takes a millisecond or two.
const FACES_PER_TURN: usize = 256;
const TURN_INTERVAL: Duration = Duration::from_millis(10);

/// The on-demand faces that wait to be looked up. Each is in the queue once at most.
#[derive(Debug, Default)]
pub(super) struct RouteReview {
    waiting: VecDeque<FaceId>,
    next_turn: Instant,
}

impl RouteReview {
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        (!self.waiting.is_empty()).then_some(self.next_turn)
    }
}

impl FaceTable {
    /// Works out the state of every face again. Call it when any of the host's IP routes may have
    /// changed. On-demand faces beyond the first few hundred are done by later calls of
    /// [`Manager::advance`](crate::Manager::advance).
    pub fn handle_route_change(&mut self, now: Instant, out: &mut Output) {
        self.review(|_| true, now, out);
    }

    /// As [`handle_route_change`](Self::handle_route_change), when the only routes that may have changed
    /// are those to `destinations` and those through `interfaces`.
    pub fn review_routes(
        &mut self,
        destinations: &BTreeSet<IpNet>,
        interfaces: &BTreeSet<u32>,
        now: Instant,
        out: &mut Output,
    ) {
        let destinations = IpNet::aggregate(&destinations.iter().copied().collect());
        let is_affected = |face: &Face| {
            peer_of(face).is_some_and(|peer| is_within(peer, &destinations))
                || matches!(face.route, IpRoute::Through(index) if interfaces.contains(&index))
        };
        self.review(is_affected, now, out);
    }

    /// Works out the state of the face on `link` again, as its packets now come from another address.
    pub fn review_route_of(&mut self, link: &Link, now: Instant, out: &mut Output) {
        if let Some(&id) = self.by_link.get(link) {
            self.refresh_or_queue(id, now, out);
        }
    }

    /// Works out the state of the faces that can be affected by how the interfaces differ from `before`.
    pub(super) fn review_interfaces(
        &mut self,
        before: &[Interface],
        now: Instant,
        out: &mut Output,
    ) {
        let gone = before.iter().filter(|old| !self.interfaces.contains(old));
        let changed: BTreeSet<_> = gone.map(|old| old.index).collect();
        // The next hops on a port that starts are used again, and the kernel does not say so.
        let has_started = self.interfaces.iter().any(|new| {
            let ran = before.iter().any(|old| old.index == new.index && old.is_running);
            new.is_running && !ran && new.networks.iter().any(|own| !is_link_local(own.addr()))
        });
        let is_affected = |face: &Face| match face.route {
            IpRoute::Through(index) if can_wait(face) => has_started || changed.contains(&index),
            _ => true,
        };
        self.review(is_affected, now, out);
    }

    /// Works out the state of the faces that are `is_affected`: at once, but for those that can wait.
    pub(super) fn review(
        &mut self,
        is_affected: impl Fn(&Face) -> bool,
        now: Instant,
        out: &mut Output,
    ) {
        let affected = self.faces.values().filter(|face| is_affected(face));
        let ids: Vec<_> = affected.map(|face| face.spec.id).collect();
        for id in ids {
            self.refresh_or_queue(id, now, out);
        }
        self.continue_review(now, out);
    }

    fn refresh_or_queue(&mut self, id: FaceId, now: Instant, out: &mut Output) {
        let Some(face) = self.faces.get_mut(id) else { return };
        if self.ip_routes.is_none() || !can_wait(face) {
            self.refresh(id, now, out);
        } else if !std::mem::replace(&mut face.awaits_review, true) {
            self.route_review.waiting.push_back(id);
        }
    }

    pub(super) fn continue_review(&mut self, now: Instant, out: &mut Output) {
        if self.route_review.poll_timeout().is_none_or(|due| now < due) {
            return;
        }
        for _ in 0..FACES_PER_TURN {
            let Some(id) = self.route_review.waiting.pop_front() else { return };
            if let Some(face) = self.faces.get_mut(id) {
                face.awaits_review = false;
                self.refresh(id, now, out);
            }
        }
        self.route_review.next_turn = now + TURN_INTERVAL;
    }
}

/// Whether `face` is one of those of which peers can cause thousands, and that need the kernel's answer.
pub(super) fn can_wait(face: &Face) -> bool {
    face.persistency == Persistency::OnDemand && !face.spec.is_neighbor && peer_of(face).is_some()
}

/// The destination of the face's packets, if the host's routes decide their way.
fn peer_of(face: &Face) -> Option<IpAddr> {
    face.flow().map(|flow| flow.remote.ip())
}

/// `networks` are in order, and do not overlap.
fn is_within(address: IpAddr, networks: &[IpNet]) -> bool {
    let after = networks.partition_point(|network| network.network() <= address);
    networks[..after].last().is_some_and(|network| network.contains(&address))
}

fn is_link_local(address: IpAddr) -> bool {
    matches!(address, IpAddr::V6(address) if address.is_unicast_link_local())
}
