use ndn_packet::{MAX_PREFIX_DEPTH, NameRef};
use smallvec::SmallVec;

use super::{HashIndex, Id, Slab};
use crate::shard::NameHasher;

#[derive(Debug, Default)]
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
    /// The number of prefixes of each byte length, up to the longest.
    lengths: Vec<u32>,
}

impl<T: Default> PrefixTable<T> {
    pub fn new(hasher: NameHasher) -> Self {
        let (index, entries, lengths) = Default::default();
        Self { hasher, index, entries, root: None, lengths }
    }

    #[inline]
    fn find(&self, prefix: NameRef<'_>, hash: u64) -> Option<Id> {
        self.index.candidates(hash).find(|&id| self.entries[id].prefix[..] == *prefix.as_bytes())
    }

    #[inline]
    pub fn longest_match(&self, name: NameRef<'_>) -> Option<&T> {
        self.longest_entry(name).map(|id| &self.entries[id].value).or(self.root.as_ref())
    }

    /// Tells the prefix that matches `name` from every other.
    pub fn match_id(&self, name: NameRef<'_>) -> u64 {
        self.hasher.hash_bytes(self.longest_entry(name).map_or(&[], |id| &self.entries[id].prefix))
    }

    #[inline]
    fn longest_entry(&self, name: NameRef<'_>) -> Option<Id> {
        let mut best = None;
        for prefix in name.prefixes().take(MAX_PREFIX_DEPTH) {
            match self.lengths.get(prefix.as_bytes().len()) {
                None => break,
                Some(0) => {}
                Some(_) => best = self.find(prefix, self.hasher.hash(prefix)).or(best),
            }
        }
        best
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
                self.lengths.resize(self.lengths.len().max(length + 1), 0);
                self.lengths[length] += 1;
            }
            (Some(id), None) => {
                self.index.remove(hash, id);
                self.entries[id] = Entry::default();
                self.entries.release(id);
                self.lengths[length] -= 1;
                while self.lengths.pop_if(|count| *count == 0).is_some() {}
            }
            (None, None) => {}
        }
    }
}
