//! Holds the frames of peers that have no face yet, while the control thread makes one.
//!
//! Only the control thread makes faces. Without this buffer, the first packets of every on-demand
//! face would be lost.

use ahash::AHashMap;
use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

/// How long a peer's frames are held, counted from its first.
const HOLD_MS: u64 = 1000;
/// The least time between two searches for peers that have expired.
const EXPIRY_INTERVAL_MS: u64 = 100;
const MAX_BYTES: usize = 4 << 20;
const MAX_BYTES_PER_PEER: usize = 256 << 10;
/// Added to the size of each frame, so that tiny frames cannot use unbounded memory.
const FRAME_OVERHEAD: usize = 64;
/// Counted once for each peer. With it, `MAX_BYTES` holds about 14,000 that have sent a short Interest.
const PEER_OVERHEAD: usize = 192;

#[derive(Debug)]
struct PendingPeer {
    expiry: Instant,
    frames: Vec<Vec<u8>>,
    bytes: usize,
}

/// One worker's peers that wait for a face.
#[derive(Debug, Default)]
pub(crate) struct PendingPeers {
    peers: AHashMap<Endpoint, PendingPeer>,
    /// The sum over all peers.
    bytes: usize,
    next_expiry_check: Instant,
}

/// What became of a frame that was given to [`PendingPeers::hold`].
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum HoldOutcome {
    /// It is held, and is its peer's first. The caller must tell the control thread of the peer.
    NewPeer,
    /// It is held behind earlier frames of its peer.
    Appended,
    /// A limit has been reached, and the caller must count a drop.
    Full,
}

impl PendingPeers {
    /// Keeps a copy of `frame`, if there is room.
    pub(crate) fn hold(&mut self, peer: Endpoint, frame: &[u8], now: Instant) -> HoldOutcome {
        let is_new = !self.peers.contains_key(&peer);
        let size = frame.len() + FRAME_OVERHEAD + if is_new { PEER_OVERHEAD } else { 0 };
        if self.bytes + size > MAX_BYTES {
            return HoldOutcome::Full;
        }
        let pending = self.peers.entry(peer).or_insert(PendingPeer {
            expiry: now.after_millis(HOLD_MS),
            frames: Vec::new(),
            bytes: 0,
        });
        if pending.bytes + size > MAX_BYTES_PER_PEER {
            return HoldOutcome::Full;
        }
        pending.frames.reserve_exact(usize::from(is_new));
        pending.frames.push(frame.to_vec());
        pending.bytes += size;
        self.bytes += size;
        if is_new { HoldOutcome::NewPeer } else { HoldOutcome::Appended }
    }

    /// Takes out the frames of a peer that has got its face, oldest first.
    pub(crate) fn release(&mut self, peer: &Endpoint) -> Vec<Vec<u8>> {
        let Some(pending) = self.peers.remove(peer) else { return Vec::new() };
        self.bytes -= pending.bytes;
        if self.peers.is_empty() {
            self.peers.shrink_to_fit();
        }
        pending.frames
    }

    /// Forgets the peers that got no face in time, and tells `on_drop` of each, with the number of
    /// its frames. It needs no timer, because only a new frame needs the room.
    pub(crate) fn remove_expired(
        &mut self,
        now: Instant,
        mut on_drop: impl FnMut(Endpoint, usize),
    ) {
        if now < self.next_expiry_check {
            return;
        }
        self.next_expiry_check = now.after_millis(EXPIRY_INTERVAL_MS);
        for (peer, pending) in self.peers.extract_if(|_, pending| pending.expiry <= now) {
            self.bytes -= pending.bytes;
            on_drop(peer, pending.frames.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peer(port: u16) -> Endpoint {
        Endpoint::Udp(([192, 0, 2, 1], port).into())
    }

    #[test]
    fn a_peer_that_fills_its_share_leaves_room_for_others_and_expires() {
        let mut pending = PendingPeers::default();
        let start = Instant::ORIGIN;
        let half_share = vec![0; (MAX_BYTES_PER_PEER - PEER_OVERHEAD) / 2 - FRAME_OVERHEAD];
        assert_eq!(pending.hold(peer(1), &half_share, start), HoldOutcome::NewPeer);
        assert_eq!(pending.hold(peer(1), &half_share, start), HoldOutcome::Appended);
        assert_eq!(pending.hold(peer(1), &[1], start), HoldOutcome::Full);
        assert_eq!(pending.hold(peer(2), &[2], start.after_millis(1)), HoldOutcome::NewPeer);

        let mut dropped = Vec::new();
        let expiry = start.after_millis(HOLD_MS);
        pending.remove_expired(expiry, |peer, frames| dropped.push((peer, frames)));
        assert_eq!(dropped, [(peer(1), 2)]);
        assert_eq!(pending.release(&peer(2)), [[2]]);
        assert_eq!(pending.bytes, 0);
    }

    #[test]
    fn only_memory_limits_how_many_peers_wait() {
        let mut pending = PendingPeers::default();
        let is_held = |&port: &u16| {
            pending.hold(peer(port), &[0; 40], Instant::ORIGIN) == HoldOutcome::NewPeer
        };
        let held = (0..u16::MAX).take_while(is_held).count();
        assert!((14_000..15_000).contains(&held), "{held}");
    }
}
