//! An Interest: loop check, cache, PIT, strategy.

use ndn_packet::counters::{BareKind, DropReason};
use ndn_packet::{FaceId, Frame, Instant, Interest, InterestEdit, LinkHeaders, NackReason, Nonce};

use super::Arrival;
use crate::containers::Id;
use crate::pit::{Downstream, Key, Matching};
use crate::strategy::{Actions, Request};
use crate::{Egress, Forwarder, StrategyChoice, Tour};

/// Room beyond the PIT's limits for `/localhost` names, so that management works when it is full.
const LOCAL_RESERVE: usize = 256;

impl Forwarder {
    #[inline]
    pub(crate) fn on_interest(
        &mut self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        tour: Option<&Tour>,
        egress: &mut impl Egress,
    ) {
        let key = Key::of(interest, &self.context.hasher);
        if self.shards.home(key.hash) != self.shards.own {
            return self.pass_interest_on(arrival, interest, &key, tour, egress);
        }
        if interest.hop_limit() == Some(0) {
            return self.context.discard(DropReason::HopLimit);
        }
        let entry = self.live_entry(&key, interest, arrival.now);
        if interest.nonce().is_some_and(|nonce| self.is_loop(arrival, &key, entry, nonce)) {
            return self.on_loop(arrival, interest, egress);
        }
        // The control plane asks again for a certificate when the one that came was no good.
        if entry.is_none()
            && self.settings.cs_serves
            && arrival.from != FaceId::INTERNAL
            && (self.serve_from_cache(arrival, interest, &key, egress)
                || self.search_other_caches(arrival, &key, tour, egress))
        {
            return;
        }
        self.context.stats.cs_misses.add(1);
        let nonce = interest.nonce().unwrap_or_else(|| self.context.random.u32(..));
        let edit = self.edit_for(interest, nonce);
        if edit == InterestEdit::default() {
            return self.on_cache_miss(arrival, interest, nonce, &key, entry, egress);
        }
        let mut buffer = std::mem::take(&mut self.edited);
        match interest.edit(edit, &mut buffer) {
            Ok(edited) => self.on_cache_miss(arrival, &edited, nonce, &key, entry, egress),
            Err(_) => self.context.discard(DropReason::TooLarge),
        }
        self.edited = buffer;
    }

    /// Away from its home shard, an Interest can only look in the cache and move on.
    fn pass_interest_on(
        &mut self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        key: &Key<'_>,
        tour: Option<&Tour>,
        egress: &mut impl Egress,
    ) {
        let mut tour = tour.cloned().unwrap_or_default();
        if !(tour.stop_at(self.shards.own) && self.serve_from_cache(arrival, interest, key, egress))
        {
            let next = tour.next(self.shards.home(key.hash));
            egress.hand_over(next, arrival.from, arrival.packet, &tour);
        }
    }

    /// Sends a CanBePrefix Interest round the shards that may have its Data, if there are any.
    #[inline]
    fn search_other_caches(
        &self,
        arrival: &Arrival<'_>,
        key: &Key<'_>,
        tour: Option<&Tour>,
        egress: &mut impl Egress,
    ) -> bool {
        if key.matching != Matching::Prefix
            || self.shards.is_alone()
            || tour.is_some_and(|tour| tour.searched)
        {
            return false;
        }
        let stops = self.shards.caching_under(key, &self.context.hasher);
        if stops != 0 {
            let tour = Tour { stops, searched: true, ..Tour::default() };
            egress.hand_over(tour.next(self.shards.own), arrival.from, arrival.packet, &tour);
        }
        stops != 0
    }

    /// The Interest's PIT entry. Timers are coarse, so one may be found that has just expired.
    #[inline]
    pub(super) fn live_entry(
        &mut self,
        key: &Key<'_>,
        interest: &Interest<'_>,
        now: Instant,
    ) -> Option<Id> {
        let id = self.pit.find(key, interest)?;
        if self.pit[id].expiry <= now {
            self.give_up(id, now);
            return None;
        }
        self.forget_closed_upstreams(id);
        Some(id)
    }

    #[inline]
    fn is_loop(
        &mut self,
        arrival: &Arrival<'_>,
        key: &Key<'_>,
        entry: Option<Id>,
        nonce: Nonce,
    ) -> bool {
        self.dead_nonces.contains(key.hash, nonce, arrival.now)
            || entry.is_some_and(|id| {
                self.pit[id].is_loop(arrival.face.has_one_peer().then_some(arrival.from), nonce)
            })
    }

    #[cold]
    fn on_loop(&self, arrival: &Arrival<'_>, interest: &Interest<'_>, egress: &mut impl Egress) {
        self.context.discard(DropReason::Loop);
        if self.strategy_for(interest).kind.reports_loops() {
            self.refuse(arrival, NackReason::Duplicate, egress);
        }
    }

    fn refuse(&self, arrival: &Arrival<'_>, reason: NackReason, egress: &mut impl Egress) {
        let Arrival { from, packet, .. } = *arrival;
        self.context.send_nack(from, packet.headers.pit_token, packet.wire(), reason, egress);
    }

    #[inline]
    fn serve_from_cache(
        &mut self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        key: &Key<'_>,
        egress: &mut impl Egress,
    ) -> bool {
        let Some(wire) =
            self.cs.lookup(key, interest.outline(), interest.must_be_fresh(), arrival.now)
        else {
            return false;
        };
        self.context.stats.cs_hits.add(1);
        self.context.stats.satisfied.add(1);
        let frame = Frame::whole(LinkHeaders::with_token(arrival.packet.headers.pit_token), wire);
        self.context.forward(arrival.from, FaceId::CONTENT_STORE, BareKind::Data, frame, egress);
        true
    }

    /// What must change before the Interest goes on; usually nothing.
    #[inline]
    fn edit_for(&self, interest: &Interest<'_>, nonce: Nonce) -> InterestEdit {
        let names_this_region =
            |hint| self.settings.regions.iter().any(|r| r.view().starts_with(hint));
        InterestEdit {
            nonce: interest.nonce().is_none().then_some(nonce),
            hop_limit: interest
                .hop_limit()
                .map(|limit| limit - 1)
                .or(self.settings.default_hop_limit),
            remove_hint: interest.has_forwarding_hint()
                && interest.forwarding_hint().any(names_this_region),
        }
    }

    #[inline]
    fn on_cache_miss(
        &mut self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        nonce: Nonce,
        key: &Key<'_>,
        entry: Option<Id>,
        egress: &mut impl Egress,
    ) {
        let Arrival { from, packet, now, .. } = *arrival;
        if !self.has_room(arrival, interest, key, entry) {
            self.context.discard(DropReason::PitFull);
            return self.refuse(arrival, NackReason::Congestion, egress);
        }
        let expiry = now.after_millis(interest.lifetime_ms().min(self.limits.lifetime_ms));
        let id = entry.unwrap_or_else(|| self.pit.insert(key, interest, expiry, now).0);
        let token = packet.headers.owned_token();
        let downstream = Downstream {
            face: from,
            nonce,
            expiry,
            token,
            forwarded: false,
            refused: false,
            is_discovering: !packet.headers.non_discovery,
        };
        self.record_downstream(id, downstream);

        let strategy = self.strategy_for(interest);
        self.pit[id].strategy = strategy.kind;
        let congestion_mark = packet.headers.congestion_mark;
        let request = Request {
            interest,
            from,
            face: arrival.face,
            nonce,
            expiry,
            congestion_mark,
            non_discovery: false,
        };
        let mut actions =
            Actions { entry: &mut self.pit[id], context: &mut self.context, egress, now };
        if let Some(chosen) = packet.headers.next_hop_face {
            actions.send_interest(&request, chosen);
        } else {
            strategy.on_interest(&mut actions, &request, &self.fib);
        }
        if self.pit[id].downstreams.iter().all(|downstream| downstream.refused) {
            return self.give_up(id, now);
        }
        if entry.is_some() || self.pit[id].wake_at.is_some() {
            self.pit.renew(id, now);
        }
        if strategy.kind.uses_new_next_hops() && packet.headers.next_hop_face.is_none() {
            self.pit.watch(id);
        }
    }

    /// One face may fill half of the PIT, so that it cannot shut the others out.
    #[inline]
    fn has_room(
        &self,
        arrival: &Arrival<'_>,
        interest: &Interest<'_>,
        key: &Key<'_>,
        entry: Option<Id>,
    ) -> bool {
        let of_face = self.context.faces.get(arrival.from).map_or(0, |state| state.pending);
        let within = |reserve: usize| {
            let max_bytes = self.limits.bytes + reserve * ndn_packet::MAX_PACKET_SIZE;
            self.pending < self.limits.interests + reserve
                && of_face < self.limits.of_one_face + reserve
                && (entry.is_some()
                    || (self.pit.bytes_with(interest) <= max_bytes && !self.pit.is_crowded(key)))
        };
        within(0)
            || entry.is_some_and(|id| self.pit[id].downstream(arrival.from).is_some())
            || (interest.name().is_localhost() && within(LOCAL_RESERVE))
    }

    #[inline]
    fn record_downstream(&mut self, id: Id, downstream: Downstream) {
        let downstreams = &mut self.pit[id].downstreams;
        if let Some(known) = downstreams.iter_mut().find(|known| known.face == downstream.face) {
            *known = downstream;
            return;
        }
        self.pending += 1;
        if let Some(face) = self.context.faces.get_mut(downstream.face) {
            face.pending += 1;
        }
        downstreams.push(downstream);
    }

    #[inline]
    pub(super) fn strategy_for(&self, interest: &Interest<'_>) -> StrategyChoice {
        self.strategies.rare_match(interest.outline()).copied().unwrap_or_default()
    }

    /// Sends the Interests that wait for new next hops to those that they have not tried.
    pub(crate) fn offer_new_next_hops(&mut self, now: Instant, egress: &mut impl Egress) {
        self.watchers.clear();
        self.watchers.extend(self.pit.watchers());
        for &id in &self.watchers {
            Actions { entry: &mut self.pit[id], context: &mut self.context, egress, now }
                .send_to_untried(&self.fib);
        }
    }
}
