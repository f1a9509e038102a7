//! The control thread's loop: gather events, let the control plane work, and carry out the result.

use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use ndn_faces::connection::Connection;
use ndn_faces::ethernet::Groups;
use ndn_faces::interfaces::{self, InterfaceMonitor};
use ndn_management::protocol::Response;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Now};
use nix::sys::signal::Signal;
use nix::sys::signalfd::SignalFd;
use sd_notify::NotifyState;

use super::dialer::{self, Dialer};
use super::listeners::Listeners;
use super::watch::Watch;
use super::{Message, Messages, logging};
use crate::clock::Clock;
use crate::config::{Config, Credentials};
use crate::control::{ControlPlane, Effect};
use crate::dataplane::{Dataplane, Notice};
use crate::status;

pub const BELL: Token = Token(0);
pub const LISTENERS: Token = Token(1);
pub const DIALER: Token = Token(2);
const SIGNALS: Token = Token(3);
const INTERFACES: Token = Token(4);
const FILES: Token = Token(5);

/// How long neighbours are given to fetch our last LSAs, beyond their round trips.
const FAREWELL: Duration = Duration::from_millis(700);
/// After a panic, so that one that recurs does not spin.
const RECOVERY_PAUSE: Duration = Duration::from_millis(100);
const NOTICE_BUDGET: usize = 256;

/// What start-up has opened.
pub struct Parts {
    pub files: Vec<PathBuf>,
    /// As the files had it at start, before it was fitted to what could be opened.
    pub as_written: Config,
    pub config: Config,
    pub dataplane: Dataplane,
    pub listeners: Listeners,
    pub groups: Option<Groups>,
    pub signals: SignalFd,
    pub messages: Messages,
    pub clock: Clock,
}

pub struct ControlLoop {
    parts: Parts,
    dialer: Dialer,
    monitor: InterfaceMonitor,
    watch: Watch,
    /// How often systemd wants to hear from us, and when next.
    watchdog: Option<(Duration, Instant)>,
    stop_at: Option<Instant>,
}

impl ControlLoop {
    pub fn run(
        mut parts: Parts,
        mut poll: Poll,
        mut plane: ControlPlane,
        credentials: Credentials,
    ) -> anyhow::Result<()> {
        let (monitor, mut watch, now) =
            (InterfaceMonitor::open()?, Watch::new(), parts.clock.now());
        let sources = [
            (Some(parts.signals.as_raw_fd()), SIGNALS),
            (Some(monitor.as_raw_fd()), INTERFACES),
            (watch.descriptor(), FILES),
        ];
        for (descriptor, token) in sources {
            descriptor
                .map(|descriptor| {
                    poll.registry().register(&mut SourceFd(&descriptor), token, Interest::READABLE)
                })
                .transpose()?;
        }
        watch.follow(&parts.config.trust, now.instant);
        plane.set_interfaces(interfaces::list()?, now);
        plane.configure(&parts.config, credentials, now);
        let mut period_us = 0;
        let watchdog = sd_notify::watchdog_enabled(false, &mut period_us)
            .then(|| (Duration::from_micros(period_us) / 3, now.instant));
        let dialer = Dialer::new(poll.registry().try_clone()?, parts.groups.take());
        let mut this = Self { parts, dialer, monitor, watch, watchdog, stop_at: None };
        this.carry_out(&mut plane, Vec::new(), now);
        let workers = this.parts.dataplane.stats.len();
        tracing::info!(
            "ndn-router {} listens on {} (workers: {workers})",
            env!("CARGO_PKG_VERSION"),
            plane.base.manager.channels().join(" ")
        );
        _ = sd_notify::notify(false, &[NotifyState::Ready]);

        let mut events = Events::with_capacity(64);
        while this.stop_at.is_none_or(|stop_at| this.parts.clock.instant() < stop_at) {
            this.wait(&mut poll, &mut events, &plane);
            let now = this.parts.clock.now();
            if !plane.guarded(now, |plane| this.turn(&events, plane, now)) {
                std::thread::sleep(RECOVERY_PAUSE);
            }
        }
        Ok(())
    }

    fn wait(&self, poll: &mut Poll, events: &mut Events, plane: &ControlPlane) {
        let Parts { messages, dataplane, listeners, clock, .. } = &self.parts;
        let watchdog = self.watchdog.map(|(_, due)| due);
        let deadline = earliest([
            plane.poll_timeout(),
            listeners.accept_at,
            self.dialer.poll_timeout(),
            self.watch.reread_at,
            watchdog,
            self.stop_at,
        ]);
        let sleeps = messages.bell.may_sleep(|| dataplane.has_news() || !messages.queue.is_empty());
        // An error can only be an interruption, which leaves no events.
        _ = poll.poll(
            events,
            if sleeps { deadline.map(|due| due - clock.instant()) } else { Some(Duration::ZERO) },
        );
        messages.bell.awake();
    }

    fn turn(&mut self, events: &Events, plane: &mut ControlPlane, now: Now) {
        for event in events {
            match event.token() {
                LISTENERS => self.parts.listeners.accept_at = Some(now.instant),
                SIGNALS => self.on_signals(plane, now),
                INTERFACES => {
                    self.monitor.drain();
                    interfaces::list().into_iter().for_each(|list| plane.set_interfaces(list, now));
                }
                FILES => self.watch.on_event(now.instant),
                _ => {}
            }
        }
        if self.watch.reread_at.is_some_and(|due| due <= now.instant) {
            self.reread_credentials(plane, now);
        }
        if let Some((period, due)) = self.watchdog.as_mut().filter(|(_, due)| *due <= now.instant) {
            *due = now.instant + *period;
            _ = sd_notify::notify(false, &[NotifyState::Watchdog]);
        }
        self.hear_workers(plane, now);
        self.hear_helpers(plane, now);
        self.dialer.advance(&mut plane.base, now.instant);
        let accepted = self.parts.listeners.accept(&mut plane.base, now.instant);
        self.carry_out(plane, accepted, now);
    }

    fn hear_workers(&self, plane: &mut ControlPlane, now: Now) {
        let dataplane = &self.parts.dataplane;
        dataplane.collect(|from, packet| plane.handle_packet(from, packet, now));
        for notice in std::iter::from_fn(|| dataplane.next_notice()).take(NOTICE_BUDGET) {
            match notice {
                Notice::Stranger(peer) => {
                    _ = plane.base.manager.faces.admit(peer, now.instant, &mut plane.base.output)
                }
                Notice::Suspect(face) => plane.suspect(face, now),
                Notice::Erased => {}
            }
        }
        while let Some((face, why)) = dataplane.next_closure() {
            plane.base.manager.faces.closed(face, why, now.instant, &mut plane.base.output);
        }
    }

    fn hear_helpers(&self, plane: &mut ControlPlane, now: Now) {
        while let Some(message) = self.parts.messages.queue.pop() {
            match message {
                Message::Resolved(host, addresses) => plane.resolved(&host, addresses, now),
                Message::Query(views, reply) => {
                    _ = reply.send(
                        views
                            .iter()
                            .filter_map(|view| status::by_path(plane, view.view(), now))
                            .collect(),
                    )
                }
            }
        }
    }

    /// Updates go first, then connections, then packets: each may rest on what comes before it.
    fn carry_out(
        &mut self,
        plane: &mut ControlPlane,
        mut connections: Vec<(FaceId, Box<dyn Connection>)>,
        now: Now,
    ) {
        let (mut transmissions, mut has_more) = (Vec::new(), true);
        while std::mem::take(&mut has_more) {
            plane.advance(now);
            for effect in std::mem::take(&mut plane.base.effects) {
                has_more |= matches!(effect, Effect::Open(..) | Effect::Reload(_));
                match effect {
                    Effect::Transmit(face, frame) => transmissions.push((face, frame)),
                    Effect::Open(face, link) => {
                        self.dialer.open(face, &link, &mut plane.base, now.instant)
                    }
                    Effect::Resolve(host) => dialer::resolve(host, &self.parts.messages),
                    Effect::Reload(command) => {
                        command.respond(&self.reload(plane, now), &mut plane.base.output)
                    }
                }
            }
        }
        let (dataplane, output) = (&mut self.parts.dataplane, &mut plane.base.output);
        dataplane.publish(std::mem::take(&mut output.updates));
        connections
            .drain(..)
            .chain(self.dialer.opened.drain(..))
            .for_each(|(face, connection)| dataplane.attach(face, connection));
        output.frames.drain(..).for_each(|frame| dataplane.inject(&frame));
        transmissions.iter().for_each(|(face, frame)| dataplane.transmit(*face, frame));
        if let lost @ 1.. = dataplane.flush() {
            tracing::warn!(
                "{lost} packets of the control plane were lost, as the workers are behind"
            );
        }
        plane.persist();
    }

    fn on_signals(&mut self, plane: &mut ControlPlane, now: Now) {
        while let Ok(Some(signal)) = self.parts.signals.read_signal() {
            if signal.ssi_signo == Signal::SIGHUP as u32 {
                self.reload(plane, now);
                continue;
            }
            tracing::info!("stopping");
            _ = sd_notify::notify(false, &[NotifyState::Stopping]);
            let slowest = plane.routing().and_then(|routing| {
                routing.nlsr.neighbors().map(|neighbor| neighbor.round_trip).max()
            });
            // A second signal does not wait.
            let lingers = self.stop_at.is_none() && plane.leave(now);
            self.stop_at = Some(if lingers {
                now.instant + FAREWELL + 2 * slowest.unwrap_or_default().min(FAREWELL)
            } else {
                now.instant
            });
        }
    }

    fn reread_credentials(&mut self, plane: &mut ControlPlane, now: Now) {
        let trust = &self.parts.config.trust;
        self.watch.follow(trust, now.instant);
        match trust.load() {
            Ok(credentials) if credentials == *plane.credentials() => {}
            Ok(credentials) => {
                tracing::info!("keys or certificates have changed, and are taken up");
                credentials.notes.iter().for_each(|note| tracing::warn!("{note}"));
                plane.set_credentials(credentials, now);
            }
            Err(why) => tracing::error!("the keys and certificates in use stay: {why}"),
        }
    }

    fn reload(&mut self, plane: &mut ControlPlane, now: Now) -> Response {
        match self.try_reload(plane, now) {
            Ok(kept) if kept.is_empty() => {
                tracing::info!("the configuration is reloaded");
                Response::new(200, "reloaded")
            }
            Ok(kept) => {
                let text = format!("reloaded, but a change to {} needs a restart", kept.join(", "));
                tracing::warn!("{text}");
                Response::new(206, text)
            }
            Err(why) => {
                tracing::error!("the old configuration stays: {why:#}");
                Response::new(400, format!("the old configuration stays: {why:#}"))
            }
        }
    }

    /// Returns the settings that cannot change while the router runs, and have been kept.
    fn try_reload(
        &mut self,
        plane: &mut ControlPlane,
        now: Now,
    ) -> anyhow::Result<Vec<&'static str>> {
        let (mut config, credentials) = super::load(&self.parts.files)?;
        let kept =
            super::sockets::keep_fixed(&mut config, &self.parts.as_written, &self.parts.config);
        config.routing.iter().try_for_each(|routing| super::disk::prepare(&routing.state_dir))?;
        self.parts.listeners.open(&config.management.faces)?;
        logging::configure(&config.log);
        credentials.notes.iter().for_each(|note| tracing::warn!("{note}"));
        self.watch.follow(&config.trust, now.instant);
        plane.configure(&config, credentials, now);
        self.parts.config = config;
        Ok(kept)
    }
}
