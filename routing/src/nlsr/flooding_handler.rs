//! Passes each message of flooding, and each acknowledgement, to the session with its sender.

use ndn_packet::{Data, DataBuilder, DigestSigner, FaceId, Interest, Requester};

use super::Nlsr;
use super::peers::{Peer, Session, published};
use crate::context::{Subprotocol, log_drop};
use crate::flooding::{Addressing, Message};
use crate::hello::SyncHeard;

impl Nlsr {
    pub(super) fn on_flooding_message(&mut self, requester: &Requester, interest: &Interest<'_>) {
        let face = requester.face;
        let parameters = interest.application_parameters().unwrap_or_default();
        let Ok(mut message) = Message::decode(parameters, &self.names) else {
            log_drop(face, interest.name(), "the message is malformed");
            self.context.statistics.sync_malformed += 1;
            return;
        };
        let Some(index) = self.link_of_message(face, &message) else {
            log_drop(face, interest.name(), "the message is not known to be a neighbor's");
            self.answer_unknown_sender(&message);
            return;
        };
        let peer = self.neighbors[index].active_face().and_then(|peer| self.peers.get_mut(&peer));
        let Some(flooding) = peer.and_then(Peer::flooding) else {
            log_drop(face, interest.name(), "the neighbor has not agreed to flooding");
            self.check_neighbor(index);
            return;
        };
        let lsas = published(&self.lsdb, &self.names, self.phase);
        if !flooding.on_message(&message, lsas, self.context.now()) {
            log_drop(face, interest.name(), "summaries come too often");
            return;
        }
        let acknowledgement = DataBuilder::new(interest.name(), &[]).sign(&DigestSigner);
        self.context.send_data(Subprotocol::Flooding, requester, &acknowledgement);

        let heard = SyncHeard { protocol: self.settings.sync_protocol, has_our_prefix: true };
        self.neighbors[index].sync_heard = Some(heard);
        message.entries.retain(|entry| self.context.may_believe(&entry.id, entry.sequence));
        self.on_announcements(index, &message.entries);
    }

    /// The link that a message belongs to: that of its face, or else the one whose discriminator it has.
    fn link_of_message(&mut self, face: FaceId, message: &Message<'_>) -> Option<usize> {
        if let Some(index) = self.neighbor_on(face) {
            self.on_interest_over_link(index);
            return Some(index);
        }
        let (&peer, _) = self.peers.iter().find(|(_, peer)| {
            matches!(&peer.session, Session::Flooding(flooding) if flooding.is_addressed_by(message))
        })?;
        self.neighbor_on(peer)
    }

    /// Helps a neighbour whose packets come from another address to prove that they are its own.
    fn answer_unknown_sender(&mut self, message: &Message<'_>) {
        let Addressing::Sender(sender) = message.addressing else { return };
        for index in self.links_to(sender) {
            let peer = self.neighbors[index].active_face().and_then(|at| self.peers.get_mut(&at));
            match peer.and_then(Peer::flooding) {
                Some(flooding) => flooding.introduce(message, &self.names, &mut self.context),
                None => self.check_neighbor(index),
            }
        }
    }

    pub(super) fn on_acknowledgement(&mut self, face: FaceId, data: &Data<'_>) {
        let peer = self.peer_on(face).and_then(|peer| self.peers.get_mut(&peer));
        let now = self.context.now();
        let flooding = peer.and_then(Peer::flooding);
        if !flooding.is_some_and(|with| with.on_acknowledgement(data.name(), &self.names, now)) {
            log_drop(face, data.name(), "no such message awaits an acknowledgement");
        }
    }
}
