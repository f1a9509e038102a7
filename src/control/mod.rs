//! The control plane: management and routing joined, with no I/O and no clock. The daemon and the
//! simulator both drive it.

mod discovery;
mod links;
mod nlsr_service;
mod operator;
mod routing;
mod store;
mod trust;

use std::net::SocketAddr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use links::Links;
use ndn_forwarder::Stats;
use ndn_management::faces::Link;
use ndn_management::{Action, Command, Dispatcher, Manager, Output};
use ndn_packet::face::{FaceUri, Interface};
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Now, Packet};
pub use operator::operator_prefix;
pub use routing::Routing;
pub use store::{SavedPrefixes, Store};

use crate::config::{Config, Credentials};

/// What the driver must do, beside passing on the [`Output`]'s updates and frames.
#[derive(Debug)]
pub enum Effect {
    /// Send a frame on a face, past the forwarder.
    Transmit(FaceId, Vec<u8>),
    /// Open a face's socket, and tell the face table.
    Open(FaceId, Link),
    /// Look a host up, and call [`ControlPlane::resolved`].
    Resolve(FaceUri),
    /// Read the configuration again, and answer the command.
    Reload(Box<Command>),
}

/// What every part of the control plane works with.
pub struct Base {
    pub manager: Manager,
    pub output: Output,
    pub effects: Vec<Effect>,
    links: Links,
    /// For the commands and datasets that are not NFD's.
    dispatcher: Dispatcher,
    store: Box<dyn Store>,
    random: fastrand::Rng,
}

pub struct ControlPlane {
    pub base: Base,
    routing: Option<Routing>,
    credentials: Credentials,
    panics: u64,
}

impl ControlPlane {
    /// It does nothing until it is given interfaces, credentials and a configuration.
    pub fn new(shards: Vec<Arc<Stats>>, store: Box<dyn Store>, seed: u64, now: Now) -> Self {
        let (mut random, mut output) = (fastrand::Rng::with_seed(seed), Output::default());
        let mut manager = Manager::new(shards, random.u64(..), now, &mut output);
        manager.serve(&operator_prefix(), Some(ndn_management::rib::CAPTURE));
        let dispatcher = Dispatcher::new(random.u64(..));
        let base = Base {
            manager,
            output,
            effects: Vec::new(),
            links: Links::default(),
            dispatcher,
            store,
            random,
        };
        Self { base, routing: None, credentials: Credentials::default(), panics: 0 }
    }

    pub fn routing(&self) -> Option<&Routing> {
        self.routing.as_ref()
    }

    /// How often a panic has made routing start again.
    pub fn panics(&self) -> u64 {
        self.panics
    }

    pub fn configure(&mut self, config: &Config, credentials: Credentials, now: Now) {
        let base = &mut self.base;
        base.manager.configure(config.management.clone(), now, &mut base.output);
        base.links.configure(&config.faces, config.routing.as_ref());
        match (self.routing.take(), &config.routing) {
            (Some(old), Some(new)) => self.routing = Some(old.reconfigured(new.clone(), base, now)),
            (None, Some(new)) => {
                self.routing =
                    Some(Routing::start(new.clone(), credentials.routing.clone(), base, now))
            }
            (Some(old), None) => old.stop(base),
            (None, None) => {}
        }
        self.set_credentials(credentials, now);
    }

    pub fn set_credentials(&mut self, credentials: Credentials, now: Now) {
        let base = &mut self.base;
        base.manager.set_trust(credentials.management.clone(), now, &mut base.output);
        operator::guard_commands(&mut base.dispatcher, &credentials);
        if let Some(routing) = &mut self.routing {
            routing.set_credentials(credentials.routing.clone(), now);
        }
        self.credentials = credentials;
    }

    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    pub fn set_interfaces(&mut self, interfaces: Vec<Interface>, now: Now) {
        self.base.manager.faces.set_interfaces(interfaces, now.instant, &mut self.base.output);
        self.base.links.review();
    }

    pub fn resolved(
        &mut self,
        host: &FaceUri,
        addresses: Result<Vec<SocketAddr>, String>,
        now: Now,
    ) {
        self.base.links.resolved(host, addresses, now.instant);
    }

    /// Traffic on `face` goes unanswered, or draws errors.
    pub fn suspect(&mut self, face: FaceId, now: Now) {
        self.routing.iter_mut().for_each(|routing| routing.nlsr.suspect(face, now));
    }

    /// Starts to withdraw our routes. Returns whether there are neighbours to tell.
    pub fn leave(&mut self, now: Now) -> bool {
        self.routing.as_mut().is_some_and(|routing| {
            routing.nlsr.leave(now);
            routing.nlsr.neighbors().any(|neighbor| neighbor.down.is_none())
        })
    }

    /// Takes a packet that was diverted from a face, or with `None` one sent to the internal face.
    pub fn handle_packet(&mut self, diverted_from: Option<FaceId>, packet: &Packet<'_>, now: Now) {
        let base = &mut self.base;
        if self
            .routing
            .as_mut()
            .is_some_and(|routing| routing.take_packet(diverted_from, packet, base, now))
        {
            return;
        }
        match (diverted_from, packet.as_interest()) {
            (Some(face), _) => base.manager.learn(face, packet, now),
            (None, Some(interest)) if interest.name().starts_with(operator_prefix().view()) => {
                self.serve_operator(
                    packet.headers.incoming_face.unwrap_or_default(),
                    interest,
                    now,
                );
            }
            (None, interest) => {
                if interest.is_none() {
                    base.dispatcher.handle_reply(packet, now);
                }
                base.manager.handle_packet(packet, now, &mut base.output);
            }
        }
    }

    /// Does all that is due, and turns what has changed into output. Call it after any other call.
    pub fn advance(&mut self, now: Now) {
        let base = &mut self.base;
        while let Some(command) = base.dispatcher.poll_command(now, &mut base.output) {
            operator::execute(command, self.routing.as_mut(), base, now);
        }
        // Routes and faces answer to each other, so go round until both have settled.
        loop {
            let Base { links, manager, output, effects, .. } = base;
            links.advance(
                manager,
                self.routing.as_mut().map(|routing| &mut routing.nlsr),
                now,
                output,
                effects,
            );
            self.routing.iter_mut().for_each(|routing| routing.advance(base, now));
            base.manager.advance(now, &mut base.output);
            for action in std::mem::take(&mut base.output.actions) {
                match (action, &mut self.routing) {
                    (Action::Open(face, link), _) => base.effects.push(Effect::Open(face, link)),
                    (Action::Readvertise(prefix, cost), Some(routing)) => {
                        routing.readvertise(&prefix, cost, now)
                    }
                    (Action::Readvertise(..), None) => {}
                }
            }
            if base.manager.take_face_news() {
                base.links.review();
            }
            if !base.links.needs_review() {
                return;
            }
        }
    }

    /// Writes what must outlast a restart. Call it after sending, so that no packet waits for a disk.
    pub fn persist(&mut self) {
        self.routing.iter_mut().for_each(|routing| routing.persist(&mut *self.base.store));
    }

    /// When `advance` next has work of its own.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let Base { manager, links, dispatcher, .. } = &self.base;
        earliest([
            manager.poll_timeout(),
            links.poll_timeout(),
            dispatcher.poll_timeout(),
            self.routing.as_ref().and_then(Routing::poll_timeout),
        ])
    }

    /// Runs `work`, and if that panics starts routing again. The workers keep the last FIB meanwhile.
    pub fn guarded(&mut self, now: Now, work: impl FnOnce(&mut Self)) -> bool {
        let is_whole = catch_unwind(AssertUnwindSafe(|| work(self))).is_ok();
        if !is_whole {
            tracing::error!(
                "the control plane has failed; forwarding goes on while routing starts again"
            );
            self.panics += 1;
            self.routing =
                self.routing.take().map(|routing| routing.restarted(&mut self.base, now));
        }
        is_whole
    }
}
