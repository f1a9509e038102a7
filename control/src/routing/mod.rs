//! Runs NLSR, and connects it to the RIB, the faces, the keys and the state folder.
//!
//! [`Nlsr`] is the protocol alone: it takes packets and gives back [`Action`]s. This module starts
//! and restarts it, and carries the actions out.

mod readvertised;
mod saved_prefixes;
mod state_dir;

use std::io;
use std::mem;
use std::time::Duration;

use ndn_config::{RoutingConfig, RoutingCredentials};
use ndn_forwarder::Update;
use ndn_management::faces::Link;
use ndn_management::rib::{CAPTURE, CHILD_INHERIT};
use ndn_packet::route::RouteChange;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, Now, Packet};
use ndn_routing::{Action, Nlsr, SequenceNumbers, Source};
use ndn_security::Certificate;

use crate::context::ControlContext;
use crate::discovery::Discovery;
use crate::effect::Effect;
use crate::store::Store;
use crate::trust::Trust;
pub use saved_prefixes::SavedPrefixes;

/// After a restart, the routes of the previous instance stay this long while new ones are learnt.
const RESTART_GRACE_PERIOD: Duration = Duration::from_secs(3);

/// The prefix of NLSR's commands and datasets for local applications.
pub(crate) fn localhost_prefix() -> Name {
    Name::from_words(["localhost", "nlsr"])
}

/// The prefixes that lead to the internal face while routing runs.
pub(crate) struct InternalPrefixes {
    /// `/localhost/nlsr`, for commands and datasets.
    pub(crate) localhost: Name,
    /// `/<router>/nlsr`, under which other hosts ask for the datasets.
    pub(crate) remote: Name,
    /// `/<router>/ping`.
    pub(crate) ping: Name,
}

impl InternalPrefixes {
    fn all(&self) -> [&Name; 3] {
        [&self.localhost, &self.remote, &self.ping]
    }
}

/// One running instance of NLSR, with its keys and its saved state.
pub struct Routing {
    /// The protocol's state, from which the neighbours, the LSDB and the counters can be read.
    pub nlsr: Nlsr,
    pub(crate) trust: Trust,
    pub(crate) discovery: Option<Discovery>,
    config: RoutingConfig,
    saved_prefixes: SavedPrefixes,
    /// The prefixes that the forwarder has been told to divert to this instance.
    diverted_prefixes: Vec<Name>,
    /// Sequence numbers that wait for [`persist`](Self::persist).
    unsaved_sequences: Option<SequenceNumbers>,
    graceful_restart: Option<GracefulRestart>,
    pub(crate) readvertised: readvertised::Readvertised,
}

/// The time after a restart during which the RIB keeps the previous instance's routes.
struct GracefulRestart {
    end: Instant,
    /// The new instance's changes, which replace those routes in one step at the end.
    deferred: Vec<RouteChange>,
}

impl Routing {
    /// This router's own certificates that it serves, and then the trust anchors.
    pub fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.trust.own_certificates().chain(&self.trust.credentials().packets.anchors)
    }

    /// How many Hello Data and LSAs have failed validation, for each reason. The counts begin
    /// again when routing restarts.
    pub fn validation_failures(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.trust.validation_failures()
    }

    pub(crate) fn start(
        config: RoutingConfig,
        credentials: RoutingCredentials,
        context: &mut ControlContext,
        now: Now,
    ) -> Self {
        let router = config.settings.router();
        tracing::debug!(%router, "routing starts");
        let trust = Trust::new(router, credentials, context.random.u64(..), now);
        let sequences = state_dir::load_sequences(&config.state_dir, context.store.as_mut());
        let saved_prefixes = state_dir::load_prefixes(&config.state_dir, context.store.as_mut());
        let seed = context.random.u64(..);
        let prefixes: Vec<_> =
            config.prefixes.keys().chain(saved_prefixes.0.keys()).cloned().collect();
        let mut routing = Self {
            nlsr: Nlsr::new(config.settings.clone(), sequences, trust.packet_signer(), seed, now),
            trust,
            discovery: None,
            config,
            saved_prefixes,
            diverted_prefixes: Vec::new(),
            unsaved_sequences: None,
            graceful_restart: None,
            readvertised: readvertised::Readvertised::default(),
        };
        for prefix in &prefixes {
            routing.advertise_as_configured(prefix, now);
        }
        for (prefix, cost) in context.manager.readvertised() {
            routing.readvertise(prefix, Some(cost), now);
        }
        for prefix in routing.internal_prefixes().all() {
            context.manager.set_internal_route(prefix, Some(CHILD_INHERIT | CAPTURE));
        }
        routing.restart_discovery(context, now);
        context.links.mark_dirty();
        routing
    }

    /// Ends routing, and removes its routes.
    pub(crate) fn stop(mut self, context: &mut ControlContext) {
        self.detach(context);
        context.manager.rib.remove_nlsr_routes();
    }

    /// Returns a new instance, which advertises what this one does. The routes of this one stay
    /// for [`RESTART_GRACE_PERIOD`].
    pub(crate) fn restart(mut self, context: &mut ControlContext, now: Now) -> Self {
        self.detach(context);
        let credentials = self.trust.credentials().clone();
        let mut new = Self::start(self.config.clone(), credentials, context, now);
        // A command may have withdrawn a configured prefix, and the restart must not bring it back.
        for prefix in self.config.prefixes.keys() {
            new.advertise(prefix, Source::Operator, None, now);
        }
        for (prefix, source, cost) in self.nlsr.advertisements() {
            new.advertise(prefix, source, Some(cost), now);
        }
        new.nlsr.set_prefix_filters(self.nlsr.prefix_filters().clone());
        new.nlsr.set_drained(self.nlsr.is_drained(), now);
        let end = now.instant + RESTART_GRACE_PERIOD;
        new.graceful_restart = Some(GracefulRestart { end, deferred: Vec::new() });
        new
    }

    /// Returns a new instance, which has nothing of this one but its routes. Those stay for
    /// [`RESTART_GRACE_PERIOD`].
    pub(crate) fn replace(
        mut self,
        config: RoutingConfig,
        credentials: RoutingCredentials,
        context: &mut ControlContext,
        now: Now,
    ) -> Self {
        self.detach(context);
        let mut new = Self::start(config, credentials, context, now);
        let end = now.instant + RESTART_GRACE_PERIOD;
        new.graceful_restart = Some(GracefulRestart { end, deferred: Vec::new() });
        new
    }

    /// Applies `config` to this instance if that can be done, or else returns a new instance.
    pub(crate) fn reconfigure(
        mut self,
        config: RoutingConfig,
        context: &mut ControlContext,
        now: Now,
    ) -> Self {
        let previous = mem::replace(&mut self.config, config);
        let changed_prefixes: Vec<_> = previous
            .prefixes
            .keys()
            .chain(self.config.prefixes.keys())
            .filter(|prefix| previous.prefixes.get(*prefix) != self.config.prefixes.get(*prefix))
            .cloned()
            .collect();
        for prefix in &changed_prefixes {
            self.advertise_as_configured(prefix, now);
        }
        if previous.discovery != self.config.discovery {
            self.restart_discovery(context, now);
        }
        if previous.state_dir != self.config.state_dir {
            return self.restart(context, now);
        }
        let is_applied = self.nlsr.reconfigure(self.config.settings.clone(), now);
        if is_applied { self } else { self.restart(context, now) }
    }

    pub(crate) fn set_credentials(&mut self, credentials: RoutingCredentials, now: Now) {
        self.trust.set_credentials(credentials, &mut self.nlsr, now);
    }

    /// Stops packets from coming to this instance, but leaves its routes in the RIB.
    fn detach(&mut self, context: &mut ControlContext) {
        tracing::debug!(router = %self.nlsr.names().router, "routing stops");
        for prefix in self.internal_prefixes().all() {
            context.manager.set_internal_route(prefix, None);
        }
        for prefix in self.diverted_prefixes.drain(..) {
            context.output.updates.push(Update::Divert(prefix, false));
        }
        if let Some(discovery) = self.discovery.take() {
            discovery.stop(&mut context.links);
        }
    }

    fn restart_discovery(&mut self, context: &mut ControlContext, now: Now) {
        if let Some(discovery) = self.discovery.take() {
            discovery.stop(&mut context.links);
        }
        if let Some(discovery) = Discovery::new(&self.config, now.instant) {
            self.divert(discovery.prefix().clone(), true, context);
            self.discovery = Some(discovery);
        }
    }

    fn divert(&mut self, prefix: Name, is_diverted: bool, context: &mut ControlContext) {
        self.diverted_prefixes.retain(|known| *known != prefix);
        if is_diverted {
            self.diverted_prefixes.push(prefix.clone());
        }
        context.output.updates.push(Update::Divert(prefix, is_diverted));
    }

    pub(crate) fn internal_prefixes(&self) -> InternalPrefixes {
        let router = &self.nlsr.names().router;
        InternalPrefixes {
            localhost: localhost_prefix(),
            remote: router.clone().with_generic("nlsr"),
            ping: router.clone().with_generic("ping"),
        }
    }

    /// Advertises a prefix that a host or an application has registered here, or with `None` withdraws it.
    pub(crate) fn readvertise(&mut self, prefix: &Name, cost: Option<u64>, now: Now) {
        self.readvertised.set(prefix, cost, &mut self.nlsr, now);
    }

    /// What an operator has saved overrides the `advertising` section.
    fn advertise_as_configured(&mut self, prefix: &Name, now: Now) {
        let cost = match self.saved_prefixes.0.get(prefix) {
            Some(saved) => *saved,
            None => self.config.prefixes.get(prefix).copied(),
        };
        self.advertise(prefix, Source::Operator, cost, now);
    }

    /// There is no command to respond to, so a failure is logged.
    fn advertise(&mut self, prefix: &Name, source: Source, cost: Option<u64>, now: Now) {
        if let Err(reason) = self.nlsr.advertise(prefix, source, cost, now) {
            tracing::error!("{prefix} is not advertised: {reason}");
        }
    }

    /// Makes an operator's advertisement, or with `None` a withdrawal, outlast a restart. If the
    /// file cannot be written, the saved prefixes stay as they were.
    pub(crate) fn save_prefix(
        &mut self,
        prefix: &Name,
        cost: Option<u64>,
        store: &mut dyn Store,
    ) -> io::Result<()> {
        let mut saved = self.saved_prefixes.clone();
        // Only differences from the `advertising` section are kept.
        if self.config.prefixes.get(prefix).copied() == cost {
            saved.0.remove(prefix);
        } else {
            saved.0.insert(prefix.clone(), cost);
        }
        state_dir::save_prefixes(&self.config.state_dir, &saved, store)?;
        self.saved_prefixes = saved;
        Ok(())
    }

    /// Takes a packet that was diverted from `face`. Returns false if it is not for routing.
    pub(crate) fn handle_diverted_packet(
        &mut self,
        face: FaceId,
        packet: &Packet<'_>,
        context: &mut ControlContext,
        now: Now,
    ) -> bool {
        let name = packet.name();
        if let Some(discovery) = &mut self.discovery
            && name.starts_with(discovery.prefix().view())
        {
            discovery.handle_beacon(face, name, &self.nlsr, context, now.instant);
            return true;
        }
        if self.diverted_prefixes.iter().any(|prefix| name.starts_with(prefix.view())) {
            self.nlsr.handle_packet(face, packet, now);
            return true;
        }
        false
    }

    /// Tells NLSR how much each neighbour's face has received, by which it judges the link.
    pub(crate) fn count_answers(&mut self, context: &ControlContext, now: Now) {
        let faces = &context.manager.faces;
        let answers_on =
            |id| faces.get(id).map_or(0, |face| face.total(|counters| counters.received.answers()));
        self.nlsr.count_answers(answers_on, now);
    }

    pub(crate) fn advance(&mut self, context: &mut ControlContext, now: Now) {
        self.count_answers(context, now);
        self.readvertised.advance(&mut self.nlsr, now);
        if let Some(discovery) = &mut self.discovery {
            discovery.advance(&self.nlsr, context, now.instant);
        }
        // Validation may finish at once, and its result may make NLSR ask for more.
        loop {
            self.trust.advance(&mut self.nlsr, context, now);
            if self.nlsr.poll_timeout().is_some_and(|due| due <= now.instant) {
                self.nlsr.handle_timeout(now);
            }
            let mut has_started_validation = false;
            while let Some(action) = self.nlsr.poll_action() {
                has_started_validation |= matches!(action, Action::Verify { .. });
                self.perform(action, context, now);
            }
            if !has_started_validation {
                break;
            }
        }
        if let Some(restart) = self.graceful_restart.take_if(|restart| restart.end <= now.instant) {
            tracing::debug!("the routes from before routing's restart are replaced");
            context.manager.rib.remove_nlsr_routes();
            for change in restart.deferred {
                context.manager.rib.apply(change);
            }
        }
    }

    fn perform(&mut self, action: Action, context: &mut ControlContext, now: Now) {
        match action {
            Action::Send { face, frame } => context.effects.push(Effect::Transmit(face, frame)),
            Action::Verify { face, data } => self.trust.validate(face, &data, now),
            Action::Route(change) => match &mut self.graceful_restart {
                Some(restart) => restart.deferred.push(change),
                None => context.manager.rib.apply(change),
            },
            Action::Divert(prefix, is_diverted) => self.divert(prefix, is_diverted, context),
            Action::LinkFound { neighbor, face } => {
                context.links.handle_link_found(&neighbor, face, &context.manager.faces);
            }
            Action::GreetedOn { neighbor, face } => {
                self.accept_tcp_connection(&neighbor, face, context, now);
            }
            Action::SaveSequences(sequences) => self.unsaved_sequences = Some(sequences),
        }
    }

    /// Over TCP, each of two neighbours opens a connection to the other. An incoming connection
    /// that carries a neighbour's Hello, and comes from its IP address, is taken as that neighbour's.
    fn accept_tcp_connection(
        &mut self,
        neighbor: &Name,
        incoming: FaceId,
        context: &mut ControlContext,
        now: Now,
    ) {
        let Some((outgoing, uri)) = self.matching_tcp_face(neighbor, incoming, context) else {
            tracing::debug!(
                %neighbor,
                face = %incoming,
                reason = "it is not a TCP connection from the neighbor's address",
                "a face that carried a Hello is not taken as the neighbor's"
            );
            return;
        };
        tracing::debug!(%neighbor, face = %incoming, "accepted a neighbor's TCP connection");
        let faces = &mut context.manager.faces;
        // The neighbour is running, so our own connection need not wait for its next attempt.
        faces.reopen_now(outgoing, now.instant);
        faces.mark_as_neighbor(incoming, now.instant, &mut context.output);
        self.nlsr.accept_face_on_link(neighbor, &uri, incoming);
    }

    /// Our own TCP face to `neighbor` and its URI, if `incoming` is a connection from the same IP address.
    fn matching_tcp_face(
        &self,
        neighbor: &Name,
        incoming: FaceId,
        context: &ControlContext,
    ) -> Option<(FaceId, String)> {
        let faces = &context.manager.faces;
        let Link::Accepted(Some(source)) = faces.get(incoming)?.link else { return None };
        let is_neighbors = |uri: &str| {
            self.nlsr
                .neighbors()
                .any(|link| link.settings.name == *neighbor && link.settings.uri == uri)
        };
        let outgoing = faces.iter().find(|face| {
            matches!(face.link, Link::Tcp(remote) if remote.ip() == source.ip())
                && is_neighbors(&face.remote_uri)
        })?;
        Some((outgoing.spec.id, outgoing.remote_uri.clone()))
    }

    pub(crate) fn persist(&mut self, store: &mut dyn Store) {
        if let Some(sequences) = self.unsaved_sequences.take() {
            state_dir::save_sequences(&self.config.state_dir, &sequences, store);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.nlsr.poll_timeout(),
            self.trust.poll_timeout(),
            self.discovery.as_ref().map(Discovery::next_timeout),
            self.graceful_restart.as_ref().map(|restart| restart.end),
        ])
    }
}
