//! `ndn-router bench`: sets a forwarder up, and measures it with [`loadgen`](ndn_router_tools::loadgen).
//!
//! A generator sends Interests through the forwarder to a sink, which answers them. The forwarder
//! is one that this command starts, or any that speaks NFD's management protocol.

mod commands;
mod endpoints;
mod options;
mod pinning;
mod routers;

use std::io::Write;
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use ndn_faces::clock::Clock;
use ndn_packet::face::FaceUri;
use ndn_router_tools::loadgen::{Face, Measurement, Progress, Report, Sink, Traffic};
use serde_json::{Value, json};

use self::commands::Undo;
use self::options::Attachment;
pub(super) use self::options::Bench;
use self::pinning::Pinning;
use self::routers::Router;
use super::output::{write_fields, write_json};

const BYTES_PER_MB: u64 = 1 << 20;
/// NFD answers a route command before its FIB has changed. An Interest that came sooner would be
/// refused, and would hold its place in the window into the time that is measured.
const FIB_DELAY: Duration = Duration::from_millis(200);

impl Bench {
    pub(super) fn execute(mut self, out: &mut impl Write) -> anyhow::Result<()> {
        self.check()?;
        let traffic = self.traffic()?;
        let pinning = if self.pin { Some(Pinning::plan()?) } else { None };
        if let Some(pinning) = &pinning {
            pinning.before_starting_routers()?;
        }
        let routers = if self.starts_routers() { self.start_routers()? } else { Vec::new() };
        if let Some(pinning) = &pinning {
            pinning.before_generating()?;
        }
        let sink = self.sink.as_ref().map(|end| self.open_sink(end)).transpose()?;
        let _changes = self.prepare_forwarders(sink.as_ref())?;
        if routers.is_empty() && !self.sockets().is_empty() {
            std::thread::sleep(FIB_DELAY);
        }

        let sink = sink.map(Sink::new);
        let Some(to) = &self.to else {
            let answered = serve(sink.context("--sink is missing")?, self.duration())?;
            return self.print(&json!({ "answered": answered }), out);
        };
        let (report, cpu_time) = self.measure(self.open_consumer(to)?, sink, &traffic, &routers)?;
        self.print(&figures(&report, cpu_time, &routers)?, out)?;
        ensure!(report.corrupt == 0, "some Data was corrupt");
        ensure!(report.exchanges > 0, "no Data came; does the forwarder route /bench to a sink?");
        Ok(())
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

    /// Starts one router or two, and sets the options that lead to them.
    fn start_routers(&mut self) -> anyhow::Result<Vec<Router>> {
        let first = Router::start(&self.set)?;
        if self.trunk {
            let second = Router::start(&self.set)?;
            let packing = self.no_packing.then_some(false);
            first.join(&second, packing, self.prefixes)?;
            second.join(&first, packing, 0)?;
            self.to = Some(Attachment::Unix(first.socket()));
            self.sink = Some(Attachment::Unix(second.socket()));
            return Ok(vec![first, second]);
        }
        if self.unix {
            self.to = Some(Attachment::Unix(first.socket()));
            self.sink = Some(Attachment::Unix(first.socket()));
        } else {
            self.to = Some(Attachment::Network(FaceUri::Udp(first.address)));
            self.sink = Some(Attachment::Network(FaceUri::Udp((Ipv4Addr::LOCALHOST, 0).into())));
            self.socket = Some(first.socket());
        }
        Ok(vec![first])
    }

    /// Gives the forwarders their routes and strategy, until the result is dropped.
    fn prepare_forwarders(&self, sink: Option<&Face>) -> anyhow::Result<Vec<Undo>> {
        let mut changes = Vec::new();
        if let Some(socket) = &self.socket {
            let address = sink
                .and_then(Face::udp_address)
                .filter(|address| !address.ip().is_unspecified())
                .context("--socket needs a --sink with a UDP address of this machine")?;
            changes.push(commands::route_to_sink(socket, address, self.prefixes)?);
        }
        if let Some(strategy) = &self.strategy {
            for socket in self.sockets() {
                // Two paths may lead to one forwarder, so the later change is undone first.
                changes.insert(0, commands::choose_strategy(socket, strategy)?);
            }
        }
        Ok(changes)
    }

    /// Runs the load. Returns its report, and the mean CPU time that the started routers used
    /// while it was counted.
    fn measure(
        &self,
        mut face: Face,
        mut sink: Option<Sink>,
        traffic: &Traffic,
        routers: &[Router],
    ) -> anyhow::Result<(Report, Option<Duration>)> {
        let mut cpu_before = None;
        let mut cpu_after = None;
        let observe = |progress| match progress {
            Progress::Began => cpu_before = routers::mean_cpu_time(routers),
            Progress::Running { elapsed, exchanges } => {
                _ = writeln!(
                    std::io::stderr(),
                    "{} of {} s, {exchanges} exchanges",
                    elapsed.as_secs(),
                    self.seconds
                );
            }
            Progress::Ended => cpu_after = routers::mean_cpu_time(routers),
        };
        let measurement =
            Measurement { traffic: *traffic, pace: self.pace(), duration: self.duration() };
        let report = measurement.run(&mut face, sink.as_mut(), observe);
        if let Some(why) = face.failure().or(sink.as_ref().and_then(|sink| sink.wire.failure())) {
            bail!("{why}");
        }
        let cpu_time =
            cpu_after.zip(cpu_before).map(|(after, before)| after.saturating_sub(before));
        Ok((report, cpu_time))
    }
}

/// The report as JSON, with the CPU time and memory of any routers that were started.
fn figures(
    report: &Report,
    cpu_time: Option<Duration>,
    routers: &[Router],
) -> anyhow::Result<Value> {
    let mut figures = serde_json::to_value(report)?;
    if !routers.is_empty() {
        let each = cpu_time.and_then(|time| (time.as_nanos() as u64).checked_div(report.exchanges));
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
