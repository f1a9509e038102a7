//! How Interests find routes, how Data finds Interests, and how loops are caught.

use std::time::Duration;

use ndn_forwarder::Settings;
use ndn_packet::NackReason::Duplicate;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::*;

#[test]
fn the_longest_prefix_of_whole_components_wins() {
    check(|rig| {
        rig.route("/", &[A]);
        rig.route("/a", &[B]);
        rig.route("/a/b/c", &[C]);
        for (to, face) in [("/z", A), ("/aa", A), ("/a/b", B), ("/a/b/c", C), ("/a/b/c/d", C)] {
            assert_eq!(rig.receive(APP, &interest(to, 1)), [(face, interest(to, 1))]);
        }
    });
}

#[test]
fn one_data_satisfies_every_entry_that_it_matches_and_each_face_once() {
    check(|rig| {
        let wire = data("/a/b/c/d");
        rig.route("/a", &[A]);
        rig.receive(B, &prefix_interest("/a", 1));
        rig.receive(B, &prefix_interest("/a/b", 2));
        rig.receive(B, &interest("/a/b/c/d", 3));
        rig.receive(C, &interest(&full_name(&wire), 4));
        rig.receive(D, &interest("/a/b", 5));
        rig.receive(APP, &interest(&full_name(&data_with("/a/b/c/d", b"other", 0)), 6));
        assert_eq!(rig.receive(A, &wire), [(B, wire.clone()), (C, wire.clone())]);
        assert_eq!(rig.total(|stats| stats.pit_entries.get()), 2);
    });
}

#[test]
fn a_prefix_deeper_than_any_route_is_matched_in_full() {
    check(|rig| {
        let stem = "/d".repeat(500);
        rig.route("/d", &[A]);
        rig.receive(B, &prefix_interest(&format!("{stem}/1"), 1));
        rig.receive(C, &prefix_interest(&format!("{stem}/2"), 2));
        assert_eq!(rig.reaches(A, &data(&format!("{stem}/2/x"))), [C]);
        assert_eq!(rig.reaches(D, &prefix_interest(&stem, 3)), [D]);
    });
}

#[test]
fn each_downstream_gets_its_own_token_back() {
    check(|rig| {
        rig.route("/a", &[A]);
        let asked = interest("/a", 1);
        assert_eq!(rig.receive(B, &with_token(&asked, b"b")), [(A, asked)]);
        rig.receive(C, &interest("/a", 2));
        let sent = rig.receive(A, &with_token(&data("/a"), b"wrong"));
        assert_eq!(sent, [(B, with_token(&data("/a"), b"b")), (C, data("/a"))]);
    });
}

#[test]
fn each_downstream_waits_for_its_own_lifetime() {
    check(|rig| {
        let lasting = |millis| {
            interest_with("/a", millis as u32, |i| i.lifetime = Some(Duration::from_millis(millis)))
        };
        rig.route("/a", &[A]);
        rig.receive(B, &lasting(60_000));
        rig.receive(C, &lasting(200));
        for _ in 0..59 {
            rig.wait(1000);
        }
        assert_eq!(rig.reaches(A, &data("/a")), [B]);
        assert_eq!(rig.total(|stats| stats.pit_entries.get()), 0);
    });
}

#[test]
fn a_nonce_from_another_face_is_a_loop_and_from_its_own_a_retransmission() {
    check(|rig| {
        let wire = interest("/a", 1);
        rig.route("/a", &[A]);
        rig.receive(B, &wire);
        rig.wait(20);
        assert_eq!(rig.receive(C, &wire), [(C, nack(&wire, Duplicate))]);
        assert_eq!(rig.reaches(B, &wire), [A]);
    });
}

#[test]
fn an_interest_that_loops_for_longer_than_its_lifetime_is_stopped() {
    check(|rig| {
        let wire = interest("/a", 1);
        rig.route("/a", &[A]);
        rig.receive(B, &wire);
        rig.wait(4100);
        assert_eq!(rig.receive(C, &wire), [(C, nack(&wire, Duplicate))]);
        rig.wait(6000);
        assert_eq!(rig.reaches(C, &wire), [A]);
    });
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 48, ..ProptestConfig::default() })]

    #[test]
    fn shards_give_the_same_result_as_one_forwarder(
        steps in vec((0..5u8, vec(0..2u8, 1..4), 0..4u32, 0..6u32), 0..60),
    ) {
        let mut rigs = [1, 4].map(|shards| Rig::new(&Settings::default(), shards));
        for rig in &mut rigs { rig.route("/", &[A, B]); }
        for (step, (kind, parts, face, pause)) in steps.into_iter().enumerate() {
            let uri: String = parts.iter().map(|part| format!("/{part}")).collect();
            let wire = match kind {
                0 | 1 => interest(&uri, step as u32),
                2 | 3 => prefix_interest(&uri, step as u32),
                _ => data(&uri),
            };
            let [one, four] = rigs.each_mut().map(|rig| {
                rig.wait(4u64.pow(pause));
                rig.reaches(A + face, &wire)
            });
            prop_assert_eq!(one, four);
        }
    }
}

#[test]
fn each_malformed_packet_of_a_burst_is_counted_and_the_others_go_on() {
    check(|rig| {
        rig.route("/a", &[A]);
        let misused = interest("/a/cache-policy", 1);
        let headers = ndn_packet::LpHeaders { no_cache: true, ..Default::default() };
        let misused = ndn_packet::LpPacket::whole(headers, &misused).encode();
        let nameless = [5, 0];
        let good = interest("/a/good", 2);
        assert_eq!(rig.receive_burst(B, &[&nameless, &misused, &good, &nameless]), [(A, good)]);
        let malformed = ndn_packet::counters::DropReason::Malformed;
        assert_eq!(rig.total(|stats| stats.drops.get(malformed)), 3);
        assert_eq!(rig.total(|stats| stats.received.interests.get()), 1);
    });
}

#[test]
fn a_satisfied_nonce_is_dead_only_if_the_cache_will_not_end_its_loop() {
    for (must_be_fresh, freshness_ms, is_dead) in
        [(true, 1, true), (true, 9000, false), (false, 1, false)]
    {
        check(|rig| {
            rig.route("/a", &[A]);
            let wire = interest_with("/a/x", 7, |interest| interest.must_be_fresh = must_be_fresh);
            rig.receive(B, &wire);
            let data = data_with("/a/x", b"", freshness_ms);
            rig.receive(A, &data);
            let reply = if is_dead { nack(&wire, ndn_packet::NackReason::Duplicate) } else { data };
            assert_eq!(rig.receive(C, &wire), [(C, reply)], "{must_be_fresh} {freshness_ms}");
        });
    }
}

#[test]
fn any_number_of_faces_that_wait_in_two_entries_get_the_data_once() {
    check(|rig| {
        rig.route("/a", &[A]);
        let faces: Vec<_> = (APP..APP + 30).collect();
        for &face in &faces {
            rig.change_face(face, |_| {});
            rig.receive(face, &prefix_interest("/a", face));
            rig.receive(face, &interest("/a/1", face));
        }
        assert_eq!(rig.reaches(A, &data("/a/1")), faces);
    });
}
