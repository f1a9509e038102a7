use ndn_packet::{MAX_PACKET_SIZE, NameRef};

/// Buffer sizes are multiples of this, so that little of one goes unused.
const STEP: usize = 64;
/// Beyond this, buffers that come back are freed.
const MAX_SPARE_BYTES: usize = 4 << 20;

/// A copy of a packet, in a buffer of about its own size.
#[derive(Debug, Default)]
pub struct StoredPacket {
    wire: Vec<u8>,
    name_start: u16,
    name_end: u16,
}

impl StoredPacket {
    #[inline]
    pub fn wire(&self) -> &[u8] {
        &self.wire
    }

    #[inline]
    pub fn name(&self) -> &[u8] {
        &self.wire[self.name_start.into()..self.name_end.into()]
    }
}

/// Recycles packet buffers by size.
#[derive(Debug)]
pub struct BufferPool {
    spare: Vec<Vec<Vec<u8>>>,
    spare_bytes: usize,
    lent_bytes: usize,
}

impl Default for BufferPool {
    fn default() -> Self {
        let spare = vec![Vec::new(); MAX_PACKET_SIZE.div_ceil(STEP) + 1];
        Self { spare, spare_bytes: 0, lent_bytes: 0 }
    }
}

impl BufferPool {
    /// The bytes held by stored packets, if one of `size` bytes were added.
    #[inline]
    pub fn bytes_with(&self, size: usize) -> usize {
        self.lent_bytes + size.next_multiple_of(STEP)
    }

    /// Copies the packet `wire`, from which `name` was decoded.
    #[inline]
    pub fn store(&mut self, wire: &[u8], name: NameRef<'_>) -> StoredPacket {
        let class = wire.len().div_ceil(STEP);
        let spare = self.spare[class].pop().inspect(|_| self.spare_bytes -= class * STEP);
        let mut buffer = spare.unwrap_or_else(|| Vec::with_capacity(class * STEP));
        buffer.extend_from_slice(wire);
        self.lent_bytes += class * STEP;
        let name = name.range_in(wire);
        StoredPacket { wire: buffer, name_start: name.start as u16, name_end: name.end as u16 }
    }

    #[inline]
    pub fn recycle(&mut self, packet: &mut StoredPacket) {
        let mut buffer = std::mem::take(&mut packet.wire);
        let class = buffer.len().div_ceil(STEP);
        self.lent_bytes -= class * STEP;
        if self.spare_bytes < MAX_SPARE_BYTES {
            buffer.clear();
            self.spare_bytes += class * STEP;
            self.spare[class].push(buffer);
        }
    }
}
