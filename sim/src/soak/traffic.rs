//! Streams of probes, and the number of them that may be lost.

use std::time::Duration;

use crate::network::Network;
use crate::probe::{Outcome, PROBE_LIFETIME};

const STREAMS: usize = 8;
/// The time between two probes of a stream.
pub(super) const PROBE_GAP: Duration = Duration::from_millis(40);

/// The consumer and the producer of a stream.
type Ends = [usize; 2];

/// Sends probes, and keeps their outcomes until they are judged.
#[derive(Default)]
pub(super) struct Traffic {
    streams: Vec<Ends>,
    /// The probes that have been judged, which is the number of the first of `probes`.
    pub(super) judged: usize,
    /// How many of those drew no Data, although there was a path.
    pub(super) lost: usize,
    probes: Vec<(Ends, Outcome)>,
}

impl Traffic {
    /// Replaces the streams with some between random routers and hosts that have a path between them.
    pub(super) fn draw_streams(&mut self, network: &Network, random: &mut fastrand::Rng) {
        self.streams = random.choose_multiple(connected_pairs(network), STREAMS);
    }

    /// Ends the streams that no longer have a path. Their probes are not judged.
    pub(super) fn end_cut_streams(&mut self, network: &Network) {
        let connected = connected_pairs(network);
        self.streams.retain(|ends| connected.contains(ends));
    }

    /// Runs the network for `duration`, while the streams flow.
    pub(super) fn flow(&mut self, network: &mut Network, duration: Duration) {
        let end = network.elapsed() + duration;
        while network.elapsed() < end {
            self.send_round(network);
            network.run_for(PROBE_GAP.min(end - network.elapsed()));
        }
    }

    /// Checks that one probe between every two routers or hosts that have a path is answered.
    pub(super) fn check_every_pair(&mut self, network: &mut Network) -> Result<(), String> {
        self.streams = connected_pairs(network);
        self.send_round(network);
        self.judge(network, Some(Duration::ZERO))
    }

    fn send_round(&mut self, network: &mut Network) {
        for &[from, to] in &self.streams {
            network.send_probe(from, to, self.judged + self.probes.len());
            self.probes.push(([from, to], Outcome::NoReply));
        }
    }

    /// Waits for the last replies, and checks that no stream has lost more probes than it sends in
    /// `budget`. Without a budget, the probes are only counted.
    pub(super) fn judge(
        &mut self,
        network: &mut Network,
        budget: Option<Duration>,
    ) -> Result<(), String> {
        network.run_for(PROBE_LIFETIME);
        for (number, outcome) in network.take_probe_replies() {
            let index = number.checked_sub(self.judged);
            if let Some((_, recorded)) = index.and_then(|index| self.probes.get_mut(index)) {
                *recorded = outcome;
            }
        }
        let probes = std::mem::take(&mut self.probes);
        self.judged += probes.len();
        let allowed = budget.map(|budget| budget.div_duration_f64(PROBE_GAP).ceil() as usize);
        for &stream in &self.streams {
            let outcomes = probes.iter().filter(|(ends, _)| *ends == stream);
            let outcomes = outcomes.map(|&(_, outcome)| outcome);
            let lost = outcomes.clone().filter(|&outcome| outcome != Outcome::Data).count();
            self.lost += lost;
            if let Some(allowed) = allowed.filter(|&allowed| lost > allowed) {
                let [from, to] = stream.map(|end| &network.topology.routers[end].label);
                let outcomes = describe_runs(&outcomes.collect::<Vec<_>>());
                return Err(format!(
                    "{lost} probes from {from} to {to} were lost, and only {allowed} may be: {outcomes}"
                ));
            }
        }
        Ok(())
    }
}

fn connected_pairs(network: &Network) -> Vec<Ends> {
    let components = network.connected_components();
    let all = 0..components.len();
    let pairs = all.clone().flat_map(|from| all.clone().map(move |to| [from, to]));
    pairs
        .filter(|&[from, to]| from != to && components[from].is_some())
        .filter(|&[from, to]| components[from] == components[to])
        .collect()
}

/// As in `25 Data, 3 NoReply, 70 Data`.
fn describe_runs(outcomes: &[Outcome]) -> String {
    let runs = outcomes.chunk_by(|one, next| one == next);
    runs.map(|run| format!("{} {:?}", run.len(), run[0])).collect::<Vec<_>>().join(", ")
}
