//! Traffic to and from a host whose link goes silent, or that moves.
//!
//! The host e has a link to each of the gateways b and c, and prefers b. The routers a and d are
//! consumers and producers.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use ndn_management::{Identity, Module, PropagationSettings};
use ndn_packet::{InterestBuilder, LivenessProbe, Name, Packet};
use ndn_router::config::StaticFace;
use ndn_router::sim::{Change, LinkState, Network};
use ndn_security::{Policy, standard};

use crate::rig::*;

const HOST: usize = 4;
const HOSTED: &str = "/ndn/e/data";
/// The gateways are neighbours, and a is nearer to b.
const ADJACENT: &str = "ab bc cd be ce";
/// The only way from b to c leads back through a.
const APART: &str = "ab ad cd be ce";
const BRISK: Duration = Duration::from_millis(10);
const SLOW: Duration = Duration::from_millis(1500);
const SECOND: Duration = Duration::from_secs(1);

/// A network whose host has registered over each of its links but those to the gateways `unplugged`.
fn site(links: &str, unplugged: &[usize]) -> Network {
    start(network(links, ""), unplugged)
}

fn start(mut net: Network, unplugged: &[usize]) -> Network {
    let root = new_key("/ndn");
    let anchors = vec![certify(&net, &root, &root, 99)];
    let key = new_key("/ndn/e");
    let certificate = Some(certify(&net, &key, &root, 99));
    net.sites[HOST].credentials.management.identities = vec![Identity { key, certificate }];

    let config = &mut net.sites[HOST].config;
    let gateways = config.routing.take().unwrap().neighbors.into_iter().zip(0..);
    let routes = |cost| vec![(name("/localhop/nfd"), 0), (Name::default(), cost)];
    config.faces =
        gateways.map(|(to, cost)| StaticFace { face: to.face, routes: routes(cost) }).collect();
    config.management.propagation = Some(PropagationSettings::default());
    for gateway in [B, C] {
        // Its link to the host is the last.
        net.routing_config(gateway).neighbors.pop();
        let rules = standard::host_rules();
        let policy = Policy { rules, anchors: anchors.clone(), ..Policy::default() };
        net.sites[gateway].credentials.management.modules.insert(Module::RemoteRib, policy);
        net.sites[gateway].config.management.readvertises = true;
    }
    for &gateway in unplugged {
        net.set_link([gateway, HOST], LinkState::NoCarrier);
    }
    net.start_all();
    net.run(30);
    net
}

/// What became of a consumer's Interests.
#[derive(Debug)]
struct Outcome {
    lost: usize,
    /// The longest wait for Data.
    slowest: Duration,
}

/// Has `consumer` ask for a new name under `prefix` at each `gap`, for `seconds`. The change comes in between
/// two Interests, when a second has passed.
fn stream(
    net: &mut Network,
    (consumer, prefix): (usize, &str),
    gap: Duration,
    seconds: u32,
    change: impl FnOnce(&mut Network),
) -> Outcome {
    let start = net.elapsed();
    let mut change = Some(change);
    let mut pending = BTreeMap::new();
    let mut slowest = Duration::ZERO;
    let mut next_interest = start;
    net.replies.clear();
    while net.elapsed() < start + SECOND * (seconds + 2) {
        let now = net.elapsed();
        if let Some(change) = change.take_if(|_| now >= start + SECOND) {
            change(net);
        }
        if next_interest <= now && now < start + SECOND * seconds {
            next_interest += gap;
            let unique = name(prefix).with_generic(now.as_nanos().to_string());
            net.express_interest(consumer, InterestBuilder::new(unique.view(), 0));
            pending.insert(unique, now);
        }
        net.run_for(BRISK);
        for frame in std::mem::take(&mut net.replies) {
            let reply = Packet::decode(&frame).unwrap();
            if let Some(sent) =
                reply.as_data().and_then(|data| pending.remove(data.name().as_bytes()))
            {
                slowest = slowest.max(net.elapsed() - sent);
            }
        }
    }
    Outcome { lost: pending.len(), slowest }
}

impl Outcome {
    #[track_caller]
    fn expect_all_within_a_second(&self, case: &str) {
        assert!(self.lost == 0 && self.slowest < SECOND, "{case}: {self:?}");
    }
}

fn silence(net: &mut Network) {
    net.set_link([B, HOST], LinkState::Silent);
}

fn is_probe(frame: &[u8]) -> bool {
    Packet::decode(frame).is_ok_and(|packet| LivenessProbe::from_name(packet.name()).is_some())
}

fn silent_faces(net: &Network, router: usize) -> usize {
    net.plane(router).unwrap().base.manager.rib.silent_face_count()
}

/// Makes the host a client library, which neither answers probes nor sends any. Returns the count of the probes
/// that it is sent.
fn ignore_probes(net: &mut Network) -> Rc<RefCell<usize>> {
    let count = Rc::new(RefCell::new(0));
    let count_of_tap = count.clone();
    net.tap = Some(Box::new(move |_, to, frame| {
        *count_of_tap.borrow_mut() += usize::from(to == HOST && is_probe(frame));
        !is_probe(frame)
    }));
    count
}

/// Has `consumer` ask the host for a name that its application leaves unanswered.
fn ask_in_vain(net: &mut Network, consumer: usize) {
    let mut earlier = net.tap.take();
    let is_missing =
        |packet: Packet<'_>| packet.name().starts_with(name("/ndn/e/data/none").view());
    net.tap = Some(Box::new(move |from, to, frame| {
        !(to == HOST && Packet::decode(frame).is_ok_and(is_missing))
            && earlier.as_mut().is_none_or(|tap| tap(from, to, frame))
    }));
    let unique = name("/ndn/e/data/none").with_generic(net.elapsed().as_nanos().to_string());
    net.express_interest(consumer, InterestBuilder::new(unique.view(), 0));
}

#[test]
fn a_host_whose_link_goes_silent_is_reached_through_its_other_gateway() {
    for links in [ADJACENT, APART] {
        for consumer in [A, B] {
            for gap in [BRISK, SLOW] {
                stream(&mut site(links, &[]), (consumer, HOSTED), gap, 4, silence)
                    .expect_all_within_a_second(&format!("to: {links} {consumer} {gap:?}"));
            }
        }
    }
}

#[test]
fn a_host_sends_through_its_other_gateway_even_if_it_was_idle_when_the_first_failed() {
    for gap in [BRISK, SLOW] {
        for change in [silence, |net: &mut Network| net.apply(&Change::Kill(B))] {
            stream(&mut site(ADJACENT, &[]), (HOST, "/ndn/d/data"), gap, 4, change)
                .expect_all_within_a_second(&format!("from: {gap:?}"));
        }
    }
}

#[test]
fn traffic_follows_a_host_that_moves_while_its_old_gateway_keeps_carrier() {
    for links in [ADJACENT, APART] {
        for consumer in [A, B] {
            let moves = |net: &mut Network| {
                silence(net);
                net.set_link([C, HOST], LinkState::Working);
            };
            stream(&mut site(links, &[C]), (consumer, HOSTED), BRISK, 4, moves)
                .expect_all_within_a_second(&format!("move: {links} {consumer}"));
        }
    }
}

#[test]
fn a_link_that_fails_in_one_direction_is_avoided_for_good() {
    for deaf in [B, HOST] {
        let mut net = site(ADJACENT, &[]);
        let fails = |net: &mut Network| {
            net.fail_one_way(net.topology.link_between([B, HOST]).unwrap(), deaf);
        };
        stream(&mut net, (HOST, "/ndn/a/data"), BRISK, 3, fails)
            .expect_all_within_a_second(&format!("one way, from: {deaf}"));
        let before = net.name_lsa_sequence(A, B);
        stream(&mut net, (A, HOSTED), BRISK * 5, 40, |_| {})
            .expect_all_within_a_second(&format!("one way, to: {deaf}"));
        assert_eq!(net.name_lsa_sequence(A, B), before + 1);
    }
}

#[test]
fn a_gateway_that_stops_and_starts_again_loses_nothing() {
    for flow in [(D, HOSTED), (A, HOSTED), (HOST, "/ndn/a/data")] {
        let mut net = site("ab ad bd cd be ce", &[]);
        stream(&mut net, flow, BRISK, 6, |net| net.apply(&Change::Stop(B)))
            .expect_all_within_a_second(&format!("stop: {flow:?}"));
        assert!(!net.is_running(B));
        stream(&mut net, flow, BRISK, 6, |net| net.apply(&Change::Start(B)))
            .expect_all_within_a_second(&format!("start: {flow:?}"));
    }
}

#[test]
fn both_ends_take_a_link_back_when_it_works_again() {
    let mut net = site(ADJACENT, &[]);
    stream(&mut net, (A, HOSTED), BRISK, 2, silence);
    stream(&mut net, (HOST, "/ndn/a/data"), BRISK, 2, |_| {});
    net.run(20);
    assert_eq!([B, HOST].map(|router| silent_faces(&net, router)), [1, 1]);
    net.set_link([B, HOST], LinkState::Working);
    net.run(3);
    assert_eq!([B, HOST].map(|router| silent_faces(&net, router)), [0, 0]);
    assert_eq!(net.next_hops(A, &name("/ndn/e"))[&B], 25);
}

#[test]
fn neither_an_idle_host_nor_one_that_answers_is_probed() {
    let mut net = site(ADJACENT, &[]);
    let frames = net.capture();
    stream(&mut net, (A, HOSTED), BRISK, 2, |_| {});
    stream(&mut net, (HOST, "/ndn/a/data"), SLOW, 5, |_| {});
    assert!(!frames.take().iter().any(|frame| is_probe(&frame.wire)));
    net.run(200);
    let registration = name("/localhop/nfd/rib/register");
    let frames = frames.take();
    let mut of_host = frames.iter().filter(|frame| frame.to == HOST || frame.from == HOST);
    assert!(of_host.all(|frame| frame.is_under(&registration)));
}

#[test]
fn a_name_without_data_costs_one_probe_and_no_lsa() {
    let mut net = site(ADJACENT, &[]);
    let before = net.name_lsa_sequence(A, B);
    let frames = net.capture();
    for _ in 0..10 {
        ask_in_vain(&mut net, A);
        net.run(1);
    }
    let frames = frames.take();
    assert_eq!(frames.iter().filter(|frame| frame.to == HOST && is_probe(&frame.wire)).count(), 10);
    assert_eq!(net.name_lsa_sequence(A, B), before);
}

#[test]
fn a_client_that_ignores_probes_stays_reachable_and_soon_changes_no_lsa() {
    for unplugged in [&[C][..], &[]] {
        let mut net = site(ADJACENT, unplugged);
        let probes = ignore_probes(&mut net);
        let versions = |net: &Network| [B, C].map(|gateway| net.name_lsa_sequence(A, gateway));
        let mut before = (versions(&net), 0);
        for round in 0..30 {
            if round == 15 && unplugged.is_empty() {
                before = (versions(&net), probes.take());
            }
            ask_in_vain(&mut net, A);
            net.run(7);
            stream(&mut net, (A, HOSTED), SLOW, 1, |_| {}).expect_all_within_a_second("client");
        }
        assert_eq!(versions(&net), before.0, "{unplugged:?}");
        assert!(before.1 + probes.take() < 40, "{unplugged:?}");
    }
}

#[test]
fn a_client_that_has_raised_false_alarms_is_still_followed_when_it_moves() {
    let mut net = site(ADJACENT, &[C]);
    ignore_probes(&mut net);
    ask_in_vain(&mut net, A);
    net.run(2);
    assert!(silent_faces(&net, B) == 1 && net.fetches(A, HOSTED));
    let moves = |net: &mut Network| {
        silence(net);
        net.set_link([C, HOST], LinkState::Working);
    };
    stream(&mut net, (A, HOSTED), BRISK, 4, moves).expect_all_within_a_second("client moves");
}

#[test]
fn a_client_that_both_gateways_take_for_silent_is_reached_where_it_is() {
    let mut net = site(ADJACENT, &[]);
    ignore_probes(&mut net);
    stream(&mut net, (B, HOSTED), BRISK, 2, silence);
    ask_in_vain(&mut net, B);
    net.run(1);
    assert_eq!([B, C].map(|gateway| silent_faces(&net, gateway)), [1, 1]);
    stream(&mut net, (B, HOSTED), SLOW, 1, |_| {}).expect_all_within_a_second("both silent");
}

#[test]
fn gateways_that_lose_a_host_together_settle_and_either_can_take_it_back() {
    for returns_at in [B, C] {
        let mut net = site(ADJACENT, &[]);
        for gateway in [B, C] {
            net.set_link([gateway, HOST], LinkState::Silent);
        }
        for gateway in [B, C] {
            ask_in_vain(&mut net, gateway);
        }
        net.run(2);
        let versions = |net: &Network| [B, C].map(|gateway| net.name_lsa_sequence(A, gateway));
        let settled = versions(&net);
        stream(&mut net, (A, HOSTED), BRISK * 5, 10, |_| {});
        assert_eq!(versions(&net), settled);

        net.set_link([returns_at, HOST], LinkState::Working);
        for consumer in [A, B, C, D] {
            stream(&mut net, (consumer, HOSTED), SLOW, 1, |_| {})
                .expect_all_within_a_second("back");
        }
    }
}

#[test]
fn a_long_round_trip_raises_one_false_alarm_at_most() {
    let mut net = network(ADJACENT, "");
    for gateway in [B, C] {
        let link = net.topology.link_between([gateway, HOST]).unwrap();
        net.topology.links[link].delay = Duration::from_millis(400);
    }
    let mut net = start(net, &[]);
    assert_eq!(stream(&mut net, (A, HOSTED), SLOW, 6, |_| {}).lost, 0);
    let before = net.name_lsa_sequence(A, B);
    assert_eq!(stream(&mut net, (A, HOSTED), SLOW, 30, |_| {}).lost, 0);
    assert_eq!(net.name_lsa_sequence(A, B), before);
}

#[test]
fn nothing_is_probed_with_liveness_off() {
    let mut net = site(ADJACENT, &[]);
    stream(&mut net, (A, HOSTED), BRISK, 2, silence);
    net.sites[B].change_config(|config| config.links.liveness.is_enabled = false);
    net.reload(B);
    let frames = net.capture();
    stream(&mut net, (A, HOSTED), BRISK, 2, |_| {});
    assert_eq!(silent_faces(&net, B), 0);
    assert!(!frames.take().iter().any(|frame| frame.from == B && is_probe(&frame.wire)));
}
