//! An AF_XDP socket: memory in equal chunks (the UMEM), and the four rings that pass chunks to and
//! from the kernel.
//!
//! The fill ring lends the kernel empty chunks, and the RX ring returns them with frames. The TX
//! ring lends it frames, and the completion ring returns their chunks. The first chunks are for
//! receiving and the rest for sending, so the two halves share none.

use std::io;
use std::mem::offset_of;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use libc::{SOL_XDP, c_int, xdp_desc, xdp_mmap_offsets, xdp_ring_offset, xdp_statistics};
use socket2::{Socket, Type};

use super::address::RawAddress;
use super::datagrams::BATCH;
use super::memory::Region;
use super::options;

const CHUNK_SIZE: usize = 2048;
/// The kernel keeps this much of the front of a chunk for itself.
const KERNEL_HEADROOM: usize = 256;
pub(crate) const MAX_FRAME_SIZE: usize = CHUNK_SIZE - KERNEL_HEADROOM;
const SEND_CHUNKS: u32 = 512;
/// The fewest frames that any kernel takes in one call, unless it has no room.
const FRAMES_PER_CALL: u32 = 16;
/// Where a frame's size is in an entry of the RX or TX ring. Every entry starts with an address.
const ENTRY_LENGTH: usize = offset_of!(xdp_desc, len);

/// What sets one of the four rings apart.
struct RingKind {
    /// The socket option that creates it.
    option: c_int,
    /// Where its `xdp_ring_offset` is in `xdp_mmap_offsets`.
    layout_at: usize,
    /// The offset at which to map it.
    page: u64,
    entry_size: usize,
}

const RX: RingKind = RingKind {
    option: libc::XDP_RX_RING,
    layout_at: offset_of!(xdp_mmap_offsets, rx),
    page: libc::XDP_PGOFF_RX_RING as _,
    entry_size: size_of::<xdp_desc>(),
};
const TX: RingKind = RingKind {
    option: libc::XDP_TX_RING,
    layout_at: offset_of!(xdp_mmap_offsets, tx),
    page: libc::XDP_PGOFF_TX_RING as _,
    entry_size: size_of::<xdp_desc>(),
};
const FILL: RingKind = RingKind {
    option: libc::XDP_UMEM_FILL_RING,
    layout_at: offset_of!(xdp_mmap_offsets, fr),
    page: libc::XDP_UMEM_PGOFF_FILL_RING,
    entry_size: size_of::<u64>(),
};
const COMPLETION: RingKind = RingKind {
    option: libc::XDP_UMEM_COMPLETION_RING,
    layout_at: offset_of!(xdp_mmap_offsets, cr),
    page: libc::XDP_UMEM_PGOFF_COMPLETION_RING,
    entry_size: size_of::<u64>(),
};

/// One of the four rings. Each is as long as its half has chunks, so none can overflow.
struct Ring {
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

impl Ring {
    fn new(socket: &Socket, kind: RingKind, length: u32) -> io::Result<Self> {
        const WORDS: usize = size_of::<xdp_mmap_offsets>() / size_of::<u32>();
        let RingKind { option, layout_at, page, entry_size } = kind;
        options::set(socket, SOL_XDP, option, length as c_int)?;
        let words: [u32; WORDS] = options::get(socket, SOL_XDP, libc::XDP_MMAP_OFFSETS)?;
        let read = |field: usize| {
            // The fields are small numbers of eight bytes, so one half of each is zero.
            let first = (layout_at + field) / size_of::<u32>();
            (words[first] | words[first + 1]) as usize
        };
        let produced_at = read(offset_of!(xdp_ring_offset, producer));
        let consumed_at = read(offset_of!(xdp_ring_offset, consumer));
        let entries_at = read(offset_of!(xdp_ring_offset, desc));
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
pub(crate) fn open(
    port: u32,
    queue: u32,
    receive_chunks: usize,
) -> io::Result<(ReceiveHalf, SendHalf)> {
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
    let rx = Ring::new(&socket, RX, receive_chunks)?;
    let mut fill = Ring::new(&socket, FILL, receive_chunks)?;
    let tx = Ring::new(&socket, TX, SEND_CHUNKS)?;
    let completion = Ring::new(&socket, COMPLETION, SEND_CHUNKS)?;
    let mut addresses = (0..size).step_by(CHUNK_SIZE);
    for address in addresses.by_ref().take(receive_chunks as usize) {
        fill.produce(address);
    }
    options::bind(&socket, &RawAddress::xdp(port, queue))?;
    let [flags] = options::get(&socket, SOL_XDP, libc::XDP_OPTIONS)?;
    let send_half = SendHalf {
        socket: socket.try_clone()?,
        chunks: chunks.clone(),
        tx,
        completion,
        vacant: addresses.collect(),
        is_zero_copy: flags & libc::XDP_OPTIONS_ZEROCOPY != 0,
    };
    Ok((ReceiveHalf { socket, chunks, rx, fill, held: 0, dropped: 0 }, send_half))
}

/// The RX and fill rings.
pub(crate) struct ReceiveHalf {
    pub socket: Socket,
    chunks: Arc<Region>,
    rx: Ring,
    fill: Ring,
    /// The number of frames that are lent out.
    held: u32,
    /// The kernel's count of drops, when it was last read.
    dropped: u32,
}

impl ReceiveHalf {
    /// Gives the last frames back to the kernel, and takes a burst more. Returns how many.
    #[inline]
    pub(crate) fn advance(&mut self) -> u32 {
        let done: arrayvec::ArrayVec<_, BATCH> =
            (0..self.held).map(|ahead| self.rx.address(ahead)).collect();
        // In this order, so that the kernel never has a chunk without room to return it.
        self.rx.consume(self.held);
        for address in done {
            self.fill.produce(address & !(CHUNK_SIZE - 1));
        }
        self.held = self.rx.available().min(BATCH as u32);
        self.held
    }

    /// The frames that have found no free chunk, or no room in the RX ring, since the last call.
    pub(crate) fn take_dropped(&mut self) -> usize {
        const WORDS: usize = size_of::<xdp_statistics>() / size_of::<u32>();
        let Ok(words) = options::get::<WORDS>(&self.socket, SOL_XDP, libc::XDP_STATISTICS) else {
            return 0;
        };
        // The low half of a counter of eight bytes is enough, since only differences are used.
        let low_half = usize::from(cfg!(target_endian = "big"));
        let read = |field: usize| words[field / size_of::<u32>() + low_half];
        let total = read(offset_of!(xdp_statistics, rx_dropped))
            .wrapping_add(read(offset_of!(xdp_statistics, rx_ring_full)));
        total.wrapping_sub(std::mem::replace(&mut self.dropped, total)) as usize
    }

    pub(crate) fn is_burst_full(&self) -> bool {
        self.held as usize == BATCH
    }

    pub(crate) fn is_half_full(&self) -> bool {
        self.rx.available() > self.rx.length / 2
    }

    #[inline]
    pub(crate) fn frames(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.held).filter_map(|ahead| {
            let address = self.rx.address(ahead);
            let size = self.rx.region.word(self.rx.entry(ahead) + ENTRY_LENGTH).load(Relaxed);
            // SAFETY: the kernel has given the chunk up, and gets it back only in `advance`, which
            // cannot run while this borrow lasts.
            let chunk =
                unsafe { &*self.chunks.at::<[u8; CHUNK_SIZE]>(address & !(CHUNK_SIZE - 1)) };
            chunk[address % CHUNK_SIZE..].get(..size as usize)
        })
    }
}

/// The TX and completion rings.
pub(crate) struct SendHalf {
    socket: Socket,
    chunks: Arc<Region>,
    tx: Ring,
    completion: Ring,
    /// The addresses of the chunks that the kernel does not hold.
    vacant: Vec<usize>,
    pub is_zero_copy: bool,
}

impl SendHalf {
    /// Has `write` fill in a frame of `size` bytes. Returns false if no chunk is free or large enough.
    #[inline]
    pub(crate) fn stage(&mut self, size: usize, write: impl FnOnce(&mut [u8])) -> bool {
        let Some(address) = self.vacant.pop_if(|_| size <= MAX_FRAME_SIZE) else { return false };
        // SAFETY: the kernel leaves a vacant chunk alone, and `&mut self` shuts out other borrows.
        let chunk = unsafe { &mut *self.chunks.at::<[u8; CHUNK_SIZE]>(address) };
        write(&mut chunk[..size]);
        self.tx.region.word(self.tx.entry(0) + ENTRY_LENGTH).store(size as u32, Relaxed);
        self.tx.produce(address);
        true
    }

    /// Whether the kernel has yet to take some frames, and so needs another [`Self::flush`].
    pub(crate) fn has_unsent(&self) -> bool {
        self.tx.outstanding() > 0
    }

    /// Has the kernel send what is staged, and takes back the chunks that it has sent.
    pub(crate) fn flush(&mut self) {
        // In copy mode the kernel takes only some frames in each call, and then fails with EAGAIN.
        // Before Linux 6.17 the ring does not show that progress, so the calls are counted instead.
        for _ in 0..self.tx.outstanding().div_ceil(FRAMES_PER_CALL) {
            if !self.socket.send(&[]).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
            {
                break;
            }
        }
        let count = self.completion.available();
        self.vacant.extend((0..count).map(|ahead| self.completion.address(ahead)));
        self.completion.consume(count);
    }
}
