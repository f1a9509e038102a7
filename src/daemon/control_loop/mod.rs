//! The control thread's event loop. Each turn passes what has happened to the control plane, lets
//! it work, and then carries out what it asks for.

mod reconfigure;

use std::os::fd::AsRawFd;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use ndn_config::Credentials;
use ndn_control::{ControlPlane, Effect, status};
use ndn_dataplane::{Dataplane, WorkerEvent};
use ndn_faces::clock::Clock;
use ndn_faces::transport::Transport;
use ndn_faces::transport::udp::CalledAddressWatch;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Now};
use nix::sys::signal::Signal;
use nix::sys::signalfd::SignalFd;

use super::configuration::Configuration;
use super::credential_watcher::CredentialWatcher;
use super::dialer::Dialer;
use super::host_network::HostNetwork;
use super::listeners::Listeners;
use super::messages::{Message, MessageQueue};
use super::reloader::Reloader;
use super::resolver;
use super::state_dir::FileStore;
use super::systemd::{self, Watchdog};

// What can wake the loop.
pub(super) const NOTIFIER: Token = Token(0);
pub(super) const LISTENERS: Token = Token(1);
pub(super) const DIALER: Token = Token(2);
const SIGNALS: Token = Token(3);
const INTERFACES: Token = Token(4);
const ROUTES: Token = Token(5);
const CREDENTIALS: Token = Token(6);

const MAX_POLL_EVENTS: usize = 64;
const MAX_WORKER_EVENTS_PER_TURN: usize = 256;
/// The pause after a panic, so that one that recurs does not make the thread spin.
const PAUSE_AFTER_PANIC: Duration = Duration::from_millis(100);

/// What start-up has opened for the loop.
pub(super) struct Resources {
    pub(super) configuration: Configuration,
    pub(super) dataplane: Dataplane,
    pub(super) listeners: Listeners,
    pub(super) dialer: Dialer,
    /// [`HostNetwork`] takes them.
    pub(super) called_addresses: Vec<CalledAddressWatch>,
    pub(super) signals: SignalFd,
    pub(super) messages: MessageQueue,
    pub(super) poll: Poll,
    pub(super) clock: Clock,
}

/// The I/O of the control thread. The [`ControlPlane`] is passed to each method and not kept here,
/// because it catches a panic by running a whole turn inside one of its own methods.
pub(super) struct ControlLoop {
    resources: Resources,
    host_network: HostNetwork,
    reloader: Reloader,
    credential_watcher: CredentialWatcher,
    next_file_report: Instant,
    watchdog: Option<Watchdog>,
    /// How many signals have told the router to stop.
    stop_signals: u32,
}

impl ControlLoop {
    /// Configures the control plane, gives the workers their first faces and routes, and announces
    /// that the router is ready.
    pub(super) fn start(
        mut resources: Resources,
        store: FileStore,
        plane: &mut ControlPlane,
        credentials: Credentials,
    ) -> anyhow::Result<Self> {
        let now = resources.clock.now();
        let config = &resources.configuration.running;
        let registry = resources.poll.registry();
        registry.register(
            &mut SourceFd(&resources.signals.as_raw_fd()),
            SIGNALS,
            Interest::READABLE,
        )?;
        let tokens = [INTERFACES, ROUTES];
        let called = std::mem::take(&mut resources.called_addresses);
        let host_network = HostNetwork::open(
            registry,
            tokens,
            called,
            plane,
            &resources.dataplane,
            resources.clock,
        )?;
        let credential_watcher = CredentialWatcher::new(registry, CREDENTIALS)?;
        plane.record_configuration_event("loaded", "the router started", now);
        plane.configure_fully(config, credentials, now);

        let mut this = Self {
            resources,
            host_network,
            reloader: Reloader::new(store, credential_watcher.watches.clone()),
            credential_watcher,
            next_file_report: now.instant,
            watchdog: Watchdog::from_environment(now.instant),
            stop_signals: 0,
        };
        this.advance(plane, Vec::new(), now);
        tracing::info!(
            "ndn-router {} listens on {} (workers: {})",
            env!("CARGO_PKG_VERSION"),
            plane.base.manager.channels().join(" "),
            this.resources.dataplane.stats.len()
        );
        systemd::notify_ready();
        Ok(this)
    }

    /// Runs until a signal stops the router, and then stops the workers.
    pub(super) fn run(mut self, plane: &mut ControlPlane) {
        let clock = self.resources.clock;
        let mut events = Events::with_capacity(MAX_POLL_EVENTS);
        while !plane.has_stopped() && self.stop_signals < 2 {
            self.wait(&mut events, plane);
            let now = clock.now();
            let completed = plane.catch_panic(now, |plane| self.turn(&events, plane, now));
            if !completed {
                std::thread::sleep(PAUSE_AFTER_PANIC);
            }
        }
    }

    /// Sleeps until there is an event, work from another thread, or a deadline.
    fn wait(&mut self, events: &mut Events, plane: &ControlPlane) {
        let Resources { dataplane, listeners, dialer, messages, poll, clock, .. } =
            &mut self.resources;
        let deadline = earliest([
            plane.poll_timeout(),
            listeners.poll_timeout(),
            dialer.poll_timeout(),
            self.host_network.poll_timeout(),
            self.credential_watcher.poll_timeout(),
            self.watchdog.as_ref().map(Watchdog::deadline),
        ]);
        let has_work = || dataplane.has_input() || !messages.is_empty();
        let timeout = if messages.notifier().may_sleep(has_work) {
            deadline.map(|deadline| deadline - clock.instant())
        } else {
            Some(Duration::ZERO)
        };
        // An error can only be an interruption, which leaves no events.
        _ = poll.poll(events, timeout);
        messages.notifier().awake();
    }

    fn turn(&mut self, events: &Events, plane: &mut ControlPlane, now: Now) {
        for event in events {
            match event.token() {
                LISTENERS => self.resources.listeners.handle_event(now.instant),
                SIGNALS => self.handle_signals(plane, now),
                INTERFACES => self.host_network.handle_interface_event(now.instant),
                ROUTES => self.host_network.handle_route_event(),
                CREDENTIALS => self.credential_watcher.handle_event(now.instant),
                // The queues and the dialer are polled in every turn.
                _ => {}
            }
        }
        self.host_network.advance(plane, &self.resources.dataplane, now);
        self.follow_files(plane, now);
        if let Some(watchdog) = &mut self.watchdog {
            watchdog.advance(now.instant);
        }
        self.poll_workers(plane, now);
        self.poll_messages(plane, now);
        self.follow_launch(plane, now);
        self.resources.dialer.advance(&mut plane.base, now.instant);
        let accepted = self.resources.listeners.accept(&mut plane.base, now.instant);
        self.advance(plane, accepted, now);
        let Resources { configuration, messages, .. } = &self.resources;
        self.reloader.advance(configuration, plane.base.manager.registry(), messages);
    }

    /// Takes management and routing packets, and news of faces, from the workers.
    fn poll_workers(&self, plane: &mut ControlPlane, now: Now) {
        let dataplane = &self.resources.dataplane;
        dataplane.poll_packets(|face, packet| plane.handle_packet(face, packet, now));
        for _ in 0..MAX_WORKER_EVENTS_PER_TURN {
            let Some(event) = dataplane.next_event() else { break };
            match event {
                WorkerEvent::Stranger(peer) => {
                    plane.base.manager.faces.admit(peer, now.instant, &mut plane.base.output);
                }
                WorkerEvent::Suspect(face) => plane.handle_suspect_face(face, now),
                // It only has to wake this thread, so that the `cs/erase` command gets its reply.
                WorkerEvent::Erased => {}
            }
        }
        while let Some((face, health)) = dataplane.next_link_health() {
            plane.handle_link_health(face, health, now);
        }
        while let Some((face, is_silent)) = dataplane.next_silence() {
            plane.base.manager.rib.set_silent(face, is_silent);
        }
        while let Some((face, reason)) = dataplane.next_closure() {
            plane.base.manager.faces.closed(face, reason, now.instant, &mut plane.base.output);
        }
    }

    fn poll_messages(&mut self, plane: &mut ControlPlane, now: Now) {
        while let Some(message) = self.resources.messages.pop() {
            match message {
                Message::Resolved { uri, addresses } => plane.handle_resolved(&uri, addresses, now),
                Message::Loaded(loaded) => self.on_loaded(loaded, plane, now),
                // It only has to wake this thread, so that the command gets its response.
                Message::Written => {}
                Message::Upgraded(socket) => self.resources.listeners.handle_upgraded(socket),
                Message::StatusQuery { views, reply } => {
                    let values =
                        views.iter().filter_map(|view| status::by_path(plane, view.view(), now));
                    // The HTTP server may have given up waiting.
                    _ = reply.send(values.collect());
                }
            }
        }
    }

    /// Lets the control plane do what is due, and passes the result to the workers.
    ///
    /// The order matters. A transport needs its face to be published, and a packet may need both a
    /// new route and a new transport.
    fn advance(
        &mut self,
        plane: &mut ControlPlane,
        accepted: Vec<(FaceId, Box<dyn Transport>)>,
        now: Now,
    ) {
        let transmissions = self.run_effects(plane, now);
        let Resources { dataplane, dialer, .. } = &mut self.resources;
        let context = &mut plane.base;

        dataplane.publish(std::mem::take(&mut context.output.updates));
        for (face, packing) in context.manager.faces.take_new_packing() {
            dataplane.attach_packing(face, packing);
        }
        for (face, transport) in accepted.into_iter().chain(dialer.take_opened()) {
            dataplane.attach(face, transport);
        }
        for frame in context.output.frames.drain(..) {
            dataplane.inject(&frame);
        }
        for (face, frame) in transmissions {
            dataplane.transmit(face, &frame);
        }
        dataplane.check_links(plane.liveness_settings(), plane.links_to_check());
        dataplane.watch_peers(plane.base.manager.rib.take_peer_changes());
        let lost = dataplane.flush();
        if lost > 0 {
            tracing::warn!(
                "{lost} packets of the control plane were lost, as the workers are behind"
            );
        }
        plane.persist();
    }

    /// Advances the control plane and carries out its effects, until those give it no more to do.
    /// Returns the frames that it wants sent, each with its face.
    fn run_effects(&mut self, plane: &mut ControlPlane, now: Now) -> Vec<(FaceId, Vec<u8>)> {
        let mut transmissions = Vec::new();
        loop {
            plane.advance(now);
            let mut has_new_input = false;
            for effect in std::mem::take(&mut plane.base.effects) {
                match effect {
                    Effect::Transmit(face, frame) => transmissions.push((face, frame)),
                    Effect::Resolve(uri) => resolver::spawn_lookup(uri, &self.resources.messages),
                    Effect::Open(face, link) => {
                        self.resources.dataplane.detach(face);
                        self.resources.dialer.open(face, &link, &mut plane.base, now.instant);
                        has_new_input = true;
                    }
                    Effect::Reload(command) => self.on_config_command(*command, plane),
                }
            }
            if !has_new_input {
                return transmissions;
            }
        }
    }

    fn handle_signals(&mut self, plane: &mut ControlPlane, now: Now) {
        while let Ok(Some(signal)) = self.resources.signals.read_signal() {
            if signal.ssi_signo == Signal::SIGHUP as u32 {
                self.reloader.request_configuration(None);
            } else {
                self.on_stop_signal(plane, now);
            }
        }
    }

    /// The first signal has the router leave the network without loss, and a second stops it at once.
    fn on_stop_signal(&mut self, plane: &mut ControlPlane, now: Now) {
        self.stop_signals += 1;
        if self.stop_signals == 1 {
            tracing::info!("stopping");
            systemd::notify_stopping();
            plane.begin_stop(now);
        }
    }
}
