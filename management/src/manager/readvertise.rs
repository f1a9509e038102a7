//! Decides which routes are passed on to others. NFD calls this readvertising.
//!
//! - Host to gateway: a host registers the prefixes of its applications at its gateways, as in "NDN
//!   Automatic Prefix Propagation" (Li et al.), section 3.1.
//! - Client to NLSR: a gateway has routing advertise what hosts have registered (section 4.2).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, Now, Packet};
use ndn_security::CertifiedKey;

use super::certificates::ServedCertificates;
use crate::faces::FaceTable;
use crate::gateway::namespace_of;
use crate::output::{Action, Output};
use crate::propagation::{PropagationSettings, Propagator, Registration};
use crate::rib::{Rib, Slice, origin};
use crate::settings::{Identity, Module, Trust};

const NLSR_REFRESH_INTERVAL: Duration = Duration::from_secs(3600);

/// What is to be passed on. The fields are those of [`Settings`](crate::Settings).
#[derive(Default, PartialEq)]
pub(super) struct ReadvertiseSettings {
    pub(super) propagation: Option<PropagationSettings>,
    pub(super) readvertises: bool,
    pub(super) has_routing: bool,
}

/// What readvertising works on, beside its own state.
pub(super) struct ReadvertiseContext<'a> {
    pub(super) faces: &'a FaceTable,
    /// It gains a route for each certificate that is served.
    pub(super) rib: &'a mut Rib,
    pub(super) trust: &'a Trust,
    pub(super) certificates: &'a mut ServedCertificates,
}

/// What is being passed on, in both directions.
pub(super) struct Readvertise {
    settings: ReadvertiseSettings,
    to_gateways: Propagator,
    /// Each local prefix that is propagated, with the name of the key that covers it.
    covering_keys: BTreeMap<Name, Name>,
    /// How many local prefixes each of those keys covers.
    key_users: BTreeMap<Name, usize>,
    /// It is used only when routing is a separate `nlsr` process.
    to_nlsr: Propagator,
    /// The hosts' prefixes that routing advertises, each with its cost.
    client_prefixes: BTreeMap<Name, u64>,
    /// The routes from this prefix on must be looked at again.
    outdated_from: Option<Name>,
}

/// A route for this prefix marks its face as leading to a gateway (section 3.1.2).
fn gateway_prefix() -> Name {
    Name::from_words(["localhop", "nfd"])
}

/// A separate `nlsr` process registers this prefix.
fn nlsr_prefix() -> Name {
    Name::from_words(["localhost", "nlsr"])
}

impl Readvertise {
    pub(super) fn new(random: &mut fastrand::Rng) -> Self {
        let mut to_nlsr = Propagator::new(nlsr_prefix().with_generic("rib"), random.u64(..));
        to_nlsr.settings.refresh_interval = NLSR_REFRESH_INTERVAL;
        Self {
            settings: ReadvertiseSettings::default(),
            to_gateways: Propagator::new(Module::RemoteRib.prefix(), random.u64(..)),
            covering_keys: BTreeMap::new(),
            key_users: BTreeMap::new(),
            to_nlsr,
            client_prefixes: BTreeMap::new(),
            outdated_from: None,
        }
    }

    pub(super) fn handle_reply(&mut self, packet: &Packet<'_>, now: Now, out: &mut Output) {
        self.to_gateways.handle_reply(packet, now, out);
        self.to_nlsr.handle_reply(packet, now, out);
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.to_gateways.poll_timeout(), self.to_nlsr.poll_timeout()])
    }

    pub(super) fn configure(
        &mut self,
        settings: ReadvertiseSettings,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        // This looks at every route, so it is done only if it can make a difference.
        if settings != self.settings {
            self.settings = settings;
            self.update_all(context, now, out);
        }
    }

    /// The hosts' prefixes that routing should advertise, each with its cost.
    pub(super) fn client_prefixes(&self) -> impl Iterator<Item = (&Name, u64)> {
        self.client_prefixes.iter().map(|(prefix, cost)| (prefix, *cost))
    }

    /// Starts to look at every route again, because settings or keys have changed.
    pub(super) fn update_all(
        &mut self,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        self.to_gateways.settings = self.settings.propagation.unwrap_or_default();
        self.outdated_from = Some(Name::default());
        self.update_outdated(context, now, out);
    }

    /// Whether [`Self::update_outdated`] has more to do.
    pub(super) fn has_work(&self) -> bool {
        self.outdated_from.is_some()
    }

    /// Goes on with [`Self::update_all`] for one slice.
    pub(super) fn update_outdated(
        &mut self,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let Some(first) = self.outdated_from.take() else { return };
        let mut slice = Slice::TURN;
        let mut prefixes = BTreeSet::new();
        for (prefix, next_hops) in context.rib.fib_from(&first) {
            if slice.is_spent() {
                self.outdated_from = Some(prefix.clone());
                break;
            }
            slice.spend(next_hops.len());
            prefixes.insert(prefix.clone());
        }
        self.update(&prefixes, context, now, out);
        if self.has_work() {
            return;
        }
        // A key that is still in use may have a new certificate.
        let keys: Vec<Name> = self.key_users.keys().cloned().collect();
        for key in keys {
            self.propagate_namespace(&key, context, now, out);
        }
    }

    /// Looks at the prefixes whose routes have changed, and sends the commands that are due.
    pub(super) fn update(
        &mut self,
        changed: &BTreeSet<Name>,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        for prefix in changed {
            self.update_host_to_gateway(prefix, context, now, out);
            self.update_client_to_nlsr(prefix, context.rib, context.trust, now, out);
        }
        let gateways = self.gateways(context.faces, context.rib);
        self.to_gateways.set_destinations(gateways, now.instant);
        self.to_gateways.handle_timeout(now, out);
        let nlsr = faces_towards(&nlsr_prefix(), context.faces, context.rib);
        self.to_nlsr.set_destinations(nlsr, now.instant);
        self.to_nlsr.handle_timeout(now, out);
    }

    /// The faces with a route for `/localhop/nfd`. If there are none, a command would follow a
    /// shorter prefix such as the default route, and so its best next hop is the gateway.
    fn gateways(&self, faces: &FaceTable, rib: &Rib) -> BTreeSet<FaceId> {
        let mut gateways = faces_towards(&gateway_prefix(), faces, rib);
        if gateways.is_empty()
            && self.settings.propagation.is_some()
            && let Some((_, hops)) = rib.longest_match(Module::RemoteRib.prefix().view())
        {
            gateways.extend(hops.iter().map(|hop| hop.face).find(|&face| faces.is_usable(face)));
        }
        gateways
    }

    fn update_host_to_gateway(
        &mut self,
        prefix: &Name,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let identity = if self.should_propagate(prefix, context.rib) {
            covering_identity(prefix, context.trust)
        } else {
            None
        };
        let new_key = identity.map(|identity| identity.key.name.clone());
        let old_key = match &new_key {
            Some(key) => self.covering_keys.insert(prefix.clone(), key.clone()),
            None => self.covering_keys.remove(prefix),
        };
        if new_key == old_key {
            return;
        }
        // The new key goes first, so that a namespace which both keys cover is not withdrawn.
        if let Some(key) = new_key
            && self.add_key_user(&key)
        {
            self.propagate_namespace(&key, context, now, out);
        }
        if let Some(key) = old_key
            && self.remove_key_user(&key)
        {
            self.propagate_namespace(&key, context, now, out);
        }
    }

    /// Whether propagation is on, and `prefix` has a route that the whole network may use. As in NFD,
    /// the route may lead to an application or to another device.
    fn should_propagate(&self, prefix: &Name, rib: &Rib) -> bool {
        let prefix = prefix.view();
        self.settings.propagation.is_some()
            && !prefix.is_localhost()
            && !prefix.is_localhop()
            && rib.explicit_routes(prefix).iter().any(|route| route.face != FaceId::INTERNAL)
    }

    /// Starts, renews or ends the propagation of a key's namespace. The key's certificate is served
    /// while the key is in use, so that a gateway can fetch it (section 2.3).
    fn propagate_namespace(
        &mut self,
        key: &Name,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let Self { to_gateways, key_users, .. } = self;
        let identities = context.trust.identities.iter();
        let in_use: Vec<&Identity> =
            identities.filter(|identity| key_users.contains_key(&identity.key.name)).collect();

        // Another key may have taken the namespace over.
        let namespace = namespace_of(key.view());
        let signer =
            in_use.iter().find(|identity| namespace_of(identity.key.name.view()) == namespace);
        if let Some(identity) = signer {
            let signer =
                Arc::new(CertifiedKey::new(identity.key.clone(), identity.certificate.as_ref()));
            let registration = Registration { signer, cost: to_gateways.settings.cost };
            to_gateways.advertise(&namespace.to_name(), registration, now.instant);
        } else {
            to_gateways.withdraw(&namespace.to_name(), now, out);
        }

        let certificate = in_use
            .iter()
            .find(|identity| identity.key.name == *key)
            .and_then(|identity| identity.certificate.clone())
            .filter(|certificate| !certificate.is_self_signed());
        context.certificates.set(key, certificate.into_iter().collect(), context.rib);
    }

    /// Counts one more prefix that `key` covers, and returns whether it is the first.
    fn add_key_user(&mut self, key: &Name) -> bool {
        let users = self.key_users.entry(key.clone()).or_default();
        *users += 1;
        *users == 1
    }

    /// Counts one prefix less that `key` covers, and returns whether it was the last.
    fn remove_key_user(&mut self, key: &Name) -> bool {
        if let Some(users) = self.key_users.get_mut(key)
            && *users > 1
        {
            *users -= 1;
            return false;
        }
        self.key_users.remove(key);
        true
    }

    fn update_client_to_nlsr(
        &mut self,
        prefix: &Name,
        rib: &Rib,
        trust: &Trust,
        now: Now,
        out: &mut Output,
    ) {
        let routes = rib.explicit_routes(prefix.view()).iter();
        let costs = routes.filter(|route| route.origin == origin::CLIENT).map(|route| route.cost);
        let new_cost = if self.settings.readvertises { costs.min() } else { None };
        let old_cost = match new_cost {
            Some(cost) => self.client_prefixes.insert(prefix.clone(), cost),
            None => self.client_prefixes.remove(prefix),
        };
        if new_cost == old_cost {
            return;
        }
        if self.settings.has_routing {
            out.actions.push(Action::Readvertise(prefix.clone(), new_cost));
        } else if let Some(cost) = new_cost {
            let registration = Registration { signer: trust.default_signer(), cost };
            self.to_nlsr.advertise(prefix, registration, now.instant);
        } else {
            self.to_nlsr.withdraw(prefix, now, out);
        }
    }
}

/// The usable faces that have a route for exactly `prefix`.
fn faces_towards(prefix: &Name, faces: &FaceTable, rib: &Rib) -> BTreeSet<FaceId> {
    let routes = rib.explicit_routes(prefix.view());
    routes.iter().map(|route| route.face).filter(|&face| faces.is_usable(face)).collect()
}

/// The identity with the shortest namespace that covers `prefix` (section 3.1.1). Of two with
/// the same namespace, it is the longer one, which ends in `nrd`.
fn covering_identity<'a>(prefix: &Name, trust: &'a Trust) -> Option<&'a Identity> {
    trust
        .identities
        .iter()
        .filter(|identity| prefix.view().starts_with(namespace_of(identity.key.name.view())))
        .min_by_key(|identity| {
            let key = identity.key.name.view();
            (namespace_of(key).depth(), Reverse(key.depth()))
        })
}
