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
        self.has_many_hits = hits - std::mem::replace(&mut self.hits_before_burst, hits) >= 8;
        let in_tree = self.cs.tree.node_count().max(self.cs.tree.twig_count());
        let largest = self.fib.prefixes.len().max(self.pit.len()).max(in_tree);
        self.has_many_hits || largest > LARGE_TABLE || self.cs.len() > LARGE_CACHE
    }

    /// Fetches what these frames will need: first the indexes, then the entries that those name,
    /// and then what the entries point to.
    pub fn look_ahead<'a>(&self, frames: impl Iterator<Item = &'a [u8]>) {
        let (fib, tree) = (&self.fib.prefixes, &self.cs.tree);
        let [in_pit, in_fib, in_nodes, in_twigs] =
            [self.pit.len(), fib.len(), tree.node_count(), tree.twig_count()]
                .map(|size| size > LARGE_TABLE);
        let mut interests = ArrayVec::<_, { Self::LOOK_AHEAD }>::new();
        let mut data = ArrayVec::<_, { Self::LOOK_AHEAD }>::new();
        for frame in frames.take(Self::LOOK_AHEAD) {
            let packet =
                Outline::peek(frame).or_else(|| Outline::peek(Frame::decode(frame).ok()?.payload));
            let Some((kind, name)) = packet else { continue };
            // Most of them will be shed.
            if self.is_overloaded && matches!(kind, BareKind::Interest) {
                continue;
            }
            let hash = self.context.hasher.hash(name.name);
            if self.shards.home(hash) != self.shards.own {
                continue;
            }
            self.cs.prefetch(hash);
            if in_pit {
                self.pit.prefetch(hash);
            }
            match kind {
                BareKind::Interest => {
                    if in_twigs {
                        tree.prefetch_twig(hash);
                    }
                    interests.push((hash, in_fib.then(|| fib.prefetch(name)).flatten()));
                }
                BareKind::Data => {
                    data.push((hash, in_nodes.then(|| tree.prefetch(name)).flatten()))
                }
            }
        }
        if in_fib {
            interests.iter().filter_map(|found| found.1).for_each(|hash| fib.prefetch_entry(hash));
        }
        for has_come in [false, true] {
            if self.has_many_hits || self.cs.len() > LARGE_CACHE {
                interests.iter().for_each(|&(hash, _)| self.cs.prefetch_entry(hash, has_come));
            }
            if in_pit {
                data.iter().for_each(|&(hash, _)| self.pit.prefetch_entry(hash, has_come));
            }
            if in_nodes {
                let prefixes = data.iter().filter_map(|found| found.1);
                prefixes.for_each(|hash| tree.prefetch_node(hash, has_come));
            }
        }
    }
}
