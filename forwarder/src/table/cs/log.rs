//! The bytes of cached packets, written one after another.
//!
//! A cache is far larger than the CPU's, so every packet is written to cold memory. In a log, that
//! memory is consecutive whatever the packets' sizes, so it can be fetched ahead.
//!
//! The log is cut into segments. Packets mostly leave in the order that they came, so a segment
//! empties by itself and is used again. One that popular packets keep in use is compacted.

use std::ops::Range;
use std::sync::Arc;

use bytes::BytesMut;

use super::pool::{SEGMENT_SIZE, SegmentPool};
use crate::containers::{CACHE_LINE, Id, prefetch_all, prefetch_to_read, prefetch_to_write};

/// A record starts with its packet's id and its own size.
const HEADER_SIZE: usize = 8;
const ALIGNMENT: usize = 16;
/// The log grows only while at least this many fifths of it are in use.
const MIN_FIFTHS_USED: usize = 4;
/// The oldest segment and the newest are partly used even when nothing is amiss.
const SLACK: usize = 3 * SEGMENT_SIZE;
/// Vacant segments beyond so many go back to the pool, for other shards.
const MAX_VACANT: usize = 2;
/// The most segments that one call of `shrink` compacts.
const COMPACTION_BUDGET: usize = 8;
/// After a packet of such a size, as much room is prefetched for the next ones. The CPU's own
/// prefetcher keeps up with smaller packets. Larger ones are copied in whole cache lines, which the
/// CPU need not read first, so a prefetch would only add traffic to memory.
const PREFETCHED_SIZES: Range<usize> = 384..PREFETCH_DISTANCE;
/// How far ahead that room is.
const PREFETCH_DISTANCE: usize = 2048;

#[derive(Debug, Default)]
struct Segment {
    /// It is empty if the memory has gone back to the pool.
    bytes: BytesMut,
    /// The bytes of the records that are still cached. While it is being written, all the room that
    /// is left counts too, and one byte more so that it is never taken for vacant.
    live: u32,
    /// Where its records end, once it is no longer being written.
    end: u32,
}

#[derive(Debug)]
pub(crate) struct PacketLog {
    pool: Arc<SegmentPool>,
    /// The pool's, when the log was made.
    generation: u64,
    segments: Vec<Segment>,
    /// Segments that hold nothing.
    vacant: Vec<u32>,
    /// Segments that have no memory.
    returned: Vec<u32>,
    /// The segment being written, and where its next record goes.
    current: usize,
    head: usize,
    live_bytes: usize,
    /// The last segment that was considered for compaction.
    last_compacted: usize,
}

/// The room that a packet of `length` bytes takes.
#[inline(always)]
pub(crate) fn record_size(length: usize) -> usize {
    (HEADER_SIZE + length + ALIGNMENT - 1) & !(ALIGNMENT - 1)
}

fn is_sparse(live: usize, size: usize) -> bool {
    5 * live < MIN_FIFTHS_USED * size
}

impl PacketLog {
    pub(crate) fn new(pool: Arc<SegmentPool>) -> Self {
        Self {
            generation: pool.generation(),
            pool,
            segments: Vec::new(),
            vacant: Vec::new(),
            returned: Vec::new(),
            current: 0,
            // The log starts as if at the end of a segment, so that the first packet opens one.
            head: SEGMENT_SIZE,
            live_bytes: 0,
            last_compacted: 0,
        }
    }

    pub(crate) fn pool(&self) -> &Arc<SegmentPool> {
        &self.pool
    }

    /// Whether the pool wants to free the memory under it.
    #[inline]
    pub(crate) fn is_outdated(&self) -> bool {
        self.generation != self.pool.generation()
    }

    #[inline(always)]
    pub(crate) fn live_bytes(&self) -> usize {
        self.live_bytes
    }

    /// The bytes of memory that it holds.
    fn size(&self) -> usize {
        (self.segments.len() - self.returned.len()) * SEGMENT_SIZE
    }

    /// Part of a packet, from the offset that `append` gave.
    #[inline(always)]
    pub(crate) fn read(&self, offset: usize, length: usize) -> &[u8] {
        &self.segments[offset / SEGMENT_SIZE].bytes[offset % SEGMENT_SIZE..][..length]
    }

    /// Starts to fetch a packet's first cache lines. The CPU fetches on from there by itself.
    #[inline]
    pub(crate) fn prefetch(&self, offset: usize) {
        let bytes = &self.segments[offset / SEGMENT_SIZE].bytes[..];
        for line in 0..3 {
            prefetch_to_read(bytes, offset % SEGMENT_SIZE + line * CACHE_LINE);
        }
    }

    /// Starts to fetch the room for the next packets, which `append` may have fetched for another core.
    #[inline]
    pub(crate) fn prefetch_head(&self) {
        if let Some(segment) = self.segments.get(self.current) {
            let room = &segment.bytes[self.head..];
            prefetch_all(&room[..room.len().min(PREFETCH_DISTANCE)]);
        }
    }

    /// Copies a packet in, and returns its offset. To make room, it may ask `relocate` to move other
    /// packets from one offset to another, which says whether each is still cached there.
    #[inline(always)]
    pub(crate) fn append(
        &mut self,
        id: Id,
        wire: &[u8],
        relocate: impl FnMut(Id, usize, usize) -> bool,
    ) -> usize {
        let size = record_size(wire.len());
        if self.head + size > SEGMENT_SIZE {
            self.next_segment(relocate);
        }
        let start = self.current * SEGMENT_SIZE + self.head;
        let room = &mut self.segments[self.current].bytes[self.head..];
        self.head += size;
        self.live_bytes += size;
        if PREFETCHED_SIZES.contains(&size) {
            for pair in 0..size.div_ceil(2 * CACHE_LINE) {
                prefetch_to_write(room, PREFETCH_DISTANCE + 2 * pair * CACHE_LINE);
                prefetch_to_write(room, PREFETCH_DISTANCE + (2 * pair + 1) * CACHE_LINE);
            }
        }
        let (header, room) = room.split_at_mut(HEADER_SIZE);
        header[..4].copy_from_slice(&id.to_ne_bytes());
        header[4..].copy_from_slice(&(size as u32).to_ne_bytes());
        room[..wire.len()].copy_from_slice(wire);
        start + HEADER_SIZE
    }

    /// Gives up the packet of `length` bytes at `offset`.
    #[inline(always)]
    pub(crate) fn release(&mut self, offset: usize, length: usize) {
        let size = record_size(length);
        let at = offset / SEGMENT_SIZE;
        let segment = &mut self.segments[at];
        segment.live -= size as u32;
        self.live_bytes -= size;
        if segment.live == 0 {
            self.vacant.push(at as u32);
        }
    }

    /// Whether it holds much more memory than its packets need.
    #[inline]
    pub(crate) fn can_shrink(&self) -> bool {
        self.vacant.len() > MAX_VACANT || self.live_bytes + 2 * SLACK < self.size() / 2
    }

    /// Gives some of that memory back to the pool. `relocate` is as for `append`.
    #[cold]
    pub(crate) fn shrink(&mut self, mut relocate: impl FnMut(Id, usize, usize) -> bool) {
        for _ in 0..COMPACTION_BUDGET {
            for at in self.vacant.drain(..) {
                let bytes = std::mem::take(&mut self.segments[at as usize].bytes);
                self.pool.give_back(bytes, self.generation);
                self.returned.push(at);
            }
            if !self.can_shrink() {
                return;
            }
            self.compact_one(&mut relocate);
        }
    }

    /// Goes on in another segment. Where packets are spread thinly, it vacates one for the next time,
    /// so that the log need not grow.
    #[cold]
    fn next_segment(&mut self, relocate: impl FnMut(Id, usize, usize) -> bool) {
        self.open_segment();
        if self.vacant.is_empty() && is_sparse(self.live_bytes + SLACK, self.size()) {
            self.compact_one(relocate);
        }
    }

    fn open_segment(&mut self) {
        if let Some(full) = self.segments.get_mut(self.current) {
            full.end = self.head as u32;
            full.live -= SEGMENT_SIZE as u32 - full.end + 1;
            if full.live == 0 {
                self.vacant.push(self.current as u32);
            }
        }
        self.head = 0;
        self.current = match self.vacant.pop().or_else(|| self.returned.pop()) {
            Some(known) => known as usize,
            None => {
                self.segments.push(Segment::default());
                self.segments.len() - 1
            }
        };
        let segment = &mut self.segments[self.current];
        if segment.bytes.is_empty() {
            segment.bytes = self.pool.take();
        }
        segment.live = SEGMENT_SIZE as u32 + 1;
    }

    /// Moves the packets of one sparse segment to the head of the log, which vacates it.
    fn compact_one(&mut self, mut relocate: impl FnMut(Id, usize, usize) -> bool) {
        let count = self.segments.len();
        let mut in_turn = (1..=count).map(|step| (self.last_compacted + step) % count);
        let Some(at) = in_turn.find(|&at| {
            let live = self.segments[at].live as usize;
            at != self.current && live > 0 && is_sparse(live, SEGMENT_SIZE)
        }) else {
            return;
        };
        self.last_compacted = at;
        let Segment { bytes, end, .. } = std::mem::take(&mut self.segments[at]);
        let mut from = 0;
        while let ([id, size, ..], _) = bytes[from..end as usize].as_chunks() {
            let size = u32::from_ne_bytes(*size) as usize;
            if self.head + size > SEGMENT_SIZE {
                self.open_segment();
            }
            let offset = |segment, start| segment * SEGMENT_SIZE + start + HEADER_SIZE;
            if relocate(Id::from_ne_bytes(*id), offset(at, from), offset(self.current, self.head)) {
                let room = &mut self.segments[self.current].bytes[self.head..];
                room[..size].copy_from_slice(&bytes[from..][..size]);
                self.head += size;
            }
            from += size;
        }
        self.segments[at].bytes = bytes;
        self.vacant.push(at as u32);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    type Cached = Vec<Option<(usize, Vec<u8>)>>;

    fn relocate(cached: &mut Cached) -> impl FnMut(Id, usize, usize) -> bool {
        |id, from, to| {
            match &mut cached[id as usize] {
                Some((offset, _)) if *offset == from => *offset = to,
                _ => return false,
            }
            true
        }
    }

    fn release(log: &mut PacketLog, packet: &mut Option<(usize, Vec<u8>)>) {
        if let Some((offset, wire)) = packet.take() {
            assert_eq!(log.read(offset, wire.len()), wire);
            log.release(offset, wire.len());
        }
    }

    #[test]
    fn packets_stay_whole_and_the_log_stays_dense_whichever_leave() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut log = PacketLog::new(Arc::default());
        let mut cached: Cached = vec![None; 2000];
        for round in 0..30_000 {
            // A few ids turn over fast, and the rest pin their segments.
            let id = random.usize(..cached.len()) >> random.u8(..4);
            release(&mut log, &mut cached[id]);
            let wire = vec![round as u8; random.usize(1..8800) >> random.u8(..3)];
            let offset = log.append(id as Id, &wire, relocate(&mut cached));
            cached[id] = Some((offset, wire));
            assert!(log.size() <= log.live_bytes() * 4 / 3 + 5 * SEGMENT_SIZE);
        }
        for id in 0..cached.len() {
            release(&mut log, &mut cached[id]);
            if log.can_shrink() {
                log.shrink(relocate(&mut cached));
            }
            assert!(log.size() <= 2 * log.live_bytes() + 5 * SLACK);
        }
    }
}
