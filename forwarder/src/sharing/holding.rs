//! Takes a shard, and puts it back.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, Release};

use ndn_packet::Instant;

use crate::containers::prefetch_address;
use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::shard::layout::Layout;
use crate::shard::partition::FIRST_SHARD;

/// The packets of other workers that one call takes from the shards' queues.
const QUEUE_BUDGET: usize = 512;
/// A shard keeps room for so many times its even share of a table.
const USUAL_SHARES: usize = 4;

impl Forwarder {
    /// Begins a call that may use shards, and that brings so many new packets.
    #[inline]
    pub(crate) fn begin_call(&mut self, packets: usize, now: Instant) {
        self.context.update_observation(now);
        self.access.queue_budget = QUEUE_BUDGET;
        match &self.access.shared {
            Some(shared) => self.access.clock = shared.totals.advance_clock(packets as u64),
            None => self.access.clock += packets as u64,
        }
        self.exchange_totals();
    }

    /// Ends such a call.
    #[inline]
    pub(crate) fn end_call(&mut self, now: Instant, egress: &mut impl Egress) {
        if !self.access.to_visit.is_empty() {
            self.visit_queues(now, egress);
        }
        self.exchange_totals();
        if self.is_cache_over_limit() {
            self.trim_cache(now, egress);
            self.exchange_totals();
        }
        self.access.has_changed = true;
    }

    #[inline]
    fn exchange_totals(&mut self) {
        let access = &mut self.access;
        if let Some(shared) = &access.shared {
            shared.totals.exchange(
                &mut access.sizes,
                &mut self.context.usage,
                &mut access.last_read,
            );
        }
    }

    /// Does `work` with the shard `index` in `self.shard`, after all that was queued for it. Returns
    /// `None` if that cannot be done now.
    #[inline(always)]
    pub(crate) fn with_shard<E: Egress, T>(
        &mut self,
        index: usize,
        now: Instant,
        egress: &mut E,
        work: impl FnOnce(&mut Self, &mut E) -> T,
    ) -> Option<T> {
        self.with_shard_for_timers(index, now, egress, |this, egress| {
            this.shard.last_worker = this.access.worker;
            work(this, egress)
        })
    }

    /// As `with_shard`, but the worker does not take over the shard's timers.
    #[inline(always)]
    pub(super) fn with_shard_for_timers<E: Egress, T>(
        &mut self,
        index: usize,
        now: Instant,
        egress: &mut E,
        work: impl FnOnce(&mut Self, &mut E) -> T,
    ) -> Option<T> {
        if !self.take_shard(index, now) {
            return None;
        }
        let before = self.shard.sizes();
        let is_first_in_line = !self.has_queue(index) || self.run_queue(index, egress);
        let result = is_first_in_line.then(|| work(self, egress));
        self.access.sizes.add_change(before, self.shard.sizes());
        self.put_shard_back(index);
        result
    }

    #[inline(never)]
    fn take_shard(&mut self, index: usize, now: Instant) -> bool {
        let access = &mut self.access;
        if let Some(shared) = &access.shared {
            let place = &shared.shards[index];
            let Some(mut shard) = place.slot.try_take() else { return false };
            prefetch_address(&*shard);
            if shard.updates_seen > access.updates_seen {
                if place.slot.put_back(shard) {
                    access.to_visit_after_updates.insert(index);
                }
                return false;
            }
            place.is_held.store(true, Relaxed);
            shard.updates_seen = access.updates_seen;
            access.is_shard_cold = shard.last_worker != access.worker || access.layout.is_split();
            access.stand_in = Some(std::mem::replace(&mut self.shard, shard));
            if !Arc::ptr_eq(&self.shard.layout, &self.access.layout) {
                self.learn_layout(&self.shard.layout.clone());
            }
        }
        self.shard.now = self.shard.now.max(now);
        self.shard.dead_nonce_list.capacity = self.limits.per_shard.dead_nonces;
        self.shard.cs.set_policy(self.settings.cs_policy, self.shard.now);
        self.shard.cs.budget = self.cache_budget();
        true
    }

    /// Gives the worker and the shard that it holds the newer of `layout` and the worker's own.
    #[cold]
    pub(super) fn learn_layout(&mut self, layout: &Arc<Layout>) {
        if layout.generation > self.access.layout.generation {
            self.access.layout = layout.clone();
            self.share_limits_out();
        }
        self.shard.layout = self.access.layout.clone();
    }

    /// Works out the limits of one shard, after a change of the settings or the layout.
    pub(crate) fn share_limits_out(&mut self) {
        let layout = &self.access.layout;
        let in_use = if layout.is_split() { self.access.shard_count() } else { 1 };
        let usual = |limit: usize| match in_use {
            1 => usize::MAX,
            _ => (limit / in_use).saturating_mul(USUAL_SHARES),
        };
        let limits = &mut self.limits.per_shard;
        limits.dead_nonces = self.settings.pit_max_interests.div_ceil(in_use);
        limits.usual_pit_size = usual(self.settings.pit_max_interests);
        limits.usual_cs_size = usual(self.settings.cs_max_packets);
    }

    #[inline(never)]
    fn put_shard_back(&mut self, index: usize) {
        let Self { shard, access, limits, .. } = self;
        let now = shard.now;
        shard.dead_nonce_list.expire(now);
        shard.cs.release_segments();
        // This renumbers the entries, which a migration is going through by number.
        if access.layout.previous.is_none() {
            shard.pit.release_memory(limits.per_shard.usual_pit_size, now);
            shard.cs.release_memory(limits.per_shard.usual_cs_size, now);
        }
        access.deadlines[index] = shard.deadline().filter(|_| shard.last_worker == access.worker);
        let Some((shared, stand_in)) = access.shared.as_ref().zip(access.stand_in.take()) else {
            return;
        };
        let place = &shared.shards[index];
        place.lowest_rank.store(shard.cs.lowest_rank(now).0, Relaxed);
        if index == FIRST_SHARD && access.layout.is_split() {
            // While entries move, this brings the Data of a worker that has the old layout here, where
            // it learns of the new one.
            let is_moving = access.layout.previous.is_some();
            let lengths = if is_moving { u64::MAX } else { shard.pit.prefix_lengths().short.0 };
            shared.pending_lengths.store(lengths, Release);
        }
        let needs_updates = shard.next_task.is_some();
        place.is_held.store(false, Relaxed);
        let has_tasks = place.slot.put_back(std::mem::replace(shard, stand_in));
        if needs_updates {
            access.to_visit_after_updates.insert(index);
        } else if has_tasks {
            access.to_visit.insert(index);
        }
    }
}
