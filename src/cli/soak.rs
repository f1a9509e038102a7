//! `ndn-router soak`: months of faults and changes of keys in a simulated network.

use std::io::Write;
use std::time::Duration;

use anyhow::anyhow;
use clap::Args;
use ndn_faces::HugePages;
use ndn_sim::soak::Soak;

const SECONDS_PER_DAY: u64 = 86_400;
const EPISODES_PER_DAY: u32 = 3;

/// Simulate a signed network through a year of faults and renewals, and check its routes, traffic and memory
#[derive(Args)]
#[command(after_help = "Example:\n  ndn-router soak --days 30 --seed 7")]
pub(super) struct Command {
    /// Virtual days
    #[arg(long, default_value_t = 365, value_parser = clap::value_parser!(u32).range(1..=3650))]
    days: u32,
    /// Decides the topology, the faults and the renewals
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Command {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        let duration = Duration::from_secs(u64::from(self.days) * SECONDS_PER_DAY);
        let soak = Soak { seed: self.seed, duration, episodes: self.days * EPISODES_PER_DAY };
        // The routers start with large buffers that they hardly touch. If those counted, a quarter more
        // would be room for a large leak.
        let mut first = None;
        let growth = || {
            let bytes = HugePages::bytes_in_use().unwrap_or(0);
            bytes.saturating_sub(*first.get_or_insert(bytes))
        };
        let report = soak.run(growth).map_err(|error| anyhow!(error))?;
        let [settled, last] = report.memory_bytes.map(|bytes| bytes >> 10);
        writeln!(out, "seed {} passed {} checks in {} days", self.seed, report.checks, self.days)?;
        writeln!(out, "faults     {}", report.faults)?;
        writeln!(out, "probes     {}, of which {} were lost", report.probes, report.probes_lost)?;
        writeln!(out, "forgeries  {} refused", report.forgeries)?;
        writeln!(
            out,
            "renewals   {:?} (root, site, operator, router)",
            report.key_changes.renewals
        )?;
        writeln!(out, "rollovers  {:?}", report.key_changes.rollovers)?;
        writeln!(out, "packets    {}", report.packets)?;
        if HugePages::bytes_in_use().is_some() {
            let growth =
                format!("{settled} kB after a third of the time, and {last} kB at the end");
            writeln!(out, "memory     {growth}, above that of the first episode")?;
        } else {
            writeln!(out, "memory     not checked, since the C library does not report it")?;
        }
        Ok(())
    }
}
