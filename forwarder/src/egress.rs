use ndn_packet::{FaceId, Frame, Packet};

use crate::Tour;

/// Takes a forwarder's output. Every call borrows the bytes, which last only until it returns.
pub trait Egress {
    /// Sends a whole packet on a face.
    fn send(&mut self, face: FaceId, frame: &Frame<'_>);

    /// Gives the control plane a packet under a prefix that it diverts.
    fn divert(&mut self, from: FaceId, packet: &Packet<'_>);

    /// Has another shard call [`Forwarder::handle_visit`](crate::Forwarder::handle_visit).
    fn hand_over(&mut self, shard: usize, from: FaceId, packet: &Packet<'_>, tour: &Tour);
}
