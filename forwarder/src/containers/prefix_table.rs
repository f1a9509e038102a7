use ndn_packet::{NameRef, Outline};
use smallvec::SmallVec;

use super::{Glance, HashIndex, Id, LengthCounts, Slab};
use crate::hashing::NameHasher;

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
pub struct PrefixTable<T> {
    hasher: NameHasher,
    index: HashIndex,
    entries: Slab<Entry<T>>,
    root: Option<T>,
    lengths: LengthCounts,
}

impl<T: Default> PrefixTable<T> {
    pub fn new(hasher: NameHasher) -> Self {
        let (index, entries, lengths) = Default::default();
        Self { hasher, index, entries, root: None, lengths }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Starts to fetch the index for the first try of `name`, and returns that try's hash.
    #[inline(always)]
    pub fn prefetch(&self, name: Outline<'_>) -> Option<u64> {
        let hash = self.hasher.hash(name.first_try(self.lengths.present)?);
        self.index.prefetch(hash);
        Some(hash)
    }

    #[inline]
    pub fn prefetch_entry(&self, hash: u64) {
        if let Glance::One(id) = self.index.glance(hash) {
            self.entries.prefetch(id);
        }
    }

    fn find(&self, prefix: NameRef<'_>, hash: u64) -> Option<Id> {
        self.index.find(hash, |id| self.entries[id].prefix[..] == *prefix.as_bytes())
    }

    /// For a table in which most names have an entry, so that the first try usually finds it.
    #[inline(always)]
    pub fn longest_match(&self, name: Outline<'_>) -> Option<&T> {
        if let Some(prefix) = name.first_try(self.lengths.present)
            && let Glance::One(id) = self.index.glance(self.hasher.hash(prefix))
            && self.entries[id].prefix[..] == *prefix.as_bytes()
        {
            return Some(&self.entries[id].value);
        }
        self.rare_match(name)
    }

    /// As `longest_match`, for a table in which few names have an entry.
    #[inline(always)]
    pub fn rare_match(&self, name: Outline<'_>) -> Option<&T> {
        if name.has_any(self.lengths.present)
            && let Some(entry) = self.longest_entry(name)
        {
            return Some(&entry.value);
        }
        self.root.as_ref()
    }

    /// Tells the prefix that matches `name` from every other.
    pub fn match_id(&self, name: Outline<'_>) -> u64 {
        self.hasher.hash_bytes(self.longest_entry(name).map_or(&[], |entry| &entry.prefix))
    }

    #[inline(never)]
    fn longest_entry(&self, name: Outline<'_>) -> Option<&Entry<T>> {
        let find = |prefix| self.find(prefix, self.hasher.hash(prefix));
        name.find_prefix(self.lengths.present, find).map(|id| &self.entries[id])
    }

    /// Sets the value of `prefix`, or removes it.
    pub fn set(&mut self, prefix: NameRef<'_>, value: Option<T>) {
        if prefix.is_empty() {
            self.root = value;
            return;
        }
        let (hash, length) = (self.hasher.hash(prefix), prefix.as_bytes().len());
        match (self.find(prefix, hash), value) {
            (Some(id), Some(value)) => self.entries[id].value = value,
            (None, Some(value)) => {
                let id = self.entries.claim();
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
