//! Which of our routes go on to others: a host's to its gateways, and a gateway's into routing.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, Now, Packet};

use super::Manager;
use crate::gateway::authority_of;
use crate::propagation::{Propagator, Wanted};
use crate::rib::origin;
use crate::{Action, Identity, Module, Output};

pub struct Hosts {
    to_gateways: Propagator,
    /// Each local prefix that is propagated, with the key that covers it.
    covered: BTreeMap<Name, Name>,
    /// How many local prefixes each key covers.
    key_users: BTreeMap<Name, usize>,
    to_nlsr: Propagator,
    /// With their costs.
    readvertised: BTreeMap<Name, u64>,
}

fn gateway_prefix() -> Name {
    Name::from_words(["localhop", "nfd"])
}

fn nlsr_prefix() -> Name {
    Name::from_words(["localhost", "nlsr"])
}

impl Hosts {
    pub fn new(random: &mut fastrand::Rng) -> Self {
        let mut to_nlsr = Propagator::new(nlsr_prefix().with_generic("rib"), random.u64(..));
        to_nlsr.settings.refresh_interval = Duration::from_secs(3600);
        let (covered, key_users, readvertised) = Default::default();
        let to_gateways = Propagator::new(Module::RemoteRib.prefix(), random.u64(..));
        Self { to_gateways, covered, key_users, to_nlsr, readvertised }
    }

    pub fn handle_reply(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        self.to_gateways.handle_reply(packet, now, out);
        self.to_nlsr.handle_reply(packet, now, out);
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.to_gateways.poll_timeout(), self.to_nlsr.poll_timeout()])
    }
}

impl Manager {
    /// Looks at every route again, since settings or keys have changed.
    pub(super) fn review_hosts(&mut self, now: Now, out: &mut Output) {
        self.hosts.to_gateways.settings = self.settings.propagation.unwrap_or_default();
        let prefixes: Vec<_> = self.rib.fib().map(|(prefix, _)| prefix.clone()).collect();
        self.follow_routes(prefixes.iter(), now, out);
        // A key that is still in use may have a new certificate.
        for key in self.hosts.key_users.keys().cloned().collect::<Vec<_>>() {
            self.propagate_with(&key, now, out);
        }
    }

    /// Every prefix that hosts have registered here and that routing should advertise.
    pub fn readvertised(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.hosts.readvertised.iter().map(|(prefix, cost)| (prefix, *cost))
    }

    pub(super) fn follow_routes<'a>(
        &mut self,
        changed: impl Iterator<Item = &'a Name>,
        now: Now,
        out: &mut Output,
    ) {
        for prefix in changed {
            self.review_propagation(prefix, now, out);
            self.review_readvertisement(prefix, now, out);
        }
        let (gateways, nlsr) =
            (self.faces_towards(&gateway_prefix()), self.faces_towards(&nlsr_prefix()));
        for (propagator, destinations) in
            [(&mut self.hosts.to_gateways, gateways), (&mut self.hosts.to_nlsr, nlsr)]
        {
            propagator.set_destinations(destinations, now.instant);
            propagator.handle_timeout(now, out);
        }
    }

    fn faces_towards(&self, prefix: &Name) -> BTreeSet<FaceId> {
        let is_usable = |&id: &FaceId| {
            id != FaceId::INTERNAL && self.faces.get(id).is_some_and(|face| face.spec.is_up)
        };
        self.rib
            .explicit_routes(prefix.view())
            .iter()
            .map(|route| route.face)
            .filter(is_usable)
            .collect()
    }

    /// The identity that covers `prefix` most widely. Of two that are alike, the `nrd` one.
    fn covering_identity(&self, prefix: &Name) -> Option<&Identity> {
        let covering = self
            .trust
            .identities
            .iter()
            .filter(|i| prefix.view().starts_with(authority_of(i.key.name.view())));
        covering.min_by_key(|i| {
            (authority_of(i.key.name.view()).depth(), usize::MAX - i.key.name.view().depth())
        })
    }

    fn review_propagation(&mut self, prefix: &Name, now: Now, out: &mut Output) {
        let is_application = |id| {
            id != FaceId::INTERNAL && self.faces.get(id).is_some_and(|face| face.spec.is_local)
        };
        let is_wanted = self.settings.propagation.is_some()
            && !prefix.view().is_localhost()
            && !prefix.view().is_localhop()
            && self
                .rib
                .explicit_routes(prefix.view())
                .iter()
                .any(|route| is_application(route.face));
        let key = is_wanted
            .then(|| self.covering_identity(prefix))
            .flatten()
            .map(|identity| identity.key.name.clone());
        let before = match &key {
            Some(key) => self.hosts.covered.insert(prefix.clone(), key.clone()),
            None => self.hosts.covered.remove(prefix),
        };
        if before == key {
            return;
        }
        for (key, change) in [(key, 1), (before, -1)] {
            let Some(key) = key else { continue };
            let users = self.hosts.key_users.entry(key.clone()).or_default();
            *users = users.wrapping_add_signed(change);
            match (*users, change) {
                (0, _) => _ = self.hosts.key_users.remove(&key),
                (1, 1) => {}
                _ => continue,
            }
            self.propagate_with(&key, now, out);
        }
    }

    /// Starts, renews or ends the propagation of a key's prefix, and serves its certificate meanwhile.
    fn propagate_with(&mut self, key: &Name, now: Now, out: &mut Output) {
        let in_use = |identity: &&Identity| self.hosts.key_users.contains_key(&identity.key.name);
        let mut used = self.trust.identities.iter().filter(in_use);
        let prefix = authority_of(key.view());
        // Another key may have taken the prefix over.
        let signer = used.clone().find(|identity| authority_of(identity.key.name.view()) == prefix);
        let cost = self.hosts.to_gateways.settings.cost;
        let wanted = signer.map(|identity| Wanted { signer: Arc::new(identity.key.clone()), cost });
        let certificate = used
            .find(|identity| identity.key.name == *key)
            .and_then(|identity| identity.certificate.clone());
        self.hosts.to_gateways.set_wanted(&prefix.to_name(), wanted, now, out);
        self.serve_certificate(
            key,
            certificate.filter(|certificate| !certificate.is_self_signed()),
        );
    }

    fn review_readvertisement(&mut self, prefix: &Name, now: Now, out: &mut Output) {
        let of_hosts = self
            .rib
            .explicit_routes(prefix.view())
            .iter()
            .filter(|route| route.origin == origin::CLIENT);
        let cost = of_hosts.map(|route| route.cost).min().filter(|_| self.settings.readvertises);
        let before = match cost {
            Some(cost) => self.hosts.readvertised.insert(prefix.clone(), cost),
            None => self.hosts.readvertised.remove(prefix),
        };
        if before == cost {
            return;
        }
        if self.settings.has_routing {
            out.actions.push(Action::Readvertise(prefix.clone(), cost));
        } else {
            let wanted = cost.map(|cost| Wanted { signer: self.signer(), cost });
            self.hosts.to_nlsr.set_wanted(prefix, wanted, now, out);
        }
    }
}
