//! The tree of prefixes that have cached Data under them, for CanBePrefix lookups.
//!
//! A prefix gets a node only when a second packet comes under it. Until then it is a compressed
//! leaf: an index entry that leads to its one packet. So a name that shares nothing costs one
//! entry, not a node for each component.

mod deep;
mod prefetch;
mod search;

use deep::DeepNames;
use ndn_packet::{Data, IndexedName, MAX_PREFIX_DEPTH};

use crate::containers::{
    HashIndex, Id, LengthCounts, ListHead, ListLinks, NONE, Probe, Slab, SlotPosition,
};
use crate::hashing::{NameHasher, are_equal};
use crate::name_bytes::one_longer;

const ROOT: Id = 0;

/// Which of its parent's two lists a packet or node is in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Freshness {
    /// A search for fresh Data must look at it.
    #[default]
    MaybeFresh,
    /// It is known to hold nothing fresh.
    Stale,
}

/// A prefix, known by its hash alone: whatever is found under it is compared by name anyway.
#[derive(Debug, Clone, Copy, Default)]
struct Node {
    hash: u64,
    length: u16,
    depth: u8,
    freshness: Freshness,
    parent: Id,
    /// Its child nodes, in one list for each [`Freshness`].
    branches: [ListHead; 2],
    /// The packets for which it is the deepest node, in one list for each [`Freshness`].
    packets: [ListHead; 2],
}

impl Node {
    #[inline(always)]
    fn is_deepest(&self) -> bool {
        usize::from(self.depth) == MAX_PREFIX_DEPTH
    }

    /// The prefix of `name` that is one component below it, or all of `name` if that ends here.
    #[inline(always)]
    fn child_towards<'a>(&self, name: &'a [u8]) -> &'a [u8] {
        one_longer(name, self.length.into()).map_or(name, |(prefix, _)| prefix)
    }
}

/// Where a packet is in the tree.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Place {
    /// The hash of its name's prefix one below the node.
    leaf_hash: u64,
    node: Id,
    /// That prefix's length. Zero if it has no leaf, as the prefix would be its whole name.
    leaf_length: u16,
    freshness: Freshness,
    /// Where its leaf is in the index of leaves.
    position: SlotPosition,
}

impl Place {
    #[inline(always)]
    fn leaf(&self) -> Option<u64> {
        (self.leaf_length != 0).then_some(self.leaf_hash)
    }
}

#[derive(Debug)]
pub(crate) struct PrefixTree {
    pub(super) hasher: NameHasher,
    /// The nodes, by the hash of their prefixes.
    index: HashIndex,
    nodes: Slab<Node>,
    lengths: LengthCounts,
    /// The packets that have compressed leaves, by the hash of the leaf's prefix.
    leaves: HashIndex,
    leaf_lengths: LengthCounts,
    /// Indexed by the id of a packet.
    places: Vec<Place>,
    branch_links: ListLinks,
    packet_links: ListLinks,
    deep: DeepNames,
    /// The node under which a packet last replaced its sibling, and its prefix.
    last_node: Id,
    last_parent: Vec<u8>,
}

impl PrefixTree {
    pub(crate) fn new(hasher: NameHasher) -> Self {
        let mut nodes = Slab::default();
        assert_eq!(nodes.allocate(), ROOT);
        Self {
            hasher,
            index: HashIndex::default(),
            nodes,
            lengths: LengthCounts::default(),
            leaves: HashIndex::default(),
            leaf_lengths: LengthCounts::default(),
            places: Vec::new(),
            branch_links: ListLinks::default(),
            packet_links: ListLinks::default(),
            deep: DeepNames::default(),
            last_node: NONE,
            last_parent: Vec::new(),
        }
    }

    /// The node of the longest prefix of `name` that has one.
    #[inline(always)]
    fn deepest_node(&self, name: IndexedName<'_>) -> Id {
        if let Some(prefix) = name.first_candidate(self.lengths.present.short)
            && let hash = self.hasher.hash(prefix)
            && let Probe::One(id) = self.index.probe(hash)
            && self.nodes[id].hash == hash
        {
            return id;
        }
        self.search_for_node(name)
    }

    #[inline(never)]
    fn search_for_node(&self, name: IndexedName<'_>) -> Id {
        let found = self.lengths.present.longest(name, |prefix| {
            let hash = self.hasher.hash(prefix);
            self.index.find(hash, |id| self.nodes[id].hash == hash)
        });
        found.unwrap_or(ROOT)
    }

    /// Where a packet of this name would go, if no other shared more of it than `node`.
    #[inline(always)]
    fn place_under(&self, node: Id, name: &[u8], freshness: Freshness) -> Place {
        let parent = &self.nodes[node];
        let leaf = parent.child_towards(name);
        let mut place = Place { node, freshness, ..Place::default() };
        if leaf.len() < name.len() && !parent.is_deepest() {
            place.leaf_hash = self.hasher.hash_bytes(leaf);
            place.leaf_length = leaf.len() as u16;
        }
        place
    }

    #[inline(always)]
    fn packet_at(&self, leaf: u64) -> Option<Id> {
        if !self.leaves.may_hold(leaf) {
            return None;
        }
        self.leaves.find(leaf, |id| self.places[id as usize].leaf() == Some(leaf))
    }

    /// Adds a packet. With `is_reused`, its id is still in the tree for a packet that has just been
    /// evicted, which is removed in the same step. `name_of` gives the name of any cached packet.
    #[inline(always)]
    pub(crate) fn insert<'a>(
        &mut self,
        packet: Id,
        is_reused: bool,
        data: &Data<'_>,
        freshness: Freshness,
        name_of: impl Fn(Id) -> &'a [u8],
    ) {
        // In a steady flow, a packet is the last one's sibling and takes the place of another.
        let node = self.last_node;
        let name = data.indexed_name();
        if is_reused
            && let place = &self.places[packet as usize]
            && (place.node, place.leaf_length, place.freshness) == (node, 0, freshness)
            && name.has_one_component_after(self.last_parent.len())
            && are_equal(&name.name.as_bytes()[..self.last_parent.len()], &self.last_parent)
        {
            let list = &mut self.nodes[node].packets[freshness as usize];
            return self.packet_links.move_to_newest(list, packet);
        }
        self.insert_anywhere(packet, is_reused, data, freshness, &name_of);
    }

    #[inline(never)]
    fn insert_anywhere<'a>(
        &mut self,
        packet: Id,
        is_reused: bool,
        data: &Data<'_>,
        freshness: Freshness,
        name_of: &impl Fn(Id) -> &'a [u8],
    ) {
        let name = data.name().as_bytes();
        let mut place = self.place_under(self.deepest_node(data.indexed_name()), name, freshness);
        let vacated = is_reused.then(|| self.unlink(packet));
        while let Some(other) = place.leaf().and_then(|leaf| self.packet_at(leaf)) {
            let node = self.expand_leaf(other, name_of(other));
            place = self.place_under(node, name, freshness);
        }
        self.link(packet, place, name);
        let node = &self.nodes[place.node];
        if place.leaf().is_none() && vacated == Some(place.node) && !node.is_deepest() {
            self.last_node = place.node;
            name.get(..node.length.into()).unwrap_or_default().clone_into(&mut self.last_parent);
        }
        if let Some(vacated) = vacated {
            self.prune(vacated);
        }
    }

    /// Turns a packet's leaf into a node, with the packet under it.
    #[inline(never)]
    fn expand_leaf(&mut self, packet: Id, name: &[u8]) -> Id {
        let Place { leaf_hash: hash, node: parent, leaf_length: length, freshness, .. } =
            self.places[packet as usize];
        let id = self.nodes.allocate();
        let depth = self.nodes[parent].depth + 1;
        self.nodes[id] = Node { hash, length, depth, freshness, parent, ..Node::default() };
        self.index.insert(hash, id);
        self.lengths.count(length.into(), 1);
        self.branch_links.push(&mut self.nodes[parent].branches[freshness as usize], id);
        self.unlink(packet);
        self.link(packet, self.place_under(id, name, freshness), name);
        id
    }

    #[inline(always)]
    fn link(&mut self, packet: Id, place: Place, name: &[u8]) {
        if self.places.len() <= packet as usize {
            self.places.resize(packet as usize + 1, place);
        }
        self.places[packet as usize] = place;
        let node = &mut self.nodes[place.node];
        self.packet_links.push(&mut node.packets[place.freshness as usize], packet);
        if node.is_deepest() {
            self.deep.insert(packet, name);
        }
        if node.freshness == Freshness::Stale && place.freshness == Freshness::MaybeFresh {
            self.mark_as_maybe_fresh(place.node);
        }
        if let Some(leaf) = place.leaf() {
            self.places[packet as usize].position = self.leaves.insert(leaf, packet);
            self.leaf_lengths.count(place.leaf_length.into(), 1);
        }
    }

    /// Returns the node that it was under.
    #[inline(always)]
    fn unlink(&mut self, packet: Id) -> Id {
        let place = self.places[packet as usize];
        let node = &mut self.nodes[place.node];
        self.packet_links.remove(&mut node.packets[place.freshness as usize], packet);
        if node.is_deepest() {
            self.deep.remove(packet);
        }
        if let Some(leaf) = place.leaf() {
            self.leaves.remove_from(place.position, leaf, packet);
            self.leaf_lengths.count(place.leaf_length.into(), -1);
        }
        place.node
    }

    /// Moves a node to the other of its parent's lists.
    fn set_freshness(&mut self, id: Id, freshness: Freshness) {
        let before = std::mem::replace(&mut self.nodes[id].freshness, freshness);
        let parent = self.nodes[id].parent;
        let branches = &mut self.nodes[parent].branches;
        self.branch_links.remove(&mut branches[before as usize], id);
        self.branch_links.push(&mut branches[freshness as usize], id);
    }

    /// The root is never stale, so this ends.
    #[inline(never)]
    fn mark_as_maybe_fresh(&mut self, mut node: Id) {
        while self.nodes[node].freshness == Freshness::Stale {
            self.set_freshness(node, Freshness::MaybeFresh);
            node = self.nodes[node].parent;
        }
    }

    pub(crate) fn remove(&mut self, packet: Id) {
        let node = self.unlink(packet);
        self.prune(node);
    }

    /// Removes a node and its ancestors, as far as they are empty.
    #[inline(always)]
    fn prune(&mut self, mut id: Id) {
        while let Node { branches, packets, .. } = &self.nodes[id]
            && packets.iter().chain(branches).all(|list| list.is_empty())
            && id != ROOT
        {
            id = self.remove_node(id);
        }
    }

    /// Returns its parent.
    #[inline(never)]
    fn remove_node(&mut self, id: Id) -> Id {
        let Node { hash, length, freshness, parent, .. } = self.nodes[id];
        self.index.remove(hash, id);
        self.lengths.count(length.into(), -1);
        self.branch_links.remove(&mut self.nodes[parent].branches[freshness as usize], id);
        self.nodes.release(id);
        if id == self.last_node {
            self.last_node = NONE;
        }
        parent
    }
}
