//! Applies the updates of faces and routes, and notes in the [history](crate::table::route_history) those
//! that may leave pending Interests without an answer. Each method returns whether its update may.

use std::collections::BTreeSet;

use ndn_packet::face::{FaceSpec, NextHop};
use ndn_packet::{FaceId, Instant, NameRef};

use crate::context::Face;
use crate::forwarder::Forwarder;
use crate::table::fib::NextHopGroupId;
use crate::table::pit::Usage;

impl Forwarder {
    pub(crate) fn set_face(&mut self, spec: &FaceSpec, now: Instant) -> bool {
        let has_failed = !spec.is_up && self.on_face_failed(spec.id, now);
        self.context.set_face(spec);
        has_failed
    }

    /// A face that is up and no neighbour's is closed on purpose, and its Interests are left as in NFD.
    pub(crate) fn remove_face(&mut self, id: FaceId, now: Instant) -> bool {
        let is_link = |face: Face| face.is_neighbor || !(face.is_up || face.is_local);
        let has_failed = self.context.face(id).is_some_and(is_link);
        if has_failed {
            self.on_face_failed(id, now);
            self.route_history.on_link_closed(id, now);
        }
        self.has_closed_faces |= self.context.pit_usage_of(id) != Usage::default();
        self.context.faces.remove(id);
        has_failed
    }

    /// Call it while the face is still as it was.
    fn on_face_failed(&mut self, id: FaceId, now: Instant) -> bool {
        let Some(face) = self.context.face(id).filter(|face| face.is_up) else { return false };
        if face.is_neighbor {
            let is_up = |hop: &&NextHop| self.context.is_up(hop.face);
            for (group, next_hops) in self.fib.groups_in_use() {
                if next_hops.iter().find(is_up).is_some_and(|best| best.face == id) {
                    self.route_history.on_best_hop_failed(group, now);
                }
            }
        }
        face.is_neighbor || !face.is_local
    }

    pub(crate) fn set_next_hops(
        &mut self,
        group: NextHopGroupId,
        next_hops: &[NextHop],
        now: Instant,
    ) -> bool {
        let history = &mut self.route_history;
        match group {
            NextHopGroupId::IMPAIRED_LINKS => replace_links(&mut history.impaired_links, next_hops),
            NextHopGroupId::LOST_LINKS => replace_links(&mut history.lost_links, next_hops),
            _ => {
                // Only routing changes a group that is in use. Any other route moves its prefix to
                // another group.
                let old = self.fib.next_hops_in_use(group);
                let is_routed = history.of(Some(group), now).is_some()
                    || old
                        .iter()
                        .any(|hop| self.context.face(hop.face).is_some_and(|it| it.is_neighbor));
                let may_strand = is_routed && history.on_next_hops(group, old, next_hops, now);
                self.fib.set_next_hops(group, next_hops);
                may_strand
            }
        }
    }

    pub(crate) fn set_route(
        &mut self,
        prefix: NameRef<'_>,
        group: Option<NextHopGroupId>,
        now: Instant,
    ) -> bool {
        let Some(old_group) = self.fib.set_route(prefix, group) else { return false };
        let is_lost = |hop: &NextHop| self.route_history.lost_links.contains(&hop.face);
        let may_strand = match group {
            Some(group) => self.on_prefix_moved(old_group, group, now),
            None => self.fib.next_hops_of(old_group).iter().any(is_lost),
        };
        if !self.fib.is_in_use(old_group) {
            self.route_history.forget(old_group);
        }
        may_strand
    }

    /// A prefix moves to another group when a host or a gateway falls silent or is heard again, and when a
    /// router withdraws it or changes its cost. Those count as changes by routing. A change among routes that
    /// lead to no neighbour otherwise leaves pending Interests alone, as in NFD.
    fn on_prefix_moved(&mut self, from: NextHopGroupId, to: NextHopGroupId, now: Instant) -> bool {
        let old = self.fib.next_hops_of(from);
        let new = self.fib.next_hops_of(to);
        let Some(old_best) = old.first() else { return false };
        let is_routed = self.context.face(old_best.face).is_some_and(|face| face.is_neighbor);
        let has_worsened =
            !new.iter().any(|hop| hop.face == old_best.face && hop.cost <= old_best.cost);
        let is_failover =
            (is_routed && has_worsened) || old.iter().chain(new).any(|hop| hop.is_last_resort());
        is_failover && self.route_history.on_next_hops(to, old, new, now)
    }
}

/// Returns whether any of the links is new.
fn replace_links(links: &mut BTreeSet<FaceId>, members: &[NextHop]) -> bool {
    let has_new = members.iter().any(|member| !links.contains(&member.face));
    *links = members.iter().map(|member| member.face).collect();
    has_new
}
