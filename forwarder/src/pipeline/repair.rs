//! Sends an Interest again when the path that it has taken fails, or is not ready. NFD leaves that to the
//! consumer, which learns of it only by a timeout.
//!
//! | When | The Interest |
//! |---|---|
//! | Its upstream's link fails | Goes to another next hop, with a new nonce |
//! | Routing has put its upstream behind another hop, as after a failure further on | Goes to that hop, with a new nonce |
//! | Its upstream is a silent host or gateway | Goes to another next hop, with a new nonce |
//! | It draws a Duplicate or NoRoute Nack, or has no next hop, after the best hop has changed | Goes to the former best hop, with the same nonce |
//! | It still has no upstream, while routers are converging | Is held, and tried again with a new nonce, before it is Nacked |
//!
//! Routers beyond a failure hold the old nonce, and would take it for a loop. A path that is not ready has
//! not passed the nonce on, and keeping it lets loop detection end the retries of all routers together.
//!
//! The hold is for a router whose other paths all lead back through its downstream. A Nack from it would
//! outrun its LSA, and reach the consumer before the routers between them knew of another path.
//!
//! The strategy chooses among the hops that qualify, by its `after_receive_interest` trigger.

use std::time::Duration;

use ndn_packet::counters::DropReason;
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant, Interest, NackReason, Nonce};
use smallvec::SmallVec;

use super::upstreams::{NextHops, Route};
use crate::containers::Id;
use crate::context::WithheldNack;
use crate::strategy::ContextParts;
use crate::table::pit::{OutRecord, PitEntry};
use crate::table::route_history::{CONVERGENCE_TIME, GroupHistory};
use crate::{Egress, Forwarder};

/// The most new nonces that one PIT entry is given. Loop detection cannot see through them.
const MAX_NEW_NONCES: u8 = 8;
/// The first wait of a held entry. Each later one is as long as all before it.
const FIRST_WAIT: Duration = Duration::from_millis(5);

/// What a strategy has done with an Interest that it was given again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    /// It has sent the Interest, or has ended the entry.
    Handled,
    /// It has found no route, and would send a Nack.
    Rejected,
    Ignored,
}

impl Forwarder {
    /// Repairs an entry if it needs that. Returns whether its Interest was sent again.
    pub(crate) fn repair(&mut self, id: Id, now: Instant, egress: &mut impl Egress) -> bool {
        if !self.shard.pit.get(id).is_some_and(|entry| self.may_need_repair(entry, now)) {
            return false;
        }
        let route = self.route_of(id);
        let has_lost_upstream = self.remove_failed_upstreams(id, &route, now);
        let entry = &self.shard.pit[id];
        let is_waiting = entry.awaits_upstream(now);
        if self.has_sound_upstream(id, &route, now)
            || !(has_lost_upstream || is_waiting || entry.is_held())
        {
            self.release_hold(id, now);
            return false;
        }
        let is_newly_stranded = !entry.is_held();
        let may_try = has_lost_upstream || is_waiting || self.is_in_hold_time(id, &route, now);
        let hops = if may_try { self.better_hops(id, &route, now) } else { NextHops::new() };
        if is_newly_stranded && (has_lost_upstream || !hops.is_empty()) {
            self.shard.pit[id].repair_mut().since = Some(now);
        }
        if self.send_with_new_nonce(id, &hops, now, egress) {
            self.release_hold(id, now);
            return true;
        }
        if is_waiting {
            self.release_hold(id, now);
        } else if !self.hold(id, &route, now) {
            self.give_up(id, now, egress);
        }
        false
    }

    /// Acts on a Nack that may come of routers that disagree, once the strategy has seen it. `nacked` is
    /// its out-record.
    pub(super) fn repair_after_nack(
        &mut self,
        id: Id,
        nacked: OutRecord,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        if self.route_history.is_empty()
            || !matches!(nacked.nack, Some(NackReason::Duplicate | NackReason::NoRoute))
            || !self
                .context
                .face(nacked.face)
                .is_some_and(|face| face.is_neighbor || !face.is_local)
        {
            return;
        }
        let route = self.route_of(id);
        if self.route_history.of(route.group, now).is_none() {
            return;
        }
        let has_no_route = |out: &OutRecord| out.nack == Some(NackReason::NoRoute);
        let withheld = self.context.withheld_nack.take().map(|withheld| match withheld {
            // Two paths to one producer meet, so a retry makes duplicates that tell the consumer nothing.
            WithheldNack::FromUpstream(NackReason::Duplicate)
                if self.shard.pit[id].out_records.iter().any(has_no_route) =>
            {
                WithheldNack::FromUpstream(NackReason::NoRoute)
            }
            other => other,
        });
        let reason = withheld.map(WithheldNack::reason);
        if !self.retry_or_hold(id, &route, (nacked.nonce, nacked.sent), reason, now, egress) {
            self.context.withheld_nack = withheld;
        }
    }

    /// Takes an entry whose strategy has found no next hop for the Interest of `from`. Returns whether
    /// that is no longer to be Nacked now.
    pub(super) fn repair_unroutable(
        &mut self,
        id: Id,
        from: FaceId,
        now: Instant,
        egress: &mut impl Egress,
    ) -> bool {
        let entry = &self.shard.pit[id];
        if self.route_history.is_empty() || entry.awaits_upstream(now) {
            return false;
        }
        let Some(nonce) = entry.in_record(from).map(|record| record.nonce) else { return false };
        let route = self.route_of(id);
        self.retry_or_hold(id, &route, (nonce, now), Some(NackReason::NoRoute), now, egress)
    }

    /// Tries a spare hop, and holds the entry while routers converge. Returns whether it has done either.
    /// `nack` is what the strategy would have sent downstream.
    ///
    /// The hold counts from when the Interest was `sent`. So one that an upstream has held is not held
    /// here too, and the retries of the routers on a path do not multiply.
    fn retry_or_hold(
        &mut self,
        id: Id,
        route: &Route,
        (nonce, sent): (Nonce, Instant),
        nack: Option<NackReason>,
        now: Instant,
        egress: &mut impl Egress,
    ) -> bool {
        let Some(history) = self.route_history.of(route.group, now) else { return false };
        let entry = &self.shard.pit[id];
        if !entry.is_routed_by_strategy(now) || self.has_sound_upstream(id, route, now) {
            return false;
        }
        // A new nonce that goes round a loop is aggregated, not Nacked, and each router on the loop then waits
        // for the next. So unless a link has failed here, the Nack goes back to a router that has an old path.
        let routed = route.next_hops.iter().map(|hop| hop.face);
        let follows_failure = entry.repair().is_some_and(|repair| repair.since.is_some())
            || routed.chain(history.former_best_hops(now)).any(|face| !self.is_link_sound(face));
        let may_hold =
            history.is_converging(now) && (follows_failure || nack != Some(NackReason::Duplicate));
        let mut is_retried = false;
        for hop in self.spare_hops(entry, route, history, now) {
            is_retried = self.offer(id, &[hop], nonce, now, egress) == Outcome::Handled;
            if is_retried {
                break;
            }
        }
        if !may_hold || self.shard.pit.get(id).is_none() {
            return is_retried;
        }
        let repair = self.shard.pit[id].repair_mut();
        repair.since.get_or_insert(sent);
        repair.nack = nack.or(repair.nack);
        self.hold(id, route, now) || is_retried
    }

    /// Where an Interest may go when the best path is not ready: to the hops that were the best, or if
    /// those have failed, to one other.
    fn spare_hops(
        &self,
        entry: &PitEntry,
        route: &Route,
        history: &GroupHistory,
        now: Instant,
    ) -> NextHops {
        let is_untried = |face| entry.out_records.iter().all(|out| out.face != face);
        let former = || history.former_best_hops(now);
        if former().any(|face| self.is_link_sound(face)) {
            let usable = former().filter(|&face| self.is_link_sound(face) && is_untried(face));
            usable.map(|face| NextHop { face, cost: 0 }).collect()
        } else if former().next().is_some() && entry.out_records.len() == 1 {
            let is_usable = |hop: &&NextHop| self.is_link_sound(hop.face) && is_untried(hop.face);
            route.next_hops.iter().filter(is_usable).copied().collect()
        } else {
            NextHops::new()
        }
    }

    /// The hops that have not been asked, or have sent a Nack, and that promise more than those which are
    /// awaited.
    fn better_hops(&self, id: Id, route: &Route, now: Instant) -> NextHops {
        let entry = &self.shard.pit[id];
        let is_waiting = entry.awaits_upstream(now);
        let mut hops = NextHops::new();
        for hop in &route.next_hops {
            let is_awaited = entry.awaited(now).any(|out| out.face == hop.face);
            let is_sound = self.is_link_sound(hop.face);
            if is_awaited && is_sound && !hop.is_last_resort() {
                break;
            }
            let is_last_resort = !is_waiting && self.context.is_up(hop.face);
            if !is_awaited && (is_sound || is_last_resort) {
                hops.push(*hop);
            }
        }
        hops
    }

    fn send_with_new_nonce(
        &mut self,
        id: Id,
        hops: &[NextHop],
        now: Instant,
        egress: &mut impl Egress,
    ) -> bool {
        if hops.is_empty() || self.shard.pit[id].repair_mut().new_nonces >= MAX_NEW_NONCES {
            return false;
        }
        let nonce = self.context.random.u32(..);
        let is_handled = self.offer(id, hops, nonce, now, egress) == Outcome::Handled;
        if is_handled && self.shard.pit.get(id).is_some() {
            let repair = self.shard.pit[id].repair_mut();
            repair.new_nonces += 1;
            repair.nack = None;
        }
        is_handled
    }

    /// Gives the strategy the entry's Interest as if it were new, with only these next hops.
    fn offer(
        &mut self,
        id: Id,
        hops: &[NextHop],
        nonce: Nonce,
        now: Instant,
        egress: &mut impl Egress,
    ) -> Outcome {
        let entry = &mut self.shard.pit[id];
        let Ok(interest) = Interest::decode(entry.packet.wire()) else { return Outcome::Ignored };
        let fib_key = self.fib.lookup(&interest).key;
        entry.strategy = self.strategy_choice.find_effective_strategy(interest.indexed_name());
        // A strategy would suppress the Interest as a retransmission if it saw these.
        let earlier: SmallVec<[OutRecord; 4]> = SmallVec::from_slice(&entry.out_records);
        entry.out_records.clear();

        let strategy = &self.strategy_choice[entry.strategy];
        let parts = ContextParts { entry, context: &mut self.context, egress, now };
        let requests = strategy.receive_again(&self.registry, parts, nonce, fib_key, hops);

        let has_sent = !entry.out_records.is_empty();
        for record in earlier {
            if entry.out_records.iter().all(|new| new.face != record.face) {
                entry.out_records.push(|| record);
            }
        }
        let is_rejected = self.context.withheld_nack.take().is_some();
        self.apply_requests(id, requests, now, egress);
        if has_sent || self.shard.pit.get(id).is_none() {
            Outcome::Handled
        } else if is_rejected {
            Outcome::Rejected
        } else {
            Outcome::Ignored
        }
    }

    /// Sets the timer for another look at the entry, if it may still be held. Returns whether it may.
    fn hold(&mut self, id: Id, route: &Route, now: Instant) -> bool {
        if !self.is_in_hold_time(id, route, now) {
            return false;
        }
        let repair = self.shard.pit[id].repair_mut();
        let since = repair.since.unwrap_or(now);
        repair.next_try = Some((now + (now - since).max(FIRST_WAIT)).min(since + CONVERGENCE_TIME));
        self.shard.pit.reset_timer(id, now);
        true
    }

    /// An Interest with a short lifetime is held for less, so that its Nack comes before it expires.
    fn is_in_hold_time(&self, id: Id, route: &Route, now: Instant) -> bool {
        let entry = &self.shard.pit[id];
        let Some(since) = entry.repair().and_then(|repair| repair.since) else { return false };
        !route.next_hops.is_empty()
            && now < since + CONVERGENCE_TIME.min((entry.expiry - since) / 3)
            && self.route_history.of(route.group, now).is_some_and(|it| it.is_converging(now))
    }

    fn release_hold(&mut self, id: Id, now: Instant) {
        if self.shard.pit.get(id).is_some_and(PitEntry::is_held) {
            self.shard.pit[id].repair_mut().next_try = None;
            self.shard.pit.reset_timer(id, now);
        }
    }

    /// Nacks an entry that has no upstream and will get none, if its strategy is one that sends Nacks.
    fn give_up(&mut self, id: Id, now: Instant, egress: &mut impl Egress) {
        self.release_hold(id, now);
        let withheld = self.shard.pit[id].repair().and_then(|repair| repair.nack);
        let nonce = self.context.random.u32(..);
        if withheld.is_none() && self.offer(id, &[], nonce, now, egress) != Outcome::Rejected {
            return;
        }
        let entry = &mut self.shard.pit[id];
        let was_nacked = entry.out_records.iter().any(|out| out.nack.is_some());
        let mut cx =
            ContextParts { entry, context: &mut self.context, egress, now }.without_strategy();
        if !was_nacked {
            cx.count_drop(DropReason::NoRoute);
        }
        cx.send_nacks(withheld.unwrap_or(NackReason::NoRoute), |_| true);
        self.finalize_unsatisfied(id, now);
    }
}
