//! The name prefix table, which turns paths to routers into routes for prefixes (NLSR Developer's
//! Guide, sections 7 and 8.1).
//!
//! Prefixes with the same origins have the same next hops, so they share one next-hop group. A
//! calculation changes only the groups of the routers whose paths it has changed, and its cost does not
//! grow with the number of prefixes.

mod admission;
mod groups;
#[cfg(test)]
mod tests;
mod unread;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

pub(crate) use admission::Refusals;
use ahash::AHashMap;
use groups::{Group, Groups, Origin};
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, MAX_PREFIX_DEPTH, Name};
use unread::{PrefixChange, UnreadNameLsas};

use crate::context::Context;
use crate::lsa::Lsa;
use crate::routing_table::RoutingTable;
use crate::settings::{Hyperbolic, Settings};
use crate::work::{Step, Work};

#[derive(Debug)]
pub(crate) struct NamePrefixTable {
    /// Zero keeps every next hop. A change takes effect with [`Self::update_next_hops`].
    pub(crate) max_faces_per_prefix: usize,
    /// These are used only for a prefix that has no other next hop. A change takes effect with
    /// [`Self::update_next_hops`], or with a calculation from links that have changed.
    pub(crate) silent_faces: Vec<FaceId>,
    pub(crate) routing_table: RoutingTable,
    groups: Groups,
    /// The prefixes that come from Name LSAs. A hash table of a million would stop to grow.
    advertised: BTreeMap<Name, GroupId>,
    /// The neighbours' names and the protocol's own prefixes. Their routes lead straight to
    /// neighbours, have the capture flag, and override advertised routes.
    direct: AHashMap<Name, GroupId>,
    pub(crate) name_lsas: UnreadNameLsas,
}

impl NamePrefixTable {
    pub(crate) fn new(settings: &Settings) -> Self {
        let is_hyperbolic = settings.hyperbolic == Hyperbolic::On;
        Self {
            max_faces_per_prefix: settings.max_faces_per_prefix,
            silent_faces: Vec::new(),
            routing_table: RoutingTable::new(settings.router(), is_hyperbolic),
            groups: Groups::default(),
            advertised: BTreeMap::new(),
            direct: AHashMap::new(),
            name_lsas: UnreadNameLsas::new(settings.router()),
        }
    }

    /// Whether the last calculation found a path to `router`.
    pub(crate) fn reaches(&self, router: &Name) -> bool {
        self.routing_table.reaches(router.view())
    }

    pub(crate) fn best_next_hop(&self, router: &Name) -> Option<NextHop> {
        let mut next_hops = self.routed_hops(&[Origin { router: router.clone(), cost: 0 }]);
        self.avoid_silent_faces(&mut next_hops);
        next_hops.first().copied()
    }

    /// The routers that advertise `prefix`, with its cost at each.
    pub(crate) fn origins(&self, prefix: &Name) -> impl Iterator<Item = (&Name, u64)> + use<'_> {
        let origins = self.advertised.get(prefix).map(|&id| self.groups.get(id).origins.iter());
        origins.into_iter().flatten().map(|origin| (&origin.router, origin.cost))
    }

    /// Whether a calculation has begun, and its result has yet to reach every group.
    pub(crate) fn is_rerouting(&self) -> bool {
        self.routing_table.is_calculating() || self.groups.has_stale()
    }

    pub(crate) fn on_calculation_end(&mut self) {
        for router in self.routing_table.rerouted() {
            self.groups.mark_stale(router);
        }
    }

    /// Begins to choose the next hops of every group again, from the paths that there are.
    pub(crate) fn update_next_hops(&mut self, context: &mut Context) {
        self.groups.mark_all_stale();
        self.update_stale_groups(&mut Work::default(), context);
    }

    /// Goes on until `work` fills a slice. It does nothing during a calculation.
    pub(crate) fn update_stale_groups(&mut self, work: &mut Work, context: &mut Context) {
        while !self.routing_table.is_calculating()
            && !work.fills_slice()
            && let Some(id) = self.groups.pop_stale()
        {
            self.update_group(id, work, context);
        }
    }

    /// Notes that another router's Name LSA has changed. `replaced` is the version before.
    pub(crate) fn on_name_lsa_change(&mut self, router: &Name, replaced: Option<&Lsa>) {
        self.name_lsas.push(router, replaced);
    }

    pub(crate) fn has_unread_names(&self) -> bool {
        !self.name_lsas.is_empty()
    }

    /// Takes one slice of the changes in Name LSAs. `lsa_of` gives a router's Name LSA. Returns the
    /// prefixes for which `is_watched` holds, of those whose origins may have changed.
    pub(crate) fn read_name_lsas<'a>(
        &mut self,
        lsa_of: impl Fn(&Name) -> Option<&'a Lsa>,
        is_watched: impl Fn(&Name) -> bool,
        context: &mut Context,
    ) -> Vec<Name> {
        let mut work = Work::default();
        let mut watched = Vec::new();
        while let Some(change) = self.name_lsas.pop(&lsa_of, &mut work) {
            work.add(Step::Prefix, 1);
            if is_watched(&change.prefix) {
                watched.push(change.prefix.clone());
            }
            // The FIB has no room for a longer prefix.
            if change.prefix.view().depth() <= MAX_PREFIX_DEPTH {
                self.change_origin(change, &mut work, context);
            }
        }
        watched
    }

    fn change_origin(&mut self, change: PrefixChange, work: &mut Work, context: &mut Context) {
        let PrefixChange { router, prefix, cost } = change;
        let entry = self.advertised.entry(prefix.clone());
        let old_group = if let Entry::Occupied(entry) = &entry { Some(*entry.get()) } else { None };
        let mut origins = old_group.map_or(Vec::new(), |id| self.groups.get(id).origins.to_vec());
        origins.retain(|origin| origin.router != router);
        origins.extend(cost.map(|cost| Origin { router, cost }));
        origins.sort();
        work.add(Step::LsaEntry, origins.len());

        // The prefix moves to its new group before the old one is emptied, so it always has a route.
        let mut new_group = None;
        if !origins.is_empty() {
            let (id, is_new) = self.groups.join(&origins);
            new_group = Some(*entry.insert_entry(id).get());
            if is_new {
                self.update_group(id, work, context);
            }
        } else if let Entry::Occupied(entry) = entry {
            entry.remove();
        }
        if new_group != old_group {
            self.update_rib(prefix, new_group, context);
        }
        if let Some(old_group) = old_group {
            self.groups.leave(old_group, context);
        }
    }

    /// Sets the links of the direct route for `prefix`. With none, the route is removed. If the prefix is
    /// the name of a router, the other paths to that router follow them as spares.
    pub(crate) fn set_direct_route(
        &mut self,
        prefix: &Name,
        mut next_hops: Vec<NextHop>,
        context: &mut Context,
    ) {
        let advertised = self.advertised.get(prefix).copied();
        if next_hops.is_empty() {
            if let Some(group) = self.direct.remove(prefix) {
                self.update_rib(prefix.clone(), advertised, context);
                self.groups.leave(group, context);
            }
            return;
        }
        let is_new = !self.direct.contains_key(prefix);
        let new_group = || self.groups.add(&[Origin { router: prefix.clone(), cost: 0 }]);
        let group = *self.direct.entry(prefix.clone()).or_insert_with(new_group);
        next_hops.sort();
        self.groups.set_direct_hops(group, next_hops);
        self.update_group(group, &mut Work::default(), context);
        if is_new {
            self.update_rib(prefix.clone(), advertised, context);
        }
    }

    /// Tells the RIB which group `prefix` uses, if any.
    fn update_rib(&self, prefix: Name, advertised: Option<GroupId>, context: &mut Context) {
        let direct = self.direct.get(&prefix).map(|&group| GroupRoute { group, capture: true });
        let advertised = advertised.map(|group| GroupRoute { group, capture: false });
        context.change_route(RouteChange::Prefix(prefix, direct.or(advertised)));
    }

    fn update_group(&mut self, id: GroupId, work: &mut Work, context: &mut Context) {
        let Group { origins, direct_hops, .. } = self.groups.get(id);
        let mut next_hops = self.routed_hops(origins);
        work.add(Step::Group, 1);
        work.add(Step::Path, origins.len() * next_hops.len());
        if !direct_hops.is_empty() {
            next_hops = self.with_spares(direct_hops, next_hops);
        }
        self.avoid_silent_faces(&mut next_hops);
        if self.max_faces_per_prefix > 0 {
            next_hops.truncate(self.max_faces_per_prefix.max(direct_hops.len()));
        }
        self.groups.set_next_hops(id, next_hops, context);
    }

    /// The next hops to any of `origins`, best first. Each face has the cost of the origin that is
    /// nearest through it. The RIB keeps this order among equal costs.
    fn routed_hops(&self, origins: &[Origin]) -> Vec<NextHop> {
        let mut paths = Vec::new();
        for origin in origins {
            let first = paths.len();
            self.routing_table.add_paths_to(origin.router.view(), &mut paths);
            for path in &mut paths[first..] {
                *path = path.plus_cost(origin.cost);
            }
        }
        if origins.len() > 1 {
            paths.sort_unstable_by_key(|path| (path.face, *path));
            paths.dedup_by_key(|path| path.face);
        }
        paths.sort_unstable();
        paths.iter().map(|path| NextHop { cost: path.cost, face: path.face }).collect()
    }

    /// A link to a neighbour that works comes first, as in NLSR, so no spare is given a lower cost.
    fn with_spares(&self, direct_hops: &[NextHop], routed_hops: Vec<NextHop>) -> Vec<NextHop> {
        let is_working = |hop: &&NextHop| {
            !self.silent_faces.contains(&hop.face) && !self.routing_table.is_last_resort(hop.face)
        };
        let lowest_cost = direct_hops.iter().find(is_working).map_or(0, |hop| hop.cost);
        let mut next_hops = direct_hops.to_vec();
        for hop in routed_hops {
            if direct_hops.iter().all(|direct| direct.face != hop.face) {
                next_hops.push(NextHop { cost: hop.cost.max(lowest_cost), ..hop });
            }
        }
        next_hops.sort_by_key(|hop| hop.cost);
        next_hops
    }

    fn avoid_silent_faces(&self, next_hops: &mut Vec<NextHop>) {
        let is_heard = |hop: &NextHop| !self.silent_faces.contains(&hop.face);
        // A silent link that is best even at its raised cost stays, since the other paths lead back.
        let is_only_way =
            |hop: &NextHop| !is_heard(hop) && self.routing_table.is_last_resort(hop.face);
        if next_hops.iter().any(is_heard) && !next_hops.first().is_some_and(is_only_way) {
            next_hops.retain(is_heard);
        }
    }
}
