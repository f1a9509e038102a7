//! The next-hop groups that prefixes share, found by their origins.

use std::collections::BTreeSet;
use std::sync::Arc;

use ahash::AHashMap;
use ndn_packet::Name;
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, RouteChange};

use crate::context::Context;

/// A router that advertises a prefix, and the cost that it gives the prefix.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Origin {
    pub(super) router: Name,
    pub(super) cost: u64,
}

#[derive(Debug, Default)]
pub(super) struct Group {
    /// These are sorted. A free group has none.
    pub(super) origins: Arc<[Origin]>,
    /// The links of a direct route, cheapest first. A group that has any is not shared.
    pub(super) direct_hops: Vec<NextHop>,
    /// The number of prefixes that use the group. At zero, the group is free.
    prefix_count: usize,
    /// The next hops that the RIB was last given, best first.
    next_hops: Vec<NextHop>,
}

#[derive(Debug, Default)]
pub(super) struct Groups {
    /// A [`GroupId`] is an index into this.
    groups: Vec<Group>,
    free: Vec<GroupId>,
    shared: AHashMap<Arc<[Origin]>, GroupId>,
    by_router: AHashMap<Name, BTreeSet<GroupId>>,
    /// The groups whose next hops may be out of date.
    stale: BTreeSet<GroupId>,
}

impl Groups {
    pub(super) fn get(&self, id: GroupId) -> &Group {
        &self.groups[id.0 as usize]
    }

    /// Counts one more prefix in the shared group for `origins`. Returns true too if that had to be
    /// made, and so has no next hops yet.
    pub(super) fn join(&mut self, origins: &[Origin]) -> (GroupId, bool) {
        if let Some(&id) = self.shared.get(origins) {
            self.groups[id.0 as usize].prefix_count += 1;
            return (id, false);
        }
        let id = self.add(origins);
        self.shared.insert(self.get(id).origins.clone(), id);
        (id, true)
    }

    /// Makes a group that one prefix uses.
    pub(super) fn add(&mut self, origins: &[Origin]) -> GroupId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.groups.push(Group::default());
            GroupId(self.groups.len() as u32 - 1)
        });
        self.groups[id.0 as usize] =
            Group { origins: origins.into(), prefix_count: 1, ..Group::default() };
        for origin in origins {
            self.by_router.entry(origin.router.clone()).or_default().insert(id);
        }
        id
    }

    /// Counts one prefix fewer in a group, and frees the group if that was the last.
    pub(super) fn leave(&mut self, id: GroupId, context: &mut Context) {
        self.groups[id.0 as usize].prefix_count -= 1;
        if self.get(id).prefix_count > 0 {
            return;
        }
        self.set_next_hops(id, Vec::new(), context);
        let group = std::mem::take(&mut self.groups[id.0 as usize]);
        if group.direct_hops.is_empty() {
            self.shared.remove(&group.origins);
        }
        for Origin { router, .. } in group.origins.iter() {
            let Some(of_router) = self.by_router.get_mut(router) else { continue };
            of_router.remove(&id);
            if of_router.is_empty() {
                self.by_router.remove(router);
            }
        }
        self.stale.remove(&id);
        self.free.push(id);
    }

    pub(super) fn set_direct_hops(&mut self, id: GroupId, hops: Vec<NextHop>) {
        self.groups[id.0 as usize].direct_hops = hops;
    }

    /// Tells the RIB, if the next hops differ from those that it has.
    pub(super) fn set_next_hops(&mut self, id: GroupId, hops: Vec<NextHop>, context: &mut Context) {
        let group = &mut self.groups[id.0 as usize];
        if group.next_hops != hops {
            group.next_hops.clone_from(&hops);
            context.change_route(RouteChange::Group(id, hops));
        }
    }

    /// Marks the groups that have `router` among their origins.
    pub(super) fn mark_stale(&mut self, router: &Name) {
        self.stale.extend(self.by_router.get(router).into_iter().flatten());
    }

    pub(super) fn mark_all_stale(&mut self) {
        let in_use = (0..).zip(&self.groups).filter(|(_, group)| group.prefix_count > 0);
        self.stale = in_use.map(|(index, _)| GroupId(index)).collect();
    }

    pub(super) fn has_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    pub(super) fn pop_stale(&mut self) -> Option<GroupId> {
        self.stale.pop_first()
    }
}
