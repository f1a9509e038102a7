//! The prefixes that refer to each routing group.
//!
//! When a group gains its first next hop or loses its last, its prefixes enter or leave the FIB. There
//! may be a million, so they are given out one at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;

use ahash::AHashMap;
use ndn_packet::Name;
use ndn_packet::route::GroupId;

#[derive(Debug, Default)]
pub(super) struct GroupMembers {
    by_group: AHashMap<GroupId, BTreeSet<Name>>,
    /// The groups whose reachability has changed, each with where its outdated prefixes begin.
    outdated: BTreeMap<GroupId, Bound<Name>>,
}

impl GroupMembers {
    pub(super) fn insert(&mut self, group: GroupId, prefix: Name) {
        self.by_group.entry(group).or_default().insert(prefix);
    }

    pub(super) fn remove(&mut self, group: GroupId, prefix: &Name) {
        let Some(members) = self.by_group.get_mut(&group) else { return };
        members.remove(prefix);
        if members.is_empty() {
            self.by_group.remove(&group);
        }
    }

    /// The members of all groups, in no set order.
    pub(super) fn all(&self) -> impl Iterator<Item = &Name> {
        self.by_group.values().flatten()
    }

    pub(super) fn mark_outdated(&mut self, group: GroupId) {
        if self.by_group.contains_key(&group) {
            self.outdated.insert(group, Bound::Unbounded);
        }
    }

    pub(super) fn has_outdated(&self) -> bool {
        !self.outdated.is_empty()
    }

    pub(super) fn pop_outdated(&mut self) -> Option<Name> {
        while let Some(mut entry) = self.outdated.first_entry() {
            let rest = (entry.get().as_ref(), Bound::Unbounded);
            let members = self.by_group.get(entry.key());
            if let Some(prefix) = members.and_then(|all| all.range::<Name, _>(rest).next()) {
                entry.insert(Bound::Excluded(prefix.clone()));
                return Some(prefix.clone());
            }
            entry.remove();
        }
        None
    }
}
