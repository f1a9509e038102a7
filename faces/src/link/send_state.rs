//! What one worker keeps for sending on one face. A packet becomes frames here: bare if it can, and
//! otherwise in LpPackets ([NDNLPv2], "General NDNLPv2 Packet Format") or packed frames
//! (`docs/packing.md`).
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::counters::{BurstCounters, DropReason, Drops};
use ndn_packet::face::{Endpoint, FaceSpec, LinkType, MIN_MTU, Packing};
use ndn_packet::packed::{self, Header, Offer};
use ndn_packet::time::earliest;
use ndn_packet::{EncodedHeaders, Instant, LpFields, MAX_PACKET_SIZE, RawPacket};

use super::congestion::CongestionMarker;
use super::drops::record_drop;
use super::duplicates::DuplicateFilter;
use super::fragmentation::fragments;
use super::packing::{Packer, negotiation};
use super::queue::{FrameQueue, Queues};
use super::reliability::{Attempts, GIVE_UP_AFTER, Reliability};

/// Acks can make an LpPacket's TLV-LENGTH this much longer.
const LENGTH_GROWTH: usize = 2;
const MAX_HELD_FRAMES: usize = 1024;
/// An index that no queue has. It spares the fast path a test for `None`.
const NO_QUEUE: usize = usize::MAX;

/// Buffers that all links share, kept to avoid allocating.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub frame: Vec<u8>,
    pub headers: Vec<u8>,
}

/// A lost packed frame that cannot be retransmitted until the agreement to pack is renewed.
#[derive(Debug)]
struct HeldFrame {
    frame: Vec<u8>,
    attempts: Attempts,
    give_up_at: Instant,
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
    /// The largest NDNLPv2 frame to write. It is the MTU, except while a routing packet is pushed.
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
    packer: Packer,
    /// A packing request may go with the present burst.
    pub is_request_due: bool,
    /// The frame size of the largest packing request that is yet to be answered.
    pub pending_reply: Option<u16>,
    /// Oldest first.
    held: VecDeque<HeldFrame>,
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
            max_frame_size: spec.mtu,
            other_owner: None,
            marker: CongestionMarker::default(),
            next_sequence: first_sequence,
            reliability: None,
            duplicates: DuplicateFilter::default(),
            packing: None,
            packer: Packer::default(),
            is_request_due: false,
            pending_reply: None,
            held: VecDeque::new(),
            has_timer: false,
            routing: None,
            is_connection_shared: false,
        }
    }

    /// Takes new settings. It must have no queue.
    pub(crate) fn configure(&mut self, spec: &FaceSpec, worker: usize) {
        self.spec = spec.clone();
        self.max_frame_size = spec.mtu;
        let owner =
            spec.owner().filter(|_| !spec.endpoint.is_shared() && !self.is_connection_shared);
        self.other_owner = owner.filter(|&owner| owner != worker);
        if !spec.options.reliability || self.other_owner.is_some() {
            self.reliability = None;
            self.held.clear();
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
            let frame_size = usize::from(packing.frame_size.load(Relaxed)).min(self.spec.mtu);
            if packing.is_active(now) && frame_size >= MIN_MTU {
                let tx_sequence = self.reliability.as_ref().map(|_| 0);
                self.packer.frame_size = frame_size;
                self.packer.header_size = Header { sequence: Some(0), tx_sequence }.size();
            }
        }
        self.update_max_bare_size();
        self.cached_queue = queues.lend(&self.spec);
        *self.queue.insert(self.cached_queue)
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
        self.packer = Packer::default();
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

    /// Asks the peer whether it takes packed frames. Padded requests go to `probes`.
    #[cold]
    pub(crate) fn request_packing(
        &mut self,
        queue: &mut FrameQueue,
        probes: &mut Queues,
        now: Instant,
    ) {
        let Some(packing) = &self.packing else { return };
        let mut place = None;
        negotiation::request(packing, &self.spec, now, |size| {
            let at = *place.get_or_insert_with(|| probes.lend(&self.spec));
            probes.all[at].push_with(|out| Offer::Request.encode_into(size, out));
        });
        self.is_request_due = false;
        self.update_max_bare_size();
        self.push_offer(Offer::Request, queue);
    }

    fn push_offer(&mut self, offer: Offer, queue: &mut FrameQueue) {
        self.packer.close_frame();
        queue.push_with(|out| offer.encode_into(0, out));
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
        self.push_new(fields, queue, now);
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
                self.push_new(fragment, queue, now);
            }
        } else if !whole.headers.0.is_empty() && whole.size(0) <= MAX_PACKET_SIZE {
            self.push_new(whole, queue, now);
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
    fn push_new(&mut self, mut fields: LpFields<'_>, queue: &mut FrameQueue, now: Instant) {
        if let Some(sequence) = &mut fields.sequence {
            *sequence = self.next_sequence;
            self.next_sequence = self.next_sequence.wrapping_add(1);
        }
        self.push_lp_packet(fields, Attempts::default(), queue, now);
    }

    /// Writes an LpPacket. On a reliable link it gets a new TxSequence, and as many Acks as fit.
    #[inline(always)]
    fn push_lp_packet(
        &mut self,
        mut fields: LpFields<'_>,
        attempts: Attempts,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        let mut acks = 0;
        let mut ack_queue = None;
        if let Some(reliability) = &mut self.reliability {
            if let Some(tx_sequence) = &mut fields.tx_sequence {
                *tx_sequence = reliability.unacked.push(queue.bytes.len(), attempts, now);
            }
            let room = self.max_frame_size.saturating_sub(fields.size(0) + LENGTH_GROWTH);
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
            let Some(reliability) = &mut self.reliability else { return header.encode_into(out) };
            header.tx_sequence =
                Some(reliability.unacked.push(out.len(), Attempts::default(), now));
            header.encode_into(out);
            reliability.ack_queue.put_record(ack_room, out);
        });
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        let packing = self.packing.as_deref();
        let held_until = self.held.front().map(|held| held.give_up_at);
        earliest([
            self.reliability.as_ref().and_then(|reliability| reliability.poll_timeout()),
            self.duplicates.poll_timeout(),
            // A reply is due at once.
            self.pending_reply.and(packing).map(|_| Instant::ORIGIN),
            held_until,
            // Held frames need a request, to renew the agreement.
            held_until
                .and(packing)
                .filter(|packing| packing.is_enabled.load(Relaxed))
                .map(|packing| packing.next_offer.get()),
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
        if let Some(packing) = &self.packing
            && let Some(size) = self.pending_reply.take()
            && packing.is_enabled.load(Relaxed)
        {
            self.push_offer(Offer::Reply(size), queue);
        }
        let Scratch { frame, headers } = scratch;
        while let Some(attempts) = self.next_lost(frame, now) {
            self.packer.close_frame();
            if frame.first() != Some(&packed::FRAME_TYPE) {
                self.resend_lp_packet(frame, attempts, headers, queue, now);
            } else if self.packer.is_on() {
                self.resend_packed(frame, attempts, queue, now);
            } else {
                self.hold(frame, attempts, now);
            }
        }
        if !self.held.is_empty() {
            self.resend_or_expire_held(queue, probes, now);
        }
        while self.acks_due().is_some_and(|due| due <= now) {
            self.push_acks(queue);
        }
    }

    fn acks_due(&self) -> Option<Instant> {
        self.reliability.as_ref()?.ack_queue.due()
    }

    fn next_lost(&mut self, frame: &mut Vec<u8>, now: Instant) -> Option<Attempts> {
        self.reliability.as_mut()?.unacked.next_lost(now, frame)
    }

    /// Retransmits an LpPacket without its old Acks, which would spoil the peer's RTT estimate.
    fn resend_lp_packet(
        &mut self,
        frame: &[u8],
        attempts: Attempts,
        headers: &mut Vec<u8>,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        let Ok(mut fields) = LpFields::decode(frame, |_| {}) else { return };
        headers.clear();
        fields.headers.decode().unwrap_or_default().encode_into(headers);
        fields.headers = EncodedHeaders(headers);
        self.push_lp_packet(fields, attempts, queue, now);
    }

    fn resend_packed(
        &mut self,
        frame: &[u8],
        attempts: Attempts,
        queue: &mut FrameQueue,
        now: Instant,
    ) {
        let Some(reliability) = &mut self.reliability else { return };
        let Ok((mut header, records)) = packed::decode(frame) else { return };
        header.tx_sequence = Some(reliability.unacked.push(queue.bytes.len(), attempts, now));
        push_packed_frame(header, queue, |out| out.extend_from_slice(records.without_acks()));
    }

    /// Keeps a lost packed frame while the agreement has lapsed. The peer may have been replaced by
    /// one that does not pack, or the path may only have been out for a second.
    fn hold(&mut self, frame: &[u8], attempts: Attempts, now: Instant) {
        let Some(reliability) = &mut self.reliability else { return };
        reliability.unacked.cancel_retransmission();
        if self.held.len() < MAX_HELD_FRAMES {
            self.held.push_back(HeldFrame {
                frame: frame.to_vec(),
                attempts,
                give_up_at: now + GIVE_UP_AFTER,
            });
        } else {
            reliability.unacked.abandoned += 1;
        }
    }

    /// Gives up held frames that are too old. It retransmits the rest if the link packs again, and
    /// otherwise asks the peer whether it may.
    fn resend_or_expire_held(&mut self, queue: &mut FrameQueue, probes: &mut Queues, now: Instant) {
        let expired = self.held.partition_point(|held| held.give_up_at <= now);
        self.held.drain(..expired);
        if let Some(reliability) = &mut self.reliability {
            reliability.unacked.abandoned += expired;
        }
        if self.packer.is_on() {
            self.packer.close_frame();
            for HeldFrame { frame, attempts, .. } in std::mem::take(&mut self.held) {
                self.resend_packed(&frame, attempts, queue, now);
            }
        } else if let Some(packing) = &self.packing
            && packing.is_enabled.load(Relaxed)
            && packing.next_offer.get() <= now
        {
            self.request_packing(queue, probes, now);
        }
    }

    /// Sends Acks in a frame of their own, since no other has come to piggyback them on.
    fn push_acks(&mut self, queue: &mut FrameQueue) {
        self.packer.close_frame();
        let Some(reliability) = &mut self.reliability else { return };
        if self.packer.is_on() {
            let room = self.packer.frame_size - Header::default().size();
            push_packed_frame(Header::default(), queue, |out| {
                reliability.ack_queue.put_record(room, out)
            });
        } else {
            // One Ack's room is left for the LpPacket's own type and length.
            let acks =
                reliability.ack_queue.prepare((self.spec.mtu / LpFields::ACK_SIZE).max(2) - 1);
            let idle = LpFields::new(EncodedHeaders::default(), &[]);
            queue.push_with(|out| idle.encode_into(acks, || reliability.ack_queue.pop(), out));
        }
    }
}

fn push_packed_frame(header: Header, queue: &mut FrameQueue, records: impl FnOnce(&mut Vec<u8>)) {
    queue.push_with(|out| {
        let start = out.len();
        header.encode_into(out);
        records(out);
        packed::set_length(&mut out[start..]);
    });
}
