//! `cargo bench --bench forwarding -- ratios` compares two cases at a time. They take turns in
//! short slices, so that a machine whose speed drifts slows both alike.

use std::time::Instant;

use crate::rig::{BURST, Flow};
use crate::threads;

const SLICES: usize = 61;
const BURSTS_PER_SLICE: usize = 4000;

/// `run` is told which case to run, and for how many bursts.
fn compare(label: &str, mut run: impl FnMut(usize, usize)) {
    let mut time = |case| {
        let began = Instant::now();
        run(case, BURSTS_PER_SLICE);
        began.elapsed().as_nanos() as f64 / (BURSTS_PER_SLICE * BURST) as f64
    };
    let slices: Vec<_> = (0..SLICES).map(|_| [time(0), time(1)]).collect();
    let median = |of: fn(&[f64; 2]) -> f64| {
        let mut all: Vec<_> = slices.iter().map(of).collect();
        all.sort_by(f64::total_cmp);
        all[SLICES / 2]
    };
    let (first, second, ratio) = (median(|t| t[0]), median(|t| t[1]), median(|t| t[1] / t[0]));
    println!("{label:40}{first:7.0}{second:7.0}{ratio:7.3}");
}

pub fn run() {
    println!("{:40}{:>7}{:>7}{:>7}", "ns for each exchange (medians)", "first", "second", "ratio");
    let mut flows = [Flow::warm(1000, 0), Flow::warm(1_000_000, 0)];
    compare("1,000 and 1,000,000 prefixes", |case, bursts| flows[case].run(bursts));
    flows = [Flow::warm(1, 1000), Flow::warm(1, 1_000_000)];
    compare("1,000 and 1,000,000 pending", |case, bursts| flows[case].run(bursts));
    let mut routers = [threads::workers(2), threads::workers(1)];
    compare("two workers and one", |case, bursts| routers[case](bursts));
    // What the machine allows two threads that share nothing.
    flows = [Flow::warm(1, 0), Flow::warm(1, 0)];
    compare("two separate routers and one", |case, bursts| {
        threads::side_by_side(&mut flows[case..], bursts)
    });
    let (mut flow, mut changes) = (Flow::warm(1000, 0), 0);
    compare("0 and 10,000 route changes a second", |case, bursts| {
        threads::beside_route_changes(&mut flow, bursts, [0.0, 10_000.0][case], &mut changes)
    });
}
