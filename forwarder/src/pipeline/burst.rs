//! The start of every pipeline: decoding a burst.
//!
//! A burst is taken in *runs* of one packet type. All of a run is decoded and hashed before any of it
//! is looked up, so that its packets wait for memory together.

use ndn_packet::counters::{BurstCounters, DropReason, PacketType};
use ndn_packet::{Data, Interest, RawPacket};

use super::arrival::{
    Arrival, Decoded, DecodedData, DecodedInterest, Exceptions, Ingress, MAX_RUN, Run,
};
use crate::table::pit::{PitKey, is_interest};
use crate::{Egress, Forwarder};

/// The share of a run's Interests that must hit the Content Store for the next run to prefetch its
/// entries: one in so many.
const MANY_HITS_DIVISOR: u64 = 8;

impl Forwarder {
    /// Forwards packets in their order, and counts the well-formed ones in `received`.
    pub(crate) fn run_pipelines(
        &mut self,
        ingress: &Ingress,
        mut packets: &[RawPacket<'_>],
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) {
        while let Some(first) = packets.first() {
            let next = &packets[..packets.len().min(MAX_RUN)];
            let mut exceptions = Exceptions::default();
            let (packet_type, taken) = if is_interest(first) {
                (PacketType::Interest, self.on_interests(ingress, next, &mut exceptions, egress))
            } else {
                (PacketType::Data, self.on_data_packets(ingress, next, &mut exceptions, egress))
            };
            self.count_run(ingress, packet_type, taken, &exceptions, received);
            packets = &packets[taken..];
        }
    }

    #[inline(always)]
    fn count_run(
        &self,
        ingress: &Ingress,
        packet_type: PacketType,
        taken: usize,
        exceptions: &Exceptions,
        received: &mut BurstCounters,
    ) {
        received.count_run(packet_type, taken - exceptions.malformed, exceptions.nacks);
        if exceptions.malformed > 0 {
            self.context.drop_packets(DropReason::Malformed, ingress.from, exceptions.malformed);
        }
    }

    /// Takes one packet as far as admission, which needs no table. Returns whether it may go on.
    #[inline(never)]
    pub(crate) fn admit_alone(
        &mut self,
        ingress: &Ingress,
        raw: &RawPacket<'_>,
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) -> bool {
        let mut exceptions = Exceptions::default();
        let (packet_type, is_admitted) = if is_interest(raw) {
            let admit = |packet| {
                let interest = Decoded { packet, key: PitKey::default(), raw };
                self.admit_interest(ingress, &interest, &mut None, &mut exceptions, egress)
                    .is_some()
            };
            (PacketType::Interest, Interest::decode(raw.wire).map(admit))
        } else {
            let admit = |packet| {
                let data = Decoded { packet, key: 0, raw };
                self.admit_data(ingress, &data, &mut None, &mut exceptions, egress).is_some()
            };
            (PacketType::Data, Data::decode(raw.wire).map(admit))
        };
        exceptions.malformed += usize::from(is_admitted.is_err());
        self.count_run(ingress, packet_type, 1, &exceptions, received);
        is_admitted == Ok(true)
    }

    /// Takes the Interests and Nacks at the front of `packets`, and returns how many there were.
    #[inline(never)]
    fn on_interests(
        &mut self,
        ingress: &Ingress,
        packets: &[RawPacket<'_>],
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> usize {
        let mut run = Run::new();
        let taken = self.decode_interests(packets, &mut run);
        exceptions.malformed = taken - run.len();
        self.prefetch_for_interests(&run);
        let hits_before = self.context.stats.cs_hits.get();
        for interest in &run {
            let mut fields = None;
            if let Some(arrival) =
                self.admit_interest(ingress, interest, &mut fields, exceptions, egress)
            {
                self.on_interest_or_nack(arrival, &interest.packet, &interest.key, egress);
            }
        }
        let hits = self.context.stats.cs_hits.get() - hits_before;
        self.has_many_hits = hits > run.len() as u64 / MANY_HITS_DIVISOR;
        taken
    }

    #[inline(always)]
    pub(crate) fn on_interest_or_nack(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        key: &PitKey,
        egress: &mut impl Egress,
    ) {
        match arrival.headers.nack {
            None => self.on_incoming_interest(arrival, interest, key, egress),
            Some(reason) => self.on_incoming_nack(arrival, interest, key, reason, egress),
        }
    }

    /// Takes the packets up to the next Interest, and returns how many there were. Any that is not
    /// Data is malformed.
    #[inline(never)]
    fn on_data_packets(
        &mut self,
        ingress: &Ingress,
        packets: &[RawPacket<'_>],
        exceptions: &mut Exceptions,
        egress: &mut impl Egress,
    ) -> usize {
        let mut run = Run::new();
        let taken = self.decode_data(packets, &mut run);
        exceptions.malformed = taken - run.len();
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
