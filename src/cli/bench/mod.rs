//! `ndn-router bench`: sets a forwarder up, and measures it with [`loadgen`](ndn_router_tools::loadgen).
//!
//! A generator sends Interests through the forwarder to a sink, which answers them. The forwarder
//! is one that this command starts, or any that speaks NFD's management protocol.

mod commands;
mod endpoints;
mod options;
mod pinning;
mod routers;
mod scaling;

use std::io::Write;
use std::os::fd::AsRawFd;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use ndn_faces::clock::Clock;
use ndn_router_tools::loadgen::{Face, Measurement, Progress, Report, Sink, Threads, Traffic};
use serde_json::{Value, json};

pub(super) use self::options::Bench;
use self::pinning::Pinning;
use self::routers::{CpuTimes, Router};
use self::scaling::Machine;
use super::output::{write_fields, write_json};
use crate::daemon;

const BYTES_PER_MB: u64 = 1 << 20;
/// NFD answers a route command before its FIB has changed. An Interest that came sooner would be
/// refused, and would hold its place in the window into the time that is measured.
const FIB_DELAY: Duration = Duration::from_millis(200);

impl Bench {
    pub(super) fn execute(self, out: &mut impl Write) -> anyhow::Result<()> {
        self.check()?;
        let traffic = self.traffic()?;
        daemon::raise_descriptor_limit()?;
        if self.workers.is_empty() {
            let figures = self.run(&traffic, None)?;
            self.print(&figures, out)?;
            return check_outcome(&figures);
        }
        let mut runs = Vec::new();
        for &workers in &self.workers {
            _ = writeln!(std::io::stderr(), "workers: {workers}");
            runs.push(self.run(&traffic, Some(workers.into()))?);
        }
        scaling::compare(&mut runs);
        let all = json!({ "runs": runs });
        if self.json {
            write_json(&all, out)?;
        } else {
            scaling::write_runs(&all["runs"], out)?;
        }
        runs.iter().try_for_each(check_outcome)
    }

    /// Sets everything up, runs the load once, and returns the figures.
    fn run(&self, traffic: &Traffic, workers: Option<usize>) -> anyhow::Result<Value> {
        let cpus = std::thread::available_parallelism().map_or(1, usize::from);
        let machine = Machine { cpus, routers: if self.trunk { 2 } else { 1 } };
        let mut threads = Threads::default();
        if self.measures_scaling() {
            let spare = machine.generator_threads(workers).min(2 * self.pairs().count());
            threads.count = self.threads.map_or(spare, usize::from);
        }
        let pinning = self.pin.then(|| Pinning::plan(threads.count)).transpose()?;
        if let Some(pinning) = &pinning {
            pinning.before_starting_routers()?;
        }
        let routers = if self.starts_routers() { self.start_routers(workers)? } else { Vec::new() };
        if let Some(pinning) = &pinning {
            pinning.before_generating()?;
        }
        let layout = self.layout(&routers);
        let mut changes = Vec::new();
        let mut sinks = self.open_sinks(&layout, &mut changes)?;
        if let Some(strategy) = &self.strategy {
            for socket in &layout.sockets {
                // Two paths may lead to one forwarder, so the later change is undone first.
                changes.insert(0, commands::choose_strategy(socket, strategy)?);
            }
        }
        if routers.is_empty() && !layout.sockets.is_empty() {
            std::thread::sleep(FIB_DELAY);
        }

        let consumers = self.open_consumers(&layout)?;
        if consumers.is_empty() {
            let answered = serve(sinks.pop().context("--sink is missing")?, self.duration())?;
            return Ok(json!({ "answered": answered }));
        }
        let workers =
            routers.first().map(|router| router.workers).filter(|_| self.measures_scaling());
        threads.sleep_when_idle =
            !self.pin && workers.is_some_and(|workers| machine.is_crowded(workers, threads.count));
        let (report, cpu_times) =
            self.measure(consumers, &mut sinks, traffic, threads, &routers)?;
        let mut figures = figures(&report, &cpu_times, &routers)?;
        if let Some(workers) = workers {
            let busiest =
                cpu_times.busiest().map(|time| (100.0 * time.as_secs_f64() / self.seconds) as u64);
            figures["workers"] = workers.into();
            figures["cpus"] = cpus.into();
            figures["generator_threads"] = threads.count.into();
            figures["busiest_thread_percent"] = busiest.into();
            figures["caveat"] = machine
                .caveat(workers, threads.count, busiest.filter(|_| self.is_closed_loop()))
                .into();
        }
        Ok(figures)
    }

    fn duration(&self) -> Duration {
        Duration::from_secs_f64(self.seconds)
    }

    fn print(&self, value: &Value, out: &mut impl Write) -> anyhow::Result<()> {
        if self.json {
            write_json(value, out)?;
        } else {
            write_fields(value, out)?;
        }
        Ok(())
    }

    /// Starts one router, or the two ends of a trunk.
    fn start_routers(&self, workers: Option<usize>) -> anyhow::Result<Vec<Router>> {
        let first = Router::start(&self.set, workers)?;
        if !self.trunk {
            return Ok(vec![first]);
        }
        let second = Router::start(&self.set, workers)?;
        let packing = self.no_packing.then_some(false);
        first.join(&second, packing, self.prefixes())?;
        second.join(&first, packing, 0)?;
        Ok(vec![first, second])
    }

    /// Runs the load. Returns its report, and the CPU time that the started routers used while it
    /// was counted.
    fn measure(
        &self,
        mut consumers: Vec<Face>,
        sinks: &mut [Sink],
        traffic: &Traffic,
        threads: Threads,
        routers: &[Router],
    ) -> anyhow::Result<(Report, CpuTimes)> {
        let mut cpu_before = CpuTimes::default();
        let mut cpu_after = CpuTimes::default();
        let observe = |progress| match progress {
            Progress::Began => cpu_before = CpuTimes::of(routers),
            Progress::Running { elapsed, exchanges } => {
                _ = writeln!(
                    std::io::stderr(),
                    "{} of {} s, {exchanges} exchanges",
                    elapsed.as_secs(),
                    self.seconds
                );
            }
            Progress::Ended => cpu_after = CpuTimes::of(routers),
        };
        let measurement =
            Measurement { traffic: *traffic, pace: self.pace(), duration: self.duration() };
        let report = measurement.run_many(&mut consumers, sinks, threads, observe)?;
        let mut faces = consumers.iter().chain(sinks.iter().map(|sink| &sink.wire));
        if let Some(why) = faces.find_map(Face::failure) {
            bail!("{why}");
        }
        Ok((report, cpu_after.since(&cpu_before)))
    }
}

/// Fails if the figures of a run show that the forwarder did not work. A sink alone cannot tell.
fn check_outcome(figures: &Value) -> anyhow::Result<()> {
    ensure!(figures["corrupt"].as_u64().unwrap_or(0) == 0, "some Data was corrupt");
    ensure!(figures["exchanges"] != 0, "no Data came; does the forwarder route /bench to a sink?");
    Ok(())
}

/// The report as JSON, with the CPU time and memory of any routers that were started.
fn figures(report: &Report, cpu_times: &CpuTimes, routers: &[Router]) -> anyhow::Result<Value> {
    let mut figures = serde_json::to_value(report)?;
    if !routers.is_empty() {
        let mean = cpu_times.total().map(|time| time / routers.len() as u32);
        let each = mean.and_then(|time| (time.as_nanos() as u64).checked_div(report.exchanges));
        figures["cpu_ns_per_exchange"] = each.into();
        figures["peak_memory_mb"] =
            routers::peak_memory(routers).map(|bytes| bytes / BYTES_PER_MB).into();
    }
    // The second router sends the Data, which is most of what there is to pack.
    if let [first, second] = routers {
        figures["packing"] = second.packing_towards(first)?.into();
    }
    Ok(figures)
}

/// Runs a sink by itself, and returns how many Interests it answered.
fn serve(mut sink: Sink, duration: Duration) -> anyhow::Result<u64> {
    let mut poll = Poll::new()?;
    let mut events = Events::with_capacity(1);
    // On a Unix socket, replies may have to wait for room.
    let wanted = if sink.wire.is_connection() {
        Interest::READABLE | Interest::WRITABLE
    } else {
        Interest::READABLE
    };
    poll.registry().register(&mut SourceFd(&sink.wire.as_raw_fd()), Token(0), wanted)?;
    _ = writeln!(std::io::stderr(), "answering for {duration:?}");
    let clock = Clock::start();
    let end = clock.instant() + duration;
    loop {
        let now = clock.instant();
        if now >= end {
            return Ok(sink.answered);
        }
        let has_received = sink.poll(now);
        if let Some(why) = sink.wire.failure() {
            bail!("{why}");
        }
        if !has_received {
            _ = poll.poll(&mut events, Some(end - now));
        }
    }
}
