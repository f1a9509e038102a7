//! What the pipelines and strategies share: the faces, and the last stage of every outgoing packet.

use std::sync::Arc;

use ndn_packet::counters::DropReason;
use ndn_packet::face::{FaceMap, FaceSpec, LinkType};
use ndn_packet::{FaceId, Frame, Instant, LinkHeaders, NackReason};

use crate::containers::PrefixTable;
use crate::shard::NameHasher;
use crate::{Egress, Stats};

#[derive(Debug, Clone, Copy)]
pub struct Face {
    pub is_local: bool,
    pub is_up: bool,
    pub is_neighbor: bool,
    pub local_fields: bool,
    pub link_type: LinkType,
    /// Its downstream records in this shard's PIT.
    pub pending: u32,
    /// When unanswered Interests may next be reported.
    pub next_report: Instant,
}

impl Face {
    #[inline]
    pub fn has_one_peer(&self) -> bool {
        self.link_type == LinkType::PointToPoint
    }

    /// Whether a packet that came on it may leave by it.
    #[inline]
    pub fn reflects(&self) -> bool {
        self.link_type == LinkType::AdHoc
    }
}

#[derive(Debug)]
pub struct Context {
    pub faces: FaceMap<Face>,
    pub stats: Arc<Stats>,
    pub hasher: NameHasher,
    pub random: fastrand::Rng,
    pub announcements: PrefixTable<Vec<u8>>,
    /// Where a stored Interest is given another nonce.
    pub scratch: Vec<u8>,
}

impl Context {
    pub fn new(hasher: NameHasher, stats: Stats, random: fastrand::Rng) -> Self {
        let (announcements, stats) = (PrefixTable::new(hasher.clone()), Arc::new(stats));
        Self {
            faces: FaceMap::default(),
            stats,
            hasher,
            random,
            announcements,
            scratch: Vec::new(),
        }
    }

    pub fn set_face(&mut self, spec: &FaceSpec) {
        let &FaceSpec { id, is_local, is_up, is_neighbor, link_type, options, .. } = spec;
        let pending = self.faces.get(id).map_or(0, |face| face.pending);
        let (local_fields, next_report) = (options.local_fields, Instant::ORIGIN);
        self.faces.insert(
            id,
            Face { is_local, is_up, is_neighbor, local_fields, link_type, pending, next_report },
        );
    }

    #[inline]
    pub fn discard(&self, reason: DropReason) {
        self.stats.drops.add(reason, 1);
    }

    /// Sends a packet that came from the face `origin`.
    #[inline]
    pub fn send(&self, to: FaceId, origin: FaceId, mut frame: Frame<'_>, egress: &mut impl Egress) {
        let Some(face) = self.faces.get(to) else { return self.discard(DropReason::NoFace) };
        frame.headers.incoming_face = face.local_fields.then_some(origin);
        self.stats.sent.count(&frame);
        egress.send(to, &frame);
    }

    pub fn send_nack(
        &self,
        to: FaceId,
        token: &[u8],
        interest: &[u8],
        reason: NackReason,
        egress: &mut impl Egress,
    ) {
        if self.faces.get(to).is_some_and(|face| !face.has_one_peer()) {
            return;
        }
        let headers = LinkHeaders { nack: Some(reason), ..LinkHeaders::with_token(token) };
        self.send(to, FaceId::INTERNAL, Frame::whole(headers, interest), egress);
    }
}
