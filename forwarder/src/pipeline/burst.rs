//! The start of every pipeline: decoding a burst.
//!
//! A burst is taken in *runs* of one packet type. All of a run is decoded and hashed before any of it
//! is looked up, so that its packets wait for memory together.

use ndn_packet::counters::{BurstCounters, DropReason, PacketType};
use ndn_packet::tlv::types;
use ndn_packet::{Data, FaceId, Instant, Interest, RawPacket};

use super::arrival::{Decoded, DecodedData, DecodedInterest, Exceptions, Ingress, MAX_RUN, Run};
use crate::table::pit::PitKey;
use crate::{Egress, Forwarder, ShardHandoff};

/// The share of a run's Interests that must hit the Content Store for the next run to prefetch its
/// entries: one in so many.
const MANY_HITS_DIVISOR: u64 = 8;

#[inline(always)]
fn is_interest(packet: &RawPacket<'_>) -> bool {
    packet.wire.first() == Some(&(types::INTEREST as u8))
}

impl Forwarder {
    /// Forwards packets that have just arrived on the face `from`, in their order. They may be anything
    /// that a peer sent: one that is malformed is counted and dropped. Returns how many of each type
    /// were well formed, for the face's own counters.
    #[inline]
    pub fn handle_burst(
        &mut self,
        from: FaceId,
        packets: &[RawPacket<'_>],
        now: Instant,
        egress: &mut impl Egress,
    ) -> BurstCounters {
        let received = self.run_pipelines(from, packets, None, now, egress);
        self.context.stats.received.add(&received);
        received
    }

    /// Forwards packets that another shard gave to [`Egress::hand_over`], each with the same `from`
    /// and `handoff`.
    #[inline]
    pub fn handle_handoff(
        &mut self,
        from: FaceId,
        packets: &[RawPacket<'_>],
        handoff: &ShardHandoff,
        now: Instant,
        egress: &mut impl Egress,
    ) {
        self.run_pipelines(from, packets, Some(handoff), now, egress);
    }

    pub(crate) fn run_pipelines(
        &mut self,
        from: FaceId,
        mut packets: &[RawPacket<'_>],
        handoff: Option<&ShardHandoff>,
        now: Instant,
        egress: &mut impl Egress,
    ) -> BurstCounters {
        let mut received = BurstCounters::default();
        let Some(face) = self.context.face(from) else {
            self.context.drop_packets(DropReason::NoFace, from, packets.len());
            return received;
        };
        let ingress = Ingress { from, face, now, handoff };
        if !self.shards.is_alone() && handoff.is_none() {
            self.shards.refresh();
        }
        self.context.update_observation(now);
        if handoff.is_none() {
            self.context.observe_incoming(from, packets);
        }
        while let Some(first) = packets.first() {
            let next = &packets[..packets.len().min(MAX_RUN)];
            let mut exceptions = Exceptions::default();
            let (packet_type, taken) = if is_interest(first) {
                (PacketType::Interest, self.on_interests(&ingress, next, &mut exceptions, egress))
            } else {
                (PacketType::Data, self.on_data_packets(&ingress, next, &mut exceptions, egress))
            };
            received.count_run(packet_type, taken - exceptions.malformed, exceptions.nacks);
            if exceptions.malformed > 0 {
                self.context.drop_packets(DropReason::Malformed, from, exceptions.malformed);
            }
            packets = &packets[taken..];
        }
        received
    }

    /// Takes the Interests and Nacks at the front of `packets`, and returns how many there were.
    #[inline(never)]
    fn on_interests(
        &mut self,
        ingress: &Ingress<'_>,
        packets: &[RawPacket<'_>],
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> usize {
        let mut run = Run::new();
        let taken = self.decode_interests(packets, &mut run);
        exceptions.malformed = taken - run.len();
        if !self.shards.is_alone() {
            self.hand_over_interests(ingress, &mut run, exceptions, egress);
        }
        self.prefetch_for_interests(&run);
        let hits_before = self.context.stats.cs_hits.get();
        for interest in &run {
            let mut fields = None;
            if let Some(arrival) =
                self.admit_interest(ingress, interest, &mut fields, exceptions, egress)
            {
                self.on_incoming_interest(arrival, &interest.packet, &interest.key, egress);
            }
        }
        let hits = self.context.stats.cs_hits.get() - hits_before;
        self.has_many_hits = hits > run.len() as u64 / MANY_HITS_DIVISOR;
        taken
    }

    /// Takes the packets up to the next Interest, and returns how many there were. Any that is not
    /// Data is malformed.
    #[inline(never)]
    fn on_data_packets(
        &mut self,
        ingress: &Ingress<'_>,
        packets: &[RawPacket<'_>],
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> usize {
        let mut run = Run::new();
        let taken = self.decode_data(packets, &mut run);
        exceptions.malformed = taken - run.len();
        if !self.shards.is_alone() {
            self.hand_over_data(ingress, &mut run, exceptions, egress);
        }
        self.prefetch_for_data(&run);
        for data in &run {
            let mut fields = None;
            if let Some(arrival) = self.admit_data(ingress, data, &mut fields, exceptions, egress) {
                self.on_incoming_data(arrival, &data.packet, data.key, egress);
            }
        }
        taken
    }

    /// Decodes and hashes the Interests at the front of `packets`. Returns how many there were,
    /// including the malformed ones, which are left out of `run`.
    #[inline(never)]
    fn decode_interests<'a>(
        &self,
        packets: &'a [RawPacket<'a>],
        run: &mut Run<DecodedInterest<'a>>,
    ) -> usize {
        for (taken, raw) in packets.iter().enumerate() {
            if !is_interest(raw) {
                return taken;
            }
            let at = run.len();
            let decoded = Interest::decode_in_place(raw.wire, |packet| {
                run.push(Decoded { packet, key: PitKey::default(), raw });
                &mut run[at].packet
            });
            if decoded.is_err() {
                run.truncate(at);
                continue;
            }
            let interest = &mut run[at];
            interest.key = PitKey::of(&interest.packet, &self.context.hasher);
        }
        packets.len()
    }

    /// As `decode_interests`, for Data.
    #[inline(never)]
    fn decode_data<'a>(
        &self,
        packets: &'a [RawPacket<'a>],
        run: &mut Run<DecodedData<'a>>,
    ) -> usize {
        for (taken, raw) in packets.iter().enumerate() {
            if is_interest(raw) {
                return taken;
            }
            if let Ok(packet) = Data::decode(raw.wire) {
                let key = self.context.hasher.hash(packet.name());
                run.push(Decoded { packet, key, raw });
            }
        }
        packets.len()
    }
}
