//! The last stage of every outgoing packet.

use std::sync::Arc;

use ndn_packet::counters::DropReason;
use ndn_packet::face::{FaceMap, FaceSpec};
use ndn_packet::{FaceId, Frame, LinkHeaders, NackReason};

use crate::{Egress, Stats};

#[derive(Debug, Clone, Copy)]
pub struct Face {
    pub is_local: bool,
    pub local_fields: bool,
    /// Its downstream records in this shard's PIT.
    pub pending: u32,
}

impl From<&FaceSpec> for Face {
    fn from(spec: &FaceSpec) -> Self {
        Self { is_local: spec.endpoint.is_local(), local_fields: spec.local_fields, pending: 0 }
    }
}

#[derive(Debug)]
pub struct Outlet {
    pub faces: FaceMap<Face>,
    pub stats: Arc<Stats>,
    /// Where a stored Interest is given another nonce.
    pub scratch: Vec<u8>,
}

impl Outlet {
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
        let headers = LinkHeaders { nack: Some(reason), ..LinkHeaders::with_token(token) };
        self.send(to, FaceId::INTERNAL, Frame::whole(headers, interest), egress);
    }
}
