//! Random failures and packet loss on random topologies.

use std::time::Duration;

use ndn_router::sim::{Change, LinkState, Network, Options, Topology};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::*;

/// One failure or repair, chosen at random.
fn random_changes(topology: &Topology, random: &mut fastrand::Rng) -> Vec<Change> {
    let router = random.usize(..topology.routers.len());
    let link = random.usize(..topology.links.len());
    let all_links = 0..topology.links.len();
    match random.u8(..10) {
        0 => vec![Change::Link(link, LinkState::NoCarrier)],
        1 => vec![Change::Link(link, LinkState::Silent)],
        2 => vec![Change::Kill(router)],
        3 => vec![Change::Stop(router)],
        4 => vec![Change::Kill(router), Change::Start(router)],
        5 => vec![Change::Kill(router), Change::Wipe(router), Change::Start(router)],
        6 => vec![Change::Skew(router, random.i32(-5000..5000))],
        7 => {
            // This partitions the routers before `router` from the rest.
            let is_cut = |&link: &usize| {
                let [one, other] = topology.links[link].ends;
                (one < router) != (other < router)
            };
            all_links.filter(is_cut).map(|link| Change::Link(link, LinkState::Silent)).collect()
        }
        8 => all_links.map(|link| Change::Link(link, LinkState::Working)).collect(),
        _ => (0..topology.routers.len()).map(Change::Start).collect(),
    }
}

/// Applies bursts of random changes, and checks every router's routes after each burst.
fn check_random_history(seed: u64, routers: usize, sync: &str, max_faces: u32) {
    const BURSTS: usize = 3;
    const CHANGES_PER_BURST: usize = 4;

    let settings = format!(
        "{sync} neighbors {{ hello-interval 10 }} fib {{ max-faces-per-prefix {max_faces} }}"
    );
    let options = Options { seed, ..options(&settings) };
    let mut net = Network::new(Topology::scale_free(routers, seed), &options).unwrap();
    let mut random = fastrand::Rng::with_seed(seed);
    net.start_all();
    for _ in 0..BURSTS {
        for _ in 0..CHANGES_PER_BURST {
            for change in random_changes(&net.topology, &mut random) {
                net.apply(&change);
            }
            // The pause is between 1 ms and 16 s, so the next change may come during convergence.
            net.run_for(Duration::from_millis(1 << random.u32(..15)));
        }
        net.expect_right_routes_after(100);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_fib_is_right_after_failures_restarts_and_partitions(
        seed: u64, routers in 3usize..12, sync in 0..SYNC_PROTOCOLS.len(), max_faces in 0..4u32,
    ) {
        check_random_history(seed, routers, SYNC_PROTOCOLS[sync], max_faces);
    }
}

#[test]
fn routes_converge_over_lossy_links() {
    for sync in SYNC_PROTOCOLS {
        let settings = format!("{sync} neighbors {{ hello-retries 10 }}");
        let options = Options { loss: 0.1, ..options(&settings) };
        let mut net = Network::new(Topology::scale_free(12, 3), &options).unwrap();
        net.start_all();
        // If SVS loses the last state vector on every link, the next comes a minute later.
        net.expect_right_routes_after(80);
    }
}
