//! Moves PIT entries: to another shard's PIT, or into less memory.

use ndn_packet::Instant;

use super::{Matching, Pit, PitEntry};
use crate::containers::{Id, is_oversized};

impl Pit {
    /// Every entry's id is below this.
    pub(crate) fn capacity(&self) -> usize {
        self.entries.capacity()
    }

    /// The entry of this id, unless it has ended.
    pub(crate) fn get(&self, id: Id) -> Option<&PitEntry> {
        self.entries.get(id).filter(|entry| !entry.in_records.is_empty())
    }

    /// Takes an entry out whole, with its records.
    pub(crate) fn take(&mut self, id: Id) -> PitEntry {
        let entry = &mut self.entries[id];
        let PitEntry { position, key_length, awaits_next_hops, hash, matching, .. } = *entry;
        // What `remove` needs stays behind, and so does the timer, which belongs to the id.
        let timer = entry.timer.take();
        let empty = PitEntry::default();
        let left =
            PitEntry { timer, position, key_length, awaits_next_hops, hash, matching, ..empty };
        let taken = std::mem::replace(entry, left);
        self.remove(id);
        taken
    }

    /// Adds an entry that `take` gave.
    pub(crate) fn restore(&mut self, mut entry: PitEntry, now: Instant) -> Id {
        let id = self.entries.allocate();
        entry.position = self.index.insert(entry.hash, id);
        entry.timer = self.entries[id].timer;
        self.timers.arm_by(entry.deadline(), id, &mut entry.timer, now);
        if entry.matching == Matching::Prefix {
            self.count_prefix(entry.key_length, 1);
        }
        if entry.awaits_next_hops {
            self.awaiting_next_hops.add(id);
        }
        self.entries[id] = entry;
        id
    }

    /// Gives up memory that its entries no longer need. Room for `usual_size` entries is kept.
    #[inline]
    pub(crate) fn release_memory(&mut self, usual_size: usize, now: Instant) {
        if is_oversized(self.capacity(), self.len(), usual_size) {
            self.rebuild(now);
        }
    }

    #[cold]
    fn rebuild(&mut self, now: Instant) {
        let mut old = std::mem::take(self);
        for id in 0..old.capacity() as Id {
            if old.get(id).is_some() {
                self.restore(old.take(id), now);
            }
        }
    }
}
