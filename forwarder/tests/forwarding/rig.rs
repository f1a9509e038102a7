//! A router's shards joined in memory, with a clock that the test moves.

use std::collections::VecDeque;
use std::time::Duration;

use ndn_forwarder::{
    Egress, Forwarder, HopSetId, Report, Settings, Stats, StrategyChoice, Tour, Update,
};
use ndn_packet::face::{Endpoint, FaceSpec, NextHop};
use ndn_packet::*;

/// Faces 1000 to 1007 are remote; these two are applications.
pub const APP: u32 = 2000;
pub const OTHER_APP: u32 = 2001;
pub const A: u32 = 1000;
pub const B: u32 = 1001;
pub const C: u32 = 1002;
pub const D: u32 = 1003;

/// A frame and the face that it left by.
pub type Sent = (u32, Vec<u8>);

#[derive(Default)]
struct Output {
    sent: Vec<Sent>,
    diverted: Vec<Sent>,
    reports: Vec<Report>,
    visits: VecDeque<(usize, FaceId, Vec<u8>, Tour)>,
}

impl Egress for Output {
    fn send(&mut self, face: FaceId, frame: &Frame<'_>) {
        self.sent.push((face.0, frame.encode()));
    }

    fn report(&mut self, report: Report) {
        self.reports.push(report);
    }

    fn divert(&mut self, from: FaceId, packet: &Packet<'_>) {
        self.diverted.push((from.0, packet.frame().encode()));
    }

    fn hand_over(&mut self, shard: usize, from: FaceId, packet: &Packet<'_>, tour: &Tour) {
        self.visits.push_back((shard, from, packet.frame().encode(), tour.clone()));
    }
}

pub struct Rig {
    shards: Vec<Forwarder>,
    output: Output,
    now: Instant,
    turns: u32,
    /// Without it, every packet takes the whole pipeline.
    pub takes_shortcuts: bool,
}

/// Runs a case on one shard and on four, which must behave alike.
pub fn on_each_layout(settings: &Settings, case: impl Fn(&mut Rig)) {
    for shards in [1, 4] {
        case(&mut Rig::new(settings, shards));
    }
}

pub fn check(case: impl Fn(&mut Rig)) {
    on_each_layout(&Settings::default(), case);
}

impl Rig {
    pub fn new(settings: &Settings, shards: usize) -> Self {
        let shards = Forwarder::shards(settings, shards, 7);
        let mut rig = Self {
            shards,
            output: Output::default(),
            now: Instant::ORIGIN,
            turns: 0,
            takes_shortcuts: true,
        };
        (A..A + 8).chain([APP, OTHER_APP]).for_each(|id| rig.change_face(id, |_| {}));
        rig
    }

    pub fn apply(&mut self, batch: &[Update]) -> Vec<Sent> {
        self.shards.iter_mut().for_each(|shard| shard.apply(batch, self.now, &mut self.output));
        self.settle()
    }

    /// Routes `prefix` to `faces`, cheapest first.
    pub fn route(&mut self, prefix: &str, faces: &[u32]) -> Vec<Sent> {
        self.turns += 1;
        let set = HopSetId(self.turns);
        let hops = faces.iter().zip(0..).map(|(&face, cost)| NextHop { face: FaceId(face), cost });
        self.apply(&[Update::HopSet(set, hops.collect()), Update::Route(name(prefix), Some(set))])
    }

    pub fn choose(&mut self, prefix: &str, strategy: &str) {
        let strategy = name(&format!("/localhost/nfd/strategy/{strategy}"));
        let (choice, _) = StrategyChoice::from_name(strategy.view()).unwrap();
        self.apply(&[Update::Strategy(name(prefix), Some(choice))]);
    }

    /// Delivers a frame, to each shard in turn, and returns what the router sent.
    pub fn receive(&mut self, from: u32, frame: &[u8]) -> Vec<Sent> {
        self.turns += 1;
        let mut shard = self.turns as usize % self.shards.len();
        if self.takes_shortcuts {
            shard = self.shards[shard].shard_for(frame);
        }

        let (shard, from, output) = (&mut self.shards[shard], FaceId(from), &mut self.output);
        match self
            .takes_shortcuts
            .then(|| shard.handle_bare(from, frame, self.now, output))
            .flatten()
        {
            Some(kind) => shard.stats().received.of(kind).add(1),
            None => shard.handle_packet(from, &Packet::decode(frame).unwrap(), self.now, output),
        }
        self.settle()
    }

    /// As `receive`, with only the faces.
    pub fn reaches(&mut self, from: u32, frame: &[u8]) -> Vec<u32> {
        self.receive(from, frame).into_iter().map(|(face, _)| face).collect()
    }

    fn settle(&mut self) -> Vec<Sent> {
        while let Some((shard, from, frame, tour)) = self.output.visits.pop_front() {
            let (shard, packet) = (&mut self.shards[shard], Packet::decode(&frame).unwrap());
            shard.handle_visit(from, &packet, &tour, self.now, &mut self.output);
        }
        self.output.sent.sort();
        std::mem::take(&mut self.output.sent)
    }

    pub fn wait(&mut self, millis: u64) -> Vec<Sent> {
        self.now = self.now + Duration::from_millis(millis);
        for shard in &mut self.shards {
            shard.handle_timeout(self.now, &mut self.output);
            while shard.poll_timeout().is_some_and(|deadline| deadline <= self.now) {
                shard.handle_timeout(self.now, &mut self.output);
            }
        }
        self.settle()
    }

    pub fn diverted(&self) -> &[Sent] {
        &self.output.diverted
    }

    pub fn reports(&self) -> &[Report] {
        &self.output.reports
    }

    pub fn change_face(&mut self, id: u32, change: impl FnOnce(&mut FaceSpec)) {
        let endpoint = if id < APP {
            Endpoint::Udp(([192, 0, 2, 1], id as u16).into())
        } else {
            Endpoint::Stream
        };
        let mut spec = FaceSpec::new(FaceId(id), endpoint, 8800, 1);
        change(&mut spec);
        self.apply(&[Update::Face(spec)]);
    }

    pub fn shard_count(&self) -> usize {
        self.shards.len()
    }

    pub fn is_idle(&self) -> bool {
        self.shards.iter().all(|shard| shard.poll_timeout().is_none())
    }

    pub fn total(&mut self, read: impl Fn(&Stats) -> u64) -> u64 {
        self.wait(0);
        self.shards.iter().map(|shard| read(shard.stats())).sum()
    }
}

pub fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

pub fn interest(uri: &str, nonce: Nonce) -> Vec<u8> {
    interest_with(uri, nonce, |_| {})
}

pub fn interest_with(uri: &str, nonce: Nonce, set: impl Fn(&mut InterestBuilder<'_>)) -> Vec<u8> {
    let name = name(uri);
    let mut builder = InterestBuilder::new(name.view(), nonce);
    set(&mut builder);
    builder.encode()
}

pub fn prefix_interest(uri: &str, nonce: Nonce) -> Vec<u8> {
    interest_with(uri, nonce, |interest| interest.can_be_prefix = true)
}

pub fn data(uri: &str) -> Vec<u8> {
    data_with(uri, b"", 0)
}

pub fn data_with(uri: &str, content: &[u8], freshness_ms: u64) -> Vec<u8> {
    let freshness = Duration::from_millis(freshness_ms);
    DataBuilder::new(name(uri).view(), content).freshness(freshness).sign(&DigestSigner)
}

pub fn full_name(wire: &[u8]) -> String {
    let digest = Component { kind: 1, value: &sha256(wire) };
    Data::decode(wire).unwrap().name().to_name().with(digest).to_string()
}

pub fn nack(interest: &[u8], reason: NackReason) -> Vec<u8> {
    Frame::whole(LinkHeaders { nack: Some(reason), ..LinkHeaders::default() }, interest).encode()
}

pub fn with_token(wire: &[u8], token: &[u8]) -> Vec<u8> {
    Frame::whole(LinkHeaders::with_token(token), wire).encode()
}
