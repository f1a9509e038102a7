//! One worker's lane of a link: whether its frames are lane frames, and whether they may take a UDP
//! flow of their own. See `docs/packing.md`, "Lanes".

use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, FaceSpec, Packing};
use ndn_packet::packed::Lane;

/// How long the lane's own flow is used after a probe of it has been answered.
const PROOF_LIFETIME_MS: u64 = 1000;
/// The least time between probes.
const PROBE_GAP_MS: u64 = 250;
/// A probe is as large as a full frame, so at least this many frames go between two. That keeps
/// probes a small part of the traffic, and a slow lane has little to gain by a flow of its own.
const FRAMES_PER_PROBE: u64 = 512;
/// After this long, a probe goes however few frames have.
const MAX_PROBE_GAP_MS: u64 = 4000;

/// The sending end of a lane, and the replies that it owes to the peer's lanes.
#[derive(Debug, Default)]
pub(crate) struct LaneState {
    /// The size of the largest probe that has lately been answered.
    proven_size: usize,
    proven_until: Instant,
    /// The time of the last probe, and the link's next Sequence then.
    last_probe: Option<(Instant, u64)>,
    /// The number of each of the peer's lanes whose probe is yet to be answered, with its size.
    pub pending_replies: Vec<(u8, u16)>,
}

/// The lane of `worker` under the secret that the peer last gave, whether or not that is still in
/// force. `None` unless both ends take lanes.
#[inline]
pub(crate) fn of_worker(packing: &Packing, face: &FaceSpec, worker: usize) -> Option<Lane> {
    let own_secret = packing.lane_secret.get()?;
    let peer_secret = packing.peer_lane_secret.get()?;
    Some(Lane::new(own_secret.lane_of(worker, face.counters.len()), peer_secret))
}

impl LaneState {
    /// Whether frames of this size are known to get through on the lane's own flow.
    pub(crate) fn is_proven(&self, frame_size: usize, now: Instant) -> bool {
        now < self.proven_until && frame_size <= self.proven_size
    }

    /// Whether a probe may go with the next burst. Ethernet has no ports, and so only one flow.
    pub(crate) fn is_probe_due(&self, face: &FaceSpec, next_sequence: u64, now: Instant) -> bool {
        let is_due = |(at, sequence): (Instant, u64)| {
            let is_busy = next_sequence.wrapping_sub(sequence) >= FRAMES_PER_PROBE;
            at.after_millis(if is_busy { PROBE_GAP_MS } else { MAX_PROBE_GAP_MS }) <= now
        };
        matches!(face.endpoint, Endpoint::Udp(_)) && self.last_probe.is_none_or(is_due)
    }

    pub(crate) fn on_probe_sent(&mut self, next_sequence: u64, now: Instant) {
        self.last_probe = Some((now, next_sequence));
    }

    /// Notes that a probe of `size` bytes has come on the peer's lane `number`.
    pub(crate) fn on_probe(&mut self, number: u8, size: u16) {
        self.pending_replies.retain(|&(other, _)| other != number);
        self.pending_replies.push((number, size));
    }

    pub(crate) fn on_probe_reply(&mut self, size: u16, now: Instant) {
        self.proven_size = size.into();
        self.proven_until = now.after_millis(PROOF_LIFETIME_MS);
    }

    /// Goes back to the first flow until a probe is answered again, since the lane's own may have been
    /// blocked.
    pub(crate) fn on_timeout(&mut self) {
        self.proven_until = Instant::ORIGIN;
    }
}
