use ndn_packet::{MAX_PACKET_SIZE, NameRef};
use prefetch_index::prefetch_index;

/// Buffer sizes are multiples of this, so that little of one goes unused.
const STEP: usize = 64;
/// Beyond this, buffers that come back are freed.
const MAX_SPARE_BYTES: usize = 4 << 20;

/// A vacant entry keeps a buffer up to this size, as the next packet is likely to fit it.
const MAX_KEPT_SIZE: usize = 128;

/// A copy of a packet, in a buffer of about its own size.
#[derive(Debug, Default)]
pub struct StoredPacket {
    buffer: Box<[u8]>,
    length: u16,
    name_start: u16,
    name_length: u16,
}

impl StoredPacket {
    #[inline]
    pub fn wire(&self) -> &[u8] {
        &self.buffer[..self.length.into()]
    }

    /// Starts to fetch its first cache lines. The CPU fetches on from there by itself.
    #[inline]
    pub fn prefetch(&self) {
        (0..3).for_each(|line| prefetch_index(&self.buffer, line * 64));
    }

    #[inline(always)]
    pub fn name(&self) -> &[u8] {
        let start = usize::from(self.name_start);
        &self.buffer[start..start + usize::from(self.name_length)]
    }
}

/// Recycles packet buffers by size.
#[derive(Debug)]
pub struct BufferPool {
    spare: Vec<Vec<Box<[u8]>>>,
    spare_bytes: usize,
    lent_bytes: usize,
    /// The size that was last asked for.
    wanted: usize,
}

impl Default for BufferPool {
    fn default() -> Self {
        let spare = vec![Vec::new(); MAX_PACKET_SIZE.div_ceil(STEP) + 1];
        Self { spare, spare_bytes: 0, lent_bytes: 0, wanted: 0 }
    }
}

impl BufferPool {
    /// The bytes held by stored packets, if one of `size` bytes were added.
    #[inline]
    pub fn bytes_with(&self, size: usize) -> usize {
        self.lent_bytes + size_for(size)
    }

    /// Copies the packet `wire`, from which `name` was decoded, into a vacant `packet`.
    #[inline(always)]
    pub fn store(&mut self, packet: &mut StoredPacket, wire: &[u8], name: NameRef<'_>) {
        let size = size_for(wire.len());
        if packet.buffer.len() != size {
            self.exchange(&mut packet.buffer, size);
        }
        self.lent_bytes += size;
        let name = name.range_in(wire);
        (packet.name_start, packet.name_length) =
            (name.start as u16, (name.end - name.start) as u16);
        packet.length = wire.len() as u16;
        packet.buffer[..wire.len()].copy_from_slice(wire);
    }

    /// Makes `packet` vacant. It keeps its buffer, for a `store` that follows at once.
    #[inline]
    pub fn vacate(&mut self, packet: &StoredPacket) {
        self.lent_bytes -= packet.buffer.len();
    }

    /// Makes `packet` vacant, and takes its buffer back unless that is small.
    #[inline]
    pub fn recycle(&mut self, packet: &mut StoredPacket) {
        self.vacate(packet);
        if packet.buffer.len() > MAX_KEPT_SIZE {
            self.exchange(&mut packet.buffer, 0);
        }
    }

    /// Has a buffer ready for the next packet, if that is the size of the last.
    #[inline]
    pub fn restock(&mut self) {
        let size = std::mem::take(&mut self.wanted);
        if size > 0 && self.spare[size / STEP].is_empty() {
            self.keep(vec![0; size].into());
        }
    }

    #[inline(never)]
    fn exchange(&mut self, buffer: &mut Box<[u8]>, size: usize) {
        self.wanted = size;
        let spare = self.spare[size / STEP].pop().inspect(|_| self.spare_bytes -= size);
        let old = std::mem::replace(buffer, spare.unwrap_or_else(|| vec![0; size].into()));
        self.keep(old);
    }

    fn keep(&mut self, buffer: Box<[u8]>) {
        if !buffer.is_empty() && self.spare_bytes < MAX_SPARE_BYTES {
            self.spare_bytes += buffer.len();
            self.spare[buffer.len() / STEP].push(buffer);
        }
    }
}

#[inline(always)]
fn size_for(length: usize) -> usize {
    (length + STEP - 1) & !(STEP - 1)
}
