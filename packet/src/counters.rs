//! Counters that one thread writes and any thread reads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::Frame;
use crate::tlv::kind;

/// With a single writer, adding needs no locked instruction.
#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    #[inline]
    pub fn add(&self, amount: u64) {
        self.set(self.get().wrapping_add(amount));
    }

    #[inline]
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// Bare packets, counted apart during a burst and then added to some [`Traffic`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    packets: [u64; 2],
    bytes: u64,
}

impl Tally {
    #[inline(always)]
    pub fn count(&mut self, kind: BareKind, packet: &[u8]) {
        self.packets[kind as usize] += 1;
        self.bytes += packet.len() as u64;
    }
}

/// Packets that went one way.
#[derive(Debug, Default)]
pub struct Traffic {
    pub interests: Counter,
    pub data: Counter,
    pub nacks: Counter,
    pub bytes: Counter,
}

/// What a packet with no link headers can be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BareKind {
    Interest,
    Data,
}

impl Traffic {
    #[inline]
    pub fn of(&self, kind: BareKind) -> &Counter {
        if kind == BareKind::Data { &self.data } else { &self.interests }
    }

    #[inline]
    pub fn add(&self, tally: &Tally) {
        self.interests.add(tally.packets[0]);
        self.data.add(tally.packets[1]);
        self.bytes.add(tally.bytes);
    }

    /// Counts the whole packet in `frame` by its type.
    #[inline]
    pub fn count(&self, frame: &Frame<'_>) {
        match (frame.headers.nack, frame.payload.first().copied().map(u32::from)) {
            (Some(_), _) => self.nacks.add(1),
            (None, Some(kind::DATA)) => self.data.add(1),
            (None, _) => self.interests.add(1),
        }
    }
}

/// One worker's count of one face's traffic, on a cache line of its own.
#[derive(Debug, Default)]
#[repr(align(64))]
pub struct FaceCounters {
    pub received: Traffic,
    pub sent: Traffic,
}

macro_rules! drop_reasons {
    ($($(#[$doc:meta])* $reason:ident = $label:literal,)*) => {
        /// Why a packet went no further.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum DropReason { $($(#[$doc])* $reason,)* }

        impl DropReason {
            pub const ALL: &[Self] = &[$(Self::$reason,)*];

            pub fn label(self) -> &'static str {
                match self { $(Self::$reason => $label,)* }
            }
        }
    };
}

drop_reasons! {
    Malformed = "malformed",
    /// Its face has closed.
    NoFace = "no_face",
    /// Its sender has no face and did not get one.
    Stranger = "stranger",
    /// A fragment whose packet timed out or did not fit.
    Reassembly = "reassembly",
    /// It names a next hop, which its face may not do.
    LocalFields = "local_fields",
    Scope = "scope",
    HopLimit = "hop_limit",
    Loop = "loop",
    PitFull = "pit_full",
    /// An Interest that came while more was arriving than could be handled.
    Overload = "overload",
    /// A retransmission that came too soon.
    Suppressed = "suppressed",
    NoRoute = "no_route",
    UnsolicitedData = "unsolicited_data",
    UnsolicitedNack = "unsolicited_nack",
    /// A copy of a frame that a reliable link had already delivered.
    Repeated = "repeated",
    /// A reliable link sent it again and again, and it was never acknowledged.
    Unacknowledged = "unacknowledged",
    TooLarge = "too_large",
    /// Its face sends the control plane more than its share.
    ControlRate = "control_rate",
    /// Another thread's mailbox was full.
    MailboxFull = "mailbox_full",
    /// The face's queue was full, or the kernel would not take it.
    SendFailed = "send_failed",
}

#[derive(Debug, Default)]
pub struct Drops([Counter; DropReason::ALL.len()]);

impl Drops {
    #[inline]
    pub fn add(&self, reason: DropReason, packets: usize) {
        self.0[reason as usize].add(packets as u64);
    }

    pub fn get(&self, reason: DropReason) -> u64 {
        self.0[reason as usize].get()
    }
}
