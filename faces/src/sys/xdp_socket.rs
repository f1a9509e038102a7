//! An AF_XDP socket: chunks of memory, and four queues that pass them to and from the kernel.
//!
//! The first chunks are for receiving and the rest for sending, so the two halves share none.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use libc::{SOL_XDP, c_int};
use socket2::{Socket, Type};

use super::address::RawAddress;
use super::datagrams::BATCH;
use super::memory::Region;
use super::options;

const CHUNK_SIZE: usize = 2048;
/// The kernel keeps the front of a chunk for itself.
pub const MAX_FRAME_SIZE: usize = CHUNK_SIZE - 256;
const SEND_CHUNKS: u32 = 512;
/// Each queue's option, its place among the offsets, where it is mapped, and the size of an entry.
const RECEIVED: (c_int, usize, u64, usize) =
    (libc::XDP_RX_RING, 0, libc::XDP_PGOFF_RX_RING as _, 16);
const TO_SEND: (c_int, usize, u64, usize) =
    (libc::XDP_TX_RING, 1, libc::XDP_PGOFF_TX_RING as _, 16);
const TO_FILL: (c_int, usize, u64, usize) =
    (libc::XDP_UMEM_FILL_RING, 2, libc::XDP_UMEM_PGOFF_FILL_RING, 8);
const SENT: (c_int, usize, u64, usize) =
    (libc::XDP_UMEM_COMPLETION_RING, 3, libc::XDP_UMEM_PGOFF_COMPLETION_RING, 8);

/// Each is as long as its half has chunks, so none can overflow.
struct Queue {
    region: Region,
    /// Where the two counters and the entries are in the region.
    produced_at: usize,
    consumed_at: usize,
    entries_at: usize,
    entry_size: usize,
    length: u32,
    /// The next entry that we write or read.
    position: u32,
}

impl Queue {
    fn new(
        socket: &Socket,
        (option, place, page, entry_size): (c_int, usize, u64, usize),
        length: u32,
    ) -> io::Result<Self> {
        options::set(socket, SOL_XDP, option, length as c_int)?;
        let offsets: [u32; 32] = options::get(socket, SOL_XDP, libc::XDP_MMAP_OFFSETS)?;
        // They are small numbers of eight bytes, so one half of each is zero.
        let [produced_at, consumed_at, entries_at] =
            [0, 2, 4].map(|at| (offsets[8 * place + at] | offsets[8 * place + at + 1]) as usize);
        let region = Region::of_socket(socket, page, entries_at + length as usize * entry_size)?;
        Ok(Self { region, produced_at, consumed_at, entries_at, entry_size, length, position: 0 })
    }

    #[inline]
    fn entry(&self, ahead: u32) -> usize {
        self.entries_at
            + (self.position.wrapping_add(ahead) & (self.length - 1)) as usize * self.entry_size
    }

    #[inline]
    fn address(&self, ahead: u32) -> usize {
        self.region.long_word(self.entry(ahead)).load(Relaxed) as usize
    }

    /// The number of entries that the kernel has written and we have not consumed.
    #[inline]
    fn available(&self) -> u32 {
        self.region.word(self.produced_at).load(Acquire).wrapping_sub(self.position)
    }

    #[inline]
    fn consume(&mut self, count: u32) {
        self.position = self.position.wrapping_add(count);
        self.region.word(self.consumed_at).store(self.position, Release);
    }

    #[inline]
    fn produce(&mut self, address: usize) {
        self.region.long_word(self.entry(0)).store(address as u64, Relaxed);
        self.position = self.position.wrapping_add(1);
        self.region.word(self.produced_at).store(self.position, Release);
    }

    /// The number of entries that we have written and the kernel has not consumed.
    fn outstanding(&self) -> u32 {
        self.position.wrapping_sub(self.region.word(self.consumed_at).load(Acquire))
    }
}

/// Binds to one queue of a port: with zero copies if the driver can, and otherwise with one.
pub fn open(port: u32, queue: u32, receive_chunks: usize) -> io::Result<(ReceiveHalf, SendHalf)> {
    let socket = Socket::new(libc::AF_XDP.into(), Type::RAW.nonblocking(), None)?;
    let receive_chunks = receive_chunks.next_power_of_two() as u32;
    let size = (receive_chunks + SEND_CHUNKS) as usize * CHUNK_SIZE;
    let chunks = Arc::new(Region::anonymous(size)?);
    let layout = libc::xdp_umem_reg {
        addr: chunks.at::<u8>(0).expose_provenance() as u64,
        len: size as u64,
        chunk_size: CHUNK_SIZE as u32,
        headroom: 0,
        flags: 0,
        tx_metadata_len: 0,
    };
    options::set_raw(&socket, SOL_XDP, libc::XDP_UMEM_REG, &layout)?;
    let (received, mut to_fill) = (
        Queue::new(&socket, RECEIVED, receive_chunks)?,
        Queue::new(&socket, TO_FILL, receive_chunks)?,
    );
    let (to_send, sent) =
        (Queue::new(&socket, TO_SEND, SEND_CHUNKS)?, Queue::new(&socket, SENT, SEND_CHUNKS)?);
    let mut addresses = (0..size).step_by(CHUNK_SIZE);
    addresses.by_ref().take(receive_chunks as usize).for_each(|address| to_fill.produce(address));
    options::bind(&socket, &RawAddress::xdp(port, queue))?;
    let [flags] = options::get(&socket, SOL_XDP, libc::XDP_OPTIONS)?;
    let send_half = SendHalf {
        socket: socket.try_clone()?,
        chunks: chunks.clone(),
        to_send,
        sent,
        vacant: addresses.collect(),
        is_zero_copy: flags & libc::XDP_OPTIONS_ZEROCOPY != 0,
    };
    Ok((ReceiveHalf { socket, chunks, received, to_fill, held: 0 }, send_half))
}

pub struct ReceiveHalf {
    pub socket: Socket,
    chunks: Arc<Region>,
    received: Queue,
    to_fill: Queue,
    /// The number of frames that are lent out.
    held: u32,
}

impl ReceiveHalf {
    /// Gives the last frames back to the kernel, and takes a burst more. Returns how many.
    #[inline]
    pub fn advance(&mut self) -> u32 {
        let done: arrayvec::ArrayVec<_, BATCH> =
            (0..self.held).map(|ahead| self.received.address(ahead)).collect();
        // In this order, so that the kernel never has a chunk without room to return it.
        self.received.consume(self.held);
        done.into_iter().for_each(|address| self.to_fill.produce(address & !(CHUNK_SIZE - 1)));
        self.held = self.received.available().min(BATCH as u32);
        self.held
    }

    pub fn is_half_full(&self) -> bool {
        self.received.available() > self.received.length / 2
    }

    #[inline]
    pub fn frames(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.held).filter_map(|ahead| {
            let address = self.received.address(ahead);
            let size = self.received.region.word(self.received.entry(ahead) + 8).load(Relaxed);
            // SAFETY: the kernel has given the chunk up, and gets it back only in `advance`, which
            // cannot run while this borrow lasts.
            let chunk =
                unsafe { &*self.chunks.at::<[u8; CHUNK_SIZE]>(address & !(CHUNK_SIZE - 1)) };
            chunk[address % CHUNK_SIZE..].get(..size as usize)
        })
    }
}

pub struct SendHalf {
    socket: Socket,
    chunks: Arc<Region>,
    to_send: Queue,
    sent: Queue,
    vacant: Vec<usize>,
    pub is_zero_copy: bool,
}

impl SendHalf {
    /// Has `fill` write a frame of `size` bytes. Returns false if no chunk is free or large enough.
    #[inline]
    pub fn stage(&mut self, size: usize, fill: impl FnOnce(&mut [u8])) -> bool {
        let Some(address) = self.vacant.pop_if(|_| size <= MAX_FRAME_SIZE) else { return false };
        // SAFETY: the kernel leaves a vacant chunk alone, and `&mut self` shuts out other borrows.
        let chunk = unsafe { &mut *self.chunks.at::<[u8; CHUNK_SIZE]>(address) };
        fill(&mut chunk[..size]);
        self.to_send.region.word(self.to_send.entry(0) + 8).store(size as u32, Relaxed);
        self.to_send.produce(address);
        true
    }

    /// Has the kernel send what is staged, and takes back the chunks that it has sent.
    pub fn flush(&mut self) {
        // When it copies, it takes only some frames in each call.
        let mut before = u32::MAX;
        while let left @ 1.. = self.to_send.outstanding()
            && left < std::mem::replace(&mut before, left)
        {
            _ = self.socket.send(&[]);
        }
        let count = self.sent.available();
        self.vacant.extend((0..count).map(|ahead| self.sent.address(ahead)));
        self.sent.consume(count);
    }
}
