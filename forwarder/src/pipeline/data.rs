//! Data: satisfy the Interests that it matches, then cache it.

use std::cell::OnceCell;

use ndn_packet::counters::{BareKind, DropReason};
use ndn_packet::{Data, Frame, LinkHeaders, NameRef};

use super::Arrival;
use crate::containers::Id;
use crate::{Egress, Forwarder, Tour, dead_nonces};

impl Forwarder {
    #[inline]
    pub(crate) fn on_data(
        &mut self,
        arrival: &Arrival<'_>,
        data: &Data<'_>,
        tour: Option<&Tour>,
        egress: &mut impl Egress,
    ) {
        let hash = self.context.hasher.hash(data.name());
        let mut tour = tour.cloned().unwrap_or_else(|| self.plan_tour(data, hash));
        let (own, home) = (self.shards.own, self.shards.home(hash));
        let is_stop = tour.stop_at(own);
        let next = tour.next(home);
        if is_stop || next == own {
            self.satisfy_key(arrival, data, (data.name(), hash), &mut tour, egress);
            if data.outline().has_any(self.pit.prefix_lengths()) {
                self.satisfy_prefixes(arrival, data, &mut tour, egress);
            }
        }
        if next != own {
            egress.hand_over(next, arrival.from, arrival.packet, &tour);
        } else if !tour.solicited && !self.settings.unsolicited.admits(arrival.face.is_local) {
            self.context.discard(DropReason::UnsolicitedData);
        } else if self.settings.cs_admits && !arrival.packet.headers.no_cache {
            self.cs.insert(data, hash, tour.solicited, arrival.now);
        }
    }

    #[inline]
    fn plan_tour(&self, data: &Data<'_>, hash: u64) -> Tour {
        let mut tour = Tour::default();
        if !self.shards.is_alone() {
            let waiting = self.shards.waiting_for(data.outline(), &self.context.hasher);
            tour.stops = waiting & !(1 << self.shards.home(hash));
        }
        tour
    }

    #[inline(never)]
    fn satisfy_prefixes(
        &mut self,
        arrival: &Arrival<'_>,
        data: &Data<'_>,
        tour: &mut Tour,
        egress: &mut impl Egress,
    ) {
        data.outline().for_each_prefix(self.pit.prefix_lengths(), |prefix| {
            let hash = self.context.hasher.hash(prefix);
            self.satisfy_key(arrival, data, (prefix, hash), tour, egress);
        });
    }

    /// Satisfies the entries that are filed under one name, with its hash.
    #[inline]
    fn satisfy_key(
        &mut self,
        arrival: &Arrival<'_>,
        data: &Data<'_>,
        key: (NameRef<'_>, u64),
        tour: &mut Tour,
        egress: &mut impl Egress,
    ) {
        let digest = OnceCell::new();
        while let Some(id) = self.pit.find_match(data, key, &digest) {
            if self.pit[id].expiry <= arrival.now {
                self.give_up(id, arrival.now);
            } else {
                tour.solicited = true;
                self.satisfy(id, arrival, data, tour, egress);
            }
        }
    }

    #[inline]
    fn satisfy(
        &mut self,
        id: Id,
        arrival: &Arrival<'_>,
        data: &Data<'_>,
        tour: &mut Tour,
        egress: &mut impl Egress,
    ) {
        let entry = &self.pit[id];
        let announcement = entry.strategy.on_data(entry, arrival, &self.context, egress);
        let congestion_mark = arrival.packet.headers.congestion_mark;
        for downstream in &entry.downstreams {
            // A downstream that uses tokens needs a copy for each; any other needs one in all.
            let has_it = downstream.token.is_empty() && tour.served.contains(&downstream.face);
            if has_it
                || (downstream.face == arrival.from && !arrival.face.reflects())
                || !downstream.is_waiting(arrival.now)
            {
                continue;
            }
            _ = tour.served.try_push(downstream.face);
            let announcement = if downstream.is_discovering { announcement } else { &[] };
            let headers = LinkHeaders {
                congestion_mark,
                announcement,
                ..LinkHeaders::with_token(&downstream.token)
            };
            self.context.forward(
                downstream.face,
                arrival.from,
                BareKind::Data,
                Frame::whole(headers, data.wire()),
                egress,
            );
        }
        // Otherwise a looping copy of the Interest would end at the cache.
        if entry.must_be_fresh && data.freshness_ms() < dead_nonces::LIFETIME_MS {
            self.bury_nonces(id, arrival.now);
        }
        self.context.stats.satisfied.add(1);
        self.remove_entry(id);
    }
}
