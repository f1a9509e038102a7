//! `recvmmsg` and `sendmmsg`, with the UDP offloads that make one datagram of many.

use std::io;
use std::os::fd::AsRawFd;

use arrayvec::ArrayVec;
use libc::{c_int, cmsghdr, iovec, mmsghdr};
use socket2::Socket;

use super::address::RawAddress;
use super::check;

pub const BATCH: usize = 64;
/// Holds the largest train that GRO builds. The odd cache lines keep the buffers' first bytes from
/// competing for one cache set.
const BUFFER_SIZE: usize = (64 << 10) + 17 * 64;

/// A control message that holds a segment size.
#[derive(Clone, Copy)]
#[repr(C)]
struct Control {
    header: cmsghdr,
    value: [u8; size_of::<c_int>()],
}

fn blank_control() -> Control {
    // SAFETY: the struct holds only integers, for which zero is valid.
    unsafe { std::mem::zeroed() }
}

#[inline]
fn message(address: *mut RawAddress, buffer: *mut iovec, control: Option<*mut Control>) -> mmsghdr {
    // SAFETY: the struct holds only integers and raw pointers, for which zero is valid.
    let mut message: mmsghdr = unsafe { std::mem::zeroed() };
    let header = &mut message.msg_hdr;
    (header.msg_name, header.msg_namelen) = (address.cast(), RawAddress::SIZE);
    (header.msg_iov, header.msg_iovlen) = (buffer, 1);
    if let Some(control) = control {
        (header.msg_control, header.msg_controllen) = (control.cast(), size_of::<Control>() as _);
    }
    message
}

/// One datagram, or with a segment size several that lie back to back.
#[derive(Debug, Clone, Copy)]
pub struct Datagram<'a> {
    pub peer: RawAddress,
    pub bytes: &'a [u8],
    pub segment_size: Option<u16>,
}

impl<'a> Datagram<'a> {
    pub fn whole(peer: RawAddress, bytes: &'a [u8]) -> Self {
        Self { peer, bytes, segment_size: None }
    }
}

#[derive(Clone, Copy)]
struct Slot {
    sender: RawAddress,
    control: Control,
    length: usize,
}

/// Buffers for one `recvmmsg`. Only the pages that datagrams reach take up memory.
pub struct ReceiveBatch {
    buffers: Vec<u8>,
    slots: Box<[Slot; BATCH]>,
    count: usize,
}

impl ReceiveBatch {
    pub fn new() -> Self {
        let slot = Slot { sender: RawAddress::default(), control: blank_control(), length: 0 };
        Self { buffers: vec![0; BATCH * BUFFER_SIZE], slots: Box::new([slot; BATCH]), count: 0 }
    }

    /// Receives what is there, without blocking.
    pub fn receive(&mut self, socket: &Socket) -> io::Result<()> {
        self.count = 0;
        let buffers = self.buffers.chunks_exact_mut(BUFFER_SIZE);
        let mut vectors: ArrayVec<_, BATCH> =
            buffers.map(|b| iovec { iov_base: b.as_mut_ptr().cast(), iov_len: b.len() }).collect();
        let mut messages: ArrayVec<_, BATCH> = (self.slots.iter_mut().zip(&mut vectors))
            .map(|(slot, vector)| {
                message(&raw mut slot.sender, vector, Some(&raw mut slot.control))
            })
            .collect();
        let (first, count) = (messages.as_mut_ptr(), messages.len() as _);
        // SAFETY: each message points to an address, a control block and a buffer of its own, with
        // their true sizes. All outlive the call, and nothing else refers to them during it.
        self.count = check(unsafe {
            let no_timeout = std::ptr::null_mut();
            libc::recvmmsg(socket.as_raw_fd(), first, count, libc::MSG_DONTWAIT as _, no_timeout)
        })?;
        for (slot, message) in self.slots.iter_mut().zip(&messages[..self.count]) {
            slot.length = message.msg_len as usize;
            if message.msg_hdr.msg_controllen == 0 {
                slot.control.header.cmsg_type = 0;
            }
        }
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.count == BATCH
    }

    #[inline]
    pub fn datagrams(&self) -> impl Iterator<Item = Datagram<'_>> + Clone {
        let filled = self.slots[..self.count].iter().zip(self.buffers.chunks_exact(BUFFER_SIZE));
        filled.map(|(slot, buffer)| Datagram {
            peer: slot.sender,
            bytes: &buffer[..slot.length],
            segment_size: (slot.control.header.cmsg_type == libc::UDP_GRO)
                .then_some(c_int::from_ne_bytes(slot.control.value) as u16),
        })
    }
}

/// Sends up to [`BATCH`] datagrams without blocking, and returns how many. An error is the first's.
pub fn send(socket: &Socket, datagrams: &[Datagram<'_>]) -> io::Result<usize> {
    let mut parts: ArrayVec<_, BATCH> = (datagrams.iter().take(BATCH))
        .map(|Datagram { peer, bytes, segment_size }| {
            let vector = iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
            (*peer, vector, segment_size.map(segmentation))
        })
        .collect();
    let mut messages: ArrayVec<_, BATCH> = (parts.iter_mut())
        .map(|(peer, vector, control)| message(peer, vector, control.as_mut().map(|c| &raw mut *c)))
        .collect();
    let (first, count) = (messages.as_mut_ptr(), messages.len() as _);
    // SAFETY: each message points into `parts` and to borrowed bytes, with their true sizes. All
    // outlive the call, and the kernel only reads them.
    check(unsafe { libc::sendmmsg(socket.as_raw_fd(), first, count, libc::MSG_DONTWAIT as _) })
}

fn segmentation(size: u16) -> Control {
    let mut control = blank_control();
    control.header.cmsg_len = (size_of::<cmsghdr>() + size_of::<u16>()) as _;
    (control.header.cmsg_level, control.header.cmsg_type) = (libc::SOL_UDP, libc::UDP_SEGMENT);
    control.value[..2].copy_from_slice(&size.to_ne_bytes());
    control
}
