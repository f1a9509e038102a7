//! Frames from peers that have no face yet. They wait here while the control thread makes one.

use ahash::AHashMap;
use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

const PATIENCE_MS: u64 = 1000;
const MAX_PEERS: usize = 2048;
const MAX_BYTES: usize = 4 << 20;
const MAX_BYTES_PER_PEER: usize = 256 << 10;
/// Charged for each frame beside its bytes.
const FRAME_OVERHEAD: usize = 64;

#[derive(Debug)]
struct Waiting {
    expiry: Instant,
    frames: Vec<Vec<u8>>,
    bytes: usize,
}

#[derive(Debug, Default)]
pub struct Strangers {
    peers: AHashMap<Endpoint, Waiting>,
    bytes: usize,
    next_sweep: Instant,
}

pub enum Parked {
    /// The control thread must be told of this peer.
    First,
    Later,
    Refused,
}

impl Strangers {
    pub fn park(&mut self, peer: Endpoint, frame: &[u8], now: Instant) -> Parked {
        let (size, is_new) = (frame.len() + FRAME_OVERHEAD, !self.peers.contains_key(&peer));
        if self.bytes + size > MAX_BYTES || (is_new && self.peers.len() >= MAX_PEERS) {
            return Parked::Refused;
        }
        let waiting = self.peers.entry(peer).or_insert(Waiting {
            expiry: now.after_millis(PATIENCE_MS),
            frames: Vec::new(),
            bytes: 0,
        });
        if waiting.bytes + size > MAX_BYTES_PER_PEER {
            return Parked::Refused;
        }
        waiting.frames.push(frame.to_vec());
        waiting.bytes += size;
        self.bytes += size;
        if is_new { Parked::First } else { Parked::Later }
    }

    /// The frames of a peer that has got its face.
    pub fn release(&mut self, peer: &Endpoint) -> Vec<Vec<u8>> {
        self.peers
            .remove(peer)
            .inspect(|waiting| self.bytes -= waiting.bytes)
            .map(|waiting| waiting.frames)
            .unwrap_or_default()
    }

    /// Drops the frames of peers that got no face, and returns how many.
    pub fn sweep(&mut self, now: Instant) -> usize {
        if now < self.next_sweep {
            return 0;
        }
        self.next_sweep = now.after_millis(PATIENCE_MS / 10);
        let expired = self.peers.extract_if(|_, waiting| waiting.expiry <= now);
        expired
            .inspect(|(_, waiting)| self.bytes -= waiting.bytes)
            .map(|(_, waiting)| waiting.frames.len())
            .sum()
    }
}
