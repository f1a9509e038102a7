//! What management asks its driver to do.

use ndn_forwarder::Update;
use ndn_packet::{FaceId, LpHeaders, LpPacket, NackReason, Name};

use crate::link::Link;

/// A request that the forwarder cannot carry out.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Action {
    /// Open the socket that this face needs. Then call
    /// [`FaceTable::opened`](crate::faces::FaceTable::opened), or
    /// [`FaceTable::closed`](crate::faces::FaceTable::closed) if that fails.
    Open(FaceId, Link),
    /// Advertise a host's prefix in the routing protocol at a cost, or with `None` withdraw it.
    Readvertise(Name, Option<u64>),
}

/// The effects of calls into this crate. Calls only append to it, and the driver empties it.
///
/// The driver must publish `updates` before it sends `frames`, so that a command has taken effect
/// when its response arrives.
#[derive(Debug, Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Output {
    /// Changes to the forwarder's tables, which every worker must apply in this order.
    pub updates: Vec<Update>,
    /// Encoded NDNLPv2 packets, for the forwarder to receive on the internal face.
    pub frames: Vec<Vec<u8>>,
    /// Work for the owner of the sockets, or for the routing protocol.
    pub actions: Vec<Action>,
}

impl Output {
    /// Sends encoded Data with the CachePolicy NoCache, so that the Content Store never answers
    /// with state that is out of date.
    pub fn send_data(&mut self, data: &[u8]) {
        self.send(LpHeaders { no_cache: true, ..LpHeaders::default() }, data);
    }

    /// Sends an encoded Interest with `face` as its NextHopFaceId, or with `None` by the FIB.
    pub fn express_interest(&mut self, interest: &[u8], face: Option<FaceId>) {
        self.send(LpHeaders { next_hop_face: face, ..LpHeaders::default() }, interest);
    }

    /// Returns an encoded Interest to the forwarder as a Nack.
    pub(crate) fn send_nack(&mut self, interest: &[u8], reason: NackReason) {
        self.send(LpHeaders { nack: Some(reason), ..LpHeaders::default() }, interest);
    }

    fn send(&mut self, headers: LpHeaders<'_>, packet: &[u8]) {
        self.frames.push(LpPacket::whole(headers, packet).encode());
    }
}
