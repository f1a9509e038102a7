//! The PIT's limits, and how faces share them.

use std::time::Duration;

use ndn_forwarder::{Settings, Update};
use ndn_packet::FaceId;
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
fn one_face_fills_half_the_pits_bytes_and_gets_them_back() {
    on_each_layout(&Settings { pit_max_bytes: 64 * 24, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        assert_eq!([B, C, D].map(|face| flood(rig, face, 300)), [12, 12, 0]);
        for n in 0..300 {
            rig.receive(A, &data(&format!("/a/{B}/{n}")));
        }
        assert_eq!([C, D].map(|face| flood(rig, face, 300)), [0, 12]);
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

#[test]
fn a_retransmission_takes_no_more_of_its_faces_share() {
    on_each_layout(&Settings { pit_max_interests: 80, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        for nonce in 0..100 {
            rig.receive(B, &interest("/a/again", nonce));
        }
        assert_eq!(flood(rig, B, 300), 39);
    });
}

#[test]
fn only_so_many_entries_may_differ_in_nothing_but_their_digest() {
    check(|rig| {
        rig.route("/a", &[A]);
        let with_digest = |n: u32| interest(&format!("/a/x/sha256digest={n:064x}"), n);
        assert_eq!((0..300).filter(|&n| rig.reaches(B, &with_digest(n)) == [A]).count(), 256);
    });
}

#[test]
fn the_interests_of_closed_faces_make_way_but_not_those_that_joined_them() {
    on_each_layout(&Settings { pit_max_interests: 80, ..Settings::default() }, |rig| {
        rig.route("/a", &[A]);
        rig.receive(B, &interest("/a/shared", 1));
        rig.receive(APP, &interest("/a/shared", 2));
        for crashing in [B, C, D] {
            assert_eq!(flood(rig, crashing, 35), 35);
            rig.apply(&[Update::RemoveFace(FaceId(crashing))]);
            rig.wait(0);
        }
        assert_eq!(rig.reaches(A, &data("/a/shared")), [APP]);
        assert_eq!(flood(rig, APP, 300), 40);
        rig.wait(0);
        assert_eq!(flood(rig, OTHER_APP, 300), 40);
    });
}

#[test]
fn a_pit_that_has_filled_and_emptied_keeps_the_entries_that_are_left() {
    let mut rig = Rig::new(&Settings { pit_max_interests: 12_000, ..Settings::default() }, 8);
    rig.split(&["/"]);
    rig.route("/a", &[A]);
    assert_eq!(flood(&mut rig, B, 6100), 6000);
    for n in 0..5990 {
        assert_eq!(rig.reaches(A, &data(&format!("/a/{B}/{n}"))), [B]);
    }
    rig.wait(601_000);
    assert_eq!(rig.total(|stats| stats.unsatisfied.get()), 10);
}
