//! A router's workers joined in memory, with a clock that the test moves.

use std::time::Duration;

use ndn_forwarder::strategy::Registry;
use ndn_forwarder::{Egress, Forwarder, NextHopGroupId, Report, Settings, Stats, Update};
use ndn_packet::face::{Endpoint, FaceSpec, NextHop};
use ndn_packet::*;

/// Faces 1000 to 1007 are remote; these two are applications.
pub(crate) const APP: u32 = 2000;
pub(crate) const OTHER_APP: u32 = 2001;
pub(crate) const A: u32 = 1000;
pub(crate) const B: u32 = 1001;
pub(crate) const C: u32 = 1002;
pub(crate) const D: u32 = 1003;

/// A frame and the face that it left by.
pub(crate) type Sent = (u32, Vec<u8>);

#[derive(Default)]
pub(crate) struct Output {
    pub sent: Vec<Sent>,
    pub diverted: Vec<Sent>,
    reports: Vec<Report>,
}

impl Egress for Output {
    fn send(&mut self, face: FaceId, frame: &LpPacket<'_>) {
        self.sent.push((face.0, frame.encode()));
    }

    fn report(&mut self, report: Report) {
        self.reports.push(report);
    }

    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.diverted.push((from.0, packet.to_lp_packet().encode()));
    }
}

pub(crate) struct Rig {
    pub workers: Vec<Forwarder>,
    pub output: Output,
    pub now: Instant,
    turns: u32,
    pub registry: Registry,
}

/// Runs a case on one worker, on four, and on four that have split prefixes. All must behave alike.
pub(crate) fn on_each_layout(settings: &Settings, case: impl Fn(&mut Rig)) {
    case(&mut Rig::new(settings, 1));
    for split in [&[][..], &["/"], &["/a/b/c", "/a/1000", "/a/1001", "/a/x", "/localhost"]] {
        let mut rig = Rig::new(settings, 4);
        rig.split(split);
        case(&mut rig);
    }
}

pub(crate) fn check(case: impl Fn(&mut Rig)) {
    on_each_layout(&Settings::default(), case);
}

impl Rig {
    pub(crate) fn new(settings: &Settings, workers: usize) -> Self {
        Self::with_strategies(settings, workers, Registry::default())
    }

    pub(crate) fn with_strategies(settings: &Settings, workers: usize, registry: Registry) -> Self {
        let workers = Forwarder::shards_with(settings, workers, 7, &registry);
        let mut rig =
            Self { workers, output: Output::default(), now: Instant::ORIGIN, turns: 0, registry };
        for id in (A..A + 8).chain([APP, OTHER_APP]) {
            rig.change_face(id, |_| {});
        }
        rig
    }

    pub(crate) fn apply(&mut self, batch: &[Update]) -> Vec<Sent> {
        for worker in &mut self.workers {
            worker.apply(batch, self.now, &mut self.output);
        }
        self.settle()
    }

    /// Splits these prefixes, and moves every entry to its new home.
    pub(crate) fn split(&mut self, prefixes: &[&str]) {
        let prefixes: Vec<_> = prefixes.iter().map(|uri| name(uri)).collect();
        assert!(self.workers[0].split_prefixes(&prefixes, self.now));
        assert_eq!(self.wait(0), []);
    }

    /// Routes `prefix` to `faces`, cheapest first.
    pub(crate) fn route(&mut self, prefix: &str, faces: &[u32]) -> Vec<Sent> {
        self.turns += 1;
        let set = NextHopGroupId(self.turns);
        let hops = faces.iter().zip(0..).map(|(&face, cost)| NextHop { face: FaceId(face), cost });
        self.apply(&[Update::HopSet(set, hops.collect()), Update::Route(name(prefix), Some(set))])
    }

    pub(crate) fn choose(&mut self, prefix: &str, strategy: &str) {
        let strategy = name(&format!("/localhost/nfd/strategy/{strategy}"));
        let (choice, _) = self.registry.choose(strategy.view()).unwrap();
        self.apply(&[Update::Strategy(name(prefix), Some(choice))]);
    }

    /// Delivers a frame, to each worker in turn, and returns what the router sent.
    pub(crate) fn receive(&mut self, from: u32, frame: &[u8]) -> Vec<Sent> {
        self.receive_burst(from, &[frame])
    }

    pub(crate) fn receive_burst(&mut self, from: u32, frames: &[&[u8]]) -> Vec<Sent> {
        let packets: Vec<_> = frames.iter().copied().map(raw_packet).collect();
        self.turns += 1;
        let worker = self.turns as usize % self.workers.len();
        self.workers[worker].handle_burst(FaceId(from), &packets, self.now, &mut self.output);
        self.settle()
    }

    /// As `receive`, by the methods of earlier releases that take one packet.
    #[expect(deprecated)]
    pub(crate) fn receive_singly(&mut self, from: u32, frame: &[u8]) -> Vec<Sent> {
        let home = self.workers[0].shard_for(frame);
        let shard = &mut self.workers[home];
        shard.look_ahead([frame].into_iter());
        match shard.handle_bare(FaceId(from), frame, self.now, &mut self.output) {
            Some(kind) => shard.stats().received.of(kind).add(1),
            None => {
                let packet = Packet::decode(frame).unwrap();
                shard.handle_packet(FaceId(from), &packet, self.now, &mut self.output);
            }
        }
        self.settle()
    }

    /// As `receive`, with only the faces.
    pub(crate) fn reaches(&mut self, from: u32, frame: &[u8]) -> Vec<u32> {
        self.receive(from, frame).into_iter().map(|(face, _)| face).collect()
    }

    fn settle(&mut self) -> Vec<Sent> {
        self.output.sent.sort();
        std::mem::take(&mut self.output.sent)
    }

    pub(crate) fn wait(&mut self, millis: u64) -> Vec<Sent> {
        self.now = self.now + Duration::from_millis(millis);
        for worker in &mut self.workers {
            worker.handle_timeout(self.now, &mut self.output);
            while worker.poll_timeout().is_some_and(|deadline| deadline <= self.now) {
                worker.handle_timeout(self.now, &mut self.output);
            }
        }
        self.settle()
    }

    pub(crate) fn diverted(&self) -> &[Sent] {
        &self.output.diverted
    }

    pub(crate) fn reports(&self) -> &[Report] {
        &self.output.reports
    }

    pub(crate) fn change_face(&mut self, id: u32, change: impl FnOnce(&mut FaceSpec)) {
        let endpoint = if id < APP {
            Endpoint::Udp(([192, 0, 2, 1], id as u16).into())
        } else {
            Endpoint::Stream
        };
        let mut spec = FaceSpec::new(FaceId(id), endpoint, 8800, 1);
        change(&mut spec);
        self.apply(&[Update::Face(spec)]);
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.workers.iter().all(|worker| worker.poll_timeout().is_none())
    }

    pub(crate) fn total(&mut self, read: impl Fn(&Stats) -> u64) -> u64 {
        self.wait(0);
        self.workers.iter().map(|worker| read(worker.stats())).sum()
    }
}

pub(crate) fn raw_packet(frame: &[u8]) -> RawPacket<'_> {
    match LpFields::decode(frame, |_| {}) {
        Ok(fields) => RawPacket { headers: fields.headers, wire: fields.payload },
        Err(_) => RawPacket::bare(frame),
    }
}

pub(crate) fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

pub(crate) fn interest(uri: &str, nonce: Nonce) -> Vec<u8> {
    interest_with(uri, nonce, |_| {})
}

pub(crate) fn interest_with(
    uri: &str,
    nonce: Nonce,
    set: impl Fn(&mut InterestBuilder<'_>),
) -> Vec<u8> {
    let name = name(uri);
    let mut builder = InterestBuilder::new(name.view(), nonce);
    set(&mut builder);
    builder.encode()
}

pub(crate) fn prefix_interest(uri: &str, nonce: Nonce) -> Vec<u8> {
    interest_with(uri, nonce, |interest| interest.can_be_prefix = true)
}

pub(crate) fn data(uri: &str) -> Vec<u8> {
    data_with(uri, b"", 0)
}

pub(crate) fn data_with(uri: &str, content: &[u8], freshness_ms: u64) -> Vec<u8> {
    let freshness = Duration::from_millis(freshness_ms);
    DataBuilder::new(name(uri).view(), content).freshness(freshness).sign(&DigestSigner)
}

pub(crate) fn full_name(wire: &[u8]) -> String {
    let digest = Component { kind: 1, value: &sha256(wire) };
    Data::decode(wire).unwrap().name().to_name().with(digest).to_string()
}

pub(crate) fn nack(interest: &[u8], reason: NackReason) -> Vec<u8> {
    LpPacket::whole(LpHeaders { nack: Some(reason), ..LpHeaders::default() }, interest).encode()
}

pub(crate) fn with_token(wire: &[u8], token: &[u8]) -> Vec<u8> {
    LpPacket::whole(LpHeaders::with_token(token), wire).encode()
}
