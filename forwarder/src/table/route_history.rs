//! What has lately happened to routing's next hops and links. The FIB says only where an Interest should
//! go now. This says which of the Interests that have gone may be lost, and where they used to go.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use arrayvec::ArrayVec;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant};
use smallvec::SmallVec;

use super::fib::NextHopGroupId;

/// How long after a path has failed other ndn-routers may still be changing their routes.
pub(crate) const CONVERGENCE_TIME: Duration = Duration::from_millis(500);
/// How long a change is remembered. Any router on a path may be NLSR, which calculates up to 15 s after
/// it has heard of a change, since that is the largest `routing-calc-interval`.
const RETENTION: Duration = Duration::from_secs(20);
/// A change may come in several steps, as one LSA after another arrives.
const MAX_FORMER_HOPS: usize = 3;

#[derive(Debug, Default)]
pub(crate) struct RouteHistory {
    groups: BTreeMap<NextHopGroupId, GroupHistory>,
    /// The members of [`NextHopGroupId::IMPAIRED_LINKS`].
    pub impaired_links: BTreeSet<FaceId>,
    /// The members of [`NextHopGroupId::LOST_LINKS`].
    pub lost_links: BTreeSet<FaceId>,
    /// The faces of neighbours and of failed links that have closed, and when.
    closed_links: BTreeMap<FaceId, Instant>,
    next_purge: Instant,
}

/// The changes of one group of next hops.
#[derive(Debug, Default)]
pub(crate) struct GroupHistory {
    /// The hops that have been the best, each with the time until which it was, latest first.
    former_best: ArrayVec<(FaceId, Instant), MAX_FORMER_HOPS>,
    /// The hops that have become dearer or were removed, each with the last time that it happened.
    worsened: SmallVec<[(FaceId, Instant); 2]>,
    converges_at: Instant,
    expiry: Instant,
}

impl RouteHistory {
    /// Whether no group has changed lately.
    pub(crate) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// The history of a group that has changed lately.
    pub(crate) fn of(&self, group: Option<NextHopGroupId>, now: Instant) -> Option<&GroupHistory> {
        self.groups.get(&group?).filter(|history| now < history.expiry)
    }

    /// Notes a change of a group's next hops. Returns whether Interests may be pending on a hop that has
    /// got worse, and is not the best.
    pub(crate) fn on_next_hops(
        &mut self,
        group: NextHopGroupId,
        old: &[NextHop],
        new: &[NextHop],
        now: Instant,
    ) -> bool {
        let Some(old_best) = old.first() else { return false };
        let new_best = new.first().map(|hop| hop.face);
        let has_worsened =
            |old: &NextHop| !new.iter().any(|hop| hop.face == old.face && hop.cost <= old.cost);
        if new_best == Some(old_best.face) && !old.iter().any(has_worsened) {
            return false;
        }
        let history = self.changed_group(group, now);
        if has_worsened(old_best) {
            history.converges_at = now + CONVERGENCE_TIME;
        }
        if new_best != Some(old_best.face) {
            history.add_former_best(old_best.face, new_best, now);
        }
        let mut may_strand_interests = false;
        for hop in old.iter().filter(|hop| has_worsened(hop)) {
            history.worsened.retain(|&mut (face, at)| face != hop.face && now < at + RETENTION);
            history.worsened.push((hop.face, now));
            may_strand_interests |= new_best != Some(hop.face);
        }
        may_strand_interests
    }

    /// Notes that the face of a group's best hop has failed, which routing has yet to act on.
    pub(crate) fn on_best_hop_failed(&mut self, group: NextHopGroupId, now: Instant) {
        self.changed_group(group, now).converges_at = now + CONVERGENCE_TIME;
    }

    fn changed_group(&mut self, group: NextHopGroupId, now: Instant) -> &mut GroupHistory {
        let history = self.groups.entry(group).or_default();
        history.expiry = now + RETENTION;
        history
    }

    /// Forgets a group that no prefix uses, since its id will be given to another.
    pub(crate) fn forget(&mut self, group: NextHopGroupId) {
        self.groups.remove(&group);
    }

    pub(crate) fn on_link_closed(&mut self, face: FaceId, now: Instant) {
        self.closed_links.insert(face, now);
    }

    /// Whether a face that has closed was a neighbour's, or had failed.
    pub(crate) fn is_closed_link(&self, face: FaceId) -> bool {
        self.closed_links.contains_key(&face)
    }

    /// Frees what is too old to matter.
    pub(crate) fn purge(&mut self, now: Instant) {
        if self.next_purge <= now {
            self.next_purge = now + RETENTION;
            self.groups.retain(|_, history| now < history.expiry);
            self.closed_links.retain(|_, closed| now < *closed + RETENTION);
        }
    }
}

impl GroupHistory {
    fn add_former_best(&mut self, face: FaceId, new_best: Option<FaceId>, now: Instant) {
        self.former_best.retain(|&mut (former, _)| former != face && Some(former) != new_best);
        self.former_best.truncate(MAX_FORMER_HOPS - 1);
        self.former_best.insert(0, (face, now));
    }

    /// The hops that were the best until lately, latest first.
    pub(crate) fn former_best_hops(&self, now: Instant) -> impl Iterator<Item = FaceId> {
        let recent = self.former_best.iter().filter(move |&&(_, until)| now < until + RETENTION);
        recent.map(|&(face, _)| face)
    }

    /// Whether the best path has failed so lately that other routers may not have acted on it.
    pub(crate) fn is_converging(&self, now: Instant) -> bool {
        now < self.converges_at
    }

    /// Whether an Interest that was `sent` to `face` may have taken a path that has failed.
    pub(crate) fn has_worsened(&self, face: FaceId, sent: Instant) -> bool {
        self.worsened.iter().any(|&(hop, at)| hop == face && sent < at + CONVERGENCE_TIME)
    }
}
