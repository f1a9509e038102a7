//! The queues in which frames wait for the end of a burst, between the link service and a
//! transport.

use ndn_packet::FaceId;
use ndn_packet::face::{Endpoint, FaceSpec, MacAddress};

/// A queue that grew beyond this gives its memory back.
const MAX_KEPT_BYTES: usize = 512 << 10;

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
        for queue in &mut self.all[..std::mem::take(&mut self.in_use)] {
            queue.bytes.clear();
            queue.bytes.shrink_to(MAX_KEPT_BYTES);
            queue.sizes.clear();
        }
    }
}
