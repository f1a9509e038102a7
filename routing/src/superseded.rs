//! What a neighbour may be fetching, but the LSDB does not hold: versions of LSAs that have been
//! replaced, and the [differences](crate::difference) between versions.
//!
//! An LSA of many segments takes several round trips to fetch. If it changes more often than that,
//! and each change ended the fetch, it would never arrive.

use std::time::Duration;

use ndn_packet::segment::{self, Segments};
use ndn_packet::time::DeadlineQueue;
use ndn_packet::{Instant, Interest, Name};

/// How long a version stays after it was replaced, or after the last Interest for it.
const RETENTION: Duration = Duration::from_secs(10);
/// Beyond this, the versions that have gone longest without an Interest are discarded.
const MAX_BYTES: usize = 64 << 20;

#[derive(Debug, Default)]
pub(crate) struct SupersededLsas {
    /// By the name of the Interest that discovers each.
    versions: DeadlineQueue<Name, Segments>,
    bytes: usize,
}

impl SupersededLsas {
    pub(crate) fn keep(&mut self, interest_name: Name, segments: Segments, now: Instant) {
        self.bytes += segments.size();
        if let Some(same) = self.versions.insert(interest_name, now + RETENTION, segments) {
            self.bytes -= same.size();
        }
        while self.bytes > MAX_BYTES && self.discard_one(now + RETENTION) {}
    }

    /// The version that `interest_name` discovers, if it is kept.
    pub(crate) fn get(&self, interest_name: &Name) -> Option<&Segments> {
        self.versions.get(interest_name)
    }

    /// The segment that satisfies `interest`, if its version is kept.
    pub(crate) fn answer(&mut self, interest: &Interest<'_>, now: Instant) -> Option<Vec<u8>> {
        let name = segment::object_name(interest.name());
        let segments = self.versions.remove(name.as_bytes())?;
        let segment = segments.answer(interest).map(<[u8]>::to_vec);
        self.versions.insert(name.to_name(), now + RETENTION, segments);
        segment
    }

    /// Discards the versions whose time is over. It needs no timer of its own, as being late costs
    /// only memory.
    pub(crate) fn expire(&mut self, now: Instant) {
        while self.discard_one(now) {}
    }

    fn discard_one(&mut self, due_by: Instant) -> bool {
        let Some((_, segments)) = self.versions.pop_due_entry(due_by) else { return false };
        self.bytes -= segments.size();
        true
    }
}
