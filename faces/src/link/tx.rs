//! The sending half of the link service: a [`SendState`] for each face, their queues, and their
//! timers.

use std::sync::Arc;

use ndn_packet::counters::{DropReason, Drops, PacketType};
use ndn_packet::face::{FaceMap, FaceSpec, LinkType, Packing};
use ndn_packet::packed::{self, AckRange};
use ndn_packet::{Echo, EncodedHeaders, FaceId, Instant, LpHeaders, LpPacket, RawPacket, tlv};

use super::congestion::Congestion;
use super::drops::record_drop;
use super::feedback::Feedback;
use super::limits::MAX_CONTENT_SIZE;
use super::packing::negotiation;
use super::queue::{FrameQueue, Queues, TrafficClass};
use super::reliability::sender_of;
use super::routing;
use super::send_state::{Scratch, SendState};
use super::timers::{SampleTimer, Timers};
use crate::sys::append::append_if_it_fits;

/// The most bytes that wait between two flushes. A face may queue only as much as is still free, so
/// a busy one leaves room for the others.
const MAX_QUEUED_BYTES: usize = 32 << 20;
/// Each link's Sequences start this far from the last link's, so that when a face is made again,
/// its peer does not take the new frames for duplicates.
const SEQUENCE_STRIDE: u64 = 0x9e37_79b9_7f4a_7c15;

/// Turns the packets that one worker sends, on any face, into frames.
///
/// In each turn, [`push`](Self::push) packets, call [`Self::handle_timeout`], give [`Self::queues`]
/// and [`Self::probes`] to the transports, and then call [`Self::clear`].
#[derive(Debug)]
pub struct LinkTx {
    worker: usize,
    links: FaceMap<SendState>,
    queues: Queues,
    probes: Queues,
    queued_bytes: usize,
    next_first_sequence: u64,
    timers: Timers,
    sample_timer: SampleTimer,
    are_connections_shared: bool,
    foreign_acks: Vec<(FaceId, AckRange)>,
    /// Working space, kept to avoid allocating.
    scratch: Scratch,
    drops: Arc<Drops>,
}

impl LinkTx {
    /// A link service with no faces, which counts what it discards in `drops`. `worker` picks its
    /// slot in each face's counters, and must be below 256. Workers send on the same faces, so each
    /// needs a `first_sequence` far from the others', such as a random one.
    pub fn new(worker: usize, first_sequence: u64, drops: Arc<Drops>) -> Self {
        Self {
            worker,
            links: FaceMap::default(),
            queues: Queues::default(),
            probes: Queues::default(),
            queued_bytes: 0,
            next_first_sequence: first_sequence,
            timers: Timers::default(),
            sample_timer: SampleTimer::default(),
            are_connections_shared: false,
            foreign_acks: Vec::new(),
            scratch: Scratch::default(),
            drops,
        }
    }

    /// Says that the caller can write to every connection, whichever worker owns it, so that
    /// [`Self::push`] never returns another worker. Call it before any face is added.
    pub fn share_connections(&mut self) {
        self.are_connections_shared = true;
    }

    /// Adds a face, or updates the one with the same id. Frames that are already queued stay.
    pub fn set_face(&mut self, spec: &FaceSpec) {
        if self.links.get(spec.id).is_none() {
            let link = new_state(spec, &mut self.next_first_sequence);
            self.links.insert(spec.id, link);
        }
        if let Some(link) = self.links.get_mut(spec.id) {
            release_queues(link, &self.queues, self.worker, &self.drops);
            link.is_connection_shared = self.are_connections_shared;
            link.configure(spec, self.worker);
            routing::configure(link, self.worker);
            self.timers.watch(link);
        }
    }

    /// Lets a unicast UDP or Ethernet face negotiate packing. All workers must share one `packing`.
    pub fn set_packing(&mut self, face: FaceId, packing: Arc<Packing>) {
        if let Some(link) = self.links.get_mut(face) {
            if let Some(state) = &mut link.routing {
                state.packing = Some(packing.clone());
            }
            link.packing = Some(packing);
            self.timers.watch(link);
        }
    }

    /// Has a face's congestion marks follow the queues of all the workers that share `congestion`.
    /// Without it, they follow this worker's alone.
    pub fn set_congestion(&mut self, face: FaceId, congestion: Arc<Congestion>) {
        if let Some(link) = self.links.get_mut(face) {
            link.marker.share(congestion);
        }
    }

    /// Forgets a face and its unacknowledged frames. An unknown id is ignored.
    pub fn remove_face(&mut self, id: FaceId) {
        self.links.remove(id);
    }

    /// The settings last given for a face, or `None` if there is no such face.
    pub fn face(&self, id: FaceId) -> Option<&FaceSpec> {
        self.links.get(id).map(|link| &link.spec)
    }

    /// The fast path of [`Self::push`], for a packet that has no LpPacket header fields.
    ///
    /// It succeeds if the face already has a queue with room, and the packet can go bare. If it
    /// returns false, nothing was queued and the caller must use `push`.
    #[inline(always)]
    #[must_use]
    pub fn try_append(&mut self, face: FaceId, kind: PacketType, packet: &[u8]) -> bool {
        let Some(link) = self.links.get_mut(face).filter(|link| packet.len() <= link.max_bare_size)
        else {
            return false;
        };
        let Some(queue) = self.queues.all.get_mut(link.cached_queue) else { return false };
        // Only `push` lets a queue grow, so only it needs to watch the total.
        let fits = append_if_it_fits(&mut queue.bytes, packet);
        if fits {
            queue.sizes.push(packet.len() as u16);
            link.counts.count_packet(kind);
            self.queued_bytes += packet.len();
        }
        fits
    }

    /// As [`Self::push`], for an LpPacket that holds a whole packet. An IDLE packet is ignored.
    #[must_use]
    pub fn push_frame(
        &mut self,
        face: FaceId,
        frame: &LpPacket<'_>,
        now: Instant,
    ) -> Option<usize> {
        self.with_raw_packet(frame, |link_tx, packet| link_tx.push(face, packet, now))
    }

    #[inline]
    fn with_raw_packet(
        &mut self,
        frame: &LpPacket<'_>,
        push: impl FnOnce(&mut Self, RawPacket<'_>) -> Option<usize>,
    ) -> Option<usize> {
        if frame.payload.is_empty() {
            return None;
        }
        // `push` may need the other buffer, to add a CongestionMark.
        let mut headers = std::mem::take(&mut self.scratch.frame);
        headers.clear();
        frame.headers.encode_into(&mut headers);
        let packet = RawPacket { headers: EncodedHeaders(&headers), wire: frame.payload };
        let owner = push(self, packet);
        self.scratch.frame = headers;
        owner
    }

    /// As [`Self::push_frame`], for [`TrafficClass::Routing`]. On UDP it goes in frames that IP need
    /// not fragment, whatever the face's MTU. Many firewalls drop IP fragments.
    #[must_use]
    pub fn push_for_any_path(
        &mut self,
        face: FaceId,
        frame: &LpPacket<'_>,
        now: Instant,
    ) -> Option<usize> {
        self.add_routing_state(face);
        self.with_raw_packet(frame, |link_tx, packet| {
            link_tx.push_as(TrafficClass::Routing, face, packet, now)
        })
    }

    fn add_routing_state(&mut self, face: FaceId) {
        if let Some(link) = self.links.get_mut(face)
            && link.routing.is_none()
        {
            link.routing = Some(Box::new(new_state(&link.spec, &mut self.next_first_sequence)));
            routing::configure(link, self.worker);
        }
    }

    /// Queues an echo in [`TrafficClass::Routing`], as one frame that is padded to `frame_size` or
    /// the face's MTU, whichever is less. Even a reliable link sends it only once. Nothing is queued
    /// for a face that is unknown, has several peers, or is another worker's connection.
    pub fn push_echo(&mut self, face: FaceId, echo: Echo, frame_size: u16, now: Instant) {
        self.add_routing_state(face);
        let Some(link) = self.links.get_mut(face).and_then(|link| link.routing.as_deref_mut())
        else {
            return;
        };
        if link.spec.link_type != LinkType::PointToPoint || link.other_owner.is_some() {
            return;
        }
        let at = routing::queue_of(link, &mut self.queues, now);
        let frame_size = usize::from(frame_size).min(link.spec.mtu) as u16;
        link.packer.close_frame();
        self.queues.all[at].push_with(|out| echo.encode_into(frame_size, out));
    }

    /// The size of the largest frame that has begun or ended one of a face's bursts since the last
    /// call, or zero. It leaves out routing's frames, and packed ones, whose size is proven.
    pub fn take_largest_frame(&mut self, face: FaceId) -> u16 {
        self.links.get_mut(face).map_or(0, |link| std::mem::take(&mut link.largest_frame))
    }

    /// Queues a whole packet, in as many frames as the face's link requires, and returns `None`.
    ///
    /// If the face is a connection that another worker owns, it queues nothing and returns that
    /// worker, to which the caller must pass the packet. A packet for an unknown face, or one that
    /// is too large or finds the queues full, is counted as a drop.
    #[must_use]
    #[inline(never)]
    pub fn push(&mut self, face: FaceId, packet: RawPacket<'_>, now: Instant) -> Option<usize> {
        self.push_as(TrafficClass::BestEffort, face, packet, now)
    }

    #[inline(always)]
    fn push_as(
        &mut self,
        class: TrafficClass,
        face: FaceId,
        packet: RawPacket<'_>,
        now: Instant,
    ) -> Option<usize> {
        let link = self.links.get_mut(face).and_then(|link| match class {
            TrafficClass::Routing => link.routing.as_deref_mut(),
            TrafficClass::BestEffort => Some(link),
        });
        let Some(link) = link else {
            record_drop(&self.drops, face, DropReason::NoFace, 1);
            return None;
        };
        if link.other_owner.is_some() {
            return link.other_owner;
        }
        let at = match (link.queue, class) {
            (Some(at), _) => at,
            (None, TrafficClass::Routing) => routing::queue_of(link, &mut self.queues, now),
            (None, TrafficClass::BestEffort) => link.open_queue(&mut self.queues, now),
        };
        let queue = &mut self.queues.all[at];
        let before = queue.bytes.len();
        let mut packet = packet;
        if link.is_request_due {
            // Only bursts gain by packing, so lone packets leave a quiet link quiet. So do routing's,
            // since the probes for a frame size would cost more than most changes do.
            let is_burst = matches!(class, TrafficClass::BestEffort)
                && (before > 0 || packet.wire.len() > link.spec.mtu);
            if is_burst || link.packing.as_deref().is_some_and(negotiation::is_first_request) {
                link.request_packing(queue, &mut self.probes, now);
            }
        }
        if link.marker.is_due {
            if link.marker.take_mark(&link.spec.options, now) {
                packet.headers = with_congestion_mark(packet.headers, &mut self.scratch.headers);
            }
            link.update_max_bare_size();
        }
        let outcome = if before + self.queued_bytes > MAX_QUEUED_BYTES {
            Err(DropReason::SendFailed)
        } else if packed::content_size(packet) > MAX_CONTENT_SIZE {
            Err(DropReason::TooLarge)
        } else {
            link.push(packet, queue, now)
        };
        self.queued_bytes += queue.bytes.len() - before;
        match outcome {
            Err(reason) => record_drop(&self.drops, face, reason, 1),
            Ok(()) if packet.wire.first() == Some(&(tlv::types::DATA as u8)) => {
                link.counts.count_packet(PacketType::Data);
            }
            Ok(()) if is_nack(packet.headers) => link.counts.count_nack(),
            Ok(()) => link.counts.count_packet(PacketType::Interest),
        }
        None
    }

    /// Lends `read` the sending half of a link, while it reads frames that have come on that link.
    #[inline]
    pub(super) fn with_feedback<T>(
        &mut self,
        face: FaceId,
        now: Instant,
        read: impl FnOnce(&mut Feedback<'_>) -> T,
    ) -> Option<T> {
        let link = self.links.get_mut(face)?;
        let foreign_acks = &mut self.foreign_acks;
        let run = AckRange { first: 0, count: 0 };
        let mut feedback = Feedback { link, worker: self.worker, foreign_acks, now, run };
        let result = read(&mut feedback);
        feedback.finish_run();
        if let Some(reliability) = &mut link.reliability {
            reliability.unacked.finish_acks(now);
            if let Some(routing) = link.routing.as_mut().and_then(|it| it.reliability.as_mut()) {
                routing.unacked.finish_acks(now);
            }
        }
        if link.reliability.is_some() || link.owes_reply() || link.duplicates.is_in_use() {
            self.timers.watch(link);
        }
        Some(result)
    }

    /// Takes the Acks that have come for other workers' frames, each with that worker and the face.
    /// The caller must pass them to that worker's [`Self::on_acks`].
    pub fn take_foreign_acks(&mut self) -> impl Iterator<Item = (usize, FaceId, AckRange)> {
        self.foreign_acks.drain(..).map(|(face, range)| (sender_of(range.first), face, range))
    }

    /// Applies Acks that another worker has received for this one's frames.
    pub fn on_acks(&mut self, face: FaceId, ranges: impl Iterator<Item = AckRange>, now: Instant) {
        self.with_feedback(face, now, |feedback| {
            for range in ranges {
                feedback.on_acks(range);
            }
        });
    }

    /// Queues the retransmissions, Acks and packing replies that are due. Returns when to call it
    /// again, or `None` if nothing is pending.
    #[inline]
    pub fn handle_timeout(&mut self, now: Instant) -> Option<Instant> {
        for queue in self.queues.in_use() {
            if let Some(link) =
                self.links.get_mut(queue.face).filter(|link| link.reliability.is_some())
            {
                self.timers.watch(link);
            }
        }
        let Self { links, queues, probes, scratch, timers, sample_timer, .. } = self;
        sample_timer.run(links, queues, now);
        if timers.should_run(now) {
            timers.run(links, queues, probes, scratch, now);
        }
        timers.earliest
    }

    /// When [`Self::handle_timeout`] is also due, so that other workers learn how this one's queues
    /// shorten. [`Self::clear`] may set it, but only after [`Self::set_congestion`].
    #[inline]
    pub fn next_congestion_sample(&self) -> Option<Instant> {
        self.sample_timer.due
    }

    /// The bytes that packets have added to the queues since the last [`Self::clear`].
    #[inline]
    pub fn queued_bytes(&self) -> usize {
        self.queued_bytes
    }

    /// The frames queued since the last [`Self::clear`], by face. A queue may be empty.
    #[inline]
    pub fn queues(&self) -> &[FrameQueue] {
        self.queues.in_use()
    }

    /// The same queues as [`Self::queues`], in runs of one class.
    #[inline]
    pub fn queues_by_class(&self) -> impl Iterator<Item = (TrafficClass, &[FrameQueue])> {
        self.queues.by_class()
    }

    /// Frames that test a path's MTU. On UDP they must be sent with IP fragmentation forbidden.
    /// There are some only when there are `queues` too, and `clear` empties both.
    #[inline]
    pub fn probes(&self) -> &[FrameQueue] {
        self.probes.in_use()
    }

    /// Empties the queues once they have been sent, and adds them to the faces' counters. `backlog`
    /// says how many bytes of a face still wait to leave, for congestion marking. It is asked only
    /// now and then, so it may make a system call.
    pub fn clear(&mut self, now: Instant, mut backlog: impl FnMut(&FrameQueue) -> usize) {
        for queue in self.queues.in_use() {
            if let Some(link) = self.links.get_mut(queue.face) {
                release_queues(link, &self.queues, self.worker, &self.drops);
                link.marker.observe(&link.spec, || backlog(queue), now);
                self.sample_timer.watch(link, now);
                if link.reliability.is_some() {
                    self.timers.watch(link);
                }
            }
        }
        self.queues.clear();
        self.probes.clear();
        self.queued_bytes = 0;
    }

    pub(super) fn worker(&self) -> usize {
        self.worker
    }

    pub(super) fn drops(&self) -> &Drops {
        &self.drops
    }
}

fn new_state(spec: &FaceSpec, next_first_sequence: &mut u64) -> SendState {
    let first_sequence = *next_first_sequence;
    *next_first_sequence = first_sequence.wrapping_add(SEQUENCE_STRIDE);
    SendState::new(spec, first_sequence)
}

#[inline]
fn release_queues(link: &mut SendState, queues: &Queues, worker: usize, drops: &Drops) {
    link.release_queue(queues, worker, drops);
    if let Some(state) = link.routing.as_mut().filter(|state| state.queue.is_some()) {
        state.release_queue(queues, worker, drops);
    }
}

/// The same fields with a CongestionMark, written in `room`.
#[cold]
fn with_congestion_mark<'a>(
    headers: EncodedHeaders<'_>,
    room: &'a mut Vec<u8>,
) -> EncodedHeaders<'a> {
    let headers = headers.decode().unwrap_or_default();
    room.clear();
    LpHeaders { congestion_mark: headers.congestion_mark.max(1), ..headers }.encode_into(room);
    EncodedHeaders(room)
}

#[inline]
fn is_nack(headers: EncodedHeaders<'_>) -> bool {
    !headers.0.is_empty() && headers.decode().is_ok_and(|headers| headers.nack.is_some())
}
