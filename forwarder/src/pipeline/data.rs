//! The incoming Data pipeline, which satisfies the PIT entries that Data matches and then caches it,
//! and the Data unsolicited pipeline. See the NFD Developer's Guide, "Data Processing Path".

use std::cell::OnceCell;

use ndn_packet::counters::DropReason;
use ndn_packet::{Data, LpHeaders, LpPacket, MAX_PACKET_SIZE, NameRef};

use super::arrival::{Arrival, Ingress};
use crate::containers::Id;
use crate::shard::ServedFaces;
use crate::strategy::{ContextParts, IncomingData};
use crate::{Egress, Forwarder, ShardHandoff};

/// The most bytes of an LpPacket beside its Data and its prefix announcement.
const MAX_OTHER_FIELDS: usize = 80;

/// What became of Data in one shard's PIT.
pub(super) enum Outcome {
    Solicited,
    Unsolicited,
    /// It has gone on to another shard.
    HandedOver,
}

impl Forwarder {
    /// The incoming Data pipeline, at the home shard of the Data's name, which has `hash`.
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
        let to_visit = self.shards_with_prefixes(arrival, data);
        // A lone entry needs no note of which faces have been served.
        let is_solicited = if to_visit == 0
            && let Some(id) =
                self.pit.sole_match(data, hash, self.shards.is_alone(), &self.context.hasher)
        {
            self.satisfy(id, arrival, data, None, egress)
        } else {
            match self.satisfy_all(arrival, data, hash, to_visit, egress) {
                Outcome::Solicited => true,
                Outcome::Unsolicited => false,
                Outcome::HandedOver => return,
            }
        };
        let may_be_cached = is_solicited || self.on_data_unsolicited(arrival, data);
        if may_be_cached && self.settings.cs_admits && !arrival.headers.no_cache {
            self.cs.insert(data, hash, is_solicited, arrival.ingress.now);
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

    /// Satisfies every entry of this shard that the Data matches. There may be several, since one Data
    /// can be asked for by its name, by its digest too, or by any prefix. Then hands it over to the next
    /// of the shards `to_visit`, and last to its home.
    #[inline(never)]
    pub(super) fn satisfy_all(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        hash: u64,
        to_visit: u64,
        egress: &mut impl Egress,
    ) -> Outcome {
        let first_handoff = ShardHandoff { to_visit, ..ShardHandoff::default() };
        let mut handoff = arrival.ingress.handoff.cloned().unwrap_or(first_handoff);
        if handoff.visit(self.shards.own) || self.shards.is_alone() {
            self.satisfy_prefixes(arrival, data, &mut handoff, egress);
        }
        let next = handoff.next_shard(self.shards.home(hash));
        if next != self.shards.own {
            egress.hand_over_raw(next, arrival.ingress.from, *arrival.raw, &handoff);
            return Outcome::HandedOver;
        }
        self.satisfy_under(data.name(), hash, arrival, data, &mut handoff, egress);
        if handoff.solicited { Outcome::Solicited } else { Outcome::Unsolicited }
    }

    /// Satisfies the CanBePrefix entries whose names are shorter than the Data's. A consumer asks in
    /// that way when it does not know the whole name, such as that of the latest version.
    #[inline(always)]
    fn satisfy_prefixes(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        handoff: &mut ShardHandoff,
        egress: &mut impl Egress,
    ) {
        let lengths = *self.pit.prefix_lengths();
        lengths.for_each(data.indexed_name(), |prefix| {
            if prefix.as_bytes().len() < data.name().as_bytes().len() {
                let hash = self.context.hasher.hash(prefix);
                self.satisfy_under(prefix, hash, arrival, data, handoff, egress);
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
        handoff: &mut ShardHandoff,
        egress: &mut impl Egress,
    ) {
        let digest = OnceCell::new();
        while let Some(id) = self.pit.find_match(data, prefix, hash, &digest) {
            handoff.solicited |= self.satisfy(id, arrival, data, Some(&mut handoff.served), egress);
        }
    }

    /// Sends Data to an entry's in-records, and ends the entry. Returns false if it had expired.
    /// `served` has the faces that another entry has sent this Data to.
    ///
    /// The Data uses the entry up, so a link carries at most one Data for each Interest. That is NDN's
    /// flow balance: a consumer sets the rate of what it receives by the rate at which it asks.
    #[inline(always)]
    fn satisfy(
        &mut self,
        id: Id,
        Arrival { ingress, headers, .. }: Arrival<'_>,
        data: &Data<'_>,
        mut served: Option<&mut ServedFaces>,
        egress: &mut impl Egress,
    ) -> bool {
        let Ingress { from, now, .. } = *ingress;
        let entry = &mut self.pit[id];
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
            if let Some(served) = &mut served {
                // A downstream that uses tokens needs a copy for each; any other needs one in all.
                if record.token.is_empty() && served.contains(&record.face) {
                    continue;
                }
                _ = served.try_push(record.face);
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
