//! The next-hop groups that FIB entries share, and the routing groups that they are built from.

use std::collections::BTreeSet;
use std::sync::Arc;

use ahash::{AHashMap, AHashSet};
use ndn_forwarder::{NextHopGroupId, Update};
use ndn_packet::face::NextHop;
use ndn_packet::route::GroupId;

/// What one RIB entry contributes to a FIB entry.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct RibContribution {
    /// The next hops of the routes that hosts have registered, in order of preference among equal costs.
    pub(super) host_hops: Vec<NextHop>,
    /// Those of its other explicit routes, in the same order.
    pub(super) next_hops: Vec<NextHop>,
    pub(super) routing_group: Option<GroupId>,
}

impl RibContribution {
    pub(super) fn is_empty(&self) -> bool {
        self.explicit_hop_count() == 0 && self.routing_group.is_none()
    }

    pub(super) fn explicit_hop_count(&self) -> usize {
        self.host_hops.len() + self.next_hops.len()
    }
}

/// The contribution of a FIB entry's own prefix, and then those that it inherits, nearest first.
///
/// It refers to routing groups by ID, so it stays the same when their next hops change.
pub(super) type InheritanceChain = Arc<[RibContribution]>;

#[derive(Debug, Default)]
struct NextHopGroup {
    chain: InheritanceChain,
    /// How many FIB entries refer to it.
    users: usize,
    /// As the workers have them, cheapest first.
    next_hops: Vec<NextHop>,
}

/// One next-hop group for each distinct [`InheritanceChain`] in the FIB.
#[derive(Debug, Default)]
pub(super) struct NextHopGroups {
    /// NLSR's next hops, indexed by [`GroupId`].
    routing_groups: Vec<Vec<NextHop>>,
    changed_routing_groups: Vec<GroupId>,
    /// Indexed by [`NextHopGroupId`].
    groups: Vec<NextHopGroup>,
    free_ids: Vec<NextHopGroupId>,
    by_chain: AHashMap<InheritanceChain, NextHopGroupId>,
    /// The groups whose chains have each routing group.
    by_routing_group: AHashMap<GroupId, BTreeSet<NextHopGroupId>>,
    /// The sum over all groups.
    users: usize,
}

impl NextHopGroups {
    /// The next hops of a routing group. One that was never set has none.
    pub(super) fn routing_group(&self, id: GroupId) -> &[NextHop] {
        self.routing_groups.get(id.0 as usize).map_or(&[], Vec::as_slice)
    }

    /// The next-hop groups that use it follow in the next [`Self::refresh`].
    pub(super) fn set_routing_group(&mut self, id: GroupId, next_hops: Vec<NextHop>) {
        let index = id.0 as usize;
        if index >= self.routing_groups.len() {
            self.routing_groups.resize_with(index + 1, Vec::new);
        }
        self.routing_groups[index] = next_hops;
        self.changed_routing_groups.push(id);
    }

    pub(super) fn clear_routing_groups(&mut self) {
        for index in 0..self.routing_groups.len() {
            self.set_routing_group(GroupId(index as u32), Vec::new());
        }
    }

    /// The next hops of a group that is in use.
    pub(super) fn next_hops(&self, id: NextHopGroupId) -> &[NextHop] {
        &self.groups[id.0 as usize].next_hops
    }

    /// How many FIB entries refer to a group.
    pub(super) fn users(&self) -> usize {
        self.users
    }

    /// Counts one more user of the group for `chain`. If that is new, the workers are told of it.
    pub(super) fn acquire(
        &mut self,
        chain: InheritanceChain,
        updates: &mut Vec<Update>,
    ) -> NextHopGroupId {
        self.users += 1;
        if let Some(&id) = self.by_chain.get(&chain) {
            self.groups[id.0 as usize].users += 1;
            return id;
        }
        let id = self.allocate_id();
        let next_hops = self.resolve(&chain);
        updates.push(Update::HopSet(id, next_hops.clone()));
        for used in chain.iter().filter_map(|contribution| contribution.routing_group) {
            self.by_routing_group.entry(used).or_default().insert(id);
        }
        self.by_chain.insert(chain.clone(), id);
        self.groups[id.0 as usize] = NextHopGroup { chain, users: 1, next_hops };
        id
    }

    /// Undoes one [`Self::acquire`]. The workers keep an unused group until its ID is used again.
    pub(super) fn release(&mut self, id: NextHopGroupId) {
        let group = &mut self.groups[id.0 as usize];
        group.users -= 1;
        self.users -= 1;
        if group.users == 0 {
            let unused = std::mem::take(group);
            self.by_chain.remove(&unused.chain);
            for used in unused.chain.iter().filter_map(|contribution| contribution.routing_group) {
                self.by_routing_group.entry(used).or_default().remove(&id);
            }
            self.free_ids.push(id);
        }
    }

    /// Updates the next-hop groups that use a routing group which has changed.
    pub(super) fn refresh(&mut self, updates: &mut Vec<Update>) {
        let mut outdated = Vec::new();
        for changed in std::mem::take(&mut self.changed_routing_groups) {
            outdated.extend(self.by_routing_group.get(&changed).into_iter().flatten());
        }
        outdated.sort_unstable();
        outdated.dedup();
        for id @ NextHopGroupId(index) in outdated {
            let group = &self.groups[index as usize];
            let next_hops = self.resolve(&group.chain);
            if next_hops != group.next_hops {
                updates.push(Update::HopSet(id, next_hops.clone()));
                self.groups[index as usize].next_hops = next_hops;
            }
        }
    }

    fn allocate_id(&mut self) -> NextHopGroupId {
        if let Some(id) = self.free_ids.pop() {
            return id;
        }
        let id = NextHopGroupId(self.groups.len() as u32);
        self.groups.push(NextHopGroup::default());
        id
    }

    /// The next hops that a chain gives, cheapest first. A face has the cost of its cheapest route
    /// in the nearest contribution that has it. The sorts are stable, so ties keep their order.
    ///
    /// The routers behind a shorter prefix of NLSR or of a host would only send an Interest back towards
    /// the longer one. So its hops cost more than all that NLSR and hosts give a longer prefix. They stay in
    /// the entry, since the multicast strategy must still reach them.
    fn resolve(&self, chain: &[RibContribution]) -> Vec<NextHop> {
        let mut next_hops = Vec::new();
        let mut faces = AHashSet::new();
        let mut least_cost = 0;
        for RibContribution { host_hops, next_hops: other_hops, routing_group } in chain {
            let routed_hops = routing_group.map_or(&[][..], |id| self.routing_group(id));
            let raised = |hop: &NextHop| NextHop { cost: hop.cost.max(least_cost), ..*hop };
            let mut candidates: Vec<NextHop> = host_hops.iter().map(raised).collect();
            candidates.extend(other_hops);
            candidates.extend(routed_hops.iter().map(raised));
            candidates.sort_by_key(|hop| hop.cost);
            for hop in candidates {
                if faces.insert(hop.face) {
                    next_hops.push(hop);
                }
            }
            let dearest = host_hops.iter().chain(routed_hops).map(|hop| raised(hop).cost).max();
            least_cost = dearest.map_or(least_cost, |cost| cost.saturating_add(1));
        }
        next_hops.sort_by_key(|hop| hop.cost);
        next_hops.shrink_to_fit();
        next_hops
    }
}
