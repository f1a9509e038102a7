//! The route table. It merges the routing protocol's routes with those of applications, hosts and
//! operators, and turns what changed into FIB updates.

mod hop_sets;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use ahash::AHashMap;
use hop_sets::{HopSets, Layer, Recipe};
use ndn_forwarder::{HopSetId, Update};
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::{FaceId, Instant, Name, NameRef};

pub const CHILD_INHERIT: u64 = 1;
pub const CAPTURE: u64 = 2;

/// Who made a route.
pub mod origin {
    pub const APP: u64 = 0;
    pub const CLIENT: u64 = 65;
    pub const NLSR: u64 = 128;
    pub const ANNOUNCEMENT: u64 = 129;
    pub const STATIC: u64 = 255;
    /// Not a route in NFD's sense, but a next hop from `fib/add-nexthop`. It overrides any other on
    /// its face, and neither inherits nor is inherited.
    pub const FIB_COMMAND: u64 = u64::MAX;

    pub fn label(origin: u64) -> String {
        let known = [
            (APP, "app"),
            (CLIENT, "client"),
            (NLSR, "nlsr"),
            (ANNOUNCEMENT, "prefixann"),
            (STATIC, "static"),
            (FIB_COMMAND, "fib"),
        ];
        known
            .iter()
            .find(|known| known.0 == origin)
            .map_or_else(|| origin.to_string(), |known| known.1.to_owned())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Route {
    pub face: FaceId,
    pub origin: u64,
    pub cost: u64,
    pub flags: u64,
    pub expiry: Option<Instant>,
    /// The signed announcement that it came from.
    pub announcement: Option<Box<[u8]>>,
}

impl Route {
    /// One that longer prefixes inherit, and that does not expire.
    pub fn new(face: FaceId, origin: u64, cost: u64) -> Self {
        Self { face, origin, cost, flags: CHILD_INHERIT, expiry: None, announcement: None }
    }

    fn hop(&self) -> NextHop {
        NextHop { cost: self.cost, face: self.face }
    }
}

#[derive(Debug, Default)]
struct Entry {
    /// In order of preference among equal costs.
    routes: Vec<Route>,
    routed: Option<GroupRoute>,
    installed: Option<HopSetId>,
}

#[derive(Debug, Default)]
pub struct Rib {
    entries: BTreeMap<Name, Entry>,
    hop_sets: HopSets,
    by_face: AHashMap<FaceId, BTreeSet<(Name, u64)>>,
    by_expiry: BTreeSet<(Instant, Name, FaceId, u64)>,
    route_count: usize,
    group_users: AHashMap<GroupId, usize>,
    /// Groups in use that have gained their first next hop or lost their last.
    flipped: BTreeSet<GroupId>,
    /// Entries to look at in the next commit, with all that is under them.
    changed: BTreeSet<Name>,
}

impl Rib {
    /// Adds a route, or replaces the one with its face and origin.
    pub fn add(&mut self, prefix: &Name, route: Route) {
        let place = self.take(prefix, route.face, route.origin);
        self.by_face.entry(route.face).or_default().insert((prefix.clone(), route.origin));
        self.by_expiry
            .extend(route.expiry.map(|expiry| (expiry, prefix.clone(), route.face, route.origin)));
        self.route_count += 1;
        self.changed.insert(prefix.clone());
        let routes = &mut self.entries.entry(prefix.clone()).or_default().routes;
        // A host that has moved leaves a dead route behind, so the one heard from last goes first.
        routes.insert(
            if route.origin == origin::CLIENT { 0 } else { place.unwrap_or(routes.len()) },
            route,
        );
    }

    pub fn remove(&mut self, prefix: &Name, face: FaceId, origin: u64) {
        self.take(prefix, face, origin);
    }

    /// Removes a route, and returns the place that it had among its prefix's.
    fn take(&mut self, prefix: &Name, face: FaceId, origin: u64) -> Option<usize> {
        let routes = &mut self.entries.get_mut(prefix)?.routes;
        let place = routes.iter().position(|route| (route.face, route.origin) == (face, origin))?;
        let route = routes.remove(place);
        if let Some(expiry) = route.expiry {
            self.by_expiry.remove(&(expiry, prefix.clone(), face, origin));
        }
        if let Some(of_face) = self.by_face.get_mut(&face) {
            of_face.remove(&(prefix.clone(), origin));
        }
        self.route_count -= 1;
        self.changed.insert(prefix.clone());
        Some(place)
    }

    pub fn remove_face(&mut self, face: FaceId) {
        for (prefix, origin) in self.by_face.remove(&face).unwrap_or_default() {
            self.remove(&prefix, face, origin);
        }
    }

    /// Takes a change from the routing protocol.
    pub fn apply(&mut self, change: RouteChange) {
        match change {
            RouteChange::Group(id, hops) => {
                if self.hop_sets.group(id).is_empty() != hops.is_empty()
                    && self.group_users.contains_key(&id)
                {
                    self.flipped.insert(id);
                }
                self.hop_sets.set_group(id, hops);
            }
            RouteChange::Prefix(prefix, routed) => {
                if let Some(new) = routed {
                    *self.group_users.entry(new.group).or_default() += 1;
                }
                let old = std::mem::replace(
                    &mut self.entries.entry(prefix.clone()).or_default().routed,
                    routed,
                );
                match old.map(|old| (old.group, self.group_users.get_mut(&old.group))) {
                    Some((_, Some(users @ 2..))) => *users -= 1,
                    Some((group, _)) => _ = self.group_users.remove(&group),
                    None => {}
                }
                self.changed.insert(prefix);
            }
        }
    }

    /// Removes all of the routing protocol's routes.
    pub fn clear_routed(&mut self) {
        let routed = self.entries.iter().filter(|(_, entry)| entry.routed.is_some());
        for prefix in routed.map(|(prefix, _)| prefix.clone()).collect::<Vec<_>>() {
            self.apply(RouteChange::Prefix(prefix, None));
        }
        self.hop_sets.clear_groups();
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some((_, prefix, face, origin)) =
            self.by_expiry.first().filter(|first| first.0 <= now).cloned()
        {
            self.remove(&prefix, face, origin);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.by_expiry.first().map(|first| first.0)
    }

    /// Appends the FIB's changes since the last call, and returns the prefixes whose routes changed.
    pub fn commit(&mut self, updates: &mut Vec<Update>) -> BTreeSet<Name> {
        let flipped = std::mem::take(&mut self.flipped);
        if !flipped.is_empty() {
            let has_flipped =
                |entry: &Entry| entry.routed.is_some_and(|routed| flipped.contains(&routed.group));
            self.changed.extend(
                self.entries
                    .iter()
                    .filter(|(_, entry)| has_flipped(entry))
                    .map(|(name, _)| name.clone()),
            );
        }
        self.hop_sets.refresh(updates);
        let (changed, mut covered) = (std::mem::take(&mut self.changed), None::<&Name>);
        for top in &changed {
            if covered.is_none_or(|covered| !top.view().starts_with(covered.view())) {
                covered = Some(top);
                let from_top =
                    self.entries.range::<Name, _>((Bound::Included(top), Bound::Unbounded));
                let under = from_top
                    .map(|(name, _)| name)
                    .take_while(|name| name.view().starts_with(top.view()));
                under
                    .cloned()
                    .collect::<Vec<_>>()
                    .into_iter()
                    .for_each(|prefix| self.install(prefix, updates));
            }
        }
        changed
    }

    fn install(&mut self, prefix: Name, updates: &mut Vec<Update>) {
        let recipe = self.recipe(prefix.view());
        let set = (!recipe.is_empty()).then(|| self.hop_sets.acquire(recipe, updates));
        let Some(entry) = self.entries.get_mut(&prefix) else { return };
        let old = std::mem::replace(&mut entry.installed, set);
        if entry.routes.is_empty() && entry.routed.is_none() {
            self.entries.remove(&prefix);
        }
        if old != set {
            updates.push(Update::Route(prefix, set));
        }
        if let Some(old) = old {
            self.hop_sets.release(old);
        }
    }

    fn recipe(&self, prefix: NameRef<'_>) -> Recipe {
        let routes = self.explicit_routes(prefix).iter();
        let hops =
            routes.filter(|route| route.origin == origin::FIB_COMMAND).map(Route::hop).collect();
        let mut layers = vec![Layer { hops, group: None }];
        layers.extend(self.contributions(prefix).map(|(_, entry, is_own)| {
            let counts = |route: &&Route| {
                route.origin != origin::FIB_COMMAND && (is_own || route.flags & CHILD_INHERIT != 0)
            };
            let group = self
                .live_group(entry)
                .filter(|routed| is_own || !routed.capture)
                .map(|routed| routed.group);
            Layer { hops: entry.routes.iter().filter(counts).map(Route::hop).collect(), group }
        }));
        layers.retain(|layer| *layer != Layer::default());
        layers
    }

    fn live_group(&self, entry: &Entry) -> Option<GroupRoute> {
        entry.routed.filter(|routed| !self.hop_sets.group(routed.group).is_empty())
    }

    /// The entry of `prefix`, if it has routes, and then those that it inherits from, nearest first.
    fn contributions(&self, prefix: NameRef<'_>) -> impl Iterator<Item = (&Name, &Entry, bool)> {
        let has_routes = |entry: &Entry| {
            self.live_group(entry).is_some()
                || entry.routes.iter().any(|route| route.origin != origin::FIB_COMMAND)
        };
        let mut is_open = self.entries.get(prefix.as_bytes()).is_some_and(has_routes);
        let upwards = std::iter::successors(Some(prefix), |name| Some(name.split_last()?.0));
        upwards.filter_map(|name| self.entries.get_key_value(name.as_bytes())).map_while(
            move |(name, entry)| {
                let captures = self.live_group(entry).is_some_and(|routed| routed.capture)
                    || entry.routes.iter().any(|route| route.flags & CAPTURE != 0);
                std::mem::replace(&mut is_open, !captures).then_some((
                    name,
                    entry,
                    name.view() == prefix,
                ))
            },
        )
    }

    /// The routes of exactly this prefix, less the routing protocol's.
    pub fn explicit_routes(&self, prefix: NameRef<'_>) -> &[Route] {
        self.entries.get(prefix.as_bytes()).map_or(&[], |entry| &entry.routes)
    }

    fn all_routes(&self, entry: &Entry) -> impl Iterator<Item = Route> {
        let routed = entry.routed.into_iter().flat_map(|GroupRoute { group, capture }| {
            let flags = if capture { CAPTURE } else { CHILD_INHERIT };
            self.hop_sets
                .group(group)
                .iter()
                .map(move |hop| Route { flags, ..Route::new(hop.face, origin::NLSR, hop.cost) })
        });
        entry.routes.iter().cloned().chain(routed)
    }

    /// Every prefix that has routes, with them.
    pub fn routes(&self) -> impl Iterator<Item = (&Name, Vec<Route>)> {
        let listed = self
            .entries
            .iter()
            .map(|(name, entry)| (name, self.all_routes(entry).collect::<Vec<_>>()));
        listed.filter(|(_, routes)| !routes.is_empty())
    }

    /// The FIB as of the last commit.
    pub fn fib(&self) -> impl Iterator<Item = (&Name, &[NextHop])> {
        self.entries
            .iter()
            .filter_map(|(name, entry)| Some((name, self.hop_sets.hops(entry.installed?))))
    }

    /// The FIB entry that matches `name`.
    pub fn longest_match(&self, name: NameRef<'_>) -> Option<(&Name, &[NextHop])> {
        std::iter::successors(Some(name), |name| Some(name.split_last()?.0)).find_map(|prefix| {
            let (prefix, entry) = self.entries.get_key_value(prefix.as_bytes())?;
            Some((prefix, self.hop_sets.hops(entry.installed?)))
        })
    }

    /// The route that gave a FIB entry one of its next hops, with the prefix that it belongs to.
    pub fn source_of(&self, prefix: &Name, hop: NextHop) -> Option<(Name, Route)> {
        let own = self.entries.get_key_value(prefix).map(|(name, entry)| (name, entry, true));
        own.into_iter().chain(self.contributions(prefix.view())).find_map(
            |(name, entry, is_own)| {
                let gives = |route: &Route| {
                    route.hop() == hop && (is_own || route.flags & CHILD_INHERIT != 0)
                };
                Some((name.clone(), self.all_routes(entry).find(gives)?))
            },
        )
    }

    /// Routes that are not the routing protocol's.
    pub fn route_count(&self) -> usize {
        self.route_count
    }

    pub fn route_count_of(&self, face: FaceId) -> usize {
        self.by_face.get(&face).map_or(0, BTreeSet::len)
    }
}
