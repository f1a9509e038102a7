//! The sending half of the link service.

use std::sync::Arc;

use ndn_packet::counters::{BareKind, DropReason, Drops, Tally};
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec, MacAddress};
use ndn_packet::{FaceId, Frame, Instant, LinkHeaders, Position, Stamp};

use super::MAX_FRAGMENTS;
use super::congestion::Marker;
use super::reliability::{Reliability, Sending};
use crate::sys::append::append_if_it_fits;

/// The most that waits between two flushes. Only one packet for a great many faces comes near it.
const MAX_QUEUED_BYTES: usize = 16 << 20;
/// A queue that grew beyond this gives its memory back.
const MAX_KEPT_BYTES: usize = 512 << 10;

/// Frames for one face, back to back, so that the kernel can take them in one piece.
#[derive(Debug)]
pub struct FrameQueue {
    pub face: FaceId,
    pub endpoint: Endpoint,
    pub source: MacAddress,
    pub bytes: Vec<u8>,
    pub sizes: Vec<u16>,
}

impl FrameQueue {
    #[inline]
    pub(super) fn push_with(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        fill(&mut self.bytes);
        self.sizes.push((self.bytes.len() - start) as u16);
    }

    pub fn frames(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.sizes.iter().scan(&self.bytes[..], |rest, &size| rest.split_off(..size.into()))
    }
}

/// What `try_append` needs of a link, until its queue is next cleared. The default lets nothing by.
#[derive(Debug, Default)]
struct ShortWay {
    queue: usize,
    mtu: usize,
    tally: Tally,
}

#[derive(Debug)]
struct Link {
    spec: FaceSpec,
    /// The worker that must send for it, if that is another.
    elsewhere: Option<usize>,
    /// Its place among the queues in use, if it has one.
    queue: Option<usize>,
    marker: Marker,
    reliability: Option<Box<Reliability>>,
    short_way: ShortWay,
    /// It is on the list of links with a timer.
    is_timed: bool,
}

/// Queues are lent to whichever faces send, so that an idle face holds no buffer.
#[derive(Debug, Default)]
struct Queues {
    all: Vec<FrameQueue>,
    in_use: usize,
}

impl Queues {
    #[inline]
    fn of(&mut self, spec: &FaceSpec, place: &mut Option<usize>) -> &mut FrameQueue {
        let at = *place.get_or_insert_with(|| self.lend(spec));
        &mut self.all[at]
    }

    fn lend(&mut self, &FaceSpec { id: face, endpoint, source, .. }: &FaceSpec) -> usize {
        match self.all.get_mut(self.in_use) {
            Some(queue) => (queue.face, queue.endpoint, queue.source) = (face, endpoint, source),
            None => self.all.push(FrameQueue {
                face,
                endpoint,
                source,
                bytes: Vec::new(),
                sizes: Vec::new(),
            }),
        }
        self.in_use += 1;
        self.in_use - 1
    }
}

#[derive(Debug)]
pub struct Outbox {
    worker: usize,
    links: FaceMap<Link>,
    queues: Queues,
    queued_bytes: usize,
    next_sequence: u64,
    /// Reliable links that may have something to do later.
    timed: Vec<FaceId>,
    drops: Arc<Drops>,
}

impl Outbox {
    /// Workers send on the same faces, so each needs a `first_sequence` far from the others'.
    pub fn new(worker: usize, first_sequence: u64, drops: Arc<Drops>) -> Self {
        let (links, queues, queued_bytes, timed) = Default::default();
        Self { worker, links, queues, queued_bytes, next_sequence: first_sequence, timed, drops }
    }

    pub fn set_face(&mut self, spec: &FaceSpec) {
        self.links.get_mut(spec.id).into_iter().for_each(|old| old.release_queue(self.worker));
        let elsewhere = spec.owner().filter(|&owner| owner != self.worker);
        let (marker, kept, is_timed) = self
            .links
            .remove(spec.id)
            .map(|old| (old.marker, old.reliability, old.is_timed))
            .unwrap_or_default();
        let reliability = (spec.options.reliability && elsewhere.is_none())
            .then(|| kept.unwrap_or_else(|| Box::new(Reliability::new(self.next_sequence))));
        self.links.insert(
            spec.id,
            Link {
                spec: spec.clone(),
                elsewhere,
                queue: None,
                marker,
                reliability,
                short_way: ShortWay::default(),
                is_timed,
            },
        );
    }

    pub fn remove_face(&mut self, id: FaceId) {
        self.links.remove(id);
    }

    pub fn face(&self, id: FaceId) -> Option<&FaceSpec> {
        self.links.get(id).map(|link| &link.spec)
    }

    /// Queues a whole packet, in fragments if it is too large for the face. If the face belongs to
    /// another worker, it queues nothing and returns that worker.
    #[must_use]
    pub fn send(&mut self, face: FaceId, frame: &Frame<'_>, now: Instant) -> Option<usize> {
        let Some(link) = self.links.get_mut(face).filter(|_| self.queued_bytes <= MAX_QUEUED_BYTES)
        else {
            let is_full = self.queued_bytes > MAX_QUEUED_BYTES;
            self.drops.add(if is_full { DropReason::SendFailed } else { DropReason::NoFace }, 1);
            return None;
        };
        if link.elsewhere.is_some() {
            return link.elsewhere;
        }
        let queue = self.queues.of(&link.spec, &mut link.queue);
        let start = queue.bytes.len();
        if frame.size() <= link.spec.mtu && link.reliability.is_none() && !link.marker.is_due {
            queue.push_with(|bytes| frame.encode_into(bytes));
            (link.short_way.queue, link.short_way.mtu) =
                (link.queue.unwrap_or(usize::MAX), link.spec.mtu);
        } else {
            let mut out = Sending { queue, mtu: link.spec.mtu, drops: &self.drops, now };
            if let Err(reason) = link.send_with_care(*frame, &mut self.next_sequence, &mut out) {
                self.drops.add(reason, 1);
                return None;
            }
            link.watch_timer(&mut self.timed);
        }
        let size = self.queues.of(&link.spec, &mut link.queue).bytes.len() - start;
        let sent = &link.spec.counters[self.worker].sent;
        sent.count(frame);
        sent.bytes.add(size as u64);
        self.queued_bytes += size;
        None
    }

    /// Queues a packet with no link headers, if that is all that it takes. Otherwise use `send`.
    #[inline(always)]
    #[must_use]
    pub fn try_append(&mut self, face: FaceId, kind: BareKind, packet: &[u8]) -> bool {
        let Some(Link { short_way: way, .. }) = self.links.get_mut(face) else { return false };
        let Some(FrameQueue { bytes, sizes, .. }) = self.queues.all.get_mut(way.queue) else {
            return false;
        };
        // Only `send` lets a queue grow, so only it needs to watch the total.
        let fits = packet.len() <= way.mtu
            && sizes.len() != sizes.capacity()
            && append_if_it_fits(bytes, packet);
        if fits {
            sizes.push(packet.len() as u16);
            way.tally.count(kind, packet);
            self.queued_bytes += packet.len();
        }
        fits
    }

    /// Shows a reliable link a frame that it received. Returns false if the frame is a repeat.
    pub fn acknowledge(&mut self, face: FaceId, frame: &[u8], now: Instant) -> bool {
        let Some(link) = self.links.get_mut(face) else { return true };
        let is_new = link.reliability.as_mut().is_none_or(|link| link.receive(frame, now));
        link.watch_timer(&mut self.timed);
        self.drops.add(DropReason::Repeated, usize::from(!is_new));
        is_new
    }

    /// Queues the retransmissions and Acks that are due, and returns when more may be.
    pub fn handle_timeout(&mut self, now: Instant) -> Option<Instant> {
        let mut next = None;
        self.timed.retain(|&face| {
            let Some(link) = self.links.get_mut(face) else { return false };
            let deadline = link.reliability.as_mut().and_then(|reliability| {
                if reliability.poll_timeout()? <= now {
                    let queue = self.queues.of(&link.spec, &mut link.queue);
                    reliability.handle_timeout(&mut Sending {
                        queue,
                        mtu: link.spec.mtu,
                        drops: &self.drops,
                        now,
                    });
                }
                reliability.poll_timeout()
            });
            next = ndn_packet::time::earliest([next, deadline]);
            link.is_timed = deadline.is_some();
            link.is_timed
        });
        next
    }

    #[inline]
    pub fn queued_bytes(&self) -> usize {
        self.queued_bytes
    }

    /// What has been queued since the last `clear`.
    pub fn queues(&self) -> &[FrameQueue] {
        &self.queues.all[..self.queues.in_use]
    }

    /// Empties the queues, once they are sent. `backlog` says how many bytes of a face still wait
    /// in the kernel, for congestion marking; it is not asked every time.
    pub fn clear(&mut self, now: Instant, mut backlog: impl FnMut(&FrameQueue) -> usize) {
        for queue in &mut self.queues.all[..self.queues.in_use] {
            if let Some(link) = self.links.get_mut(queue.face) {
                link.release_queue(self.worker);
                link.marker.observe(&link.spec.options, || backlog(queue), now);
            }
            queue.bytes.clear();
            queue.bytes.shrink_to(MAX_KEPT_BYTES);
            queue.sizes.clear();
        }
        (self.queues.in_use, self.queued_bytes) = (0, 0);
    }
}

impl Link {
    fn release_queue(&mut self, worker: usize) {
        self.queue = None;
        self.spec.counters[worker].sent.add(&std::mem::take(&mut self.short_way).tally);
    }

    fn watch_timer(&mut self, timed: &mut Vec<FaceId>) {
        if self.reliability.is_some() && !std::mem::replace(&mut self.is_timed, true) {
            timed.push(self.spec.id);
        }
    }

    /// For a packet that needs a mark, fragments or a stamp.
    #[inline(never)]
    fn send_with_care(
        &mut self,
        mut whole: Frame<'_>,
        next_sequence: &mut u64,
        out: &mut Sending<'_>,
    ) -> Result<(), DropReason> {
        if std::mem::take(&mut self.marker.is_due) {
            whole.headers.congestion_mark = whole.headers.congestion_mark.max(1);
        }
        let room =
            out.mtu.saturating_sub(if self.reliability.is_some() { Stamp::OVERHEAD } else { 0 });
        let mut emit = |frame: Frame<'_>, out: &mut Sending<'_>| {
            let sequence = std::mem::replace(next_sequence, next_sequence.wrapping_add(1));
            let frame =
                Frame { position: frame.position.map(|p| Position { sequence, ..p }), ..frame };
            match &mut self.reliability {
                Some(reliability) => {
                    reliability.send(|bytes| frame.encode_into(bytes), sequence, out)
                }
                None => out.queue.push_with(|bytes| frame.encode_into(bytes)),
            }
        };
        if whole.size() <= room {
            emit(whole, out);
        } else if self.spec.endpoint != Endpoint::Stream {
            fragments(whole, room)?.for_each(|fragment| emit(fragment, out));
        } else if whole.headers.nack.is_none() {
            // The far end of a stream does not reassemble, and takes nothing larger than a packet.
            out.queue.push_with(|bytes| bytes.extend_from_slice(whole.payload));
        } else {
            return Err(DropReason::TooLarge);
        }
        Ok(())
    }
}

/// Cuts a packet into frames of at most `mtu` bytes, not yet numbered. The first bears the headers.
fn fragments(whole: Frame<'_>, mtu: usize) -> Result<impl Iterator<Item = Frame<'_>>, DropReason> {
    // No fragment has longer numbers or lengths than this one would.
    let widest = Some(Position { sequence: 0, index: u16::MAX, count: u16::MAX });
    let room = |headers| {
        let overhead = Frame { headers, position: widest, ..whole }.size() - whole.payload.len();
        mtu.checked_sub(overhead).filter(|&room| room > 0).ok_or(DropReason::TooLarge)
    };
    let (first_room, later_room) = (room(whole.headers)?, room(LinkHeaders::default())?);
    let (first, rest) = whole.payload.split_at(first_room);
    let count = 1 + rest.len().div_ceil(later_room);
    if count > MAX_FRAGMENTS {
        return Err(DropReason::TooLarge);
    }
    let mut headers = whole.headers;
    Ok((0..).zip([first].into_iter().chain(rest.chunks(later_room))).map(
        move |(index, payload)| {
            let position = Some(Position { sequence: 0, index, count: count as u16 });
            Frame { headers: std::mem::take(&mut headers), position, payload }
        },
    ))
}
