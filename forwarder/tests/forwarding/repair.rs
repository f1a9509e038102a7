//! Interests whose path fails, or is not ready.

use ndn_forwarder::strategy::{IncomingInterest, Registry, Strategy, StrategyContext};
use ndn_forwarder::{Egress, NextHopGroupId, Settings, Update};
use ndn_packet::NackReason::{Congestion, Duplicate, NoRoute};
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, LpHeaders, LpPacket, Nonce, Packet};

use crate::rig::*;

const ROUTED: NextHopGroupId = NextHopGroupId(500);
/// Longer than routers are given to converge, and shorter than a former hop is kept.
const SETTLED_MS: u64 = 1000;

fn set_group(rig: &mut Rig, group: NextHopGroupId, hops: &[(u32, u64)]) -> Vec<Sent> {
    let hops = hops.iter().map(|&(face, cost)| NextHop { face: FaceId(face), cost });
    let mut sent = rig.apply(&[Update::HopSet(group, hops.collect())]);
    sent.extend(rig.wait(0));
    sent
}

/// Changes routing's next hops for `/a`, and returns what the router then sends.
fn reroute(rig: &mut Rig, hops: &[(u32, u64)]) -> Vec<Sent> {
    set_group(rig, ROUTED, hops)
}

/// Makes A to D routing neighbours, and routes `/a` to some of them.
fn start_routing(rig: &mut Rig, hops: &[(u32, u64)]) {
    for face in A..=D {
        rig.change_face(face, |spec| spec.is_neighbor = true);
    }
    reroute(rig, hops);
    rig.apply(&[Update::Route(name("/a"), Some(ROUTED))]);
}

fn unplug(rig: &mut Rig, face: u32) -> Vec<Sent> {
    rig.change_face(face, |spec| (spec.is_neighbor, spec.is_up) = (true, false));
    rig.wait(0)
}

/// The nonce of the one Interest that was sent, which must have gone to `face`.
#[track_caller]
fn nonce_sent_to(face: u32, sent: &[Sent]) -> Nonce {
    let [(to, frame)] = sent else { panic!("{} packets were sent", sent.len()) };
    let packet = Packet::decode(frame).unwrap();
    assert_eq!((*to, packet.headers.nack), (face, None));
    packet.as_interest().unwrap().nonce().unwrap()
}

fn sent_within(rig: &mut Rig, millis: u64) -> Vec<Sent> {
    (0..millis).flat_map(|_| rig.wait(1)).collect()
}

#[test]
fn every_strategy_sends_an_interest_again_when_its_link_fails() {
    for strategy in ["best-route", "asf", "random", "access", "multicast", "self-learning"] {
        check(|rig| {
            start_routing(rig, &[(B, 10)]);
            rig.choose("/a", strategy);
            assert_eq!(rig.reaches(APP, &interest("/a/1", 1)), [B]);
            let mut sent = unplug(rig, B);
            sent.extend(reroute(rig, &[(C, 20)]));
            // Multicast gives every new hop the Interest anyway.
            assert!(nonce_sent_to(C, &sent) != 1 || strategy == "multicast", "{strategy}");
            assert_eq!(rig.reaches(C, &data("/a/1")), [APP], "{strategy}");
        });
    }
}

#[test]
fn a_custom_strategy_chooses_among_the_hops_that_are_left() {
    struct SecondRoute;
    impl Strategy for SecondRoute {
        fn after_receive_interest<E: Egress + ?Sized>(
            &self,
            cx: &mut StrategyContext<'_, E>,
            interest: &IncomingInterest<'_>,
            hops: &[NextHop],
        ) {
            cx.send_interest(interest, hops[1].face);
        }
    }
    let mut registry = Registry::default();
    registry.register("second-route", 1, |_| Some(SecondRoute));
    let rig = &mut Rig::with_strategies(&Settings::default(), 1, registry);
    rig.choose("/a", "second-route");
    rig.route("/a", &[A, B, C]);
    assert_eq!(rig.reaches(APP, &interest("/a/1", 1)), [B]);
    assert_ne!(nonce_sent_to(C, &unplug(rig, B)), 1);
}

#[test]
fn a_face_that_closes_draws_a_nack_only_if_it_is_a_neighbours() {
    check(|rig| {
        rig.change_face(B, |spec| spec.is_neighbor = true);
        rig.route("/a", &[B]);
        rig.route("/b", &[OTHER_APP, C]);
        rig.route("/c", &[D, C]);
        rig.receive(APP, &interest("/c/1", 3));
        rig.receive(APP, &interest("/a/1", 1));
        rig.receive(APP, &interest("/b/1", 2));
        rig.apply(&[B, OTHER_APP, D].map(|face| Update::RemoveFace(FaceId(face))));
        assert_eq!(sent_within(rig, SETTLED_MS), [(APP, nack(&interest("/a/1", 1), NoRoute))]);
    });
}

#[test]
fn an_interest_that_has_chosen_its_next_hop_goes_to_no_other() {
    check(|rig| {
        start_routing(rig, &[(B, 10), (C, 20)]);
        rig.change_face(APP, |spec| spec.options.local_fields = true);
        let headers = LpHeaders { next_hop_face: Some(FaceId(B)), ..LpHeaders::default() };
        assert_eq!(rig.reaches(APP, &LpPacket::whole(headers, &interest("/a/1", 1)).encode()), [B]);
        assert_eq!(unplug(rig, B), []);
    });
}

#[test]
fn a_large_table_is_repaired_in_slices_and_each_entry_once() {
    check(|rig| {
        start_routing(rig, &[(B, 10), (C, 20)]);
        for number in 0..5000 {
            rig.receive(APP, &interest(&format!("/a/{number}"), number));
        }
        let mut sent = unplug(rig, B);
        assert!((1..5000).contains(&sent.len()));
        sent.extend(reroute(rig, &[(C, 20)]));
        sent.extend(sent_within(rig, 100));
        assert_eq!(sent.len(), 5000);
        assert!(sent.iter().all(|(face, _)| *face == C));
    });
}

#[test]
fn a_silent_link_that_is_the_only_path_draws_a_nack_only_when_its_adjacency_ends() {
    check(|rig| {
        start_routing(rig, &[(B, 10)]);
        rig.receive(A, &interest("/a/1", 1));
        rig.receive(A, &interest("/a/2", 2));
        assert_eq!(set_group(rig, NextHopGroupId::IMPAIRED_LINKS, &[(B, 0)]), []);
        assert_eq!(reroute(rig, &[(B, 1_000_010)]), []);
        assert_eq!(sent_within(rig, SETTLED_MS), []);
        assert_eq!(rig.reaches(B, &data("/a/1")), [A]);

        set_group(rig, NextHopGroupId::LOST_LINKS, &[(B, 0)]);
        rig.apply(&[Update::HopSet(ROUTED, Vec::new()), Update::Route(name("/a"), None)]);
        assert_eq!(rig.wait(0), [(A, nack(&interest("/a/2", 2), NoRoute))]);
    });
}

#[test]
fn a_withdrawn_prefix_leaves_its_interests_pending() {
    check(|rig| {
        start_routing(rig, &[(B, 10)]);
        rig.receive(A, &interest("/a/1", 1));
        rig.apply(&[Update::HopSet(ROUTED, Vec::new()), Update::Route(name("/a"), None)]);
        assert_eq!(sent_within(rig, SETTLED_MS), []);
        assert_eq!(rig.reaches(B, &data("/a/1")), [A]);
    });
}

#[test]
fn an_interest_follows_routing_only_when_its_own_path_has_got_worse() {
    check(|rig| {
        start_routing(rig, &[(B, 20), (C, 30)]);
        rig.receive(APP, &interest("/a/1", 1));
        assert_eq!(reroute(rig, &[(D, 10), (B, 20), (C, 35)]), []);
        assert_eq!(reroute(rig, &[(B, 25), (C, 35)]), []);
        assert_ne!(nonce_sent_to(C, &reroute(rig, &[(C, 35), (B, 1_000_020)])), 1);
        assert_eq!(sent_within(rig, SETTLED_MS), []);
        assert_eq!(rig.reaches(B, &data("/a/1")), [APP]);
    });
}

#[test]
fn a_router_whose_other_path_is_its_downstream_holds_its_nacks_while_routers_converge() {
    check(|rig| {
        start_routing(rig, &[(B, 10), (A, 50)]);
        rig.receive(A, &interest("/a/1", 1));
        assert_eq!(unplug(rig, B), []);
        assert_eq!(rig.receive(A, &interest("/a/2", 2)), []);
        assert_eq!(reroute(rig, &[(A, 50)]), []);
        assert_eq!(sent_within(rig, 400), []);
        let nacks = [1, 2].map(|n| (A, nack(&interest(&format!("/a/{n}"), n), NoRoute)));
        assert_eq!(sent_within(rig, 200), nacks);
        assert_eq!(rig.reaches(A, &interest("/a/3", 3)), [A]);
        assert_eq!(rig.total(|stats| stats.pit_entries.get()), 0);
    });
}

#[test]
fn a_path_that_keeps_looping_is_tried_a_few_times_however_long_routes_change() {
    check(|rig| {
        start_routing(rig, &[(B, 10), (C, 20)]);
        unplug(rig, B);
        let mut sent = rig.receive(APP, &interest("/a/1", 1));
        let mut nonces = Vec::new();
        let mut to_consumer = Vec::new();
        for elapsed_ms in 0..SETTLED_MS {
            for (face, frame) in std::mem::take(&mut sent) {
                if face == APP {
                    to_consumer.push(frame);
                } else {
                    nonces.push(nonce_sent_to(C, &[(face, frame.clone())]));
                    sent.extend(rig.receive(C, &nack(&frame, Duplicate)));
                }
            }
            sent.extend(reroute(rig, &[(C, 20 + elapsed_ms)]));
            sent.extend(rig.wait(1));
        }
        nonces.dedup();
        assert!((3..=9).contains(&nonces.len()), "{nonces:?}");
        assert_eq!(to_consumer, [nack(&interest("/a/1", 1), Duplicate)]);
    });
}

#[test]
fn a_loop_after_a_planned_change_is_nacked_at_once_and_gets_no_new_nonce() {
    check(|rig| {
        start_routing(rig, &[(A, 10), (B, 20)]);
        reroute(rig, &[(B, 20), (A, 30)]);
        let looping = interest("/a/1", 1);
        assert_eq!(rig.reaches(A, &looping), [B]);
        assert_eq!(rig.receive(B, &nack(&looping, Duplicate)), [(A, nack(&looping, Duplicate))]);
        assert_eq!(sent_within(rig, SETTLED_MS), []);
    });
}

#[test]
fn the_former_best_hop_is_tried_once_for_twenty_seconds_though_it_has_left_the_fib() {
    check(|rig| {
        start_routing(rig, &[(B, 10)]);
        reroute(rig, &[(C, 20)]);
        rig.wait(SETTLED_MS);
        let first = interest("/a/1", 1);
        assert_eq!(rig.reaches(APP, &first), [C]);
        assert_eq!(rig.receive(C, &nack(&first, NoRoute)), [(B, first.clone())]);
        assert_eq!(rig.receive(B, &nack(&first, Duplicate)), [(APP, nack(&first, NoRoute))]);

        // The new best hop may itself still send to this router.
        assert_eq!(rig.reaches(C, &interest("/a/2", 2)), [B]);

        let third = interest("/a/3", 3);
        rig.receive(APP, &third);
        assert_eq!(rig.reaches(C, &nack(&third, Congestion)), [APP]);

        rig.wait(20_000);
        let fourth = interest("/a/4", 4);
        rig.receive(APP, &fourth);
        assert_eq!(rig.reaches(C, &nack(&fourth, Duplicate)), [APP]);
    });
}

#[test]
fn one_other_hop_stands_in_for_a_former_hop_that_has_failed() {
    check(|rig| {
        start_routing(rig, &[(A, 5), (B, 10), (C, 20), (D, 30)]);
        set_group(rig, NextHopGroupId::IMPAIRED_LINKS, &[(A, 0)]);
        reroute(rig, &[(B, 10), (C, 20), (D, 30)]);
        rig.wait(SETTLED_MS);
        let asked = interest("/a/1", 1);
        assert_eq!(rig.reaches(APP, &asked), [B]);
        assert_eq!(rig.reaches(B, &nack(&asked, Duplicate)), [C]);
        assert_eq!(rig.reaches(C, &nack(&asked, Duplicate)), [APP]);
    });
}

#[test]
fn a_group_that_is_given_to_another_prefix_has_no_former_hop() {
    check(|rig| {
        start_routing(rig, &[(B, 10)]);
        reroute(rig, &[(C, 20)]);
        rig.apply(&[Update::Route(name("/a"), None)]);
        reroute(rig, &[(D, 30)]);
        rig.apply(&[Update::Route(name("/b"), Some(ROUTED))]);
        let asked = interest("/b/1", 1);
        assert_eq!(rig.reaches(APP, &asked), [D]);
        assert_eq!(rig.reaches(D, &nack(&asked, NoRoute)), [APP]);
    });
}

#[test]
fn only_interests_between_neighbours_are_sampled_as_transit() {
    let rig = &mut Rig::new(&Settings::default(), 1);
    start_routing(rig, &[(B, 10)]);
    rig.route("/b", &[APP]);
    let stats = rig.workers[0].stats().clone();
    stats.transit().set_on(true);
    rig.receive(APP, &interest("/a/1", 1));
    rig.receive(A, &interest("/b/1", 2));
    assert_eq!(stats.transit().take(), []);
    rig.receive(A, &interest("/a/2", 3));
    assert_eq!(stats.transit().take(), [(FaceId(A), FaceId(B))]);
    assert_eq!(stats.transit().take(), []);
}

#[test]
fn whatever_fails_every_entry_ends_and_the_router_falls_idle() {
    let strategies = ["best-route", "asf", "random", "access", "multicast", "self-learning"];
    for (seed, strategy) in (0..12).zip(strategies.into_iter().cycle()) {
        check(|rig| {
            let mut random = fastrand::Rng::with_seed(seed);
            start_routing(rig, &[(B, 10), (C, 20)]);
            rig.choose("/a", strategy);
            let mut upstream: Vec<Sent> = Vec::new();
            for nonce in 0..500 {
                let face = random.u32(A..=D);
                let uri = format!("/a/{}", random.u8(..6));
                let mut hops: Vec<_> = (A..=D).map(|face| (face, random.u64(..60))).collect();
                hops.retain(|&(_, cost)| cost < 40);
                hops.sort_by_key(|&(_, cost)| cost);
                let sent = match random.u8(..16) {
                    0..4 => rig.receive(face, &interest(&uri, nonce)),
                    4..9 => upstream.pop().map_or_else(Vec::new, |(to, frame)| {
                        let reason = if random.bool() { Duplicate } else { NoRoute };
                        rig.receive(to, &nack(raw_packet(&frame).wire, reason))
                    }),
                    9 => reroute(rig, &hops),
                    10 => set_group(rig, NextHopGroupId::IMPAIRED_LINKS, &hops[hops.len() / 2..]),
                    11 => set_group(rig, NextHopGroupId::LOST_LINKS, &hops[hops.len() / 2..]),
                    12 => unplug(rig, face),
                    13 | 14 => {
                        rig.change_face(face, |spec| spec.is_neighbor = true);
                        Vec::new()
                    }
                    _ => rig.wait(random.u64(..100)),
                };
                upstream
                    .extend(sent.into_iter().filter(|(_, frame)| {
                        Packet::decode(frame).unwrap().headers.nack.is_none()
                    }));
            }
            for _ in 0..60 {
                rig.wait(100);
            }
            assert_eq!(rig.total(|stats| stats.pit_entries.get()), 0, "{strategy}, seed {seed}");
            assert!(rig.is_idle(), "{strategy}, seed {seed}");
        });
    }
}
