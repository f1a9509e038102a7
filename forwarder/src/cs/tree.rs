//! The tree of prefixes that have cached Data under them, for CanBePrefix lookups.

use std::sync::Arc;

use ndn_packet::{MAX_PREFIX_DEPTH, NameRef};

use crate::containers::{HashIndex, Id, NONE, Ring, Rings, Slab};
use crate::shard::{Hints, NameHasher};

/// A lookup gives up after this many packets and branches, and may then miss Data that is there.
const SEARCH_BUDGET: u32 = 96;

/// A prefix, known by its hash alone: whatever is found under it is compared by name anyway.
#[derive(Debug, Default)]
struct Node {
    hash: u64,
    parent: Id,
    branches: Ring,
    packets: Ring,
}

#[derive(Debug)]
pub struct PrefixTree {
    hasher: NameHasher,
    index: HashIndex,
    nodes: Slab<Node>,
    branch_links: Rings,
    packet_links: Rings,
    hints: Arc<Hints>,
}

impl PrefixTree {
    pub fn new(hasher: NameHasher, hints: Arc<Hints>) -> Self {
        let (index, nodes, branch_links, packet_links) = Default::default();
        Self { hasher, index, nodes, branch_links, packet_links, hints }
    }

    #[inline]
    fn find(&self, hash: u64) -> Option<Id> {
        self.index.candidates(hash).find(|&id| self.nodes[id].hash == hash)
    }

    /// Hangs a packet under the parent of its name, and returns that node.
    #[inline]
    pub fn insert(&mut self, name: NameRef<'_>, packet: Id) -> Id {
        let node = self.parent_of(name.prefix(MAX_PREFIX_DEPTH + 1));
        if node != NONE {
            self.packet_links.push(&mut self.nodes[node].packets, packet);
        }
        node
    }

    /// Finds or makes the node above `name`. The root has none, as no Interest may ask for it.
    #[inline]
    fn parent_of(&mut self, name: NameRef<'_>) -> Id {
        let Some((prefix, _)) = name.split_last().filter(|(prefix, _)| !prefix.is_empty()) else {
            return NONE;
        };
        let hash = self.hasher.hash(prefix);
        self.find(hash).unwrap_or_else(|| self.add_node(prefix, hash))
    }

    fn add_node(&mut self, prefix: NameRef<'_>, hash: u64) -> Id {
        let parent = self.parent_of(prefix);
        let id = self.nodes.claim();
        self.nodes[id] = Node { hash, parent, ..Node::default() };
        self.index.insert(hash, id);
        self.hints.cached.count(hash, 1);
        if parent != NONE {
            self.branch_links.push(&mut self.nodes[parent].branches, id);
        }
        id
    }

    #[inline]
    pub fn remove(&mut self, mut node: Id, packet: Id) {
        if node != NONE {
            self.packet_links.remove(&mut self.nodes[node].packets, packet);
        }
        while node != NONE {
            let Node { hash, parent, branches, packets } = self.nodes[node];
            if !branches.is_empty() || !packets.is_empty() {
                break;
            }
            self.index.remove(hash, node);
            self.hints.cached.count(hash, -1);
            self.nodes.release(node);
            if parent != NONE {
                self.branch_links.remove(&mut self.nodes[parent].branches, node);
            }
            node = parent;
        }
    }

    /// Shows `visit` the packets under the prefix with this hash. Where there are too many, it
    /// sees the newest, which are the likeliest to be fresh, and the oldest, such as segment 0.
    #[inline]
    pub fn search(&self, hash: u64, mut visit: impl FnMut(Id)) {
        if let Some(node) = self.find(hash) {
            self.search_under(node, &mut { SEARCH_BUDGET }, &mut visit);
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
