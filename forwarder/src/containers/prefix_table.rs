//! A map from name prefixes to values, with longest-prefix match.

use ndn_packet::{IndexedName, NameRef};
use smallvec::SmallVec;

use super::{HashIndex, Id, LengthCounts, Probe, Slab};
use crate::hashing::{NameHasher, are_equal};

/// Stands for the hash of the empty prefix. It must not be zero, which marks a vacant measurement.
const ROOT_HASH: u64 = u64::MAX;

#[derive(Debug, Default)]
#[repr(align(64))]
struct Entry<T> {
    /// Inline if short, so that a match costs no further cache miss.
    prefix: SmallVec<[u8; 48]>,
    value: T,
}

/// Longest-prefix match by hash. It probes only where a component ends at a byte length that some
/// prefix in the table has, which for most names is once or never.
#[derive(Debug)]
pub(crate) struct PrefixTable<T> {
    hasher: NameHasher,
    index: HashIndex,
    entries: Slab<Entry<T>>,
    root: Option<T>,
    lengths: LengthCounts,
}

impl<T: Default> PrefixTable<T> {
    pub(crate) fn new(hasher: NameHasher) -> Self {
        Self {
            hasher,
            index: HashIndex::default(),
            entries: Slab::default(),
            root: None,
            lengths: LengthCounts::default(),
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The hash of the prefix that a match of `name` would try first.
    #[inline]
    pub(super) fn first_candidate(&self, name: IndexedName<'_>) -> Option<u64> {
        Some(self.hasher.hash(name.first_candidate(self.lengths.present.short)?))
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        self.index.prefetch(hash);
    }

    #[inline]
    pub(super) fn prefetch_entry(&self, hash: u64) {
        if let Probe::One(id) = self.index.probe(hash) {
            self.entries.prefetch(id);
        }
    }

    #[inline]
    fn find(&self, prefix: NameRef<'_>, hash: u64) -> Option<Id> {
        self.index.find(hash, |id| are_equal(&self.entries[id].prefix, prefix.as_bytes()))
    }

    /// The value of the longest prefix of `name` that has one, and that prefix's hash. It is for a
    /// table in which most names have an entry, so that the first try usually finds it.
    #[inline(always)]
    pub(crate) fn longest_match(&self, name: IndexedName<'_>) -> Option<(u64, &T)> {
        if let Some(prefix) = name.first_candidate(self.lengths.present.short)
            && let hash = self.hasher.hash(prefix)
            && let Probe::One(id) = self.index.probe(hash)
            && let entry = &self.entries[id]
            && are_equal(&entry.prefix, prefix.as_bytes())
        {
            return Some((hash, &entry.value));
        }
        self.search(&{ name })
    }

    /// False if no prefix of `name` has a value, and for most names then.
    #[inline]
    pub(crate) fn may_match(&self, name: IndexedName<'_>) -> bool {
        self.lengths.present.may_match(name) || self.root.is_some()
    }

    /// As `longest_match`, for a table in which few names have an entry.
    #[inline]
    pub(crate) fn longest_match_sparse(&self, name: IndexedName<'_>) -> Option<&T> {
        if self.lengths.present.may_match(name) {
            self.search(&{ name }).map(|(_, value)| value)
        } else {
            self.root.as_ref()
        }
    }

    /// The value of exactly `prefix`, which must not be empty.
    pub(crate) fn get(&self, prefix: NameRef<'_>) -> Option<&T> {
        self.get_hashed(prefix, self.hash(prefix))
    }

    #[inline]
    pub(super) fn hash(&self, prefix: NameRef<'_>) -> u64 {
        self.hasher.hash(prefix)
    }

    #[inline]
    pub(super) fn get_hashed(&self, prefix: NameRef<'_>, hash: u64) -> Option<&T> {
        Some(&self.entries[self.find(prefix, hash)?].value)
    }

    /// The value of the empty prefix, and what stands for its hash.
    #[inline]
    pub(super) fn root(&self) -> Option<(u64, &T)> {
        Some((ROOT_HASH, self.root.as_ref()?))
    }

    /// Every prefix that has a value, but the empty one.
    pub(super) fn prefixes(&self) -> impl Iterator<Item = NameRef<'_>> {
        let entries = (0..self.entries.capacity()).map(|id| &self.entries[id as Id]);
        let prefixes = entries.filter_map(|entry| NameRef::decode(&entry.prefix).ok());
        prefixes.filter(|prefix| !prefix.is_empty())
    }

    /// Tries every prefix of `name` that has one of the table's lengths. Callers pass a reference to
    /// a fresh copy of the name, so that their own can stay in registers when this is not called.
    #[inline(never)]
    fn search(&self, &name: &IndexedName<'_>) -> Option<(u64, &T)> {
        let found = self.lengths.present.longest(name, |prefix| {
            let hash = self.hasher.hash(prefix);
            Some((hash, &self.entries[self.find(prefix, hash)?].value))
        });
        found.or_else(|| self.root())
    }

    /// Sets the value of `prefix`, or removes it.
    pub(crate) fn set(&mut self, prefix: NameRef<'_>, value: Option<T>) {
        if prefix.is_empty() {
            self.root = value;
            return;
        }
        let hash = self.hasher.hash(prefix);
        let length = prefix.as_bytes().len();
        match (self.find(prefix, hash), value) {
            (Some(id), Some(value)) => self.entries[id].value = value,
            (None, Some(value)) => {
                let id = self.entries.allocate();
                self.entries[id] = Entry { prefix: prefix.as_bytes().into(), value };
                self.index.insert(hash, id);
                self.lengths.count(length, 1);
            }
            (Some(id), None) => {
                self.index.remove(hash, id);
                self.entries[id] = Entry::default();
                self.entries.release(id);
                self.lengths.count(length, -1);
            }
            (None, None) => {}
        }
    }
}
