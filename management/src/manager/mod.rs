//! The application behind the internal face.

mod datasets;
mod discovery;
mod face_commands;
mod hosts;
mod learning;
mod route_commands;
mod table_commands;

use std::collections::BTreeMap;
use std::sync::Arc;

use hosts::Hosts;
use learning::Learning;
use ndn_forwarder::{Erasure, Stats, StrategyChoice, Update};
use ndn_packet::time::earliest;
use ndn_packet::{
    DigestSigner, FaceId, Frame, Instant, Interest, LinkHeaders, NackReason, Name, NameRef, Now,
    Packet, Signer, segment,
};
use ndn_security::{Certificate, Policy, key_name_of};

use crate::events::EventStream;
use crate::faces::{FaceEvent, FaceTable, Persistency};
use crate::protocol::Response;
use crate::rib::{CAPTURE, CHILD_INHERIT, Rib, Route, origin};
use crate::{Command, Dispatcher, Gate, Module, Output, Settings, Trust};

/// A command's response, or `None` if that comes later.
type Outcome = Result<Option<Response>, Response>;

pub struct Manager {
    pub faces: FaceTable,
    pub rib: Rib,
    settings: Settings,
    /// The forwarder's settings as they stand, which commands may have changed.
    tables: ndn_forwarder::Settings,
    trust: Trust,
    shards: Vec<Arc<Stats>>,
    started_unix_ms: u64,
    dispatcher: Dispatcher,
    /// With its full name.
    strategies: BTreeMap<Name, (StrategyChoice, Name)>,
    events: EventStream,
    /// With the command that brought each, unless self-learning did.
    announcements: Gate<Option<Command>>,
    learning: Learning,
    hosts: Hosts,
    /// By key name.
    certificates: BTreeMap<Name, Certificate>,
    connecting: Vec<(FaceId, Command)>,
    erasing: Vec<(Arc<Erasure>, Command)>,
    /// Registrations that the gateway's own rules refused, by reason.
    gateway_refusals: BTreeMap<&'static str, u64>,
    has_face_news: bool,
}

impl Manager {
    /// `shards` has the statistics of each worker's forwarder.
    pub fn new(shards: Vec<Arc<Stats>>, seed: u64, now: Now, out: &mut Output) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut manager = Self {
            faces: FaceTable::new(shards.len(), out),
            rib: Rib::default(),
            settings: Settings::default(),
            tables: ndn_forwarder::Settings::default(),
            trust: Trust::default(),
            shards,
            started_unix_ms: now.unix_ms,
            dispatcher: Dispatcher::new(random.u64(..)),
            strategies: BTreeMap::new(),
            events: EventStream::new(Module::Faces.prefix().with_generic("events")),
            announcements: Gate::new(Policy::default(), random.u64(..)),
            learning: Learning::default(),
            hosts: Hosts::new(&mut random),
            certificates: BTreeMap::new(),
            connecting: Vec::new(),
            erasing: Vec::new(),
            gateway_refusals: BTreeMap::new(),
            has_face_news: false,
        };
        // Longer prefixes inherit it, so that no application can take commands away.
        manager.serve(&Name::from_words(["localhost", "nfd"]), Some(CHILD_INHERIT | CAPTURE));
        manager.reset_strategy(&Name::default(), out);
        manager
    }

    /// Routes a prefix to the internal face with some flags, or with `None` stops.
    pub fn serve(&mut self, prefix: &Name, flags: Option<u64>) {
        match flags {
            Some(flags) => self
                .rib
                .add(prefix, Route { flags, ..Route::new(FaceId::INTERNAL, origin::APP, 0) }),
            None => self.rib.remove(prefix, FaceId::INTERNAL, origin::APP),
        }
    }

    /// Answers Interests for a key with its certificate, or with `None` stops.
    pub fn serve_certificate(&mut self, key: &Name, certificate: Option<Certificate>) {
        let was_served = match &certificate {
            Some(certificate) => {
                self.certificates.insert(key.clone(), certificate.clone()).is_some()
            }
            None => self.certificates.remove(key).is_some(),
        };
        if was_served != certificate.is_some() && key.view().depth() <= ndn_packet::MAX_PREFIX_DEPTH
        {
            self.serve(key, certificate.map(|_| 0));
        }
    }

    /// Puts settings in force. What commands have changed stays, unless the settings change it too.
    pub fn configure(&mut self, settings: Settings, now: Now, out: &mut Output) {
        let before = std::mem::replace(&mut self.settings, settings.clone());
        if before.forwarder != settings.forwarder {
            self.set_tables(settings.forwarder, out);
        }
        for prefix in
            before.strategies.keys().filter(|prefix| !settings.strategies.contains_key(*prefix))
        {
            self.reset_strategy(prefix, out);
        }
        for (prefix, name) in
            settings.strategies.iter().filter(|(p, name)| before.strategies.get(*p) != Some(name))
        {
            self.set_strategy(prefix, StrategyChoice::from_name(name.view()).ok(), out);
        }
        self.faces.configure(settings.faces, now.instant, out);
        self.review_hosts(now, out);
    }

    pub fn set_trust(&mut self, trust: Trust, now: Now, out: &mut Output) {
        if trust == self.trust {
            return;
        }
        for module in Module::ALL {
            self.dispatcher
                .guard(module.prefix(), trust.modules.get(&module).cloned().unwrap_or_default());
        }
        self.announcements.validator.set_policy(trust.announcements.clone());
        let is_gateway = trust.modules.contains_key(&Module::RemoteRib);
        self.serve(&Module::RemoteRib.prefix(), is_gateway.then_some(CAPTURE));
        self.serve(&discovery::hub_prefix(), is_gateway.then_some(CAPTURE));
        self.trust = trust;
        self.review_hosts(now, out);
    }

    /// The default identity's key, or else a digest.
    fn signer(&self) -> Arc<dyn Signer> {
        self.trust
            .identities
            .first()
            .map_or(Arc::new(DigestSigner), |identity| Arc::new(identity.key.clone()))
    }

    /// Takes a packet that the forwarder sent to the internal face.
    pub fn handle_packet(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        let Some(interest) = packet.as_interest() else {
            return self.handle_reply(packet, now, out);
        };
        let (name, face) = (interest.name(), packet.headers.incoming_face.unwrap_or_default());
        if !name.is_localhost() && !name.is_localhop() {
            self.answer_with_certificate(interest, out);
        } else if name.starts_with(self.events.prefix.view()) {
            self.events.subscribe(interest, now.instant, out);
        } else if name.starts_with(discovery::hub_prefix().view()) {
            self.answer_hub_discovery(face, now, out);
        } else if segment::split_segment(name).is_some() {
            self.dispatcher.serve_published(interest, now.instant, out);
        } else if let Some(content) = self.dataset(name, now) {
            self.dispatcher.publish(interest, &content, &DigestSigner, now, out);
        } else {
            self.dispatcher.submit(face, interest, now, out);
        }
    }

    fn handle_reply(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        // The forwarder never sends an Interest back to its own face, so it refuses one for a
        // certificate that only we serve.
        let own = packet.headers.nack.and_then(|_| self.certificate_for(packet.name())).cloned();
        let own = own.as_ref().and_then(|certificate| Packet::decode(certificate.wire()).ok());
        let reply = own.as_ref().unwrap_or(packet);
        self.dispatcher.handle_reply(reply, now);
        self.announcements.validator.handle_reply(reply, now);
        self.hosts.handle_reply(packet, now, out);
    }

    fn certificate_for(&self, name: NameRef<'_>) -> Option<&Certificate> {
        self.certificates.get(key_name_of(name)?.as_bytes())
    }

    fn answer_with_certificate(&self, interest: &Interest<'_>, out: &mut Output) {
        let name = interest.name();
        match self.certificate_for(name).filter(|held| {
            held.name() == name || (interest.can_be_prefix() && held.name().starts_with(name))
        }) {
            Some(certificate) => out.reply(certificate.wire()),
            None => {
                let headers =
                    LinkHeaders { nack: Some(NackReason::NoRoute), ..LinkHeaders::default() };
                out.frames.push(Frame::whole(headers, interest.wire()).encode());
            }
        }
    }

    fn execute(&mut self, command: &Command, now: Now, out: &mut Output) -> Outcome {
        match Module::ALL.into_iter().find(|module| module.prefix() == command.module) {
            Some(Module::Faces) => self.face_command(command, now.instant, out),
            Some(Module::Rib | Module::RemoteRib) => self.rib_command(command, now),
            Some(Module::Fib) => self.fib_command(command).map(Some),
            Some(Module::StrategyChoice) => self.strategy_command(command, out).map(Some),
            Some(Module::Cs) => self.cs_command(command, out),
            None => Err(Response::unknown_command()),
        }
    }

    /// Does all that is due, and turns what has changed into output. Call it after any other call.
    pub fn advance(&mut self, now: Now, out: &mut Output) {
        self.faces.handle_timeout(now.instant, out);
        self.rib.handle_timeout(now.instant);
        while let Some(command) = self.dispatcher.poll_command(now, out) {
            if let Ok(Some(response)) | Err(response) = self.execute(&command, now, out) {
                command.respond(&response, out);
            }
        }
        self.take_announcements(now, out);
        self.finish_erasures(out);
        for (event, id, ended) in std::mem::take(&mut self.faces.events) {
            if event == FaceEvent::Destroyed {
                self.rib.remove_face(id);
            }
            self.finish_connecting(event, id, ended.as_ref(), out);
            if let Some(face) = ended.as_ref().or(self.faces.get(id)) {
                self.has_face_news |= face.persistency != Persistency::OnDemand;
                self.events.post(datasets::face_event(event, face), now.instant, out);
            }
        }
        // A propagated prefix adds a route for its certificate, which must be there before the command goes.
        loop {
            let changed = self.rib.commit(&mut out.updates);
            self.announce(changed.iter(), now, out);
            self.follow_routes(changed.iter(), now, out);
            if changed.is_empty() {
                return;
            }
        }
    }

    /// Whether a face that is not on demand has come, gone or changed state since the last call.
    pub fn take_face_news(&mut self) -> bool {
        std::mem::take(&mut self.has_face_news)
    }

    /// When `advance` next has work of its own.
    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.faces.poll_timeout(),
            self.rib.poll_timeout(),
            self.dispatcher.poll_timeout(),
            self.announcements.validator.poll_timeout(),
            self.hosts.poll_timeout(),
        ])
    }

    pub fn shards(&self) -> &[Arc<Stats>] {
        &self.shards
    }

    /// A counter of the forwarder, summed over its shards.
    pub fn total(&self, read: impl Fn(&Stats) -> u64) -> u64 {
        self.shards.iter().map(|stats| read(stats)).sum()
    }

    pub fn tables(&self) -> &ndn_forwarder::Settings {
        &self.tables
    }

    /// Strategy names by prefix.
    pub fn strategies(&self) -> impl DoubleEndedIterator<Item = (&Name, &Name)> {
        self.strategies.iter().map(|(prefix, (_, name))| (prefix, name))
    }

    /// Refused commands, by module and reason.
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        let of_gateway = self
            .gateway_refusals
            .iter()
            .map(|(why, count)| (Module::RemoteRib.prefix(), *why, *count));
        self.dispatcher.refusals().chain(of_gateway)
    }

    fn set_tables(&mut self, tables: ndn_forwarder::Settings, out: &mut Output) {
        out.updates.push(Update::Settings(Box::new(tables.clone())));
        self.tables = tables;
    }
}
