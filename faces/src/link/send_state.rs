//! What one worker keeps for sending on one face. A packet becomes frames here: bare if it can, and
//! otherwise in LpPackets ([NDNLPv2], "General NDNLPv2 Packet Format") or packed frames
//! (`docs/packing.md`).
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::counters::{BurstCounters, DropReason, Drops};
use ndn_packet::face::{Endpoint, FaceSpec, LinkType, MIN_MTU, Packing};
use ndn_packet::packed::{Header, Lane};
use ndn_packet::time::earliest;
use ndn_packet::{EncodedHeaders, Instant, LpFields, MAX_PACKET_SIZE, RawPacket};

use super::congestion::CongestionMarker;
use super::drops::record_drop;
use super::duplicates::DuplicateFilter;
use super::fragmentation::fragments;
use super::packing::lane::{self, LaneState};
use super::packing::negotiation::{self, OutgoingOffer};
use super::packing::{Packer, header_size, put_frame, put_header};
use super::queue::{FrameQueue, Queues};
use super::reliability::{Attempts, Format, Reliability};

/// Acks can make an LpPacket's TLV-LENGTH this much longer.
const LENGTH_GROWTH: usize = 2;
/// An index that no queue has. It spares the fast path a test for `None`.
const NO_QUEUE: usize = usize::MAX;

/// Buffers that all links share, kept to avoid allocating.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub frame: Vec<u8>,
    pub headers: Vec<u8>,
}

/// One face's sending state in one worker.
#[derive(Debug)]
pub(crate) struct SendState {
    /// The index of its queue, while it has one in the present burst.
    pub queue: Option<usize>,
    /// The same index, or [`NO_QUEUE`], for [`LinkTx::try_append`](crate::LinkTx::try_append).
    pub cached_queue: usize,
    /// The largest packet that can be appended to that queue as it is. Zero if every packet needs
    /// more.
    pub max_bare_size: usize,
    /// The packets of the present burst, which go to the shared counters when the queue is
    /// released.
    pub counts: BurstCounters,
    pub spec: FaceSpec,
    worker: usize,
    /// The largest NDNLPv2 frame to write. It is the MTU, or less in the state for routing packets.
    pub(crate) max_frame_size: usize,
    /// The worker that owns the face's connection, if that is another.
    pub other_owner: Option<usize>,
    pub marker: CongestionMarker,
    next_sequence: u64,
    pub reliability: Option<Box<Reliability>>,
    /// It is for received frames, but is kept here because it needs a timer.
    pub duplicates: DuplicateFilter,
    /// The state of the agreement to pack, which all workers share.
    pub packing: Option<Arc<Packing>>,
    pub packer: Packer,
    /// The lane of the present burst, if it is packed and the link has lanes.
    lane: Option<Lane>,
    pub lane_state: LaneState,
    /// Its frames stay on the face's first flow and in version 1, which are the surest.
    pub avoids_lanes: bool,
    /// A packing request, or a probe of the lane, may go with the present burst.
    pub is_request_due: bool,
    /// The frame size of the largest packing request that is yet to be answered.
    pub pending_reply: Option<u16>,
    /// See [`LinkTx::take_largest_frame`](crate::LinkTx::take_largest_frame).
    pub largest_frame: u16,
    /// It is on the list of links with a timer.
    pub has_timer: bool,
    /// The state for routing packets, once this worker has sent one. They overtake other frames, and
    /// so are numbered apart, or each would make those look lost.
    pub routing: Option<Box<Self>>,
    /// Every worker can write to the face's connection.
    pub is_connection_shared: bool,
}

impl SendState {
    pub(crate) fn new(spec: &FaceSpec, first_sequence: u64) -> Self {
        Self {
            queue: None,
            cached_queue: NO_QUEUE,
            max_bare_size: 0,
            counts: BurstCounters::default(),
            spec: spec.clone(),
            worker: 0,
            max_frame_size: spec.mtu,
            other_owner: None,
            marker: CongestionMarker::default(),
            next_sequence: first_sequence,
            reliability: None,
            duplicates: DuplicateFilter::default(),
            packing: None,
            packer: Packer::default(),
            lane: None,
            lane_state: LaneState::default(),
            avoids_lanes: false,
            is_request_due: false,
            pending_reply: None,
            largest_frame: 0,
            has_timer: false,
            routing: None,
            is_connection_shared: false,
        }
    }

    /// Takes new settings. It must have no queue.
    pub(crate) fn configure(&mut self, spec: &FaceSpec, worker: usize) {
        self.spec = spec.clone();
        self.worker = worker;
        self.max_frame_size = spec.mtu;
        let owner =
            spec.owner().filter(|_| !spec.endpoint.is_shared() && !self.is_connection_shared);
        self.other_owner = owner.filter(|&owner| owner != worker);
        if !spec.options.reliability || self.other_owner.is_some() {
            self.reliability = None;
        } else if self.reliability.is_none() {
            self.reliability = Some(Box::new(Reliability::new(worker, self.next_sequence)));
        }
    }

    /// Whether the peer reassembles. The far end of a stream does not, and nor does NFD on UDP
    /// multicast.
    fn may_fragment(&self) -> bool {
        let is_group = self.spec.link_type != LinkType::PointToPoint;
        !(self.spec.endpoint == Endpoint::Stream
            || (self.spec.endpoint == Endpoint::Socket && is_group))
    }

    /// Takes a queue for a burst, decides whether the burst is packed, and returns the queue's
    /// index.
    pub(crate) fn open_queue(&mut self, queues: &mut Queues, now: Instant) -> usize {
        if let Some(packing) = &self.packing {
            self.is_request_due = negotiation::is_request_due(packing, now);
            let frame_size = packing.frame_size_for(&self.spec);
            if packing.is_active(now) && frame_size >= MIN_MTU {
                self.packer.frame_size = frame_size;
                if packing.has_lanes(now) && !self.avoids_lanes {
                    self.choose_lane(now);
                }
                let tx_sequence = self.reliability.as_ref().map(|_| 0);
                let header = Header { sequence: Some(0), tx_sequence };
                self.packer.header_size = header_size(self.lane, header);
            }
        }
        self.update_max_bare_size();
        self.cached_queue = queues.lend(&self.spec);
        *self.queue.insert(self.cached_queue)
    }

    /// The lane that this worker would send on.
    pub(super) fn own_lane(&self) -> Option<Lane> {
        lane::of_worker(self.packing.as_deref()?, &self.spec, self.worker)
    }

    /// Has the burst go in lane frames, on the lane's own flow if that is proven.
    #[inline(never)]
    fn choose_lane(&mut self, now: Instant) {
        self.lane = self.own_lane();
        if let Some(lane) = &mut self.lane {
            lane.takes_own_flow = self.lane_state.is_proven(self.packer.frame_size, now);
            self.is_request_due |=
                self.lane_state.is_probe_due(&self.spec, self.next_sequence, now);
        }
    }

    /// Turns the fast path on or off. Call it when any of the conditions here changes.
    pub(crate) fn update_max_bare_size(&mut self) {
        let needs_more = self.reliability.is_some()
            || self.packer.is_on()
            || self.is_request_due
            || self.marker.is_due;
        self.max_bare_size = if needs_more { 0 } else { self.spec.mtu };
    }

    /// Gives up its queue, counts what is in it, and keeps a copy if the link is reliable.
    pub(crate) fn release_queue(&mut self, queues: &Queues, worker: usize, drops: &Drops) {
        let Some(queue) = self.queue.take().map(|at| &queues.all[at]) else { return };
        self.cached_queue = NO_QUEUE;
        if !self.packer.is_on()
            && let (Some(&first), Some(&last)) = (queue.sizes.first(), queue.sizes.last())
        {
            self.largest_frame = self.largest_frame.max(first).max(last);
        }
        self.packer = Packer::default();
        self.lane = None;
        let sent = &self.spec.counters[worker].sent;
        sent.add(&std::mem::take(&mut self.counts));
        sent.bytes.add(queue.bytes.len() as u64);
        if let Some(reliability) = &mut self.reliability {
            reliability.unacked.keep(&queue.bytes);
            let abandoned = std::mem::take(&mut reliability.unacked.abandoned);
            if abandoned > 0 {
                record_drop(drops, self.spec.id, DropReason::Unacknowledged, abandoned);
            }
        }
    }

    /// Asks the peer whether it takes packed frames, and probes the lane, as far as each is due. Frames
    /// that test the path go to `probes`.
    #[cold]
    pub(crate) fn request_packing(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        now: Instant,
    ) {
        if self.packing.as_ref().is_some_and(|packing| negotiation::is_request_due(packing, now)) {
            self.push_request(queue, probes, now);
        }
        if let Some(mut lane) = self.lane
            && self.lane_state.is_probe_due(&self.spec, self.next_sequence, now)
        {
            self.lane_state.on_probe_sent(self.next_sequence, now);
            lane.takes_own_flow = true;
            let at = probes.lend(&self.spec);
            probes.all[at]
                .push_with(|out| lane.encode_probe_into(self.packer.frame_size as u16, out));
        }
        self.is_request_due = false;
        self.update_max_bare_size();
    }

    pub(super) fn push_request(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        now: Instant,
    ) {
        let Some(packing) = &self.packing else { return };
        self.packer.close_frame();
        negotiation::request(packing, &self.spec, now, |offer| {
            push_offer(offer, &self.spec, queue, probes);
        });
    }

    /// Answers the requests and the lanes' probes that have come.
    #[cold]
    fn push_replies(&mut self, queue: &mut FrameQueue, probes: &mut Queues) {
        self.packer.close_frame();
        let request_size = self.pending_reply.take();
        let lane_probes = self.lane_state.pending_replies.drain(..);
        let Some(packing) = self.packing.as_ref().filter(|it| it.is_enabled.load(Relaxed)) else {
            return;
        };
        if let Some(size) = request_size {
            push_offer(negotiation::reply(packing, &self.spec, size), &self.spec, queue, probes);
        }
        let Some(secret) = packing.peer_lane_secret.get() else { return };
        for (number, size) in lane_probes {
            queue.push_with(|out| Lane::new(number, secret).encode_probe_reply_into(size, out));
        }
    }

    /// Whether a request or a lane's probe is yet to be answered.
    #[inline]
    pub(crate) fn owes_reply(&self) -> bool {
        self.pending_reply.is_some() || !self.lane_state.pending_replies.is_empty()
    }

    /// Writes a packet to the link's queue, in as many frames as it takes.
    #[inline]
    pub(crate) fn push(
        &mut self,
        packet: RawPacket<'_>,
        queue: &mut FrameQueue,
        now: Instant,
    ) -> Result<(), DropReason> {
        if self.packer.is_on() {
            self.push_packed(packet, queue, now);
            return Ok(());
        }
        let mut fields = LpFields::new(packet.headers, packet.wire);
        if self.reliability.is_some() {
            // These count towards the size now, and get their values once the frames are known.
            fields.sequence = Some(0);
            fields.tx_sequence = Some(0);
        } else if packet.headers.0.is_empty() && packet.wire.len() <= self.max_frame_size {
            queue.push_with(|out| out.extend_from_slice(packet.wire));
            return Ok(());
        }
        if fields.size(0) > self.max_frame_size {
            return self.push_large(fields, queue, now);
        }
        self.push_new(fields, Attempts::default(), self.max_frame_size, queue, now);
        Ok(())
    }

    /// Writes an LpPacket that exceeds the MTU: in fragments if the peer reassembles, and otherwise
    /// whole.
    #[inline(never)]
    fn push_large(
        &mut self,
        whole: LpFields<'_>,
        queue: &mut FrameQueue,
        now: Instant,
    ) -> Result<(), DropReason> {
        if self.may_fragment() {
            for fragment in fragments(whole, self.max_frame_size)? {
                self.push_new(fragment, Attempts::default(), self.max_frame_size, queue, now);
            }
        } else if !whole.headers.0.is_empty() && whole.size(0) <= MAX_PACKET_SIZE {
            self.push_new(whole, Attempts::default(), self.max_frame_size, queue, now);
        } else if whole.headers.decode().is_ok_and(|headers| headers.nack.is_none()) {
            // The peer takes no frame larger than a packet, so the packet goes without its header
            // fields. A Nack cannot, since it would then read as an Interest.
            queue.push_with(|out| out.extend_from_slice(whole.payload));
        } else {
            return Err(DropReason::TooLarge);
        }
        Ok(())
    }

    /// Writes an LpPacket for the first time, with the next Sequence if it has that field.
    #[inline]
    pub(super) fn push_new(
        &mut self,
        mut fields: LpFields<'_>,
        attempts: Attempts,
        max_size: usize,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        if let Some(sequence) = &mut fields.sequence {
            *sequence = self.next_sequence;
            self.next_sequence = self.next_sequence.wrapping_add(1);
        }
        self.push_lp_packet(fields, attempts, max_size, queue, now);
    }

    /// Writes an LpPacket. On a reliable link it gets a new TxSequence, and as many Acks as fit
    /// in `max_size` bytes.
    #[inline(always)]
    pub(super) fn push_lp_packet(
        &mut self,
        mut fields: LpFields<'_>,
        attempts: Attempts,
        max_size: usize,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        let mut acks = 0;
        let mut ack_queue = None;
        if let Some(reliability) = &mut self.reliability {
            if let Some(tx_sequence) = &mut fields.tx_sequence {
                *tx_sequence =
                    reliability.unacked.push(queue.bytes.len(), Format::Standard, attempts, now);
            }
            let room = max_size.saturating_sub(fields.size(0) + LENGTH_GROWTH);
            acks = reliability.ack_queue.prepare(room / LpFields::ACK_SIZE);
            ack_queue = Some(&mut reliability.ack_queue);
        }
        let next_ack = || ack_queue.as_mut().map_or(0, |ack_queue| ack_queue.pop());
        queue.push_with(|out| fields.encode_into(acks, next_ack, out));
    }

    #[inline]
    fn push_packed(&mut self, packet: RawPacket<'_>, queue: &mut FrameQueue, now: Instant) {
        self.packer.push(packet, queue, |ack_room, out| {
            let mut header = Header { sequence: Some(self.next_sequence), tx_sequence: None };
            self.next_sequence = self.next_sequence.wrapping_add(1);
            let Some(reliability) = &mut self.reliability else {
                return put_header(self.lane, header, out);
            };
            let format = Format::packed(self.lane);
            header.tx_sequence =
                Some(reliability.unacked.push(out.len(), format, Attempts::default(), now));
            put_header(self.lane, header, out);
            reliability.ack_queue.put_record(ack_room, out);
        });
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.reliability.as_ref().and_then(|reliability| reliability.poll_timeout()),
            self.duplicates.poll_timeout(),
            // A reply is due at once. It waits for a new face's packing state, which is on its way.
            (self.owes_reply() && self.packing.is_some()).then_some(Instant::ORIGIN),
        ])
    }

    /// Queues the replies, retransmissions and Acks that are due.
    pub(crate) fn handle_timeout(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        scratch: &mut Scratch,
        now: Instant,
    ) {
        self.duplicates.handle_timeout(now);
        if self.owes_reply() && self.packing.is_some() {
            self.push_replies(queue, probes);
        }
        self.retransmit(queue, probes, scratch, now);
        while self.acks_due().is_some_and(|due| due <= now) {
            self.push_acks(queue);
        }
    }

    fn acks_due(&self) -> Option<Instant> {
        self.reliability.as_ref()?.ack_queue.due()
    }

    /// Sends Acks in a frame of their own, since no other has come to piggyback them on.
    fn push_acks(&mut self, queue: &mut FrameQueue) {
        self.packer.close_frame();
        let Some(reliability) = &mut self.reliability else { return };
        if self.packer.is_on() {
            // They take the first flow, so that a lane which is blocked holds up no Acks for the peer's.
            let lane = self.lane.map(|lane| Lane::new(lane.number, lane.secret));
            let room = self.packer.frame_size - header_size(lane, Header::default());
            let put_acks = |out: &mut Vec<u8>| reliability.ack_queue.put_record(room, out);
            queue.push_with(|out| put_frame(lane, Header::default(), out, put_acks));
        } else {
            // One Ack's room is left for the LpPacket's own type and length.
            let acks =
                reliability.ack_queue.prepare((self.spec.mtu / LpFields::ACK_SIZE).max(2) - 1);
            let idle = LpFields::new(EncodedHeaders::default(), &[]);
            queue.push_with(|out| idle.encode_into(acks, || reliability.ack_queue.pop(), out));
        }
    }
}

/// Puts an offer in the link's queue, or among the probes if it is padded.
fn push_offer(offer: OutgoingOffer, face: &FaceSpec, queue: &mut FrameQueue, probes: &mut Queues) {
    let queue = if offer.padded_size == 0 {
        queue
    } else {
        let at = probes.lend(face);
        &mut probes.all[at]
    };
    queue.push_with(|out| offer.encode_into(out));
}
