//! Judges whether the upstreams of a pending Interest can still be expected to answer, for [`repair`](super::repair).

use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant, Interest};
use smallvec::SmallVec;

use crate::Forwarder;
use crate::containers::Id;
use crate::table::fib::NextHopGroupId;
use crate::table::pit::{OutRecord, PitEntry};

pub(super) type NextHops = SmallVec<[NextHop; 8]>;

/// What can be expected of an upstream that has been asked, and has not answered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Upstream {
    Sound,
    /// Its path has become dearer, so it may have failed further on.
    Worsened,
    /// Its link loses frames, or is silent here or at the host, but the answer may yet come.
    Impaired,
    Failed,
}

/// A copy of what the FIB has for an entry.
#[derive(Default)]
pub(super) struct Route {
    pub(super) group: Option<NextHopGroupId>,
    pub(super) next_hops: NextHops,
}

impl Forwarder {
    /// Whether the entry is worth a lookup in the FIB.
    pub(super) fn may_need_repair(&self, entry: &PitEntry, now: Instant) -> bool {
        let may_have_failed = |out: &OutRecord| match self.context.face(out.face) {
            Some(face) => face.is_neighbor || !face.is_up || !face.is_local,
            None => true,
        };
        entry.is_held()
            || (entry.awaited(now).any(may_have_failed) && entry.is_routed_by_strategy(now))
    }

    pub(super) fn route_of(&self, id: Id) -> Route {
        let Ok(interest) = Interest::decode(self.shard.pit[id].packet.wire()) else {
            return Route::default();
        };
        let found = self.fib.lookup(&interest);
        Route { group: found.group, next_hops: NextHops::from_slice(found.next_hops) }
    }

    pub(super) fn is_link_sound(&self, face: FaceId) -> bool {
        self.context.is_up(face)
            && !self.route_history.impaired_links.contains(&face)
            && !self.route_history.lost_links.contains(&face)
    }

    pub(super) fn judge(&self, out: &OutRecord, route: &Route, now: Instant) -> Upstream {
        let history = &self.route_history;
        // An application that has gone is no failure of the network, so its Interests wait as in NFD.
        let is_down = match self.context.face(out.face) {
            Some(face) => !face.is_up && !face.is_local,
            None => history.is_closed_link(out.face),
        };
        // A static route needs no adjacency.
        let hop = route.next_hops.iter().find(|hop| hop.face == out.face);
        if is_down || (history.lost_links.contains(&out.face) && hop.is_none()) {
            Upstream::Failed
        } else if history.impaired_links.contains(&out.face)
            || hop.is_some_and(|hop| hop.is_last_resort())
        {
            Upstream::Impaired
        } else if history.of(route.group, now).is_some_and(|it| it.has_worsened(out.face, out.sent))
        {
            Upstream::Worsened
        } else {
            Upstream::Sound
        }
    }

    pub(super) fn has_sound_upstream(&self, id: Id, route: &Route, now: Instant) -> bool {
        self.shard.pit[id].awaited(now).any(|out| self.judge(out, route, now) == Upstream::Sound)
    }

    /// Returns whether there was any.
    pub(super) fn remove_failed_upstreams(&mut self, id: Id, route: &Route, now: Instant) -> bool {
        let awaited = self.shard.pit[id].awaited(now);
        let failed: SmallVec<[FaceId; 4]> = awaited
            .filter(|out| self.judge(out, route, now) == Upstream::Failed)
            .map(|out| out.face)
            .collect();
        self.shard.pit[id].out_records.retain(|out| !failed.contains(&out.face));
        !failed.is_empty()
    }
}
