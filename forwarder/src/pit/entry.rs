use ndn_packet::{FaceId, Instant, NackReason, Nonce, PitToken};
use smallvec::SmallVec;

use crate::containers::{StoredPacket, TimerSlot};
use crate::strategy::Kind;

/// A face that asked.
#[derive(Debug, Clone)]
pub struct Downstream {
    pub face: FaceId,
    pub nonce: Nonce,
    pub expiry: Instant,
    pub token: PitToken,
    /// Its nonce has been sent upstream.
    pub forwarded: bool,
    /// It has been sent a Nack, and is owed nothing more.
    pub refused: bool,
    /// Under self-learning, it wants a prefix announcement with the Data.
    pub is_discovering: bool,
}

impl Downstream {
    #[inline]
    pub fn is_waiting(&self, now: Instant) -> bool {
        !self.refused && self.expiry > now
    }
}

/// A face that was asked.
#[derive(Debug, Clone, Copy)]
pub struct Upstream {
    pub face: FaceId,
    pub nonce: Nonce,
    pub sent: Instant,
    pub expiry: Instant,
    pub nack: Option<NackReason>,
    /// How often the Interest was sent here again.
    pub retransmissions: u8,
}

impl Upstream {
    #[inline]
    pub fn may_answer(&self, now: Instant) -> bool {
        self.nack.is_none() && self.expiry >= now
    }
}

/// How an Interest's name is compared with Data's.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Matching {
    #[default]
    Exact,
    Prefix,
    /// Exact, and the name goes on with the Data's digest.
    Digest,
}

#[derive(Debug, Default)]
pub struct PitEntry {
    /// The first Interest, as it was forwarded.
    pub packet: StoredPacket,
    /// It stays set when the entry ends, since it will most likely do for the next one too.
    pub(super) timer: Option<(Instant, TimerSlot)>,
    pub(super) key_length: u16,
    /// It is among those that wait for new next hops.
    pub(super) watching: bool,
    pub hash: u64,
    pub matching: Matching,
    pub must_be_fresh: bool,
    /// When the last downstream stops waiting.
    pub expiry: Instant,
    pub downstreams: SmallVec<[Downstream; 1]>,
    pub upstreams: SmallVec<[Upstream; 1]>,
    /// Of the last Interest that a strategy handled.
    pub strategy: Kind,
    /// What the strategy files this Interest's measurements under.
    pub namespace: u64,
    /// When the strategy wants another look.
    pub wake_at: Option<Instant>,
    /// How often a later Interest was forwarded too.
    pub retransmissions: u8,
}

/// Keeps the room for a few records, but not that of a crowd.
#[inline(always)]
pub(super) fn empty<T>(records: &mut SmallVec<[T; 1]>) {
    if !records.spilled() || records.capacity() > 16 {
        *records = SmallVec::new();
    } else {
        records.clear();
    }
}

#[inline(always)]
fn set_only<T>(records: &mut SmallVec<[T; 1]>, record: impl Fn() -> T) {
    if records.spilled() {
        records.push(record());
    } else {
        *records = SmallVec::from_buf([record()]);
    }
}

impl PitEntry {
    /// Fills in a new entry whose Interest best-route has sent on.
    #[inline(always)]
    pub fn begin(&mut self, (from, to): (FaceId, FaceId), nonce: Nonce, now: Instant) {
        let expiry = self.expiry;
        self.strategy = Kind::BestRoute;
        set_only(&mut self.downstreams, || Downstream {
            face: from,
            nonce,
            expiry,
            token: PitToken::new(),
            forwarded: true,
            refused: false,
            is_discovering: true,
        });
        set_only(&mut self.upstreams, || Upstream {
            face: to,
            nonce,
            sent: now,
            expiry,
            nack: None,
            retransmissions: 0,
        });
    }

    pub fn deadline(&self) -> Instant {
        self.wake_at.map_or(self.expiry, |wake_at| wake_at.min(self.expiry))
    }

    #[inline]
    pub fn downstream(&self, face: FaceId) -> Option<&Downstream> {
        self.downstreams.iter().find(|downstream| downstream.face == face)
    }

    #[inline]
    pub fn upstream(&self, face: FaceId) -> Option<&Upstream> {
        self.upstreams.iter().find(|upstream| upstream.face == face)
    }

    #[inline]
    pub fn awaits_upstream(&self, now: Instant) -> bool {
        self.upstreams.iter().any(|upstream| upstream.may_answer(now))
    }

    /// Whether an Interest has come round in a loop. `may_repeat` is the face that it came on, if
    /// that has a single peer, which may repeat its own nonce.
    pub fn is_loop(&self, may_repeat: Option<FaceId>, nonce: Nonce) -> bool {
        let asked = || self.downstreams.iter().filter(|d| !d.refused && d.nonce == nonce);
        let seen = asked().next().is_some() || self.upstreams.iter().any(|u| u.nonce == nonce);
        seen && asked().all(|downstream| Some(downstream.face) != may_repeat)
    }
}
