//! A strategy's view of the Measurements table. See the NFD Developer's Guide, "Storage".

use ndn_packet::{FaceId, Instant, NameRef};

use crate::context::PipelineContext;
use crate::hashing::GOLDEN_RATIO;
use crate::table::measurements::Measurement;

/// Reads and writes the records of one strategy, and sees no other strategy's.
pub struct MeasurementsAccessor<'a> {
    context: &'a PipelineContext,
    salt: u64,
    now: Instant,
}

impl<'a> MeasurementsAccessor<'a> {
    #[inline(always)]
    pub(super) fn new(context: &'a PipelineContext, salt: u64, now: Instant) -> Self {
        Self { context, salt, now }
    }

    /// The time at which the present burst arrived.
    #[inline]
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The key that stands for a whole name. A longest-prefix match need not find its record.
    #[inline]
    pub fn name_key(&self, name: NameRef<'_>) -> u64 {
        self.context.hasher.hash(name)
    }

    /// The key that stands for one face under another key.
    #[inline]
    pub fn face_key(&self, key: u64, face: FaceId) -> u64 {
        key ^ u64::from(face).wrapping_mul(GOLDEN_RATIO)
    }

    /// The record under `key`, unless it has expired.
    #[inline]
    pub fn get(&self, key: u64) -> Option<Measurement> {
        self.context.measurements.get(key ^ self.salt, self.now)
    }

    /// Stores a record until `expiry`, with a [`state`](Self::state) of zero.
    #[inline]
    pub fn set(&self, key: u64, record: Measurement, expiry: Instant) {
        self.context.measurements.set(key ^ self.salt, record, expiry);
    }

    /// Changes a record that is there, and leaves its expiry and its state.
    #[inline]
    pub fn replace(&self, key: u64, record: Measurement) {
        self.context.measurements.replace(key ^ self.salt, record);
    }

    /// The word that the strategy keeps with the record under `key`, unless that has expired. It is
    /// for whatever the fields of a [`Measurement`] do not suit, such as the key of another record.
    #[inline]
    pub fn state(&self, key: u64) -> Option<u64> {
        self.context.measurements.state(key ^ self.salt, self.now)
    }

    /// Sets the [`state`](Self::state) of a record that is there.
    #[inline]
    pub fn set_state(&self, key: u64, state: u64) {
        self.context.measurements.set_state(key ^ self.salt, state);
    }
}
