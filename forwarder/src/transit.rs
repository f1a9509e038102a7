//! Shows the control plane between which routing neighbours Interests still pass, so that a router that
//! is being drained knows when it may stop.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use ndn_packet::FaceId;

use crate::hashing::GOLDEN_RATIO;

const SLOT_BITS: u32 = 5;
/// No Interest goes from face 0 to face 0.
const EMPTY: u64 = 0;

/// One worker's sample of transit traffic, which it writes and the control plane empties. While it is
/// off, the worker reads one flag for each burst.
#[derive(Debug, Default)]
pub struct TransitSample {
    is_on: AtomicBool,
    /// Pairs of faces, by their hashes. Of two that share a slot, the later is kept.
    slots: [AtomicU64; 1 << SLOT_BITS],
}

impl TransitSample {
    /// Starts or stops the sampling. What has not been taken is discarded.
    pub fn set_on(&self, is_on: bool) {
        self.take();
        self.is_on.store(is_on, Relaxed);
    }

    /// Takes the pairs of neighbours' faces, incoming and outgoing, between which an Interest has been
    /// forwarded since the last call. It gives at least one if there was any, but may not give all.
    pub fn take(&self) -> Vec<(FaceId, FaceId)> {
        let pairs = self.slots.iter().map(|slot| slot.swap(EMPTY, Relaxed));
        let faces = |pair: u64| (FaceId((pair >> u32::BITS) as u32), FaceId(pair as u32));
        pairs.filter(|&pair| pair != EMPTY).map(faces).collect()
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    pub(crate) fn record(&self, from: FaceId, to: FaceId) {
        let pair = u64::from(from.0) << u32::BITS | u64::from(to.0);
        let slot = pair.wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - SLOT_BITS);
        self.slots[slot as usize].store(pair, Relaxed);
    }
}
