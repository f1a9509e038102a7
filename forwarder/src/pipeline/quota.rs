//! The PIT's limits. Unlike an IP packet, an Interest holds memory until it is answered, so Interests for
//! Data that does not exist could take all of it.

use ndn_packet::{FaceId, Interest};

use super::arrival::Arrival;
use crate::containers::Id;
use crate::forwarder::{Forwarder, Quotas};
use crate::table::pit::{Entry, Usage};

/// The most PIT entries that one call looks at for in-records of closed faces.
const SWEEP_BUDGET: usize = 4096;

impl Forwarder {
    /// Counts an in-record against the PIT's limits, unless they have been reached.
    #[inline(always)]
    pub(super) fn reserve_pit_quota(
        &mut self,
        arrival: Arrival<'_>,
        interest: &Interest<'_>,
        found: Entry,
    ) -> bool {
        let from = arrival.ingress.from;
        let record = match found {
            Entry::Occupied(id) if self.shard.pit[id].in_record(from).is_some() => return true,
            Entry::Occupied(id) => self.shard.pit[id].usage(),
            Entry::Vacant => Usage::of_record(interest.wire().len()),
            Entry::Crowded => return false,
        };
        // No face can have its half until all of them together have.
        let has_room = !self.is_pit_half_full()
            || self.has_pit_room(from, self.limits.ordinary)
            || (interest.name().is_localhost() && self.has_pit_room(from, self.limits.localhost));
        has_room && self.context.take_pit_quota(from, record)
    }

    #[inline(always)]
    pub(crate) fn is_pit_half_full(&self) -> bool {
        !self.limits.ordinary.of_one_face.has_room(self.context.usage)
    }

    #[inline(never)]
    pub(super) fn has_pit_room(&self, face: FaceId, quotas: Quotas) -> bool {
        quotas.of_all_faces.has_room(self.context.usage)
            && quotas.of_one_face.has_room(self.context.pit_usage_of(face))
    }

    /// Goes on with the search for in-records of faces that have closed.
    ///
    /// It starts only when the PIT is half full. Until then they take no room that another face could use,
    /// and their entries let the Data be cached for a consumer that comes back.
    #[cold]
    pub(super) fn sweep_closed_faces(&mut self) {
        let count = self.shard.sweep_left.min(SWEEP_BUDGET);
        self.shard.sweep_left -= count;
        for _ in 0..count.min(self.shard.pit.capacity()) {
            self.shard.sweep_at = (self.shard.sweep_at + 1) % self.shard.pit.capacity();
            self.remove_closed_in_records(self.shard.sweep_at as Id);
        }
    }

    fn remove_closed_in_records(&mut self, id: Id) {
        let now = self.shard.now;
        let entry = &mut self.shard.pit[id];
        let is_open = |face| self.context.faces.get(face).is_some();
        let closed = entry.in_records.iter().filter(|record| !is_open(record.face)).count();
        if closed == 0 {
            return;
        }
        if closed == entry.in_records.len() {
            return self.finalize_unsatisfied(id, now);
        }
        entry.in_records.retain(|record| is_open(record.face));
        for _ in 0..closed {
            self.context.usage -= entry.usage();
        }
        if let Some(extras) = &mut entry.extras {
            for own in extras.own_interests.extract_if(.., |own| !is_open(own.face)) {
                self.context.usage -= own.usage();
            }
        }
        self.shard.pit.reset_timer(id, now);
    }
}
