//! Sorts a burst by shard, and runs or queues each part.

use std::sync::atomic::Ordering::Relaxed;

use arrayvec::ArrayVec;
use ndn_packet::counters::{BurstCounters, DropReason};
use ndn_packet::{FaceId, Instant, RawPacket};

use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::name_bytes::name_in;
use crate::pipeline::{Ingress, MAX_RUN};
use crate::shard::partition::FIRST_SHARD;
use crate::shard::set::ShardSet;

/// A shard that is taken is tried again for about as long as it would take to queue its packets, which
/// costs a copy and a second decoding. These are that cost in spins, of some 20 ns each.
const SPINS_PER_PART: usize = 64;
const SPINS_PER_PACKET: usize = 8;
const BYTES_PER_SPIN: usize = 128;
/// Nothing of a burst is sent until all of it has been forwarded.
const MAX_PREFERRED_BURST: usize = 256;

#[cold]
fn cost_of_queuing<'a>(packets: impl Iterator<Item = &'a RawPacket<'a>>) -> usize {
    let of_packets = packets.map(|packet| SPINS_PER_PACKET + packet.wire.len() / BYTES_PER_SPIN);
    SPINS_PER_PART + of_packets.sum::<usize>()
}

/// A burst that is being forwarded.
struct Burst<'a> {
    ingress: Ingress,
    packets: &'a [RawPacket<'a>],
    /// That of the layout which it was sorted by.
    generation: u64,
    received: BurstCounters,
}

impl Forwarder {
    /// Forwards packets that have just arrived on the face `from`. Those that may match one another are
    /// taken in their order. They may be anything that a peer sent: one that is malformed is counted and
    /// dropped. Returns how many of each type were well formed, for the face's own counters.
    ///
    /// A packet whose shard another worker holds is left for that worker, and goes to its [`Egress`].
    #[inline]
    pub fn handle_burst(
        &mut self,
        from: FaceId,
        packets: &[RawPacket<'_>],
        now: Instant,
        egress: &mut impl Egress,
    ) -> BurstCounters {
        let received = self.dispatch(from, packets, now, egress);
        self.context.stats.received.add(&received);
        received
    }

    /// The number of packets worth gathering for one [`Self::handle_burst`], if so many have come. Each
    /// shard that a burst visits has a cost of its own, so it grows with the shards that are in use.
    #[inline]
    pub fn preferred_burst_size(&self) -> usize {
        let runs = if self.access.layout.is_split() { self.access.shard_count() - 1 } else { 1 };
        (runs * MAX_RUN).min(MAX_PREFERRED_BURST)
    }

    pub(crate) fn dispatch(
        &mut self,
        from: FaceId,
        packets: &[RawPacket<'_>],
        now: Instant,
        egress: &mut impl Egress,
    ) -> BurstCounters {
        let received = BurstCounters::default();
        let Some(face) = self.context.face(from) else {
            self.context.drop_packets(DropReason::NoFace, from, packets.len());
            return received;
        };
        if packets.is_empty() {
            return received;
        }
        self.begin_call(packets.len(), now);
        self.context.observe_incoming(from, packets);
        let ingress = Ingress { from, face, now, is_admitted: false };
        let mut burst =
            Burst { ingress, packets, generation: self.access.layout.generation, received };
        let is_split = self.access.layout.is_split();
        let is_contended = if is_split {
            self.run_by_shard(&mut burst, egress)
        } else {
            self.run_in_first_shard(&mut burst, egress)
        };
        self.access.planner.on_burst();
        if is_contended && self.access.planner.on_contention(packets, is_split, now) {
            self.split_busy_prefixes(now);
        }
        self.end_call(now, egress);
        burst.received
    }

    /// Returns whether the shard was taken.
    #[inline]
    fn run_in_first_shard(&mut self, burst: &mut Burst<'_>, egress: &mut impl Egress) -> bool {
        let packets = burst.packets;
        let first = ShardSet::of(FIRST_SHARD);
        self.run_parts(
            first,
            |_| packets.iter(),
            burst,
            egress,
            |this, part, ingress, received, egress| {
                this.run_pipelines(ingress, part.as_slice(), received, egress);
            },
        )
    }

    /// Returns whether any shard was taken.
    #[inline(never)]
    fn run_by_shard(&mut self, burst: &mut Burst<'_>, egress: &mut impl Egress) -> bool {
        let mut parts = std::mem::take(&mut self.access.parts);
        let homes = self.sort_by_shard(burst, &mut parts, egress);
        let packets = burst.packets;
        let part_of = |shard: usize| parts[shard].iter().map(|&at| &packets[at as usize]);
        let is_contended = self.run_parts(
            homes,
            part_of,
            burst,
            egress,
            |this, part, ingress, received, egress| {
                this.run_gathered(ingress, part.copied(), received, egress);
            },
        );
        for part in &mut parts {
            part.clear();
        }
        self.access.parts = parts;
        is_contended
    }

    /// Runs the part of the burst that each of `left` has, or queues it if that shard stays taken. Returns
    /// whether any was taken.
    #[inline(always)]
    fn run_parts<'a, P: Iterator<Item = &'a RawPacket<'a>>, E: Egress>(
        &mut self,
        mut left: ShardSet,
        part_of: impl Fn(usize) -> P,
        burst: &mut Burst<'_>,
        egress: &mut E,
        run: impl Fn(&mut Self, P, &Ingress, &mut BurstCounters, &mut E),
    ) -> bool {
        let mut spins = None;
        loop {
            for shard in left.starting_at(self.access.starting_shard) {
                let has_run = self.with_shard(shard, burst.ingress.now, egress, |this, egress| {
                    // The shard may know of a newer layout than the burst was sorted by.
                    let is_current = this.access.layout.generation == burst.generation;
                    if is_current {
                        let ingress = Ingress { now: this.shard.now, ..burst.ingress };
                        run(this, part_of(shard), &ingress, &mut burst.received, egress);
                    }
                    is_current
                });
                if has_run == Some(true) {
                    left = left.without(shard);
                }
            }
            if left.is_empty() {
                return spins.is_some();
            }
            let spins = spins.get_or_insert_with(|| cost_of_queuing(left.flat_map(&part_of)));
            if !self.spin_until_free(left, spins) {
                break;
            }
        }
        let Burst { ingress, generation, received, .. } = burst;
        for shard in left {
            self.queue_packets(shard, ingress, *generation, part_of(shard), received, egress);
        }
        true
    }

    /// Returns whether one of `shards` has come free within `spins`. One that has a queue is not waited
    /// for, since its holder has been slow already, and may have lost its core.
    #[cold]
    fn spin_until_free(&self, shards: ShardSet, spins: &mut usize) -> bool {
        let Some(shared) = &self.access.shared else { return false };
        if { shards }.all(|shard| shared.shards[shard].slot.has_tasks()) {
            return false;
        }
        while let Some(left) = spins.checked_sub(1) {
            *spins = left;
            std::hint::spin_loop();
            if { shards }.any(|shard| !shared.shards[shard].is_held.load(Relaxed)) {
                return true;
            }
        }
        false
    }

    /// Fills in `parts`, and returns the shards that have one. A packet that must visit several shards
    /// is sent on its way instead.
    #[inline(never)]
    fn sort_by_shard(
        &mut self,
        burst: &mut Burst<'_>,
        parts: &mut [Vec<u32>],
        egress: &mut impl Egress,
    ) -> ShardSet {
        let mut homes = ShardSet::EMPTY;
        let Some(shared) = &self.access.shared else { return homes };
        let pending = shared.pending_lengths();
        let all = shared.all();
        for (at, packet) in (0..).zip(burst.packets) {
            let layout = &*self.access.layout;
            let home = layout.current.home_of(name_in(packet.wire), &mut self.access.last_split);
            if !layout.is_surely_direct(&home, pending)
                && let path = layout.path_of(packet.wire, pending, all)
                && !path.is_direct()
            {
                self.send_along(path, &burst.ingress, packet, &mut burst.received, egress);
                continue;
            }
            parts[home.shard].push(at);
            homes.insert(home.shard);
        }
        for shard in self.access.shared.iter().flat_map(|it| homes.map(|shard| &it.shards[shard])) {
            shard.prefetch();
        }
        homes
    }

    /// As `run_pipelines`, for packets that are not side by side.
    #[inline(always)]
    pub(super) fn run_gathered<'a>(
        &mut self,
        ingress: &Ingress,
        mut packets: impl Iterator<Item = RawPacket<'a>>,
        received: &mut BurstCounters,
        egress: &mut impl Egress,
    ) {
        let mut run = ArrayVec::<_, MAX_RUN>::new();
        loop {
            run.extend(packets.by_ref().take(MAX_RUN));
            self.run_pipelines(ingress, &run, received, egress);
            if !run.is_full() {
                return;
            }
            run.clear();
        }
    }
}
