//! Keeps the Content Stores of all shards within the router's limits, as if they were one.
//!
//! A shard may use any room that is free. When there is none, the packet to evict is the lowest in rank
//! of all shards. A shard whose own victim is nearly as low replaces that. Any other grows, and the
//! worker then evicts from the shards that have the lowest.

use ndn_packet::Instant;

use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::shard::partition::FIRST_SHARD;
use crate::table::cs::{Budget, EvictionRank};

/// A victim is always among the lowest in rank: one in so many of the cached packets. So a small cache
/// evicts exactly as one table would.
const TOLERANCE_DIVISOR: u64 = 16;
/// While the shard that should lose packets is held, the cache may outgrow its limits by one part in so
/// many, and by the packets of a burst.
const OVERSHOOT_DIVISOR: usize = 16;
const BURST_PACKETS: usize = 1024;
const BURST_BYTES: usize = 1 << 20;

impl Forwarder {
    /// The packets and the bytes that the router has cached.
    #[inline]
    fn cache_size(&self) -> [usize; 2] {
        let sizes = &self.access.sizes;
        [sizes.cs_packets, sizes.cs_bytes].map(|size| size.max(0) as usize)
    }

    /// How many ticks of the clock apart two packets may have been used, and count as equal.
    fn rank_tolerance(&self) -> u64 {
        self.cache_size()[0] as u64 / TOLERANCE_DIVISOR
    }

    /// What the shard in hand may hold.
    #[inline]
    pub(super) fn cache_budget(&mut self) -> Budget {
        let [packets, bytes] = self.cache_size();
        let max_packets = self.settings.cs_max_packets;
        let max_bytes = self.settings.cs_max_bytes;
        let is_near = |size: usize, limit: usize, burst| {
            limit > 0 && size.saturating_sub(limit) < limit / OVERSHOOT_DIVISOR + burst
        };
        let may_grow = self.access.layout.is_split()
            && is_near(packets, max_packets, BURST_PACKETS)
            && is_near(bytes, max_bytes, BURST_BYTES);
        Budget {
            packets: self.shard.cs.len().saturating_add(max_packets.saturating_sub(packets)),
            bytes: self.shard.cs.bytes().saturating_add(max_bytes.saturating_sub(bytes)),
            highest_victim: if may_grow { self.highest_victim() } else { EvictionRank::NONE },
            clock: self.access.clock,
        }
    }

    /// Reading every shard's rank costs a cache miss for each, so a recent reading is used again.
    fn highest_victim(&mut self) -> EvictionRank {
        let tolerance = self.rank_tolerance();
        let access = &mut self.access;
        if access.clock - access.lowest_rank.1 > tolerance / 4
            && let Some(lowest) = access.shared.as_ref().and_then(|it| it.lowest_ranks().min())
        {
            access.lowest_rank = (lowest, access.clock);
        }
        access.lowest_rank.0.later_by(tolerance)
    }

    #[inline]
    pub(super) fn is_cache_over_limit(&self) -> bool {
        let [packets, bytes] = self.cache_size();
        packets > self.settings.cs_max_packets || bytes > self.settings.cs_max_bytes
    }

    /// Evicts what is over the limits. If the shard to evict from is taken, its holder does so.
    #[inline(never)]
    pub(super) fn trim_cache(&mut self, now: Instant, egress: &mut impl Egress) {
        while self.is_cache_over_limit() {
            let (index, next_lowest) = self.shard_to_evict_from();
            let highest = next_lowest.later_by(self.rank_tolerance());
            let [packets, bytes] = self.cache_size();
            let excess_packets = packets.saturating_sub(self.settings.cs_max_packets);
            let excess_bytes = bytes.saturating_sub(self.settings.cs_max_bytes);
            let has_evicted = self.with_shard_for_timers(index, now, egress, |this, _| {
                let now = this.shard.now;
                let cs = &mut this.shard.cs;
                let before = cs.len();
                cs.prefetch_evictions(excess_packets);
                let packets_to_keep = before.saturating_sub(excess_packets);
                let bytes_to_keep = cs.bytes().saturating_sub(excess_bytes);
                while (cs.len() > packets_to_keep || cs.bytes() > bytes_to_keep)
                    && cs.evict_up_to(highest, now)
                {}
                cs.len() < before
            });
            if has_evicted != Some(true) {
                return;
            }
        }
    }

    /// The shard with the lowest rank, and the lowest rank of the others.
    fn shard_to_evict_from(&self) -> (usize, EvictionRank) {
        let mut lowest = (FIRST_SHARD, EvictionRank::NONE);
        let mut next_lowest = EvictionRank::NONE;
        for (index, rank) in self.access.shared.iter().flat_map(|it| it.lowest_ranks()).enumerate()
        {
            next_lowest = next_lowest.min(rank.max(lowest.1));
            if rank < lowest.1 {
                lowest = (index, rank);
            }
        }
        (lowest.0, next_lowest)
    }

    /// Cuts the cache down to new limits, and frees its memory if most of that is no longer needed.
    pub(crate) fn apply_cache_limits(&mut self, now: Instant, egress: &mut impl Egress) {
        self.trim_cache(now, egress);
        self.cache_memory.0.release_if_sparse(self.cache_size()[1]);
        for shard in 0..self.access.shard_count() {
            self.access.to_visit.insert(shard);
        }
    }
}
