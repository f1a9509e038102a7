//! A link between two routers that have several workers each, and the kernel's part in steering it.

use std::collections::BTreeSet;
use std::iter::once;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_faces::{LinkRx, LinkTx, RxBurst};
use ndn_packet::counters::Drops;
use ndn_packet::face::{FaceSpec, Packing};
use ndn_packet::packed::{Lane, LaneSecret};
use ndn_packet::*;

use crate::path::{FACE, packet, spec};

struct Worker {
    link_tx: LinkTx,
    link_rx: LinkRx,
}

/// The link services of all workers of one router, with one face.
pub(crate) struct Router {
    workers: Vec<Worker>,
    pub packing: Arc<Packing>,
    delivered: Vec<Vec<u8>>,
    /// The workers that have delivered packets.
    pub readers: BTreeSet<usize>,
    /// The frames that one worker has passed to another.
    pub frames_passed: usize,
    /// The same for ranges of Acks.
    pub acks_passed: usize,
}

impl Router {
    /// `secret` takes the place of a random one.
    pub(crate) fn new(count: usize, is_reliable: bool, secret: u64) -> Self {
        let single = spec(1472, is_reliable);
        let counters = FaceSpec::new(FACE, single.endpoint, single.mtu, count).counters;
        let spec = FaceSpec { counters, ..single };
        let packing = Arc::<Packing>::default();
        packing.is_enabled.store(true, Relaxed);
        packing.offers_first.store(true, Relaxed);
        packing.lane_secret.set(LaneSecret::new(secret).filter(|_| count > 1));
        let new_worker = |index: usize| {
            let drops = Arc::<Drops>::default();
            // The workers' Sequences differ only in their high bits, which is the hardest case.
            let mut link_tx = LinkTx::new(index, (index as u64) << 40, drops.clone());
            let mut link_rx = LinkRx::new(index, drops);
            link_tx.set_face(&spec);
            link_tx.set_packing(FACE, packing.clone());
            link_rx.set_face(&spec);
            link_rx.accept_lanes(FACE, &packing);
            Worker { link_tx, link_rx }
        };
        let workers = (0..count).map(new_worker).collect();
        let (delivered, readers) = Default::default();
        Self { workers, packing, delivered, readers, frames_passed: 0, acks_passed: 0 }
    }

    /// Gives a frame to a worker, and then to other workers what that one passes on.
    fn receive(&mut self, index: usize, frame: &[u8], now: Instant) {
        let Worker { link_tx, link_rx } = &mut self.workers[index];
        if takes_own_flow(frame) && link_rx.face_of_lane(frame).is_none() {
            return;
        }
        let mut burst = link_rx.start_burst(FACE);
        link_rx.read_frames(&mut burst, 0, once(once(frame)), link_tx, now);
        let mut foreign = Vec::new();
        link_rx.take_foreign_frames(|to, _, frame| foreign.push((to, frame.to_vec())));
        self.finish(index, burst, now);
        for (to, frame) in foreign {
            self.frames_passed += 1;
            let Worker { link_tx, link_rx } = &mut self.workers[to];
            let mut burst = link_rx.start_burst(FACE);
            link_rx.read_foreign_frames(&mut burst, &frame, link_tx, now);
            self.finish(to, burst, now);
        }
    }

    fn finish(&mut self, index: usize, burst: RxBurst<'_>, now: Instant) {
        let Worker { link_tx, link_rx } = &mut self.workers[index];
        link_rx.finish_burst(burst, |packets| {
            for packet in packets {
                self.delivered.push(packet.decode().unwrap().to_lp_packet().encode());
                self.readers.insert(index);
            }
        });
        for (to, face, range) in link_tx.take_foreign_acks().collect::<Vec<_>>() {
            self.acks_passed += 1;
            self.workers[to].link_tx.on_acks(face, once(range), now);
        }
    }

    fn flush(&mut self, now: Instant) -> Vec<Vec<u8>> {
        let mut all = Vec::new();
        for Worker { link_tx, .. } in &mut self.workers {
            link_tx.handle_timeout(now);
            let queues = link_tx.queues().iter().chain(link_tx.probes());
            all.extend(queues.flat_map(|queue| queue.frames()).map(<[u8]>::to_vec));
            link_tx.clear(now, |_| 0);
        }
        all
    }
}

pub(crate) fn takes_own_flow(frame: &[u8]) -> bool {
    Lane::of(frame).is_some_and(|lane| lane.takes_own_flow)
}

/// Two routers, and a path on which a frame takes a millisecond. The first's packets are the ones watched.
pub(crate) struct Trunk {
    pub routers: [Router; 2],
    pub now: Instant,
    /// The share of frames that is lost, from each router.
    pub loss: [f64; 2],
    /// A larger frame is lost.
    pub mtu: usize,
    /// Only the first flow gets through.
    pub has_firewall: bool,
    /// If not, any worker may get any lane frame.
    pub is_steered: bool,
    /// The frames that the first router has sent.
    pub frames: Vec<Vec<u8>>,
    sent: Vec<Vec<u8>>,
    packets: usize,
    random: fastrand::Rng,
}

impl Trunk {
    /// A trunk that has carried enough to agree on all that it will.
    pub(crate) fn agreed(workers: [usize; 2], is_reliable: bool) -> Self {
        let mut trunk = Self {
            routers: [0, 1].map(|end| Router::new(workers[end], is_reliable, 5 << end)),
            now: Instant::ORIGIN.after_millis(1),
            loss: [0.0; 2],
            mtu: usize::MAX,
            has_firewall: false,
            is_steered: true,
            frames: Vec::new(),
            sent: Vec::new(),
            packets: 0,
            random: fastrand::Rng::with_seed(1),
        };
        trunk.stream(20, 5);
        trunk.forget();
        trunk
    }

    /// Forgets all that has been carried so far.
    pub(crate) fn forget(&mut self) {
        self.frames.clear();
        self.sent.clear();
        for router in &mut self.routers {
            router.delivered.clear();
            router.readers.clear();
            router.frames_passed = 0;
            router.acks_passed = 0;
        }
    }

    /// Has every worker of the first router send so many bursts of varied packets, and one worker of
    /// the second as many small bursts.
    pub(crate) fn stream(&mut self, bursts: usize, gap_ms: u64) {
        for _ in 0..bursts {
            for worker in &mut self.routers[0].workers {
                for most in [80, 700, 4000] {
                    self.packets += 1;
                    let packet = packet(self.packets, self.random.usize(..most));
                    let frame = LpPacket::decode(&packet).unwrap();
                    assert_eq!(worker.link_tx.push_frame(FACE, &frame, self.now), None);
                    self.sent.push(packet);
                }
            }
            for number in 0..2 {
                let link_tx = &mut self.routers[1].workers[0].link_tx;
                assert_eq!(
                    link_tx.push(FACE, RawPacket::bare(&packet(2 * number, 0)), self.now),
                    None
                );
            }
            self.run(gap_ms);
        }
    }

    pub(crate) fn run(&mut self, millis: u64) {
        for _ in 0..millis {
            let leaving = self.routers.each_mut().map(|router| router.flush(self.now));
            self.now = self.now.after_millis(1);
            for (from, frames) in leaving.iter().enumerate() {
                for frame in frames {
                    self.carry(from, frame);
                }
            }
            let [from_first, _] = leaving;
            self.frames.extend(from_first);
        }
    }

    fn carry(&mut self, from: usize, frame: &[u8]) {
        let is_blocked = frame.len() > self.mtu || (self.has_firewall && takes_own_flow(frame));
        if is_blocked || self.random.f64() < self.loss[from] {
            return;
        }
        let router = &mut self.routers[1 - from];
        let count = router.workers.len();
        let worker = match Lane::of(frame) {
            None => count - 1,
            Some(lane) if self.is_steered => lane.secret.worker_of(lane.number, count),
            Some(_) => self.random.usize(..count),
        };
        router.receive(worker, frame, self.now);
    }

    /// Waits until no more will come. Returns how many packets never came, and how many came again.
    pub(crate) fn lost_and_repeated(&mut self) -> (usize, usize) {
        self.run(6000);
        let delivered = &self.routers[1].delivered;
        let distinct: BTreeSet<_> = delivered.iter().collect();
        let lost = self.sent.iter().filter(|packet| !distinct.contains(packet)).count();
        (lost, delivered.len() + lost - self.sent.len())
    }
}
