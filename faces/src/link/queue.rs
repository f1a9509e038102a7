//! The queues in which frames wait for the end of a burst, between the link service and a
//! transport.

use ndn_packet::FaceId;
use ndn_packet::face::{Endpoint, FaceSpec, MacAddress};

/// A queue that held more than this is large, and gives its memory back.
const MAX_KEPT_BYTES: usize = 512 << 10;
/// It does so only after this many bursts in a row with no large queue, or steady large bursts would
/// each pay for page faults.
const BURSTS_BEFORE_SHRINKING: u16 = 256;
/// The most that large queues keep meanwhile, all together.
const MAX_LARGE_BYTES: usize = 16 << 20;

/// Whose frames a queue holds, which decides how they wait for a link that is full.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TrafficClass {
    /// The control plane's own packets to its neighbours. They go ahead of all others that wait.
    Routing,
    /// Whatever is forwarded.
    BestEffort,
}

/// Frames for one face, back to back, so that the kernel can take them in one piece.
#[derive(Debug)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FrameQueue {
    /// The face that they leave on.
    pub face: FaceId,
    /// Where they go, which also decides the transport that takes them.
    pub endpoint: Endpoint,
    /// The address of the local port. Only Ethernet uses it.
    pub source: MacAddress,
    /// The frames, with nothing between them.
    pub bytes: Vec<u8>,
    /// The size of each frame in order. They must add up to the length of `bytes`.
    pub sizes: Vec<u16>,
}

impl FrameQueue {
    /// Adds the bytes that `fill` appends as one frame.
    #[inline]
    pub(super) fn push_with(&mut self, fill: impl FnOnce(&mut Vec<u8>)) {
        let start = self.bytes.len();
        fill(&mut self.bytes);
        self.sizes.push((self.bytes.len() - start) as u16);
    }

    /// The frames one by one, oldest first.
    pub fn frames(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.sizes.iter().scan(&self.bytes[..], |rest, &size| rest.split_off(..size.into()))
    }
}

/// A pool of queues, lent to whichever faces send in a burst, so that an idle face holds no buffer.
#[derive(Debug, Default)]
pub(crate) struct Queues {
    /// Those that are lent come first.
    pub all: Vec<FrameQueue>,
    in_use: usize,
    /// The bursts that are left until large queues shrink. Zero if there is none.
    shrink_after: u16,
    /// The indices of those that hold [`TrafficClass::Routing`], in ascending order.
    pub routing: Vec<usize>,
}

impl Queues {
    /// Returns the index in [`Self::all`] of an empty queue for this face. It is good until
    /// [`Self::clear`].
    pub(crate) fn lend(&mut self, spec: &FaceSpec) -> usize {
        let &FaceSpec { id: face, endpoint, source, .. } = spec;
        if let Some(queue) = self.all.get_mut(self.in_use) {
            queue.face = face;
            queue.endpoint = endpoint;
            queue.source = source;
        } else {
            self.all.push(FrameQueue {
                face,
                endpoint,
                source,
                bytes: Vec::new(),
                sizes: Vec::new(),
            });
        }
        self.in_use += 1;
        self.in_use - 1
    }

    #[inline]
    pub(crate) fn in_use(&self) -> &[FrameQueue] {
        &self.all[..self.in_use]
    }

    /// Those in use, in runs of one class.
    #[inline]
    pub(crate) fn by_class(&self) -> impl Iterator<Item = (TrafficClass, &[FrameQueue])> {
        let mut routing = &self.routing[..];
        let mut start = 0;
        std::iter::from_fn(move || {
            let (class, end) = match routing {
                [next, later @ ..] if *next == start => {
                    routing = later;
                    (TrafficClass::Routing, start + 1)
                }
                [next, ..] => (TrafficClass::BestEffort, *next),
                [] if start < self.in_use => (TrafficClass::BestEffort, self.in_use),
                [] => return None,
            };
            Some((class, &self.all[std::mem::replace(&mut start, end)..end]))
        })
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.routing.clear();
        let mut has_large = false;
        for queue in &mut self.all[..std::mem::take(&mut self.in_use)] {
            has_large |= queue.bytes.len() > MAX_KEPT_BYTES;
            queue.bytes.clear();
            queue.sizes.clear();
        }
        if has_large {
            self.shrink_after = BURSTS_BEFORE_SHRINKING;
            self.shrink(MAX_LARGE_BYTES);
        } else if self.shrink_after > 0 {
            self.shrink_after -= 1;
            if self.shrink_after == 0 {
                self.shrink(0);
            }
        }
    }

    /// Shrinks the large queues, but for as many as fit in `room` bytes.
    #[cold]
    fn shrink(&mut self, mut room: usize) {
        for queue in self.all.iter_mut().filter(|queue| queue.bytes.capacity() > MAX_KEPT_BYTES) {
            match room.checked_sub(queue.bytes.capacity()) {
                Some(rest) => room = rest,
                None => queue.bytes.shrink_to(MAX_KEPT_BYTES),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fills a queue with each of `sizes` bytes, and returns what all keep once they are cleared.
    fn kept_after(queues: &mut Queues, sizes: &[usize]) -> usize {
        for &size in sizes {
            let at = queues.lend(&FaceSpec::new(FaceId(256), Endpoint::Stream, 8800, 1));
            queues.all[at].bytes.resize(size, 0);
        }
        queues.clear();
        queues.all.iter().map(|queue| queue.bytes.capacity()).sum()
    }

    #[test]
    fn large_queues_keep_bounded_memory_until_bursts_have_been_small_for_a_while() {
        let mut queues = Queues::default();
        assert_eq!(kept_after(&mut queues, &[10 << 20; 2]), (10 << 20) + MAX_KEPT_BYTES);
        for _ in 1..BURSTS_BEFORE_SHRINKING {
            assert!(kept_after(&mut queues, &[1]) > 10 << 20);
        }
        assert_eq!(kept_after(&mut queues, &[1]), 2 * MAX_KEPT_BYTES);
    }
}
