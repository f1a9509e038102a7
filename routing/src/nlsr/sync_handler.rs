//! Passes each sync packet to the session with its sender (NLSR Developer's Guide, section 3.1).

use std::time::Duration;

use ndn_packet::time::Rate;
use ndn_packet::{FaceId, Packet, Requester};

use super::Nlsr;
use super::adjacencies::Caller;
use super::peers::{Peer, Session};
use crate::context::log_drop;
use crate::flooding::Entry;
use crate::hello::SyncHeard;
use crate::lsa::LsaId;
use crate::sync;

/// How often a session is begun for a face that may be no neighbour's. Each copies the whole state.
const CALLER_RATE: Rate = Rate { interval: Duration::from_millis(250), burst: 8 };

impl Nlsr {
    pub(super) fn on_sync_packet(&mut self, requester: Requester, packet: &Packet<'_>) {
        let face = requester.face;
        let caller = match packet.as_interest() {
            Some(_) => self.identify_caller(face),
            None => self.neighbor_on(face).map(Caller::Neighbor),
        };
        match caller {
            Some(Caller::Neighbor(index)) => self.on_neighbors_sync(index, requester, packet),
            Some(Caller::Unknown) if self.may_answer_caller(face, packet) => {
                // Its session is never started, so it is answered and is not believed.
                self.pass_to_session(face, requester, packet);
            }
            _ => log_drop(face, packet.name(), "the face is not a neighbor's"),
        }
    }

    fn may_answer_caller(&mut self, face: FaceId, packet: &Packet<'_>) -> bool {
        packet.name().starts_with(self.names.sync.view())
            && (self.peers.contains_key(&face)
                || self.caller_limiter.try_acquire(CALLER_RATE, self.context.now()))
    }

    fn on_neighbors_sync(&mut self, index: usize, requester: Requester, packet: &Packet<'_>) {
        let face = requester.face;
        let neighbor = &mut self.neighbors[index];
        // While a neighbour has several candidate faces, each is a peer of its own.
        let peer = match &neighbor.status.faces[..] {
            [only] => *only,
            candidates if candidates.contains(&face) => face,
            _ => return log_drop(face, packet.name(), "the neighbor has no face to send on"),
        };
        if self.peers.get_mut(&peer).and_then(Peer::flooding).is_some() {
            log_drop(face, packet.name(), "the neighbor has agreed to flooding");
            self.check_neighbor(index);
            return;
        }
        let is_ours = packet.name().starts_with(self.names.sync.view());
        if packet.as_interest().is_some() || neighbor.sync_heard.is_none() {
            let protocol = sync::protocol_of(packet.name(), &self.sync_prefixes[0]);
            neighbor.sync_heard = Some(SyncHeard { protocol, has_our_prefix: is_ours });
        }
        if !is_ours {
            log_drop(face, packet.name(), "it is of another sync protocol or version");
            return;
        }
        let claims = self.pass_to_session(peer, requester, packet).into_iter();
        let entries: Vec<_> =
            claims.map(|(id, sequence)| Entry { id, sequence, segment: None }).collect();
        self.on_announcements(index, &entries);
    }

    /// Returns the new claims in the packet.
    fn pass_to_session(
        &mut self,
        peer: FaceId,
        requester: Requester,
        packet: &Packet<'_>,
    ) -> Vec<(LsaId, u64)> {
        // NLSR may send its sync Interest before our Hello is answered, and no other for a long time.
        if !self.peers.contains_key(&peer) {
            self.peers.insert(peer, Peer::new(Session::Sync(self.new_sync_session(peer))));
        }
        let Some(sync) = self.peers.get_mut(&peer).and_then(Peer::sync) else { return Vec::new() };
        sync.handle_packet(requester, packet, &mut self.context)
    }
}
