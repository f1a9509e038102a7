//! Prefetching across a burst, so that its packets wait for memory together and not one by one.

use arrayvec::ArrayVec;
use ndn_packet::counters::BareKind;
use ndn_packet::{Frame, Outline};

use crate::Forwarder;

/// Smaller tables stay in the CPU's caches, where looking ahead costs more than it saves.
const LARGE_FIB: usize = 1 << 15;
const LARGE_PIT: usize = 1 << 14;
const LARGE_CS: usize = 1 << 18;

impl Forwarder {
    /// The most frames that one `look_ahead` takes.
    pub const LOOK_AHEAD: usize = 128;

    #[inline]
    pub fn gains_by_looking_ahead(&self) -> bool {
        self.fib.prefixes.len() > LARGE_FIB
            || self.pit.len() > LARGE_PIT
            || self.cs.len() > LARGE_CS
    }

    /// Fetches what these frames will need: first the indexes, then the entries that those name.
    pub fn look_ahead<'a>(&self, frames: impl Iterator<Item = &'a [u8]>) {
        let mut hashes = ArrayVec::<_, { Self::LOOK_AHEAD }>::new();
        for frame in frames.take(Self::LOOK_AHEAD) {
            let packet =
                Outline::peek(frame).or_else(|| Outline::peek(Frame::decode(frame).ok()?.payload));
            let Some((kind, name)) = packet else { continue };
            let hash = self.context.hasher.hash(name.name);
            if self.shards.home(hash) == self.shards.own {
                self.pit.prefetch(hash);
                self.cs.prefetch(hash);
                let route = (kind == BareKind::Interest).then(|| self.fib.prefixes.prefetch(name));
                hashes.push((kind, hash, route.flatten()));
            }
        }
        for &(kind, hash, route) in &hashes {
            match kind {
                BareKind::Interest => self.cs.prefetch_entry(hash),
                BareKind::Data => self.pit.prefetch_entry(hash),
            }
            route.into_iter().for_each(|route| self.fib.prefixes.prefetch_entry(route));
        }
    }
}
