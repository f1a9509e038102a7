//! The Strategy Choice table: which strategy serves each namespace. See the NFD Developer's Guide,
//! "Strategy Choice Table".

use std::ops::Index;

use ndn_packet::{IndexedName, NameRef};

use crate::containers::{Id, PrefixTable, Slab};
use crate::hashing::NameHasher;

/// Stands for one entry of the table, so that a PIT entry can remember its strategy cheaply.
///
/// An id stays valid when its entry is removed. It then stands for the default strategy, until a
/// new entry takes it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct StrategyId(Id);

impl StrategyId {
    /// A number that no other entry has. It is the same in every worker.
    #[inline]
    pub(crate) fn number(self) -> u64 {
        self.0.into()
    }
}

/// The entry of the empty prefix, which is always there.
const ROOT: StrategyId = StrategyId(0);

/// Strategies by prefix. The table only stores them, so it is generic in what a strategy is.
#[derive(Debug)]
pub(crate) struct StrategyChoiceTable<S> {
    prefixes: PrefixTable<StrategyId>,
    strategies: Slab<S>,
}

impl<S: Default> StrategyChoiceTable<S> {
    /// A table in which every name has the default strategy.
    pub(crate) fn new(hasher: NameHasher) -> Self {
        let mut strategies = Slab::default();
        assert_eq!(StrategyId(strategies.allocate()), ROOT);
        Self { prefixes: PrefixTable::new(hasher), strategies }
    }

    /// Chooses the strategy of `prefix`. With `None`, it inherits that of a shorter prefix again.
    pub(crate) fn set(&mut self, prefix: NameRef<'_>, strategy: Option<S>) {
        let existing = if prefix.is_empty() { Some(&ROOT) } else { self.prefixes.get(prefix) };
        match (existing.copied(), strategy) {
            (Some(id), Some(strategy)) => self.strategies[id.0] = strategy,
            (None, Some(strategy)) => {
                let id = self.strategies.allocate();
                self.strategies[id] = strategy;
                self.prefixes.set(prefix, Some(StrategyId(id)));
            }
            (Some(id), None) => {
                self.strategies[id.0] = S::default();
                if id != ROOT {
                    self.strategies.release(id.0);
                    self.prefixes.set(prefix, None);
                }
            }
            (None, None) => {}
        }
    }

    /// The effective strategy of `name`: that of its longest prefix that has an entry.
    #[inline(always)]
    pub(crate) fn find_effective_strategy(&self, name: IndexedName<'_>) -> StrategyId {
        self.prefixes.longest_match_sparse(name).copied().unwrap_or(ROOT)
    }
}

impl<S> Index<StrategyId> for StrategyChoiceTable<S> {
    type Output = S;

    #[inline]
    fn index(&self, id: StrategyId) -> &S {
        &self.strategies[id.0]
    }
}

#[cfg(test)]
mod tests {
    use ndn_packet::Name;

    use super::*;

    fn name(uri: &str) -> Name {
        uri.parse().unwrap()
    }

    fn effective(table: &StrategyChoiceTable<u8>, uri: &str) -> StrategyId {
        table.find_effective_strategy(IndexedName::of(name(uri).view()))
    }

    #[test]
    fn the_longest_prefix_decides_and_a_removed_entry_stands_for_the_default() {
        let hasher = NameHasher::new(&mut fastrand::Rng::with_seed(1));
        let mut table = StrategyChoiceTable::new(hasher);
        for (prefix, strategy) in [("/", 1), ("/a", 9), ("/a/b", 3), ("/a", 2)] {
            table.set(name(prefix).view(), Some(strategy));
        }
        let found = ["/x", "/a/x", "/a/b/x"].map(|uri| table[effective(&table, uri)]);
        assert_eq!(found, [1, 2, 3]);

        let pending = effective(&table, "/a/b/x");
        table.set(name("/a/b").view(), None);
        table.set(name("/").view(), None);
        assert_eq!(table[pending], 0);
        let found = ["/x", "/a/b/x"].map(|uri| table[effective(&table, uri)]);
        assert_eq!(found, [0, 2]);
    }
}
