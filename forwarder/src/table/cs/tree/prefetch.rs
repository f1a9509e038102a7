//! What the tree can fetch ahead for a run of packets. Each step is a guess that changes nothing.

use ndn_packet::IndexedName;

use super::PrefixTree;
use crate::containers::{Id, Probe, prefetch_to_write};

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

    /// Starts to fetch what adding any packet will change.
    #[inline(always)]
    pub(crate) fn prefetch_common(&self) {
        self.leaf_lengths.prefetch();
    }

    /// Starts to fetch what finding the leaf of this hash will read.
    #[inline(always)]
    pub(crate) fn prefetch_leaf(&self, hash: u64) {
        self.leaves.prefetch(hash);
    }

    /// Starts to fetch what adding the leaf of this hash will change.
    #[inline(always)]
    pub(crate) fn prefetch_new_leaf(&self, hash: u64) {
        self.leaves.prefetch_to_write(hash);
    }

    /// The first step towards adding a packet under the node of this hash. Each of the three that follow
    /// needs what the one before it has fetched.
    #[inline(always)]
    pub(crate) fn prefetch_node_index(&self, hash: u64) {
        self.index.prefetch(hash);
    }

    #[inline(always)]
    pub(crate) fn prefetch_node(&self, hash: u64) -> Option<Id> {
        let Probe::One(id) = self.index.probe(hash) else { return None };
        self.nodes.prefetch_to_write(id);
        Some(id)
    }

    #[inline(always)]
    pub(crate) fn prefetch_oldest_packet(&self, node: Id) -> Option<Id> {
        let packet = self.nodes[node].packets.iter().find_map(|list| list.oldest())?;
        self.packet_links.prefetch(packet);
        Some(packet)
    }

    #[inline(always)]
    pub(crate) fn prefetch_neighbors(&self, packet: Id) {
        self.packet_links.prefetch_neighbors(packet);
    }

    /// The first step towards removing a packet.
    #[inline(always)]
    pub(crate) fn prefetch_place(&self, packet: Id) {
        prefetch_to_write(&self.places, packet as usize);
        self.packet_links.prefetch(packet);
    }

    /// Starts to fetch what removing a packet's leaf will change.
    #[inline(always)]
    pub(crate) fn prefetch_leaf_of(&self, packet: Id) {
        if let Some(leaf) = self.places[packet as usize].leaf() {
            self.leaves.prefetch_for_removal(leaf);
        }
    }

    /// Starts to fetch what taking a packet from its node will change.
    #[inline(always)]
    pub(crate) fn prefetch_node_of(&self, packet: Id) {
        self.nodes.prefetch_to_write(self.places[packet as usize].node);
        self.packet_links.prefetch_neighbors(packet);
    }
}
