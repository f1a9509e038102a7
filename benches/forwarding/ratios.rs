//! `cargo bench --bench forwarding -- ratios [WORD]` compares two cases at a time. They take turns
//! in short slices, so that a machine whose speed drifts slows both alike.

use std::time::Duration;

use crate::rig::{BURST, Flow, PLAIN, Traffic, VARIED};
use crate::{CACHE, threads};

const SLICES: usize = 61;
const BURSTS_PER_SLICE: usize = 1000;

/// `run` is told which case to run and for how many bursts, and returns the time that they took.
fn compare(label: &str, mut run: impl FnMut(usize, usize) -> Duration) {
    let mut time =
        |case| run(case, BURSTS_PER_SLICE).as_nanos() as f64 / (BURSTS_PER_SLICE * BURST) as f64;
    let slices: Vec<_> = (0..SLICES).map(|_| [time(0), time(1)]).collect();
    let median = |of: fn(&[f64; 2]) -> f64| {
        let mut all: Vec<_> = slices.iter().map(of).collect();
        all.sort_by(f64::total_cmp);
        all[SLICES / 2]
    };
    let first = median(|times| times[0]);
    let second = median(|times| times[1]);
    let ratio = median(|times| times[1] / times[0]);
    println!("{label:58}{first:7.0}{second:7.0}{ratio:7.3}");
}

/// Compares a router of two workers with `others`.
fn beside_two_workers(label: &str, traffic: Traffic, others: Vec<Flow>) {
    let mut cases = [threads::router(2, traffic), others];
    compare(label, |case, bursts| threads::side_by_side(&mut cases[case], bursts));
    let held = threads::busiest_shard(&mut cases[0], SLICES * BURSTS_PER_SLICE);
    let transfer = threads::cache_line_transfer().as_nanos();
    println!(
        "    busiest shard held for {:.0}% of the time; {transfer} ns between the cores",
        100.0 * held
    );
}

/// Runs the comparisons whose labels have the word `only`, or all.
pub(crate) fn run(only: Option<&str>) {
    let is_wanted = |label: &str| only.is_none_or(|word| label.contains(word));
    let warm = |traffic| Flow::warm(traffic, CACHE).0;
    println!("{:58}{:>7}{:>7}{:>7}", "ns for each exchange (medians)", "first", "second", "ratio");

    let sizes = [1000, 1_000_000];
    for (label, cases) in [
        ("plain and varied", [PLAIN, VARIED]),
        ("1,000 and 1,000,000 prefixes", sizes.map(|n| Traffic { prefixes: n, ..PLAIN })),
        ("1,000 and 1,000,000 pending", sizes.map(|n| Traffic { pending: n as usize, ..PLAIN })),
    ] {
        if is_wanted(label) {
            let mut flows = cases.map(warm);
            compare(label, |case, bursts| threads::alone(&mut flows[case], bursts));
        }
    }

    let reliable = Traffic { is_reliable: true, mtu: 1450, ..VARIED };
    let plain = Traffic { prefixes: 100, ..PLAIN };
    let deep = Traffic { stem: 4, ..VARIED };
    // Its Data comes to both workers, as it does by the lanes of a trunk.
    let file = Traffic { is_one_file: true, payload: 1200, strategy: "random", ..PLAIN };
    let separate = [
        ("plain", plain),
        ("varied", VARIED),
        ("varied, deep", deep),
        ("varied, reliable", reliable),
    ];
    for (kind, traffic) in separate {
        let label = format!("two workers and two separate routers: {kind}");
        if is_wanted(&label) {
            beside_two_workers(&label, traffic, vec![warm(traffic), warm(traffic)]);
        }
    }
    for (kind, traffic) in [("varied", VARIED), ("one file", file)] {
        let label = format!("two workers and one: {kind}");
        if is_wanted(&label) {
            beside_two_workers(&label, traffic, vec![warm(traffic)]);
        }
    }

    let label = "0 and 10,000 route changes a second";
    if is_wanted(label) {
        let (mut flow, mut updates) = Flow::warm(Traffic { prefixes: 1000, ..PLAIN }, CACHE);
        let mut changes = 0;
        compare(label, |case, bursts| {
            let rate = [0.0, 10_000.0][case];
            threads::beside_route_changes(&mut updates, rate, &mut changes, || {
                threads::alone(&mut flow, bursts)
            })
        });
    }
}
