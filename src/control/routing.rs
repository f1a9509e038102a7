//! NLSR in its surroundings: the route table, the faces, the keys and the state folder.

use std::path::PathBuf;
use std::time::Duration;

use ndn_forwarder::Update;
use ndn_management::faces::Link;
use ndn_management::rib::{CAPTURE, CHILD_INHERIT};
use ndn_packet::route::RouteChange;
use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, Now, Packet};
use ndn_routing::{Action, Nlsr, Sequences, Source};

use super::discovery::Discovery;
use super::trust::Trust;
use super::{Base, Effect, SavedPrefixes, Store};
use crate::config::{RoutingConfig, RoutingCredentials};

const SEQUENCES_FILE: &str = "nlsrSeqNo.txt";
const PREFIXES_FILE: &str = "saved-prefixes.txt";
/// After a restart, the old routes stay this long while the new ones are learnt.
const RELEARNING: Duration = Duration::from_secs(3);

pub struct Routing {
    pub nlsr: Nlsr,
    pub(super) config: RoutingConfig,
    pub(super) trust: Trust,
    pub(super) saved: SavedPrefixes,
    pub(super) discovery: Option<Discovery>,
    diverted: Vec<Name>,
    unsaved: Option<Sequences>,
    /// While the routes of an earlier instance stand in: until when, and the changes kept back.
    relearning: Option<(Instant, Vec<RouteChange>)>,
}

impl Routing {
    pub(super) fn start(
        config: RoutingConfig,
        credentials: RoutingCredentials,
        base: &mut Base,
        now: Now,
    ) -> Self {
        let trust = Trust::new(config.settings.router(), credentials, base, now);
        let (sequences, saved) =
            (load_sequences(&config, &mut *base.store), load_prefixes(&config, &mut *base.store));
        let nlsr =
            Nlsr::new(config.settings.clone(), sequences, trust.signer(), base.random.u64(..), now);
        let (diverted, unsaved, relearning, discovery) = Default::default();
        let mut routing =
            Self { nlsr, config, trust, saved, discovery, diverted, unsaved, relearning };
        for prefix in routing
            .config
            .prefixes
            .keys()
            .chain(routing.saved.0.keys())
            .cloned()
            .collect::<Vec<_>>()
        {
            routing.advertise_as_configured(&prefix, now);
        }
        base.manager
            .readvertised()
            .for_each(|(prefix, cost)| routing.readvertise(prefix, Some(cost), now));
        routing
            .served_prefixes()
            .iter()
            .for_each(|prefix| base.manager.serve(prefix, Some(CHILD_INHERIT | CAPTURE)));
        routing.restart_discovery(base, now);
        base.links.review();
        routing
    }

    /// Ends everything but the routes.
    fn retire(&mut self, base: &mut Base) {
        self.served_prefixes().iter().for_each(|prefix| base.manager.serve(prefix, None));
        base.output
            .updates
            .extend(self.diverted.drain(..).map(|prefix| Update::Divert(prefix, false)));
        self.discovery.take().into_iter().for_each(|discovery| discovery.stop(base));
    }

    pub(super) fn stop(mut self, base: &mut Base) {
        self.retire(base);
        base.manager.rib.clear_routed();
    }

    /// A new instance, which goes on advertising what this one does.
    pub(super) fn restarted(mut self, base: &mut Base, now: Now) -> Self {
        self.retire(base);
        let mut new = Self::start(self.config.clone(), self.trust.credentials.clone(), base, now);
        new.config
            .prefixes
            .clone()
            .keys()
            .for_each(|prefix| new.advertise(prefix, Source::Operator, None, now));
        self.nlsr
            .advertisements()
            .for_each(|(prefix, source, cost)| new.advertise(prefix, source, Some(cost), now));
        Self { relearning: Some((now.instant + RELEARNING, Vec::new())), ..new }
    }

    pub(super) fn reconfigured(mut self, config: RoutingConfig, base: &mut Base, now: Now) -> Self {
        let before = std::mem::replace(&mut self.config, config);
        let (old, new) = (&before.prefixes, self.config.prefixes.clone());
        old.keys()
            .chain(new.keys())
            .filter(|p| old.get(*p) != new.get(*p))
            .for_each(|prefix| self.advertise_as_configured(prefix, now));
        if before.discovery != self.config.discovery {
            self.restart_discovery(base, now);
        }
        let fits = before.state_dir == self.config.state_dir
            && self.nlsr.reconfigure(self.config.settings.clone(), now);
        if fits { self } else { self.restarted(base, now) }
    }

    fn restart_discovery(&mut self, base: &mut Base, now: Now) {
        std::mem::replace(&mut self.discovery, Discovery::new(&self.config, now.instant))
            .into_iter()
            .for_each(|old| old.stop(base));
        if let Some(prefix) = self.discovery.as_ref().map(|discovery| discovery.prefix.clone()) {
            self.divert(prefix, true, base);
        }
    }

    fn divert(&mut self, prefix: Name, is_on: bool, base: &mut Base) {
        self.diverted.retain(|known| *known != prefix);
        self.diverted.extend(is_on.then(|| prefix.clone()));
        base.output.updates.push(Update::Divert(prefix, is_on));
    }

    pub(super) fn set_credentials(&mut self, credentials: RoutingCredentials, now: Now) {
        self.trust.set_credentials(credentials, &mut self.nlsr, now);
    }

    /// What an operator has saved overrides the file.
    fn advertise_as_configured(&mut self, prefix: &Name, now: Now) {
        let cost = self
            .saved
            .0
            .get(prefix)
            .copied()
            .unwrap_or_else(|| self.config.prefixes.get(prefix).copied());
        self.advertise(prefix, Source::Operator, cost, now);
    }

    pub(super) fn readvertise(&mut self, prefix: &Name, cost: Option<u64>, now: Now) {
        self.advertise(prefix, Source::Gateway, cost, now);
    }

    fn advertise(&mut self, prefix: &Name, source: Source, cost: Option<u64>, now: Now) {
        if let Err(why) = self.nlsr.advertise(prefix, source, cost, now) {
            tracing::error!("{prefix} is not advertised: {why}");
        }
    }

    pub(super) fn prefixes_path(&self) -> PathBuf {
        self.config.state_dir.join(PREFIXES_FILE)
    }

    /// Returns whether the packet was for routing alone.
    pub(super) fn take_packet(
        &mut self,
        diverted_from: Option<FaceId>,
        packet: &Packet<'_>,
        base: &mut Base,
        now: Now,
    ) -> bool {
        let (name, origin) = (packet.name(), packet.headers.incoming_face.unwrap_or_default());
        let is_under = |prefix: &Name| name.starts_with(prefix.view());
        match (diverted_from, &mut self.discovery, packet.as_interest()) {
            (Some(face), Some(discovery), _) if is_under(&discovery.prefix) => {
                _ = discovery.on_beacon(face, name, &self.nlsr, base, now.instant)
            }
            (Some(face), ..) if self.diverted.iter().any(is_under) => {
                self.nlsr.handle_packet(face, packet, now)
            }
            (Some(_), ..) => return false,
            // A local face is diverted only once it is known to be a neighbour's.
            (None, _, Some(_)) if is_under(&self.nlsr.names().hello) => {
                self.nlsr.handle_packet(origin, packet, now)
            }
            (None, _, Some(interest)) => return self.serve(origin, interest, base, now),
            (None, _, None) => {
                self.trust.gate.validator.handle_reply(packet, now);
                return false;
            }
        }
        true
    }

    pub(super) fn advance(&mut self, base: &mut Base, now: Now) {
        self.discovery
            .iter_mut()
            .for_each(|discovery| discovery.advance(&self.nlsr, base, now.instant));
        // Verdicts give the protocol more to do, and the protocol asks for more verdicts.
        let mut has_acted = true;
        while std::mem::take(&mut has_acted) {
            self.trust.advance(&mut self.nlsr, base, now);
            if self.nlsr.poll_timeout().is_some_and(|due| due <= now.instant) {
                self.nlsr.handle_timeout(now);
            }
            while let Some(action) = self.nlsr.poll_action() {
                has_acted |= matches!(action, Action::Verify { .. });
                self.act(action, base, now);
            }
        }
        if let Some((_, changes)) = self.relearning.take_if(|(until, _)| *until <= now.instant) {
            base.manager.rib.clear_routed();
            changes.into_iter().for_each(|change| base.manager.rib.apply(change));
        }
    }

    fn act(&mut self, action: Action, base: &mut Base, now: Now) {
        match action {
            Action::Send { face, frame } => base.effects.push(Effect::Transmit(face, frame)),
            Action::Verify { face, data } => self.trust.gate.submit(face, &data, (), now),
            Action::Route(change) => match &mut self.relearning {
                Some((_, kept_back)) => kept_back.push(change),
                None => base.manager.rib.apply(change),
            },
            Action::Divert(prefix, is_on) => self.divert(prefix, is_on, base),
            Action::LinkFound { neighbor, face } => {
                base.links.found(neighbor, face, &base.manager.faces)
            }
            Action::GreetedOn { neighbor, face } => {
                _ = self.pair_connections(&neighbor, face, base, now)
            }
            Action::SaveSequences(sequences) => self.unsaved = Some(sequences),
        }
    }

    /// Over TCP each router opens a connection to the other. One that comes from the neighbour's
    /// address, and greets us in its name, is taken for its own.
    fn pair_connections(
        &mut self,
        neighbor: &Name,
        theirs: FaceId,
        base: &mut Base,
        now: Now,
    ) -> Option<()> {
        let faces = &mut base.manager.faces;
        let Link::Accepted(Some(source)) = faces.get(theirs)?.link else { return None };
        let uri =
            &self.nlsr.neighbors().find(|known| known.settings.name == *neighbor)?.settings.uri;
        let ours = faces.iter().find(|face| {
            face.remote_uri == *uri && matches!(face.link, Link::Tcp(to) if to.ip() == source.ip())
        })?;
        faces.reopen_now(ours.spec.id, now.instant);
        faces.mark_as_neighbor(theirs, now.instant, &mut base.output);
        self.nlsr.accept_face(neighbor, theirs);
        Some(())
    }

    pub(super) fn persist(&mut self, store: &mut dyn Store) {
        let Some(sequences) = self.unsaved.take() else { return };
        let path = self.config.state_dir.join(SEQUENCES_FILE);
        // The network remembers the numbers too, so routing can go on without the file.
        if let Err(error) = store.write(&path, &sequences.to_string(), false) {
            tracing::warn!("cannot write {}: {error}", path.display());
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([
            self.nlsr.poll_timeout(),
            self.trust.gate.validator.poll_timeout(),
            Some(self.trust.next_review),
            self.discovery.as_ref().map(|discovery| discovery.next_beacon),
            self.relearning.as_ref().map(|(until, _)| *until),
        ])
    }

    /// The certificates of our own that we serve, and the anchors.
    pub fn certificates(&self) -> impl Iterator<Item = &ndn_security::Certificate> {
        self.trust.certificates().chain(&self.trust.credentials.packets.anchors)
    }

    /// Hellos and LSAs that were refused, by reason.
    pub fn refusals(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.trust.gate.validator.refusals().iter().map(|(reason, count)| (*reason, *count))
    }
}

fn load(path: &std::path::Path, store: &mut dyn Store) -> Option<String> {
    store
        .read(path)
        .inspect_err(|error| tracing::warn!("cannot read {}: {error}", path.display()))
        .ok()?
}

fn load_sequences(config: &RoutingConfig, store: &mut dyn Store) -> Sequences {
    let path = config.state_dir.join(SEQUENCES_FILE);
    let parsed = load(&path, store).map(|text| Sequences::parse(&text));
    if parsed == Some(None) {
        tracing::warn!(
            "{} is garbled; the numbers will be learnt from the network",
            path.display()
        );
    }
    parsed.flatten().unwrap_or_default()
}

fn load_prefixes(config: &RoutingConfig, store: &mut dyn Store) -> SavedPrefixes {
    let path = config.state_dir.join(PREFIXES_FILE);
    let Some(text) = load(&path, store) else { return SavedPrefixes::default() };
    let (saved, is_whole) = SavedPrefixes::parse(&text);
    if !is_whole {
        let copy = path.with_extension("unreadable");
        let kept = store.write(&copy, &text, true).map_or_else(
            |error| format!("could not be kept: {error}"),
            |()| format!("is kept in {}", copy.display()),
        );
        tracing::warn!("part of {} cannot be read; the whole {kept}", path.display());
    }
    saved
}
