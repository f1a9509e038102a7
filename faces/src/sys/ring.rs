//! Memory-mapped packet rings (`TPACKET_V2`; version 3 holds frames back to fill a block).
//!
//! A slot's first word says whether the kernel or the process owns the rest of it. Every access
//! here checks that word first, and only `&mut self` methods hand a slot over.

use std::io;
use std::mem::offset_of;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use libc::{c_int, tpacket2_hdr};
use socket2::Socket;

use super::address::RawAddress;
use super::datagrams::{self, Datagram};
use super::memory::Region;
use super::options;

const SLOT_SIZE: usize = 2048;
const BLOCK_SIZE: usize = 64 << 10;
const STATUS_SIZE: usize = size_of::<u32>();
/// A received frame's address follows the header, and so does the virtio header of one to send.
const HEADER_SIZE: usize = size_of::<tpacket2_hdr>().next_multiple_of(libc::TPACKET_ALIGNMENT);
/// Of `struct virtio_net_hdr`, and the place of its `hdr_len`.
const VIRTIO_SIZE: usize = 10;
const VIRTIO_HEAD_LENGTH: usize = 2;

struct Mapping {
    region: Region,
    slots: usize,
}

impl Mapping {
    /// `slots` is rounded up to a power of two.
    fn new(socket: &Socket, which: c_int, slots: usize) -> io::Result<Self> {
        let slots = slots.max(BLOCK_SIZE / SLOT_SIZE).next_power_of_two();
        let version = libc::tpacket_versions::TPACKET_V2 as c_int;
        options::set(socket, libc::SOL_PACKET, libc::PACKET_VERSION, version)?;
        let layout = libc::tpacket_req {
            tp_block_size: BLOCK_SIZE as _,
            tp_block_nr: (slots * SLOT_SIZE / BLOCK_SIZE) as _,
            tp_frame_size: SLOT_SIZE as _,
            tp_frame_nr: slots as _,
        };
        options::set_ring(socket, which, &layout)?;
        Ok(Self { region: Region::of_socket(socket, 0, slots * SLOT_SIZE)?, slots })
    }

    #[inline]
    fn offset(&self, position: usize) -> usize {
        (position & (self.slots - 1)) * SLOT_SIZE
    }

    #[inline]
    fn status(&self, position: usize) -> &AtomicU32 {
        self.region.word(self.offset(position))
    }

    /// A slot less its status word.
    #[inline]
    fn body(&self, position: usize) -> *mut [u8; SLOT_SIZE - STATUS_SIZE] {
        self.region.at(self.offset(position) + STATUS_SIZE)
    }
}

#[inline]
fn field<const N: usize>(body: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|at| body[offset - STATUS_SIZE + at])
}

pub struct ReceivedFrame<'a> {
    pub sender: RawAddress,
    /// `None` if the frame did not fit its slot.
    pub payload: Option<&'a [u8]>,
    /// The whole frame waits in the socket's ordinary queue.
    pub is_queued: bool,
}

pub struct ReceiveRing {
    mapping: Mapping,
    head: usize,
}

impl ReceiveRing {
    pub fn new(socket: &Socket, slots: usize) -> io::Result<Self> {
        Ok(Self { mapping: Mapping::new(socket, libc::PACKET_RX_RING, slots)?, head: 0 })
    }

    /// The frame `offset` places after the oldest, if it has arrived.
    #[inline]
    pub fn peek(&self, offset: usize) -> Option<ReceivedFrame<'_>> {
        let status = self.mapping.status(self.head + offset).load(Acquire);
        if status & libc::TP_STATUS_USER == 0 || offset >= self.mapping.slots {
            return None;
        }
        // SAFETY: the kernel has given the slot up, and gets it back only in `release`, which
        // cannot run while this borrow lasts.
        let body = unsafe { &*self.mapping.body(self.head + offset) };
        let length = u32::from_ne_bytes(field(body, offset_of!(tpacket2_hdr, tp_len))) as usize;
        let start = usize::from(u16::from_ne_bytes(field(body, offset_of!(tpacket2_hdr, tp_mac))));
        Some(ReceivedFrame {
            sender: RawAddress(field(body, HEADER_SIZE)),
            payload: body.get(start.saturating_sub(STATUS_SIZE)..).and_then(|p| p.get(..length)),
            is_queued: status & libc::TP_STATUS_COPY != 0,
        })
    }

    pub fn is_half_full(&self) -> bool {
        self.peek(self.mapping.slots / 2).is_some()
    }

    /// Gives the oldest `count` frames back to the kernel.
    #[inline]
    pub fn release(&mut self, count: usize) {
        for _ in 0..count {
            self.mapping.status(self.head).store(libc::TP_STATUS_KERNEL, Release);
            self.head = (self.head + 1) & (self.mapping.slots - 1);
        }
    }
}

pub struct SendRing {
    mapping: Mapping,
    /// The slot that the kernel sends next.
    head: usize,
    staged: usize,
}

impl SendRing {
    pub fn new(socket: &Socket, slots: usize) -> io::Result<Self> {
        options::set(socket, libc::SOL_PACKET, libc::PACKET_VNET_HDR, 1)?;
        Ok(Self { mapping: Mapping::new(socket, libc::PACKET_TX_RING, slots)?, head: 0, staged: 0 })
    }

    /// Has `fill` write a frame of `size` bytes in the next slot. Returns false if the slot is still
    /// in use or too small.
    #[inline]
    pub fn stage(&mut self, size: usize, fill: impl FnOnce(&mut [u8])) -> bool {
        let (position, total) = (self.head + self.staged, VIRTIO_SIZE + size);
        let status = self.mapping.status(position);
        if status.load(Acquire) != libc::TP_STATUS_AVAILABLE || total > SLOT_SIZE - HEADER_SIZE {
            return false;
        }
        // SAFETY: the kernel leaves an available slot alone, and `&mut self` shuts out other borrows.
        let body = unsafe { &mut *self.mapping.body(position) };
        let length_at = offset_of!(tpacket2_hdr, tp_len) - STATUS_SIZE;
        body[length_at..][..4].copy_from_slice(&(total as u32).to_ne_bytes());
        let (virtio, frame) = body[HEADER_SIZE - STATUS_SIZE..][..total].split_at_mut(VIRTIO_SIZE);
        // With the whole frame called its head, the kernel copies it at once. Otherwise it lends the
        // slot on, and a virtual link then allocates a page for each frame to copy it to.
        virtio[VIRTIO_HEAD_LENGTH..][..2].copy_from_slice(&(size as u16).to_ne_bytes());
        fill(frame);
        status.store(libc::TP_STATUS_SEND_REQUEST, Release);
        self.staged += 1;
        true
    }

    /// Sends the staged frames to `peer`. Those that the kernel leaves are withdrawn, or they
    /// would go to the next peer; it returns how many.
    pub fn flush(&mut self, socket: &Socket, peer: RawAddress) -> usize {
        if self.staged == 0 {
            return 0;
        }
        // The slots' status tells more than the result does.
        _ = datagrams::send(socket, &[Datagram::whole(peer, &[])]);
        let unsent = libc::TP_STATUS_SEND_REQUEST | libc::TP_STATUS_WRONG_FORMAT;
        let status = |offset| self.mapping.status(self.head + offset);
        let sent =
            (0..self.staged).take_while(|&at| status(at).load(Acquire) & unsent == 0).count();
        (sent..self.staged).for_each(|at| status(at).store(libc::TP_STATUS_AVAILABLE, Release));
        self.head = (self.head + sent) & (self.mapping.slots - 1);
        std::mem::take(&mut self.staged) - sent
    }
}
