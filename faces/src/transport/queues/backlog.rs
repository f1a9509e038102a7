//! Frames that wait in the router because the kernel has no room for them.
//!
//! They are kept in blocks from one bounded pool. When the pool is empty the longest queue gives up
//! its oldest block, so peers that are stuck cannot keep the room from one that is not.

use std::cmp::Reverse;
use std::collections::VecDeque;

use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

use super::frames::Frames;
use super::sockets::{Peer, QueueKey};
use crate::transport::drops::log_drop;

/// Holds two of the largest packets, or twelve frames of a usual MTU.
pub(super) const BLOCK_BYTES: usize = 18 << 10;
const BLOCK_FRAMES: usize = 512;
/// The size of the pool, for all of one sender's peers.
pub(super) const MAX_BLOCKS: usize = 512;
pub(super) const MAX_BLOCKS_PER_PEER: usize = 128;
/// Half of an Interest's default lifetime. An older frame is unlikely to be of use.
pub(super) const MAX_WAIT_MS: u64 = 2000;
/// A block's frames go stale together, so it takes new ones only for this long.
const FILL_MS: u64 = 250;

/// Frames for one peer, laid out as in a [`FrameQueue`](crate::FrameQueue), and how many have been
/// sent.
#[derive(Debug)]
struct Block {
    /// When it took its first frame.
    began: Instant,
    bytes: Vec<u8>,
    sizes: Vec<u16>,
    sent_bytes: usize,
    sent_frames: usize,
}

impl Block {
    fn new() -> Self {
        Self {
            began: Instant::ORIGIN,
            bytes: Vec::with_capacity(BLOCK_BYTES),
            sizes: Vec::with_capacity(BLOCK_FRAMES),
            sent_bytes: 0,
            sent_frames: 0,
        }
    }

    fn unsent(&self) -> Frames<'_> {
        Frames { bytes: &self.bytes[self.sent_bytes..], sizes: &self.sizes[self.sent_frames..] }
    }

    fn has_room_for(&self, frame: &[u8], now: Instant) -> bool {
        self.bytes.len() + frame.len() <= BLOCK_BYTES
            && self.sizes.len() < BLOCK_FRAMES
            && now < self.began.after_millis(FILL_MS)
    }
}

/// One peer's frames, oldest first.
#[derive(Debug)]
struct Backlog {
    key: QueueKey,
    peer: Peer,
    blocks: VecDeque<Block>,
}

/// Memory that is kept for the next frames that must wait.
#[derive(Debug, Default)]
struct Pool {
    blocks: Vec<Block>,
    lists: Vec<VecDeque<Block>>,
    lent_blocks: usize,
}

impl Pool {
    fn lend(&mut self, now: Instant) -> Block {
        self.lent_blocks += 1;
        Block { began: now, ..self.blocks.pop().unwrap_or_else(Block::new) }
    }

    /// Takes back a backlog's oldest block. Returns the number of unsent frames that it held.
    fn reclaim_oldest(&mut self, backlog: &mut Backlog) -> usize {
        let Some(mut block) = backlog.blocks.pop_front() else { return 0 };
        let unsent = block.unsent().len();
        block.bytes.clear();
        block.sizes.clear();
        self.blocks.push(Block { sent_bytes: 0, sent_frames: 0, ..block });
        self.lent_blocks -= 1;
        unsent
    }
}

/// The backlogs of all of a sender's peers.
#[derive(Debug, Default)]
pub(super) struct Backlogs {
    /// In the order of their turns. None is empty, so there are at most [`MAX_BLOCKS`].
    waiting: Vec<Backlog>,
    /// Working space for those that have had a turn.
    served: Vec<Backlog>,
    pool: Pool,
}

impl Backlogs {
    pub(crate) fn has_frames_for(&self, peer: &Endpoint) -> bool {
        self.waiting.iter().any(|backlog| backlog.peer.endpoint == *peer)
    }

    /// What the kernel would charge for the frames that wait for one peer.
    pub(crate) fn charge_for(&self, peer: &Endpoint) -> usize {
        let own = self.waiting.iter().filter(|backlog| backlog.peer.endpoint == *peer);
        own.flat_map(|backlog| &backlog.blocks).map(|block| block.unsent().charge()).sum()
    }

    /// Adds frames to a peer's backlog. Returns how many older ones were dropped to make room.
    pub(crate) fn push(
        &mut self,
        key: QueueKey,
        peer: Peer,
        mut frames: Frames<'_>,
        now: Instant,
    ) -> usize {
        let known = self.waiting.iter().position(|backlog| backlog.peer.endpoint == peer.endpoint);
        let index = known.unwrap_or_else(|| {
            let blocks = self.pool.lists.pop().unwrap_or_default();
            self.waiting.push(Backlog { key, peer, blocks });
            self.waiting.len() - 1
        });
        self.waiting[index].peer = peer;
        let mut lost = 0;
        while let Some(frame) = frames.pop_front() {
            if !self.waiting[index].blocks.back().is_some_and(|last| last.has_room_for(frame, now))
            {
                lost += self.make_room(index);
                self.waiting[index].blocks.push_back(self.pool.lend(now));
            }
            if let Some(last) = self.waiting[index].blocks.back_mut() {
                last.bytes.extend_from_slice(frame);
                last.sizes.push(frame.len() as u16);
            }
        }
        self.remove_empty();
        lost
    }

    /// Frees a block if the backlog at `index` could not have another. Returns the frames lost.
    fn make_room(&mut self, index: usize) -> usize {
        let longest = if self.waiting[index].blocks.len() >= MAX_BLOCKS_PER_PEER {
            self.waiting.get_mut(index)
        } else if self.pool.lent_blocks >= MAX_BLOCKS {
            self.waiting.iter_mut().max_by_key(|Backlog { blocks, .. }| {
                (blocks.len(), blocks.front().map(|oldest| Reverse(oldest.began)))
            })
        } else {
            None
        };
        let Some(backlog) = longest else { return 0 };
        let lost = self.pool.reclaim_oldest(backlog);
        log_drop(backlog.peer.endpoint, lost, &"the send queue is full");
        lost
    }

    /// Offers `send` one block of each peer in turn, until it takes no more frames. Peers from
    /// which it took some go last next time, so those behind one port share it fairly.
    pub(crate) fn serve(&mut self, mut send: impl FnMut(QueueKey, &Peer, &mut Frames<'_>)) {
        loop {
            let served = self.waiting.extract_if(.., |backlog| {
                let Some(block) = backlog.blocks.front_mut() else { return false };
                let mut rest = block.unsent();
                let offered = rest.len();
                send(backlog.key, &backlog.peer, &mut rest);
                let frames_left = rest.len();
                block.sent_bytes = block.bytes.len() - rest.bytes.len();
                block.sent_frames = block.sizes.len() - frames_left;
                if frames_left == 0 {
                    self.pool.reclaim_oldest(backlog);
                }
                frames_left < offered
            });
            self.served.extend(served);
            if self.served.is_empty() {
                self.remove_empty();
                return;
            }
            self.waiting.append(&mut self.served);
        }
    }

    /// Drops the frames that have waited too long, and returns how many.
    pub(crate) fn drop_stale(&mut self, now: Instant) -> usize {
        let is_stale = |block: &Block| block.began.after_millis(MAX_WAIT_MS) <= now;
        let mut lost = 0;
        for backlog in &mut self.waiting {
            while backlog.blocks.front().is_some_and(is_stale) {
                let stale = self.pool.reclaim_oldest(backlog);
                log_drop(backlog.peer.endpoint, stale, &"they waited too long to be sent");
                lost += stale;
            }
        }
        self.remove_empty();
        lost
    }

    /// Gives the spare memory back if none of it has been filled lately.
    pub(crate) fn shrink(&mut self, now: Instant) {
        let is_old = |block: &Block| block.began.after_millis(2 * MAX_WAIT_MS) <= now;
        if self.waiting.is_empty() && self.pool.blocks.iter().all(is_old) {
            *self = Self::default();
        }
    }

    fn remove_empty(&mut self) {
        let emptied = self.waiting.extract_if(.., |backlog| backlog.blocks.is_empty());
        self.pool.lists.extend(emptied.map(|backlog| backlog.blocks));
    }
}
