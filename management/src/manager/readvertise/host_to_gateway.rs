//! A host registers the prefixes of its applications at its gateways, as in "NDN Automatic Prefix
//! Propagation" (Li et al.), section 3.1.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use ndn_packet::time::earliest;
use ndn_packet::{FaceId, Instant, Name, Now, Packet};
use ndn_security::CertifiedKey;

use super::context::{ReadvertiseContext, application_routes};
use crate::faces::FaceTable;
use crate::gateway::namespace_of;
use crate::output::Output;
use crate::propagation::{
    PropagatedPrefix, PropagationChange, PropagationSettings, PropagationStatus, Propagator,
    Registration,
};
use crate::rib::Rib;
use crate::settings::{Identity, Module, Trust};

/// The most prefixes that [`PropagationStatus::uncovered`] names.
const MAX_NAMED_UNCOVERED: usize = 8;

/// What a host propagates, and to which gateways.
pub(super) struct HostToGateway {
    is_on: bool,
    propagator: Propagator,
    /// Each local prefix that is propagated, with the name of the key that covers it.
    covering_keys: BTreeMap<Name, Name>,
    /// How many local prefixes each of those keys covers.
    key_users: BTreeMap<Name, usize>,
    /// The prefixes of local applications that no key covers.
    uncovered: BTreeSet<Name>,
    /// The gateways that were silent at the last update.
    silent_gateways: BTreeSet<FaceId>,
    /// Those that were passed over, because their faces were down or silent.
    down_gateways: BTreeSet<FaceId>,
    /// When those faces next try to connect.
    reconnect_at: Option<Instant>,
}

/// A route for this prefix marks its face as leading to a gateway (section 3.1.2).
fn gateway_prefix() -> Name {
    Name::from_words(["localhop", "nfd"])
}

impl HostToGateway {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            is_on: false,
            propagator: Propagator::new(Module::RemoteRib.prefix(), seed),
            covering_keys: BTreeMap::new(),
            key_users: BTreeMap::new(),
            uncovered: BTreeSet::new(),
            silent_gateways: BTreeSet::new(),
            down_gateways: BTreeSet::new(),
            reconnect_at: None,
        }
    }

    /// With `None` nothing is propagated. Every prefix must then be updated.
    pub(super) fn configure(&mut self, settings: Option<PropagationSettings>) {
        self.is_on = settings.is_some();
        self.propagator.settings = settings.unwrap_or_default();
    }

    pub(super) fn handle_reply(&mut self, packet: &Packet<'_>, now: Instant) {
        self.propagator.handle_reply(packet, now);
    }

    pub(super) fn retry_refused(&mut self, now: Instant) {
        self.propagator.retry_refused(now);
    }

    pub(super) fn take_changes(&mut self) -> Vec<PropagationChange> {
        self.propagator.take_changes()
    }

    pub(super) fn status(&self, trust: &Trust) -> PropagationStatus {
        let mut signers = BTreeMap::new();
        for identity in self.identities_in_use(trust) {
            signers.entry(namespace_of(identity.key.name.view()).to_name()).or_insert(identity);
        }
        let describe = |(prefix, identity): (Name, &Identity)| PropagatedPrefix {
            entries: self.propagator.entries_of(&prefix),
            prefix,
            key: identity.key.name.clone(),
            certificate: identity.certificate.clone(),
        };
        PropagationStatus {
            is_on: self.is_on,
            gateways: self.propagator.destinations().union(&self.down_gateways).copied().collect(),
            prefixes: signers.into_iter().map(describe).collect(),
            uncovered: self.uncovered.iter().take(MAX_NAMED_UNCOVERED).cloned().collect(),
            uncovered_count: self.uncovered.len(),
            commands: self.propagator.counts(),
        }
    }

    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.propagator.poll_timeout(), self.reconnect_at])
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
            self.update_prefix(prefix, context, now, out);
        }
        let (gateways, down_gateways) = self.gateways(context.faces, context.rib);
        self.down_gateways = down_gateways;
        self.reconnect_if_due(context.faces, now.instant);
        let silent: BTreeSet<_> =
            gateways.iter().copied().filter(|&face| context.rib.is_silent(face)).collect();
        for &heard_again in self.silent_gateways.difference(&silent) {
            self.propagator.handle_return(heard_again, now.instant);
        }
        self.silent_gateways = silent;
        self.propagator.set_destinations(gateways, now.instant);
        self.propagator.handle_timeout(now, out);
    }

    /// Registers every namespace again, since a key that is still in use may have a new certificate.
    pub(super) fn renew(
        &mut self,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let keys: Vec<Name> = self.key_users.keys().cloned().collect();
        for key in keys {
            self.propagate_namespace(&key, context, now, out);
        }
    }

    /// The faces that lead to gateways: those to register at, and those that are passed over.
    ///
    /// They are the faces with a route for `/localhop/nfd`. If none is usable, a command would follow
    /// a shorter prefix such as the default route, and so its best next hop is the gateway.
    fn gateways(&self, faces: &FaceTable, rib: &Rib) -> (BTreeSet<FaceId>, BTreeSet<FaceId>) {
        let exists = |face: &FaceId| faces.get(*face).is_some();
        let marked = rib.explicit_routes(gateway_prefix().view()).iter().map(|route| route.face);
        let (mut usable, mut down): (BTreeSet<_>, BTreeSet<_>) =
            marked.filter(exists).partition(|&face| faces.is_usable(face));
        if usable.is_empty()
            && self.is_on
            && let Some((_, hops)) = rib.longest_match(Module::RemoteRib.prefix().view())
        {
            for face in hops.iter().map(|hop| hop.face).filter(exists) {
                let is_best = usable.is_empty();
                if is_best && faces.is_usable(face) {
                    usable.insert(face);
                } else if is_best || rib.is_silent(face) {
                    // A silent face ranks last, though it may be the one that the operator prefers.
                    down.insert(face);
                }
            }
        }
        (usable, down)
    }

    /// A face's own back-off grows to half a minute, which would keep a host away from a gateway
    /// that has returned.
    fn reconnect_if_due(&mut self, faces: &mut FaceTable, now: Instant) {
        if self.reconnect_at.take_if(|due| *due <= now).is_some() {
            for &face in &self.down_gateways {
                faces.reopen_now(face, now);
            }
        }
        if self.reconnect_at.is_none() && self.is_on && !self.down_gateways.is_empty() {
            self.reconnect_at = Some(self.propagator.next_resend(now));
        }
    }

    fn update_prefix(
        &mut self,
        prefix: &Name,
        context: &mut ReadvertiseContext<'_>,
        now: Now,
        out: &mut Output,
    ) {
        let is_wanted = self.should_propagate(prefix, context.rib);
        let identity = if is_wanted { covering_identity(prefix, context.trust) } else { None };
        // Other routes that no key covers are usual: they lead away from the host.
        if is_wanted && identity.is_none() && application_routes(prefix, context).next().is_some() {
            self.uncovered.insert(prefix.clone());
        } else {
            self.uncovered.remove(prefix);
        }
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
        self.is_on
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
        let in_use = self.identities_in_use(context.trust);
        let propagator = &mut self.propagator;

        // Another key may have taken the namespace over.
        let namespace = namespace_of(key.view());
        let signer =
            in_use.iter().find(|identity| namespace_of(identity.key.name.view()) == namespace);
        if let Some(identity) = signer {
            let signer =
                Arc::new(CertifiedKey::new(identity.key.clone(), identity.certificate.as_ref()));
            let registration = Registration { signer, cost: propagator.settings.cost };
            propagator.advertise(&namespace.to_name(), registration, now.instant);
        } else {
            propagator.withdraw(&namespace.to_name(), now, out);
        }

        let certificate = in_use
            .iter()
            .find(|identity| identity.key.name == *key)
            .and_then(|identity| identity.certificate.clone())
            .filter(|certificate| !certificate.is_self_signed());
        context.certificates.set(key, certificate.into_iter().collect(), context.rib);
    }

    /// In the order of the keychain. Of two with one namespace, the first signs.
    fn identities_in_use<'a>(&self, trust: &'a Trust) -> Vec<&'a Identity> {
        let identities = trust.identities.iter();
        identities.filter(|identity| self.key_users.contains_key(&identity.key.name)).collect()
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
