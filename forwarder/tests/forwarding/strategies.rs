use ndn_forwarder::{StrategyChoice, StrategyError, Update};
use ndn_packet::FaceId;
use ndn_packet::NackReason::{Congestion, Duplicate, NoRoute};

use crate::rig::*;

const STRATEGIES: [&str; 2] = ["best-route", "multicast"];

#[test]
fn no_strategy_sends_an_interest_back_or_forwards_a_rapid_repeat() {
    for strategy in STRATEGIES {
        check(|rig| {
            rig.choose("/", strategy);
            rig.route("/", &[A, B]);
            assert_eq!(rig.reaches(A, &interest("/a", 1)), [B]);
            assert_eq!(rig.reaches(A, &interest("/a", 2)), [], "{strategy}");
            assert_eq!(rig.reaches(B, &data("/a")), [A]);
        });
    }
}

#[test]
fn suppression_doubles_from_10_ms_to_250() {
    for strategy in STRATEGIES {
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
fn best_route_waits_for_every_nack_and_passes_the_mildest_down() {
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
        assert!(rig.is_idle());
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
        StrategyChoice::from_name(name.view()).map(|(_, full)| full.to_string())
    };
    assert_eq!(read("multicast").unwrap(), "/localhost/nfd/strategy/multicast/v=5");
    assert_eq!(read("best-route/v=99"), Err(StrategyError::Unknown));
    let zero = read("best-route/v=5/retx-suppression-initial~0");
    assert!(matches!(zero, Err(StrategyError::Parameter(_))));
}
