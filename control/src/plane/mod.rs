//! The control plane as its driver sees it: events go in, and output and effects come out.

mod configuration;
mod packets;

use std::mem;
use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use ndn_config::{Credentials, FullConfig};
use ndn_forwarder::Stats;
use ndn_forwarder::strategy::Registry;
use ndn_management::Action;
use ndn_packet::face::{FaceUri, Interface};
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, LinkHealth, LivenessSettings, Name, Now};

use crate::context::ControlContext;
use crate::diagnosis::{self, DriverReport, RecentDrops, RouterState};
use crate::drain;
use crate::effect::Effect;
use crate::failed_links::FailedLinks;
use crate::history::EventKind;
use crate::hosts;
use crate::monitor::Monitor;
use crate::operator::{self, SaveQueue};
use crate::revocation::Revocations;
use crate::routing::Routing;
use crate::saved_hosts::SavedHosts;
use crate::store::Store;
use crate::trace::TraceSession;

/// Management and routing for one router. The [crate's page](crate) shows how to drive it.
pub struct ControlPlane {
    /// Management's tables, and the output and effects that the driver must drain.
    pub base: ControlContext,
    routing: Option<Routing>,
    /// The last configuration that had routing, while that runs.
    routing_config: Option<FullConfig>,
    /// A configuration without routing, while routing goes on only to leave the network.
    config_after_routing: Option<FullConfig>,
    starts_drained: bool,
    is_stopping: bool,
    failed_links: FailedLinks,
    saved_hosts: SavedHosts,
    saves: SaveQueue,
    /// As the driver gave them.
    credentials: Credentials,
    /// Those, with the keys that records have revoked.
    credentials_in_force: Credentials,
    revocations: Revocations,
    liveness: LivenessSettings,
    monitor: Option<Monitor>,
    driver_report: DriverReport,
    panics: u64,
}

impl ControlPlane {
    /// The least time for which a driver should go on after [`Self::begin_shutdown`], so that the
    /// neighbours can fetch the last LSAs.
    pub const SHUTDOWN_GRACE: Duration = drain::SHUTDOWN_GRACE;

    /// Makes a control plane that has no faces and no routing until it is given
    /// [interfaces](Self::set_interfaces) and a [configuration](Self::configure_fully).
    ///
    /// `workers` holds the counters of each worker's forwarder, for the status datasets.
    /// `seed` decides every nonce and every random delay.
    pub fn new(workers: Vec<Arc<Stats>>, store: Box<dyn Store>, seed: u64, now: Now) -> Self {
        Self::with_strategies(workers, Registry::default(), store, seed, now)
    }

    /// As [`new`](Self::new), for forwarders that were given a clone of `registry`.
    pub fn with_strategies(
        workers: Vec<Arc<Stats>>,
        registry: Registry,
        store: Box<dyn Store>,
        seed: u64,
        now: Now,
    ) -> Self {
        Self {
            base: ControlContext::new(workers, registry, store, seed, now),
            routing: None,
            routing_config: None,
            config_after_routing: None,
            starts_drained: false,
            is_stopping: false,
            failed_links: FailedLinks::default(),
            saved_hosts: SavedHosts::default(),
            saves: SaveQueue::default(),
            credentials: Credentials::default(),
            credentials_in_force: Credentials::default(),
            revocations: Revocations::default(),
            liveness: LivenessSettings::default(),
            monitor: None,
            driver_report: DriverReport::default(),
            panics: 0,
        }
    }

    /// Starts to keep a history of events, to watch the drop counters, and to log the problems that it
    /// finds. That takes a timer every two seconds. Call it before the first configuration.
    ///
    /// `receive_buffer_limit` is the host's largest socket buffer in bytes, if that is known.
    pub fn start_monitoring(&mut self, receive_buffer_limit: Option<u64>) {
        self.monitor = Some(Monitor::new(RecentDrops::new(receive_buffer_limit)));
        self.base.history.is_on = true;
        self.base.manager.take_table_changes();
    }

    /// Has routing begin as if it had been given the command `drain`. Call it before the first configuration.
    pub fn start_drained(&mut self) {
        self.starts_drained = true;
    }

    /// Adds to the history of events what the driver has done with the configuration files.
    pub fn record_configuration_event(&mut self, change: &str, cause: &str, now: Now) {
        self.base.history.record(
            EventKind::Configuration,
            "files",
            change,
            Some(cause.to_owned()),
            now,
        );
    }

    /// Replaces what the driver has found wrong. A problem that the new report lacks has ended.
    pub fn set_driver_report(&mut self, report: DriverReport) {
        self.driver_report = report;
    }

    /// Replaces the list of network interfaces. Call it at the start, and whenever an interface
    /// comes, goes, or changes its state or addresses.
    pub fn set_interfaces(&mut self, interfaces: Vec<Interface>, now: Now) {
        let context = &mut self.base;
        context.manager.faces.set_interfaces(interfaces, now.instant, &mut context.output);
        context.links.mark_dirty();
    }

    /// Takes the result of an [`Effect::Resolve`] for `host`: its addresses, best first, or the
    /// reason why there are none.
    pub fn handle_resolved(
        &mut self,
        host: &FaceUri,
        addresses: Result<Vec<SocketAddr>, String>,
        now: Now,
    ) {
        self.base.links.handle_resolved(host, addresses, now.instant);
    }

    /// Takes the data plane's report that traffic on `face` goes unanswered or draws errors.
    /// Routing then checks the neighbour on that face without waiting for the Hello interval. A face
    /// that is no neighbour's is reported only when its peer's host refuses, and may end by that.
    pub fn handle_suspect_face(&mut self, face: FaceId, now: Now) {
        self.base.manager.faces.refused(face, now.instant, &mut self.base.output);
        if let Some(routing) = &mut self.routing {
            routing.count_answers(&self.base, now);
            routing.nlsr.suspect(face, now);
        }
    }

    /// How the workers are to check [`Self::links_to_check`].
    pub fn liveness_settings(&self) -> LivenessSettings {
        self.liveness
    }

    /// The face of each adjacency that is up, with the time of its last valid Hello Data. The driver
    /// gives them to the data plane after each [`Self::advance`].
    pub fn links_to_check(&self) -> impl Iterator<Item = (FaceId, Instant)> {
        self.routing.iter().flat_map(|routing| routing.nlsr.answered_links())
    }

    /// Takes what the workers' liveness checks have found out about the link of `face`.
    pub fn handle_link_health(&mut self, face: FaceId, health: LinkHealth, now: Now) {
        if let Some(routing) = &mut self.routing {
            routing.nlsr.set_link_health(face, health, now);
        }
    }

    /// Starts to take this router out of the network without loss. It is drained, and withdraws its links and
    /// prefixes when the transit traffic that has another path has ended, or after 20 s. The driver should
    /// run until [`Self::has_stopped`].
    pub fn begin_stop(&mut self, now: Now) {
        self.is_stopping = true;
        self.saved_hosts.advance(true, &mut self.base, now);
        if let Some(routing) = &self.routing {
            self.base.drain.begin_departure(&routing.nlsr, now.instant);
        }
    }

    /// Whether [`Self::begin_stop`] has been called, and the router has left the network.
    pub fn has_stopped(&self) -> bool {
        self.is_stopping && !self.base.drain.is_departing()
    }

    /// Withdraws this router's links and prefixes at once, with no drain. Returns whether any adjacency is up.
    /// If so, the driver should run a little longer, so that the neighbours can fetch the new LSAs.
    pub fn begin_shutdown(&mut self, now: Now) -> bool {
        self.saved_hosts.advance(true, &mut self.base, now);
        let Some(routing) = &mut self.routing else { return false };
        routing.nlsr.begin_shutdown(now);
        routing.nlsr.neighbors().any(|neighbor| neighbor.down.is_none())
    }

    /// Runs the timers that are due and the commands that have been authorized, and turns all that
    /// has changed into output and effects. Call it after any call that takes `&mut self`, and when
    /// [`poll_timeout`](Self::poll_timeout) has come. One call may follow many events.
    pub fn advance(&mut self, now: Now) {
        let context = &mut self.base;
        let ControlContext { trace, manager, effects, .. } = context;
        trace.take_if(|trace| !trace.advance(manager, effects, now));
        while let Some(command) = context.dispatcher.poll_command(now, &mut context.output) {
            let routing = self.routing.as_mut();
            if command.module == operator::revocation_module() {
                self.revocations.execute(
                    command,
                    routing.as_deref(),
                    &self.credentials_in_force,
                    context,
                    now,
                );
            } else {
                operator::execute(command, routing, &mut self.saves, context, now);
            }
        }
        self.saves.advance(
            self.routing.as_mut(),
            context.store.as_mut(),
            &mut context.output,
            now.instant,
        );
        context.drain.advance(self.routing.as_mut().map(|routing| &mut routing.nlsr), now);
        self.end_routing_if_due();
        if self.revocations.take_changed() {
            self.put_credentials_in_force(now);
        }
        // A change of faces affects routing, and routing can ask for other faces. So the loop
        // runs until neither has anything new for the other.
        loop {
            let ControlContext { links, manager, output, effects, .. } = &mut self.base;
            let nlsr = self.routing.as_mut().map(|routing| &mut routing.nlsr);
            links.advance(manager, nlsr, now, output, effects);
            if let Some(routing) = &mut self.routing {
                routing.advance(&mut self.base, now);
            }
            self.advance_management(now);
            if !self.base.links.is_dirty() {
                break;
            }
        }
        self.revocations.advance(
            self.routing.as_mut(),
            &self.credentials_in_force,
            &mut self.base,
            now,
        );
        let nlsr = self.routing.as_ref().map(|routing| &routing.nlsr);
        self.failed_links.publish(nlsr, &mut self.base.output.updates);
        self.saved_hosts.advance(false, &mut self.base, now);
        self.advance_monitor(now);
    }

    fn advance_monitor(&mut self, now: Now) {
        let Some(monitor) = &mut self.monitor else { return };
        if !monitor.advance(self.routing.as_ref(), &mut self.base, now) {
            return;
        }
        let problems = diagnosis::problems(&self.state(), now);
        if let Some(monitor) = &mut self.monitor {
            monitor.review(&problems, &mut self.base.history, now);
        }
    }

    fn advance_management(&mut self, now: Now) {
        let context = &mut self.base;
        hosts::advance_manager(self.routing.as_ref().map(|routing| &routing.nlsr), context, now);
        for action in mem::take(&mut context.output.actions) {
            match action {
                Action::Open(face, link) => context.effects.push(Effect::Open(face, link)),
                Action::Readvertise(prefix, cost) => {
                    if let Some(routing) = &mut self.routing {
                        routing.readvertise(&prefix, cost, now);
                    }
                }
            }
        }
        if context.manager.take_faces_changed() {
            context.links.mark_dirty();
        }
    }

    /// Writes routing's sequence numbers to the [`Store`], if they have changed. Call it after
    /// sending, so that no packet waits for a disk. A failure is logged, and routing goes on.
    pub fn persist(&mut self) {
        if let Some(routing) = &mut self.routing {
            routing.persist(self.base.store.as_mut());
        }
    }

    /// When [`advance`](Self::advance) must next be called if nothing else happens. The time may be
    /// in the past.
    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.base.manager.poll_timeout(),
            self.base.links.poll_timeout(),
            self.base.dispatcher.poll_timeout(),
            self.base.drain.poll_timeout(),
            self.saved_hosts.poll_timeout(),
            self.saves.poll_timeout(),
            self.revocations.poll_timeout(),
            self.base.trace.as_ref().map(TraceSession::next_poll),
            self.monitor.as_ref().map(Monitor::next_review),
            self.routing.as_ref().and_then(Routing::poll_timeout),
        ])
    }

    /// Runs `work`, and returns whether it finished. If it panics, routing starts again with a
    /// fresh state, and the forwarder keeps its FIB while the routes are learnt again.
    pub fn catch_panic(&mut self, now: Now, work: impl FnOnce(&mut Self)) -> bool {
        if catch_unwind(AssertUnwindSafe(|| work(self))).is_ok() {
            return true;
        }
        tracing::error!(
            "the control plane has failed; forwarding goes on while routing starts again"
        );
        self.panics += 1;
        if let Some(routing) = self.routing.take() {
            self.routing = Some(routing.restart(&mut self.base, now));
        }
        false
    }

    /// The running instance of NLSR, or `None` if the router only forwards.
    pub fn routing(&self) -> Option<&Routing> {
        self.routing.as_ref()
    }

    /// The credentials that it was last given, so that the driver can tell whether newly loaded ones differ.
    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    /// How many panics [`catch_panic`](Self::catch_panic) has caught.
    pub fn panics(&self) -> u64 {
        self.panics
    }

    /// The commands that were not authorized: the module's prefix, the reason, and how many.
    pub fn refused_commands(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.base.refused_commands()
    }

    pub(crate) fn state(&self) -> RouterState<'_> {
        RouterState {
            context: &self.base,
            routing: self.routing.as_ref(),
            credentials: &self.credentials_in_force,
            revocations: &self.revocations,
            recent_drops: self.monitor.as_ref().map(|monitor| &monitor.recent_drops),
            driver_report: &self.driver_report,
            panics: self.panics,
        }
    }
}
