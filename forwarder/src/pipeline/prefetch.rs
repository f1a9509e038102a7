//! Prefetching across a run, so that its packets wait for memory together and not one by one:
//! first the indexes, then the entries that those name, and then what the entries point to.
//!
//! Most of the wait is for address translation, which holds up even a prefetch. So hashes are worked
//! out first, and the prefetches follow one another in tight loops, where the CPU overlaps them.

use arrayvec::ArrayVec;

use super::arrival::{DecodedData, DecodedInterest, MAX_RUN};
use crate::Forwarder;
use crate::containers::LARGE_TABLE;
use crate::table::pit::Matching;

type Hashes = ArrayVec<u64, MAX_RUN>;

/// The hashes that `hash_of` gives for the packets of a run.
#[inline(always)]
fn gather<T>(run: &[T], mut hash_of: impl FnMut(&T) -> Option<u64>) -> Hashes {
    let mut hashes = Hashes::new();
    for packet in run {
        if let Some(hash) = hash_of(packet) {
            hashes.push(hash);
        }
    }
    hashes
}

impl Forwarder {
    /// The size above which a table of the shard in hand is prefetched. Where workers share shards, even
    /// a small one is often in another core's cache.
    #[inline(always)]
    fn large(&self) -> usize {
        if self.limits.per_shard.is_one_of_several { 0 } else { LARGE_TABLE }
    }

    #[inline(never)]
    pub(super) fn prefetch_for_interests(&self, run: &[DecodedInterest<'_>]) {
        let large = self.large();
        if self.has_many_hits {
            for interest in run {
                self.shard.cs.prefetch(interest.key.hash);
            }
            for interest in run {
                self.shard.cs.prefetch_entry(interest.key.hash);
            }
            for interest in run {
                self.shard.cs.prefetch_packet(interest.key.hash);
            }
        } else if self.shard.cs.len() > large {
            for interest in run {
                self.shard.cs.prefetch_for_lookup(interest.key.hash);
            }
        }
        if self.shard.pit.len() > large {
            for interest in run {
                self.shard.pit.prefetch(interest.key.hash);
            }
        }
        if self.shard.dead_nonce_list.len() > large {
            for interest in run {
                self.shard
                    .dead_nonce_list
                    .prefetch(interest.key.hash, interest.packet.nonce().unwrap_or(0));
            }
        }
        let tree = &self.shard.cs.tree;
        if tree.leaf_count() > large {
            let leaf_of = |interest: &DecodedInterest<'_>| {
                (interest.key.matching == Matching::Prefix)
                    .then(|| tree.likely_leaf(interest.packet.indexed_name()))?
            };
            for &hash in &gather(run, leaf_of) {
                tree.prefetch_leaf(hash);
            }
        }
        let fib = &self.fib.prefixes;
        if fib.len() > LARGE_TABLE {
            let routes =
                gather(run, |interest| fib.first_candidate(interest.packet.indexed_name()));
            for &hash in &routes {
                fib.prefetch(hash);
            }
            for &hash in &routes {
                fib.prefetch_entry(hash);
            }
        }
    }

    #[inline(never)]
    pub(super) fn prefetch_for_data(&self, run: &[DecodedData<'_>]) {
        let large = self.large();
        let has_many_nodes = self.shard.cs.tree.node_count() > LARGE_TABLE;
        if self.shard.cs.len() > large {
            for data in run {
                self.shard.cs.prefetch(data.key);
            }
            self.shard.cs.prefetch_victims(run.len(), has_many_nodes);
        }
        let tree = &self.shard.cs.tree;
        if tree.leaf_count() > large {
            for &hash in &gather(run, |data| tree.likely_leaf(data.packet.indexed_name())) {
                tree.prefetch_leaf(hash);
            }
        }
        if has_many_nodes {
            tree.prefetch_nodes(&gather(run, |data| tree.likely_node(data.packet.indexed_name())));
        }
        if self.shard.pit.len() > large {
            for data in run {
                self.shard.pit.prefetch(data.key);
            }
            for data in run {
                self.shard.pit.prefetch_entry(data.key);
            }
            for data in run {
                self.shard.pit.prefetch_packet(data.key);
            }
        }
    }
}
