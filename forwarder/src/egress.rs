use ndn_packet::counters::BareKind;
use ndn_packet::{FaceId, Frame, LinkHeaders, Packet};

use crate::Tour;

/// News for the control plane.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Report {
    /// Interests to a routing neighbour have expired. A shard says so once a second at most.
    Unanswered(FaceId),
    /// An [`Erasure`](crate::Erasure) is complete.
    Erased,
}

/// Takes a forwarder's output. Every call borrows the bytes, which last only until it returns.
pub trait Egress {
    /// Sends a whole packet on a face.
    fn send(&mut self, face: FaceId, frame: &Frame<'_>);

    /// As `send`, for a packet with no link headers.
    fn send_bare(&mut self, face: FaceId, _kind: BareKind, packet: &[u8]) {
        self.send(face, &Frame::whole(LinkHeaders::default(), packet));
    }

    fn report(&mut self, report: Report);

    /// Gives the control plane a packet under a prefix that it diverts, or one that self-learning
    /// can learn from.
    fn divert(&mut self, from: FaceId, packet: &Packet<'_>);

    /// Has another shard call [`Forwarder::handle_visit`](crate::Forwarder::handle_visit).
    fn hand_over(&mut self, shard: usize, from: FaceId, packet: &Packet<'_>, tour: &Tour);
}
