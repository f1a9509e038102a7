//! The tree of prefixes that have cached Data under them, for CanBePrefix lookups.
//!
//! A prefix gets a node only when a second packet comes under it. Until then it is a twig: an index
//! entry that leads to its one packet. So a name that shares nothing costs one entry, not a node
//! for each component.

use std::sync::Arc;

use ndn_packet::{MAX_PREFIX_DEPTH, NameRef, Outline};

use crate::containers::{Glance, HashIndex, Id, LengthCounts, NONE, Ring, Rings, Slab};
use crate::hashing::NameHasher;
use crate::shard::Hints;

/// A lookup gives up after this many packets and branches, and may then miss Data that is there.
const SEARCH_BUDGET: u32 = 96;
const ROOT: Id = 0;

/// A prefix, known by its hash alone: whatever is found under it is compared by name anyway.
#[derive(Debug, Clone, Copy, Default)]
struct Node {
    hash: u64,
    length: u16,
    depth: u16,
    parent: Id,
    branches: Ring,
    packets: Ring,
}

/// Where a packet hangs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
struct Place {
    node: Id,
    /// The hash of its name's prefix one below the node, unless that is the whole name.
    twig: Option<u64>,
}

#[derive(Debug)]
pub struct PrefixTree {
    hasher: NameHasher,
    index: HashIndex,
    nodes: Slab<Node>,
    lengths: LengthCounts,
    twigs: HashIndex,
    /// By packet.
    places: Vec<Place>,
    branch_links: Rings,
    packet_links: Rings,
    /// The node under which a packet last replaced its sibling, and its prefix.
    last_node: Id,
    last_parent: Vec<u8>,
    hints: Arc<Hints>,
}

impl PrefixTree {
    pub fn new(hasher: NameHasher, hints: Arc<Hints>) -> Self {
        let (index, lengths, twigs, places, branch_links, packet_links, last_parent) =
            Default::default();
        let mut nodes = Slab::default();
        assert_eq!(nodes.claim(), ROOT);
        Self {
            hasher,
            index,
            nodes,
            lengths,
            twigs,
            places,
            branch_links,
            packet_links,
            last_node: NONE,
            last_parent,
            hints,
        }
    }

    pub fn twig_count(&self) -> usize {
        self.twigs.len()
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Starts to fetch the index for the first try of `name`, and returns that try's hash.
    #[inline(always)]
    pub fn prefetch(&self, name: Outline<'_>) -> Option<u64> {
        let hash = self.hasher.hash(name.first_try(self.lengths.present)?);
        self.index.prefetch(hash);
        Some(hash)
    }

    /// Starts to fetch the node of this hash, or once that has come the end of its packets.
    #[inline(always)]
    pub fn prefetch_node(&self, hash: u64, has_come: bool) {
        let Glance::One(id) = self.index.glance(hash) else { return };
        match has_come.then(|| self.nodes[id].packets.oldest()) {
            Some(oldest) => {
                oldest.into_iter().for_each(|packet| self.packet_links.prefetch(packet))
            }
            None => self.nodes.prefetch(id),
        }
    }

    #[inline]
    pub fn prefetch_twig(&self, hash: u64) {
        self.twigs.prefetch(hash);
    }

    #[inline]
    fn prefetch_place(&self, packet: Id) {
        let Place { node, twig } = self.places[packet as usize];
        self.nodes.prefetch(node);
        self.packet_links.prefetch_neighbors(packet);
        twig.into_iter().for_each(|twig| self.twigs.prefetch_tags(twig));
    }

    /// The node of the longest prefix of `name` that has one.
    #[inline(always)]
    fn deepest_node(&self, name: Outline<'_>) -> Id {
        if let Some(hash) =
            name.first_try(self.lengths.present).map(|prefix| self.hasher.hash(prefix))
            && let Glance::One(id) = self.index.glance(hash)
            && self.nodes[id].hash == hash
        {
            return id;
        }
        self.search_for_node(name)
    }

    #[inline(never)]
    fn search_for_node(&self, name: Outline<'_>) -> Id {
        let found = name.find_prefix(self.lengths.present, |prefix| {
            let hash = self.hasher.hash(prefix);
            self.index.find(hash, |id| self.nodes[id].hash == hash)
        });
        found.unwrap_or(ROOT)
    }

    /// The prefix of `name` that would be its twig under `node`.
    #[inline(always)]
    fn twig_under<'a>(&self, node: Id, name: Outline<'a>) -> Option<NameRef<'a>> {
        let Node { length, depth, .. } = self.nodes[node];
        let twig = name.prefix_above(length.into());
        (twig.as_bytes().len() < name.name.as_bytes().len()
            && usize::from(depth) < MAX_PREFIX_DEPTH)
            .then_some(twig)
    }

    #[inline]
    fn packet_on(&self, twig: u64) -> Option<Id> {
        self.twigs.find(twig, |id| self.places[id as usize].twig == Some(twig))
    }

    /// Hangs a packet in the tree. With `is_reused`, its id still stands for one that has gone.
    #[inline(always)]
    pub fn insert<'a>(
        &mut self,
        (packet, is_reused): (Id, bool),
        name: Outline<'_>,
        name_of: impl Fn(Id) -> NameRef<'a>,
        next_victim: impl FnOnce() -> Option<Id>,
    ) {
        // In a steady flow, a packet is the last one's sibling and takes the place of another.
        let (node, parent) = (self.last_node, &self.last_parent[..]);
        if is_reused
            && self.places[packet as usize] == (Place { node, twig: None })
            && name.ends_one_after(parent.len())
            && name.name.as_bytes().starts_with(parent)
        {
            return self.packet_links.renew(&mut self.nodes[node].packets, packet);
        }
        self.insert_anywhere(
            (packet, is_reused),
            name,
            &name_of,
            next_victim().filter(|_| is_reused),
        );
    }

    #[inline(never)]
    fn insert_anywhere<'a>(
        &mut self,
        (packet, is_reused): (Id, bool),
        name: Outline<'_>,
        name_of: &impl Fn(Id) -> NameRef<'a>,
        next_victim: Option<Id>,
    ) {
        next_victim.into_iter().for_each(|victim| self.prefetch_place(victim));
        let mut node = self.deepest_node(name);
        let vacated = is_reused.then(|| self.unhang(packet));
        let twig = loop {
            let Some(prefix) = self.twig_under(node, name) else { break None };
            let hash = self.hasher.hash(prefix);
            let Some(other) = self.packet_on(hash) else { break Some(hash) };
            node = self.add_node(node, prefix, hash);
            self.unhang(other);
            let twig = self.twig_under(node, Outline::of(name_of(other)));
            self.hang(other, Place { node, twig: twig.map(|twig| self.hasher.hash(twig)) });
        };
        self.hang(packet, Place { node, twig });
        if twig.is_none() && vacated == Some(node) {
            self.last_node = node;
            self.last_parent.clear();
            self.last_parent.extend(
                name.name.as_bytes().get(..self.nodes[node].length.into()).unwrap_or_default(),
            );
        }
        vacated.into_iter().for_each(|node| self.prune(node));
    }

    fn add_node(&mut self, parent: Id, prefix: NameRef<'_>, hash: u64) -> Id {
        let (id, length) = (self.nodes.claim(), prefix.as_bytes().len());
        let depth = self.nodes[parent].depth + 1;
        self.nodes[id] = Node { hash, length: length as u16, depth, parent, ..Node::default() };
        self.index.insert(hash, id);
        self.lengths.count(length, 1);
        self.hints.cached.count(hash, 1);
        self.branch_links.push(&mut self.nodes[parent].branches, id);
        id
    }

    #[inline(always)]
    fn hang(&mut self, packet: Id, place: Place) {
        if self.places.len() <= packet as usize {
            self.places.resize(packet as usize + 1, place);
        }
        self.places[packet as usize] = place;
        self.packet_links.push(&mut self.nodes[place.node].packets, packet);
        if let Some(twig) = place.twig {
            self.twigs.insert(twig, packet);
            self.hints.cached.count(Hints::twig(twig), 1);
        }
    }

    /// Returns the node that it hung from.
    #[inline(always)]
    fn unhang(&mut self, packet: Id) -> Id {
        let Place { node, twig } = self.places[packet as usize];
        self.packet_links.remove(&mut self.nodes[node].packets, packet);
        if let Some(twig) = twig {
            self.twigs.remove(twig, packet);
            self.hints.cached.count(Hints::twig(twig), -1);
        }
        node
    }

    pub fn remove(&mut self, packet: Id) {
        let node = self.unhang(packet);
        self.prune(node);
    }

    /// Removes `node` and its ancestors, as far as they are empty.
    #[inline]
    fn prune(&mut self, mut node: Id) {
        while let Node { hash, length, parent, branches, packets, .. } = self.nodes[node]
            && packets.is_empty()
            && branches.is_empty()
            && node != ROOT
        {
            self.index.remove(hash, node);
            self.lengths.count(length.into(), -1);
            self.hints.cached.count(hash, -1);
            self.branch_links.remove(&mut self.nodes[parent].branches, node);
            self.nodes.release(node);
            if node == self.last_node {
                self.last_node = NONE;
            }
            node = parent;
        }
    }

    /// False if no packet is under `prefix`, whose hash is given.
    #[inline(never)]
    pub fn may_hold(&self, prefix: Outline<'_>, hash: u64) -> bool {
        let Node { length, depth, .. } = self.nodes[self.deepest_node(prefix)];
        let twig = prefix.prefix_above(length.into());
        usize::from(length) == prefix.name.as_bytes().len()
            || usize::from(depth) == MAX_PREFIX_DEPTH
            || self.twigs.may_hold(if twig.as_bytes().len() == prefix.name.as_bytes().len() {
                hash
            } else {
                self.hasher.hash(twig)
            })
    }

    /// Shows `visit` the packets that may be under `prefix`. Where there are too many, it sees the
    /// newest, which are the likeliest to be fresh, and the oldest, such as segment 0.
    #[inline]
    pub fn search(&self, prefix: Outline<'_>, mut visit: impl FnMut(Id)) {
        let node = self.deepest_node(prefix);
        let Node { length, depth, .. } = self.nodes[node];
        if usize::from(length) == prefix.name.as_bytes().len()
            || usize::from(depth) == MAX_PREFIX_DEPTH
        {
            self.search_under(node, &mut { SEARCH_BUDGET }, &mut visit);
        } else if let Some(packet) =
            self.packet_on(self.hasher.hash(prefix.prefix_above(length.into())))
        {
            visit(packet);
        }
    }

    fn search_under(&self, node: Id, budget: &mut u32, visit: &mut impl FnMut(Id)) {
        let Node { branches, packets, .. } = self.nodes[node];
        for packet in self.packet_links.ends_first(packets).take(*budget as usize) {
            *budget -= 1;
            visit(packet);
        }
        for branch in self.branch_links.ends_first(branches) {
            let Some(left) = budget.checked_sub(1) else { return };
            *budget = left;
            self.search_under(branch, budget, visit);
        }
    }
}
