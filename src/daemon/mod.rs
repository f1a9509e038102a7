//! The running router: the sockets, threads, signals and files around the two planes.
//!
//! [`run`] opens everything, starts the workers, and then becomes the control thread, whose event
//! loop is in [`control_loop`]. The control plane does no I/O, so the other modules do it instead:
//!
//! | Module | Job |
//! |---|---|
//! | [`sockets`] | Opens the UDP and Ethernet sockets that many faces share |
//! | [`listeners`], [`dialer`] | Accept and open the sockets that belong to one face each |
//! | [`admission`] | Gives connections their faces, and keeps room for the operator's commands |
//! | [`configuration`], [`credential_watcher`], [`path_watches`], [`tls_files`], [`state_dir`] | Read, watch and write files |
//! | [`file_problems`] | Tells the control plane what is wrong with them |
//! | [`preflight`] | Finds what would keep the router from starting, for `check` |
//! | [`launch`] | Describes the routing that a process named `nlsr` asks for |
//! | [`host_network`] | Follows the host's interfaces and IP routes |
//! | [`reloader`], [`resolver`], [`handshakes`], [`http`] | Block on threads of their own, and report through [`messages`] |
//! | [`logging`], [`privileges`], [`systemd`] | Make the process a well-behaved service |

mod admission;
mod configuration;
mod control_loop;
mod credential_watcher;
mod dialer;
mod file_problems;
mod handshakes;
mod host_network;
mod http;
pub(crate) mod launch;
mod listeners;
mod logging;
mod messages;
mod path_watches;
pub(crate) mod preflight;
mod privileges;
mod reloader;
mod resolver;
mod sockets;
mod state_dir;
mod systemd;
mod tls_files;
#[cfg(test)]
mod transport_recipe;

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use ndn_control::ControlPlane;
use ndn_dataplane::{Dataplane, Notifier, WorkerConfig};
use ndn_faces::HugePages;
use ndn_faces::clock::Clock;
use ndn_forwarder::Forwarder;
use ndn_forwarder::strategy::Registry;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

pub(crate) use self::configuration::load;
use self::configuration::{Configuration, LoadedFiles};
use self::control_loop::{ControlLoop, Resources};
use self::dialer::Dialer;
use self::listeners::Listeners;
use self::messages::MessageQueue;
pub(crate) use self::resolver::look_up;
use self::state_dir::FileStore;

/// What the command line says of a router.
pub(crate) struct Options {
    /// The configuration files, of which a later one overrides an earlier one.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) starts_drained: bool,
}

/// Runs a router that has the strategies of `registry`, until a signal tells it to stop.
pub(crate) fn run(options: Options, registry: Registry) -> anyhow::Result<()> {
    let Options { files, starts_drained } = options;
    // A reload that is asked for during the start waits for its end, and does not end the process.
    SigSet::from(Signal::SIGHUP).thread_block()?;
    let LoadedFiles { config: mut full_config, credentials, copies } = load(&files, &registry)?;
    logging::configure(&full_config.core.log);
    configuration::log_remarks(&full_config);
    configuration::log_notes(&credentials);

    // Threads inherit the signal mask, so this comes before any is started.
    let signals = redirect_signals()?;
    raise_descriptor_limit()?;
    HugePages::set_wanted(full_config.core.process.dataplane.huge_pages);
    let seed = getrandom::u64().map_err(|error| anyhow!("no random numbers: {error}"))?;
    let mut random = fastrand::Rng::with_seed(seed);
    let clock = Clock::start();
    let poll = mio::Poll::new()?;
    let notifier = Notifier::new(mio::Waker::new(poll.registry(), control_loop::NOTIFIER)?);
    let messages = MessageQueue::new(notifier.clone());

    // Everything that may need root is opened before privileges are dropped.
    let at_start = full_config.core.clone();
    let cpus = sockets::worker_cpus(&at_start.process.dataplane)?;
    let mut listeners =
        Listeners::new(poll.registry().try_clone()?, control_loop::LISTENERS, messages.clone());
    listeners.configure(&full_config, copies.tls.clone())?;
    let config = &mut full_config.core;
    let sockets::SharedSockets { mut channels, groups, called_addresses } =
        sockets::open(config, &full_config.links, cpus.len())?;
    let dialer = Dialer::new(poll.registry().try_clone()?, control_loop::DIALER, groups);
    if let Some(routing) = &config.routing {
        state_dir::create(&routing.state_dir)?;
    }
    privileges::drop_to(config, &mut channels)?;
    let store = FileStore::start(messages.clone())?;
    if let Some(routing) = &config.routing {
        store.refresh(&routing.state_dir);
    }

    let forwarders =
        Forwarder::shards_with(&config.management.forwarder, cpus.len(), random.u64(..), &registry);
    let busy_poll = config.process.dataplane.busy_poll;
    let mut workers = Vec::new();
    for ((forwarder, channels), cpu) in forwarders.into_iter().zip(channels).zip(cpus) {
        workers.push(WorkerConfig { forwarder, transports: channels, cpu, busy_poll });
    }
    let dataplane = Dataplane::start_with_channels(workers, notifier, clock, random.u64(..))
        .context("cannot start the workers")?;

    let mut plane = ControlPlane::with_strategies(
        dataplane.stats.clone(),
        registry,
        Box::new(store.clone()),
        random.u64(..),
        clock.now(),
    );
    plane.start_monitoring(sockets::receive_buffer_limit());
    if starts_drained {
        plane.start_drained();
    }
    let configuration = Configuration::new(files, at_start, full_config, copies);
    let resources = Resources {
        configuration,
        dataplane,
        listeners,
        dialer,
        called_addresses,
        signals,
        messages,
        poll,
        clock,
    };
    ControlLoop::start(resources, store.clone(), &mut plane, credentials)?.run(&mut plane);
    store.finish();
    logging::finish();
    Ok(())
}

/// Blocks the signals that the router handles, and returns a descriptor to read them from.
fn redirect_signals() -> nix::Result<SignalFd> {
    let handled = SigSet::from_iter([Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM]);
    handled.thread_block()?;
    SignalFd::with_flags(&handled, SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC)
}

/// Lets the process open as many descriptors as its hard limit allows, as a face may need one.
pub(crate) fn raise_descriptor_limit() -> nix::Result<()> {
    let (_, hard_limit) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, hard_limit, hard_limit)
}
