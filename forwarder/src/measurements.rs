//! What adaptive strategies have learnt about upstreams.
//!
//! Names under one prefix are spread over all shards, so the table is shared, without locks. Two
//! shards may race on a record; the cost is a lost sample.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::time::RoundTrip;
use ndn_packet::{FaceId, Instant};

const SETS: usize = 1 << 13;
/// A new record takes the place, in its set, of the one that expires first.
const WAYS: usize = 4;

#[derive(Debug, Clone, Copy, Default)]
pub struct Record {
    pub face: FaceId,
    pub round_trip: RoundTrip,
    pub timeouts: u32,
    /// Its meaning is the strategy's. The origin stands for none.
    pub moment: Instant,
}

#[derive(Debug, Default)]
struct Slot {
    key: AtomicU64,
    expiry: AtomicU64,
    words: [AtomicU64; 3],
}

/// It takes no memory until a strategy needs it.
#[derive(Debug, Default)]
pub struct Measurements(OnceLock<Box<[[Slot; WAYS]]>>);

fn join(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

impl Measurements {
    pub fn prepare(&self) {
        self.0.get_or_init(|| (0..SETS).map(|_| Default::default()).collect());
    }

    fn set_of(&self, key: u64) -> &[Slot] {
        self.0.get().map_or(&[], |sets| &sets[key as usize % SETS])
    }

    pub fn get(&self, key: u64, now: Instant) -> Option<Record> {
        let is_it = |slot: &&Slot| {
            slot.key.load(Relaxed) == key && slot.expiry.load(Relaxed) > now.as_nanos()
        };
        let [counts, times, moment] =
            self.set_of(key).iter().find(is_it)?.words.each_ref().map(|w| w.load(Relaxed));
        Some(Record {
            face: FaceId((counts >> 32) as u32),
            timeouts: counts as u32,
            round_trip: RoundTrip { smoothed_us: (times >> 32) as u32, variation_us: times as u32 },
            moment: Instant::from_nanos(moment),
        })
    }

    pub fn set(&self, key: u64, record: Record, expiry: Instant) {
        let preference = |slot: &&Slot| (slot.key.load(Relaxed) != key, slot.expiry.load(Relaxed));
        let Some(slot) = self.set_of(key).iter().min_by_key(preference) else { return };
        let Record { face, round_trip, timeouts, moment } = record;
        let words = [
            join(face.0, timeouts),
            join(round_trip.smoothed_us, round_trip.variation_us),
            moment.as_nanos(),
        ];
        slot.words.iter().zip(words).for_each(|(word, value)| word.store(value, Relaxed));
        slot.key.store(key, Relaxed);
        slot.expiry.store(expiry.as_nanos(), Relaxed);
    }

    /// Changes a record that is there, and leaves its expiry.
    pub fn replace(&self, key: u64, record: Record) {
        if let Some(slot) = self.set_of(key).iter().find(|slot| slot.key.load(Relaxed) == key) {
            self.set(key, record, Instant::from_nanos(slot.expiry.load(Relaxed)));
        }
    }

    pub fn len(&self, now: Instant) -> usize {
        let slots = self.0.get().into_iter().flatten().flatten();
        slots.filter(|slot| slot.expiry.load(Relaxed) > now.as_nanos()).count()
    }
}
