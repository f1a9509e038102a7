//! Where a forwarder's output goes: to faces, and to the control plane.

use ndn_packet::counters::PacketType;
use ndn_packet::{FaceId, LivenessProbe, LpHeaders, LpPacket, Packet, RawPacket};

/// No packet is handed from one worker to another through an [`Egress`], so this holds nothing.
#[doc(hidden)]
#[deprecated = "workers share the shards, and hand nothing over"]
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ShardHandoff {}

/// An event that the control plane should hear of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Report {
    /// Interests that were sent to this routing neighbour have expired. A worker reports each face
    /// at most once a second.
    Unanswered(FaceId),
    /// Every shard has done its part of a [`CsErase`](crate::CsErase).
    Erased,
}

/// Takes a forwarder's output. Every call borrows its bytes, which last only until it returns.
///
/// The provided methods are the common cases of the required ones. A worker overrides them, so that
/// it need not build an [`LpPacket`] for each packet.
pub trait Egress {
    /// Sends a whole packet on a face. Fragmentation is left to the link service.
    fn send(&mut self, face: FaceId, frame: &LpPacket<'_>);

    /// As `send`, for a packet with no link headers.
    fn send_bare(&mut self, face: FaceId, _kind: PacketType, packet: &[u8]) {
        self.send(face, &LpPacket::whole(LpHeaders::default(), packet));
    }

    /// As `send`, for Data whose only link header is a PIT token.
    fn send_with_token(&mut self, face: FaceId, token: &[u8], data: &[u8]) {
        self.send(face, &LpPacket::whole(LpHeaders::with_token(token), data));
    }

    /// Passes an event on to the control plane.
    fn report(&mut self, report: Report);

    /// Gives the control plane a packet under a prefix that it diverts, or one that self-learning
    /// can learn from.
    fn divert(&mut self, from: FaceId, packet: &Packet<'_>);

    /// Says that the peer on `from` has sent a [`LivenessProbe`], which the forwarder has refused.
    fn on_probe(&mut self, _from: FaceId) {}

    /// Says that the peer on `from` has refused a probe with a Nack.
    fn on_probe_refused(&mut self, _from: FaceId, _probe: LivenessProbe) {}

    /// It is never called.
    #[doc(hidden)]
    #[deprecated = "workers share the shards, and hand nothing over"]
    #[expect(deprecated)]
    fn hand_over(&mut self, _shard: usize, _from: FaceId, _: &Packet<'_>, _: &ShardHandoff) {}

    /// It is never called.
    #[doc(hidden)]
    #[deprecated = "workers share the shards, and hand nothing over"]
    #[expect(deprecated)]
    fn hand_over_raw(&mut self, _shard: usize, _from: FaceId, _: RawPacket<'_>, _: &ShardHandoff) {}
}
