//! Compares runs with different numbers of workers, and says when their figures mean little.

use std::io::{self, Write};

use serde_json::Value;

use crate::cli::output::{write_rows, write_wrapped};

/// A router whose busiest thread works for less of the time than this could have carried more.
const SATURATED_PERCENT: u64 = 80;

const COLUMNS: [&str; 8] = [
    "workers",
    "exchanges_per_second",
    "speedup",
    "cpu_ns_per_exchange",
    "cost",
    "busiest_thread_percent",
    "lost",
    "generator_threads",
];

/// The CPUs that this process may use, and the routers that share them with the generator.
#[derive(Clone, Copy)]
pub(super) struct Machine {
    pub(super) cpus: usize,
    pub(super) routers: usize,
}

impl Machine {
    /// The generator gets every CPU that no worker needs, or half if the workers are not known yet.
    pub(super) fn generator_threads(self, workers: Option<usize>) -> usize {
        let spare = |workers| self.cpus.saturating_sub(self.routers * workers);
        workers.map_or(self.cpus / 2, spare).max(1)
    }

    /// Whether some thread must share its CPU.
    pub(super) fn is_crowded(self, workers: usize, threads: usize) -> bool {
        self.cpus < self.routers * workers + threads
    }

    /// Why the rate of a run is not the most that its workers can carry, if it is not.
    /// `busiest_percent` is given only if the load was meant to saturate the router.
    pub(super) fn caveat(
        self,
        workers: usize,
        threads: usize,
        busiest_percent: Option<u64>,
    ) -> Option<String> {
        // The generator makes about as many system calls for an exchange as a router does.
        let needed = self.routers * workers + threads.max(workers);
        if self.cpus < needed {
            return Some(format!(
                "too few CPUs: the workers and the generator need {needed}, and there are {}, so \
                 the rate does not show how the router scales",
                self.cpus
            ));
        }
        let percent = busiest_percent.filter(|&percent| percent < SATURATED_PERCENT)?;
        Some(format!(
            "no thread of the router was busy for more than {percent}% of the time, so it may carry \
             more; stop other programs, or raise --window, --applications, --hosts or --threads"
        ))
    }
}

/// Adds to each run its rate and its CPU time for an exchange, as multiples of the first run's.
pub(super) fn compare(runs: &mut [Value]) {
    for (ratio, figure) in [("speedup", "exchanges_per_second"), ("cost", "cpu_ns_per_exchange")] {
        let first = runs.first().and_then(|run| run[figure].as_f64()).filter(|&first| first > 0.0);
        for run in runs.iter_mut() {
            let both = run[figure].as_f64().zip(first);
            run[ratio] = both.map(|(own, first)| (100.0 * own / first).round() / 100.0).into();
        }
    }
}

/// Prints a row for each run, and then their caveats.
pub(super) fn write_runs(runs: &Value, out: &mut impl Write) -> io::Result<()> {
    write_rows(runs, &COLUMNS, out)?;
    for run in runs.as_array().into_iter().flatten() {
        if let Some(caveat) = run["caveat"].as_str() {
            write_wrapped(&format!("workers {}: ", run["workers"]), caveat, out)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_has_a_caveat_unless_it_had_enough_cpus_and_kept_the_router_busy() {
        let caveat = |cpus, routers, percent| {
            let machine = Machine { cpus, routers };
            machine.caveat(8, machine.generator_threads(Some(8)), percent).unwrap_or_default()
        };
        assert_eq!(caveat(16, 1, Some(95)), "");
        assert_eq!(caveat(24, 2, None), "");
        assert!(caveat(15, 1, Some(95)).contains("need 16, and there are 15"));
        assert!(caveat(16, 2, Some(95)).contains("need 24"));
        assert!(caveat(16, 1, Some(60)).contains("60%"));
    }
}
