//! The incoming Nack pipeline, which notes a Nack in its out-record and lets the strategy decide. See
//! the NFD Developer's Guide, "Incoming Nack Pipeline".

use ndn_packet::counters::DropReason;
use ndn_packet::{Interest, NackReason};

use super::arrival::{Arrival, Ingress};
use crate::strategy::{ContextParts, IncomingNack};
use crate::table::pit::{Entry, PitEntry, PitKey};
use crate::{Egress, Forwarder};

impl Forwarder {
    /// A Nack is an upstream's word that no Data will come from it. Without one, the router would learn
    /// that only when the Interest expires, seconds later. With it, the strategy can try another next
    /// hop at once, or pass the word downstream.
    #[inline(never)]
    pub(super) fn on_incoming_nack(
        &mut self,
        Arrival { ingress, headers, .. }: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        reason: NackReason,
        egress: &mut impl Egress,
    ) {
        let Ingress { from, now, .. } = *ingress;
        // A Nack counts only if it answers the latest Interest that was sent on its face, since a later
        // one may yet succeed. On a shared link, one peer cannot speak for the others.
        if ingress.face.has_one_peer()
            && let Entry::Occupied(id) = self.shard.pit.entry(key, interest)
            && self.refresh_entry(id, now) == Entry::Occupied(id)
            && let Some(record) =
                self.shard.pit[id].out_records.iter_mut().find(|out| out.face == from)
            && Some(record.nonce) == interest.nonce()
        {
            record.nack = Some(reason);
            let nacked = *record;
            let hops = self.fib.lookup(interest).next_hops;
            let entry = &mut self.shard.pit[id];
            entry.strategy = self.strategy_choice.find_effective_strategy(interest.indexed_name());
            let strategy = &self.strategy_choice[entry.strategy];
            let parts = ContextParts { entry, context: &mut self.context, egress, now };
            let nack = IncomingNack { interest, headers, from, reason };
            let requests = strategy.after_receive_nack(&self.registry, parts, &nack, hops);
            // A timer that the strategy has just set is for another try.
            let will_try_again = requests.changes_deadline && entry.strategy_timer.is_some();
            self.repair_after_nack(id, nacked, now, egress);
            if self.shard.pit.get(id).is_some() {
                self.apply_requests(id, requests, now, egress);
            }
            let is_wanted = |entry: &PitEntry| entry.awaits_upstream(now) || entry.is_held();
            if self.shard.pit.get(id).is_some_and(|entry| !will_try_again && !is_wanted(entry)) {
                self.finalize_unsatisfied(id, now);
            }
        } else {
            self.context.drop_packet(DropReason::UnsolicitedNack, from, interest.name());
        }
    }
}
