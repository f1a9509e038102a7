//! Computes FIB entries from the RIB, by the rules of [RibMgmt], "Route inheritance".
//!
//! A prefix that has routes gets a FIB entry. That has the faces of its own routes, and of the
//! routes with CHILD_INHERIT at shorter prefixes, up to the nearest prefix that has CAPTURE. The routes
//! of NLSR and of hosts are kept apart, since [they rank by their prefixes](super::next_hop_groups).
//!
//! [RibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/RibMgmt

use std::collections::BTreeSet;

use ndn_forwarder::Update;
use ndn_packet::face::NextHop;
use ndn_packet::route::GroupRoute;
use ndn_packet::{Name, NameRef};

use super::entry::RibEntry;
use super::next_hop_groups::{InheritanceChain, RibContribution};
use super::origin;
use super::route::{CAPTURE, CHILD_INHERIT, Route};
use super::slice::Slice;
use super::table::Rib;

impl Rib {
    /// Appends to `updates` what has changed in the FIB since the last call, and returns the
    /// prefixes whose own routes have changed. Workers must apply the updates as one batch.
    pub fn commit(&mut self, updates: &mut Vec<Update>) -> BTreeSet<Name> {
        self.commit_slice(&mut { Slice::UNBOUNDED }, updates)
    }

    /// As [`Self::commit`]. The prefixes whose own routes have changed are all updated, but those
    /// that inherit from them, and those whose routers have become reachable or unreachable, only as far
    /// as `slice` goes. Later commits update the rest.
    pub(crate) fn commit_slice(
        &mut self,
        slice: &mut Slice,
        updates: &mut Vec<Update>,
    ) -> BTreeSet<Name> {
        self.update_gateways();
        let mut changed = std::mem::take(&mut self.changed);
        // The other half is for inheritance, which the replies to commands wait for.
        let whole = slice.clone();
        while slice.exceeds_half_of(&whole)
            && let Some(prefix) =
                self.pop_prefix_of_outdated_face().or_else(|| self.group_members.pop_outdated())
        {
            slice.spend(0);
            self.invalidate_inheritable(&prefix);
            changed.insert(prefix);
        }
        // A prefix leaves its group before routing empties that, so the workers see which hops it had.
        for prefix in &changed {
            self.update_fib_entry(prefix.clone(), updates);
        }
        self.next_hop_groups.refresh(updates);
        self.commit_inheritance(slice, updates);
        changed
    }

    /// The FIB as of the last commit, in the order of names, with the cheapest next hop first.
    pub fn fib(&self) -> impl Iterator<Item = (&Name, &[NextHop])> {
        self.fib_from(&Name::default())
    }

    /// As [`Self::fib`], from the prefix `first` on.
    pub(crate) fn fib_from(
        &self,
        first: &Name,
    ) -> impl Iterator<Item = (&Name, &[NextHop])> + use<'_> {
        let entries = self.entries.range::<Name, _>(first..);
        entries.filter_map(|(prefix, entry)| Some((prefix, self.next_hops(entry)?)))
    }

    /// The number of FIB entries, as of the last commit.
    pub fn fib_entry_count(&self) -> usize {
        self.next_hop_groups.users()
    }

    /// The FIB entry with the longest prefix of `name`, as of the last commit.
    pub fn longest_match(&self, name: NameRef<'_>) -> Option<(&Name, &[NextHop])> {
        self.entries_above(name).find_map(|(prefix, entry)| Some((prefix, self.next_hops(entry)?)))
    }

    /// The route that gave the FIB entry of `prefix` the next hop `hop`, and the prefix of that
    /// route, which is a shorter one if the route is inherited.
    pub fn source_of(&self, prefix: &Name, hop: NextHop) -> Option<(Name, Route)> {
        // An entry with only next hops from `fib/add-nexthop` is not among the contributors.
        let own = self.entries.get_key_value(prefix);
        for (source, entry) in own.into_iter().chain(self.contributors(prefix.view())) {
            let applies = |route: &Route| source == prefix || route.has_flag(CHILD_INHERIT);
            let on_face = self.routes_of(entry).filter(|route| route.face == hop.face);
            let found = on_face
                .filter(applies)
                .min_by_key(|route| (route.origin != origin::FIB_COMMAND, route.cost));
            if let Some(route) = found {
                return Some((source.clone(), route));
            }
        }
        None
    }

    fn next_hops(&self, entry: &RibEntry) -> Option<&[NextHop]> {
        Some(self.next_hop_groups.next_hops(entry.fib_entry()?))
    }

    /// The entries of `name` and of its prefixes, longest first.
    fn entries_above(&self, name: NameRef<'_>) -> impl Iterator<Item = (&Name, &RibEntry)> {
        std::iter::successors(Some(name), |name| name.split_last().map(|(parent, _)| parent))
            .filter_map(|prefix| self.entries.get_key_value(prefix.as_bytes()))
    }

    /// Points the FIB entry of `prefix` at the right next-hop group, or removes it. Returns how many
    /// next hops of explicit routes went into it.
    pub(super) fn update_fib_entry(&mut self, prefix: Name, updates: &mut Vec<Update>) -> usize {
        let chain = self.inheritance_chain(prefix.view());
        let next_hops = chain.iter().map(RibContribution::explicit_hop_count).sum();
        let Some(entry) = self.entries.get_mut(&prefix) else { return 0 };
        // The old group is released last, so that one which stays in use keeps its ID.
        let new_group = if chain.is_empty() {
            None
        } else {
            Some(self.next_hop_groups.acquire(chain, updates))
        };
        let old_group = entry.replace_fib_entry(new_group);
        if entry.routes().is_empty() && entry.nlsr_route().is_none() {
            self.entries.remove(&prefix);
        }
        if new_group != old_group {
            updates.push(Update::Route(prefix, new_group));
        }
        if let Some(old_group) = old_group {
            self.next_hop_groups.release(old_group);
        }
        next_hops
    }

    /// What the FIB entry of `prefix` is computed from. It is empty if there should be no entry.
    fn inheritance_chain(&self, prefix: NameRef<'_>) -> InheritanceChain {
        // Next hops from `fib/add-nexthop` come first, so that they override the routes.
        let own_routes = self.explicit_routes(prefix).iter();
        let overrides = own_routes.filter(|route| route.origin == origin::FIB_COMMAND);
        let next_hops = overrides.map(|route| NextHop { face: route.face, cost: route.cost });
        let mut chain =
            vec![RibContribution { next_hops: next_hops.collect(), ..RibContribution::default() }];
        for (source, entry) in self.contributors(prefix) {
            let is_own = source.view() == prefix;
            let applies = |route: &&Route| {
                route.origin != origin::FIB_COMMAND && (is_own || route.has_flag(CHILD_INHERIT))
            };
            // NLSR's routes have either CAPTURE or CHILD_INHERIT.
            let nlsr_route = self.usable_nlsr_route(entry).filter(|route| is_own || !route.capture);
            let routing_group = nlsr_route.map(|route| route.group);
            let mut contribution = RibContribution { routing_group, ..RibContribution::default() };
            for route in entry.routes().iter().filter(applies) {
                let hop = self.next_hop_of(entry, route);
                if self.peers.is_from_host(route) {
                    contribution.host_hops.push(hop);
                } else {
                    contribution.next_hops.push(hop);
                }
            }
            chain.push(contribution);
        }
        chain.retain(|contribution| !contribution.is_empty());
        chain.into()
    }

    /// The entry of `prefix` and then those that it inherits from, nearest first. A prefix with no
    /// routes of its own inherits nothing.
    fn contributors(&self, prefix: NameRef<'_>) -> Vec<(&Name, &RibEntry)> {
        let mut contributors = Vec::new();
        if self.entries.get(prefix.as_bytes()).is_some_and(|entry| self.has_routes(entry)) {
            for (source, entry) in self.entries_above(prefix) {
                contributors.push((source, entry));
                if self.has_capture(entry) {
                    break;
                }
            }
        }
        contributors
    }

    fn has_routes(&self, entry: &RibEntry) -> bool {
        self.usable_nlsr_route(entry).is_some()
            || entry.routes().iter().any(|route| route.origin != origin::FIB_COMMAND)
    }

    pub(super) fn has_capture(&self, entry: &RibEntry) -> bool {
        self.usable_nlsr_route(entry).is_some_and(|route| route.capture)
            || entry.routes().iter().any(|route| route.has_flag(CAPTURE))
    }

    /// NLSR's route for an entry, unless its routing group has no next hops.
    pub(super) fn usable_nlsr_route(&self, entry: &RibEntry) -> Option<GroupRoute> {
        entry
            .nlsr_route()
            .filter(|route| !self.next_hop_groups.routing_group(route.group).is_empty())
    }
}
