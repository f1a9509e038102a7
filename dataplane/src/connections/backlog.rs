//! The frames that a connection has had no room for, and the bounds on them.
//!
//! A peer that asks for much at once gets it at once, faster than any can read. So a backlog may at
//! first be large. It is then reviewed every second, and cut to what its peer reads in a few.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crossbeam::queue::ArrayQueue;
use ndn_faces::{FrameQueue, TrafficClass};
use ndn_packet::face::Endpoint;

pub(super) const REVIEW_INTERVAL: Duration = Duration::from_secs(1);
/// A peer keeps what it reads in this many intervals, which is an Interest's default lifetime.
const INTERVALS_KEPT: usize = 4;

/// Memory is counted in blocks. One holds four of the largest packets.
const BLOCK_BYTES: usize = 36 << 10;
const BLOCK_FRAMES: usize = 1024;
const SPARE_BLOCKS: usize = 32;
/// For all of a router's connections together.
const MAX_TOTAL: usize = (64 << 20) / BLOCK_BYTES;
/// Beyond this total, a connection may have only [`SMALL_BACKLOG`].
const MAX_TOTAL_FOR_LARGE: usize = (56 << 20) / BLOCK_BYTES;
const SMALL_BACKLOG: usize = 2;
/// For one connection whose peer reads. It holds the most that a worker makes between two sends.
const MAX_READING: usize = (24 << 20) / BLOCK_BYTES;
/// For one whose peer does not, and for all of those together. That leaves room for one that does.
const MAX_STALLED: usize = (4 << 20) / BLOCK_BYTES;
const MAX_TOTAL_STALLED: usize = MAX_TOTAL_FOR_LARGE - MAX_READING;
/// In place of [`MAX_STALLED`] for a datagram socket, whose peers expect loss more than delay.
const MAX_STALLED_DATAGRAMS: usize = (512 << 10) / BLOCK_BYTES;

/// The memory that the backlogs of all of a router's connections draw on.
pub(crate) struct BacklogPool {
    lent_blocks: AtomicUsize,
    /// The backlogs that are being reviewed.
    backlogs: AtomicUsize,
    spare: ArrayQueue<FrameQueue>,
}

impl Default for BacklogPool {
    fn default() -> Self {
        Self {
            lent_blocks: AtomicUsize::new(0),
            backlogs: AtomicUsize::new(0),
            spare: ArrayQueue::new(SPARE_BLOCKS),
        }
    }
}

impl BacklogPool {
    /// An empty block that is addressed as `like` is, unless `max_total` are lent.
    fn lend(&self, like: &FrameQueue, max_total: usize) -> Option<FrameQueue> {
        let take_one = |lent| (lent < max_total).then_some(lent + 1);
        self.lent_blocks.fetch_update(Relaxed, Relaxed, take_one).ok()?;
        let (bytes, sizes) = match self.spare.pop() {
            Some(spare) => (spare.bytes, spare.sizes),
            None => (Vec::with_capacity(BLOCK_BYTES), Vec::new()),
        };
        Some(FrameQueue { bytes, sizes, ..*like })
    }

    fn take_back(&self, mut block: FrameQueue) {
        self.lent_blocks.fetch_sub(1, Relaxed);
        block.bytes.clear();
        block.sizes.clear();
        // If there are enough spares, this one is freed.
        _ = self.spare.push(block);
    }
}

/// The frames of one class, oldest first.
#[derive(Default)]
struct Blocks {
    blocks: VecDeque<FrameQueue>,
    /// The frames of the first block that have been sent.
    sent: usize,
}

/// One connection's waiting frames.
pub(super) struct Backlog {
    pool: Arc<BacklogPool>,
    routing: Blocks,
    best_effort: Blocks,
    bytes: usize,
    /// The most blocks of a class that it may have. It is `None` while no review is due.
    allowance: Option<usize>,
    /// The bytes that have left since the last review.
    progress: usize,
    /// It has been empty since the last review, so what it holds may have only just come.
    was_empty: bool,
    /// It has been offered frames since the last review, whether or not it had room for them.
    was_offered: bool,
    is_for_datagrams: bool,
}

impl Backlog {
    pub(super) fn new(pool: Arc<BacklogPool>) -> Self {
        Self {
            pool,
            routing: Blocks::default(),
            best_effort: Blocks::default(),
            bytes: 0,
            allowance: None,
            progress: 0,
            was_empty: false,
            was_offered: false,
            is_for_datagrams: false,
        }
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Whether new frames of a class must go behind some that wait.
    #[inline]
    pub(super) fn has_frames_ahead_of(&self, class: TrafficClass) -> bool {
        self.bytes > 0 && (class != TrafficClass::Routing || !self.routing.blocks.is_empty())
    }

    /// Adds a queue's frames from `first` on. Returns how many it had no room for.
    #[cold]
    pub(super) fn push(&mut self, class: TrafficClass, queue: &FrameQueue, first: usize) -> usize {
        self.was_offered = true;
        self.is_for_datagrams = queue.endpoint != Endpoint::Stream;
        self.progress = self.progress.saturating_add(size_of_frames(&queue.sizes[..first]));
        let is_routing = class == TrafficClass::Routing;
        let blocks = &mut if is_routing { &mut self.routing } else { &mut self.best_effort }.blocks;
        let allowance = self.allowance.unwrap_or(MAX_READING).max(is_routing.into());
        for (index, frame) in queue.frames().enumerate().skip(first) {
            let has_room = |last: &FrameQueue| {
                last.bytes.len() + frame.len() <= BLOCK_BYTES && last.sizes.len() < BLOCK_FRAMES
            };
            if !blocks.back().is_some_and(has_room) {
                let max_total = match blocks.len() {
                    count if count >= allowance => 0,
                    ..SMALL_BACKLOG => MAX_TOTAL,
                    _ => MAX_TOTAL_FOR_LARGE,
                };
                let Some(block) = self.pool.lend(queue, max_total) else {
                    return queue.sizes.len() - index;
                };
                blocks.push_back(block);
            }
            if let Some(last) = blocks.back_mut() {
                last.bytes.extend_from_slice(frame);
                last.sizes.push(frame.len() as u16);
                self.bytes += frame.len();
            }
        }
        0
    }

    /// Offers `send` each block, routing's first, until it leaves some frames. It is given the index
    /// of the first frame to send, and returns that of the first that it has not taken.
    pub(super) fn serve(
        &mut self,
        mut send: impl FnMut(TrafficClass, &FrameQueue, usize) -> usize,
    ) {
        if self.bytes == 0 {
            return;
        }
        for (class, Blocks { blocks, sent }) in [
            (TrafficClass::Routing, &mut self.routing),
            (TrafficClass::BestEffort, &mut self.best_effort),
        ] {
            while let Some(block) = blocks.front() {
                let next = send(class, block, *sent);
                let taken = size_of_frames(&block.sizes[std::mem::replace(sent, next)..next]);
                self.bytes -= taken;
                self.progress = self.progress.saturating_add(taken);
                let Some(done) = blocks.pop_front_if(|block| next == block.sizes.len()) else {
                    return;
                };
                self.pool.take_back(done);
                *sent = 0;
            }
        }
        self.was_empty = true;
        self.allowance = self.allowance.and(Some(MAX_READING));
    }

    /// Returns true when it starts to need reviews. The caller must then call [`Self::review`] after
    /// each [`REVIEW_INTERVAL`], for as long as [`Self::is_under_review`].
    #[inline]
    pub(super) fn start_reviews(&mut self) -> bool {
        let is_new = self.was_offered && self.allowance.is_none();
        if is_new {
            self.allowance = Some(MAX_READING);
            self.progress = 0;
            self.was_empty = false;
            self.pool.backlogs.fetch_add(1, Relaxed);
        }
        is_new
    }

    pub(super) fn is_under_review(&self) -> bool {
        self.allowance.is_some()
    }

    /// Drops the newest frames that are beyond what the peer has earned, and returns how many.
    pub(super) fn review(&mut self) -> usize {
        if !std::mem::take(&mut self.was_offered) && self.bytes == 0 {
            return self.clear();
        }
        let most = if self.is_for_datagrams { MAX_STALLED_DATAGRAMS } else { MAX_STALLED };
        let share = MAX_TOTAL_STALLED / self.pool.backlogs.load(Relaxed).max(1);
        let earned = std::mem::take(&mut self.progress).div_ceil(BLOCK_BYTES) * INTERVALS_KEPT;
        let least = if std::mem::take(&mut self.was_empty) { MAX_READING } else { share.min(most) };
        let allowance = earned.clamp(least, MAX_READING);
        self.allowance = Some(allowance);
        self.truncate(allowance)
    }

    /// Drops all its frames, and returns how many.
    pub(super) fn clear(&mut self) -> usize {
        if self.allowance.take().is_some() {
            self.pool.backlogs.fetch_sub(1, Relaxed);
        }
        self.was_offered = false;
        let lost = self.truncate(0);
        self.routing = Blocks::default();
        self.best_effort = Blocks::default();
        lost
    }

    /// Keeps at most `count` blocks, routing's first. Returns the number of frames dropped.
    fn truncate(&mut self, mut count: usize) -> usize {
        let mut lost = 0;
        for Blocks { blocks, sent } in [&mut self.routing, &mut self.best_effort] {
            while blocks.len() > count
                && let Some(block) = blocks.pop_back()
            {
                let first = if blocks.is_empty() { std::mem::take(sent) } else { 0 };
                lost += block.sizes.len() - first;
                self.bytes -= size_of_frames(&block.sizes[first..]);
                self.pool.take_back(block);
            }
            count -= blocks.len();
        }
        lost
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        self.clear();
    }
}

fn size_of_frames(sizes: &[u16]) -> usize {
    sizes.iter().copied().map(usize::from).sum()
}

#[cfg(test)]
mod tests {
    use ndn_packet::FaceId;

    use super::*;

    const FRAME: usize = 8100;
    const FRAMES_PER_BLOCK: usize = BLOCK_BYTES / FRAME;

    fn frames(count: usize, fill: u8) -> FrameQueue {
        FrameQueue {
            face: FaceId(256),
            endpoint: Endpoint::Stream,
            source: Default::default(),
            bytes: vec![fill; count * FRAME],
            sizes: vec![FRAME as u16; count],
        }
    }

    /// A backlog that has been offered `queue`, and the number of frames that it refused.
    fn holding(pool: &Arc<BacklogPool>, queue: &FrameQueue) -> (Backlog, usize) {
        let mut backlog = Backlog::new(pool.clone());
        let refused = backlog.push(TrafficClass::BestEffort, queue, 0);
        backlog.start_reviews();
        (backlog, refused)
    }

    /// The first byte of each of up to `count` frames that it gives.
    fn read(backlog: &mut Backlog, count: usize) -> Vec<u8> {
        let mut read = Vec::new();
        backlog.serve(|_, block, first| {
            let before = read.len();
            read.extend(block.frames().skip(first).take(count - before).map(|frame| frame[0]));
            first + read.len() - before
        });
        read
    }

    #[test]
    fn a_peer_keeps_a_large_backlog_only_while_it_reads() {
        let pool = Arc::default();
        let (mut backlog, refused) = holding(&pool, &frames(2000, 0));
        read(&mut backlog, 501);
        assert_eq!((refused, backlog.review()), (0, 0));
        let lost = backlog.review();
        assert!(((3 << 20)..=(4 << 20)).contains(&backlog.bytes()));
        assert_eq!(backlog.push(TrafficClass::BestEffort, &frames(10, 0), 0), 10);
        assert_eq!(501 + lost + read(&mut backlog, usize::MAX).len(), 2000);
        assert_eq!((backlog.review(), backlog.review(), backlog.is_under_review()), (0, 0, false));
        assert_eq!([&pool.lent_blocks, &pool.backlogs].map(|count| count.load(Relaxed)), [0, 0]);
    }

    #[test]
    fn a_burst_that_comes_just_before_a_review_is_kept_for_a_peer_that_had_caught_up() {
        let (mut backlog, _) = holding(&Arc::default(), &frames(1, 0));
        backlog.review();
        read(&mut backlog, 1);
        assert_eq!(backlog.push(TrafficClass::BestEffort, &frames(2000, 0), 0), 0);
        assert_eq!(backlog.review(), 0);
    }

    #[test]
    fn any_number_of_stalled_peers_stay_within_the_total_and_soon_leave_room_for_a_reader() {
        let burst = frames(2000, 0);
        for count in [5, 100, 5000] {
            let pool = Arc::default();
            let mut stalled: Vec<_> = (0..count).map(|_| holding(&pool, &burst).0).collect();
            assert!(stalled.iter().map(Backlog::bytes).sum::<usize>() <= 64 << 20);
            for backlog in &mut stalled {
                backlog.review();
                backlog.push(TrafficClass::BestEffort, &burst, 0);
            }
            assert_eq!(holding(&pool, &burst).1, 0);
            drop(stalled);
            assert_eq!(pool.lent_blocks.load(Relaxed), 0);
        }
    }

    #[test]
    fn routing_frames_go_first_and_find_room_in_a_full_backlog() {
        let (mut backlog, refused) = holding(&Arc::default(), &frames(4000, 0));
        assert_eq!(refused, 4000 - MAX_READING * FRAMES_PER_BLOCK);
        assert_eq!(read(&mut backlog, 1), [0]);
        assert!(!backlog.has_frames_ahead_of(TrafficClass::Routing));
        assert_eq!(backlog.push(TrafficClass::Routing, &frames(2, 1), 0), 0);
        assert_eq!(read(&mut backlog, 3), [1, 1, 0]);
    }
}
