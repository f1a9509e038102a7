//! `ndn-router sim`: turns its options into an [`Experiment`], runs it, and prints the report.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use clap::Args;
use ndn_config::info;
use ndn_forwarder::strategy::Registry;
use ndn_sim::{Experiment, MAX_ROUTERS, Options, Report, Script, Topology};

use super::args::read_text;
use super::output::{write_fields, write_json, write_rows};

const MIN_SCALE_FREE_ROUTERS: usize = 3;
const PROGRESS_INTERVAL_ON_TERMINAL: Duration = Duration::from_millis(200);
const PROGRESS_INTERVAL_IN_LOG: Duration = Duration::from_secs(5);
/// The ANSI sequence that erases the rest of the line.
const ERASE_LINE: &str = "\x1b[K";
const PHASE_COLUMNS: [&str; 8] = [
    "at_seconds",
    "event",
    "converged",
    "seconds_to_converge",
    "messages",
    "bytes",
    "probes",
    "lost",
];
const LINK_COLUMNS: [&str; 4] = ["from", "to", "messages", "bytes"];

const EXAMPLES: &str = "A script has one event on each line, after its time in seconds:
  60 down A B     the link loses carrier         cut A B     it silently drops everything
  70 up A B       the link works again           mark TEXT   a new phase of the report
  80 kill A       the router dies                stop A      it shuts down cleanly
  90 start A      it starts again                wipe A      its state folder is emptied
  95 skew A 2700  its clock jumps by so many seconds
  99 advertise A /prefix                         withdraw A /prefix
`hub` stands for the best-connected router.

Examples:
  ndn-router sim testbed.conf --script failures.txt --svg plot.svg
  ndn-router sim scale-free:100 --event '10 kill hub' --event '100 start hub' --json";

/// Simulate a network: every router runs the real forwarder and routing code, on a virtual clock
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Sim {
    /// A Mini-NDN topology file, or scale-free:ROUTERS
    topology: String,
    /// A file of events
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// One more event, as in a script
    #[arg(long)]
    event: Vec<String>,
    /// Virtual seconds to run [default: 100 past the last event, or 10 without events]
    #[arg(long, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seconds: Option<u64>,
    /// One seed gives one result
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// The percentage of packets that each link loses, unless the topology says
    #[arg(long, default_value_t = 0.0)]
    loss: f64,
    /// Each router's clock is off by up to so many seconds
    #[arg(long, default_value_t = 0)]
    skew: u32,
    /// Interests a second between random routers, to measure loss
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(0..=100_000))]
    probes: u32,
    /// A configuration file for every router, with timers, strategies and the like
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// More configuration, such as 'fib { max-faces-per-prefix 1 }'
    #[arg(long, value_name = "TEXT")]
    set: Vec<String>,
    /// List every link too
    #[arg(long)]
    links: bool,
    /// Print JSON, with every link and the timeline
    #[arg(long)]
    json: bool,
    /// Plot messages and loss over time
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

impl Sim {
    pub(super) fn execute(self, registry: Registry, out: &mut impl Write) -> anyhow::Result<()> {
        let experiment = self.experiment()?;
        let config = experiment.first_configuration(&registry)?;
        for note in &config.core.notes {
            super::report("note", note);
        }
        for warning in &config.warnings {
            super::report("warning", warning);
        }
        let report = run_with_progress(experiment, registry)?;
        if let Some(path) = &self.svg {
            std::fs::write(path, ndn_sim::plot(&report)?)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let report = serde_json::to_value(&report)?;
        if self.json {
            return Ok(write_json(&report, out)?);
        }
        write_fields(&report["totals"], out)?;
        writeln!(out)?;
        write_rows(&report["phases"], &PHASE_COLUMNS, out)?;
        if self.links {
            writeln!(out)?;
            write_rows(&report["links"], &LINK_COLUMNS, out)?;
        }
        Ok(())
    }

    fn experiment(&self) -> anyhow::Result<Experiment> {
        ensure!((0.0..100.0).contains(&self.loss), "--loss must be from 0 to below 100");
        let topology = self.read_topology()?;
        let script = self.read_script(&topology)?;
        let options = Options {
            seed: self.seed,
            loss: self.loss / 100.0,
            skew: Duration::from_secs(self.skew.into()),
            settings: self.read_settings()?,
        };
        let duration = self.seconds.map_or_else(|| script.default_duration(), Duration::from_secs);
        Ok(Experiment { topology, options, script, duration, probes_per_second: self.probes })
    }

    fn read_topology(&self) -> anyhow::Result<Topology> {
        let Some(count) = self.topology.strip_prefix("scale-free:") else {
            let path = Path::new(&self.topology);
            let (topology, remarks) = Topology::parse_with_remarks(&read_text(path)?, path)?;
            for remark in &remarks {
                super::report("note", remark);
            }
            return Ok(topology);
        };
        let allowed = MIN_SCALE_FREE_ROUTERS..=MAX_ROUTERS;
        let count = count.parse().ok().filter(|count| allowed.contains(count));
        let count = count.with_context(|| {
            format!("scale-free takes {MIN_SCALE_FREE_ROUTERS} to {MAX_ROUTERS} routers")
        })?;
        Ok(Topology::scale_free(count, self.seed))
    }

    fn read_script(&self, topology: &Topology) -> anyhow::Result<Script> {
        let mut script = Script::default();
        if let Some(path) = &self.script {
            script.add(&read_text(path)?, path, topology)?;
        }
        script.add(&self.event.join("\n"), Path::new("--event"), topology)?;
        Ok(script)
    }

    fn read_settings(&self) -> anyhow::Result<Vec<info::Node>> {
        let mut settings = match &self.config {
            Some(path) => info::read(path)?,
            None => Vec::new(),
        };
        settings.extend(info::parse(&self.set.join("\n"), Path::new("--set"))?);
        Ok(settings)
    }
}

/// Shows progress on standard error. On a terminal, each line overwrites the last.
fn run_with_progress(experiment: Experiment, registry: Registry) -> anyhow::Result<Report> {
    let is_terminal = io::stderr().is_terminal();
    let interval =
        if is_terminal { PROGRESS_INTERVAL_ON_TERMINAL } else { PROGRESS_INTERVAL_IN_LOG };
    let line_end = if is_terminal { '\r' } else { '\n' };
    let total = experiment.duration.as_secs();
    let mut shown_at = Instant::now();
    let report = experiment.run_with_strategies(registry, |elapsed, packets| {
        if shown_at.elapsed() > interval {
            shown_at = Instant::now();
            let done = elapsed.as_secs_f64();
            _ = write!(
                std::io::stderr(),
                "{done:9.3} of {total} virtual seconds, {packets} packets{line_end}"
            );
        }
    })?;
    if is_terminal {
        _ = write!(std::io::stderr(), "{ERASE_LINE}");
    }
    Ok(report)
}
