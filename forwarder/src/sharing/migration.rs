//! Changes the partition, and moves entries to their new homes.
//!
//! The worker that makes the change goes through the shards, a slice in each turn. Meanwhile a packet
//! whose home has changed visits the old one and then the new. An entry is queued for its new home before
//! its old one is put back, so it is always ahead of a packet that has missed it.
//!
//! The Dead Nonce List keeps no names, and does not move. An Interest that is looping just then may go
//! round once more.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::{Instant, Name};

use super::timers::RETRY_MS;
use crate::containers::Id;
use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::shard::access::Migration;
use crate::shard::layout::Layout;
use crate::shard::partition::{
    FIRST_SHARD, LastSplit, Partition, SplitPrefixes, splittable_prefixes,
};
use crate::shard::task::{MovedEntries, Work};

/// One turn looks at so many ids of each table, and stops early when it has moved so many bytes. That
/// takes under a millisecond. Smaller slices would leave more packets to take the longer way.
const SLICE_IDS: usize = 2048;
const SLICE_BYTES: usize = 1 << 20;
/// After a change, a worker makes no other for a millisecond for so many entries. That keeps the moving
/// to a few percent of its time.
const ENTRIES_PER_MS_OF_REST: i64 = 100;

impl Forwarder {
    /// Spreads the names under each of `prefixes` over the shards, and gathers those under any other prefix
    /// that was spread. A router does this by itself when its workers find shards taken, and no packet's
    /// fate depends on it, so this is for tests and experiments.
    ///
    /// Returns false if the router has one worker, or if entries are still moving after the last change.
    /// They move in this worker's [`Self::handle_timeout`].
    pub fn split_prefixes(&mut self, prefixes: &[Name], now: Instant) -> bool {
        let all = prefixes.iter().flat_map(|prefix| splittable_prefixes(prefix.view().as_bytes()));
        self.start_migration(&all.map(<[u8]>::to_vec).collect(), now)
    }

    #[cold]
    pub(super) fn split_busy_prefixes(&mut self, now: Instant) {
        let old = self.access.layout.current.prefixes();
        let new = self.access.planner.plan(&old, self.access.shard_count());
        let has_changed = new != old && self.start_migration(&new, now);
        let entries = self.access.sizes.pit_entries + self.access.sizes.cs_packets;
        let extra_ms = if has_changed { entries.max(0) / ENTRIES_PER_MS_OF_REST } else { 0 };
        self.access.planner.rest(now, extra_ms as u64);
    }

    fn start_migration(&mut self, prefixes: &SplitPrefixes, now: Instant) -> bool {
        let Some(shared) = &self.access.shared else { return false };
        let Layout { generation: old, current, previous } = &*self.access.layout;
        let generation = old + 1;
        if previous.is_some()
            || shared.generation.compare_exchange(*old, generation, Relaxed, Relaxed).is_err()
        {
            return false;
        }
        tracing::debug!(count = prefixes.len(), "splitting prefixes between the shards");
        let partition = Partition::new(prefixes, shared.shards.len(), self.context.hasher.clone());
        let previous = Some(current.clone());
        self.access.layout =
            Arc::new(Layout { generation, current: Arc::new(partition), previous });
        self.access.migration = Some(Migration { resume_at: now, ..Migration::default() });
        self.share_limits_out();
        true
    }

    /// Moves one slice of entries, or ends the migration if there is none left.
    #[cold]
    pub(super) fn migrate(&mut self, at: Migration, now: Instant, egress: &mut impl Egress) {
        let Some(shared) = &self.access.shared else { return };
        let has_run = if shared.shards.iter().any(|shard| shard.is_half_full()) {
            None
        } else if at.shard < shared.shards.len() {
            self.with_shard(at.shard, now, egress, |this, _| this.move_slice(at))
        } else {
            // From now on Data visits the first shard only for what is known to wait there, so that must
            // have taken in all that has moved to it.
            self.with_shard(FIRST_SHARD, now, egress, |this, _| this.finish_migration())
        };
        if has_run.is_none() {
            self.access.migration = Some(Migration { resume_at: now.after_millis(RETRY_MS), ..at });
        }
    }

    pub(super) fn home_of(&self, name: &[u8]) -> usize {
        self.access.layout.current.home_of(name, &mut LastSplit::default()).shard
    }

    fn move_slice(&mut self, at: Migration) {
        let mut moved = BTreeMap::<usize, MovedEntries>::new();
        let is_away = |home: &usize| *home != at.shard;
        let end = self.shard.pit.capacity().max(self.shard.cs.capacity());
        let mut id = at.id;
        let mut bytes = 0;
        while id < end.min(at.id + SLICE_IDS) && bytes < SLICE_BYTES {
            let name = self.shard.pit.get(id as Id).map(|entry| entry.packet.name());
            if let Some(home) = name.map(|name| self.home_of(name)).filter(is_away) {
                let entry = self.shard.pit.take(id as Id);
                bytes += entry.packet.length();
                moved.entry(home).or_default().pending.push(entry);
            }
            let name = self.shard.cs.name(id as Id);
            if let Some(home) = name.map(|name| self.home_of(name)).filter(is_away) {
                let packet = self.shard.cs.take(id as Id);
                bytes += packet.wire.len();
                moved.entry(home).or_default().cached.push(packet);
            }
            id += 1;
        }
        for (home, entries) in moved {
            let erasures = self.shard.erasures;
            self.queue_work(home, Work::Restore(MovedEntries { erasures, ..entries }));
        }
        let is_done = id >= end;
        let next = if is_done {
            Migration { shard: at.shard + 1, id: 0, ..at }
        } else {
            Migration { id, ..at }
        };
        self.access.migration = Some(next);
    }

    fn finish_migration(&mut self) {
        let Some(shared) = &self.access.shared else { return };
        let generation = self.access.layout.generation + 1;
        shared.generation.store(generation, Relaxed);
        // Other workers learn of the layout from the shards.
        self.access.to_visit.insert_all(shared.all());
        self.access.migration = None;
        let current = self.access.layout.current.clone();
        self.learn_layout(&Arc::new(Layout { generation, current, previous: None }));
    }

    /// Adds entries to the shard in hand, which is their new home.
    pub(super) fn restore_entries(&mut self, moved: MovedEntries, egress: &mut impl Egress) {
        let now = self.shard.now;
        for entry in moved.pending {
            let id = self.shard.pit.restore(entry, now);
            // A change of routes may have reached this shard before it, and the other after.
            self.offer_next_hops(id, egress);
            self.repair(id, now, egress);
        }
        // In the same way they may have missed a `cs/erase`, which can be for a revoked key.
        if moved.erasures >= self.shard.erasures {
            for packet in &moved.cached {
                self.shard.cs.restore(packet, now);
            }
        }
    }
}
