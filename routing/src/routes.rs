//! From paths to routers, to routes for prefixes.

use ahash::AHashMap;
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{MAX_PREFIX_DEPTH, Name};

use crate::io::Io;

/// A router that advertises a prefix, and the prefix's own cost there.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Origin {
    router: Name,
    cost: u64,
}

#[derive(Debug, Default)]
struct Group {
    /// Sorted. Empty for a group whose next hops are set directly.
    origins: Vec<Origin>,
    members: usize,
    hops: Vec<NextHop>,
}

#[derive(Debug, Default)]
pub struct Routes {
    /// Zero keeps every next hop. A change takes effect with the next `set_reach`.
    pub max_hops: usize,
    /// The next hops towards each reachable router.
    reach: AHashMap<Name, Vec<NextHop>>,
    groups: Vec<Group>,
    vacant: Vec<GroupId>,
    by_origins: AHashMap<Vec<Origin>, GroupId>,
    advertised: AHashMap<Name, GroupId>,
    /// Routes to neighbours and to the protocol's own prefixes. They override advertised ones.
    direct: AHashMap<Name, GroupId>,
}

impl Routes {
    pub fn new(max_hops: usize) -> Self {
        Self { max_hops, ..Self::default() }
    }

    pub fn reaches(&self, router: &Name) -> bool {
        self.reach.contains_key(router)
    }

    /// The routers that advertise `prefix`, with its cost at each.
    pub fn origins(&self, prefix: &Name) -> impl Iterator<Item = (&Name, u64)> {
        let group = self.advertised.get(prefix).map(|id| &self.groups[id.0 as usize]);
        group
            .into_iter()
            .flat_map(|group| &group.origins)
            .map(|origin| (&origin.router, origin.cost))
    }

    /// Takes the result of a path calculation.
    pub fn set_reach(&mut self, reach: AHashMap<Name, Vec<NextHop>>, io: &mut Io) {
        self.reach = reach;
        for at in 0..self.groups.len() {
            if !self.groups[at].origins.is_empty() {
                self.set_hops(GroupId(at as u32), self.hops_to(&self.groups[at].origins), io);
            }
        }
    }

    /// Records that `router` advertises `prefix` at a cost, or no longer does.
    pub fn set_origin(&mut self, prefix: &Name, router: &Name, cost: Option<u64>, io: &mut Io) {
        if prefix.view().depth() > MAX_PREFIX_DEPTH {
            return;
        }
        let old = self.advertised.get(prefix).copied();
        let mut origins = old.map_or(Vec::new(), |id| self.groups[id.0 as usize].origins.clone());
        origins.retain(|origin| origin.router != *router);
        origins.extend(cost.map(|cost| Origin { router: router.clone(), cost }));
        origins.sort();
        match origins.is_empty() {
            true => self.advertised.remove(prefix),
            false => {
                let group = self.join(origins, io);
                self.advertised.insert(prefix.clone(), group)
            }
        };
        if self.advertised.get(prefix) != old.as_ref() {
            self.announce(prefix, io);
        }
        if let Some(old) = old {
            self.leave(old, io);
        }
    }

    /// Routes `prefix` straight to `hops`, or with none ends that.
    pub fn set_direct(&mut self, prefix: &Name, mut hops: Vec<NextHop>, io: &mut Io) {
        hops.sort();
        match (self.direct.get(prefix).copied(), hops.is_empty()) {
            (Some(group), false) => self.set_hops(group, hops, io),
            (None, false) => {
                let group = self.new_group(Vec::new(), hops, io);
                self.direct.insert(prefix.clone(), group);
                self.announce(prefix, io);
            }
            (Some(group), true) => {
                self.direct.remove(prefix);
                self.announce(prefix, io);
                self.leave(group, io);
            }
            (None, true) => {}
        }
    }

    fn announce(&self, prefix: &Name, io: &mut Io) {
        let direct = self.direct.get(prefix).map(|&group| GroupRoute { group, capture: true });
        let advertised =
            self.advertised.get(prefix).map(|&group| GroupRoute { group, capture: false });
        io.route(RouteChange::Prefix(prefix.clone(), direct.or(advertised)));
    }

    /// For each face the cheapest way to any of `origins`, and of those the best few.
    fn hops_to(&self, origins: &[Origin]) -> Vec<NextHop> {
        let mut hops = Vec::new();
        for origin in origins {
            let towards = self.reach.get(&origin.router).into_iter().flatten();
            hops.extend(
                towards.map(|hop| NextHop { cost: hop.cost.saturating_add(origin.cost), ..*hop }),
            );
        }
        hops.sort_by_key(|hop| (hop.face, hop.cost));
        hops.dedup_by_key(|hop| hop.face);
        hops.sort();
        hops.truncate(if self.max_hops == 0 { hops.len() } else { self.max_hops });
        hops
    }

    fn set_hops(&mut self, id: GroupId, hops: Vec<NextHop>, io: &mut Io) {
        let group = &mut self.groups[id.0 as usize];
        if group.hops != hops {
            group.hops.clone_from(&hops);
            io.route(RouteChange::Group(id, hops));
        }
    }

    fn join(&mut self, origins: Vec<Origin>, io: &mut Io) -> GroupId {
        if let Some(&id) = self.by_origins.get(&origins) {
            self.groups[id.0 as usize].members += 1;
            return id;
        }
        let id = self.new_group(origins.clone(), self.hops_to(&origins), io);
        self.by_origins.insert(origins, id);
        id
    }

    fn new_group(&mut self, origins: Vec<Origin>, hops: Vec<NextHop>, io: &mut Io) -> GroupId {
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.groups.push(Group::default());
            GroupId(self.groups.len() as u32 - 1)
        });
        self.groups[id.0 as usize] = Group { origins, members: 1, hops: Vec::new() };
        self.set_hops(id, hops, io);
        id
    }

    fn leave(&mut self, id: GroupId, io: &mut Io) {
        let group = &mut self.groups[id.0 as usize];
        group.members -= 1;
        if group.members == 0 {
            self.by_origins.remove(&std::mem::take(&mut group.origins));
            self.set_hops(id, Vec::new(), io);
            self.vacant.push(id);
        }
    }
}
