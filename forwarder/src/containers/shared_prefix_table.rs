//! A map from name prefixes to numbers, of which every worker has its own view, and whose bulk they share.
//!
//! A small one is a [`PrefixTable`] in each worker. Once that holds [`MAX_RECENT`] prefixes, it keeps only
//! the recent changes, and the rest move to [frozen](FrozenTable) parts. A part is replaced, never changed.
//! All workers are given the same changes in the same order, so they replace the same parts at the same
//! points, and can use each other's. A worker thus sees exactly the changes that it has applied.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use ndn_packet::{IndexedName, Name, NameRef};

use super::frozen_table::FrozenTable;
use super::{LengthCounts, PrefixTable};
use crate::hashing::NameHasher;

/// So many prefixes take 2 MB in each worker.
const MAX_RECENT: usize = 16_000;
/// With a million prefixes, one of so many parts is built in a tenth of a millisecond.
const PARTS: usize = 256;
/// In the table of recent changes, it hides the value in a frozen part.
const REMOVED: u32 = u32::MAX;

/// The parts that the workers of one router have built, each by the number of the step that made it. A part
/// lives only while a worker uses it, so one that is far behind holds no memory but its own parts.
#[derive(Debug, Clone, Default)]
pub(crate) struct BuiltParts(Arc<Mutex<BTreeMap<usize, Weak<FrozenTable>>>>);

impl BuiltParts {
    /// The part of this step, which `build` makes unless another worker has. The lock is only ever tried,
    /// and a worker that finds it taken has a copy of its own until that part next changes.
    fn get_or_build(&self, step: usize, build: impl FnOnce() -> FrozenTable) -> Arc<FrozenTable> {
        if let Some(part) = self.0.try_lock().ok().and_then(|parts| parts.get(&step)?.upgrade()) {
            return part;
        }
        let built = Arc::new(build());
        let Ok(mut parts) = self.0.try_lock() else { return built };
        if let Some(part) = parts.get(&step).and_then(Weak::upgrade) {
            drop(parts);
            return part;
        }
        parts.insert(step, Arc::downgrade(&built));
        if parts.len() % PARTS == 0 {
            parts.retain(|_, part| part.strong_count() > 0);
        }
        built
    }
}

#[derive(Debug)]
struct Bulk {
    parts: Box<[Arc<FrozenTable>; PARTS]>,
    /// For each part, the prefixes that belong there and are among the recent changes.
    changed: Vec<Vec<Name>>,
    /// How many steps there have been. In each, one part takes its changes, and the parts go in turn.
    steps: usize,
    /// Those of all prefixes that have a value.
    lengths: LengthCounts,
}

/// The index of a table takes the low bits of a hash, so this takes the high ones.
#[inline]
fn part_of(hash: u64) -> usize {
    (hash >> 56) as usize % PARTS
}

#[derive(Debug)]
pub(crate) struct SharedPrefixTable {
    recent: PrefixTable<u32>,
    max_recent: usize,
    built_parts: BuiltParts,
    bulk: Option<Bulk>,
}

impl SharedPrefixTable {
    /// The tables that are given clones of `built_parts` must be given clones of `hasher` too.
    pub(crate) fn new(hasher: NameHasher, built_parts: BuiltParts) -> Self {
        let recent = PrefixTable::new(hasher);
        Self { recent, max_recent: MAX_RECENT, built_parts, bulk: None }
    }

    /// The value of the longest prefix of `name` that has one, and that prefix's hash.
    #[inline(always)]
    pub(crate) fn longest_match(&self, name: IndexedName<'_>) -> Option<(u64, u32)> {
        match &self.bulk {
            None => self.recent.longest_match(name).map(|(hash, &value)| (hash, value)),
            Some(bulk) => self.search(bulk, &{ name }),
        }
    }

    #[inline(never)]
    fn search(&self, bulk: &Bulk, &name: &IndexedName<'_>) -> Option<(u64, u32)> {
        let found = bulk.lengths.present.longest(name, |prefix| {
            let hash = self.recent.hash(prefix);
            Some((hash, self.find(bulk, prefix, hash)?))
        });
        found.or_else(|| self.recent.root().map(|(hash, &value)| (hash, value)))
    }

    #[inline(always)]
    fn find(&self, bulk: &Bulk, prefix: NameRef<'_>, hash: u64) -> Option<u32> {
        match self.recent.get_hashed(prefix, hash) {
            Some(&value) => (value != REMOVED).then_some(value),
            None => bulk.parts[part_of(hash)].get(prefix.as_bytes(), hash),
        }
    }

    /// The value of exactly `prefix`.
    pub(crate) fn get(&self, prefix: NameRef<'_>) -> Option<u32> {
        match &self.bulk {
            _ if prefix.is_empty() => self.recent.root().map(|(_, &value)| value),
            None => self.recent.get(prefix).copied(),
            Some(bulk) => self.find(bulk, prefix, self.recent.hash(prefix)),
        }
    }

    /// Sets the value of `prefix`, which must be below `u32::MAX`, or removes it. Returns the old value.
    pub(crate) fn set(&mut self, prefix: NameRef<'_>, value: Option<u32>) -> Option<u32> {
        let old = self.get(prefix);
        match &mut self.bulk {
            _ if old == value => {}
            Some(bulk) if !prefix.is_empty() => {
                let hash = self.recent.hash(prefix);
                if self.recent.get_hashed(prefix, hash).is_none() {
                    bulk.changed[part_of(hash)].push(prefix.to_name());
                }
                if old.is_some() != value.is_some() {
                    bulk.lengths.count(prefix.as_bytes().len(), if old.is_none() { 1 } else { -1 });
                }
                self.recent.set(prefix, value.or(Some(REMOVED)));
            }
            _ => self.recent.set(prefix, value),
        }
        while self.recent.len() > self.max_recent {
            self.freeze_next_part();
        }
        old
    }

    /// Moves the recent changes of one part into a new version of that part.
    fn freeze_next_part(&mut self) {
        let Self { recent, built_parts, bulk, .. } = self;
        let bulk = bulk.get_or_insert_with(|| Bulk::new(recent));
        bulk.steps += 1;
        let part = bulk.steps % PARTS;
        let prefixes = std::mem::take(&mut bulk.changed[part]);
        let mut changes = Vec::with_capacity(prefixes.len());
        for prefix in prefixes.iter().map(Name::view) {
            let hash = recent.hash(prefix);
            let value = recent.get_hashed(prefix, hash).copied().filter(|value| *value != REMOVED);
            changes.push((prefix.as_bytes(), hash, value));
            recent.set(prefix, None);
        }
        if !changes.is_empty() {
            bulk.parts[part] =
                built_parts.get_or_build(bulk.steps, || bulk.parts[part].with(&changes));
        }
    }

    /// Whether it is too large to stay in the CPU's cache.
    #[inline]
    pub(crate) fn is_large(&self) -> bool {
        self.recent.len() > super::LARGE_TABLE || self.bulk.is_some()
    }

    /// The hash of the prefix that a match of `name` would try first.
    #[inline]
    pub(crate) fn first_candidate(&self, name: IndexedName<'_>) -> Option<u64> {
        let Some(bulk) = &self.bulk else { return self.recent.first_candidate(name) };
        Some(self.recent.hash(name.first_candidate(bulk.lengths.present.short)?))
    }

    /// Starts to fetch what the lookups of these hashes will read.
    #[inline]
    pub(crate) fn prefetch(&self, hashes: &[u64]) {
        for &hash in hashes {
            self.recent.prefetch(hash);
            if let Some(bulk) = &self.bulk {
                bulk.parts[part_of(hash)].prefetch_slot(hash);
            }
        }
        for &hash in hashes {
            self.recent.prefetch_entry(hash);
            if let Some(bulk) = &self.bulk {
                bulk.parts[part_of(hash)].prefetch_entry(hash);
            }
        }
    }
}

impl Bulk {
    /// Empty parts, of which all of `recent` counts as changes.
    fn new(recent: &PrefixTable<u32>) -> Self {
        let empty = Arc::<FrozenTable>::default();
        let parts = Box::new(std::array::from_fn(|_| empty.clone()));
        let mut changed = vec![Vec::new(); PARTS];
        let mut lengths = LengthCounts::default();
        for prefix in recent.prefixes() {
            changed[part_of(recent.hash(prefix))].push(prefix.to_name());
            lengths.count(prefix.as_bytes().len(), 1);
        }
        Self { parts, changed, steps: 0, lengths }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use ndn_packet::{Interest, InterestBuilder};

    use super::*;

    /// Tables that freeze their parts after only a few changes.
    fn workers(count: usize) -> Vec<SharedPrefixTable> {
        let hasher = NameHasher::new(&mut fastrand::Rng::with_seed(1));
        let built_parts = BuiltParts::default();
        let new = || SharedPrefixTable::new(hasher.clone(), built_parts.clone());
        (0..count).map(|_| SharedPrefixTable { max_recent: 50, ..new() }).collect()
    }

    /// One of about 1,500 names of up to four components, some of which are long.
    fn random_name(random: &mut fastrand::Rng) -> Name {
        let depth = random.usize(0..=4).max(random.usize(0..=4));
        let component = |_| vec![b'a'; [1, 2, 3, 5, 8, 70][random.usize(..6)]];
        (0..depth).map(component).fold(Name::default(), Name::with_generic)
    }

    fn random_changes(random: &mut fastrand::Rng) -> Vec<(Name, Option<u32>)> {
        let change = |_| (random_name(random), random.bool().then(|| random.u32(..9)));
        (0..10_000).map(change).collect()
    }

    #[test]
    fn each_worker_sees_exactly_the_changes_that_it_has_applied() {
        let mut random = fastrand::Rng::with_seed(2);
        let changes = random_changes(&mut random);
        let mut views: Vec<_> =
            workers(3).into_iter().map(|table| (table, BTreeMap::new(), changes.iter())).collect();
        for _ in 0..200 {
            let (table, model, rest) = &mut views[random.usize(..3)];
            for (prefix, value) in rest.take(random.usize(..300)) {
                let old = match value {
                    Some(value) => model.insert(prefix.clone(), *value),
                    None => model.remove(prefix),
                };
                assert_eq!(table.set(prefix.view(), *value), old);

                let name = random_name(&mut random).with_generic("a");
                let mut prefixes = (0..=name.view().depth()).rev().map(|n| name.view().prefix(n));
                let expected = prefixes.find_map(|prefix| model.get(&prefix.to_name()).copied());
                let wire = InterestBuilder::new(name.view(), 1).encode();
                let found = table.longest_match(Interest::decode(&wire).unwrap().indexed_name());
                assert_eq!(found.map(|(_, value)| value), expected, "{name}");
            }
        }
        assert!(views.iter().all(|(table, ..)| table.bulk.is_some()));
    }

    #[test]
    fn workers_that_have_applied_the_same_changes_hold_one_copy_of_the_bulk() {
        let changes = random_changes(&mut fastrand::Rng::with_seed(3));
        let mut tables = workers(3);
        for table in &mut tables {
            for (prefix, value) in &changes {
                table.set(prefix.view(), *value);
            }
        }
        let built = tables[0].built_parts.0.lock().unwrap();
        let users: Vec<_> = built.values().map(Weak::strong_count).filter(|n| *n > 0).collect();
        assert!((PARTS / 2..=PARTS).contains(&users.len()), "{}", users.len());
        assert!(users.iter().all(|count| *count == 3));
    }
}
