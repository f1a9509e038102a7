//! What happens to a PIT entry between packets: its expiry timer, its strategy's timer, and the new
//! next hop pipeline.

use ndn_packet::{Instant, Interest};

use crate::containers::Id;
use crate::strategy::{ContextParts, Requests};
use crate::table::pit::Entry;
use crate::{Egress, Forwarder, Report};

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
    pub(super) fn apply_requests(&mut self, id: Id, requests: Requests, now: Instant) {
        if requests.has_nacked && self.pit[id].in_records.iter().all(|record| record.is_nacked) {
            return self.finalize_unsatisfied(id, now);
        }
        if requests.changes_deadline {
            self.pit.reset_timer(id, now);
        }
        if requests.awaits_next_hops {
            self.pit.await_next_hops(id);
        }
    }

    /// Handles an entry that has expired, or whose strategy timer has come due.
    ///
    /// The network does not promise an answer, so every Interest has a lifetime, after which routers
    /// forget it. It is for the consumer to ask again.
    pub(crate) fn on_deadline(&mut self, id: Id, now: Instant, egress: &mut impl Egress) {
        let entry = &mut self.pit[id];
        if entry.expiry > now {
            entry.strategy_timer = None;
            self.pit.reset_timer(id, now);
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

    /// The new next hop pipeline: shows strategies the entries for which they await new next hops.
    /// A pending Interest is still wanted, so it can take a route that did not exist when it came.
    pub(crate) fn on_new_next_hops(&mut self, now: Instant, egress: &mut impl Egress) {
        self.awaiting_next_hops.clear();
        self.awaiting_next_hops.extend(self.pit.awaiting_next_hops());
        for at in 0..self.awaiting_next_hops.len() {
            self.trigger(self.awaiting_next_hops[at], Trigger::NewNextHop, now, egress);
        }
    }

    fn trigger(&mut self, id: Id, trigger: Trigger, now: Instant, egress: &mut impl Egress) {
        let entry = &mut self.pit[id];
        let Ok(interest) = Interest::decode(entry.packet.wire()) else { return };
        let hops = self.fib.lookup(&interest).next_hops;
        let strategy = &self.strategy_choice[entry.strategy];
        let parts = ContextParts { entry, context: &mut self.context, egress, now };
        let requests = match trigger {
            Trigger::Timer => strategy.on_timer(&self.registry, parts, hops),
            Trigger::NewNextHop => strategy.after_new_next_hop(&self.registry, parts, hops),
        };
        self.apply_requests(id, requests, now);
    }

    /// Brings an entry up to date when a packet has found it. Timers are coarse, so it may just have
    /// expired, and the result is then `Vacant`.
    #[inline(never)]
    pub(super) fn refresh_entry(&mut self, id: Id, now: Instant) -> Entry {
        if self.pit[id].expiry <= now {
            self.finalize_unsatisfied(id, now);
            return Entry::Vacant;
        }
        // A face that has closed or gone down will never answer, so no strategy may wait for it.
        let is_up = |face| self.context.face(face).is_some_and(|face| face.is_up);
        self.pit[id].out_records.retain(|record| is_up(record.face));
        Entry::Occupied(id)
    }
}
