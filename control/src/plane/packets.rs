//! Hands each packet from the forwarder to the part of the control plane that it is for.

use ndn_management::protocol::operator_prefix;
use ndn_packet::{FaceId, Interest, Now, Packet};

use super::ControlPlane;
use crate::operator::{json_datasets, nlsr_datasets};

impl ControlPlane {
    /// Takes a packet from the forwarder. `diverted_from` is the face that the packet came in on,
    /// if the forwarder diverted it from its pipelines. It is `None` for a packet that was
    /// forwarded to the internal face.
    pub fn handle_packet(&mut self, diverted_from: Option<FaceId>, packet: &Packet<'_>, now: Now) {
        match (diverted_from, packet.as_interest()) {
            (Some(face), _) => self.on_diverted_packet(face, packet, now),
            (None, Some(interest)) => self.on_internal_interest(packet, interest, now),
            (None, None) => self.on_internal_reply(packet, now),
        }
    }

    /// The forwarder diverts routing's packets, and those that the self-learning strategy reports.
    fn on_diverted_packet(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        if let Some(routing) = &mut self.routing
            && routing.handle_diverted_packet(face, packet, &mut self.base, now)
        {
            return;
        }
        self.base.manager.handle_self_learning(face, packet, now);
    }

    fn on_internal_interest(&mut self, packet: &Packet<'_>, interest: &Interest<'_>, now: Now) {
        let face = packet.headers.incoming_face.unwrap_or_default();
        if let Some(routing) = &mut self.routing {
            // A Hello on a local face is not diverted until the face is known to be a neighbour's.
            if interest.name().starts_with(routing.nlsr.names().hello.view()) {
                routing.nlsr.handle_packet(face, packet, now);
                return;
            }
            if self.revocations.handle_interest(interest, &routing.nlsr, &mut self.base.output)
                || nlsr_datasets::handle_interest(face, interest, routing, &mut self.base, now)
            {
                return;
            }
        }
        if interest.name().starts_with(operator_prefix().view()) {
            let request = json_datasets::Request::classify(interest, &self.state(), now);
            request.answer(face, interest, &mut self.base, now);
        } else {
            self.base.manager.handle_packet(packet, now, &mut self.base.output);
        }
    }

    /// Data or a Nack may answer any validator's Interest for a certificate, so all of them see it.
    fn on_internal_reply(&mut self, packet: &Packet<'_>, now: Now) {
        if let Some(routing) = &mut self.routing {
            routing.trust.handle_reply(packet, now);
            self.revocations.handle_reply(
                packet,
                routing,
                &self.credentials_in_force,
                &mut self.base,
                now,
            );
        }
        self.base.dispatcher.handle_reply(packet, now);
        self.base.manager.handle_packet(packet, now, &mut self.base.output);
    }
}
