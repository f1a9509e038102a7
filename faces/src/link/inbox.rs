//! The receiving half of the link service.

use std::sync::Arc;

use ahash::AHashMap;
use ndn_packet::counters::{DropReason, Drops, FaceCounters, Tally};
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec};
use ndn_packet::tlv::Element;
use ndn_packet::{FaceId, Frame, Instant, Packet};

use super::reassembly::Reassembler;

/// What a worker must know of a face before it decodes a frame.
#[derive(Debug, Clone, Copy)]
pub struct Handling {
    pub face: FaceId,
    /// If the link is reliable: the worker whose [`Outbox::acknowledge`](super::Outbox::acknowledge)
    /// must see each frame first.
    pub reliable_at: Option<usize>,
}

#[derive(Debug)]
struct Link {
    handling: Handling,
    endpoint: Endpoint,
    counters: Arc<[FaceCounters]>,
}

#[derive(Debug)]
pub struct Inbox {
    worker: usize,
    links: FaceMap<Link>,
    peers: AHashMap<Endpoint, Handling>,
    reassembler: Reassembler,
    drops: Arc<Drops>,
}

impl Inbox {
    pub fn new(worker: usize, drops: Arc<Drops>) -> Self {
        let (links, peers, reassembler) = Default::default();
        Self { worker, links, peers, reassembler, drops }
    }

    pub fn set_face(&mut self, spec: &FaceSpec) {
        if let Some(old) = self.links.get(spec.id) {
            self.peers.remove(&old.endpoint);
        }
        let handling = Handling {
            face: spec.id,
            reliable_at: spec.owner().filter(|_| spec.options.reliability),
        };
        self.links.insert(
            spec.id,
            Link { handling, endpoint: spec.endpoint, counters: spec.counters.clone() },
        );
        if spec.endpoint.is_shared() {
            self.peers.insert(spec.endpoint, handling);
        }
    }

    pub fn remove_face(&mut self, id: FaceId) {
        if let Some(link) = self.links.remove(id) {
            self.peers.remove(&link.endpoint);
            self.reassembler.remove_face(id);
        }
    }

    #[inline]
    pub fn face_of(&self, peer: &Endpoint) -> Option<Handling> {
        self.peers.get(peer).copied()
    }

    pub fn handling(&self, face: FaceId) -> Option<Handling> {
        self.links.get(face).map(|link| link.handling)
    }

    /// Counts frames that did not need the link service.
    pub fn count(&self, face: FaceId, tally: &Tally) {
        if let Some(link) = self.links.get(face) {
            link.counters[self.worker].received.add(tally);
        }
    }

    /// Decodes one frame, and gives `deliver` the packet that it holds or completes.
    /// `sender` is its face and [`Train::member`](crate::Train::member).
    #[inline]
    pub fn receive(
        &mut self,
        sender: (FaceId, u64),
        wire: &[u8],
        now: Instant,
        deliver: impl FnOnce(&Packet<'_>),
    ) {
        if let Err(reason) = self.try_receive(sender, wire, now, deliver) {
            self.drops.add(reason, 1);
        }
    }

    #[inline]
    fn try_receive(
        &mut self,
        sender: (FaceId, u64),
        mut wire: &[u8],
        now: Instant,
        deliver: impl FnOnce(&Packet<'_>),
    ) -> Result<(), DropReason> {
        let link = self.links.get(sender.0).ok_or(DropReason::NoFace)?;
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
            let Some(whole) = self.reassembler.add(sender, &frame, position, now)? else {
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
