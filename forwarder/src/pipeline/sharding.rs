//! Takes a packet to the shards that may hold its match, when a router has several.
//!
//! None of this is NDN: it only lets several workers behave as one forwarder. See
//! [`shard`](crate::shard) for which shard a name belongs to.

use ndn_packet::{Data, Interest};

use super::arrival::{Arrival, DecodedData, DecodedInterest, Exceptions, Ingress, MAX_RUN, Run};
use crate::table::pit::{Matching, PitKey};
use crate::{Egress, Forwarder, ShardHandoff};

impl Forwarder {
    /// Leaves in a run only the packets whose home is this shard, and shows `hand_over` the others.
    /// They are sorted first, since a branch on each one's shard would be mispredicted half the time.
    #[inline(always)]
    fn retain_own<T: Copy>(
        &mut self,
        run: &mut Run<T>,
        hash_of: impl Fn(&T) -> u64,
        mut hand_over: impl FnMut(&mut Self, &T),
    ) {
        let is_away = |packet| self.shards.home(hash_of(packet)) != self.shards.own;
        let away = run.iter().rfold(0u32, |away, packet| away << 1 | u32::from(is_away(packet)));
        if away == 0 {
            return;
        }
        for at in set_bits(away) {
            hand_over(self, &run[at]);
        }
        let own = !away & u32::MAX >> (MAX_RUN - run.len());
        for (to, from) in set_bits(own).enumerate() {
            run[to] = run[from];
        }
        run.truncate(own.count_ones() as usize);
    }

    #[inline(never)]
    pub(super) fn hand_over_interests(
        &mut self,
        ingress: &Ingress<'_>,
        run: &mut Run<DecodedInterest<'_>>,
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) {
        let hand_over = |this: &mut Self, interest: &DecodedInterest<'_>| {
            let mut fields = None;
            if let Some(arrival) =
                this.admit_interest(ingress, interest, &mut fields, exceptions, egress)
            {
                this.on_interest_outside_home(arrival, &interest.packet, &interest.key, egress);
            }
        };
        self.retain_own(run, |interest| interest.key.hash, hand_over);
    }

    #[inline(never)]
    pub(super) fn hand_over_data(
        &mut self,
        ingress: &Ingress<'_>,
        run: &mut Run<DecodedData<'_>>,
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) {
        let hand_over = |this: &mut Self, data: &DecodedData<'_>| {
            let mut fields = None;
            if let Some(arrival) = this.admit_data(ingress, data, &mut fields, exceptions, egress) {
                this.on_data_outside_home(arrival, &data.packet, data.key, egress);
            }
        };
        self.retain_own(run, |data| data.key, hand_over);
    }

    /// Outside its home shard, an Interest can only look in the Content Store and move on.
    #[inline(always)]
    fn on_interest_outside_home(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        egress: &mut impl Egress,
    ) {
        let mut handoff = arrival.ingress.handoff.cloned().unwrap_or_default();
        let may_be_cached = handoff.visit(self.shards.own);
        if !(may_be_cached && self.look_in_content_store(arrival, interest, key, egress)) {
            let next = handoff.next_shard(self.shards.home(key.hash));
            egress.hand_over_raw(next, arrival.ingress.from, *arrival.raw, &handoff);
        }
    }

    /// Sends a CanBePrefix Interest round the shards that may have its Data, if there are any.
    #[inline(always)]
    pub(super) fn search_other_shards(
        &self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        egress: &mut impl Egress,
    ) -> bool {
        if key.matching != Matching::Prefix
            || self.shards.is_alone()
            || !self.may_serve(arrival)
            || arrival.ingress.handoff.is_some_and(|handoff| handoff.searched)
        {
            return false;
        }
        let to_visit =
            self.shards.caching_under(interest.indexed_name(), key.hash, &self.context.hasher);
        if to_visit != 0 {
            let handoff = ShardHandoff { to_visit, searched: true, ..ShardHandoff::default() };
            let next = handoff.next_shard(self.shards.own);
            egress.hand_over_raw(next, arrival.ingress.from, *arrival.raw, &handoff);
        }
        to_visit != 0
    }

    /// Outside its home shard, Data can only satisfy CanBePrefix Interests and move on.
    #[inline(always)]
    fn on_data_outside_home(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        hash: u64,
        egress: &mut impl Egress,
    ) {
        let to_visit = self.shards_with_prefixes(arrival, data);
        if to_visit == 0 {
            let home = self.shards.home(hash);
            egress.hand_over_raw(
                home,
                arrival.ingress.from,
                *arrival.raw,
                &ShardHandoff::default(),
            );
        } else {
            self.satisfy_all(arrival, data, hash, to_visit, egress);
        }
    }

    /// The shards that may have a CanBePrefix Interest for this Data, one bit each, if there are
    /// several shards. Data that is already visiting them has the set in its handoff, and for such
    /// Data the result is merely not zero.
    #[inline(always)]
    pub(super) fn shards_with_prefixes(&self, arrival: Arrival<'_>, data: &Data<'_>) -> u64 {
        if self.shards.is_alone() {
            return 0;
        }
        match arrival.ingress.handoff {
            Some(handoff) => u64::from(!handoff.is_direct()),
            None => self.shards.waiting_for(data.indexed_name(), &self.context.hasher),
        }
    }
}

/// The positions of the bits that are set, lowest first.
#[inline(always)]
fn set_bits(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = std::num::NonZero::new(bits)?.trailing_zeros();
        bits &= bits - 1;
        Some(place as usize)
    })
}
