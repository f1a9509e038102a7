//! The receiving half of the link service.

use std::sync::Arc;

use ahash::AHashMap;
use ndn_packet::counters::{DropReason, Drops, FaceCounters};
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec};
use ndn_packet::tlv::Element;
use ndn_packet::{FaceId, Frame, Instant, Packet};

use super::reassembly::Reassembler;

#[derive(Debug)]
struct Link {
    endpoint: Endpoint,
    counters: Arc<[FaceCounters]>,
}

#[derive(Debug)]
pub struct Inbox {
    worker: usize,
    links: FaceMap<Link>,
    peers: AHashMap<Endpoint, FaceId>,
    reassembler: Reassembler,
    drops: Arc<Drops>,
}

impl Inbox {
    pub fn new(worker: usize, drops: Arc<Drops>) -> Self {
        let (links, peers, reassembler) = Default::default();
        Self { worker, links, peers, reassembler, drops }
    }

    pub fn set_face(&mut self, spec: &FaceSpec) {
        self.remove_face(spec.id);
        self.links
            .insert(spec.id, Link { endpoint: spec.endpoint, counters: spec.counters.clone() });
        if !spec.endpoint.is_local() {
            self.peers.insert(spec.endpoint, spec.id);
        }
    }

    pub fn remove_face(&mut self, id: FaceId) {
        if let Some(link) = self.links.remove(id) {
            self.peers.remove(&link.endpoint);
            self.reassembler.remove_face(id);
        }
    }

    #[inline]
    pub fn face_of(&self, peer: &Endpoint) -> Option<FaceId> {
        self.peers.get(peer).copied()
    }

    /// Decodes one frame, and gives `deliver` the packet that it holds or completes.
    #[inline]
    pub fn receive(
        &mut self,
        face: FaceId,
        wire: &[u8],
        now: Instant,
        deliver: impl FnOnce(&Packet<'_>),
    ) {
        if let Err(reason) = self.try_receive(face, wire, now, deliver) {
            self.drops.add(reason, 1);
        }
    }

    #[inline]
    fn try_receive(
        &mut self,
        face: FaceId,
        mut wire: &[u8],
        now: Instant,
        deliver: impl FnOnce(&Packet<'_>),
    ) -> Result<(), DropReason> {
        let link = self.links.get(face).ok_or(DropReason::NoFace)?;
        if let Endpoint::Ethernet { .. } = link.endpoint {
            let (_, padding) = Element::split(wire).map_err(|_| DropReason::Malformed)?;
            wire = &wire[..wire.len() - padding.len()];
        }
        let received = &link.counters[self.worker].received;
        received.bytes.add(wire.len() as u64);
        let mut frame = Frame::decode(wire).map_err(|_| DropReason::Malformed)?;
        if frame.payload.is_empty() {
            return Ok(());
        }
        if let Some(position) = frame.position {
            self.drops.add(DropReason::Reassembly, std::mem::take(&mut self.reassembler.abandoned));
            let Some(whole) = self.reassembler.add(face, &frame, position, now)? else {
                return Ok(());
            };
            frame = whole;
        }
        let packet = Packet::with_headers(frame.headers, frame.payload);
        let packet = packet.as_ref().map_err(|_| DropReason::Malformed)?;
        received.count(&frame);
        deliver(packet);
        Ok(())
    }
}
