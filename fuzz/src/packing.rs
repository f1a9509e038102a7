//! One end of a link that may pack.

use std::iter::once;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_faces::{LinkRx, LinkTx, RxBurst};
use ndn_packet::face::{Endpoint, FaceSpec, Packing};
use ndn_packet::packed::LaneSecret;
use ndn_packet::{FaceId, Instant, RawPacket};

/// Small, so that short inputs span frames, and large enough that a frame's size must be probed, and
/// that a full frame which is lost again and again is wrapped.
pub const PACKED_MTU: usize = 600;
const FACE: FaceId = FaceId(256);

/// The secret of an end that has lanes. It is fixed, so that inputs can have it.
pub const SECRET: LaneSecret = LaneSecret::new(0x7365_6372_6574_0001).unwrap();

struct Worker {
    link_rx: LinkRx,
    link_tx: LinkTx,
}

/// The link services of one router. Its first worker gets every frame, and they take turns to send.
pub struct PackingEnd {
    workers: Vec<Worker>,
    packets_sent: usize,
}

impl PackingEnd {
    pub fn new(is_reliable: bool, workers: usize) -> Self {
        let peer = Endpoint::Udp(([192, 0, 2, 1], 6363).into());
        let mut spec = FaceSpec::new(FACE, peer, PACKED_MTU, workers);
        spec.options.reliability = is_reliable;
        let packing = Arc::<Packing>::default();
        packing.is_enabled.store(true, Relaxed);
        packing.lane_secret.set((workers > 1).then_some(SECRET));
        let new_worker = |index: usize| {
            let first_sequence = u64::MAX - 2 - ((index as u64) << 40);
            let mut link_rx = LinkRx::new(index, Arc::default());
            let mut link_tx = LinkTx::new(index, first_sequence, Arc::default());
            link_rx.set_face(&spec);
            link_rx.accept_lanes(FACE, &packing);
            link_tx.set_face(&spec);
            link_tx.set_packing(FACE, packing.clone());
            Worker { link_rx, link_tx }
        };
        Self { workers: (0..workers).map(new_worker).collect(), packets_sent: 0 }
    }

    /// Two packets in a row go to the same worker, and so make a burst.
    pub fn send(&mut self, packet: RawPacket<'_>, now: Instant) {
        let worker = self.packets_sent / 2 % self.workers.len();
        self.packets_sent += 1;
        assert_eq!(self.workers[worker].link_tx.push(FACE, packet, now), None);
    }

    /// Returns the link fields and the bytes of each packet that the frame holds or completes.
    pub fn receive(&mut self, frame: &[u8], now: Instant) -> Vec<[Vec<u8>; 2]> {
        let Worker { link_rx, link_tx } = &mut self.workers[0];
        assert!(link_rx.face_of_lane(frame).is_none_or(|found| found.face == FACE));
        let mut burst = link_rx.start_burst(FACE);
        link_rx.read_frames(&mut burst, 0, once(once(frame)), link_tx, now);
        let mut foreign = Vec::new();
        link_rx.take_foreign_frames(|to, _, frame| foreign.push((to, frame.to_vec())));
        let mut packets = self.finish(0, burst, now);
        for (to, frame) in foreign {
            let Worker { link_rx, link_tx } = &mut self.workers[to];
            let mut burst = link_rx.start_burst(FACE);
            link_rx.read_foreign_frames(&mut burst, &frame, link_tx, now);
            link_rx.take_foreign_frames(|_, _, _| panic!("a frame is passed on twice"));
            packets.extend(self.finish(to, burst, now));
        }
        packets
    }

    fn finish(&mut self, worker: usize, burst: RxBurst<'_>, now: Instant) -> Vec<[Vec<u8>; 2]> {
        let acks: Vec<_> = self.workers[worker].link_tx.take_foreign_acks().collect();
        for (to, face, range) in acks {
            self.workers[to].link_tx.on_acks(face, once(range), now);
        }
        self.workers[worker].link_rx.finish_burst(burst, |packets| {
            packets.iter().map(|packet| [packet.headers.0.to_vec(), packet.wire.to_vec()]).collect()
        })
    }

    /// Returns the frames that are due to leave.
    pub fn flush(&mut self, now: Instant) -> Vec<Vec<u8>> {
        let mut frames = Vec::new();
        for Worker { link_tx, .. } in &mut self.workers {
            link_tx.handle_timeout(now);
            let queues = link_tx.queues().iter().chain(link_tx.probes());
            frames.extend(queues.flat_map(|queue| queue.frames()).map(<[u8]>::to_vec));
            link_tx.clear(now, |_| 0);
        }
        frames
    }
}
