//! Passes a change of routes on to the FIB entries of longer prefixes.
//!
//! Only a change in what a prefix lets others inherit is passed on. That takes a walk over the
//! entries under it, which may be a million, so a walk can stop and go on in a later commit.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Bound;

use ahash::AHashSet;
use ndn_forwarder::Update;
use ndn_packet::Name;
use ndn_packet::face::NextHop;

use super::route::{CAPTURE, CHILD_INHERIT};
use super::slice::Slice;
use super::table::Rib;

/// All that longer prefixes can see of the explicit routes of a prefix.
#[derive(Debug, Default, PartialEq, Eq)]
struct Inheritable {
    /// Cheapest first, each with whether it is a host's. A face has at most one of each kind.
    next_hops: Vec<(NextHop, bool)>,
    hides_shorter_prefixes: bool,
}

/// Counts commits, and so tells which changes came before which.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CommitNumber(u64);

/// A pass over the entries under one prefix, in the order of names.
#[derive(Debug)]
struct Walk {
    /// The encoded names that it has yet to visit begin here.
    start: Bound<Vec<u8>>,
    /// The commit with the oldest change that some entry may not have yet.
    oldest_change: CommitNumber,
    /// The first commit that has changed the prefix since this pass began. Another pass then
    /// follows. Starting again instead would never reach the end of a prefix that keeps changing.
    later_change: Option<CommitNumber>,
}

/// The changes that longer prefixes have yet to inherit.
#[derive(Debug, Default)]
pub(super) struct PendingInheritance {
    /// The prefixes that have changed since the last commit and have entries under them, each with
    /// what could be inherited then. It is `None` if that is known to differ now.
    before: BTreeMap<Name, Option<Inheritable>>,
    walks: BTreeMap<Name, Walk>,
    /// The keys of `walks`, in the order of their turns.
    turns: VecDeque<Name>,
    next_commit: CommitNumber,
}

impl PendingInheritance {
    pub(super) fn has_walks(&self) -> bool {
        !self.walks.is_empty()
    }

    /// A new walk goes first, so that a short one ends in its own commit however long others are.
    fn start_walk(&mut self, root: Name) {
        if let Some(walk) = self.walks.get_mut(&root) {
            walk.later_change.get_or_insert(self.next_commit);
            return;
        }
        self.turns.push_front(root.clone());
        let walk = Walk::new(&root, self.next_commit);
        self.walks.insert(root, walk);
    }
}

impl Walk {
    fn new(root: &Name, oldest_change: CommitNumber) -> Self {
        Self { start: after(root), oldest_change, later_change: None }
    }
}

impl Rib {
    /// The commit that will take the changes that are made now.
    pub(crate) fn next_commit(&self) -> CommitNumber {
        self.inheritance.next_commit
    }

    /// Whether all entries under `prefix` have inherited its changes up to those of `commit`.
    pub(crate) fn is_inherited(&self, prefix: &Name, commit: CommitNumber) -> bool {
        let PendingInheritance { before, walks, next_commit, .. } = &self.inheritance;
        (commit < *next_commit || !before.contains_key(prefix))
            && walks.get(prefix).is_none_or(|walk| commit < walk.oldest_change)
    }

    /// Call it before the first change to the explicit routes of `prefix` since the last commit.
    pub(super) fn remember_inheritable(&mut self, prefix: &Name) {
        if self.has_entries_under(prefix) {
            self.inheritance.before.insert(prefix.clone(), Some(self.inheritable(prefix)));
        }
    }

    /// Has the next commit pass on the routes of `prefix`, whatever its explicit ones do.
    pub(super) fn invalidate_inheritable(&mut self, prefix: &Name) {
        if self.has_entries_under(prefix) {
            self.inheritance.before.insert(prefix.clone(), None);
        }
    }

    /// Starts the walks that the changes since the last commit call for, and goes on with all walks
    /// until they or `slice` end.
    pub(super) fn commit_inheritance(&mut self, slice: &mut Slice, updates: &mut Vec<Update>) {
        for (prefix, before) in std::mem::take(&mut self.inheritance.before) {
            if before.is_none_or(|before| before != self.inheritable(&prefix)) {
                self.inheritance.start_walk(prefix);
            }
        }
        self.inheritance.next_commit.0 += 1;
        while !slice.is_spent()
            && let Some(root) = self.inheritance.turns.pop_front()
            && let Some(walk) = self.inheritance.walks.remove(&root)
        {
            if let Some(unfinished) = self.continue_walk(&root, walk, slice, updates) {
                self.inheritance.turns.push_back(root.clone());
                self.inheritance.walks.insert(root, unfinished);
            }
        }
    }

    /// Returns what is left to do under `root`, if anything is.
    fn continue_walk(
        &mut self,
        root: &Name,
        mut walk: Walk,
        slice: &mut Slice,
        updates: &mut Vec<Update>,
    ) -> Option<Walk> {
        while !slice.is_spent() {
            let range = (walk.start.as_ref().map(Vec::as_slice), Bound::Unbounded);
            let next = self.entries.range::<[u8], _>(range).next();
            let Some((prefix, entry)) =
                next.filter(|(prefix, _)| prefix.view().starts_with(root.view()))
            else {
                return walk.later_change.map(|commit| Walk::new(root, commit));
            };
            if self.has_capture(entry) {
                slice.spend(entry.routes().len());
                walk.start = after_subtree(prefix);
            } else {
                walk.start = after(prefix);
                slice.spend(self.update_fib_entry(prefix.clone(), updates));
            }
        }
        Some(walk)
    }

    fn has_entries_under(&self, prefix: &Name) -> bool {
        let mut later = self.entries.range::<Name, _>((Bound::Excluded(prefix), Bound::Unbounded));
        later.next().is_some_and(|(next, _)| next.view().starts_with(prefix.view()))
    }

    fn inheritable(&self, prefix: &Name) -> Inheritable {
        let Some(entry) = self.entries.get(prefix) else { return Inheritable::default() };
        let routes = entry.routes();
        let inherited = routes.iter().filter(|route| route.has_flag(CHILD_INHERIT));
        let mut next_hops: Vec<_> = inherited
            .map(|route| (self.next_hop_of(entry, route), self.peers.is_from_host(route)))
            .collect();
        next_hops.sort_by_key(|(hop, _)| hop.cost);
        let mut seen = AHashSet::new();
        next_hops.retain(|&(hop, is_from_host)| seen.insert((hop.face, is_from_host)));
        let has_capture = routes.iter().any(|route| route.has_flag(CAPTURE));
        Inheritable { next_hops, hides_shorter_prefixes: has_capture && !prefix.view().is_empty() }
    }
}

fn after(prefix: &Name) -> Bound<Vec<u8>> {
    Bound::Excluded(prefix.view().as_bytes().to_vec())
}

/// Where the encodings of the names that follow all those under `prefix` begin.
fn after_subtree(prefix: &Name) -> Bound<Vec<u8>> {
    let bytes = prefix.view().as_bytes();
    // Only the root has no such byte, and it is under no other prefix.
    let Some(last) = bytes.iter().rposition(|&byte| byte < u8::MAX) else {
        return after(prefix);
    };
    let mut next = bytes[..=last].to_vec();
    next[last] += 1;
    Bound::Included(next)
}
