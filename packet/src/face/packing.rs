//! What the control plane and the workers share about packing on one face.
//!
//! Packing is this router's extension of NDNLPv2, described in `docs/packing.md`. Its negotiation
//! is in `ndn_faces`; this is only the state, which every worker that sends on the face reads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU16, AtomicU64};

use super::spec::FaceSpec;
use crate::Instant;
use crate::lp::packed::LaneSecret;

/// An [`Instant`] that several threads read and write without ordering. A race costs at most one
/// extra offer.
#[derive(Debug, Default)]
pub struct SharedInstant(AtomicU64);

impl SharedInstant {
    /// The time last set, or the origin.
    #[inline]
    pub fn get(&self) -> Instant {
        Instant::from_nanos(self.0.load(Relaxed))
    }

    /// Replaces the time.
    #[inline]
    pub fn set(&self, instant: Instant) {
        self.0.store(instant.as_nanos(), Relaxed);
    }
}

/// A [`LaneSecret`], or none, that several threads read and write without ordering.
#[derive(Debug, Default)]
pub struct SharedSecret(AtomicU64);

impl SharedSecret {
    /// The secret last set.
    #[inline]
    pub fn get(&self) -> Option<LaneSecret> {
        LaneSecret::new(self.0.load(Relaxed))
    }

    /// Replaces the secret.
    pub fn set(&self, secret: Option<LaneSecret>) {
        self.0.store(secret.map_or(0, LaneSecret::get), Relaxed);
    }

    /// Sets the secret unless there is one, and returns the one that there then is.
    pub fn get_or_set(&self, secret: LaneSecret) -> LaneSecret {
        let outcome = self.0.compare_exchange(0, secret.get(), Relaxed, Relaxed);
        outcome.err().and_then(LaneSecret::new).unwrap_or(secret)
    }
}

/// The state of packing on a face, for an operator to read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum PackingStatus {
    /// It is switched off at this end.
    Off,
    /// It is switched on, but the peer has not answered an offer, and gets standard frames.
    Offered,
    /// The peer answered the last offers. Packing starts again when bursts do.
    Standby,
    /// Bursts to the peer are being packed.
    Active,
}

impl PackingStatus {
    /// The word that commands and JSON show.
    pub fn label(self) -> &'static str {
        match self {
            Self::Off => "off",
            Self::Offered => "offered",
            Self::Standby => "standby",
            Self::Active => "active",
        }
    }
}

/// The packing state of one unicast UDP or Ethernet face. By default packing is off.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Packing {
    /// Set by the control plane: whether this end makes and answers offers.
    pub is_enabled: AtomicBool,
    /// Set by the control plane: whether to make offers to a peer that has made none. It is unset
    /// on on-demand faces, whose peers are mostly applications.
    pub offers_first: AtomicBool,
    /// Whether the peer has shown that it takes packed frames, and not ignored offers since.
    pub peer_is_capable: AtomicBool,
    /// When the agreement lapses, unless the peer is heard to renew it.
    pub agreed_until: SharedInstant,
    /// The size of a full packed frame: the largest that reached the peer in one piece.
    pub frame_size: AtomicU16,
    /// When `frame_size` is no longer trusted, unless a probe confirms it.
    pub frame_size_until: SharedInstant,
    /// The earliest time for another offer.
    pub next_offer: SharedInstant,
    /// When to look again for a larger `frame_size`.
    pub next_search: SharedInstant,
    /// Whether the peer has shown that it speaks version 2, and nothing has said otherwise since.
    pub peer_is_extended: AtomicBool,
    /// When the peer's last offer of version 2 lapses.
    pub extended_until: SharedInstant,
    /// What the peer's lane frames must hold. It is set once, and only if this end takes them.
    pub lane_secret: SharedSecret,
    /// What this end's lane frames must hold, as the peer's last offer of version 2 had it.
    pub peer_lane_secret: SharedSecret,
}

impl Packing {
    /// Whether packed frames may be sent now.
    #[inline]
    pub fn is_active(&self, now: Instant) -> bool {
        now < self.agreed_until.get()
            && now < self.frame_size_until.get()
            && self.is_enabled.load(Relaxed)
    }

    /// The size of a full packed frame on `face`, whose MTU may have been lowered since it was proved.
    #[inline]
    pub fn frame_size_for(&self, face: &FaceSpec) -> usize {
        usize::from(self.frame_size.load(Relaxed)).min(face.mtu)
    }

    /// Whether both ends take lane frames now.
    #[inline]
    pub fn has_lanes(&self, now: Instant) -> bool {
        self.lane_secret.get().is_some()
            && self.peer_lane_secret.get().is_some()
            && now < self.extended_until.get()
    }

    /// Sums up the state for an operator.
    pub fn status(&self, now: Instant) -> PackingStatus {
        if !self.is_enabled.load(Relaxed) {
            PackingStatus::Off
        } else if self.is_active(now) {
            PackingStatus::Active
        } else if self.peer_is_capable.load(Relaxed) {
            PackingStatus::Standby
        } else {
            PackingStatus::Offered
        }
    }
}
