//! The running router: sockets, threads, signals and files around the control plane.

mod control_loop;
mod dialer;
mod disk;
mod http;
mod listeners;
pub mod logging;
mod privileges;
mod sockets;
mod watch;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Context;
use control_loop::ControlLoop;
use crossbeam::queue::SegQueue;
pub use dialer::look_up;
use ndn_forwarder::Forwarder;
use ndn_packet::Name;
use ndn_packet::face::FaceUri;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::clock::Clock;
use crate::config::{Config, Credentials};
use crate::control::ControlPlane;
use crate::dataplane::{Bell, Dataplane, Plan};

/// What helper threads tell the control thread.
enum Message {
    Resolved(FaceUri, Result<Vec<std::net::SocketAddr>, String>),
    /// Views of the router's state, for the HTTP endpoint.
    Query(Vec<Name>, std::sync::mpsc::Sender<Vec<serde_json::Value>>),
}

/// It holds one message for each helper thread at most.
#[derive(Clone)]
struct Messages {
    queue: Arc<SegQueue<Message>>,
    bell: Arc<Bell>,
}

impl Messages {
    fn send(&self, message: Message) {
        self.queue.push(message);
        self.bell.ring();
    }
}

/// Reads the configuration and all that it names.
pub fn load(files: &[PathBuf]) -> anyhow::Result<(Config, Credentials)> {
    let config = Config::load(files)?;
    let credentials = config.trust.load()?;
    Ok((config, credentials))
}

/// Runs a router until it is told to stop.
pub fn run(files: Vec<PathBuf>) -> anyhow::Result<()> {
    let (mut config, credentials) = load(&files)?;
    logging::configure(&config.log);
    config.notes.iter().for_each(|note| tracing::info!("{note}"));
    credentials.notes.iter().for_each(|note| tracing::warn!("{note}"));

    // Threads inherit the mask, so this comes before any is started.
    let handled: SigSet = [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM].into_iter().collect();
    handled.thread_block()?;
    let signals = SignalFd::with_flags(&handled, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)?;
    let (_, most_files) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most_files, most_files)?;

    let (poll, clock) = (mio::Poll::new()?, Clock::start());
    let bell = Bell::new(mio::Waker::new(poll.registry(), control_loop::BELL)?);
    let messages = Messages { queue: Arc::default(), bell: bell.clone() };
    let mut random = fastrand::Rng::with_seed(
        getrandom::u64().map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?,
    );
    ndn_faces::HugePages::set_wanted(config.process.dataplane.huge_pages);
    let as_written = config.clone();
    let cpus = sockets::worker_cpus(&config.process.dataplane)?;
    let mut listeners = listeners::Listeners::new(poll.registry().try_clone()?);
    listeners.open(&config.management.faces)?;
    let (transports, groups) = sockets::open(&mut config, cpus.len())?;
    if let Some(address) = config.process.http {
        http::serve(address, messages.clone())
            .with_context(|| format!("cannot serve HTTP on {address}"))?;
    }
    if let Some(routing) = &config.routing {
        disk::prepare(&routing.state_dir)?;
    }
    privileges::drop_to(&config)?;

    let shards = Forwarder::shards(&config.management.forwarder, cpus.len(), random.u64(..));
    let busy_poll = config.process.dataplane.busy_poll;
    let plans = shards
        .into_iter()
        .zip(transports)
        .zip(cpus)
        .map(|((forwarder, transports), cpu)| Plan { forwarder, transports, cpu, busy_poll });
    let dataplane = Dataplane::start(plans.collect(), bell, clock, random.u64(..))
        .context("cannot start the workers")?;
    let plane = ControlPlane::new(
        dataplane.stats.clone(),
        Box::new(disk::Disk),
        random.u64(..),
        clock.now(),
    );
    let parts = control_loop::Parts {
        files,
        as_written,
        config,
        dataplane,
        listeners,
        groups,
        signals,
        messages,
        clock,
    };
    ControlLoop::run(parts, poll, plane, credentials)
}
