//! The receiving half of the link service.
//!
//! A frame is a bare Interest or Data, an LpPacket ([NDNLPv2], "General NDNLPv2 Packet Format"), or
//! a packed frame (`docs/packing.md`). Its first byte tells which.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use ahash::AHashMap;
use ndn_packet::counters::{BurstCounters, DropReason, Drops, FaceCounters};
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec, LinkType};
use ndn_packet::packed::{self, LaneSecret};
use ndn_packet::tlv::{Element, types};
use ndn_packet::{Echo, FaceId, Instant, LpFields, RawPacket};

use super::drops::record_drop;
use super::duplicates::fingerprint;
use super::feedback::Feedback;
use super::reassembly::{self, Fragment, PartialPacket, Reassembler, Retention, Sender};
use super::tx::LinkTx;

/// The most echoes that wait for [`LinkRx::next_echo`]. Any more are ignored.
const MAX_ECHOES: usize = 4096;

/// What a worker must know of a face before it decodes a frame.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct RxFace {
    /// The id under which its packets go to the forwarder.
    pub face: FaceId,
    /// Set if the link is reliable, to the worker that owns the face. [`LinkRx::read_frames`] may
    /// be called in any worker all the same.
    pub reliable_at: Option<usize>,
}

/// What one worker keeps for receiving on one face.
#[derive(Debug)]
pub(super) struct ReceiveState {
    rx_face: RxFace,
    pub endpoint: Endpoint,
    /// Only unicast UDP and Ethernet faces accept packed frames.
    takes_packed: bool,
    /// What the peer's lane frames must hold, if the face takes any.
    pub lane_secret: Option<LaneSecret>,
    pub counters: Arc<[FaceCounters]>,
}

/// Turns the frames that one worker receives, on any face, into packets.
///
/// For each burst, call [`Self::start_burst`], [`Self::read_frames`] and [`Self::finish_burst`]. A
/// frame that cannot be used is counted as a drop, and never ends its face.
#[derive(Debug)]
pub struct LinkRx {
    pub(super) worker: usize,
    pub(super) links: FaceMap<ReceiveState>,
    /// The faces that share a channel, by their remote end.
    peers: AHashMap<Endpoint, RxFace>,
    /// The UDP faces that take lanes.
    pub(super) lane_faces: AHashMap<LaneSecret, FaceId>,
    /// Lane frames that are for other workers: the worker, the face, and the place in `foreign_bytes`.
    pub(super) foreign_frames: Vec<(usize, FaceId, Range<usize>)>,
    pub(super) foreign_bytes: Vec<u8>,
    pub(super) reassembler: Reassembler,
    /// The packets of the present burst that came in fragments.
    pub(super) reassembled: Vec<Reassembled>,
    /// The content of those that came in wrapped frames, each with its index in the burst.
    pub(super) unwrapped: Vec<(usize, Vec<u8>)>,
    /// A wrapped frame is being read. What that completes is taken for a packet, so wrapping goes no
    /// deeper.
    pub(super) is_unwrapping: bool,
    echoes: VecDeque<(FaceId, Echo)>,
    /// The last burst's list, kept to avoid allocating.
    spare: Vec<RawPacket<'static>>,
    pub(super) drops: Arc<Drops>,
}

/// A packet that came in fragments. A placeholder keeps its `index` in the burst until that is finished.
#[derive(Debug)]
pub(super) struct Reassembled {
    pub index: usize,
    whole: Box<PartialPacket>,
}

/// Packets that have come on one face, and wait to be forwarded together. Most are borrowed from
/// the frames that they came in.
#[derive(Debug)]
pub struct RxBurst<'a> {
    face: FaceId,
    pub(super) packets: Vec<RawPacket<'a>>,
}

impl<'a> RxBurst<'a> {
    /// The face that the packets came on.
    #[inline]
    pub fn face(&self) -> FaceId {
        self.face
    }

    /// The number of whole packets gathered so far.
    #[inline]
    pub fn packet_count(&self) -> usize {
        self.packets.len()
    }

    /// Adds a packet that needs no link service.
    #[inline]
    pub fn push(&mut self, packet: RawPacket<'a>) {
        self.packets.push(packet);
    }
}

/// What all the frames of one call to [`LinkRx::read_frames`] have in common.
pub(super) struct RxContext<'a, 'f> {
    pub sender: Sender,
    pub feedback: &'a mut Feedback<'f>,
    /// When to give up a packet that gets an acknowledged fragment now. It is computed on first
    /// use.
    reliable_expiry: Option<Instant>,
}

impl<'a, 'f> RxContext<'a, 'f> {
    #[inline]
    pub(super) fn new(sender: Sender, feedback: &'a mut Feedback<'f>) -> Self {
        Self { sender, feedback, reliable_expiry: None }
    }

    /// A packet with an acknowledged fragment is kept for as long as the peer may retransmit the others.
    #[inline(always)]
    pub(super) fn retention(&mut self, is_acknowledged: bool) -> Retention {
        let Self { feedback, reliable_expiry, .. } = self;
        let now = feedback.now;
        let expiry = if is_acknowledged {
            *reliable_expiry
                .get_or_insert_with(|| now + feedback.retransmission_span().unwrap_or_default())
        } else {
            now + reassembly::TIMEOUT
        };
        Retention { expiry, has_room: is_acknowledged }
    }
}

impl LinkRx {
    /// A link service with no faces. `worker` picks its slot in each face's counters, and it counts
    /// what it discards in `drops`.
    pub fn new(worker: usize, drops: Arc<Drops>) -> Self {
        Self {
            worker,
            links: FaceMap::default(),
            peers: AHashMap::new(),
            lane_faces: AHashMap::new(),
            foreign_frames: Vec::new(),
            foreign_bytes: Vec::new(),
            reassembler: Reassembler::default(),
            reassembled: Vec::new(),
            unwrapped: Vec::new(),
            is_unwrapping: false,
            echoes: VecDeque::new(),
            spare: Vec::new(),
            drops,
        }
    }

    /// Adds a face, or updates the one with the same id. The worker's [`LinkTx`] must be told too.
    pub fn set_face(&mut self, spec: &FaceSpec) {
        if let Some(old) = self.links.get(spec.id) {
            self.peers.remove(&old.endpoint);
        }
        let rx_face = RxFace {
            face: spec.id,
            reliable_at: spec.owner().filter(|_| spec.options.reliability),
        };
        let link = ReceiveState {
            rx_face,
            endpoint: spec.endpoint,
            takes_packed: spec.endpoint.is_shared() && spec.link_type == LinkType::PointToPoint,
            lane_secret: self.links.get(spec.id).and_then(|old| old.lane_secret),
            counters: spec.counters.clone(),
        };
        self.links.insert(spec.id, link);
        if spec.endpoint.is_shared() {
            self.peers.insert(spec.endpoint, rx_face);
        }
    }

    /// Forgets a face and its incomplete packets. An unknown id is ignored.
    pub fn remove_face(&mut self, id: FaceId) {
        if let Some(link) = self.links.remove(id) {
            self.peers.remove(&link.endpoint);
            self.reassembler.remove_face(id);
            if let Some(secret) = link.lane_secret {
                self.lane_faces.remove(&secret);
            }
        }
    }

    /// The face for a peer of a shared channel, or `None` if the peer has none yet.
    #[inline]
    pub fn face_of(&self, peer: &Endpoint) -> Option<RxFace> {
        self.peers.get(peer).copied()
    }

    /// Looks a face up by its id. `None` if it was never set or has been removed.
    pub fn face(&self, face: FaceId) -> Option<RxFace> {
        self.links.get(face).map(|link| link.rx_face)
    }

    /// Adds a burst's packets to this worker's receive counters for a face. Bytes are counted as
    /// frames are read.
    #[inline]
    pub fn count(&self, face: FaceId, counts: &BurstCounters) {
        if let Some(link) = self.links.get(face) {
            link.counters[self.worker].received.add(counts);
        }
    }

    /// Starts an empty burst. It must be given to [`Self::finish_burst`] before another is started.
    #[inline]
    pub fn start_burst<'a>(&mut self, face: FaceId) -> RxBurst<'a> {
        RxBurst { face, packets: std::mem::take(&mut self.spare) }
    }

    /// Lends `forward` the packets of a burst in their order of arrival, and returns its result.
    /// They have not been decoded yet, so they may be malformed.
    #[inline]
    pub fn finish_burst<T>(
        &mut self,
        burst: RxBurst<'_>,
        forward: impl FnOnce(&[RawPacket<'_>]) -> T,
    ) -> T {
        let mut packets = burst.packets;
        for Reassembled { index, whole } in &self.reassembled {
            packets[*index] = packed::split_content(whole.content()).unwrap_or_default();
        }
        for (index, content) in &self.unwrapped {
            packets[*index] = packed::split_content(content).unwrap_or_default();
        }
        let result = forward(&packets);
        packets.clear();
        // Collecting in place keeps the memory, and ends the borrow.
        self.spare = packets.into_iter().map(|_| RawPacket::default()).collect();
        if !self.unwrapped.is_empty() {
            self.unwrapped = Vec::new();
        }
        while let Some(Reassembled { whole, .. }) = self.reassembled.pop() {
            self.reassembler.recycle(whole);
        }
        result
    }

    /// Reads frames that came on the burst's face, and adds the packets that they hold or complete.
    ///
    /// `runs` yields the frames in groups, such as those of one [`GroBatch`](crate::GroBatch), and
    /// `member` is their [sender](crate::GroBatch::member). Their Acks and packing offers go to
    /// `link_tx`, which must have the face too, or nothing is read.
    #[inline]
    pub fn read_frames<'a>(
        &mut self,
        burst: &mut RxBurst<'a>,
        member: u64,
        runs: impl Iterator<Item: Iterator<Item = &'a [u8]>>,
        link_tx: &mut LinkTx,
        now: Instant,
    ) {
        let Some(link) = self.links.get(burst.face) else {
            record_drop(&self.drops, burst.face, DropReason::NoFace, runs.flatten().count());
            return;
        };
        let is_padded = matches!(link.endpoint, Endpoint::Ethernet { .. });
        let takes_packed = link.takes_packed;
        let mut bytes = 0;
        link_tx.with_feedback(burst.face, now, |feedback| {
            let mut context = RxContext::new(Sender { face: burst.face, member }, feedback);
            let mut has_packed = false;
            for mut frames in runs {
                while let Some(frame) =
                    take_bare(&mut frames, is_padded, &mut burst.packets, &mut bytes)
                {
                    let outcome = if takes_packed && frame.first() == Some(&packed::FRAME_TYPE) {
                        has_packed = true;
                        self.read_packed(frame, &mut context, &mut burst.packets)
                    } else {
                        self.read_lp_packet(frame, &mut context, &mut burst.packets)
                    };
                    if let Err(reason) = outcome {
                        record_drop(&self.drops, context.sender.face, reason, 1);
                    }
                }
            }
            if has_packed {
                context.feedback.on_packed_frame();
            }
        });
        if let Some(link) = self.links.get(burst.face) {
            link.counters[self.worker].received.bytes.add(bytes as u64);
        }
    }

    /// Reads one LpPacket. With no payload it is an IDLE packet, which may still bring Acks, an
    /// offer or an echo. It may be the last part of a wrapped frame.
    #[inline(never)]
    pub(super) fn read_lp_packet<'a>(
        &mut self,
        frame: &'a [u8],
        context: &mut RxContext<'_, '_>,
        packets: &mut Vec<RawPacket<'a>>,
    ) -> Result<(), DropReason> {
        let feedback = &mut *context.feedback;
        let fields = LpFields::decode(
            frame,
            #[inline(always)]
            |ack| feedback.on_ack(ack),
        )
        .map_err(|_| DropReason::Malformed)?;
        if !fields.offer.is_empty() {
            feedback.on_offer(fields.offer, frame.len());
        }
        let fragment_info = fields.fragment_info();
        let is_acknowledged = feedback.is_reliable() && fields.tx_sequence.is_some();
        if is_acknowledged {
            // A fragment with no room is left unacknowledged, so that the peer sends it again.
            if fragment_info.is_some()
                && !self.reassembler.has_room_for(
                    context.sender,
                    fragment_info.into_iter(),
                    feedback.now,
                )
            {
                return Err(DropReason::Reassembly);
            }
            if !feedback.accept(fields.sequence, fields.tx_sequence, fingerprint(fields.payload)) {
                return Err(DropReason::Repeated);
            }
        }
        let (sender, now) = (context.sender, feedback.now);
        let retention = || context.retention(is_acknowledged);
        let Some(whole) = self.take_payload(sender, &fields, retention, now, packets)? else {
            if fields.payload.is_empty() {
                self.read_echo(sender.face, frame);
            }
            return Ok(());
        };
        if let Some(frame) = wrapped_frame(&whole)
            && !self.is_unwrapping
            && self.links.get(sender.face).is_some_and(|link| link.takes_packed)
        {
            let outcome = self.read_wrapped(frame, context, packets);
            self.reassembler.recycle(whole);
            return outcome;
        }
        self.add_whole(whole, packets);
        Ok(())
    }

    #[cold]
    fn read_echo(&mut self, face: FaceId, frame: &[u8]) {
        if self.echoes.len() < MAX_ECHOES {
            self.echoes.extend(Echo::decode(frame).map(|echo| (face, echo)));
        }
    }

    /// Takes the oldest echo that has been read, with the face that it came on. The caller answers
    /// requests, with [`LinkTx::push_echo`].
    #[inline]
    pub fn next_echo(&mut self) -> Option<(FaceId, Echo)> {
        self.echoes.pop_front()
    }

    /// Adds the packet that an LpPacket holds, or returns the one that it completes.
    #[inline(always)]
    pub(super) fn take_payload<'a>(
        &mut self,
        sender: Sender,
        fields: &LpFields<'a>,
        retention: impl FnOnce() -> Retention,
        now: Instant,
        packets: &mut Vec<RawPacket<'a>>,
    ) -> Result<Option<Box<PartialPacket>>, DropReason> {
        match fields.fragment_info() {
            _ if fields.payload.is_empty() => {}
            None => packets.push(RawPacket { headers: fields.headers, wire: fields.payload }),
            Some(fragment_info) => {
                let length = packed::content_head(fields.headers);
                let fragment =
                    Fragment::of_lp_packet(sender.member, fragment_info, fields, &length);
                return self.reassemble(sender.face, &fragment, retention(), now);
            }
        }
        Ok(None)
    }

    /// Adds a fragment, and returns its packet if that is now whole.
    #[inline(always)]
    pub(super) fn reassemble(
        &mut self,
        face: FaceId,
        fragment: &Fragment<'_>,
        retention: Retention,
        now: Instant,
    ) -> Result<Option<Box<PartialPacket>>, DropReason> {
        let added = self.reassembler.add(face, fragment, retention, now);
        if self.reassembler.abandoned > 0 {
            self.drops.add(DropReason::Reassembly, std::mem::take(&mut self.reassembler.abandoned));
        }
        added
    }

    /// Adds a packet that came in fragments to the burst.
    #[inline(always)]
    pub(super) fn add_whole(
        &mut self,
        whole: Box<PartialPacket>,
        packets: &mut Vec<RawPacket<'_>>,
    ) {
        self.reassembled.push(Reassembled { index: packets.len(), whole });
        packets.push(RawPacket::default());
    }
}

/// The frame that some fragments hold, if they hold one in place of a packet.
#[inline]
fn wrapped_frame(whole: &PartialPacket) -> Option<&[u8]> {
    match whole.content() {
        [0, 0, frame @ ..] if !is_bare(frame) => Some(frame),
        _ => None,
    }
}

#[inline(always)]
fn is_bare(frame: &[u8]) -> bool {
    matches!(frame.first().copied().map(u32::from), Some(types::INTEREST | types::DATA))
}

/// Moves frames to `packets` for as long as they are bare Interests or Data, and returns the first
/// that is not. It adds the size of each frame to `bytes`.
#[inline(always)]
pub(super) fn take_bare<'a>(
    frames: &mut impl Iterator<Item = &'a [u8]>,
    is_padded: bool,
    packets: &mut Vec<RawPacket<'a>>,
    bytes: &mut usize,
) -> Option<&'a [u8]> {
    for frame in frames {
        let frame = if is_padded { unpadded(frame) } else { frame };
        *bytes += frame.len();
        if !is_bare(frame) {
            return Some(frame);
        }
        packets.push(RawPacket::bare(frame));
    }
    None
}

/// An Ethernet payload without the padding that brings it up to the minimum size, that is, its
/// first TLV element. A payload that does not start with a whole element is returned as it is.
#[inline]
pub fn unpadded(payload: &[u8]) -> &[u8] {
    Element::split(payload)
        .map_or(payload, |(_, padding)| &payload[..payload.len() - padding.len()])
}
