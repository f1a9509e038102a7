//! The RIB's entries, and the ways to change and list their routes.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Bound;

use ahash::AHashMap;
use ndn_packet::face::NextHop;
use ndn_packet::route::{GroupId, GroupRoute, RouteChange};
use ndn_packet::time::DeadlineQueue;
use ndn_packet::{FaceId, Instant, Name, NameRef};

use super::entry::RibEntry;
use super::group_members::GroupMembers;
use super::inheritance::PendingInheritance;
use super::next_hop_groups::NextHopGroups;
use super::origin;
use super::peers::Peers;
use super::route::{CAPTURE, CHILD_INHERIT, Route};
use super::slice::Slice;

/// What tells one explicit route from all others.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct RouteKey {
    prefix: Name,
    face: FaceId,
    origin: u64,
}

/// The routes of all prefixes. A change reaches the FIB with the next [`commit`](Self::commit).
///
/// It checks neither that faces exist nor how large it grows. Those are its owner's duties.
#[derive(Debug, Default)]
pub struct Rib {
    /// In the order of names, where all entries under a prefix directly follow it.
    pub(super) entries: BTreeMap<Name, RibEntry>,
    pub(super) next_hop_groups: NextHopGroups,
    by_face: AHashMap<FaceId, BTreeSet<RouteKey>>,
    expiries: DeadlineQueue<RouteKey>,
    route_count: usize,
    pub(super) group_members: GroupMembers,
    /// The prefixes whose routes have changed since the last commit.
    pub(super) changed: BTreeSet<Name>,
    pub(super) inheritance: PendingInheritance,
    /// The faces that have gone and whose routes are still being removed, in the order of their turns.
    destroyed_faces: VecDeque<FaceId>,
    pub(super) peers: Peers,
    /// The faces whose routes give other next hops than before, each with where its outdated routes begin.
    outdated_faces: BTreeMap<FaceId, Bound<RouteKey>>,
}

impl Rib {
    /// Adds an explicit route, or replaces the one that has its face and origin.
    pub fn add(&mut self, prefix: &Name, route: Route) {
        self.mark_changed(prefix);
        let old_position = self.take(prefix, route.face, route.origin);
        let key = RouteKey { prefix: prefix.clone(), face: route.face, origin: route.origin };
        if let Some(expiry) = route.expiry {
            self.expiries.set(key.clone(), expiry);
        }
        self.by_face.entry(route.face).or_default().insert(key);
        self.route_count += 1;
        let is_from_host = self.peers.is_from_host(&route);
        let entry = self.entries.entry(prefix.clone()).or_default();
        // A host that has moved leaves a dead route behind, so the one heard from last goes first.
        let position = if is_from_host { 0 } else { old_position.unwrap_or(entry.routes().len()) };
        entry.insert_route(position, route);
        if is_from_host && old_position.is_none() {
            self.on_new_route(prefix);
        }
    }

    /// Removes an explicit route, if it exists.
    pub fn remove(&mut self, prefix: &Name, face: FaceId, origin: u64) {
        if self.take(prefix, face, origin).is_some() && self.route_count_of(face) == 0 {
            self.on_last_route_removed(face);
        }
    }

    /// Routes `prefix` to the internal face with these flags. `None` removes the route.
    pub(crate) fn set_internal_route(&mut self, prefix: &Name, flags: Option<u64>) {
        if let Some(flags) = flags {
            self.add(prefix, Route { flags, ..Route::new(FaceId::INTERNAL, origin::APP, 0) });
        } else {
            self.remove(prefix, FaceId::INTERNAL, origin::APP);
        }
    }

    /// Removes an explicit route, and returns the position that it had in its entry.
    fn take(&mut self, prefix: &Name, face: FaceId, origin: u64) -> Option<usize> {
        let mut routes = self.explicit_routes(prefix.view()).iter();
        let position = routes.position(|route| route.face == face && route.origin == origin)?;
        self.mark_changed(prefix);
        self.entries.get_mut(prefix)?.remove_route(position);
        let key = RouteKey { prefix: prefix.clone(), face, origin };
        self.expiries.remove(&key);
        if let Some(of_face) = self.by_face.get_mut(&face) {
            of_face.remove(&key);
        }
        self.route_count -= 1;
        Some(position)
    }

    /// Call it before the explicit routes of `prefix` change.
    fn mark_changed(&mut self, prefix: &Name) {
        if self.changed.insert(prefix.clone()) {
            self.remember_inheritable(prefix);
        }
    }

    /// Has the next commits work out the next hops of the routes through `face` again.
    pub(super) fn mark_face_outdated(&mut self, face: FaceId) {
        if self.route_count_of(face) > 0 {
            self.outdated_faces.insert(face, Bound::Unbounded);
        }
    }

    /// The next prefix that has a route through an outdated face.
    pub(super) fn pop_prefix_of_outdated_face(&mut self) -> Option<Name> {
        while let Some(mut outdated) = self.outdated_faces.first_entry() {
            let rest = (outdated.get().as_ref(), Bound::Unbounded);
            if let Some(key) =
                self.by_face.get(outdated.key()).and_then(|all| all.range(rest).next())
            {
                outdated.insert(Bound::Excluded(key.clone()));
                return Some(key.prefix.clone());
            }
            outdated.remove();
        }
        None
    }

    /// Removes all explicit routes through a face. NLSR withdraws its own.
    pub fn remove_face(&mut self, face: FaceId) {
        self.remove_routes_of(face, &mut { Slice::UNBOUNDED });
    }

    /// Has [`Self::remove_orphaned`] remove the explicit routes through a face. It goes first, so that
    /// a face with few routes need not wait for one with many.
    pub(crate) fn face_destroyed(&mut self, face: FaceId) {
        self.destroyed_faces.push_front(face);
    }

    /// Removes the routes of destroyed faces, as far as `slice` goes.
    pub(crate) fn remove_orphaned(&mut self, slice: &mut Slice) {
        while !slice.is_spent()
            && let Some(face) = self.destroyed_faces.pop_front()
        {
            if !self.remove_routes_of(face, slice) {
                self.destroyed_faces.push_back(face);
            }
        }
    }

    /// Returns whether the face has no routes left.
    fn remove_routes_of(&mut self, face: FaceId, slice: &mut Slice) -> bool {
        while !slice.is_spent() {
            let Some(key) = self.by_face.get_mut(&face).and_then(BTreeSet::pop_first) else {
                self.by_face.remove(&face);
                self.on_last_route_removed(face);
                return true;
            };
            self.remove_within(&key, slice);
        }
        false
    }

    fn remove_within(&mut self, key: &RouteKey, slice: &mut Slice) {
        slice.spend(self.explicit_routes(key.prefix.view()).len());
        self.remove(&key.prefix, key.face, key.origin);
    }

    /// Takes a change to NLSR's routes. A prefix may refer to a routing group before that has next
    /// hops, and counts as having no route from NLSR until then.
    pub fn apply(&mut self, change: RouteChange) {
        match change {
            RouteChange::Group(id, next_hops) => self.set_routing_group(id, next_hops),
            RouteChange::Prefix(prefix, route) => self.set_nlsr_route(prefix, route),
        }
    }

    fn set_routing_group(&mut self, id: GroupId, next_hops: Vec<NextHop>) {
        let was_reachable = !self.next_hop_groups.routing_group(id).is_empty();
        let is_reachable = !next_hops.is_empty();
        if was_reachable != is_reachable {
            self.group_members.mark_outdated(id);
        }
        self.next_hop_groups.set_routing_group(id, next_hops);
    }

    fn set_nlsr_route(&mut self, prefix: Name, route: Option<GroupRoute>) {
        let entry = self.entries.entry(prefix.clone()).or_default();
        let has_explicit_routes = !entry.routes().is_empty();
        let old_route = entry.replace_nlsr_route(route);
        if old_route == route {
            return self.mark_changed(&prefix);
        }
        self.invalidate_inheritable(&prefix);
        if has_explicit_routes && old_route.is_none() {
            self.on_new_route(&prefix);
        }
        if let Some(old) = old_route {
            self.group_members.remove(old.group, &prefix);
        }
        if let Some(new) = route {
            self.group_members.insert(new.group, prefix.clone());
        }
        self.changed.insert(prefix);
    }

    /// Removes all that came through [`apply`](Self::apply), for when routing stops or restarts.
    pub fn remove_nlsr_routes(&mut self) {
        let prefixes: Vec<Name> = self.group_members.all().cloned().collect();
        for prefix in prefixes {
            self.set_nlsr_route(prefix, None);
        }
        self.next_hop_groups.clear_routing_groups();
    }

    /// Removes the routes that expire at `now` or before.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.remove_expired(now, &mut { Slice::UNBOUNDED });
    }

    /// As [`Self::handle_timeout`], as far as `slice` goes.
    pub(crate) fn remove_expired(&mut self, now: Instant, slice: &mut Slice) {
        while !slice.is_spent()
            && let Some(key) = self.expiries.pop_due(now)
        {
            let RouteKey { prefix, face, origin } = &key;
            tracing::debug!(%face, %prefix, origin, "a route has expired");
            self.remove_within(&key, slice);
        }
    }

    /// Whether a slice has ended before its work did.
    pub(crate) fn has_work(&self) -> bool {
        !self.destroyed_faces.is_empty()
            || self.inheritance.has_walks()
            || self.group_members.has_outdated()
            || !self.outdated_faces.is_empty()
    }

    /// When the next route expires, and [`handle_timeout`](Self::handle_timeout) must be called.
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.expiries.next_deadline()
    }

    /// The explicit routes of exactly this prefix, in order of preference among equal costs.
    pub fn explicit_routes(&self, prefix: NameRef<'_>) -> &[Route] {
        self.entries.get(prefix.as_bytes()).map_or(&[], RibEntry::routes)
    }

    /// Whether exactly this prefix has an explicit route with this face and origin.
    pub(crate) fn has_route(&self, prefix: NameRef<'_>, face: FaceId, origin: u64) -> bool {
        let mut routes = self.explicit_routes(prefix).iter();
        routes.any(|route| route.face == face && route.origin == origin)
    }

    /// An entry's explicit routes, and then one route for each next hop that NLSR gives it.
    pub(super) fn routes_of(&self, entry: &RibEntry) -> impl Iterator<Item = Route> {
        let from_nlsr = entry.nlsr_route().into_iter().flat_map(|GroupRoute { group, capture }| {
            let flags = if capture { CAPTURE } else { CHILD_INHERIT };
            let next_hops = self.next_hop_groups.routing_group(group).iter();
            next_hops
                .map(move |hop| Route { flags, ..Route::new(hop.face, origin::NLSR, hop.cost) })
        });
        entry.routes().iter().cloned().chain(from_nlsr)
    }

    /// The routes of exactly this prefix, as [`Self::routes`] has them.
    pub fn routes_at(&self, prefix: NameRef<'_>) -> impl Iterator<Item = Route> {
        self.entries.get(prefix.as_bytes()).into_iter().flat_map(|entry| self.routes_of(entry))
    }

    /// Each prefix that has routes, in the order of names, with its explicit routes and NLSR's.
    /// Inherited routes are not included.
    pub fn routes(&self) -> impl Iterator<Item = (&Name, Vec<Route>)> {
        self.routes_from(NameRef::default())
    }

    /// As [`Self::routes`], from the prefix `first` on.
    pub fn routes_from(
        &self,
        first: NameRef<'_>,
    ) -> impl Iterator<Item = (&Name, Vec<Route>)> + use<'_> {
        self.entries
            .range(first.to_name()..)
            .map(|(prefix, entry)| (prefix, self.routes_of(entry).collect::<Vec<_>>()))
            .filter(|(_, routes)| !routes.is_empty())
    }

    /// The number of explicit routes.
    pub fn route_count(&self) -> usize {
        self.route_count
    }

    /// The number of explicit routes through `face`.
    pub fn route_count_of(&self, face: FaceId) -> usize {
        self.by_face.get(&face).map_or(0, BTreeSet::len)
    }
}
