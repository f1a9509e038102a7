//! The Forwarding Information Base. See the NFD Developer's Guide, "Forwarding Information Base".
//!
//! A prefix does not hold its next hops, but names a group of them that it shares with other
//! prefixes. When a link fails, one group changes, however many prefixes it serves.

use ndn_packet::face::NextHop;
use ndn_packet::{Interest, NameRef};

use crate::containers::{BuiltParts, SharedPrefixTable};
use crate::hashing::NameHasher;

/// Names a group of next hops that many prefixes may share. The FIB indexes an array by it, so the
/// control plane must keep the ids small and reuse them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct NextHopGroupId(pub u32);

/// Two groups are for no prefix. Their members are the faces of routing's links that are in some state, and
/// the costs are ignored.
impl NextHopGroupId {
    /// The links that are silent or lose frames. An Interest that is pending on one is sent again if there
    /// is another next hop, and otherwise goes on waiting.
    pub const IMPAIRED_LINKS: Self = Self(u32::MAX);
    /// The links that have no adjacency. An Interest that is pending on one, and that the FIB no longer
    /// routes there, is sent again or Nacked.
    pub const LOST_LINKS: Self = Self(u32::MAX - 1);
}

/// The result of a FIB lookup. If nothing matched, it has no next hops.
#[derive(Clone, Copy, Default)]
pub(crate) struct FibMatch<'a> {
    /// The hash of the prefix that matched, under which strategies keep measurements.
    pub key: u64,
    /// Cheapest first.
    pub next_hops: &'a [NextHop],
    pub group: Option<NextHopGroupId>,
}

#[derive(Debug)]
pub(crate) struct Fib {
    /// Its values are the numbers of groups.
    pub prefixes: SharedPrefixTable,
    next_hop_groups: Vec<Vec<NextHop>>,
    /// How many prefixes point at each group.
    users: Vec<u32>,
}

impl Fib {
    pub(crate) fn new(hasher: NameHasher, built_parts: BuiltParts) -> Self {
        Self {
            prefixes: SharedPrefixTable::new(hasher, built_parts),
            next_hop_groups: Vec::new(),
            users: Vec::new(),
        }
    }

    /// Points `prefix` at a group, or with `None` removes its entry. Returns the group that it had.
    pub(crate) fn set_route(
        &mut self,
        prefix: NameRef<'_>,
        group: Option<NextHopGroupId>,
    ) -> Option<NextHopGroupId> {
        let old = self.prefixes.set(prefix, group.map(|group| group.0)).map(NextHopGroupId);
        if let Some(index) = group.map(|group| group.0 as usize) {
            self.users.resize(self.users.len().max(index + 1), 0);
            self.users[index] += 1;
        }
        self.users[old?.0 as usize] -= 1;
        old
    }

    pub(crate) fn is_in_use(&self, group: NextHopGroupId) -> bool {
        self.users.get(group.0 as usize).is_some_and(|&users| users > 0)
    }

    /// The next hops that a group was last given.
    pub(crate) fn next_hops_of(&self, group: NextHopGroupId) -> &[NextHop] {
        self.next_hop_groups.get(group.0 as usize).map_or(&[], Vec::as_slice)
    }

    /// The next hops of a group, or none if no prefix points at it.
    pub(crate) fn next_hops_in_use(&self, group: NextHopGroupId) -> &[NextHop] {
        if self.is_in_use(group) { self.next_hops_of(group) } else { &[] }
    }

    pub(crate) fn groups_in_use(&self) -> impl Iterator<Item = (NextHopGroupId, &[NextHop])> {
        let ids = (0..self.users.len() as u32).map(NextHopGroupId);
        ids.map(|id| (id, self.next_hops_in_use(id))).filter(|(_, hops)| !hops.is_empty())
    }

    /// The next hops of the entry for exactly `prefix`.
    pub(crate) fn next_hops(&self, prefix: NameRef<'_>) -> &[NextHop] {
        let group = self.prefixes.get(prefix).and_then(|id| self.next_hop_groups.get(id as usize));
        group.map_or(&[], Vec::as_slice)
    }

    /// Replaces the next hops of a group, and so those of every prefix that points at it.
    pub(crate) fn set_next_hops(&mut self, group: NextHopGroupId, next_hops: &[NextHop]) {
        let index = group.0 as usize;
        if self.next_hop_groups.len() <= index {
            self.next_hop_groups.resize_with(index + 1, Vec::new);
        }
        next_hops.clone_into(&mut self.next_hop_groups[index]);
    }

    /// Finds the longest prefix that routes an Interest. With a ForwardingHint, that is a prefix of
    /// the hint's first routable name, and never of the Interest's own name.
    #[inline(always)]
    pub(crate) fn lookup(&self, interest: &Interest<'_>) -> FibMatch<'_> {
        let found = if interest.has_forwarding_hint() {
            self.match_hint(interest)
        } else {
            self.prefixes.longest_match(interest.indexed_name())
        };
        let Some((key, group)) = found else { return FibMatch::default() };
        let next_hops = self.next_hop_groups.get(group as usize).map_or(&[][..], Vec::as_slice);
        FibMatch { key, next_hops, group: Some(NextHopGroupId(group)) }
    }

    #[inline(never)]
    fn match_hint(&self, interest: &Interest<'_>) -> Option<(u64, u32)> {
        interest.indexed_forwarding_hint().find_map(|name| self.prefixes.longest_match(name))
    }
}
