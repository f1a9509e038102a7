//! A bounded lock-free queue of packets between threads.
//!
//! Packets cross in batches, so that the atomic operations and the wake-up are paid once for a burst.
//! A [`QueueWriter`] fills a [`Batch`] and pushes it to a [`PacketQueue`]. The reader hands the empty
//! batch back, so a warm queue allocates nothing.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam::queue::ArrayQueue;
use ndn_packet::FaceId;

use crate::notifier::Notifier;
use crate::open_batch::OpenBatch;

/// A queue that holds this many bytes takes no more batches.
const MAX_QUEUED_BYTES: usize = 8 << 20;
/// A batch that reaches this size is pushed without waiting for a flush.
const BATCH_BYTES: usize = 64 << 10;
/// Once this many batches wait, each writer fills its last one before it adds another. So 512 slots
/// hold [`MAX_QUEUED_BYTES`] in packets of any size, from as many as 256 writers.
const MANY_BATCHES: usize = 64;

/// Says what some bytes of a [`Batch`] are, and what the reader is to do with them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Descriptor {
    /// One unfragmented frame that was received on this face.
    Received(FaceId),
    /// One unfragmented frame to send on this face: by the forwarder to the control thread, or by
    /// routing to a neighbour.
    Send(FaceId),
    /// Ranges of Acks that were received on this face, for frames that the reader sent.
    Acks(FaceId),
    /// Lane frames that were received on this face, and that are the reader's to read.
    LaneFrames(FaceId),
    /// Packets that have passed this face's link service, for the reader to forward as a
    /// [helper](crate::helpers). It sheds Interests if their socket or ring `is_overloaded`.
    Packets { face: FaceId, is_overloaded: bool },
}

/// Packets that cross to another thread together.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    bytes: Vec<u8>,
    /// Each descriptor, with the offset at which its bytes end and those of the next begin.
    descriptors: Vec<(Descriptor, usize)>,
    /// One descriptor may cover several packets, and each counts if the batch is dropped.
    packet_count: usize,
}

impl Batch {
    /// Each descriptor with its bytes, in the order in which they were written.
    #[inline]
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&Descriptor, &[u8])> {
        let mut start = 0;
        self.descriptors.iter().map(move |(descriptor, end)| {
            let bytes = &self.bytes[start..*end];
            start = *end;
            (descriptor, bytes)
        })
    }

    fn append(&mut self, later: &Self) {
        let offset = self.bytes.len();
        self.bytes.extend_from_slice(&later.bytes);
        let moved = later.descriptors.iter().map(|&(descriptor, end)| (descriptor, offset + end));
        self.descriptors.extend(moved);
        self.packet_count += later.packet_count;
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.descriptors.clear();
        self.packet_count = 0;
    }
}

/// What fills one slot of a [`PacketQueue`].
#[derive(Debug)]
enum Slot {
    Closed(Batch),
    Open(Arc<OpenBatch<Batch>>),
}

impl Slot {
    #[inline]
    fn into_batch(self) -> Option<Batch> {
        match self {
            Self::Closed(batch) => Some(batch),
            Self::Open(open) => open.close().map(|batch| *batch),
        }
    }
}

/// The number of slots in a [`PacketQueue`]. They are all allocated when it is made.
#[derive(Debug, Clone, Copy)]
pub(crate) struct QueueCapacity {
    /// Batches that may wait for the reader. It must not be zero.
    pub(crate) batches: usize,
    /// Empty batches that are kept for their buffers. With zero, each is freed once it is read.
    pub(crate) spare_batches: usize,
}

/// Batches on their way to one thread, from any number of writers.
#[derive(Debug)]
pub(crate) struct PacketQueue {
    batches: ArrayQueue<Slot>,
    spare_batches: Option<ArrayQueue<Batch>>,
    queued_bytes: AtomicUsize,
    reader: Arc<Notifier>,
}

impl PacketQueue {
    /// An empty queue, whose writers wake the thread that owns `reader`.
    pub(crate) fn new(capacity: QueueCapacity, reader: Arc<Notifier>) -> Arc<Self> {
        let QueueCapacity { batches, spare_batches } = capacity;
        Arc::new(Self {
            batches: ArrayQueue::new(batches),
            spare_batches: (spare_batches > 0).then(|| ArrayQueue::new(spare_batches)),
            queued_bytes: AtomicUsize::new(0),
            reader,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    /// Whether it holds over half of the batches or of the bytes that it may.
    pub(crate) fn is_half_full(&self) -> bool {
        self.batches.len() > self.batches.capacity() / 2
            || self.queued_bytes.load(Relaxed) > MAX_QUEUED_BYTES / 2
    }

    /// Takes out the oldest batch and lends it to `read`. Returns whether there was one.
    #[inline]
    pub(crate) fn pop_with(&self, read: impl FnOnce(&Batch)) -> bool {
        let Some(batch) = std::iter::from_fn(|| self.batches.pop()).find_map(Slot::into_batch)
        else {
            return false;
        };
        self.queued_bytes.fetch_sub(batch.bytes.len(), Relaxed);
        read(&batch);
        self.recycle(batch);
        true
    }

    fn empty_batch(&self) -> Batch {
        self.spare_batches.as_ref().and_then(ArrayQueue::pop).unwrap_or_default()
    }

    fn recycle(&self, mut batch: Batch) {
        if let Some(spare_batches) = &self.spare_batches {
            batch.clear();
            // If there are enough spares, this one is freed.
            _ = spare_batches.push(batch);
        }
    }
}

/// One thread's writing end of a [`PacketQueue`]. The reader may see nothing until it is flushed.
#[derive(Debug)]
pub(crate) struct QueueWriter {
    queue: Arc<PacketQueue>,
    batch: Batch,
    /// Its last batch in the queue, if it may add to that.
    open: Option<Arc<OpenBatch<Batch>>>,
    /// The packets for which the queue had no room since the last flush.
    dropped: usize,
}

impl QueueWriter {
    pub(crate) fn new(queue: &Arc<PacketQueue>) -> Self {
        Self { queue: queue.clone(), batch: Batch::default(), open: None, dropped: 0 }
    }

    /// Adds a packet under a descriptor of its own. `write` must append the packet's bytes.
    #[inline]
    pub(crate) fn push(&mut self, descriptor: Descriptor, write: impl FnOnce(&mut Vec<u8>)) {
        self.batch.descriptors.push((descriptor, 0));
        self.extend_last(write);
    }

    /// As [`Self::push`], but the packet joins the last descriptor if that is equal. The reader
    /// then handles the whole run as one burst, so the bytes must delimit themselves.
    #[inline]
    pub(crate) fn push_coalesced(
        &mut self,
        descriptor: Descriptor,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        if self.batch.descriptors.last().is_none_or(|(last, _)| *last != descriptor) {
            self.batch.descriptors.push((descriptor, 0));
        }
        self.extend_last(write);
    }

    #[inline]
    fn extend_last(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let batch = &mut self.batch;
        write(&mut batch.bytes);
        batch.packet_count += 1;
        if let Some((_, end)) = batch.descriptors.last_mut() {
            *end = batch.bytes.len();
        }
        if batch.bytes.len() >= BATCH_BYTES {
            self.send_batch();
        }
    }

    /// Hands all that has been pushed to the reader, and wakes it. Returns the number of packets
    /// that were dropped for lack of room since the last flush.
    #[inline]
    pub(crate) fn flush(&mut self) -> usize {
        if !self.batch.descriptors.is_empty() {
            self.send_batch();
        }
        std::mem::take(&mut self.dropped)
    }

    fn send_batch(&mut self) {
        // The bytes are counted first, so that the reader never subtracts what has not been added.
        let size = self.batch.bytes.len();
        if self.queue.queued_bytes.fetch_add(size, Relaxed) >= MAX_QUEUED_BYTES {
            self.queue.queued_bytes.fetch_sub(size, Relaxed);
            self.dropped += self.batch.packet_count;
            self.batch.clear();
        } else if self.open.is_none() || !self.add_to_open_batch() {
            let batch = std::mem::replace(&mut self.batch, self.queue.empty_batch());
            self.enqueue(batch);
        }
        self.queue.reader.notify();
    }

    /// Moves its packets to the batch that it left open. Returns false if the reader has taken that.
    #[cold]
    fn add_to_open_batch(&mut self) -> bool {
        let Some(open) = self.open.take() else { return false };
        let Some(mut batch) = open.take() else { return false };
        batch.append(&self.batch);
        self.batch.clear();
        let has_room = batch.bytes.len() < BATCH_BYTES;
        match open.put_back(batch) {
            Some(passed) => self.enqueue(*passed),
            None => self.open = has_room.then_some(open),
        }
        true
    }

    /// Gives a slot to a batch whose bytes have been counted.
    fn enqueue(&mut self, batch: Batch) {
        let queue = &*self.queue;
        let slot = if queue.batches.len() >= MANY_BATCHES && batch.bytes.len() < BATCH_BYTES {
            Slot::Open(self.open.insert(Arc::new(OpenBatch::new(Box::new(batch)))).clone())
        } else {
            Slot::Closed(batch)
        };
        if let Some(refused) = queue.batches.push(slot).err().and_then(Slot::into_batch) {
            queue.queued_bytes.fetch_sub(refused.bytes.len(), Relaxed);
            self.dropped += refused.packet_count;
            queue.recycle(refused);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FACE: FaceId = FaceId(256);

    fn queue_of(batches: usize) -> Arc<PacketQueue> {
        PacketQueue::new(QueueCapacity { batches, spare_batches: 1 }, Notifier::without_waker())
    }

    #[test]
    fn only_a_run_of_equal_descriptors_is_coalesced() {
        let queue = queue_of(1);
        let mut writer = QueueWriter::new(&queue);
        writer.push_coalesced(Descriptor::Send(FACE), |bytes| bytes.push(1));
        writer.push_coalesced(Descriptor::Send(FACE), |bytes| bytes.push(2));
        writer.push_coalesced(Descriptor::Acks(FACE), |bytes| bytes.push(3));
        writer.push(Descriptor::Acks(FACE), |bytes| bytes.push(4));
        assert!(queue.is_empty());
        assert_eq!(writer.flush(), 0);
        assert!(queue.pop_with(|batch| {
            let runs: Vec<_> = batch.entries().map(|(_, bytes)| bytes).collect();
            assert_eq!(runs, [&[1, 2][..], &[3], &[4]]);
        }));
    }

    #[test]
    fn a_reader_that_is_held_up_loses_none_of_many_small_batches_within_the_bytes() {
        const PACKET: usize = 32;
        let queue = queue_of(512);
        let mut writers: Vec<_> = (0..64).map(|_| QueueWriter::new(&queue)).collect();
        let numbers = 0..MAX_QUEUED_BYTES / PACKET;
        let mut send = |number: usize| {
            let writer = &mut writers[number % 64];
            let packet = [number.to_be_bytes(); PACKET / size_of::<usize>()];
            writer.push(Descriptor::Send(FACE), |bytes| bytes.extend(packet.as_flattened()));
            writer.flush()
        };
        assert_eq!(numbers.clone().map(&mut send).sum::<usize>(), 0);
        assert_eq!(send(0), 1);
        let mut received = Vec::new();
        let number_in =
            |(_, bytes): (&Descriptor, &[u8])| usize::from_be_bytes(*bytes.first_chunk().unwrap());
        while queue.pop_with(|batch| received.extend(batch.entries().map(number_in))) {}
        // The sort is stable, so this also checks each writer's order.
        received.sort_by_key(|number| number % 64);
        assert!(
            received
                .into_iter()
                .eq((0..64).flat_map(|first| numbers.clone().skip(first).step_by(64)))
        );
        assert_eq!((send(0), queue.is_empty()), (0, false));
    }

    #[test]
    fn a_queue_that_is_out_of_slots_or_bytes_counts_its_drops_and_recovers() {
        let fitting_by_bytes = MAX_QUEUED_BYTES / BATCH_BYTES;
        for (slots, fitting) in [(4, 4), (512, fitting_by_bytes)] {
            let queue = queue_of(slots);
            let mut writer = QueueWriter::new(&queue);
            for _round in 0..2 {
                for _ in 0..fitting + 3 {
                    writer.push(Descriptor::Send(FACE), |bytes| bytes.resize(BATCH_BYTES, 0));
                }
                assert_eq!(writer.flush(), 3);
                assert!(queue.is_half_full());
                while queue.pop_with(|_| {}) {}
                assert!(!queue.is_half_full());
            }
        }
    }
}
