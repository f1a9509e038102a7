//! What one router makes of the Hellos and the health of its links, whose far ends the tests play.

use std::sync::Arc;
use std::time::Duration;

use ndn_packet::tlv::types;
use ndn_packet::{
    Data, DataBuilder, DigestSigner, FaceId, InterestBuilder, LinkHealth, LpHeaders, LpPacket,
    Name, Now, Packet,
};
use ndn_routing::lsa::LsaKind;
use ndn_routing::{Action, Fault, Names, NeighborLink, Nlsr, SequenceNumbers, Settings};

const FIRST: FaceId = FaceId(301);
const SECOND: FaceId = FaceId(302);
const STRANGER: FaceId = FaceId(399);
const LAST_RESORT: f64 = 1e6;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

struct Router {
    nlsr: Nlsr,
    now: Now,
    /// The faces on which the neighbour answers Hellos.
    answering: Vec<FaceId>,
    /// The face and the PIT token of each Hello that was sent.
    hellos: Vec<(FaceId, Vec<u8>)>,
}

impl Router {
    /// A router whose neighbour answers on `faces`, at the costs 10, 20 and so on.
    fn with_links(faces: &[FaceId]) -> Self {
        let now = Now { unix_ms: 1_800_000_000_000, ..Now::default() };
        let settings = Settings::new(name("/ndn"), name("/own"));
        let nlsr = Nlsr::new(settings, SequenceNumbers::default(), Arc::new(DigestSigner), 1, now);
        let mut router = Self { nlsr, now, answering: faces.to_vec(), hellos: Vec::new() };
        let links: Vec<_> =
            faces.iter().zip(1..).map(|(&face, n)| (face, f64::from(n * 10))).collect();
        router.set_links(&links);
        router.run(1000);
        router
    }

    fn set_links(&mut self, links: &[(FaceId, f64)]) {
        let links = links
            .iter()
            .map(|&(face, cost)| NeighborLink::new(face.to_string(), cost, Ok(vec![face])));
        self.nlsr.set_neighbor_links(&name("/ndn/far"), links.collect(), self.now);
    }

    fn receive(&mut self, face: FaceId, token: &[u8], wire: &[u8]) {
        let frame = LpPacket::whole(LpHeaders::with_token(token), wire).encode();
        self.nlsr.handle_packet(face, &Packet::decode(&frame).unwrap(), self.now);
    }

    fn receive_reply(&mut self, face: FaceId, token: &[u8]) {
        let hello = self.nlsr.names().hello_to(name("/ndn/far").view());
        let versioned = hello.with_number(types::VERSION_NAME_COMPONENT, self.now.unix_ms);
        self.receive(face, token, &DataBuilder::new(versioned.view(), b"INFO").sign(&DigestSigner));
    }

    fn receive_hello(&mut self, face: FaceId) {
        let far = Names::new(&Settings::new(name("/ndn"), name("/far")));
        let hello = far.hello_to(name("/ndn/own").view());
        self.receive(face, &[], &InterestBuilder::discovery(hello.view(), 1).encode());
    }

    fn run(&mut self, millis: u64) {
        for _ in 0..millis {
            self.now.instant = self.now.instant + Duration::from_millis(1);
            self.now.unix_ms += 1;
            self.nlsr.handle_timeout(self.now);
            while let Some(action) = self.nlsr.poll_action() {
                self.perform(action);
            }
        }
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Send { face, frame } => {
                let packet = Packet::decode(&frame).unwrap();
                if packet.name().starts_with(name("/ndn/far/nlsr/INFO").view()) {
                    self.hellos.push((face, packet.headers.pit_token.to_vec()));
                    if self.answering.contains(&face) {
                        self.receive_reply(face, packet.headers.pit_token);
                    }
                }
            }
            Action::Verify { face, data } => {
                let data = Data::decode(&data).unwrap();
                self.nlsr.handle_validation_result(face, &data, Ok(()), self.now);
            }
            _ => {}
        }
    }

    fn report(&mut self, face: FaceId, health: LinkHealth) {
        self.nlsr.set_link_health(face, health, self.now);
        self.run(5);
    }

    /// The cost at which the Adjacency LSA lists the neighbour.
    fn announced(&self) -> Option<f64> {
        let lsa = self.nlsr.lsa(&name("/ndn/own"), LsaKind::Adjacency).unwrap();
        assert!(lsa.adjacencies().len() <= 1);
        lsa.adjacencies().first().map(|link| link.cost)
    }

    fn is_last_resort(&self) -> bool {
        self.announced().is_some_and(|cost| cost > LAST_RESORT)
    }

    fn fault(&self) -> Option<Fault> {
        self.nlsr.neighbor_reports(self.now.instant).next().unwrap().fault
    }
}

#[test]
fn only_a_reply_with_the_token_of_a_pending_hello_keeps_an_adjacency_up() {
    let old: fn(&Router) -> Vec<u8> = |router| router.hellos[0].1.clone();
    let latest: fn(&Router) -> Vec<u8> = |router| router.hellos.last().unwrap().1.clone();
    let none: fn(&Router) -> Vec<u8> = |_| Vec::new();
    // A neighbour with several addresses may answer from another than the one that it was asked at.
    for face in [FIRST, STRANGER] {
        for (token, is_reply) in [(none, false), (old, false), (latest, true)] {
            let mut router = Router::with_links(&[FIRST]);
            router.answering.clear();
            router.nlsr.check_neighbors(router.now);
            for _ in 0..100 {
                router.run(50);
                router.receive_reply(face, &token(&router));
            }
            assert_eq!(router.announced().is_some(), is_reply, "face {face}");
        }
    }
}

#[test]
fn an_impaired_link_is_announced_as_a_last_resort_and_keeps_its_adjacency() {
    for (health, fault) in [
        (LinkHealth::Silent, Fault::SilentLink),
        (LinkHealth::Lossy { percent: 50 }, Fault::LossyLink { percent: 50 }),
        (LinkHealth::LosesLargeFrames, Fault::LargeFramesLost),
    ] {
        let mut router = Router::with_links(&[FIRST]);
        router.report(FIRST, health);
        assert!(router.is_last_resort());
        router.run(5000);
        assert_eq!(router.fault(), Some(fault));
        router.report(FIRST, LinkHealth::Good);
        assert_eq!((router.announced(), router.fault()), (Some(10.0), None));
    }
}

#[test]
fn a_link_that_keeps_falling_silent_stays_a_last_resort_for_a_while() {
    let mut router = Router::with_links(&[FIRST]);
    let before = router.nlsr.statistics().lsas_originated;
    for health in [LinkHealth::Silent, LinkHealth::Good].repeat(50) {
        router.report(FIRST, health);
    }
    // Three flaps are announced in full, and then the start of the fourth.
    assert_eq!(router.nlsr.statistics().lsas_originated - before, 7);
    assert_eq!(router.fault(), Some(Fault::UnsteadyLink));
    router.run(2000);
    assert_eq!(router.announced(), Some(10.0));
}

#[test]
fn hellos_find_a_link_silent_only_if_the_workers_do_not_check_it() {
    for (health, is_silent) in [(LinkHealth::Unchecked, true), (LinkHealth::Good, false)] {
        let mut router = Router::with_links(&[FIRST]);
        router.report(FIRST, health);
        // Traffic that no producer answers must not slow the finding of a real failure.
        for _ in 0..500 {
            router.nlsr.suspect(FIRST, router.now);
            router.run(20);
            assert!(!router.is_last_resort());
        }
        assert!(router.hellos.len() <= 102);
        router.answering.clear();
        router.nlsr.suspect(FIRST, router.now);
        router.run(210);
        assert_eq!(router.is_last_resort(), is_silent);
    }
}

#[test]
fn the_wait_for_hellos_on_an_idle_link_counts_from_its_last_check() {
    let mut router = Router::with_links(&[FIRST]);
    router.run(10_000);
    router.answering.clear();
    router.report(FIRST, LinkHealth::Silent);
    router.run(1950);
    assert!(router.is_last_resort());
    router.run(100);
    assert_eq!(router.announced(), None);
}

#[test]
fn a_link_that_was_dead_for_minutes_is_found_within_a_second_of_its_return() {
    let mut router = Router::with_links(&[FIRST]);
    router.answering.clear();
    router.run(200_000);
    assert_eq!(router.announced(), None);
    router.answering.push(FIRST);
    router.run(1010);
    assert_eq!(router.announced(), Some(10.0));
}

#[test]
fn the_lsa_lists_the_best_link_of_those_that_the_neighbor_uses() {
    let mut router = Router::with_links(&[FIRST, SECOND]);
    router.receive_hello(FIRST);
    assert_eq!(router.announced(), Some(10.0));
    router.report(FIRST, LinkHealth::Silent);
    assert!(router.is_last_resort());
    router.receive_hello(SECOND);
    router.run(5);
    assert_eq!(router.announced(), Some(20.0));
}

#[test]
fn a_link_keeps_its_adjacency_while_others_come_and_go_around_it() {
    let mut router = Router::with_links(&[FIRST]);
    router.answering = vec![SECOND];
    router.set_links(&[(SECOND, 5.0), (FIRST, 30.0)]);
    router.run(5);
    assert_eq!(router.announced(), Some(5.0));
    router.set_links(&[(FIRST, 40.0)]);
    router.run(5);
    assert_eq!(router.announced(), Some(40.0));
    router.set_links(&[]);
    router.run(5);
    assert_eq!((router.announced(), router.nlsr.neighbors().count()), (None, 0));
}
