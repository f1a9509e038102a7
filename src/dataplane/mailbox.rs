//! Packets between threads, in recycled parcels through bounded lock-free queues.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam::queue::ArrayQueue;
use ndn_forwarder::Tour;
use ndn_packet::FaceId;

use super::Bell;

const MAX_PARCELS: usize = 512;
const MAX_BYTES: usize = 8 << 20;
/// A fuller parcel is sent without waiting for the end of the burst.
const PARCEL_BYTES: usize = 64 << 10;
const SPARE_PARCELS: usize = 32;

/// What to do with a frame.
#[derive(Debug, Clone)]
pub enum Letter {
    /// It holds a whole packet that came on this face.
    Arrived(FaceId),
    /// The same, for a shard on the packet's tour.
    Visit(FaceId, Tour),

    /// It holds a whole packet to send on this face.
    Send(FaceId),
    /// It is a train of frames of this size, as they came on this face.
    Unread(FaceId, usize),
}

#[derive(Debug, Default)]
pub struct Parcel {
    bytes: Vec<u8>,
    /// Each with the end of its frame.
    letters: Vec<(Letter, usize)>,
}

impl Parcel {
    #[inline]
    pub fn letters(&self) -> impl Iterator<Item = (&Letter, &[u8])> {
        let mut start = 0;
        self.letters.iter().map(move |(letter, end)| {
            (letter, &self.bytes[std::mem::replace(&mut start, *end)..*end])
        })
    }

    pub fn frames(&self) -> impl Iterator<Item = &[u8]> {
        self.letters().flat_map(|(letter, bytes)| match letter {
            Letter::Unread(_, size) => bytes.chunks(*size),
            _ => bytes.chunks(usize::MAX),
        })
    }
}

#[derive(Debug)]
pub struct Mailbox {
    full: ArrayQueue<Parcel>,
    spare: ArrayQueue<Parcel>,
    bytes: AtomicUsize,
    bell: Arc<Bell>,
}

impl Mailbox {
    pub fn new(bell: Arc<Bell>) -> Arc<Self> {
        let (full, spare) = (ArrayQueue::new(MAX_PARCELS), ArrayQueue::new(SPARE_PARCELS));
        Arc::new(Self { full, spare, bytes: AtomicUsize::new(0), bell })
    }

    pub fn has_mail(&self) -> bool {
        !self.full.is_empty()
    }

    pub fn is_half_full(&self) -> bool {
        self.full.len() > MAX_PARCELS / 2 || self.bytes.load(Relaxed) > MAX_BYTES / 2
    }

    /// Shows `read` the next parcel. Returns whether there was one.
    #[inline]
    pub fn collect(&self, read: impl FnOnce(&Parcel)) -> bool {
        let Some(parcel) = self.full.pop() else { return false };
        self.bytes.fetch_sub(parcel.bytes.len(), Relaxed);
        read(&parcel);
        self.recycle(parcel);
        true
    }

    fn recycle(&self, mut parcel: Parcel) {
        parcel.bytes.clear();
        parcel.letters.clear();
        _ = self.spare.push(parcel);
    }
}

/// One thread's way into a mailbox.
#[derive(Debug)]
pub struct Sender {
    mailbox: Arc<Mailbox>,
    parcel: Parcel,
    /// Letters that did not fit since the last flush.
    lost: usize,
}

impl Sender {
    pub fn new(mailbox: &Arc<Mailbox>) -> Self {
        Self { mailbox: mailbox.clone(), parcel: Parcel::default(), lost: 0 }
    }

    /// Adds a letter, whose frame `fill` writes.
    #[inline]
    pub fn post(&mut self, letter: Letter, fill: impl FnOnce(&mut Vec<u8>)) {
        fill(&mut self.parcel.bytes);
        self.parcel.letters.push((letter, self.parcel.bytes.len()));
        if self.parcel.bytes.len() >= PARCEL_BYTES {
            self.dispatch();
        }
    }

    /// Sends what has been posted. Returns the number of letters for which there was no room.
    #[inline]
    pub fn flush(&mut self) -> usize {
        if !self.parcel.letters.is_empty() {
            self.dispatch();
        }
        std::mem::take(&mut self.lost)
    }

    fn dispatch(&mut self) {
        let mailbox = &*self.mailbox;
        let parcel = std::mem::replace(&mut self.parcel, mailbox.spare.pop().unwrap_or_default());
        let size = parcel.bytes.len();
        let has_room = mailbox.bytes.fetch_add(size, Relaxed) < MAX_BYTES;
        if let Err(refused) = if has_room { mailbox.full.push(parcel) } else { Err(parcel) } {
            mailbox.bytes.fetch_sub(size, Relaxed);
            self.lost += refused.letters.len();
            mailbox.recycle(refused);
        }
        mailbox.bell.ring();
    }
}
