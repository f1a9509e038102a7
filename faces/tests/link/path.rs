//! Two ends of a link, and a path between them that may delay, queue, lose, reorder and repeat.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ndn_faces::{LinkRx, LinkTx};
use ndn_packet::counters::Drops;
use ndn_packet::face::{Endpoint, FaceSpec, Packing};
use ndn_packet::*;

pub(crate) const FACE: FaceId = FaceId(300);

pub(crate) fn spec(mtu: usize, is_reliable: bool) -> FaceSpec {
    let mut spec = FaceSpec::new(FACE, Endpoint::Udp(([192, 0, 2, 1], 6363).into()), mtu, 1);
    spec.options.reliability = is_reliable;
    spec
}

/// A frame with a whole packet that `number` tells apart, and on odd numbers a PIT token.
pub(crate) fn packet(number: usize, size: usize) -> Vec<u8> {
    let name = Name::default().with_generic(number.to_be_bytes());
    let content: Vec<_> = (number..number + size).map(|at| at as u8).collect();
    let token = if number % 2 == 1 { &b"token"[..] } else { &[] };
    let data = DataBuilder::new(name.view(), &content).sign(&DigestSigner);
    LpPacket::whole(LpHeaders::with_token(token), &data).encode()
}

pub(crate) fn is_packed(frame: &[u8]) -> bool {
    frame[0] == packed::FRAME_TYPE
}

/// One router's link service, with one face.
pub(crate) struct End {
    pub link_tx: LinkTx,
    link_rx: LinkRx,
    pub packing: Arc<Packing>,
    pub drops: Arc<Drops>,
    /// The packets that it has received, encoded as [`packet`] encodes them.
    pub delivered: Vec<Vec<u8>>,
}

impl End {
    pub(crate) fn new(spec: &FaceSpec, packs: bool) -> Self {
        let drops = Arc::<Drops>::default();
        let packing = Arc::<Packing>::default();
        packing.is_enabled.store(packs, Relaxed);
        packing.offers_first.store(true, Relaxed);
        let mut link_tx = LinkTx::new(0, u64::MAX - 5, drops.clone());
        let mut link_rx = LinkRx::new(0, drops.clone());
        link_tx.set_face(spec);
        link_tx.set_packing(FACE, packing.clone());
        link_rx.set_face(spec);
        Self { link_tx, link_rx, packing, drops, delivered: Vec::new() }
    }

    pub(crate) fn send(&mut self, packet: &[u8], now: Instant) {
        assert_eq!(self.link_tx.push_frame(FACE, &LpPacket::decode(packet).unwrap(), now), None);
    }

    pub(crate) fn receive(&mut self, frames: &[Vec<u8>], now: Instant) {
        let mut burst = self.link_rx.start_burst(FACE);
        let frames = frames.iter().map(Vec::as_slice);
        self.link_rx.read_frames(&mut burst, 0, [frames].into_iter(), &mut self.link_tx, now);
        self.link_rx.finish_burst(burst, |packets| {
            let encode = |packet: &RawPacket<'_>| packet.decode().unwrap().to_lp_packet().encode();
            self.delivered.extend(packets.iter().map(encode));
        });
    }

    /// The frames that leave, with the probes that fit in `path_mtu`.
    pub(crate) fn flush(&mut self, path_mtu: usize, now: Instant) -> Vec<Vec<u8>> {
        self.link_tx.handle_timeout(now);
        let probes = self.link_tx.probes().iter().flat_map(|queue| queue.frames());
        let frames = self.link_tx.queues().iter().flat_map(|queue| queue.frames());
        let all = frames.chain(probes.filter(|probe| probe.len() <= path_mtu));
        let all = all.map(<[u8]>::to_vec).collect();
        self.link_tx.clear(now, |_| 0);
        all
    }
}

/// What a [`Path`] does to the frames that it carries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub delay_ms: u64,
    /// Each frame is delayed by up to so much more, which reorders them.
    pub jitter_ms: u64,
    pub loss: f64,
    pub duplication: f64,
    /// Frames wait behind one another for this long each.
    pub micros_per_frame: u64,
    /// A larger frame is IP-fragmented, or lost if that is forbidden.
    pub mtu: usize,
}

pub(crate) const CLEAN: Conditions = Conditions {
    delay_ms: 1,
    jitter_ms: 0,
    loss: 0.0,
    duplication: 0.0,
    micros_per_frame: 0,
    mtu: MAX_PACKET_SIZE,
};

/// Two ends and the frames in flight between them, in steps of a millisecond.
pub(crate) struct Path {
    pub ends: [End; 2],
    pub conditions: Conditions,
    pub now: Instant,
    /// All that each end has sent.
    pub sent: [Vec<Vec<u8>>; 2],
    /// Towards each end, by time of arrival.
    in_flight: [BTreeMap<Instant, Vec<Vec<u8>>>; 2],
    busy_until_us: [u64; 2],
    random: fastrand::Rng,
}

impl Path {
    pub(crate) fn new(spec: &FaceSpec, packs: bool, conditions: Conditions) -> Self {
        Self {
            ends: [(); 2].map(|()| End::new(spec, packs)),
            conditions,
            now: Instant::ORIGIN.after_millis(1),
            sent: Default::default(),
            in_flight: Default::default(),
            busy_until_us: [0; 2],
            random: fastrand::Rng::with_seed(1),
        }
    }

    /// Carries bursts from the first end until they are being packed, and forgets them.
    pub(crate) fn agree(&mut self) {
        for number in 0..5000 {
            if self.ends[0].packing.is_active(self.now) {
                self.run(4 * self.conditions.delay_ms + 20);
                self.ends[1].delivered.clear();
                self.sent = Default::default();
                return;
            }
            self.send(&[packet(usize::MAX / 2 + number, 1), packet(usize::MAX / 4 + number, 1)]);
            self.run(5);
        }
        panic!("no agreement");
    }

    /// Has the first end send a burst.
    pub(crate) fn send(&mut self, packets: &[Vec<u8>]) {
        for packet in packets {
            self.ends[0].send(packet, self.now);
        }
    }

    pub(crate) fn run(&mut self, millis: u64) {
        for _ in 0..millis {
            for from in 0..2 {
                for frame in self.ends[from].flush(self.conditions.mtu, self.now) {
                    self.carry(from, frame);
                }
            }
            self.now = self.now.after_millis(1);
            for (end, in_flight) in self.ends.iter_mut().zip(&mut self.in_flight) {
                while let Some(due) = in_flight.first_entry().filter(|due| *due.key() <= self.now) {
                    end.receive(&due.remove(), self.now);
                }
            }
        }
    }

    fn carry(&mut self, from: usize, frame: Vec<u8>) {
        let Conditions { delay_ms, jitter_ms, loss, duplication, micros_per_frame, .. } =
            self.conditions;
        let busy_until = &mut self.busy_until_us[from];
        *busy_until = (*busy_until).max(self.now.as_nanos() / 1000) + micros_per_frame;
        let copies = 1 + usize::from(self.random.f64() < duplication);
        for _ in 0..copies {
            let millis = *busy_until / 1000 + delay_ms + self.random.u64(..=jitter_ms);
            if self.random.f64() >= loss {
                let due = Instant::ORIGIN.after_millis(millis);
                self.in_flight[1 - from].entry(due).or_default().push(frame.clone());
            }
        }
        self.sent[from].push(frame);
    }

    /// Sends so many bursts of varied packets, and waits. Returns them, sorted.
    pub(crate) fn stream(&mut self, bursts: usize, gap_ms: u64) -> Vec<Vec<u8>> {
        let mut all = Vec::new();
        for _ in 0..bursts {
            let sizes = [10, 80, 700, 1200, 4000].map(|most| self.random.usize(..most));
            let burst: Vec<_> = (all.len()..).zip(sizes).map(|(n, size)| packet(n, size)).collect();
            self.send(&burst);
            self.run(gap_ms);
            all.extend(burst);
        }
        self.run(8000);
        all.sort();
        self.ends[1].delivered.sort();
        all
    }

    /// The frames with packets that the first end has sent, for each that was needed.
    pub(crate) fn copies_per_frame(&self) -> f64 {
        let sequence_of = |frame: &Vec<u8>| match packed::decode(frame) {
            Ok((header, _)) => header.sequence,
            Err(_) => LpFields::decode(frame, |_| {}).ok().and_then(|fields| fields.sequence),
        };
        let mut sequences: Vec<_> = self.sent[0].iter().filter_map(sequence_of).collect();
        let sent = sequences.len();
        sequences.sort();
        sequences.dedup();
        sent as f64 / sequences.len() as f64
    }
}
