//! The six built-in strategies.

use ndn_forwarder::strategy::{ChoiceError, Registry};
use ndn_forwarder::{NextHopGroupId, Update};
use ndn_packet::NackReason::{Congestion, Duplicate, NoRoute};
use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, LpHeaders, LpPacket};

use crate::rig::*;

const STRATEGIES: [&str; 6] =
    ["best-route", "multicast", "asf", "access", "random", "self-learning"];

#[test]
fn every_strategy_brings_data_and_none_sends_an_interest_back() {
    for strategy in STRATEGIES {
        check(|rig| {
            rig.choose("/", strategy);
            rig.route("/", &[A, B]);
            assert_eq!(rig.reaches(A, &interest("/a", 1)), [B]);
            assert_eq!(rig.reaches(B, &data("/a")), [A]);
        });
    }
}

#[test]
fn suppression_doubles_from_10_ms_to_250() {
    for strategy in &STRATEGIES[..3] {
        check(|rig| {
            rig.choose("/", strategy);
            rig.route("/", &[A]);
            let forwarded = (0..900).filter(|&millis| {
                let sent = rig.reaches(B, &interest("/a", millis));
                rig.wait(1);
                sent == [A]
            });
            assert_eq!(forwarded.collect::<Vec<_>>(), [0, 10, 30, 70, 150, 310, 560, 810]);
        });
    }
}

#[test]
fn best_route_retries_unused_hops_by_cost_and_then_the_longest_unused() {
    check(|rig| {
        rig.route("/", &[A, B, C]);
        for (nonce, expected) in (0..).zip([A, B, C, A, B]) {
            assert_eq!(rig.reaches(APP, &interest("/a", nonce)), [expected]);
            rig.wait(300);
        }
    });
}

#[test]
fn best_route_waits_for_every_nack_and_passes_the_least_severe_down() {
    check(|rig| {
        rig.route("/", &[A, B]);
        rig.receive(C, &interest("/a", 1));
        rig.wait(20);
        rig.receive(D, &interest("/a", 2));
        assert_eq!(rig.receive(A, &nack(&interest("/a", 9), NoRoute)), []);
        assert_eq!(rig.receive(A, &nack(&interest("/a", 1), Congestion)), []);
        assert_eq!(
            rig.receive(B, &nack(&interest("/a", 2), NoRoute)),
            [(C, nack(&interest("/a", 1), Congestion)), (D, nack(&interest("/a", 2), Congestion))]
        );
        assert_eq!(rig.total(|stats| stats.pit_entries.get()), 0);
    });
}

#[test]
fn after_a_duplicate_nack_a_second_consumers_nonce_is_tried() {
    check(|rig| {
        rig.route("/", &[A]);
        rig.receive(B, &interest("/a", 1));
        rig.receive(C, &interest("/a", 2));
        assert_eq!(rig.receive(A, &nack(&interest("/a", 1), Duplicate)), [(A, interest("/a", 2))]);
        assert_eq!(rig.reaches(A, &nack(&interest("/a", 2), Duplicate)), [B, C]);
    });
}

#[test]
fn a_closed_upstream_is_not_waited_for() {
    check(|rig| {
        rig.route("/", &[A, B]);
        rig.receive(APP, &interest("/a", 1));
        rig.apply(&[Update::RemoveFace(FaceId(A))]);
        assert_eq!(rig.reaches(APP, &interest("/a", 2)), [B]);
        assert_eq!(rig.reaches(B, &nack(&interest("/a", 2), NoRoute)), [APP]);
    });
}

#[test]
fn multicast_sends_no_nacks_and_uses_next_hops_that_come_later() {
    check(|rig| {
        rig.choose("/", "multicast");
        assert_eq!(rig.reaches(APP, &interest("/a", 1)), []);
        assert_eq!(rig.route("/a", &[A]), [(A, interest("/a", 1))]);
        assert_eq!(rig.route("/a", &[A, B]), [(B, interest("/a", 1))]);
        assert_eq!(rig.reaches(C, &interest("/a", 1)), []);
        assert_eq!(rig.reaches(A, &nack(&interest("/a", 1), NoRoute)), []);
    });
}

#[test]
fn a_strategy_name_gains_its_version_and_bad_ones_are_refused() {
    let read = |tail: &str| {
        let name = name(&format!("/localhost/nfd/strategy/{tail}"));
        Registry::default().choose(name.view()).map(|(_, full)| full.to_string())
    };
    assert_eq!(read("multicast").unwrap(), "/localhost/nfd/strategy/multicast/v=5");
    assert!(matches!(read("best-route/v=99"), Err(ChoiceError::Unknown(_))));
    let zero = read("best-route/v=5/retx-suppression-initial~0");
    assert!(matches!(zero, Err(ChoiceError::Parameter(_))));
}

#[test]
#[expect(deprecated)]
fn earlier_releases_choose_a_strategy_without_a_registry() {
    use ndn_forwarder::{StrategyChoice, StrategyError};

    let read = |tail: &str| {
        let name = name(&format!("/localhost/nfd/strategy/{tail}"));
        StrategyChoice::from_name(name.view()).map(|(_, full)| full.to_string())
    };
    assert_eq!(read("multicast").unwrap(), "/localhost/nfd/strategy/multicast/v=5");
    assert_eq!(read("best-route/v=99"), Err(StrategyError::Unknown));
    assert_eq!(read("random/v=1/a~1"), Err(StrategyError::Parameter(name("/a~1"))));
}

#[test]
fn access_asks_everyone_then_the_last_to_answer_then_everyone_else() {
    check(|rig| {
        rig.choose("/", "access");
        rig.route("/", &[A, B]);
        assert_eq!(rig.reaches(APP, &interest("/a/0", 0)), [A, B]);
        rig.receive(B, &data("/a/0"));
        for n in 1..9 {
            assert_eq!(rig.reaches(APP, &interest(&format!("/a/{n}"), n)), [B]);
        }
        assert_eq!(rig.wait(250).iter().map(|(face, _)| *face).collect::<Vec<_>>(), [A; 8]);
    });
}

#[test]
fn random_uses_every_next_hop() {
    check(|rig| {
        rig.choose("/", "random");
        rig.route("/", &[A, B, C]);
        let mut used: Vec<_> =
            (0..40).flat_map(|n| rig.reaches(APP, &interest(&format!("/{n}"), n))).collect();
        assert_eq!(used.len(), 40);
        used.sort();
        used.dedup();
        assert_eq!(used, [A, B, C]);
    });
}

#[test]
fn asf_probes_its_way_to_the_faster_hop_and_leaves_it_when_it_falls_silent() {
    check(|rig| {
        rig.choose("/", "asf");
        rig.route("/", &[A, B]);
        let mut count = 0;
        let mut round = |rig: &mut Rig, answering: &[(u32, u64)]| {
            count += 1;
            let uri = format!("/{count}");
            let asked = rig.reaches(APP, &interest(&uri, count));
            if let Some(&(face, delay)) = answering.iter().find(|(face, _)| asked.contains(face)) {
                rig.wait(delay);
                rig.receive(face, &data(&uri));
            }
            rig.wait(1000);
            asked
        };
        let both = [(B, 5), (A, 50)];
        assert_eq!(round(rig, &both), [A]);
        assert!((0..6).any(|_| round(rig, &both) == [A, B]));
        assert_eq!(round(rig, &both), [B]);
        assert_eq!([(); 4].map(|()| round(rig, &both[1..])), [[B], [B], [B], [A]]);
    });
}

#[test]
fn self_learning_floods_without_a_route_and_announces_to_those_who_discover() {
    check(|rig| {
        let announced = |uri, announcement| {
            LpPacket::whole(LpHeaders { announcement, ..LpHeaders::default() }, &data(uri)).encode()
        };
        rig.choose("/", "self-learning");
        assert_eq!(rig.reaches(A, &interest("/far", 1)), (B..A + 8).collect::<Vec<_>>());
        assert_eq!(
            rig.receive(B, &announced("/far", b"theirs")),
            [(A, announced("/far", b"theirs"))]
        );
        assert_eq!(rig.diverted(), [(B, announced("/far", b"theirs"))]);

        rig.route("/near", &[APP]);
        rig.apply(&[Update::Announcement(name("/near"), Some(b"ours".into()))]);
        let (_, routed) = rig.receive(A, &interest("/near", 2)).remove(0);
        assert!(LpPacket::decode(&routed).unwrap().headers.non_discovery);
        assert_eq!(rig.receive(APP, &data("/near")), [(A, announced("/near", b"ours"))]);
    });
}

fn announced(uri: &str) -> Vec<u8> {
    LpPacket::whole(LpHeaders { announcement: b"theirs", ..LpHeaders::default() }, &data(uri))
        .encode()
}

#[test]
fn self_learning_learns_only_from_an_answer_to_its_flood() {
    check(|rig| {
        rig.choose("/", "self-learning");
        rig.route("/routed", &[B]);
        for (uri, answering) in [("/routed/1", B), ("/routed/2", C), ("/flooded", APP)] {
            rig.receive(A, &interest(uri, 1));
            assert_eq!(rig.reaches(answering, &announced(uri)), [A]);
        }
        assert_eq!(rig.diverted(), []);
    });
}

#[test]
fn the_fields_of_self_learning_cross_another_strategy() {
    check(|rig| {
        rig.route("/", &[B]);
        let marked = LpHeaders { non_discovery: true, ..LpHeaders::default() };
        let marked = LpPacket::whole(marked, &interest("/a", 1)).encode();
        assert_eq!(rig.receive(A, &marked), [(B, marked.clone())]);
        assert_eq!(rig.receive(B, &announced("/a")), [(A, announced("/a"))]);
    });
}

#[test]
fn an_announcement_is_left_out_if_the_frame_would_be_too_large_for_an_application() {
    check(|rig| {
        rig.route("/", &[B]);
        let headers = LpHeaders { announcement: &[0; 200], ..LpHeaders::default() };
        for (uri, size, is_kept) in [("/fits", 8400, true), ("/full", 8500, false)] {
            let bare = data_with(uri, &vec![0; size], 0);
            let announced = LpPacket::whole(headers, &bare).encode();
            rig.receive(APP, &interest(uri, 1));
            assert_eq!(rig.receive(B, &announced), [(APP, if is_kept { announced } else { bare })]);
        }
    });
}

#[test]
fn a_congestion_mark_on_an_interest_goes_upstream() {
    check(|rig| {
        rig.route("/", &[B]);
        let headers = LpHeaders { congestion_mark: 1, ..LpHeaders::default() };
        let marked = LpPacket::whole(headers, &interest("/a", 1)).encode();
        assert_eq!(rig.receive(A, &marked), [(B, marked.clone())]);
    });
}

#[test]
fn a_pending_multicast_interest_takes_a_new_next_hop_however_it_comes_and_whatever_came_before() {
    check(|rig| {
        let group = NextHopGroupId(500);
        let hops = |faces: &[u32]| {
            let hops = faces.iter().map(|&face| NextHop { face: FaceId(face), cost: 0 });
            Update::HopSet(group, hops.collect())
        };
        let faces = |sent: Vec<Sent>| sent.into_iter().map(|(face, _)| face).collect::<Vec<_>>();
        rig.choose("/a", "multicast");
        assert_eq!(rig.reaches(APP, &interest("/a/b/c/d", 1)), []);
        assert_eq!(rig.route("/other", &[D]), []);
        assert_eq!(faces(rig.apply(&[hops(&[A]), Update::Route(name("/"), Some(group))])), [A]);
        assert_eq!(faces(rig.apply(&[hops(&[A, B])])), [B]);
        assert_eq!(faces(rig.route("/a/b/c/d", &[C])), [C]);
        assert_eq!(rig.apply(&[hops(&[A, B, D])]), []);
        assert_eq!(faces(rig.apply(&[Update::Route(name("/a/b/c/d"), None)])), [D]);
        assert_eq!(rig.reaches(D, &data("/a/b/c/d")), [APP]);
    });
}
