//! The stages that a packet passes through, one file for each kind of packet.

mod data;
mod interest;
mod nack;
mod outlet;

use ndn_packet::{FaceId, Instant, Packet};
pub use outlet::{Face, Outlet};

use crate::Forwarder;
use crate::containers::Id;

/// A packet, and where and when it came.
pub struct Arrival<'a> {
    pub from: FaceId,
    pub face: Face,
    pub packet: &'a Packet<'a>,
    pub now: Instant,
}

impl Forwarder {
    /// Ends an entry that no Data satisfied.
    pub(crate) fn give_up(&mut self, id: Id, now: Instant) {
        self.outlet.stats.unsatisfied.add(1);
        self.bury_nonces(id, now);
        self.remove_entry(id);
    }

    fn bury_nonces(&mut self, id: Id, now: Instant) {
        let entry = &self.pit[id];
        for upstream in &entry.upstreams {
            self.dead_nonces.add(entry.hash, upstream.nonce, now);
        }
    }

    #[inline]
    fn remove_entry(&mut self, id: Id) {
        for downstream in &self.pit[id].downstreams {
            self.pending -= 1;
            if let Some(face) = self.outlet.faces.get_mut(downstream.face) {
                face.pending -= 1;
            }
        }
        self.pit.remove(id);
    }

    /// A face that has closed will never answer, so a strategy must not wait for it.
    fn forget_closed_upstreams(&mut self, id: Id) {
        self.pit[id].upstreams.retain(|upstream| self.outlet.faces.get(upstream.face).is_some());
    }
}
