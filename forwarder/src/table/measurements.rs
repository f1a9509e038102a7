//! The Measurements table, where strategies keep what they learn about upstreams. See the NFD
//! Developer's Guide, "Measurements Table".
//!
//! Any worker may forward any name, so the workers share one table, without locks.
//! Two of them may race on a record. That loses a sample, or shows one key another's record, and so can
//! at worst misrank a next hop. The table is set-associative, like a CPU's cache, so it has a fixed
//! size and needs no timer to remove what has expired.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::time::RttEstimator;
use ndn_packet::{FaceId, Instant};

use crate::containers::SharedLengths;

const SETS: usize = 1 << 13;
/// A new record takes the place, in its set, of the one that expires first.
const WAYS: usize = 4;

/// What a strategy remembers under one key. The meaning of each field is the strategy's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Measurement {
    /// Such as the face that last answered.
    pub face: FaceId,
    /// A smoothed round-trip time.
    pub round_trip: RttEstimator,
    /// Such as the timeouts in a row.
    pub count: u32,
    /// Such as when to probe next.
    pub timestamp: Instant,
}

/// A [`Measurement`] packed into words that any thread may read and write.
#[derive(Debug, Default)]
struct Slot {
    key: AtomicU64,
    expiry: AtomicU64,
    words: [AtomicU64; 3],
    /// The strategy's own, beside the fields of a [`Measurement`].
    state: AtomicU64,
}

impl Slot {
    #[inline(always)]
    fn store(&self, Measurement { face, round_trip, count, timestamp }: Measurement) {
        self.words[0].store(join(face.0, count), Relaxed);
        self.words[1].store(join(round_trip.smoothed_us, round_trip.variation_us), Relaxed);
        self.words[2].store(timestamp.as_nanos(), Relaxed);
    }
}

/// The table takes little memory until [`Self::allocate`] is called, and stores nothing before.
#[derive(Debug, Default)]
pub(crate) struct Measurements {
    sets: OnceLock<Box<[[Slot; WAYS]]>>,
    /// The lengths of all prefixes that have been made into keys, for longest-prefix match.
    pub prefix_lengths: SharedLengths,
}

fn join(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

impl Measurements {
    /// Makes room for the records. It is called when a strategy that may measure is chosen.
    pub(crate) fn allocate(&self) {
        self.sets.get_or_init(|| (0..SETS).map(|_| Default::default()).collect());
    }

    #[inline(always)]
    fn set_of(&self, key: u64) -> Option<&[Slot; WAYS]> {
        self.sets.get()?.get(key as usize % SETS)
    }

    #[inline(always)]
    fn slot_of(&self, key: u64) -> Option<&Slot> {
        self.set_of(key)?.iter().find(|slot| slot.key.load(Relaxed) == key)
    }

    #[inline(always)]
    fn live_slot_of(&self, key: u64, now: Instant) -> Option<&Slot> {
        self.slot_of(key).filter(|slot| slot.expiry.load(Relaxed) > now.as_nanos())
    }

    #[inline(always)]
    pub(crate) fn get(&self, key: u64, now: Instant) -> Option<Measurement> {
        let slot = self.live_slot_of(key, now)?;
        let [counts, times, timestamp] = slot.words.each_ref().map(|word| word.load(Relaxed));
        Some(Measurement {
            face: FaceId((counts >> 32) as u32),
            count: counts as u32,
            round_trip: RttEstimator {
                smoothed_us: (times >> 32) as u32,
                variation_us: times as u32,
            },
            timestamp: Instant::from_nanos(timestamp),
        })
    }

    #[inline(always)]
    pub(crate) fn set(&self, key: u64, record: Measurement, expiry: Instant) {
        let oldest = || self.set_of(key)?.iter().min_by_key(|slot| slot.expiry.load(Relaxed));
        if let Some(slot) = self.slot_of(key).or_else(oldest) {
            slot.store(record);
            slot.state.store(0, Relaxed);
            slot.key.store(key, Relaxed);
            slot.expiry.store(expiry.as_nanos(), Relaxed);
        }
    }

    /// Changes a record that is there, and leaves its expiry.
    #[inline(always)]
    pub(crate) fn replace(&self, key: u64, record: Measurement) {
        if let Some(slot) = self.slot_of(key) {
            slot.store(record);
        }
    }

    #[inline]
    pub(crate) fn state(&self, key: u64, now: Instant) -> Option<u64> {
        Some(self.live_slot_of(key, now)?.state.load(Relaxed))
    }

    #[inline]
    pub(crate) fn set_state(&self, key: u64, state: u64) {
        if let Some(slot) = self.slot_of(key) {
            slot.state.store(state, Relaxed);
        }
    }

    /// The number of records that have not expired. It reads the whole table.
    pub(crate) fn len(&self, now: Instant) -> usize {
        let slots = self.sets.get().into_iter().flatten().flatten();
        slots.filter(|slot| slot.expiry.load(Relaxed) > now.as_nanos()).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_records_state_outlasts_a_change_but_not_a_new_record_or_its_expiry() {
        let table = Measurements::default();
        table.allocate();
        let (now, expiry) = (Instant::ORIGIN, Instant::ORIGIN.after_millis(10));
        table.set_state(7, 1);
        assert_eq!(table.state(7, now), None);

        table.set(7, Measurement::default(), expiry);
        table.set_state(7, u64::MAX);
        assert_eq!(table.get(7, now), Some(Measurement::default()));
        table.replace(7, Measurement { count: 3, ..Measurement::default() });
        assert_eq!(table.state(7, now), Some(u64::MAX));
        assert_eq!(table.state(7, expiry), None);

        table.set(7, Measurement::default(), expiry);
        assert_eq!(table.state(7, now), Some(0));
    }
}
