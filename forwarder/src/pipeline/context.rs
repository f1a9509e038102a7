//! What the pipelines and strategies share: the faces, and the last stage of every outgoing packet.

use std::sync::Arc;

use ndn_packet::counters::{BareKind, DropReason};
use ndn_packet::face::{FaceMap, FaceSpec, LinkType};
use ndn_packet::{FaceId, Frame, Instant, LinkHeaders, NackReason};

use crate::containers::PrefixTable;
use crate::hashing::NameHasher;
use crate::{Egress, Stats};

#[derive(Debug, Clone, Copy)]
#[repr(align(8))]
pub struct Face {
    pub is_local: bool,
    pub is_up: bool,
    pub is_neighbor: bool,
    pub local_fields: bool,
    pub link_type: LinkType,
}

#[derive(Debug, Clone, Copy)]
pub struct FaceState {
    pub face: Face,
    /// Its downstream records in this shard's PIT.
    pub pending: usize,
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
    pub faces: FaceMap<FaceState>,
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
        let face =
            Face { is_local, is_up, is_neighbor, local_fields: options.local_fields, link_type };
        self.faces.insert(id, FaceState { face, pending, next_report: Instant::ORIGIN });
    }

    #[inline(always)]
    pub fn face(&self, id: FaceId) -> Option<Face> {
        self.faces.get(id).map(|state| state.face)
    }

    #[inline]
    pub fn discard(&self, reason: DropReason) {
        self.stats.drops.add(reason, 1);
    }

    /// Sends a packet that came from the face `origin`.
    #[inline(never)]
    pub fn send(&self, to: FaceId, origin: FaceId, mut frame: Frame<'_>, egress: &mut impl Egress) {
        let Some(face) = self.face(to) else { return self.discard(DropReason::NoFace) };
        frame.headers.incoming_face = face.local_fields.then_some(origin);
        self.stats.sent.count(&frame);
        egress.send(to, &frame);
    }

    /// As `send`, for an Interest or Data. Most need no link header, and go the short way.
    #[inline(always)]
    pub fn forward(
        &self,
        to: FaceId,
        origin: FaceId,
        kind: BareKind,
        frame: Frame<'_>,
        egress: &mut impl Egress,
    ) {
        if frame.headers.is_empty()
            && self.faces.get(to).is_some_and(|state| !state.face.local_fields)
        {
            self.stats.sent.of(kind).add(1);
            egress.send_bare(to, kind, frame.payload);
        } else {
            self.send(to, origin, Frame::whole(frame.headers, frame.payload), egress);
        }
    }

    pub fn send_nack(
        &self,
        to: FaceId,
        token: &[u8],
        interest: &[u8],
        reason: NackReason,
        egress: &mut impl Egress,
    ) {
        if self.face(to).is_some_and(|face| !face.has_one_peer()) {
            return;
        }
        let headers = LinkHeaders { nack: Some(reason), ..LinkHeaders::with_token(token) };
        self.send(to, FaceId::INTERNAL, Frame::whole(headers, interest), egress);
    }
}
