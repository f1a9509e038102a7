//! Lanes, as `docs/packing.md` specifies them, and links that have several workers at each end.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use ndn_packet::packed::{Lane, LaneBody};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::path::is_packed;
use crate::trunk::*;

/// The lanes that have sent on a flow of their own, probes aside.
fn own_flows(trunk: &Trunk) -> usize {
    let with_packets = trunk.frames.iter().filter_map(|frame| match Lane::decode(frame) {
        Ok((lane, LaneBody::Packed(..))) => Some(lane),
        _ => None,
    });
    let own = with_packets.filter(|lane| lane.takes_own_flow);
    own.map(|lane| lane.number).collect::<BTreeSet<_>>().len()
}

#[test]
fn between_equal_routers_each_worker_has_a_flow_and_a_reader_and_nothing_crosses_threads() {
    let mut trunk = Trunk::agreed([8, 8], true);
    trunk.stream(50, 5);
    assert_eq!(trunk.lost_and_repeated(), (0, 0));
    assert_eq!((own_flows(&trunk), trunk.routers[1].readers.len()), (8, 8));
    for router in &trunk.routers {
        assert_eq!((router.frames_passed, router.acks_passed), (0, 0));
    }
}

#[test]
fn a_router_with_one_worker_neither_sends_nor_gets_lane_frames() {
    for workers in [[1, 1], [1, 8], [8, 1]] {
        let mut trunk = Trunk::agreed(workers, true);
        trunk.stream(10, 5);
        assert!(trunk.frames.iter().any(|frame| is_packed(frame)));
        assert!(trunk.frames.iter().all(|frame| Lane::of(frame).is_none()));
    }
}

#[test]
fn behind_a_firewall_lanes_share_the_first_flow_and_still_spread() {
    let mut trunk = Trunk::agreed([4, 4], false);
    trunk.has_firewall = true;
    trunk.stream(100, 10);
    trunk.forget();
    trunk.stream(100, 10);
    assert_eq!((own_flows(&trunk), trunk.routers[1].readers.len()), (0, 4));
    trunk.has_firewall = false;
    trunk.stream(300, 10);
    assert_eq!(own_flows(&trunk), 4);
    assert_eq!(trunk.lost_and_repeated(), (0, 0));
}

#[test]
fn a_reliable_link_loses_nothing_when_a_firewall_starts_to_block_its_lanes() {
    let mut trunk = Trunk::agreed([8, 3], true);
    trunk.stream(10, 5);
    trunk.has_firewall = true;
    trunk.stream(10, 5);
    assert_eq!(trunk.lost_and_repeated(), (0, 0));
}

#[test]
fn lanes_follow_a_peer_that_starts_again_with_another_secret_or_with_one_worker() {
    for workers in [3, 1] {
        let mut trunk = Trunk::agreed([4, 4], false);
        trunk.routers[1] = Router::new(workers, false, 77);
        trunk.stream(30, 10);
        trunk.forget();
        trunk.stream(30, 10);
        assert_eq!(trunk.lost_and_repeated(), (0, 0));
        assert_eq!(trunk.routers[1].readers.len(), workers);
    }
}

#[test]
fn each_packet_comes_once_across_an_outage_in_one_direction_or_both() {
    for (workers, packs) in [([8, 8], true), ([8, 1], true), ([8, 8], false)] {
        for loss in [[1.0, 1.0], [0.0, 1.0]] {
            for outage_ms in [1500, 3000] {
                let mut trunk = Trunk::agreed(workers, true);
                trunk.routers[0].packing.is_enabled.store(packs, Relaxed);
                trunk.stream(1, 1);
                trunk.loss = loss;
                trunk.stream(outage_ms / 300, 300);
                trunk.loss = [0.0; 2];
                trunk.stream(5, 50);
                let case = format!("{workers:?} {packs} {loss:?} {outage_ms}");
                assert_eq!(trunk.lost_and_repeated(), (0, 0), "{case}");
            }
        }
    }
}

#[test]
fn each_packet_comes_once_when_the_path_narrows_in_silence() {
    for workers in [[1, 1], [4, 3]] {
        // After a pause, the first burst goes in standard frames.
        for (pause_ms, bursts) in [(0, 1), (0, 200), (5000, 1), (5000, 200)] {
            let mut trunk = Trunk::agreed(workers, true);
            trunk.run(pause_ms);
            trunk.mtu = 1300;
            trunk.loss = [0.02; 2];
            trunk.stream(bursts, 20);
            assert_eq!(trunk.lost_and_repeated(), (0, 0), "{workers:?} {pause_ms} {bursts}");
        }
    }
}

#[test]
fn a_lossy_link_loses_nothing_when_packing_is_switched_off_at_either_end_or_both() {
    for workers in [[1, 1], [4, 3]] {
        for ends in [0..1, 1..2, 0..2] {
            let mut trunk = Trunk::agreed(workers, true);
            trunk.loss = [0.1; 2];
            trunk.stream(20, 5);
            for router in &trunk.routers[ends.clone()] {
                router.packing.is_enabled.store(false, Relaxed);
            }
            trunk.stream(150, 10);
            assert_eq!(trunk.lost_and_repeated(), (0, 0), "{workers:?} {ends:?}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 16, ..ProptestConfig::default() })]

    #[test]
    fn each_packet_comes_once_whichever_worker_gets_a_lanes_frames(
        workers in [2..10usize, 2..10usize],
        loss in [0.0..0.08, 0.0..0.08],
        is_steered: bool,
        has_firewall: bool,
    ) {
        let mut trunk = Trunk::agreed(workers, true);
        trunk.loss = loss;
        trunk.is_steered = is_steered;
        trunk.has_firewall = has_firewall;
        trunk.stream(30, 5);
        prop_assert_eq!(trunk.lost_and_repeated(), (0, 0));
        prop_assert_eq!(trunk.routers[1].readers.len(), workers[0].min(workers[1]));
        prop_assert!(is_steered || trunk.routers[1].frames_passed > 0);
    }
}
