//! What the pipelines and the strategies share: the faces, the counters, the Measurements table,
//! and the outgoing Data and outgoing Nack pipelines.

use std::sync::Arc;

use ndn_packet::counters::{DropReason, PacketType};
use ndn_packet::face::{FaceMap, FaceSpec, LinkType};
use ndn_packet::{Data, FaceId, Instant, LpHeaders, LpPacket, NackReason, NameRef};

use crate::containers::PrefixTable;
use crate::egress::Egress;
use crate::hashing::NameHasher;
use crate::overload::FaceLoad;
use crate::stats::Stats;
use crate::table::measurements::Measurements;
use crate::table::pit::{FaceUsage, Usage, UsageOfFaces};
use crate::trace::Stage;

/// What forwarding needs to know of a face.
#[derive(Debug, Clone, Copy)]
#[repr(align(8))]
#[non_exhaustive]
pub struct Face {
    /// Its other end is on this host.
    pub is_local: bool,
    /// It can send.
    pub is_up: bool,
    /// It leads to a routing neighbour.
    pub is_neighbor: bool,
    /// It is told where packets came from, and may choose their next hop.
    pub local_fields: bool,
    /// Whether it has one peer or many.
    pub link_type: LinkType,
}

/// A face, and what this worker keeps count of for it.
#[derive(Debug)]
pub(crate) struct FaceState {
    pub face: Face,
    /// This worker's count of how much of the PIT it holds.
    usage: FaceUsage,
    pub load: FaceLoad,
    /// When unanswered Interests may next be reported.
    pub next_report: Instant,
}

impl Face {
    /// Whether it is point-to-point.
    #[inline]
    pub fn has_one_peer(&self) -> bool {
        self.link_type == LinkType::PointToPoint
    }

    /// Whether it is an ad hoc wireless link, whose peers may not hear one another. Only on such a
    /// face may a packet leave by the face that it came on.
    #[inline]
    pub fn is_ad_hoc(&self) -> bool {
        self.link_type == LinkType::AdHoc
    }
}

/// A Nack that is sent only when the strategy's trigger has returned, since the Interest may yet be
/// repaired.
#[derive(Debug, Clone, Copy)]
pub(crate) enum WithheldNack {
    /// The Interest of this downstream has no next hop.
    Unroutable(FaceId),
    /// Every upstream has sent a Nack, and this is the least severe reason.
    FromUpstream(NackReason),
}

impl WithheldNack {
    pub(crate) fn reason(self) -> NackReason {
        match self {
            Self::Unroutable(_) => NackReason::NoRoute,
            Self::FromUpstream(reason) => reason,
        }
    }
}

/// The part of a forwarder that a strategy may use. It is apart from the rest so that a strategy can
/// borrow it beside a PIT entry.
#[derive(Debug)]
pub(crate) struct PipelineContext {
    pub faces: FaceMap<FaceState>,
    /// How much of the PIT all faces together hold, as far as this worker knows.
    pub usage: Usage,
    usage_of_faces: UsageOfFaces,
    pub stats: Arc<Stats>,
    /// All workers share it.
    pub measurements: Arc<Measurements>,
    pub hasher: NameHasher,
    pub random: fastrand::Rng,
    /// The prefix announcements of routes, for the self-learning strategy.
    pub announcements: PrefixTable<Vec<u8>>,
    /// Where a stored Interest is given another nonce.
    pub scratch: Vec<u8>,
    /// The Nack that a strategy has decided on in the present trigger.
    pub withheld_nack: Option<WithheldNack>,
    /// Whether each packet is to be logged or traced.
    pub is_recorded: bool,
    /// Whether it is, or transit traffic is being sampled.
    pub is_observed: bool,
    /// The time to give to what is observed.
    pub observed_at: Instant,
}

impl PipelineContext {
    pub(crate) fn new(
        hasher: NameHasher,
        measurements: Arc<Measurements>,
        usage_of_faces: UsageOfFaces,
        random: fastrand::Rng,
    ) -> Self {
        let stats = Stats { measurements: Arc::downgrade(&measurements), ..Stats::default() };
        Self {
            faces: FaceMap::default(),
            usage: Usage::default(),
            usage_of_faces,
            stats: Arc::new(stats),
            measurements,
            announcements: PrefixTable::new(hasher.clone()),
            hasher,
            random,
            scratch: Vec::new(),
            withheld_nack: None,
            is_recorded: false,
            is_observed: false,
            observed_at: Instant::ORIGIN,
        }
    }

    pub(crate) fn set_face(&mut self, spec: &FaceSpec) {
        let &FaceSpec { id, is_local, is_up, is_neighbor, link_type, options, .. } = spec;
        let (usage, load) = match self.faces.remove(id) {
            Some(known) => (known.usage, known.load),
            None => (self.usage_of_faces.add_face(id), FaceLoad::default()),
        };
        let face =
            Face { is_local, is_up, is_neighbor, local_fields: options.local_fields, link_type };
        self.faces.insert(id, FaceState { face, usage, load, next_report: Instant::ORIGIN });
    }

    /// How much of the PIT a face holds in the whole router.
    pub(crate) fn pit_usage_of(&self, id: FaceId) -> Usage {
        self.faces.get(id).map_or(Usage::default(), |it| self.usage_of_faces.total(id, &it.usage))
    }

    /// Counts one of a face's in-records. Returns false if the face has closed.
    #[inline(always)]
    pub(crate) fn take_pit_quota(&mut self, id: FaceId, record: Usage) -> bool {
        let Some(state) = self.faces.get(id) else { return false };
        state.usage.add(record);
        self.usage += record;
        true
    }

    /// Gives back the room of one of a face's in-records. Returns the face, unless it has closed.
    #[inline]
    pub(crate) fn release_pit_quota(&mut self, id: FaceId, record: Usage) -> Option<Face> {
        self.usage -= record;
        let state = self.faces.get(id)?;
        state.usage.subtract(record);
        Some(state.face)
    }

    /// The prefix announcement that Data came with, or else that of its route.
    pub(crate) fn announcement_for<'a>(
        &'a self,
        data: &Data<'_>,
        headers: &LpHeaders<'a>,
    ) -> &'a [u8] {
        if headers.announcement.is_empty() {
            self.announcements.longest_match_sparse(data.indexed_name()).map_or(&[], Vec::as_slice)
        } else {
            headers.announcement
        }
    }

    #[inline]
    pub(crate) fn face(&self, id: FaceId) -> Option<Face> {
        self.faces.get(id).map(|state| state.face)
    }

    pub(crate) fn is_up(&self, id: FaceId) -> bool {
        self.face(id).is_some_and(|face| face.is_up)
    }

    /// Counts a packet that goes no further, and logs it. `face` is where it came from, or where it
    /// could not go.
    #[cold]
    pub(crate) fn drop_packet(&self, reason: DropReason, face: FaceId, name: NameRef<'_>) {
        self.stats.drops.add(reason, 1);
        self.observe_name(Stage::Drop(reason), Some(face), name);
        tracing::debug!(reason = reason.label(), face = face.0, %name, "dropped a packet");
    }

    /// As `drop_packet`, for packets whose names are not at hand.
    #[cold]
    pub(crate) fn drop_packets(&self, reason: DropReason, face: FaceId, count: usize) {
        self.stats.drops.add(reason, count);
        tracing::debug!(reason = reason.label(), face = face.0, count, "dropped packets");
    }

    /// Sends a packet with any link fields. `origin` is the face that it came from, which a face
    /// with local fields is told in IncomingFaceId.
    #[inline(never)]
    pub(crate) fn send(
        &self,
        to: FaceId,
        origin: FaceId,
        mut frame: LpPacket<'_>,
        egress: &mut (impl Egress + ?Sized),
    ) {
        let Some(face) = self.face(to) else { return self.drop_packets(DropReason::NoFace, to, 1) };
        frame.headers.incoming_face = face.local_fields.then_some(origin);
        self.observe(Stage::Outgoing(frame.headers.nack), to, frame.payload);
        self.stats.sent.count(&frame);
        egress.send(to, &frame);
    }

    /// The outgoing Data pipeline (NFD Developer's Guide, "Outgoing Data Pipeline"), for Data that
    /// needs no link field but a PIT token. `face` has the properties of `to`.
    ///
    /// The token is the downstream's own note of its PIT entry, and spares it a search by name.
    #[inline(always)]
    pub(crate) fn on_outgoing_data(
        &self,
        to: FaceId,
        face: Face,
        origin: FaceId,
        token: &[u8],
        data: &[u8],
        egress: &mut impl Egress,
    ) {
        if face.local_fields {
            return self.send(
                to,
                origin,
                LpPacket::whole(LpHeaders::with_token(token), data),
                egress,
            );
        }
        self.observe(Stage::Outgoing(None), to, data);
        self.stats.sent.data.add(1);
        if token.is_empty() {
            egress.send_bare(to, PacketType::Data, data);
        } else {
            egress.send_with_token(to, token, data);
        }
    }

    /// The outgoing Nack pipeline (NFD Developer's Guide, "Outgoing Nack Pipeline"). NDNLPv2 defines
    /// Nacks only for point-to-point links, since on a shared one another router may have the Data.
    pub(crate) fn on_outgoing_nack(
        &self,
        to: FaceId,
        token: &[u8],
        interest: &[u8],
        reason: NackReason,
        egress: &mut (impl Egress + ?Sized),
    ) {
        if self.face(to).is_some_and(|face| !face.has_one_peer()) {
            return;
        }
        let headers = LpHeaders { nack: Some(reason), ..LpHeaders::with_token(token) };
        self.send(to, FaceId::INTERNAL, LpPacket::whole(headers, interest), egress);
    }
}
