//! What the tree can fetch ahead for a run of packets. Each step is a guess that changes nothing.

use ndn_packet::IndexedName;

use super::PrefixTree;
use crate::containers::{Id, Probe};

impl PrefixTree {
    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn leaf_count(&self) -> usize {
        self.leaves.len()
    }

    /// The hash of the prefix of `name` that most likely has its node.
    #[inline(always)]
    pub(crate) fn likely_node(&self, name: IndexedName<'_>) -> Option<u64> {
        Some(self.hasher.hash(name.first_candidate(self.lengths.present.short)?))
    }

    /// The hash of the prefix of `name` that would most likely be its leaf.
    #[inline(always)]
    pub(crate) fn likely_leaf(&self, name: IndexedName<'_>) -> Option<u64> {
        self.leaf_lengths.present.longest(name, |prefix| Some(self.hasher.hash(prefix)))
    }

    /// Starts to fetch what finding or adding the leaf of this hash will read.
    #[inline(always)]
    pub(crate) fn prefetch_leaf(&self, hash: u64) {
        self.leaves.prefetch(hash);
    }

    /// Fetches the nodes of these hashes, and the ends of their lists of packets. Each pass needs
    /// what the one before it has fetched.
    #[inline(always)]
    pub(crate) fn prefetch_nodes(&self, hashes: &[u64]) {
        let mut ids = arrayvec::ArrayVec::<Id, 64>::new();
        for &hash in hashes {
            self.index.prefetch(hash);
        }
        for &hash in hashes.iter().take(ids.capacity()) {
            if let Probe::One(id) = self.index.probe(hash) {
                self.nodes.prefetch(id);
                ids.push(id);
            }
        }
        let oldest_packets = || ids.iter().filter_map(|&id| self.nodes[id].packets[0].oldest());
        for packet in oldest_packets() {
            self.packet_links.prefetch(packet);
        }
        for packet in oldest_packets() {
            self.packet_links.prefetch_neighbors(packet);
        }
    }

    /// Starts to fetch what removing a packet's leaf will change.
    #[inline(always)]
    pub(crate) fn prefetch_leaf_of(&self, packet: Id) {
        if let Some(leaf) = self.places[packet as usize].leaf() {
            self.leaves.prefetch_tags(leaf);
        }
    }

    /// Starts to fetch what taking a packet from its node will change.
    #[inline(always)]
    pub(crate) fn prefetch_place_of(&self, packet: Id) {
        self.nodes.prefetch(self.places[packet as usize].node);
        self.packet_links.prefetch_neighbors(packet);
    }
}
