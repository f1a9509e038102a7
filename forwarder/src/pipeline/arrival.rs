//! What the stages of a pipeline know about a packet, beside the packet itself.

use arrayvec::ArrayVec;
use ndn_packet::{Data, FaceId, Instant, Interest, LpHeaders, RawPacket};

use crate::context::Face;
use crate::table::pit::PitKey;

/// The most packets that are decoded and prefetched together.
pub(crate) const MAX_RUN: usize = 32;

/// Decoded packets of one type, which came one after another.
pub(crate) type Run<T> = ArrayVec<T, MAX_RUN>;

/// What all packets of a burst have in common.
#[derive(Clone, Copy)]
pub(crate) struct Ingress {
    pub from: FaceId,
    /// The properties of `from`.
    pub face: Face,
    pub now: Instant,
    /// The packets have passed admission already, and have waited in a queue since.
    pub is_admitted: bool,
}

/// How one packet came.
#[derive(Clone, Copy)]
pub(crate) struct Arrival<'a> {
    pub ingress: &'a Ingress,
    pub headers: &'a LpHeaders<'a>,
    /// The packet and its link fields as they were received, for sending back.
    pub raw: &'a RawPacket<'a>,
}

/// An Interest or Data that has been checked, with the key that the tables file it under.
#[derive(Clone, Copy)]
pub(crate) struct Decoded<'a, P, K> {
    pub packet: P,
    pub key: K,
    pub raw: &'a RawPacket<'a>,
}

pub(crate) type DecodedInterest<'a> = Decoded<'a, Interest<'a>, PitKey>;
/// The key of Data is the hash of its name.
pub(crate) type DecodedData<'a> = Decoded<'a, Data<'a>, u64>;

/// The packets of a run that turned out not to be what their TLV-TYPE said.
#[derive(Default)]
pub(crate) struct Exceptions {
    pub malformed: usize,
    pub nacks: usize,
}
