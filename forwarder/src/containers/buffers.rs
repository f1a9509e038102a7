//! Buffers for the copies of Interests that the PIT keeps, recycled by size.

use ndn_packet::{Interest, NameRef};

use super::prefetch::{CACHE_LINE, prefetch_all, prefetch_to_read};

/// Buffer sizes are multiples of this, so that little of one goes unused.
const STEP: usize = 64;
/// Beyond this, buffers that come back are freed.
const MAX_SPARE_BYTES: usize = 4 << 20;

/// A vacant entry keeps a buffer up to this size, as the next packet is likely to fit it.
const MAX_KEPT_SIZE: usize = 256;

/// A copy of a packet, in a small buffer or one of about its own size.
#[derive(Debug, Default)]
pub(crate) struct StoredPacket {
    buffer: Box<[u8]>,
    length: u16,
    name_start: u16,
    name_length: u16,
}

impl StoredPacket {
    #[inline]
    pub(crate) fn wire(&self) -> &[u8] {
        &self.buffer[..self.length.into()]
    }

    #[inline]
    pub(crate) fn wire_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.length.into()]
    }

    #[inline]
    pub(crate) fn length(&self) -> usize {
        self.length.into()
    }

    /// Starts to fetch its first cache lines. The CPU fetches on from there by itself.
    #[inline]
    pub(crate) fn prefetch(&self) {
        for line in 0..3 {
            prefetch_to_read(&self.buffer, line * CACHE_LINE);
        }
    }

    /// Starts to fetch the buffer of a vacant packet, which is small.
    #[inline]
    pub(crate) fn prefetch_buffer(&self) {
        prefetch_all(&self.buffer);
    }

    /// The name as a checked value, for the log. It decodes the packet again.
    pub(crate) fn name_ref(&self) -> NameRef<'_> {
        Interest::decode(self.wire()).map(|interest| interest.name()).unwrap_or_default()
    }

    /// The value of the packet's Name element.
    #[inline]
    pub(crate) fn name(&self) -> &[u8] {
        let start = usize::from(self.name_start);
        &self.buffer[start..start + usize::from(self.name_length)]
    }
}

/// Recycles packet buffers by size.
#[derive(Debug, Default)]
pub(crate) struct BufferPool {
    /// The spare buffers, indexed by their size in units of [`STEP`].
    spare: Vec<Vec<Box<[u8]>>>,
    spare_bytes: usize,
}

impl BufferPool {
    /// Copies the packet `wire`, from which `name` was decoded, into a vacant `packet`.
    #[inline]
    pub(crate) fn store(&mut self, packet: &mut StoredPacket, wire: &[u8], name: NameRef<'_>) {
        if packet.buffer.len() < wire.len() {
            self.replace_buffer(&mut packet.buffer, wire.len().next_multiple_of(STEP));
        }
        let name = name.range_in(wire);
        packet.name_start = name.start as u16;
        packet.name_length = (name.end - name.start) as u16;
        packet.length = wire.len() as u16;
        packet.buffer[..wire.len()].copy_from_slice(wire);
    }

    /// Makes `packet` vacant, and takes its buffer back unless that is small.
    #[inline]
    pub(crate) fn recycle(&mut self, packet: &mut StoredPacket) {
        if packet.buffer.len() > MAX_KEPT_SIZE {
            self.replace_buffer(&mut packet.buffer, 0);
        }
    }

    /// Gives `buffer` back to the pool, and puts one of `size` bytes in its place.
    #[inline(never)]
    fn replace_buffer(&mut self, buffer: &mut Box<[u8]>, size: usize) {
        let spare = self.spare.get_mut(size / STEP).and_then(Vec::pop);
        self.spare_bytes -= spare.as_ref().map_or(0, |spare| spare.len());
        let old = std::mem::replace(buffer, spare.unwrap_or_else(|| vec![0; size].into()));
        if !old.is_empty() && self.spare_bytes < MAX_SPARE_BYTES {
            self.spare_bytes += old.len();
            let class = old.len() / STEP;
            self.spare.resize_with(self.spare.len().max(class + 1), Vec::new);
            self.spare[class].push(old);
        }
    }
}
