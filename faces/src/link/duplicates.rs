//! Recognises a frame that has come before by its Sequence, which a retransmission keeps. Reliable
//! and packed links use it to deliver each packet once.

use ahash::AHashMap;
use ndn_packet::Instant;

/// A frame is remembered for at least this long. A sender has given up on it by then.
const MEMORY_MS: u64 = 8000;
/// The consecutive Sequences that are kept together.
const BLOCK_FRAMES: usize = 32;
/// The most blocks of one generation. A table of 1,024 slots holds so many.
const MAX_BLOCKS: usize = 896;
/// 2^64 divided by the golden ratio, the usual multiplier for spreading bits.
const HASH_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A fingerprint for each Sequence, or zero if no frame has had it.
type Block = [u32; BLOCK_FRAMES];

/// The latest frames of one link.
///
/// Unlike a sliding bitmap, it does not need one dense run of numbers: a peer may have a run for
/// each of its workers, or share one between its faces, and no run displaces another's frames. It
/// keeps a fingerprint of each payload, since NFD starts from the same Sequence each time that it
/// makes a face. A frame that is forgotten early can at worst be delivered twice.
#[derive(Debug, Default)]
pub(crate) struct DuplicateFilter(Option<Box<Generations>>);

/// Blocks by their number, which is a Sequence divided by [`BLOCK_FRAMES`].
#[derive(Debug, Default)]
struct Generations {
    /// The block of the latest frame. It is kept apart, so that a run of frames needs no hashing.
    current: Block,
    current_number: u64,
    recent: AHashMap<u64, Block>,
    older: AHashMap<u64, Block>,
    /// No frame has come since the timer last ran.
    is_idle: bool,
    next_ageing: Instant,
}

/// A few bits that tell packets apart: an Interest ends near its nonce, and Data in its signature.
#[inline]
pub(crate) fn fingerprint(payload: &[u8]) -> u32 {
    let tail = payload.last_chunk().map_or(0, |&tail| u128::from_le_bytes(tail));
    let folded = (tail >> 64) as u64 ^ (tail as u64).rotate_left(29) ^ payload.len() as u64;
    (folded.wrapping_mul(HASH_MULTIPLIER) >> 32) as u32
}

impl DuplicateFilter {
    /// Remembers a frame, and says whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, sequence: u64, fingerprint: u32, now: Instant) -> bool {
        let number = sequence / BLOCK_FRAMES as u64;
        let frames = self.0.get_or_insert_with(|| Generations::new(number, now));
        if number != frames.current_number {
            frames.turn_to(number, now);
        }
        frames.is_idle = false;
        let mark = fingerprint | 1;
        std::mem::replace(&mut frames.current[sequence as usize % BLOCK_FRAMES], mark) != mark
    }

    /// Whether it holds memory, and so needs its timer.
    #[inline]
    pub(crate) fn is_in_use(&self) -> bool {
        self.0.is_some()
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.0.as_ref().map(|frames| frames.next_ageing)
    }

    /// Forgets old frames, and gives back the memory that the last period's did not need.
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        let Some(frames) = self.0.as_mut().filter(|frames| frames.next_ageing <= now) else {
            return;
        };
        if std::mem::replace(&mut frames.is_idle, true) {
            self.0 = None;
        } else {
            frames.age(now);
            frames.recent.shrink_to(2 * frames.older.len());
        }
    }
}

impl Generations {
    #[cold]
    fn new(current_number: u64, now: Instant) -> Box<Self> {
        Box::new(Self {
            current_number,
            next_ageing: now.after_millis(MEMORY_MS),
            ..Self::default()
        })
    }

    /// Makes another block the current one.
    #[inline(never)]
    fn turn_to(&mut self, number: u64, now: Instant) {
        if self.recent.len() >= MAX_BLOCKS {
            self.age(now);
        }
        self.recent.insert(self.current_number, self.current);
        let known = self.recent.get(&number).or_else(|| self.older.get(&number));
        self.current = known.copied().unwrap_or_default();
        self.current_number = number;
    }

    /// Forgets the older generation, and begins a new one.
    fn age(&mut self, now: Instant) {
        std::mem::swap(&mut self.recent, &mut self.older);
        self.recent.clear();
        self.next_ageing = now.after_millis(MEMORY_MS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: Instant = Instant::ORIGIN;

    #[test]
    fn runs_with_the_same_low_bits_do_not_displace_each_other() {
        let sequences = || (0..3000).flat_map(|n| (0..8).map(move |run| run << 40 | n));
        let mut filter = DuplicateFilter::default();
        for is_new in [true, false] {
            // A block is stored once however often the runs take turns.
            assert!(sequences().all(|sequence| filter.insert(sequence, 0, START) == is_new));
        }
    }

    #[test]
    fn memory_is_bounded_and_is_given_back_when_frames_stop() {
        let mut filter = DuplicateFilter::default();
        for n in 0..10_000 {
            assert!(filter.insert(n << 20, 0, START));
        }
        let frames = filter.0.as_ref().unwrap();
        assert!(frames.recent.len().max(frames.older.len()) <= MAX_BLOCKS);
        filter.handle_timeout(START.after_millis(MEMORY_MS));
        assert!(!filter.insert(9_998 << 20, 0, START.after_millis(MEMORY_MS)));
        while let Some(due) = filter.poll_timeout() {
            assert!(due <= START.after_millis(3 * MEMORY_MS));
            filter.handle_timeout(due);
        }
    }
}
