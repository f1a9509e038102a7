//! The probes that one failure loses, in random networks where many links cost nothing.

use std::time::Duration;

use ndn_router::sim::{Change, Experiment, LinkState, Options, Script, Topology};

const ROUTERS: usize = 8;
const PROBES_PER_SECOND: u32 = 200;
/// All that are sent in 50 ms, which is the most that a failure may cost where links have no delay.
const BUDGET: u64 = PROBES_PER_SECOND as u64 / 20;
/// Unanswered Hellos end an adjacency within this, even on an idle link.
const PHASE: Duration = Duration::from_secs(6);

/// About half of its links have no delay, and so a cost of 0. The others take a millisecond.
fn random_topology(random: &mut fastrand::Rng) -> Topology {
    let mut topology = Topology::scale_free(ROUTERS, random.u64(..));
    for link in &mut topology.links {
        link.delay = Duration::from_millis(random.u64(0..=1));
    }
    topology
}

#[test]
fn a_failure_loses_at_most_fifty_milliseconds_of_probes_and_its_repair_none() {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let topology = random_topology(&mut random);
        let [one, other] = [(); 2].map(|()| random.usize(..topology.links.len()));
        let changes = [
            (Change::Mark, 0),
            (Change::Link(one, LinkState::NoCarrier), BUDGET),
            (Change::Link(one, LinkState::Working), 0),
            (Change::Link(other, LinkState::Silent), BUDGET),
            (Change::Link(other, LinkState::Working), 0),
            (Change::Kill(topology.hub()), BUDGET),
        ];
        let events = (1..).zip(&changes);
        let events =
            events.map(|(at, (change, _))| (PHASE * at, format!("{change:?}"), change.clone()));
        let experiment = Experiment {
            topology,
            options: Options { seed, ..Options::default() },
            script: Script(events.collect()),
            duration: PHASE * (changes.len() as u32 + 1),
            probes_per_second: PROBES_PER_SECOND,
        };
        let report = experiment.run(|_, _| {}).unwrap();
        for (phase, (_, budget)) in report.phases[1..].iter().zip(changes) {
            assert!(phase.converged && phase.counts.lost <= budget, "seed {seed}: {phase:?}");
        }
    }
}
