//! Prefetching across a burst, so that its packets wait for memory together and not one by one.

use arrayvec::ArrayVec;
use ndn_packet::counters::BareKind;
use ndn_packet::{Frame, Outline};

use crate::Forwarder;

/// A smaller table stays in the CPU's cache, where looking ahead costs more than it saves.
const LARGE_TABLE: usize = 4096;
/// The cache's own index is seldom read past its tags, so it may be far larger.
const LARGE_CACHE: usize = 1 << 18;

impl Forwarder {
    /// The most frames that one `look_ahead` takes.
    pub const LOOK_AHEAD: usize = 128;

    /// Call it once for each burst.
    #[inline]
    pub fn gains_by_looking_ahead(&mut self) -> bool {
        let hits = self.context.stats.cs_hits.get();
        let has_many_hits = hits - std::mem::replace(&mut self.hits_before_burst, hits) >= 8;
        let largest = self.fib.prefixes.len().max(self.pit.len()).max(self.cs.tree.len());
        has_many_hits || largest > LARGE_TABLE || self.cs.len() > LARGE_CACHE
    }

    /// Fetches what these frames will need: first the indexes, then the entries that those name,
    /// and then what the entries point to.
    pub fn look_ahead<'a>(&self, frames: impl Iterator<Item = &'a [u8]>) {
        let mut packets = ArrayVec::<_, { Self::LOOK_AHEAD }>::new();
        for frame in frames.take(Self::LOOK_AHEAD) {
            let packet =
                Outline::peek(frame).or_else(|| Outline::peek(Frame::decode(frame).ok()?.payload));
            let Some((kind, name)) = packet else { continue };
            let hash = self.context.hasher.hash(name.name);
            if self.shards.home(hash) == self.shards.own {
                self.pit.prefetch(hash);
                self.cs.prefetch(hash);
                let prefix = match kind {
                    BareKind::Interest => {
                        self.cs.tree.prefetch_twig(hash);
                        (self.fib.prefixes.len() > LARGE_TABLE)
                            .then(|| self.fib.prefixes.prefetch(name))
                    }
                    BareKind::Data => (self.cs.tree.node_count() > LARGE_TABLE)
                        .then(|| self.cs.tree.prefetch(name)),
                };
                packets.push((kind, hash, prefix.flatten()));
            }
        }
        for is_last_round in [false, true] {
            for &(kind, hash, prefix) in &packets {
                match kind {
                    BareKind::Interest => self.cs.prefetch_entry(hash, is_last_round),
                    BareKind::Data => self.pit.prefetch_entry(hash, is_last_round),
                }
                match (kind, prefix) {
                    (BareKind::Interest, Some(prefix)) if !is_last_round => {
                        self.fib.prefixes.prefetch_entry(prefix)
                    }
                    (BareKind::Data, Some(prefix)) => {
                        self.cs.tree.prefetch_node(prefix, is_last_round)
                    }
                    _ => {}
                }
            }
        }
    }
}
