//! Takes a packet to each shard of its [`Path`]. Few packets have more than their home: those for a split
//! prefix itself and their Data, and those whose entries are being moved.

use std::sync::atomic::Ordering::Release;

use ndn_packet::counters::BurstCounters;
use ndn_packet::{Body, Data, FaceId, Interest, PrefixLengths, RawPacket};

use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::pipeline::{Arrival, Ingress};
use crate::shard::layout::Path;
use crate::shard::partition::FIRST_SHARD;
use crate::shard::task::{PacketBuffer, Progress, QueuedPackets};
use crate::table::pit::{Entry, Matches, Matching, PitKey};

impl Forwarder {
    /// Starts a packet that has just arrived on its path.
    #[cold]
    pub(super) fn send_along<'a>(
        &mut self,
        path: Path,
        ingress: &Ingress,
        packet: &'a RawPacket<'a>,
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) {
        let first = { path }.next_before_home().unwrap_or(path.home);
        let copy = self.copy_admitted(first, ingress, std::iter::once(packet), received, egress);
        self.queue_for_next_shard(path, ingress.from, copy, Matches::default());
    }

    /// Starts a packet again, whose way was chosen by an old layout.
    pub(super) fn send_again(&mut self, from: FaceId, packet: RawPacket<'_>, matches: Matches) {
        if let Some(shared) = &self.access.shared {
            let path =
                self.access.layout.path_of(packet.wire, shared.pending_lengths(), shared.all());
            let mut copy = shared.empty_buffer();
            copy.push(packet);
            self.queue_for_next_shard(path, from, copy, matches);
        }
    }

    pub(super) fn queue_for_next_shard(
        &mut self,
        mut path: Path,
        from: FaceId,
        packets: PacketBuffer,
        matches: Matches,
    ) {
        let before_home = path.next_before_home();
        let progress = Some(Progress { rest: before_home.map(|_| path), matches });
        let generation = self.access.layout.generation;
        let queued = QueuedPackets { from, generation, packets, progress };
        self.queue_copies(before_home.unwrap_or(path.home), queued);
    }

    /// Shows a packet to the shard in hand. Returns whether it must go on.
    pub(super) fn visit(
        &mut self,
        ingress: &Ingress,
        raw: &RawPacket<'_>,
        progress: &mut Progress,
        egress: &mut impl Egress,
    ) -> bool {
        let Ok(packet) = raw.decode() else { return false };
        let arrival = Arrival { ingress, headers: &packet.headers, raw };
        let is_home = progress.rest.is_none();
        match &packet.body {
            Body::Interest(interest) => {
                self.visit_with_interest(arrival, interest, is_home, egress)
            }
            Body::Data(data) => {
                self.visit_with_data(arrival, data, is_home, &mut progress.matches, egress);
                !is_home
            }
        }
    }

    /// Away from its home, an Interest or a Nack ends only at a PIT entry that has yet to move, and an
    /// Interest also at cached Data.
    fn visit_with_interest(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        is_home: bool,
        egress: &mut impl Egress,
    ) -> bool {
        let key = PitKey::of(interest, &self.context.hasher);
        let has_entry = matches!(self.shard.pit.entry(&key, interest), Entry::Occupied(id)
            if self.shard.pit[id].expiry > arrival.ingress.now);
        if !is_home && !has_entry {
            return arrival.headers.nack.is_some()
                || interest.hop_limit() == Some(0)
                || !self.look_in_content_store(arrival, interest, &key, egress);
        }
        // Its Data may come to another worker as soon as it has been sent.
        if let Some(shared) = &self.access.shared
            && key.matching == Matching::Prefix
            && self.home_of(interest.name().as_bytes()) == FIRST_SHARD
        {
            shared.pending_lengths.fetch_or(PrefixLengths::of(key.length.into()).0, Release);
        }
        self.on_interest_or_nack(arrival, interest, &key, egress);
        false
    }

    fn visit_with_data(
        &mut self,
        arrival: Arrival<'_>,
        data: &Data<'_>,
        is_home: bool,
        matches: &mut Matches,
        egress: &mut impl Egress,
    ) {
        let hash = self.context.hasher.hash(data.name());
        self.satisfy_all(arrival, data, hash, matches, egress);
        if is_home {
            self.after_pit_matches(arrival, data, hash, matches.is_solicited);
        }
    }
}
