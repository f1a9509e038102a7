//! Prefetching across a run, so that its packets wait for memory together and not one by one:
//! first the indexes, then the entries that those name, and then what the entries point to.
//!
//! A table is prefetched if it is too large for the CPU's cache. In a shard that other workers use too,
//! every table is, since even a small one is often in another core's cache.
//!
//! Most of the wait is for address translation, which holds up even a prefetch. So hashes are worked
//! out first, and the prefetches follow one another in tight loops, where the CPU overlaps them.

use super::arrival::{DecodedData, DecodedInterest, Run};
use crate::Forwarder;
use crate::containers::LARGE_TABLE;
use crate::table::pit::Matching;

/// What `step` gives for some items of a run, if it `is_wanted`.
#[inline(always)]
fn gather<T, U>(is_wanted: bool, items: &[T], step: impl FnMut(&T) -> Option<U>) -> Run<U> {
    let mut results = Run::new();
    if is_wanted {
        for result in items.iter().filter_map(step) {
            results.push(result);
        }
    }
    results
}

impl Forwarder {
    /// The size above which a table of the shard in hand is prefetched.
    #[inline(always)]
    fn large_size(&self) -> usize {
        if self.access.is_shard_cold { 0 } else { LARGE_TABLE }
    }

    #[inline(never)]
    pub(super) fn prefetch_for_interests(&self, run: &[DecodedInterest<'_>]) {
        let is_shared = self.access.is_shard_cold;
        let large = self.large_size();
        let (pit, cs) = (&self.shard.pit, &self.shard.cs);
        if is_shared {
            pit.prefetch_common();
        }
        if is_shared || pit.len() > large {
            for interest in run {
                pit.prefetch(interest.key.hash);
            }
        }
        if self.has_many_hits {
            for interest in run {
                cs.prefetch(interest.key.hash);
            }
            for interest in run {
                cs.prefetch_entry(interest.key.hash);
            }
            for interest in run {
                cs.prefetch_packet(interest.key.hash);
            }
        } else if cs.len() > large {
            for interest in run {
                cs.prefetch_for_lookup(interest.key.hash);
            }
        }
        if self.shard.dead_nonce_list.len() > large {
            for interest in run {
                let nonce = interest.packet.nonce().unwrap_or(0);
                self.shard.dead_nonce_list.prefetch(interest.key.hash, nonce);
            }
        }
        if is_shared {
            pit.prefetch_vacant(run.len());
        }
        let leaf_of = |interest: &DecodedInterest<'_>| {
            (interest.key.matching == Matching::Prefix)
                .then(|| cs.tree.likely_leaf(interest.packet.indexed_name()))?
        };
        for &hash in &gather(cs.tree.leaf_count() > large, run, leaf_of) {
            cs.tree.prefetch_leaf(hash);
        }
        if is_shared {
            pit.prefetch_vacant_buffers(run.len());
        }
        let fib = &self.fib.prefixes;
        if fib.is_large() {
            fib.prefetch(&gather(true, run, |it| fib.first_candidate(it.packet.indexed_name())));
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_for_data(&self, run: &[DecodedData<'_>]) {
        let large = self.large_size();
        if self.shard.pit.len().max(self.shard.cs.len()).max(self.shard.cs.tree.node_count())
            > large
        {
            self.prefetch_large_tables(run, large);
        }
    }

    #[inline(never)]
    fn prefetch_large_tables(&self, run: &[DecodedData<'_>], large: usize) {
        let (pit, cs, tree) = (&self.shard.pit, &self.shard.cs, &self.shard.cs.tree);
        let in_pit = if pit.len() > large { run } else { &[] };
        let in_cs = if cs.len() > large { run } else { &[] };
        let has_many_nodes = tree.node_count() > large;

        // The indexes.
        if self.access.is_shard_cold {
            pit.prefetch_common();
            cs.prefetch_common();
        }
        for data in in_pit {
            pit.prefetch(data.key);
        }
        for data in in_cs {
            cs.prefetch_for_insert(data.key);
        }
        let leaves =
            gather(tree.leaf_count() > large, run, |it| tree.likely_leaf(it.packet.indexed_name()));
        for &hash in &leaves {
            tree.prefetch_new_leaf(hash);
        }
        let nodes = gather(has_many_nodes, run, |it| tree.likely_node(it.packet.indexed_name()));
        for &hash in &nodes {
            tree.prefetch_node_index(hash);
        }

        // The entries.
        let victims: Run<_> = cs.likely_victims().take(in_cs.len()).collect();
        for &victim in &victims {
            cs.prefetch_victim(victim);
        }
        let pending = gather(true, in_pit, |data| pit.prefetch_entry(data.key));
        let prefixes = gather(pending.len() < in_pit.len(), in_pit, |data| {
            pit.prefetch_by_prefix(data.packet.indexed_name(), data.key, &self.context.hasher)
        });
        let nodes = gather(true, &nodes, |&hash| tree.prefetch_node(hash));

        // What those point to.
        for &victim in &victims {
            cs.prefetch_eviction(victim);
            if has_many_nodes {
                tree.prefetch_node_of(victim);
            }
        }
        let pending_by_prefix = gather(true, &prefixes, |&hash| pit.prefetch_entry(hash));
        for &packet in &gather(true, &nodes, |&node| tree.prefetch_oldest_packet(node)) {
            tree.prefetch_neighbors(packet);
        }
        for &id in pending.iter().chain(&pending_by_prefix) {
            pit.prefetch_packet(id);
        }
    }
}
