//! Finding cached packets under a prefix.
//!
//! A search for fresh Data moves each stale packet or branch that it meets to a list that later
//! searches skip. A packet is so passed over once in its life, however often a peer asks, and a
//! search otherwise takes a step for each level of the tree and a bounded look around.

use ndn_packet::IndexedName;

use super::Freshness::{MaybeFresh, Stale};
use super::{Node, PrefixTree};
use crate::containers::Id;

/// Once a match is sure, so many packets and branches are looked at for one earlier in name order.
const RANKING_BUDGET: u32 = 96;

impl PrefixTree {
    /// Shows `visit` some packets that may be under `prefix`, whose hash is given. If any is under
    /// it, one of those is shown; and with `is_fresh`, a fresh one if there is such. A packet named
    /// exactly `prefix` may be left out.
    #[inline]
    pub(crate) fn search(
        &mut self,
        prefix: IndexedName<'_>,
        hash: u64,
        is_fresh: Option<impl Fn(Id) -> bool>,
        mut visit: impl FnMut(Id),
    ) {
        let name = prefix.name.as_bytes();
        let id = self.deepest_node(prefix);
        let node = &self.nodes[id];
        let found = if usize::from(node.length) == name.len() {
            let found = match &is_fresh {
                Some(is_fresh) => self.find_fresh(id, is_fresh),
                None => self.find_any(id),
            };
            if found.is_some() {
                let lists = if is_fresh.is_some() { 1 } else { 2 };
                self.visit_candidates(id, lists, &mut { RANKING_BUDGET }, &mut visit);
            }
            found
        } else if node.is_deepest() {
            self.deep.first_under(name, is_fresh)
        } else {
            let leaf = node.child_towards(name);
            self.packet_at(if leaf.len() == name.len() {
                hash
            } else {
                self.hasher.hash_bytes(leaf)
            })
        };
        if let Some(packet) = found {
            visit(packet);
        }
    }

    /// No node is empty, so this never has to turn back.
    fn find_any(&self, id: Id) -> Option<Id> {
        let Node { packets, branches, .. } = &self.nodes[id];
        let packet = packets.iter().find_map(|list| list.oldest());
        packet.or_else(|| self.find_any(branches.iter().find_map(|list| list.oldest())?))
    }

    fn find_fresh(&mut self, id: Id, is_fresh: &impl Fn(Id) -> bool) -> Option<Id> {
        while let Some(packet) = self.nodes[id].packets[MaybeFresh as usize].oldest() {
            if is_fresh(packet) {
                return Some(packet);
            }
            let [maybe_fresh, stale] = &mut self.nodes[id].packets;
            self.packet_links.remove(maybe_fresh, packet);
            self.packet_links.push(stale, packet);
            self.places[packet as usize].freshness = Stale;
        }
        while let Some(branch) = self.nodes[id].branches[MaybeFresh as usize].oldest() {
            if let Some(packet) = self.find_fresh(branch, is_fresh) {
                return Some(packet);
            }
            self.set_freshness(branch, Stale);
        }
        None
    }

    /// Looks in the first `lists` of each node's lists. Where there are too many packets, it sees
    /// the newest and the oldest, such as segment 0.
    fn visit_candidates(&self, id: Id, lists: usize, budget: &mut u32, visit: &mut impl FnMut(Id)) {
        let Node { branches, packets, .. } = self.nodes[id];
        // Stale packets are the older, and neither list may take the whole budget.
        for &list in packets[..lists].iter().rev() {
            for packet in self.packet_links.ends_first(list).take(budget.div_ceil(2) as usize) {
                *budget -= 1;
                visit(packet);
            }
        }
        for &list in branches[..lists].iter().rev() {
            for branch in self.branch_links.ends_first(list) {
                let Some(left) = budget.checked_sub(1) else { return };
                *budget = left;
                self.visit_candidates(branch, lists, budget, visit);
            }
        }
    }
}
