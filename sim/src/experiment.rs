//! Runs a script on a network, and measures what routing costs and what traffic is lost.

use std::time::Duration;

use ndn_config::info::Location;
use ndn_config::{Diagnostic, FullConfig};
use ndn_forwarder::strategy::Registry;
use ndn_packet::NackReason;
use ndn_routing::Hyperbolic;

use crate::network::{Network, Options};
use crate::probe::{Outcome, PROBE_LIFETIME};
use crate::report::{Counts, LinkTraffic, Phase, Report, Totals};
use crate::router_config::router_config;
use crate::script::Script;
use crate::topology::Topology;

/// Probes are sent, and counters are read, at this interval.
const STEP: Duration = Duration::from_millis(10);
/// The timeline has at most about this many intervals.
const TIMELINE_INTERVALS: u32 = 600;

/// A simulation that starts all routers at once, and then follows a script.
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Experiment {
    /// The routers and links to simulate.
    pub topology: Topology,
    /// The seed, and what applies to all routers and links.
    pub options: Options,
    /// Its events must refer to `topology`. Those at or after `duration` are ignored.
    pub script: Script,
    /// How long to run, in virtual time.
    pub duration: Duration,
    /// How often a random pair of routers is drawn for a probe: an Interest from the consumer of one
    /// to the producer of the other. A pair with no working path between them is skipped.
    pub probes_per_second: u32,
}

impl Experiment {
    /// The configuration of the first router, whose warnings and notes the caller should show. They
    /// are about the settings that all routers share, and include those that are not simulated.
    ///
    /// # Errors
    ///
    /// Fails if the settings do not give that router a valid configuration, or there is no router.
    pub fn first_configuration(&self, registry: &Registry) -> Result<FullConfig, Diagnostic> {
        if self.topology.routers.is_empty() {
            return Err(Location::of_file("the topology".as_ref()).diagnostic("has no routers"));
        }
        router_config(&self.topology, 0, &self.options.settings, registry)
    }

    /// Runs it to the end. After every 10 ms of virtual time, `progress` is given the time and the
    /// number of frames that have been sent so far.
    ///
    /// # Errors
    ///
    /// Fails before it starts if the settings do not give every router a valid configuration.
    pub fn run(self, progress: impl FnMut(Duration, u64)) -> Result<Report, Diagnostic> {
        self.run_with_strategies(Registry::default(), progress)
    }

    /// As [`Self::run`], where the settings may choose any strategy of `registry`.
    pub fn run_with_strategies(
        self,
        registry: Registry,
        mut progress: impl FnMut(Duration, u64),
    ) -> Result<Report, Diagnostic> {
        let steps_per_interval = (self.duration / TIMELINE_INTERVALS).div_duration_f64(STEP);
        let mut run = Run {
            network: Network::with_strategies(self.topology, &self.options, registry)?,
            phases: Vec::new(),
            timeline: Vec::new(),
            interval_length: STEP * steps_per_interval.ceil().max(1.0) as u32,
            totals: Counts::default(),
            probes: Vec::new(),
            probes_per_second: self.probes_per_second,
            probes_due: 0.0,
            last_looped_probe: None,
            random: fastrand::Rng::with_seed(self.options.seed),
        };
        run.begin_phase("start");
        run.network.start_all();
        for (time, text, change) in &self.script.0 {
            if *time < self.duration {
                run.run_phase_until(*time, &mut progress);
                run.begin_phase(text);
                run.network.apply(change);
            }
        }
        run.run_phase_until(self.duration, &mut progress);
        Ok(run.finish(self.duration))
    }
}

/// A probe that has been sent. Its index among all probes is the last component of its name.
struct Probe {
    sent_at: Duration,
    /// The index of the last phase in which it was on its way.
    phase: usize,
    /// The index of the timeline's interval in which it was sent.
    interval: usize,
    is_answered: bool,
}

/// An experiment in progress.
struct Run {
    network: Network,
    phases: Vec<Phase>,
    timeline: Vec<Counts>,
    interval_length: Duration,
    /// The messages and bytes up to the last step. Probes are added only at the end.
    totals: Counts,
    probes: Vec<Probe>,
    probes_per_second: u32,
    /// Carries the fraction of a probe from one step to the next.
    probes_due: f64,
    /// When the latest probe was sent that has come back as a duplicate.
    last_looped_probe: Option<Duration>,
    random: fastrand::Rng,
}

impl Run {
    /// The probes that are on their way move to the new phase, since it is its event that may lose them.
    fn begin_phase(&mut self, event: &str) {
        for number in self.network.probes_in_flight() {
            self.probes[number].phase = self.phases.len();
        }
        self.phases.push(Phase {
            at_seconds: self.network.elapsed().as_secs_f64(),
            event: event.to_owned(),
            converged: false,
            seconds_to_converge: None,
            counts: Counts::default(),
        });
    }

    /// Runs the present phase to its end, and records whether the network has converged.
    fn run_phase_until(&mut self, end: Duration, progress: &mut impl FnMut(Duration, u64)) {
        let components = self.network.connected_components();
        while self.network.elapsed() < end {
            self.step(STEP.min(end - self.network.elapsed()), &components);
            progress(self.network.elapsed(), self.network.packets);
        }
        if self.has_converged()
            && let Some(phase) = self.phases.last_mut()
        {
            let seconds = self.network.last_route_change().as_secs_f64() - phase.at_seconds;
            phase.converged = true;
            phase.seconds_to_converge = Some(round_to_places(seconds.max(0.0), 3));
        }
    }

    fn has_converged(&self) -> bool {
        let network = &self.network;
        let mut configs = network.sites.iter().flat_map(|site| &site.config.routing);
        // Hyperbolic routes may have loops by design, which a strategy such as ASF learns to avoid.
        let avoids_loops = configs.any(|routing| routing.settings.hyperbolic == Hyperbolic::On)
            && self.last_looped_probe.is_none_or(|sent_at| {
                sent_at < network.last_route_change()
                    || sent_at + PROBE_LIFETIME < network.elapsed()
            });
        network.check_routes().is_ok() && (avoids_loops || network.check_for_loops().is_ok())
    }

    /// Sends the probes that are due, runs the network for `length`, and counts its traffic.
    fn step(&mut self, length: Duration, components: &[Option<usize>]) {
        let phase = self.phases.len() - 1;
        let interval = self.network.elapsed().div_duration_f64(self.interval_length) as usize;
        self.probes_due += length.as_secs_f64() * f64::from(self.probes_per_second);
        while self.probes_due >= 1.0 {
            self.probes_due -= 1.0;
            let from = self.random.usize(..components.len());
            let to = self.random.usize(..components.len());
            if from != to && components[from].is_some() && components[from] == components[to] {
                let sent_at = self.network.elapsed();
                self.network.send_probe(from, to, self.probes.len());
                self.probes.push(Probe { sent_at, phase, interval, is_answered: false });
            }
        }
        self.run_and_match_replies(length);

        let traffic = &self.network.traffic;
        let all_messages: u64 = traffic.iter().map(|(messages, _)| messages).sum();
        let all_bytes: u64 = traffic.iter().map(|(_, bytes)| bytes).sum();
        let new_messages = all_messages - self.totals.messages;
        let new_bytes = all_bytes - self.totals.bytes;
        self.timeline.resize(interval + 1, Counts::default());
        for counts in self.counts_for(phase, interval) {
            counts.messages += new_messages;
            counts.bytes += new_bytes;
        }
    }

    /// The three counts to which the traffic of one moment is added.
    fn counts_for(&mut self, phase: usize, interval: usize) -> [&mut Counts; 3] {
        [&mut self.phases[phase].counts, &mut self.timeline[interval], &mut self.totals]
    }

    fn run_and_match_replies(&mut self, length: Duration) {
        self.network.run_for(length);
        for (number, outcome) in self.network.take_probe_replies() {
            let probe = &mut self.probes[number];
            probe.is_answered |= outcome == Outcome::Data;
            if outcome == Outcome::Nack(NackReason::Duplicate) {
                self.last_looped_probe = self.last_looped_probe.max(Some(probe.sent_at));
            }
        }
    }

    fn link_traffic(&self) -> Vec<LinkTraffic> {
        let Topology { routers, links } = &self.network.topology;
        let directions = links.iter().flat_map(|link| {
            let [one, other] = link.ends;
            [[one, other], [other, one]]
        });
        directions
            .zip(&self.network.traffic)
            .map(|([from, to], &(messages, bytes))| LinkTraffic {
                from: routers[from].label.clone(),
                to: routers[to].label.clone(),
                messages,
                bytes,
            })
            .collect()
    }

    fn finish(mut self, duration: Duration) -> Report {
        let links = self.link_traffic();
        // The last probes are still on their way. Routing's traffic in this time is not counted.
        self.run_and_match_replies(PROBE_LIFETIME);
        for probe in std::mem::take(&mut self.probes) {
            for counts in self.counts_for(probe.phase, probe.interval) {
                counts.probes += 1;
                counts.lost += u64::from(!probe.is_answered);
            }
        }
        let seconds = duration.as_secs_f64();
        let messages_per_link_second = self.totals.messages as f64 / links.len() as f64 / seconds;
        Report {
            totals: Totals {
                routers: self.network.topology.routers.len(),
                links: self.network.topology.links.len(),
                seconds,
                counts: self.totals,
                messages_per_link_minute: round_to_places(messages_per_link_second * 60.0, 2),
            },
            phases: self.phases,
            links,
            timeline_step_seconds: self.interval_length.as_secs_f64(),
            timeline: self.timeline,
        }
    }
}

fn round_to_places(number: f64, places: u32) -> f64 {
    let scale = f64::from(10_u32.pow(places));
    (number * scale).round() / scale
}
