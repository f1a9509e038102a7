//! Runs a script on a network, and measures what routing costs and what traffic is lost.

use std::time::Duration;

use ndn_packet::tlv::kind;
use ndn_packet::{InterestBuilder, Packet};
use serde::Serialize;

use super::{Network, Options, Script, Topology};
use crate::config::Remark;

const STEP: Duration = Duration::from_millis(10);
const PROBE_LIFETIME: Duration = Duration::from_secs(4);
/// The timeline has about this many points.
const POINTS: u32 = 600;

pub struct Experiment {
    pub topology: Topology,
    pub options: Options,
    pub script: Script,
    pub duration: Duration,
    pub probes_per_second: u32,
}

/// Messages and bytes are routing's. A probe is sent only between routers that are connected.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Counts {
    pub messages: u64,
    pub bytes: u64,
    pub probes: u64,
    pub lost: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Totals {
    pub routers: usize,
    pub links: usize,
    pub seconds: f64,
    #[serde(flatten)]
    pub counts: Counts,
    /// For each link and direction.
    pub messages_per_link_minute: f64,
}

/// From one event to the next.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Phase {
    pub at_seconds: f64,
    pub event: String,
    /// Whether every FIB was right at its end.
    pub converged: bool,
    /// From the event to the last change of any FIB.
    pub seconds_to_converge: Option<f64>,
    #[serde(flatten)]
    pub counts: Counts,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct LinkTraffic {
    pub from: String,
    pub to: String,
    pub messages: u64,
    pub bytes: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Report {
    pub totals: Totals,
    pub phases: Vec<Phase>,
    pub links: Vec<LinkTraffic>,
    pub timeline_step_seconds: f64,
    pub timeline: Vec<Counts>,
}

struct Probe {
    phase: usize,
    point: usize,
    is_answered: bool,
}

struct Run {
    network: Network,
    phases: Vec<Phase>,
    timeline: Vec<Counts>,
    point_length: Duration,
    probes: Vec<Probe>,
    probes_due: f64,
    counted: (u64, u64),
    random: fastrand::Rng,
}

impl Experiment {
    /// `progress` is given the virtual time and the packets so far.
    pub fn run(self, mut progress: impl FnMut(Duration, u64)) -> Result<Report, Remark> {
        let (network, random) = (
            Network::new(self.topology, &self.options)?,
            fastrand::Rng::with_seed(self.options.seed),
        );
        let (phases, timeline, probes, probes_due, counted) = Default::default();
        let point_length =
            STEP * (self.duration / POINTS).div_duration_f64(STEP).ceil().max(1.0) as u32;
        let mut run =
            Run { network, phases, timeline, point_length, probes, probes_due, counted, random };
        run.begin_phase("start");
        run.network.start_all();
        let mut events = self.script.0.iter().filter(|(time, ..)| *time < self.duration);
        loop {
            let next = events.next();
            let (end, islands) =
                (next.map_or(self.duration, |(time, ..)| *time), run.network.islands());
            while run.network.elapsed() < end {
                run.step(end, &islands, self.probes_per_second);
                progress(run.network.elapsed(), run.network.packets);
            }
            run.end_phase();
            let Some((_, text, change)) = next else { return Ok(run.finish(self.duration)) };
            run.begin_phase(text);
            run.network.apply(change);
        }
    }
}

impl Run {
    fn begin_phase(&mut self, event: &str) {
        let at_seconds = self.network.elapsed().as_secs_f64();
        self.phases.push(Phase {
            at_seconds,
            event: event.to_owned(),
            converged: false,
            seconds_to_converge: None,
            counts: Counts::default(),
        });
    }

    fn end_phase(&mut self) {
        let Some(phase) = self.phases.last_mut() else { return };
        let took = (self.network.last_route_change().as_secs_f64() - phase.at_seconds).max(0.0);
        phase.converged = self.network.check_routes().is_ok();
        phase.seconds_to_converge = phase.converged.then_some((took * 1000.0).round() / 1000.0);
    }

    fn step(&mut self, end: Duration, islands: &[Option<usize>], probes_per_second: u32) {
        let (now, phase) = (self.network.elapsed(), self.phases.len() - 1);
        let (length, point) =
            (STEP.min(end - now), now.div_duration_f64(self.point_length) as usize);
        self.probes_due += length.as_secs_f64() * f64::from(probes_per_second);
        while self.probes_due >= 1.0 {
            self.probes_due -= 1.0;
            let [from, to] = [(); 2].map(|()| self.random.usize(..islands.len()));
            if from != to && islands[from].is_some() && islands[from] == islands[to] {
                let name = self
                    .network
                    .topology
                    .prefix(to)
                    .with_number(kind::SEQUENCE, self.probes.len() as u64);
                self.probes.push(Probe { phase, point, is_answered: false });
                self.network
                    .ask(from, InterestBuilder::new(name.view(), 0).lifetime(PROBE_LIFETIME));
            }
        }
        self.run_and_collect(length);

        let total =
            self.network.traffic.iter().fold((0, 0), |sum, link| (sum.0 + link.0, sum.1 + link.1));
        let before = std::mem::replace(&mut self.counted, total);
        self.timeline.resize(point + 1, Counts::default());
        for counts in [&mut self.phases[phase].counts, &mut self.timeline[point]] {
            counts.messages += total.0 - before.0;
            counts.bytes += total.1 - before.1;
        }
    }

    fn run_and_collect(&mut self, length: Duration) {
        self.network.run_for(length);
        for frame in std::mem::take(&mut self.network.replies) {
            let number = || {
                Packet::decode(&frame)
                    .ok()?
                    .as_data()?
                    .name()
                    .split_last()?
                    .1
                    .number_of(kind::SEQUENCE)
            };
            if let Some(probe) = number().and_then(|number| self.probes.get_mut(number as usize)) {
                probe.is_answered = true;
            }
        }
    }

    fn finish(mut self, duration: Duration) -> Report {
        let topology = &self.network.topology;
        let ends = topology.links.iter().flat_map(|link| [link.ends, [link.ends[1], link.ends[0]]]);
        let label = |router: usize| topology.routers[router].label.clone();
        let traffic = |([from, to], &(messages, bytes)): ([usize; 2], _)| LinkTraffic {
            from: label(from),
            to: label(to),
            messages,
            bytes,
        };
        let (routers, links): (_, Vec<_>) =
            (topology.routers.len(), ends.zip(&self.network.traffic).map(traffic).collect());
        // The last probes are still on their way.
        self.run_and_collect(PROBE_LIFETIME);
        let mut counts =
            Counts { messages: self.counted.0, bytes: self.counted.1, ..Counts::default() };
        for probe in &self.probes {
            for counts in
                [&mut self.phases[probe.phase].counts, &mut self.timeline[probe.point], &mut counts]
            {
                counts.probes += 1;
                counts.lost += u64::from(!probe.is_answered);
            }
        }
        let seconds = duration.as_secs_f64();
        let messages_per_link_minute =
            (counts.messages as f64 / links.len() as f64 / seconds * 6000.0).round() / 100.0;
        let totals =
            Totals { routers, links: links.len() / 2, seconds, counts, messages_per_link_minute };
        Report {
            totals,
            phases: self.phases,
            links,
            timeline_step_seconds: self.point_length.as_secs_f64(),
            timeline: self.timeline,
        }
    }
}
