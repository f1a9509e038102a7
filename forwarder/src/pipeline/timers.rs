//! What happens to a PIT entry between packets: its expiry timer, its strategy's timer, and the new
//! next hop pipeline.

use ndn_packet::counters::DropReason;
use ndn_packet::{Instant, Interest};

use crate::containers::Id;
use crate::context::WithheldNack;
use crate::strategy::{ContextParts, Requests};
use crate::table::pit::Entry;
use crate::{Egress, Forwarder, Report, Update};

/// The most PIT entries that expire in one call, so that a mass expiry cannot stall packets.
const EXPIRY_BUDGET: usize = 4096;
/// The most PIT entries that one change of routes files, for the same reason.
const FILING_BUDGET: usize = 16_384;
/// The least time between two reports of one neighbour's unanswered Interests.
const REPORT_GAP_MS: u64 = 1000;

/// A trigger that no packet causes.
#[derive(Clone, Copy)]
enum Trigger {
    Timer,
    NewNextHop,
}

impl Forwarder {
    /// Does what a strategy has requested for an entry during a trigger.
    #[inline(always)]
    pub(super) fn apply_requests(
        &mut self,
        id: Id,
        requests: Requests,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        if requests.has_nacked && self.finish_nacks(id, now, egress) {
            return;
        }
        if requests.changes_deadline {
            self.shard.pit.reset_timer(id, now);
        }
        if requests.awaits_next_hops {
            self.shard.pit.await_next_hops(id);
        }
    }

    /// Sends the Nack that has been withheld, unless the Interest can be repaired. Returns whether the entry
    /// has ended, as it does when all its downstreams have had a Nack.
    #[cold]
    fn finish_nacks(&mut self, id: Id, now: Instant, egress: &mut impl Egress) -> bool {
        if let Some(nack) = self.context.withheld_nack.take() {
            if let WithheldNack::Unroutable(from) = nack
                && self.repair_unroutable(id, from, now, egress)
            {
                return self.shard.pit.get(id).is_none();
            }
            let entry = &mut self.shard.pit[id];
            let parts = ContextParts { entry, context: &mut self.context, egress, now };
            let mut cx = parts.without_strategy();
            match nack {
                WithheldNack::Unroutable(from) => {
                    cx.count_drop(DropReason::NoRoute);
                    cx.send_nacks(nack.reason(), |face| face == from);
                }
                WithheldNack::FromUpstream(reason) => cx.send_nacks(reason, |_| true),
            }
        }
        let has_ended = self.shard.pit[id].in_records.iter().all(|record| record.is_nacked);
        if has_ended {
            self.finalize_unsatisfied(id, now);
        }
        has_ended
    }

    /// Does the work that has come due in the tables.
    pub(crate) fn run_timers(&mut self, egress: &mut impl Egress) {
        let now = self.shard.now;
        for _ in 0..EXPIRY_BUDGET {
            let Some(id) = self.shard.pit.next_due(now) else { break };
            self.on_deadline(id, now, egress);
        }
        if self.shard.sweep_left > 0 {
            self.sweep_closed_faces();
        }
        if let Some(scan) = self.shard.repair_scan.filter(|scan| scan.due <= now) {
            self.scan_for_repairs(scan, egress);
        }
    }

    /// Handles an entry that has expired, that is held, or whose strategy timer has come due.
    ///
    /// The network does not promise an answer, so every Interest has a lifetime, after which routers
    /// forget it. It is for the consumer to ask again.
    fn on_deadline(&mut self, id: Id, now: Instant, egress: &mut impl Egress) {
        let entry = &mut self.shard.pit[id];
        if entry.expiry > now && entry.next_try().is_some_and(|due| due <= now) {
            self.repair(id, now, egress);
            return;
        }
        if entry.expiry > now {
            entry.strategy_timer = None;
            self.shard.pit.reset_timer(id, now);
            return self.trigger(id, Trigger::Timer, now, egress);
        }
        for record in entry.out_records.iter().filter(|record| record.nack.is_none()) {
            if let Some(state) = self.context.faces.get_mut(record.face)
                && state.face.is_neighbor
                && state.next_report <= now
            {
                state.next_report = now.after_millis(REPORT_GAP_MS);
                egress.report(Report::Unanswered(record.face));
            }
        }
        self.finalize_unsatisfied(id, now);
    }

    /// The new next hop pipeline: shows strategies the entries for which they await new next hops, and
    /// which `updates` may have given one. A pending Interest is still wanted, so it can take a route that
    /// did not exist when it came.
    pub(crate) fn on_new_next_hops(&mut self, updates: &[Update], egress: &mut impl Egress) {
        let awaiting = &mut self.shard.pit.awaiting_next_hops;
        for update in updates {
            match update {
                _ if !awaiting.has_filed() => break,
                Update::Route(prefix, _) => awaiting.on_route(prefix.view()),
                Update::HopSet(group, _) => awaiting.on_group(*group),
                _ => {}
            }
        }
        let concerned: Vec<_> = awaiting.concerned().collect();
        for &id in concerned.iter().take(FILING_BUDGET) {
            self.shard.pit.file_by_route(id, &self.fib);
        }
        for id in concerned {
            self.offer_next_hops(id, egress);
        }
    }

    pub(crate) fn offer_next_hops(&mut self, id: Id, egress: &mut impl Egress) {
        if self.shard.pit[id].awaits_next_hops {
            self.trigger(id, Trigger::NewNextHop, self.shard.now, egress);
        }
    }

    fn trigger(&mut self, id: Id, trigger: Trigger, now: Instant, egress: &mut impl Egress) {
        let entry = &mut self.shard.pit[id];
        let Ok(interest) = Interest::decode(entry.packet.wire()) else { return };
        let hops = self.fib.lookup(&interest).next_hops;
        let strategy = &self.strategy_choice[entry.strategy];
        let parts = ContextParts { entry, context: &mut self.context, egress, now };
        let requests = match trigger {
            Trigger::Timer => strategy.on_timer(&self.registry, parts, hops),
            Trigger::NewNextHop => strategy.after_new_next_hop(&self.registry, parts, hops),
        };
        self.apply_requests(id, requests, now, egress);
    }

    /// Brings an entry up to date when a packet has found it. Timers are coarse, so it may just have
    /// expired, and the result is then `Vacant`.
    #[inline(never)]
    pub(super) fn refresh_entry(&mut self, id: Id, now: Instant) -> Entry {
        if self.shard.pit[id].expiry <= now {
            self.finalize_unsatisfied(id, now);
            return Entry::Vacant;
        }
        // A face that has closed or gone down will never answer, so no strategy may wait for it.
        self.shard.pit[id].out_records.retain(|record| self.context.is_up(record.face));
        Entry::Occupied(id)
    }
}
