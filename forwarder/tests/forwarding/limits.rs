use std::time::Duration;

use ndn_forwarder::{Settings, Update};
use ndn_packet::NackReason::Congestion;

use crate::rig::*;

fn flood(rig: &mut Rig, from: u32, count: u32) -> usize {
    let forever =
        |n| interest_with(&format!("/a/{from}/{n}"), n, |i| i.lifetime = Some(Duration::MAX));
    (0..count).filter(|&n| rig.reaches(from, &forever(n)) == [A]).count()
}

#[test]
fn one_face_fills_half_the_pit_and_it_empties_when_traffic_stops() {
    on_each_layout(&Settings { pit_max_interests: 80, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        assert_eq!([B, C, D].map(|face| flood(rig, face, 300)), [40, 40, 0]);
        let refused = interest("/a/x", 1);
        assert_eq!(rig.receive(D, &refused), [(D, nack(&refused, Congestion))]);
        rig.wait(601_000);
        assert!(rig.is_idle());
        assert_eq!(flood(rig, D, 300), 40);
    });
}

#[test]
fn the_pit_is_bounded_in_bytes() {
    on_each_layout(&Settings { pit_max_bytes: 64 * 20, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        assert_eq!(flood(rig, B, 300), 20);
    });
}

#[test]
fn management_and_routing_get_through_a_full_pit() {
    on_each_layout(&Settings { pit_max_interests: 8, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        rig.route("/localhost", &[OTHER_APP]);
        rig.apply(&[Update::Divert(name("/hello"), true)]);
        assert_eq!(flood(rig, B, 99) + flood(rig, APP, 99), 8);
        assert_eq!(rig.reaches(APP, &interest("/localhost/x", 1)), [OTHER_APP]);
        assert_eq!(rig.receive(B, &interest("/hello/x", 1)), []);
        assert_eq!(rig.diverted(), [(B, interest("/hello/x", 1))]);
    });
}
