//! The sending half of the link service.

use std::sync::Arc;

use ndn_packet::counters::{DropReason, Drops};
use ndn_packet::face::{Endpoint, FaceMap, FaceSpec};
use ndn_packet::{FaceId, Frame, LinkHeaders, Position};

use super::MAX_FRAGMENTS;

/// The most that waits between two flushes. Only one packet for a great many faces comes near it.
const MAX_QUEUED_BYTES: usize = 16 << 20;
/// A queue that grew beyond this gives its memory back.
const MAX_KEPT_BYTES: usize = 512 << 10;

/// Frames for one face, back to back, so that the kernel can take them in one piece.
#[derive(Debug)]
pub struct FrameQueue {
    pub face: FaceId,
    pub endpoint: Endpoint,
    pub bytes: Vec<u8>,
    pub sizes: Vec<u16>,
}

impl FrameQueue {
    #[inline]
    fn push(&mut self, frame: &Frame<'_>) {
        let start = self.bytes.len();
        frame.encode_into(&mut self.bytes);
        self.sizes.push((self.bytes.len() - start) as u16);
    }

    pub fn frames(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.sizes.iter().scan(&self.bytes[..], |rest, &size| rest.split_off(..size.into()))
    }
}

#[derive(Debug)]
struct Link {
    spec: FaceSpec,
    /// Its place among the queues in use, if it has one.
    queue: Option<usize>,
}

#[derive(Debug)]
pub struct Outbox {
    worker: usize,
    links: FaceMap<Link>,
    /// Lent to whichever faces send, so that an idle face holds no buffer.
    queues: Vec<FrameQueue>,
    queues_in_use: usize,
    queued_bytes: usize,
    next_sequence: u64,
    drops: Arc<Drops>,
}

impl Outbox {
    /// Workers send on the same faces, so each needs a `first_sequence` far from the others'.
    pub fn new(worker: usize, first_sequence: u64, drops: Arc<Drops>) -> Self {
        let (links, queues, queues_in_use, queued_bytes) = Default::default();
        let next_sequence = first_sequence;
        Self { worker, links, queues, queues_in_use, queued_bytes, next_sequence, drops }
    }

    pub fn set_face(&mut self, spec: &FaceSpec) {
        self.links.insert(spec.id, Link { spec: spec.clone(), queue: None });
    }

    pub fn remove_face(&mut self, id: FaceId) {
        self.links.remove(id);
    }

    /// Queues a whole packet, in fragments if it is too large for the face.
    #[inline]
    pub fn send(&mut self, face: FaceId, frame: &Frame<'_>) {
        if let Err(reason) = self.try_send(face, frame) {
            self.drops.add(reason, 1);
        }
    }

    #[inline]
    fn try_send(&mut self, face: FaceId, frame: &Frame<'_>) -> Result<(), DropReason> {
        let Link { spec, queue } = self.links.get_mut(face).ok_or(DropReason::NoFace)?;
        if self.queued_bytes > MAX_QUEUED_BYTES {
            return Err(DropReason::SendFailed);
        }
        let at = *queue.get_or_insert_with(|| {
            lend_queue(&mut self.queues, self.queues_in_use, spec);
            self.queues_in_use += 1;
            self.queues_in_use - 1
        });
        let queue = &mut self.queues[at];
        let start = queue.bytes.len();
        if frame.size() <= spec.mtu {
            queue.push(frame);
        } else if !spec.endpoint.is_local() {
            fragment(frame, spec.mtu, &mut self.next_sequence, queue)?;
        } else if frame.headers.nack.is_none() {
            // Applications do not reassemble, and take nothing larger than a packet.
            queue.push(&Frame::whole(LinkHeaders::default(), frame.payload));
        } else {
            return Err(DropReason::TooLarge);
        }
        let (sent, size) = (&spec.counters[self.worker].sent, queue.bytes.len() - start);
        sent.count(frame);
        sent.bytes.add(size as u64);
        self.queued_bytes += size;
        Ok(())
    }

    #[inline]
    pub fn queued_bytes(&self) -> usize {
        self.queued_bytes
    }

    /// What has been queued since the last `clear`.
    pub fn queues(&self) -> &[FrameQueue] {
        &self.queues[..self.queues_in_use]
    }

    pub fn clear(&mut self) {
        for queue in &mut self.queues[..self.queues_in_use] {
            queue.bytes.clear();
            queue.bytes.shrink_to(MAX_KEPT_BYTES);
            queue.sizes.clear();
            if let Some(link) = self.links.get_mut(queue.face) {
                link.queue = None;
            }
        }
        (self.queues_in_use, self.queued_bytes) = (0, 0);
    }
}

fn lend_queue(queues: &mut Vec<FrameQueue>, at: usize, spec: &FaceSpec) {
    let (face, endpoint) = (spec.id, spec.endpoint);
    match queues.get_mut(at) {
        Some(queue) => (queue.face, queue.endpoint) = (face, endpoint),
        None => queues.push(FrameQueue { face, endpoint, bytes: Vec::new(), sizes: Vec::new() }),
    }
}

/// Cuts a packet into frames of at most `mtu` bytes. The first bears the headers.
#[inline(never)]
fn fragment(
    whole: &Frame<'_>,
    mtu: usize,
    next_sequence: &mut u64,
    queue: &mut FrameQueue,
) -> Result<(), DropReason> {
    // No fragment has longer numbers or lengths than this one would.
    let widest = Some(Position { sequence: 0, index: u16::MAX, count: u16::MAX });
    let room = |headers| {
        let overhead = Frame { headers, position: widest, ..*whole }.size() - whole.payload.len();
        mtu.checked_sub(overhead).filter(|&room| room > 0).ok_or(DropReason::TooLarge)
    };
    let (first_room, later_room) = (room(whole.headers)?, room(LinkHeaders::default())?);
    let (first, rest) = whole.payload.split_at(first_room);
    let count = 1 + rest.len().div_ceil(later_room);
    if count > MAX_FRAGMENTS {
        return Err(DropReason::TooLarge);
    }
    let mut headers = whole.headers;
    for (index, payload) in (0..).zip([first].into_iter().chain(rest.chunks(later_room))) {
        let position = Some(Position { sequence: *next_sequence, index, count: count as u16 });
        queue.push(&Frame { headers: std::mem::take(&mut headers), position, payload });
        *next_sequence = next_sequence.wrapping_add(1);
    }
    Ok(())
}
