use std::collections::VecDeque;

use ahash::AHashMap;
use ndn_packet::{Name, NameRef};

/// A map by name that forgets its oldest key when it is full.
#[derive(Debug)]
pub struct BoundedMap<V> {
    values: AHashMap<Name, V>,
    by_age: VecDeque<Name>,
    capacity: usize,
}

impl<V> BoundedMap<V> {
    pub fn new(capacity: usize) -> Self {
        Self { values: AHashMap::new(), by_age: VecDeque::new(), capacity }
    }

    pub fn get(&self, name: NameRef<'_>) -> Option<&V> {
        self.values.get(name.as_bytes())
    }

    /// Returns the entry that made room, if one had to.
    pub fn insert(&mut self, name: NameRef<'_>, value: V) -> Option<(Name, V)> {
        if self.values.insert(name.to_name(), value).is_none() {
            self.by_age.push_back(name.to_name());
        }
        let is_over = self.by_age.len() > self.capacity;
        self.values.remove_entry(&is_over.then(|| self.by_age.pop_front())??)
    }
}
