//! The FIB: a prefix names a set of next hops, which it shares with others.

use ndn_packet::face::NextHop;
use ndn_packet::{Interest, NameRef, Outline};

use crate::HopSetId;
use crate::containers::PrefixTable;
use crate::hashing::NameHasher;

#[derive(Debug)]
pub struct Fib {
    pub prefixes: PrefixTable<HopSetId>,
    hop_sets: Vec<Vec<NextHop>>,
}

impl Fib {
    pub fn new(hasher: NameHasher) -> Self {
        Self { prefixes: PrefixTable::new(hasher), hop_sets: Vec::new() }
    }

    pub fn set_route(&mut self, prefix: NameRef<'_>, set: Option<HopSetId>) {
        self.prefixes.set(prefix, set);
    }

    pub fn set_hops(&mut self, set: HopSetId, hops: &[NextHop]) {
        let at = set.0 as usize;
        self.hop_sets.resize_with(self.hop_sets.len().max(at + 1), Vec::new);
        hops.clone_into(&mut self.hop_sets[at]);
    }

    /// The next hops of an Interest, cheapest first. With a forwarding hint they are those of its
    /// first routable name, and never those of the Interest's own.
    #[inline]
    pub fn next_hops(&self, interest: &Interest<'_>) -> &[NextHop] {
        if interest.has_forwarding_hint() {
            self.hops_of(self.match_hint(interest))
        } else {
            self.next_hops_by_name(interest.outline())
        }
    }

    #[inline(always)]
    pub fn next_hops_by_name(&self, name: Outline<'_>) -> &[NextHop] {
        self.hops_of(self.prefixes.longest_match(name))
    }

    #[inline(always)]
    fn hops_of(&self, set: Option<&HopSetId>) -> &[NextHop] {
        set.and_then(|set| self.hop_sets.get(set.0 as usize)).map_or(&[], Vec::as_slice)
    }

    #[cold]
    fn match_hint(&self, interest: &Interest<'_>) -> Option<&HopSetId> {
        interest.forwarding_hint().find_map(|name| self.prefixes.rare_match(Outline::of(name)))
    }

    /// Identifies the entry that routes an Interest, for strategies that measure by entry.
    pub fn namespace(&self, interest: &Interest<'_>) -> u64 {
        let hint = interest
            .forwarding_hint()
            .map(Outline::of)
            .find(|&name| self.prefixes.rare_match(name).is_some());
        self.prefixes.match_id(hint.unwrap_or(interest.outline()))
    }
}
