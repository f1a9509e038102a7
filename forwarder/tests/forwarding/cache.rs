//! The Content Store: matching, freshness, eviction and `cs/erase`.

use std::sync::Arc;

use ndn_forwarder::{CachePolicy, CsErase, Report, Settings, UnsolicitedPolicy, Update};
use ndn_packet::Packet;

use crate::rig::*;

/// No routes, and a cache that takes whatever is put in it.
fn open_cache() -> Settings {
    Settings { unsolicited: UnsolicitedPolicy::AdmitAll, ..Settings::default() }
}

fn cached(rig: &mut Rig, interest: &[u8]) -> Option<Vec<u8>> {
    let (_, reply) = rig.receive(APP, interest).pop().unwrap();
    Packet::decode(&reply).unwrap().as_data().map(|data| data.wire().to_vec())
}

#[test]
fn data_asked_for_by_prefix_is_cached_under_its_own_name() {
    check(|rig| {
        rig.route("/a", &[A]);
        for n in 0..8 {
            let wire = data(&format!("/a/{n}/x"));
            rig.receive(B, &prefix_interest(&format!("/a/{n}"), 1));
            rig.receive(A, &wire);
            assert_eq!(cached(rig, &interest(&format!("/a/{n}/x"), 2)), Some(wire));
        }
    });
}

#[test]
fn unsolicited_data_is_not_cached_by_default() {
    check(|rig| {
        assert_eq!(rig.receive(A, &data("/a")), []);
        assert_eq!(cached(rig, &interest("/a", 1)), None);
    });
}

#[test]
fn a_prefix_finds_cached_data_only_if_the_interest_allows() {
    on_each_layout(&open_cache(), |rig| {
        rig.receive(A, &data("/a/b/c/d/e"));
        for prefix in ["/a", "/a/b", "/a/b/c/d"] {
            assert_eq!(cached(rig, &interest(prefix, 1)), None);
            assert_eq!(cached(rig, &prefix_interest(prefix, 1)), Some(data("/a/b/c/d/e")));
        }
        assert_eq!(cached(rig, &prefix_interest("/a/c", 1)), None);
    });
}

#[test]
fn among_many_segments_the_first_is_found_and_so_is_a_lone_fresh_one() {
    let mut rig = Rig::new(&open_cache(), 1);
    for n in 0..1000 {
        rig.receive(A, &data(&format!("/a/v=1/seg={n}")));
    }
    let fresh = data_with("/a/v=1/seg=1000", b"", 1000);
    rig.receive(A, &fresh);
    assert_eq!(cached(&mut rig, &prefix_interest("/a", 1)), Some(data("/a/v=1/seg=0")));
    let discovery = interest_with("/a", 2, |i| (i.can_be_prefix, i.must_be_fresh) = (true, true));
    assert_eq!(cached(&mut rig, &discovery), Some(fresh));
    rig.wait(1000);
    assert_eq!(cached(&mut rig, &discovery), None);
}

#[test]
fn a_fresh_packet_is_found_among_any_number_of_stale_versions() {
    on_each_layout(&open_cache(), |rig| {
        let version =
            |n| data_with(&format!("/feed/v={n}/seg=0"), b"", if n == 500 { 9000 } else { 1 });
        for n in 0..1000 {
            rig.receive(A, &version(n));
        }
        rig.wait(5);
        let discovery =
            interest_with("/feed", 1, |i| (i.can_be_prefix, i.must_be_fresh) = (true, true));
        assert_eq!(cached(rig, &discovery), Some(version(500)));
        rig.wait(9000);
        assert_eq!(cached(rig, &discovery), None);
        let late = data_with("/feed/v=7/seg=1", b"", 1000);
        rig.receive(A, &late);
        assert_eq!(cached(rig, &discovery), Some(late));
    });
}

#[test]
fn popular_packets_stay_whole_while_the_rest_turn_over_and_when_the_cache_shrinks() {
    let mut rig = Rig::new(&Settings { cs_max_packets: 200, ..open_cache() }, 1);
    let packet = |n: usize| data_with(&format!("/{n}"), &vec![n as u8; 4000 + n % 999], 0);
    let check_popular = |rig: &mut Rig, before: usize| {
        for popular in (0..before).step_by(40) {
            assert_eq!(cached(rig, &interest(&format!("/{popular}"), 1)), Some(packet(popular)));
        }
    };
    for n in 0..2000 {
        rig.receive(A, &packet(n));
        if n % 50 == 0 {
            check_popular(&mut rig, n);
        }
    }
    check_popular(&mut rig, 2000);
    rig.apply(&[Update::Settings(Box::new(Settings { cs_max_packets: 50, ..open_cache() }))]);
    check_popular(&mut rig, 2000);
}

#[test]
fn packets_of_one_name_are_told_apart_by_digest() {
    on_each_layout(&open_cache(), |rig| {
        let [one, two, absent] = [b"1", b"2", b"3"].map(|content| data_with("/a", content, 0));
        rig.receive(A, &one);
        rig.receive(A, &two);
        let found = [&one, &two, &absent].map(|wire| cached(rig, &interest(&full_name(wire), 1)));
        assert_eq!(found, [Some(one), Some(two), None]);
    });
}

#[test]
fn the_least_recently_used_packet_is_evicted_and_leaves_no_prefix_behind() {
    let mut rig = Rig::new(&Settings { cs_max_packets: 2, ..open_cache() }, 1);
    rig.receive(A, &data("/a/x"));
    rig.receive(A, &data("/b/x"));
    cached(&mut rig, &interest("/a/x", 1));
    rig.receive(A, &data("/c/x"));
    let kept = ["/a", "/b", "/c"].map(|to| cached(&mut rig, &prefix_interest(to, 1)).is_some());
    assert_eq!(kept, [true, false, true]);
}

#[test]
fn the_cache_is_bounded_in_bytes() {
    on_each_layout(&Settings { cs_max_bytes: 100_000, ..open_cache() }, |rig| {
        for n in 0..100 {
            rig.receive(A, &data_with(&format!("/{n}"), &[0; 4900], 0));
        }
        assert_eq!(rig.total(|stats| stats.cs_entries.get()), 20);
    });
}

#[test]
fn priority_fifo_evicts_the_unsolicited_then_the_stale_then_the_oldest() {
    let mut rig = Rig::new(
        &Settings { cs_max_packets: 3, cs_policy: CachePolicy::PriorityFifo, ..open_cache() },
        1,
    );
    let fetch = |rig: &mut Rig, uri: &str, freshness_ms| {
        rig.route("/", &[A]);
        rig.receive(B, &interest(uri, 1));
        rig.receive(A, &data_with(uri, b"", freshness_ms));
        rig.route("/", &[]);
    };
    fetch(&mut rig, "/oldest", 99_000);
    fetch(&mut rig, "/stale", 20_000);
    rig.receive(A, &data_with("/unsolicited", b"", 99_000));
    rig.wait(21_000);
    for (n, victim) in ["/unsolicited", "/stale", "/oldest"].into_iter().enumerate() {
        assert!(cached(&mut rig, &interest(victim, 2)).is_some());
        fetch(&mut rig, &format!("/new/{n}"), 99_000);
        assert_eq!(cached(&mut rig, &interest(victim, 3)), None);
    }
}

#[test]
fn cs_erase_takes_up_to_its_limit_from_all_shards_together() {
    on_each_layout(&open_cache(), |rig| {
        for n in 0..10 {
            rig.receive(A, &data(&format!("/a/{n}")));
        }
        rig.receive(A, &data("/ab"));
        for (limit, outcome) in [(4, (4, true)), (99, (6, false))] {
            let request = Arc::new(CsErase::new(name("/a"), limit, rig.workers.len()));
            rig.apply(&[Update::Erase(request.clone())]);
            assert_eq!(request.outcome(), Some(outcome));
        }
        assert_eq!(rig.reports(), [Report::Erased; 2]);
        assert_eq!(rig.total(|stats| stats.cs_entries.get()), 1);
    });
}

#[test]
fn an_unsolicited_copy_does_not_make_a_packet_the_first_to_go() {
    let settings =
        Settings { cs_max_packets: 4, cs_policy: CachePolicy::PriorityFifo, ..open_cache() };
    let rig = &mut Rig::new(&settings, 1);
    let kept = data_with("/kept", b"", 60_000);
    rig.route("/kept", &[A]);
    rig.receive(APP, &interest("/kept", 1));
    rig.receive(A, &kept);
    rig.receive(A, &kept);
    for count in 0..10 {
        rig.receive(A, &data(&format!("/{count}")));
    }
    assert_eq!(rig.receive(B, &interest("/kept", 2)), [(B, kept)]);
}
