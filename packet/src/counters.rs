//! Counters of traffic and drops, which one worker writes and any thread reads.
//!
//! Each worker has its own set, so nothing on the packet path is contended. A reader adds up the
//! sets of all workers.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use crate::compat::counters::*;
use crate::lp::LpPacket;
pub use crate::packet_type::PacketType;
use crate::tlv::types;

/// A count that any thread may read, but only one may write. With a single writer, adding needs no
/// locked instruction; two writers would lose counts.
#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    /// Adds to the count, which wraps round at 2⁶⁴.
    #[inline]
    pub fn add(&self, amount: u64) {
        self.set(self.get().wrapping_add(amount));
    }

    /// Replaces the value, for a counter that serves as a gauge.
    #[inline]
    pub fn set(&self, value: u64) {
        self.0.store(value, Relaxed);
    }

    /// The value, which may lag the writer's by a moment.
    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// The counts of one burst, kept in plain integers until [`Traffic::add`] publishes them.
#[derive(Debug, Clone, Copy, Default)]
pub struct BurstCounters {
    /// Indexed by [`PacketType`].
    packets: [u64; 2],
    nacks: u64,
    bytes: u64,
}

impl BurstCounters {
    /// Counts an Interest or Data, and its bytes.
    #[inline]
    pub fn count(&mut self, packet_type: PacketType, packet: &[u8]) {
        self.packets[packet_type as usize] += 1;
        self.bytes += packet.len() as u64;
    }

    /// Counts an Interest or Data, but not its bytes.
    #[inline]
    pub fn count_packet(&mut self, packet_type: PacketType) {
        self.packets[packet_type as usize] += 1;
    }

    /// Counts `packets` packets of one type, but not their bytes. `nacks` of them came as Nacks,
    /// and count only as that.
    #[inline]
    pub fn count_run(&mut self, packet_type: PacketType, packets: usize, nacks: usize) {
        self.packets[packet_type as usize] += (packets - nacks) as u64;
        self.nacks += nacks as u64;
    }

    /// Counts a Nack, but not its bytes.
    #[inline]
    pub fn count_nack(&mut self) {
        self.nacks += 1;
    }
}

/// The totals of a face in one direction.
#[derive(Debug, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Traffic {
    /// Interests, not counting those in Nacks.
    pub interests: Counter,
    /// Data packets.
    pub data: Counter,
    /// Network Nacks.
    pub nacks: Counter,
    /// The bytes of the frames, with their NDNLPv2 headers.
    pub bytes: Counter,
}

impl Traffic {
    /// The Data and Nacks together. Each one that is received shows that the link works both ways.
    pub fn answers(&self) -> u64 {
        self.data.get() + self.nacks.get()
    }

    /// The counter for Interests, or the one for Data.
    #[inline]
    pub fn of(&self, packet_type: PacketType) -> &Counter {
        if packet_type == PacketType::Data { &self.data } else { &self.interests }
    }

    /// Adds the counts of a burst to the totals.
    #[inline]
    pub fn add(&self, burst: &BurstCounters) {
        self.interests.add(burst.packets[PacketType::Interest as usize]);
        self.data.add(burst.packets[PacketType::Data as usize]);
        self.nacks.add(burst.nacks);
        self.bytes.add(burst.bytes);
    }

    /// Counts the whole packet in `frame` as an Interest, Data or Nack, but not its bytes.
    #[inline]
    pub fn count(&self, frame: &LpPacket<'_>) {
        match (frame.headers.nack, frame.payload.first().copied().map(u32::from)) {
            (Some(_), _) => self.nacks.add(1),
            (None, Some(types::DATA)) => self.data.add(1),
            (None, _) => self.interests.add(1),
        }
    }
}

/// One worker's counts for one face, aligned so that no other worker writes to their cache line.
#[derive(Debug, Default)]
#[repr(align(64))]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceCounters {
    /// What came in on the face.
    pub received: Traffic,
    /// What went out on the face.
    pub sent: Traffic,
}

/// Defines [`DropReason`] from one list, so that its variants, `ALL` and the labels cannot
/// disagree.
macro_rules! drop_reasons {
    ($($(#[$doc:meta])* $reason:ident = $label:literal,)*) => {
        /// Why a packet went no further.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[expect(clippy::exhaustive_enums, reason = "released")]
        pub enum DropReason { $($(#[$doc])* $reason,)* }

        impl DropReason {
            /// Every reason, in the order of declaration.
            pub const ALL: &[Self] = &[$(Self::$reason,)*];

            /// The reason's name in metrics, JSON and logs.
            pub fn label(self) -> &'static str {
                match self { $(Self::$reason => $label,)* }
            }
        }
    };
}

drop_reasons! {
    /// The frame or packet did not decode.
    Malformed = "malformed",
    /// The face that it came on, or was to leave on, has closed.
    NoFace = "no_face",
    /// It came from a peer that has no face, and no on-demand face was created for it.
    Stranger = "stranger",
    /// It is a fragment of a packet that timed out, or for which there was no room.
    Reassembly = "reassembly",
    /// It has a NextHopFaceId, but its face does not have local fields enabled.
    LocalFields = "local_fields",
    /// Forwarding it would violate the `/localhost` or `/localhop` scope.
    Scope = "scope",
    /// Its HopLimit is used up.
    HopLimit = "hop_limit",
    /// Its name and nonce have been seen before.
    Loop = "loop",
    /// It needed a new PIT entry, and there was no room for one.
    PitFull = "pit_full",
    /// It was shed because packets were arriving faster than they could be handled.
    Overload = "overload",
    /// It is a retransmitted Interest that came within the suppression interval.
    Suppressed = "suppressed",
    /// The strategy had no next hop for it.
    NoRoute = "no_route",
    /// It is Data that matches no PIT entry.
    UnsolicitedData = "unsolicited_data",
    /// It is a Nack that matches no Interest sent on its face.
    UnsolicitedNack = "unsolicited_nack",
    /// It is a duplicate of a frame that the link has already delivered.
    Repeated = "repeated",
    /// A reliable link used up its retransmissions without getting an Ack.
    Unacknowledged = "unacknowledged",
    /// It is over the packet size limit, or would need too many fragments on its face.
    TooLarge = "too_large",
    /// Its face is over the rate limit for packets to the control plane.
    ControlRate = "control_rate",
    /// The queue to another thread was full.
    MailboxFull = "mailbox_full",
    /// The face's send queue was full, or the kernel refused the frame.
    SendFailed = "send_failed",
}

/// One worker's count of dropped packets for each [`DropReason`].
#[derive(Debug, Default)]
pub struct Drops([Counter; DropReason::ALL.len()]);

impl Drops {
    /// Counts `packets` more drops. Only the worker that owns the counters may call it.
    #[inline]
    pub fn add(&self, reason: DropReason, packets: usize) {
        self.0[reason as usize].add(packets as u64);
    }

    /// How many packets have been dropped for `reason`.
    pub fn get(&self, reason: DropReason) -> u64 {
        self.0[reason as usize].get()
    }
}
