//! The incoming Data pipeline, which satisfies the PIT entries that Data matches and then caches it,
//! and the Data unsolicited pipeline. See the NFD Developer's Guide, "Data Processing Path".

use std::cell::OnceCell;

use ndn_packet::counters::DropReason;
use ndn_packet::{Data, LpHeaders, LpPacket, MAX_PACKET_SIZE, NameRef};

use super::arrival::{Arrival, Ingress};
use crate::containers::Id;
use crate::strategy::{ContextParts, IncomingData};
use crate::table::pit::Matches;
use crate::{Egress, Forwarder};

/// The most bytes of an LpPacket beside its Data and its prefix announcement.
const MAX_OTHER_FIELDS: usize = 80;

impl Forwarder {
    /// The incoming Data pipeline. The Data's name has `hash`.
    ///
    /// Data is never routed: it goes only where the PIT says that it was asked for. So it cannot loop,
    /// and a consumer needs no name that the network knows. It is then cached for whoever asks next.
    /// Its signature is not checked, since only its consumers know which keys to trust.
    #[inline(always)]
    pub(super) fn on_incoming_data(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        hash: u64,
        egress: &mut impl Egress,
    ) {
        // A lone entry needs no note of which faces have been served.
        let is_solicited = match self.shard.pit.sole_match(data, hash, &self.context.hasher) {
            Some(id) => self.satisfy(id, arrival, data, None, egress),
            None => {
                let mut matches = Matches::default();
                self.satisfy_all(arrival, data, hash, &mut matches, egress);
                matches.is_solicited
            }
        };
        self.after_pit_matches(arrival, data, hash, is_solicited);
    }

    #[inline(always)]
    pub(crate) fn after_pit_matches(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        hash: u64,
        is_solicited: bool,
    ) {
        let may_be_cached = is_solicited || self.on_data_unsolicited(arrival, data);
        if may_be_cached && self.settings.cs_admits && !arrival.headers.no_cache {
            let now = arrival.ingress.now;
            let fresh_until = now.after_millis(data.freshness_ms());
            self.shard.cs.insert(data, hash, is_solicited, fresh_until, now);
        }
    }

    /// The Data unsolicited pipeline. Returns whether the policy lets the Data be cached.
    ///
    /// Data that nobody has asked for has no way on, so nobody can be flooded with it. By default it is
    /// not cached either, or any peer could plant forged Data under any name.
    #[inline(never)]
    fn on_data_unsolicited(&self, arrival: Arrival<'_>, data: &Data<'_>) -> bool {
        let Ingress { from, face, now, .. } = *arrival.ingress;
        let strategy = self.strategy_choice.find_effective_strategy(data.indexed_name());
        let incoming = IncomingData { data, headers: arrival.headers, from };
        self.strategy_choice[strategy].after_receive_unsolicited_data(
            &self.registry,
            &self.context,
            now,
            &incoming,
        );
        let is_admitted = self.settings.unsolicited.admits(face.is_local);
        // The control plane asks for routing's Data with no PIT entry, and has been given this.
        let was_diverted = || {
            (!face.is_local || face.is_neighbor)
                && self.diverted.longest_match_sparse(data.indexed_name()).is_some()
        };
        if !is_admitted && !was_diverted() {
            self.context.drop_packet(DropReason::UnsolicitedData, from, data.name());
        }
        is_admitted
    }

    /// Satisfies every entry that the Data matches. There may be several, since one Data can be asked
    /// for by its name, by its digest too, or by any prefix.
    #[inline(never)]
    pub(crate) fn satisfy_all(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        hash: u64,
        matches: &mut Matches,
        egress: &mut impl Egress,
    ) {
        self.satisfy_prefixes(arrival, data, matches, egress);
        self.satisfy_under(data.name(), hash, arrival, data, matches, egress);
    }

    /// Satisfies the CanBePrefix entries whose names are shorter than the Data's. A consumer asks in
    /// that way when it does not know the whole name, such as that of the latest version.
    #[inline(always)]
    fn satisfy_prefixes(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        matches: &mut Matches,
        egress: &mut impl Egress,
    ) {
        let lengths = *self.shard.pit.prefix_lengths();
        lengths.for_each(data.indexed_name(), |prefix| {
            if prefix.as_bytes().len() < data.name().as_bytes().len() {
                let hash = self.context.hasher.hash(prefix);
                self.satisfy_under(prefix, hash, arrival, data, matches, egress);
            }
        });
    }

    /// Satisfies the entries that are filed under `prefix`, which has `hash`.
    #[inline(never)]
    fn satisfy_under(
        &mut self,
        prefix: NameRef<'_>,
        hash: u64,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        matches: &mut Matches,
        egress: &mut impl Egress,
    ) {
        let digest = OnceCell::new();
        while let Some(id) = self.shard.pit.find_match(data, prefix, hash, &digest) {
            matches.is_solicited |= self.satisfy(id, arrival, data, Some(matches), egress);
        }
    }

    /// Sends Data to an entry's in-records, and ends the entry. Returns false if it had expired.
    /// `earlier` has the faces that another entry has sent this Data to.
    ///
    /// The Data uses the entry up, so a link carries at most one Data for each Interest. That is NDN's
    /// flow balance: a consumer sets the rate of what it receives by the rate at which it asks.
    #[inline(always)]
    fn satisfy(
        &mut self,
        id: Id,
        Arrival { ingress, headers, .. }: Arrival<'_>,
        data: &Data<'_>,
        mut earlier: Option<&mut Matches>,
        egress: &mut impl Egress,
    ) -> bool {
        let Ingress { from, now, .. } = *ingress;
        let entry = &mut self.shard.pit[id];
        // Timers are coarse, so an entry may be found that has just expired.
        if entry.expiry <= now {
            self.finalize_unsatisfied(id, now);
            return false;
        }
        let strategy = &self.strategy_choice[entry.strategy];
        let parts = ContextParts { entry, context: &mut self.context, egress, now };
        let incoming = || IncomingData { data, headers, from };
        let announces = strategy.before_satisfy_interest(&self.registry, parts, incoming).announces;

        for record in entry.in_records.iter() {
            let Some(to) = self.context.release_pit_quota(record.face, entry.usage()) else {
                self.context.drop_packet(DropReason::NoFace, record.face, data.name());
                continue;
            };
            if (record.face == from && !to.is_ad_hoc()) || !record.is_waiting(now) {
                continue;
            }
            // A downstream that uses tokens needs a copy for each; any other needs one in all.
            if earlier.as_mut().is_some_and(|it| it.serve(record.face)) && record.token.is_empty() {
                continue;
            }
            if headers.congestion_mark == 0 && headers.announcement.is_empty() && !announces {
                let token = &record.token;
                self.context.on_outgoing_data(record.face, to, from, token, data.wire(), egress);
                continue;
            }
            let mut outgoing = LpHeaders::with_token(&record.token);
            // Only the consumer can slow the flow down, so a mark must travel all the way to it.
            outgoing.congestion_mark = headers.congestion_mark;
            let announcement = if announces && record.is_discovering {
                self.context.announcement_for(data, headers)
            } else {
                headers.announcement
            };
            // ndn-cxx ends an application that is sent a frame above the size of a packet.
            if data.wire().len() + announcement.len() + MAX_OTHER_FIELDS <= MAX_PACKET_SIZE {
                outgoing.announcement = announcement;
            }
            self.context.send(record.face, from, LpPacket::whole(outgoing, data.wire()), egress);
        }
        let must_be_fresh = entry.must_be_fresh;
        self.finalize_satisfied(id, must_be_fresh, data, now);
        true
    }
}
