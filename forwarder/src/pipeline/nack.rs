//! A Nack: note it against the upstream that was asked, and let the strategy decide.

use ndn_packet::counters::DropReason;
use ndn_packet::{Interest, NackReason};

use super::Arrival;
use crate::pit::Key;
use crate::strategy::Actions;
use crate::{Egress, Forwarder, Tour};

impl Forwarder {
    #[inline(never)]
    pub(crate) fn on_nack(
        &mut self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        reason: NackReason,
        egress: &mut impl Egress,
    ) {
        let Arrival { from, packet, now, .. } = *arrival;
        let key = Key::of(interest, &self.context.hasher);
        let home = self.shards.home(key.hash);
        if home != self.shards.own {
            return egress.hand_over(home, from, packet, &Tour::default());
        }
        let asked = self
            .live_entry(&key, interest, now)
            .filter(|_| arrival.face.has_one_peer())
            .and_then(|id| {
                let mut upstreams = self.pit[id].upstreams.iter_mut();
                let upstream =
                    upstreams.find(|u| u.face == from && Some(u.nonce) == interest.nonce())?;
                upstream.nack = Some(reason);
                Some(id)
            });
        let Some(id) = asked else { return self.context.discard(DropReason::UnsolicitedNack) };

        let strategy = self.strategy_for(interest);
        let mut actions =
            Actions { entry: &mut self.pit[id], context: &mut self.context, egress, now };
        strategy.on_nack(&mut actions, arrival, reason);
        if !self.pit[id].awaits_upstream(now) {
            self.give_up(id, now);
        }
    }
}
