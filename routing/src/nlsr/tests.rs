//! How LSAs enter and leave the LSDB of one router, whose two neighbours the tests play.

use std::sync::Arc;
use std::time::Duration;

use ndn_packet::route::RouteChange;
use ndn_packet::segment::Segments;
use ndn_packet::tlv::types;
use ndn_packet::{Data, DataBuilder, DigestSigner, FaceId, InterestBuilder, Name, Now, Packet};

use super::Nlsr;
use crate::lsa::{Adjacency, Contents, Lsa, LsaKind, NameLsaForm, Prefix};
use crate::lsdb::Lsdb;
use crate::{Action, NeighborSettings, SequenceNumbers, Settings};

const OWN: &str = "/ndn/own";
/// The origin of the LSAs that the tests send.
const REMOTE: &str = "/ndn/remote";
/// The face of the neighbour that supplies LSAs.
const UPSTREAM: FaceId = FaceId(301);
/// The face of the neighbour that asks for them.
const DOWNSTREAM: FaceId = FaceId(302);
const NOT_A_NEIGHBOR: FaceId = FaceId(399);
const START_UNIX_MS: u64 = 1_800_000_000_000;
const ROUTER_DEAD_SECONDS: u64 = 3600;

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn lsa(sequence: u64, contents: Contents) -> Lsa {
    Lsa { origin: name(REMOTE), sequence, expiration_unix_ms: START_UNIX_MS, contents }
}

fn name_lsa(sequence: u64, prefixes: &[(&str, f64)]) -> Lsa {
    let prefixes = prefixes.iter().map(|&(uri, cost)| Prefix { name: name(uri), cost });
    lsa(sequence, Contents::Names(prefixes.collect()))
}

fn adjacency_lsa(sequence: u64, cost: f64) -> Lsa {
    let adjacency = Adjacency { neighbor: name("/ndn/upstream"), uri: String::new(), cost };
    lsa(sequence, Contents::Adjacencies(vec![adjacency]))
}

struct Router {
    nlsr: Nlsr,
    now: Now,
}

impl Router {
    /// A router with its own LSAs installed, and adjacencies that outlast any test.
    fn new() -> Self {
        let now = Now { unix_ms: START_UNIX_MS, ..Now::default() };
        let settings = Settings {
            hello_interval: Duration::from_secs(1_000_000),
            ..Settings::new(name("/ndn"), name("/own"))
        };
        let mut nlsr =
            Nlsr::new(settings, SequenceNumbers::default(), Arc::new(DigestSigner), 1, now);
        for (uri, face) in [("/ndn/upstream", UPSTREAM), ("/ndn/downstream", DOWNSTREAM)] {
            let neighbor = name(uri);
            let settings =
                NeighborSettings { name: neighbor.clone(), uri: String::new(), cost: 1.0 };
            nlsr.set_neighbor(settings, now);
            nlsr.set_neighbor_faces(&neighbor, Ok(vec![face]), now);
            let hello = nlsr
                .names
                .hello_to(neighbor.view())
                .with_number(types::VERSION_NAME_COMPONENT, now.unix_ms);
            let hello = DataBuilder::new(hello.view(), b"INFO").sign(&DigestSigner);
            nlsr.handle_validation_result(face, &Data::decode(&hello).unwrap(), Ok(()), now);
        }
        let mut router = Self { nlsr, now };
        router.wait(1);
        router.take_actions();
        router
    }

    fn wait(&mut self, seconds: u64) {
        self.now.instant = self.now.instant + Duration::from_secs(seconds);
        self.now.unix_ms += seconds * 1000;
        self.nlsr.handle_timeout(self.now);
    }

    fn take_actions(&mut self) -> Vec<Action> {
        std::iter::from_fn(|| self.nlsr.poll_action()).collect()
    }

    /// Does what a sync update from the upstream neighbour would.
    fn announce(&mut self, lsa: &Lsa) {
        let id = lsa.id();
        let installed = self.nlsr.lsdb.sequence(&id);
        self.nlsr.fetcher.add_claim(&id, lsa.sequence, installed, UPSTREAM, self.now.instant);
        self.wait(0);
    }

    fn interest_name(&self, lsa: &Lsa) -> Name {
        self.nlsr.names.lsa_interest_name(&lsa.id(), lsa.sequence)
    }

    /// A segment that has the Data name of `named`, and `content` as its content.
    fn mislabelled_segment(&self, named: &Lsa, content: &Lsa) -> Vec<u8> {
        let name = self.interest_name(named);
        let content = content.encode(NameLsaForm::WithCosts);
        Segments::publish(name.view(), 1, &content, Duration::ZERO, &DigestSigner).first().to_vec()
    }

    fn segment(&self, lsa: &Lsa) -> Vec<u8> {
        self.mislabelled_segment(lsa, lsa)
    }

    /// Has the router receive a packet, and returns the actions that this alone causes.
    fn receive(&mut self, face: FaceId, wire: &[u8]) -> Vec<Action> {
        self.take_actions();
        self.nlsr.handle_packet(face, &Packet::decode(wire).unwrap(), self.now);
        self.take_actions()
    }

    fn is_sent_for_validation(&mut self, face: FaceId, lsa: &Lsa) -> bool {
        let data = self.segment(lsa);
        self.receive(face, &data) == [Action::Verify { face, data }]
    }

    fn report_validation(&mut self, segment: &[u8], result: Result<(), String>) {
        let data = Data::decode(segment).unwrap();
        self.nlsr.handle_validation_result(UPSTREAM, &data, result, self.now);
    }

    /// Announces an LSA and supplies it. Returns the actions that this alone causes.
    fn supply(&mut self, lsa: &Lsa) -> Vec<Action> {
        self.announce(lsa);
        assert!(self.is_sent_for_validation(UPSTREAM, lsa));
        self.report_validation(&self.segment(lsa), Ok(()));
        self.nlsr.update_routes();
        self.take_actions()
    }

    fn installed(&self, kind: LsaKind) -> Option<u64> {
        self.nlsr.lsa(&name(REMOTE), kind).map(|lsa| lsa.sequence)
    }

    /// The cost at which the name prefix table has `prefix`.
    fn cost_of(&self, prefix: &str) -> Option<u64> {
        self.nlsr.origins(&name(prefix)).map(|(_, cost)| cost).next()
    }

    fn calculations(&self) -> u64 {
        self.nlsr.statistics().calculations
    }
}

/// The faces on which `actions` send `packet`.
fn faces_sent(actions: &[Action], packet: &[u8]) -> Vec<FaceId> {
    let face_of = |action: &Action| match action {
        Action::Send { face, frame } if frame == packet => Some(*face),
        _ => None,
    };
    actions.iter().filter_map(face_of).collect()
}

/// The prefixes whose routes `actions` change.
fn changed_prefixes(actions: &[Action]) -> Vec<String> {
    let prefix_of = |action: &Action| match action {
        Action::Route(RouteChange::Prefix(prefix, _)) => Some(prefix.to_string()),
        _ => None,
    };
    actions.iter().filter_map(prefix_of).collect()
}

#[test]
fn a_name_lsa_makes_its_origin_and_prefixes_routable_but_never_our_own_name() {
    let mut router = Router::new();
    router.supply(&name_lsa(1, &[("/p", 4.0), ("/p", 3.0), ("/p", 5.0), (OWN, 0.0)]));
    assert_eq!(router.cost_of(REMOTE), Some(0));
    assert_eq!(router.cost_of("/p"), Some(3));
    assert_eq!(router.cost_of(OWN), None);
    assert_eq!(router.nlsr.statistics().lsas_installed, 1);
}

#[test]
fn a_new_name_lsa_changes_only_the_prefixes_that_differ() {
    let mut router = Router::new();
    router.supply(&name_lsa(1, &[("/kept", 1.0), ("/repriced", 1.0), ("/withdrawn", 1.0)]));
    let actions =
        router.supply(&name_lsa(2, &[("/added", 1.0), ("/kept", 1.0), ("/repriced", 2.0)]));
    assert_eq!(changed_prefixes(&actions), ["/added", "/repriced", "/withdrawn"]);
    assert_eq!(router.cost_of("/withdrawn"), None);
    assert_eq!(router.cost_of("/repriced"), Some(2));
}

#[test]
fn only_a_change_of_topology_causes_a_calculation() {
    let mut router = Router::new();
    let steps = [
        ("a new Adjacency LSA", adjacency_lsa(1, 10.0), 1),
        ("a refresh", adjacency_lsa(2, 10.0), 0),
        ("a new cost", adjacency_lsa(3, 20.0), 1),
        ("a Name LSA", name_lsa(1, &[("/p", 0.0)]), 0),
    ];
    for (step, lsa, expected) in steps {
        let before = router.calculations();
        router.supply(&lsa);
        router.wait(1);
        assert_eq!(router.calculations() - before, expected, "{step}");
    }
}

#[test]
fn only_an_announced_and_newer_lsa_from_the_neighbor_that_was_asked_is_validated() {
    let mut router = Router::new();
    assert!(!router.is_sent_for_validation(UPSTREAM, &name_lsa(5, &[])));
    for (sequence, expected) in [(4, false), (5, false), (6, true), (7, true), (8, false)] {
        let mut router = Router::new();
        router.supply(&name_lsa(5, &[]));
        router.announce(&name_lsa(7, &[]));
        let is_validated = router.is_sent_for_validation(UPSTREAM, &name_lsa(sequence, &[]));
        assert_eq!(is_validated, expected, "{sequence}");
    }
    router.announce(&name_lsa(7, &[]));
    for (face, expected) in [(NOT_A_NEIGHBOR, false), (DOWNSTREAM, false), (UPSTREAM, true)] {
        assert_eq!(router.is_sent_for_validation(face, &name_lsa(7, &[])), expected, "{face}");
    }
    let is_copy_validated = router.is_sent_for_validation(UPSTREAM, &name_lsa(7, &[]));
    assert!(!is_copy_validated);
}

#[test]
fn a_fetch_keeps_its_place_in_the_window_until_the_verdict_and_topology_goes_first() {
    let mut router = Router::new();
    let origins = (0..100).map(|n| name(&format!("/ndn/r{n}")));
    let both = |origin: Name| {
        [name_lsa(1, &[]), adjacency_lsa(1, 1.0)].map(|lsa| Lsa { origin: origin.clone(), ..lsa })
    };
    let lsas: Vec<_> = origins.flat_map(both).collect();
    for lsa in &lsas {
        router.nlsr.fetcher.add_claim(&lsa.id(), 1, 0, UPSTREAM, router.now.instant);
    }
    let interests_sent = |router: &mut Router| {
        router.wait(0);
        router.nlsr.statistics().lsa.interests_sent
    };
    assert_eq!(interests_sent(&mut router), 64);
    let asked: Vec<_> =
        lsas.iter().filter(|lsa| router.is_sent_for_validation(UPSTREAM, lsa)).collect();
    assert_eq!(asked.len(), 64);
    assert!(asked.iter().all(|lsa| lsa.kind() == LsaKind::Adjacency));

    // Each answer has widened the window by one, but none has left it.
    assert_eq!(interests_sent(&mut router), 128);
    for lsa in asked {
        router.report_validation(&router.segment(lsa), Ok(()));
    }
    assert_eq!(interests_sent(&mut router), 192);
}

#[test]
fn the_wait_between_attempts_stays_short_for_a_router_that_is_known_to_exist() {
    for (is_known, expected) in [(true, 15..30), (false, 5..10)] {
        let mut router = Router::new();
        if is_known {
            router.supply(&adjacency_lsa(1, 1.0));
        }
        router.announce(&name_lsa(1, &[]));
        for _ in 0..60 {
            router.wait(1);
        }
        let interests = router.nlsr.statistics().lsa.interests_sent;
        assert!(expected.contains(&interests), "{interests}");
    }
}

#[test]
fn a_change_of_trust_asks_at_once_for_the_newest_version_that_was_announced() {
    let mut router = Router::new();
    router.supply(&name_lsa(1, &[]));
    let newest = name_lsa(5, &[]);
    router.announce(&newest);
    for _ in 0..100 {
        router.wait(1);
    }
    router.nlsr.remove_lsas(|_| true, router.now);
    router.nlsr.retry_lsas(router.now);
    router.take_actions();
    router.wait(0);
    let wanted = router.interest_name(&newest);
    let asks_for_newest = |action: &Action| {
        matches!(action, Action::Send { face: UPSTREAM, frame }
            if Packet::decode(frame).unwrap().name() == wanted.view())
    };
    assert!(router.take_actions().iter().any(asks_for_newest));
}

#[test]
fn an_old_version_whose_validation_ends_late_does_not_replace_a_newer_one() {
    let mut router = Router::new();
    router.announce(&name_lsa(3, &[]));
    for sequence in [2, 1] {
        router.report_validation(&router.segment(&name_lsa(sequence, &[])), Ok(()));
    }
    assert_eq!(router.installed(LsaKind::Name), Some(2));
}

#[test]
fn a_segment_that_fails_validation_is_counted_and_the_fetch_goes_on() {
    let mut router = Router::new();
    let lsa = name_lsa(1, &[]);
    router.announce(&lsa);
    router.report_validation(&router.segment(&lsa), Err("the signature is wrong".into()));
    assert_eq!(router.installed(LsaKind::Name), None);
    assert_eq!(router.nlsr.statistics().lsas_refused, 1);
    assert!(router.is_sent_for_validation(UPSTREAM, &lsa));
}

#[test]
fn an_lsa_whose_content_differs_from_its_data_name_is_refused() {
    let named = name_lsa(1, &[]);
    let other_origin = Lsa { origin: name("/ndn/other"), ..named.clone() };
    for content in [other_origin, adjacency_lsa(1, 1.0), name_lsa(2, &[])] {
        let mut router = Router::new();
        router.announce(&named);
        router.report_validation(&router.mislabelled_segment(&named, &content), Ok(()));
        assert_eq!(router.nlsr.statistics().lsas_installed, 0, "{content:?}");
        assert_eq!(router.nlsr.statistics().lsas_refused, 1, "{content:?}");
    }
}

#[test]
fn a_full_lsdb_refuses_a_new_lsa_but_takes_a_refresh() {
    let mut router = Router::new();
    router.nlsr.lsdb = Lsdb::with_max_bytes(router.segment(&name_lsa(1, &[])).len());
    router.supply(&name_lsa(1, &[]));
    router.supply(&adjacency_lsa(1, 1.0));
    router.supply(&name_lsa(2, &[]));
    assert_eq!(router.installed(LsaKind::Adjacency), None);
    assert_eq!(router.installed(LsaKind::Name), Some(2));
    assert_eq!(router.nlsr.statistics().lsas_refused, 1);
}

#[test]
fn an_lsa_lives_until_its_expiration_time_but_at_least_the_dead_interval_and_at_most_a_day() {
    for (asked, lifetime) in [(0, ROUTER_DEAD_SECONDS), (5000, 5000), (500_000, 86_400)] {
        let mut router = Router::new();
        let expiration_unix_ms = router.now.unix_ms + asked * 1000;
        router.supply(&Lsa { expiration_unix_ms, ..name_lsa(1, &[("/p", 0.0)]) });
        router.wait(lifetime - 1);
        assert_eq!(router.cost_of("/p"), Some(0), "{asked}");

        let expired = router.nlsr.statistics().lsas_expired;
        router.wait(1);
        assert_eq!(router.installed(LsaKind::Name), None, "{asked}");
        assert_eq!(router.cost_of("/p"), None, "{asked}");
        assert_eq!(router.nlsr.statistics().lsas_expired, expired + 1, "{asked}");
    }
}

#[test]
fn an_installed_lsa_is_served_as_its_origin_signed_it() {
    let mut router = Router::new();
    let lsa = name_lsa(2, &[]);
    router.supply(&lsa);
    let interest = InterestBuilder::discovery(router.interest_name(&lsa).view(), 1).encode();
    let actions = router.receive(DOWNSTREAM, &interest);
    assert_eq!(faces_sent(&actions, &router.segment(&lsa)), [DOWNSTREAM]);

    let older = router.interest_name(&name_lsa(1, &[]));
    assert_eq!(
        router.receive(DOWNSTREAM, &InterestBuilder::discovery(older.view(), 1).encode()),
        []
    );
}

#[test]
fn only_a_neighbors_can_be_prefix_interest_is_held_until_the_lsa_comes() {
    let lsa = name_lsa(1, &[]);
    let cases =
        [(DOWNSTREAM, true, true), (DOWNSTREAM, false, false), (NOT_A_NEIGHBOR, true, false)];
    for (face, can_be_prefix, is_held) in cases {
        let mut router = Router::new();
        router.announce(&lsa);
        let name = router.interest_name(&lsa);
        let interest = InterestBuilder { can_be_prefix, ..InterestBuilder::new(name.view(), 1) };
        assert_eq!(router.receive(face, &interest.encode()), []);
        let actions = router.supply(&lsa);
        assert_eq!(faces_sent(&actions, &router.segment(&lsa)) == [face], is_held, "{face}");
    }
}

#[test]
fn untrusted_lsas_of_other_routers_are_removed_and_fetched_again() {
    let mut router = Router::new();
    let names = name_lsa(1, &[("/p", 0.0)]);
    router.supply(&names);
    router.supply(&adjacency_lsa(1, 1.0));
    assert_eq!(router.nlsr.remove_lsas(|_| false, router.now), 0);
    assert_eq!(router.nlsr.remove_lsas(|_| true, router.now), 2);
    assert_eq!(router.installed(LsaKind::Adjacency), None);
    router.wait(0);
    assert_eq!(router.cost_of("/p"), None);
    assert!(router.nlsr.lsa(&name(OWN), LsaKind::Name).is_some());
    router.wait(0);
    assert!(router.is_sent_for_validation(UPSTREAM, &names));
}
