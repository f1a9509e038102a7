//! The incoming Interest pipeline, and those that it leads to: Interest loop, Content Store hit and
//! Content Store miss. See the NFD Developer's Guide, "Interest Processing Path".

use ndn_packet::counters::DropReason;
use ndn_packet::{FaceId, Interest, InterestEdit, NackReason, Nonce};

use super::arrival::{Arrival, Ingress};
use crate::containers::Id;
use crate::strategy::{ContextParts, IncomingInterest, StrategyChoice};
use crate::table::pit::{Entry, PitKey};
use crate::trace::Stage;
use crate::{Egress, Forwarder};

/// An Interest that has missed the Content Store, and has all the fields that it will leave with.
#[derive(Clone, Copy)]
struct Miss<'a> {
    interest: &'a Interest<'a>,
    key: &'a PitKey,
    nonce: Nonce,
    /// Where the HopLimit lies, if it has yet to be lowered.
    hop_limit_at: Option<usize>,
}

impl Forwarder {
    /// The incoming Interest pipeline.
    ///
    /// An Interest has no source address, so each router must remember who has asked for what. That is
    /// the PIT. It is looked at first, since the same Data may have been asked for already.
    #[inline(always)]
    pub(super) fn on_incoming_interest(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        egress: &mut impl Egress,
    ) {
        // The HopLimit ends a loop that outlasts the memory of its nonce, and lets a consumer keep a
        // search close by (packet format, "HopLimit").
        if interest.hop_limit() == Some(0) {
            return self.drop_interest(arrival, interest, DropReason::HopLimit);
        }
        match self.shard.pit.entry(key, interest) {
            Entry::Vacant => self.after_pit_lookup(arrival, interest, key, Entry::Vacant, egress),
            found => self.on_pit_hit(arrival, interest, key, found, egress),
        }
    }

    /// Goes on with an Interest that may be aggregated. Data is the same whoever asks for it, so one
    /// Interest upstream can serve any number of downstreams. That is how NDN multicasts.
    ///
    /// The stages that follow are compiled a second time here, so that the copy for a new entry has
    /// none of these branches.
    #[inline(never)]
    fn on_pit_hit(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        mut entry: Entry,
        egress: &mut impl Egress,
    ) {
        if let Entry::Occupied(id) = entry {
            entry = self.refresh_entry(id, arrival.ingress.now);
        }
        self.after_pit_lookup(arrival, interest, key, entry, egress);
    }

    /// Detects a loop, and then asks the Content Store.
    ///
    /// Data is signed by its producer, so a router's copy is as good as the original, and any router
    /// may answer. A pending Interest has missed the Content Store already, and is not looked up again.
    #[inline(always)]
    fn after_pit_lookup(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        entry: Entry,
        egress: &mut impl Egress,
    ) {
        if let Some(nonce) = interest.nonce()
            && self.is_loop(arrival, key, entry, nonce)
        {
            return self.on_interest_loop(arrival, interest, egress);
        }
        let is_vacant = !matches!(entry, Entry::Occupied(_));
        if is_vacant
            && self.shard.cs.may_answer(key)
            && self.look_in_content_store(arrival, interest, key, egress)
        {
            return;
        }
        self.context.stats.cs_misses.add(1);
        match interest.nonce() {
            Some(nonce) if !self.may_need_edit(interest) => {
                let miss = Miss { interest, key, nonce, hop_limit_at: interest.hop_limit_offset() };
                self.on_content_store_miss(arrival, miss, entry, egress);
            }
            _ => self.edit_and_forward(arrival, interest, key, entry, egress),
        }
    }

    /// The name cannot tell an Interest that has come round again from another consumer's, so each has
    /// a random nonce, and a loop shows as one nonce seen twice under one name. A loop may take longer
    /// than the PIT entry lasts, so the Dead Nonce List remembers the nonces of entries that have ended.
    #[inline(always)]
    fn is_loop(&mut self, arrival: Arrival<'_>, key: &PitKey, entry: Entry, nonce: Nonce) -> bool {
        let ingress = arrival.ingress;
        let may_repeat = || ingress.face.has_one_peer().then_some(ingress.from);
        self.shard.dead_nonce_list.contains(key.hash, nonce, ingress.now)
            || matches!(entry, Entry::Occupied(id) if self.shard.pit[id].is_loop(may_repeat(), nonce))
    }

    /// The Interest loop pipeline. If this copy were aggregated, the routers on the loop would each wait
    /// for the next, and none for the producer. The strategy decides whether a Nack tells the downstream
    /// to try another way.
    #[cold]
    fn on_interest_loop(
        &self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        egress: &mut impl Egress,
    ) {
        self.drop_interest(arrival, interest, DropReason::Loop);
        let strategy = self.strategy_for(interest);
        if let Some(reason) =
            strategy.on_interest_loop(&self.registry, arrival.ingress.from, interest)
        {
            self.nack_arrival(arrival, reason, egress);
        }
    }

    fn nack_arrival(&self, arrival: Arrival<'_>, reason: NackReason, egress: &mut impl Egress) {
        let Arrival { ingress, headers, raw } = arrival;
        self.context.on_outgoing_nack(ingress.from, headers.pit_token, raw.wire, reason, egress);
    }

    /// The control plane is never answered from the Content Store, because it asks again for a
    /// certificate when the one that came was no good.
    #[inline(always)]
    fn may_serve(&self, arrival: Arrival<'_>) -> bool {
        self.settings.cs_serves && arrival.ingress.from != FaceId::INTERNAL
    }

    /// Returns whether the Content Store has answered.
    #[inline(never)]
    pub(crate) fn look_in_content_store(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        egress: &mut impl Egress,
    ) -> bool {
        if self.may_serve(arrival)
            && let Some(id) = self.shard.cs.lookup(key, interest, arrival.ingress.now)
        {
            self.on_content_store_hit(arrival, interest, id, egress);
            return true;
        }
        false
    }

    /// The Content Store hit pipeline. The Interest goes no further, so popular Data, and Data that was
    /// lost near its consumer, costs the path upstream nothing. Nothing is left to wait for, so unlike
    /// NFD's this makes no PIT entry.
    #[inline]
    fn on_content_store_hit(
        &self,
        Arrival { ingress, headers, .. }: Arrival<'_>,
        interest: &Interest<'_>,
        id: Id,
        egress: &mut impl Egress,
    ) {
        let wire = self.shard.cs.wire(id);
        self.context.observe(Stage::ContentStoreHit, ingress.from, interest.wire());
        self.context.stats.cs_hits.add(1);
        self.context.stats.satisfied.add(1);
        self.context.on_outgoing_data(
            ingress.from,
            ingress.face,
            FaceId::CONTENT_STORE,
            headers.pit_token,
            wire,
            egress,
        );
        // None of the built-in strategies has a use for this trigger, which costs a lookup.
        if self.registry.has_external() {
            let strategy = self.strategy_for(interest);
            strategy.after_content_store_hit(&self.registry, ingress.from, interest, wire);
        }
    }

    #[inline(always)]
    fn may_need_edit(&self, interest: &Interest<'_>) -> bool {
        (self.settings.default_hop_limit.is_some() && interest.hop_limit_offset().is_none())
            || (interest.has_forwarding_hint() && !self.network_regions.is_empty())
    }

    /// Adds a missing Nonce, without which no later router could see a loop, or a missing HopLimit.
    ///
    /// It also removes a forwarding hint that has reached its region. A hint stands in for a name that
    /// is not routed everywhere, and in the producer's region the name itself is routed.
    #[inline(never)]
    fn edit_and_forward(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        entry: Entry,
        egress: &mut impl Egress,
    ) {
        let nonce = interest.nonce().unwrap_or_else(|| self.context.random.u32(..));
        let edit = InterestEdit {
            nonce: interest.nonce().is_none().then_some(nonce),
            hop_limit: self.settings.default_hop_limit.filter(|_| interest.hop_limit().is_none()),
            remove_hint: self.network_regions.is_in_producer_region(interest),
        };
        let mut buffer = std::mem::take(&mut self.edited);
        let is_unchanged = edit == InterestEdit::default();
        match if is_unchanged { Ok(*interest) } else { interest.edit(edit, &mut buffer) } {
            Ok(interest) => {
                let hop_limit_at = interest.hop_limit_offset().filter(|_| edit.hop_limit.is_none());
                let miss = Miss { interest: &interest, key, nonce, hop_limit_at };
                self.on_content_store_miss(arrival, miss, entry, egress);
            }
            Err(_) => self.drop_interest(arrival, interest, DropReason::TooLarge),
        }
        self.edited = buffer;
    }

    /// The Content Store miss pipeline: adds the PIT entry and the in-record, lowers the HopLimit, and
    /// gives the Interest to its strategy.
    ///
    /// The in-record is the Data's only way back. The FIB gives every next hop that may lead to the
    /// Data, and a strategy chooses among them. It is free to try several, since loops are detected,
    /// and it can learn, since it sees each answer come back.
    #[inline(always)]
    fn on_content_store_miss(
        &mut self,
        arrival: Arrival<'_>,
        Miss { interest, key, nonce, hop_limit_at }: Miss<'_>,
        found: Entry,
        egress: &mut impl Egress,
    ) {
        let Arrival { ingress, headers, .. } = arrival;
        let Ingress { from, now, .. } = *ingress;
        if !self.reserve_pit_quota(arrival, interest, found) {
            self.drop_interest(arrival, interest, DropReason::PitFull);
            return self.nack_arrival(arrival, NackReason::Congestion, egress);
        }
        let expiry = now.after_millis(interest.lifetime_ms().min(self.limits.lifetime_ms));

        // The first Interest leaves from the entry's copy, and a later one from a copy of its own.
        let mut is_last_hop = false;
        let mut lower_hop_limit = |wire: &mut [u8]| {
            if let Some(at) = hop_limit_at {
                wire[at] -= 1;
                is_last_hop = wire[at] == 0;
            }
        };
        let (id, entry, copy) = if let Entry::Occupied(id) = found {
            interest.wire().clone_into(&mut self.retransmitted);
            lower_hop_limit(&mut self.retransmitted);
            self.keep_own_interest(id, from);
            self.context.observe(Stage::Aggregation, from, interest.wire());
            (id, &mut self.shard.pit[id], Some(&self.retransmitted[..]))
        } else {
            let (id, entry) = self.shard.pit.insert(key, interest, expiry, now);
            lower_hop_limit(entry.packet.wire_mut());
            (id, entry, None)
        };
        entry.strategy = self.strategy_choice.find_effective_strategy(interest.indexed_name());
        let route = self.fib.lookup(interest);
        entry.set_in_record(copy.is_none(), from, nonce, expiry, headers);

        let incoming = || IncomingInterest {
            interest,
            copy,
            from,
            face: ingress.face,
            nonce,
            expiry,
            fib_key: route.key,
            is_last_hop,
            congestion_mark: headers.congestion_mark,
            non_discovery: headers.non_discovery,
        };
        let context = &mut self.context;
        let mut requests = if let Some(chosen) = headers.next_hop_face {
            ContextParts { entry, context, egress, now }.send_to_chosen(incoming(), chosen)
        } else {
            let strategy = &self.strategy_choice[entry.strategy];
            let parts = ContextParts { entry, context, egress, now };
            strategy.after_receive_interest(&self.registry, parts, incoming, route.next_hops)
        };
        requests.changes_deadline |= copy.is_some();
        self.apply_requests(id, requests, now, egress);
    }

    #[inline(always)]
    fn strategy_for(&self, interest: &Interest<'_>) -> &StrategyChoice {
        &self.strategy_choice[self.strategy_choice.find_effective_strategy(interest.indexed_name())]
    }

    #[inline(always)]
    fn drop_interest(&self, arrival: Arrival<'_>, interest: &Interest<'_>, reason: DropReason) {
        self.context.drop_packet(reason, arrival.ingress.from, interest.name());
    }
}
