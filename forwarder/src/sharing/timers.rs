//! Wakes one worker for each shard's timers: the last to have changed the shard. So a worker that gets no
//! packets soon has nothing to wake for.

use ndn_packet::Instant;
use ndn_packet::time::earliest;

use crate::egress::Egress;
use crate::forwarder::Forwarder;
use crate::shard::task::Work;

/// How soon a worker tries again for a shard that was taken.
pub(super) const RETRY_MS: u64 = 1;

impl Forwarder {
    /// Expires PIT entries, does the work that was left in the shards' queues, and brings the table sizes
    /// in [`Stats`](crate::Stats) up to date. Cheap enough to call after every burst.
    pub fn handle_timeout(&mut self, now: Instant, egress: &mut impl Egress) {
        let must_sweep = self.has_closed_faces && self.is_pit_half_full();
        if must_sweep || self.poll_timeout().is_some_and(|due| due <= now) {
            self.run_due_work(must_sweep, now, egress);
        }
        if std::mem::take(&mut self.access.has_changed) {
            if let Some(shared) = &self.access.shared {
                shared.totals.publish(&shared.stats);
            } else {
                self.context.stats.pit_entries.set(self.shard.pit.len() as u64);
                self.context.stats.cs_entries.set(self.shard.cs.len() as u64);
            }
        }
    }

    #[inline(never)]
    fn run_due_work(&mut self, must_sweep: bool, now: Instant, egress: &mut impl Egress) {
        self.begin_call(0, now);
        for index in 0..self.access.shard_count() {
            if must_sweep {
                self.has_closed_faces = false;
                self.submit(index, Work::SweepClosedFaces, now, egress);
            }
            if self.access.deadlines[index].is_some_and(|due| due <= now)
                && self.with_shard_for_timers(index, now, egress, Self::run_timers).is_none()
            {
                self.access.deadlines[index] = Some(now.after_millis(RETRY_MS));
            }
        }
        if let Some(migration) = self.access.migration.filter(|it| it.resume_at <= now) {
            self.migrate(migration, now, egress);
        }
        self.end_call(now, egress);
    }

    /// When [`Self::handle_timeout`] next has work, which may be at once. It is `None` if this worker has
    /// no timer set.
    #[inline]
    pub fn poll_timeout(&self) -> Option<Instant> {
        let access = &self.access;
        if !access.to_visit.is_empty() {
            return Some(Instant::ORIGIN);
        }
        let of_shards = earliest(access.deadlines.iter().copied());
        earliest([of_shards, access.migration.map(|migration| migration.resume_at)])
    }
}
