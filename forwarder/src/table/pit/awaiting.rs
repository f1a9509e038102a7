//! The PIT entries whose strategies want to hear of new next hops, and which of them a change of the
//! FIB concerns.
//!
//! Most such entries end before any route changes, so a new one only joins a list. The first change
//! that it lives through files it by name and by group of next hops, and later ones then pass it by.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ndn_packet::{Interest, NameRef};
use smallvec::SmallVec;

use crate::containers::{Id, ListHead, ListLinks};
use crate::table::fib::NextHopGroupId;

/// An entry whose forwarding hint would need more keys stays unfiled, which bounds their memory.
const MAX_KEYS: usize = 4;

/// What an entry's next hops depend on.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    /// The group that its FIB entry points at.
    Group(NextHopGroupId),
    /// A name that it is routed by.
    Name(Arc<[u8]>),
}

#[derive(Debug, Default)]
pub(crate) struct AwaitingNextHops {
    /// The entries that are not filed, and that any change may therefore concern.
    unfiled: ListHead,
    links: ListLinks,
    filed: BTreeSet<(Key, Id)>,
    keys: BTreeMap<Id, SmallVec<[Key; 2]>>,
}

impl AwaitingNextHops {
    #[inline(always)]
    pub(super) fn add(&mut self, id: Id) {
        self.links.push(&mut self.unfiled, id);
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, id: Id) {
        if self.has_filed() {
            self.unfile(id);
        }
        self.links.remove(&mut self.unfiled, id);
    }

    #[cold]
    fn unfile(&mut self, id: Id) {
        if let Some(keys) = self.keys.remove(&id) {
            for key in keys {
                self.filed.remove(&(key, id));
            }
            self.add(id);
        }
    }

    /// Unfiles the entries from `first` on, for as long as their keys are `concerned`.
    fn unfile_from(&mut self, first: Key, concerned: impl Fn(&Key) -> bool) {
        let in_range = self.filed.range((first, 0)..).take_while(|(key, _)| concerned(key));
        for id in in_range.map(|&(_, id)| id).collect::<Vec<_>>() {
            self.unfile(id);
        }
    }

    pub(crate) fn has_filed(&self) -> bool {
        !self.keys.is_empty()
    }

    /// Notes that the FIB entry of `prefix` has changed.
    pub(crate) fn on_route(&mut self, prefix: NameRef<'_>) {
        let prefix = prefix.as_bytes();
        let is_under = |key: &Key| matches!(key, Key::Name(name) if name.starts_with(prefix));
        self.unfile_from(Key::Name(prefix.into()), is_under);
    }

    /// Notes that the next hops of `group` have changed.
    pub(crate) fn on_group(&mut self, group: NextHopGroupId) {
        self.unfile_from(Key::Group(group), |key| *key == Key::Group(group));
    }

    /// The entries that the changes may concern.
    pub(crate) fn concerned(&self) -> impl Iterator<Item = Id> {
        self.links.ends_first(self.unfiled)
    }

    /// Files an entry that [`Self::concerned`] gave. `group` is the one that routes its Interest now.
    pub(crate) fn file(&mut self, id: Id, interest: &Interest<'_>, group: Option<NextHopGroupId>) {
        let own_name = (!interest.has_forwarding_hint()).then(|| interest.name());
        let names = interest.forwarding_hint().chain(own_name);
        let names = names.map(|name| Key::Name(name.as_bytes().into()));
        let keys: SmallVec<_> = names.chain(group.map(Key::Group)).take(MAX_KEYS + 1).collect();
        if keys.len() <= MAX_KEYS {
            self.links.remove(&mut self.unfiled, id);
            self.filed.extend(keys.iter().map(|key: &Key| (key.clone(), id)));
            self.keys.insert(id, keys);
        }
    }
}
