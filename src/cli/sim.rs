//! `ndn-router sim`.

use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use clap::Args;

use super::read_text;
use super::table::{write_fields, write_json, write_rows};

use crate::sim::{self, Experiment, Options, Script, Topology};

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
pub struct Sim {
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
    pub fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        ensure!((0.0..100.0).contains(&self.loss), "--loss must be from 0 to below 100");
        let topology = match self.topology.strip_prefix("scale-free:") {
            Some(count) => Topology::scale_free(
                count
                    .parse()
                    .ok()
                    .filter(|n| (3..=sim::MAX_ROUTERS).contains(n))
                    .context("scale-free takes 3 to 5000 routers")?,
                self.seed,
            ),
            None => Topology::parse(&read_text(self.topology.as_ref())?, self.topology.as_ref())?,
        };
        let mut script = Script::default();
        if let Some(path) = &self.script {
            script.add(&read_text(path)?, path, &topology)?;
        }
        script.add(&self.event.join("\n"), "--event".as_ref(), &topology)?;
        let mut settings =
            self.config.as_deref().map(crate::config::info::read).transpose()?.unwrap_or_default();
        settings.extend(crate::config::info::parse(&self.set.join("\n"), "--set".as_ref())?);

        let duration = self.seconds.map_or_else(|| script.default_duration(), Duration::from_secs);
        let options = Options {
            seed: self.seed,
            loss: self.loss / 100.0,
            skew: Duration::from_secs(self.skew.into()),
            settings,
        };
        let (mut shown, is_terminal) = (std::time::Instant::now(), std::io::stderr().is_terminal());
        let report =
            Experiment { topology, options, script, duration, probes_per_second: self.probes }
                .run(|done, packets| {
                    if shown.elapsed() > Duration::from_millis(if is_terminal { 200 } else { 5000 })
                    {
                        shown = std::time::Instant::now();
                        eprint!(
                            "{:9.3} of {} virtual seconds, {packets} packets{}",
                            done.as_secs_f64(),
                            duration.as_secs(),
                            if is_terminal { "\r" } else { "\n" }
                        );
                    }
                })?;
        if is_terminal {
            eprint!("\x1b[K");
        }
        if let Some(path) = &self.svg {
            std::fs::write(path, sim::plot(&report)?)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        let value = serde_json::to_value(&report)?;
        if self.json {
            return Ok(write_json(&value, out)?);
        }
        write_fields(&value["totals"], out).and_then(|()| writeln!(out))?;
        write_rows(
            &value["phases"],
            &[
                "at_seconds",
                "event",
                "converged",
                "seconds_to_converge",
                "messages",
                "bytes",
                "probes",
                "lost",
            ],
            out,
        )?;
        if self.links {
            writeln!(out).and_then(|()| {
                write_rows(&value["links"], &["from", "to", "messages", "bytes"], out)
            })?;
        }
        Ok(())
    }
}
