//! The stages that a packet passes through, one file for each kind of packet.

mod context;
mod data;
mod interest;
mod nack;
mod shortcut;

pub use context::{Context, Face};
use ndn_packet::{FaceId, Instant, Packet};

use crate::containers::Id;
use crate::strategy::Actions;
use crate::{Egress, Forwarder, Report};

/// A packet, and where and when it came.
pub struct Arrival<'a> {
    pub from: FaceId,
    pub face: Face,
    pub packet: &'a Packet<'a>,
    pub now: Instant,
}

impl Forwarder {
    /// The entry has expired, or its strategy asked to be woken.
    pub(crate) fn on_deadline(&mut self, id: Id, now: Instant, egress: &mut impl Egress) {
        let entry = &mut self.pit[id];
        if entry.expiry > now {
            entry.wake_at = None;
            entry.strategy.on_wake(
                &mut Actions { entry, context: &mut self.context, egress, now },
                &self.fib,
            );
            return self.pit.renew(id, now);
        }
        for upstream in entry.upstreams.iter().filter(|upstream| upstream.nack.is_none()) {
            let face = self.context.faces.get_mut(upstream.face);
            if let Some(face) =
                face.filter(|state| state.face.is_neighbor && state.next_report <= now)
            {
                face.next_report = now.after_millis(1000);
                egress.report(Report::Unanswered(upstream.face));
            }
        }
        self.give_up(id, now);
    }

    /// Ends an entry that no Data satisfied.
    #[inline(never)]
    pub(crate) fn give_up(&mut self, id: Id, now: Instant) {
        self.context.stats.unsatisfied.add(1);
        self.bury_nonces(id, now);
        self.remove_entry(id);
    }

    fn bury_nonces(&mut self, id: Id, now: Instant) {
        let entry = &self.pit[id];
        for upstream in &entry.upstreams {
            self.dead_nonces.add(entry.hash, upstream.nonce, now);
        }
    }

    #[inline(always)]
    fn remove_entry(&mut self, id: Id) {
        for downstream in &self.pit[id].downstreams {
            self.pending -= 1;
            if let Some(face) = self.context.faces.get_mut(downstream.face) {
                face.pending -= 1;
            }
        }
        self.pit.remove(id);
    }

    /// A face that has closed or gone down will never answer, so a strategy must not wait for it.
    fn forget_closed_upstreams(&mut self, id: Id) {
        self.pit[id]
            .upstreams
            .retain(|upstream| self.context.face(upstream.face).is_some_and(|face| face.is_up));
    }
}
