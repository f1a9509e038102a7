//! Random failures on random topologies, and the simulator's own promises.

use std::time::Duration;

use ndn_router::sim::{self, Change, Experiment, LinkState, Network, Options, Script, Topology};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::*;

fn random_changes(topology: &Topology, random: &mut fastrand::Rng) -> Vec<Change> {
    let (router, link) =
        (random.usize(..topology.routers.len()), random.usize(..topology.links.len()));
    match random.u8(..10) {
        0 => vec![Change::Link(link, LinkState::NoCarrier)],
        1 => vec![Change::Link(link, LinkState::Silent)],
        2 => vec![Change::Kill(router)],
        3 => vec![Change::Stop(router)],
        4 => vec![Change::Kill(router), Change::Start(router)],
        5 => vec![Change::Kill(router), Change::Wipe(router), Change::Start(router)],
        6 => vec![Change::Skew(router, random.i32(-5000..5000))],
        7 => {
            let crosses = |at: &usize| {
                topology.links[*at].ends.iter().filter(|&&end| end < router).count() == 1
            };
            (0..topology.links.len())
                .filter(crosses)
                .map(|at| Change::Link(at, LinkState::Silent))
                .collect()
        }
        8 => (0..topology.links.len()).map(|at| Change::Link(at, LinkState::Working)).collect(),
        _ => (0..topology.routers.len()).map(Change::Start).collect(),
    }
}

fn check_random_history(seed: u64, routers: usize, sync: &str, most_faces: u32) {
    let settings = format!(
        "{sync} neighbors {{ hello-interval 10 }} fib {{ max-faces-per-prefix {most_faces} }}"
    );
    let options = Options { seed, ..options(&settings) };
    let mut net = Network::new(Topology::scale_free(routers, seed), &options).unwrap();
    let mut random = fastrand::Rng::with_seed(seed);
    net.start_all();
    for _ in 0..3 {
        for _ in 0..4 {
            random_changes(&net.topology, &mut random).iter().for_each(|change| net.apply(change));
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
        seed: u64, routers in 3usize..12, sync in 0usize..3, most_faces in 0..4u32,
    ) {
        check_random_history(seed, routers, SYNC_PROTOCOLS[sync], most_faces);
    }
}

#[test]
fn routes_converge_over_lossy_links() {
    for sync in SYNC_PROTOCOLS {
        let settings = format!("{sync} neighbors {{ hello-retries 10 }}");
        let mut net =
            Network::new(Topology::scale_free(12, 3), &Options { loss: 0.1, ..options(&settings) })
                .unwrap();
        net.start_all();
        net.expect_right_routes_after(40);
    }
}

fn report(seed: u64) -> sim::Report {
    let (topology, mut script) = (Topology::scale_free(8, 1), Script::default());
    script.add("5 kill hub\n20 start hub", "script".as_ref(), &topology).unwrap();
    let options = Options {
        seed,
        loss: 0.01,
        skew: Duration::from_secs(30),
        ..options("neighbors { hello-interval 2 }")
    };
    Experiment {
        topology,
        options,
        script,
        duration: Duration::from_secs(30),
        probes_per_second: 50,
    }
    .run(|_, _| {})
    .unwrap()
}

#[test]
fn one_seed_gives_one_result() {
    let first = report(1);
    assert!(first == report(1) && first != report(2));
    assert!(first.phases.iter().all(|phase| phase.converged) && first.phases[1].counts.lost > 0);
    assert_eq!(
        first.links.iter().map(|link| link.messages).sum::<u64>(),
        first.totals.counts.messages
    );
    assert!(sim::plot(&first).unwrap().contains("kill hub"));
}

#[test]
fn quotes_and_spaces_do_not_change_a_topology() {
    let with = |link| {
        Topology::parse(&format!("[nodes]\na: _\nb: _\n[links]\n{link}"), "t".as_ref()).unwrap()
    };
    for typed in ["a:b delay=5ms", "a : b delay = 5ms", "a:\"b delay=5ms\"", "a:b delay='5ms'"] {
        assert_eq!(with(typed).links[0].cost(), 5);
    }
}

#[test]
fn an_error_in_a_topology_names_its_line() {
    for (text, expected) in [
        ("[nodes]\na: _\n[links]\na:b", "t:4: \"b\" is not in [nodes]"),
        ("[nodes]\na: _\nb: _\n[links]\na:b delay=5", "t:5: a delay needs its unit"),
        ("[nodes]\na: _\n", "t: has no [links]"),
    ] {
        let error = Topology::parse(text, "t".as_ref()).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}
