//! Packing: between two ndn-routers, a burst goes in equal, full frames, which GSO and GRO move
//! together. It is this router's extension of NDNLPv2, specified in `docs/packing.md`. This module
//! writes the frames ("A packed frame"), and [`negotiation`] decides when it may. Each
//! worker's frames may form a [`lane`].

pub(crate) mod lane;
pub(crate) mod negotiation;

use ndn_packet::RawPacket;
use ndn_packet::packed::{self, FRAGMENT_HEAD_SIZE, Header, Lane, RECORD_HEAD_SIZE};

use super::queue::FrameQueue;

/// If no more than a sixteenth of a frame is left, it is padded instead of starting a packet there.
const MIN_SPLIT_DIVISOR: usize = 16;
/// Acks take at most a quarter of a frame that carries packets.
const ACK_ROOM_DIVISOR: usize = 4;

/// Starts a packed frame, which is a lane frame if there is a `lane`.
#[inline(always)]
pub(crate) fn put_header(lane: Option<Lane>, header: Header, out: &mut Vec<u8>) {
    match lane {
        None => header.encode_into(out),
        Some(lane) => lane.encode_header_into(header, out),
    }
}

/// The number of bytes that [`put_header`] appends.
#[inline]
pub(crate) fn header_size(lane: Option<Lane>, header: Header) -> usize {
    header.size() + lane.map_or(0, |_| Lane::SIZE)
}

/// Appends a whole frame, with what `records` appends.
pub(crate) fn put_frame(
    lane: Option<Lane>,
    header: Header,
    out: &mut Vec<u8>,
    records: impl FnOnce(&mut Vec<u8>),
) {
    let start = out.len();
    put_header(lane, header, out);
    records(out);
    packed::set_length(&mut out[start..]);
}

/// Fills the frames of one queue. The last frame is whole after each packet, so the queue can be
/// sent at any time, and nothing waits for more to come.
#[derive(Debug, Default)]
pub(crate) struct Packer {
    /// The size of a full frame, or zero while the link does not pack.
    pub frame_size: usize,
    /// The size of a frame's header, which depends on whether the link is reliable and has lanes.
    pub header_size: usize,
    /// Where the last frame starts in the queue.
    start: usize,
    /// How many more bytes the last frame may take.
    room: usize,
}

impl Packer {
    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.frame_size != 0
    }

    /// Adds no more to the last frame, because a frame of another kind is about to follow it.
    #[inline]
    pub(crate) fn close_frame(&mut self) {
        self.room = 0;
    }

    /// Adds a packet. `begin_frame` must append a header with the next Sequence, and may then
    /// append Acks in up to the number of bytes that it is given.
    #[inline]
    pub(crate) fn push(
        &mut self,
        packet: RawPacket<'_>,
        queue: &mut FrameQueue,
        mut begin_frame: impl FnMut(usize, &mut Vec<u8>),
    ) {
        let size = RECORD_HEAD_SIZE + packed::content_size(packet);
        if size > self.room
            && self.room <= FRAGMENT_HEAD_SIZE.max(self.frame_size / MIN_SPLIT_DIVISOR)
        {
            self.pad(queue);
            self.next_frame(self.frame_size / ACK_ROOM_DIVISOR, queue, &mut begin_frame);
        }
        if size > self.room {
            return self.split(packet, queue, &mut begin_frame);
        }
        packed::put_packet(packet, &mut queue.bytes);
        self.update_frame(queue);
    }

    /// Fills the last frame with the start of a packet, and puts the rest in the frames that follow.
    #[inline]
    fn split(
        &mut self,
        packet: RawPacket<'_>,
        queue: &mut FrameQueue,
        begin_frame: &mut impl FnMut(usize, &mut Vec<u8>),
    ) {
        let head = packed::content_head(packet.headers);
        let mut parts = [&head[..], packet.headers.0, packet.wire];
        let mut left = packed::content_size(packet);
        let later_room = self.frame_size - self.header_size - FRAGMENT_HEAD_SIZE;
        let count = 1 + (left + FRAGMENT_HEAD_SIZE - self.room).div_ceil(later_room) as u16;
        for index in 0..count {
            if index > 0 {
                self.next_frame(0, queue, begin_frame);
            }
            let mut wanted = left.min(self.room - FRAGMENT_HEAD_SIZE);
            left -= wanted;
            packed::put_fragment_head(index, count, wanted, &mut queue.bytes);
            for part in parts.iter_mut().filter(|part| !part.is_empty()) {
                let (taken, rest) = part.split_at(wanted.min(part.len()));
                *part = rest;
                queue.bytes.extend_from_slice(taken);
                wanted -= taken.len();
            }
            self.update_frame(queue);
        }
    }

    /// Fills the last frame with zeros, which read as a Padding record.
    #[inline]
    fn pad(&mut self, queue: &mut FrameQueue) {
        if self.room > 0 {
            queue.bytes.resize(queue.bytes.len() + self.room, 0);
            self.update_frame(queue);
        }
    }

    #[inline]
    fn next_frame(
        &mut self,
        ack_room: usize,
        queue: &mut FrameQueue,
        begin_frame: &mut impl FnMut(usize, &mut Vec<u8>),
    ) {
        self.start = queue.bytes.len();
        queue.sizes.push(0);
        begin_frame(ack_room, &mut queue.bytes);
        self.room = self.frame_size - (queue.bytes.len() - self.start);
    }

    /// Extends the last frame's TLV-LENGTH and size over what has been appended.
    #[inline]
    fn update_frame(&mut self, queue: &mut FrameQueue) {
        let frame = &mut queue.bytes[self.start..];
        packed::set_length(frame);
        self.room = self.frame_size - frame.len();
        if let Some(size) = queue.sizes.last_mut() {
            *size = frame.len() as u16;
        }
    }
}
