//! The Interest finalize pipeline, which ends a PIT entry. See the NFD Developer's Guide, "Interest
//! Finalize Pipeline".
//!
//! A copy of the Interest may still be going round a loop. Once the entry is gone it would look new, and
//! be forwarded again, so the nonces that were sent go to the Dead Nonce List.

use ndn_packet::{Data, Instant};

use crate::Forwarder;
use crate::containers::Id;
use crate::table::dead_nonce_list;
use crate::trace::Stage;

impl Forwarder {
    /// Ends an entry whose in-records have been sent `data`, and have given back their quota.
    #[inline(always)]
    pub(super) fn finalize_satisfied(
        &mut self,
        id: Id,
        must_be_fresh: bool,
        data: &Data<'_>,
        now: Instant,
    ) {
        // A looping copy of the Interest ends at the Content Store, unless the Data is stale by then.
        if must_be_fresh && data.freshness_ms() < dead_nonce_list::LIFETIME_MS {
            self.insert_dead_nonces(id, now);
        }
        self.context.stats.satisfied.add(1);
        self.release_extras(id);
        self.shard.pit.remove(id);
    }

    /// Ends an entry that no Data satisfied.
    #[inline(never)]
    pub(super) fn finalize_unsatisfied(&mut self, id: Id, now: Instant) {
        self.context.stats.unsatisfied.add(1);
        self.insert_dead_nonces(id, now);
        let entry = &self.shard.pit[id];
        self.context.observe_name(Stage::Unsatisfied, None, entry.packet.name_ref());
        for record in entry.in_records.iter() {
            self.context.release_pit_quota(record.face, entry.usage());
        }
        self.release_extras(id);
        self.shard.pit.remove(id);
    }

    #[inline(never)]
    fn insert_dead_nonces(&mut self, id: Id, now: Instant) {
        let entry = &self.shard.pit[id];
        for record in entry.out_records.iter() {
            self.shard.dead_nonce_list.add(entry.hash, record.nonce, now);
        }
    }
}
