//! How much of the PIT is in use, by all faces or by one.

use std::ops::{AddAssign, SubAssign};
use std::sync::{Arc, OnceLock};

use ndn_packet::FaceId;
use ndn_packet::counters::Counter;

/// An Interest is counted as the next multiple of this many bytes.
const UNIT: usize = 64;
/// The top bit of each half.
const OVER: u64 = 1 << 63 | 1 << 31;
/// The most of either count, which leaves room for a reserve.
const MAX: usize = 1 << 30;

/// A number of in-records in the high half of a word, and the size of their Interests in the low
/// half, so that both are counted, and held to their limits, in one step.
///
/// One worker may give back what another has counted, so a worker's own count may be below zero, and
/// wraps round.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Usage(pub u64);

impl Usage {
    /// The usage of one in-record, whose entry stores an Interest of `length` bytes.
    #[inline(always)]
    pub(crate) fn of_record(length: usize) -> Self {
        Self(1 << 32 | (length / UNIT + 1) as u64)
    }

    /// The usage of a further copy of an Interest.
    pub(crate) fn of_bytes(length: usize) -> Self {
        Self((length / UNIT + 1) as u64)
    }
}

impl AddAssign for Usage {
    #[inline(always)]
    fn add_assign(&mut self, more: Self) {
        self.0 = self.0.wrapping_add(more.0);
    }
}

impl SubAssign for Usage {
    #[inline(always)]
    fn sub_assign(&mut self, less: Self) {
        self.0 = self.0.wrapping_sub(less.0);
    }
}

/// A limit on both counts of a [`Usage`]. Each half holds 2^31 less its limit, so adding a usage sets
/// that half's top bit exactly when the limit has been reached.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Quota(u64);

impl Quota {
    pub(crate) fn new(records: usize, bytes: usize) -> Self {
        let [records, units] = [records, bytes.div_ceil(UNIT)].map(|limit| limit.min(MAX) as u64);
        Self(OVER - (records << 32 | units))
    }

    /// Whether `used` is below both limits, so that one more in-record may be added.
    #[inline(always)]
    pub(crate) fn has_room(self, used: Usage) -> bool {
        self.0.wrapping_add(used.0) & OVER == 0
    }
}

/// One worker's count for one face, which the other workers can read.
#[derive(Debug, Clone, Default)]
pub(crate) struct FaceUsage(Arc<Counter>);

impl FaceUsage {
    #[inline(always)]
    pub(crate) fn add(&self, more: Usage) {
        self.0.add(more.0);
    }

    #[inline(always)]
    pub(crate) fn subtract(&self, less: Usage) {
        self.0.set(self.0.get().wrapping_sub(less.0));
    }
}

/// A table of two levels has a place for each of the 65,536 slots of a `FaceMap`.
const FAN_OUT: usize = 256;
type Level<T> = Box<[OnceLock<T>; FAN_OUT]>;

fn new_level<T>() -> Level<T> {
    Box::new([const { OnceLock::new() }; FAN_OUT])
}

fn place_of(face: FaceId) -> (usize, usize) {
    (face.0 as usize / FAN_OUT % FAN_OUT, face.0 as usize % FAN_OUT)
}

/// Where one worker finds every worker's [`FaceUsage`]. Each fills only its own table, so none waits.
#[derive(Debug)]
pub(crate) struct UsageOfFaces {
    /// By worker. A lone worker needs none.
    tables: Arc<[Level<Level<FaceUsage>>]>,
    worker: usize,
}

impl UsageOfFaces {
    /// One for each worker.
    pub(crate) fn of_workers(count: usize) -> impl Iterator<Item = Self> {
        let tables: Arc<[_]> = (0..count).filter(|_| count > 1).map(|_| new_level()).collect();
        (0..count).map(move |worker| Self { tables: tables.clone(), worker })
    }

    /// This worker's count for a new face.
    pub(crate) fn add_face(&self, face: FaceId) -> FaceUsage {
        let Some(table) = self.tables.get(self.worker) else { return FaceUsage::default() };
        let (page, slot) = place_of(face);
        let usage = table[page].get_or_init(new_level)[slot].get_or_init(FaceUsage::default);
        usage.0.set(0);
        usage.clone()
    }

    /// What a face holds in the whole router. `own` is this worker's count for it.
    pub(crate) fn total(&self, face: FaceId, own: &FaceUsage) -> Usage {
        let (page, slot) = place_of(face);
        let others = self.tables.iter().enumerate().filter(|&(worker, _)| worker != self.worker);
        let counts = others.filter_map(|(_, table)| table[page].get()?[slot].get());
        Usage(counts.fold(own.0.get(), |sum, count| sum.wrapping_add(count.0.get())))
    }
}
