//! One entry of a gateway's table of hosts.

use std::collections::BTreeMap;
use std::fmt;

use ndn_packet::{FaceId, Instant, Name};
use ndn_security::SignerChain;

use super::quotas::{Account, Usage};
use crate::faces::Face;
use crate::rib::{Rib, Route};

/// Hosts are numbered in the order in which they came.
pub(super) type HostNumber = u64;
/// A prefix and an origin, which tell one route of a face from the others.
pub(super) type RouteKey = (Name, u64);

/// What a host has registered.
#[derive(Debug, Clone, Copy)]
pub(super) struct Registration {
    cost: u64,
    flags: u64,
    pub(super) expiry: Option<Instant>,
    pub(super) usage: Usage,
}

impl Registration {
    pub(super) fn new(route: &Route, usage: Usage) -> Self {
        Self { cost: route.cost, flags: route.flags, expiry: route.expiry, usage }
    }

    /// Whether a route with the same face and origin is this one, or a refresh of it.
    pub(super) fn matches(&self, route: &Route) -> bool {
        (self.cost, self.flags) == (route.cost, route.flags)
    }
}

/// One key on one face, with the routes that it has registered there.
#[derive(Debug)]
pub struct Host {
    pub(super) face: FaceId,
    remote_uri: String,
    pub(super) chain: Option<SignerChain>,
    pub(super) refreshed: Option<Instant>,
    pub(super) address: Account,
    /// All that its routes count against.
    pub(super) accounts: Vec<Account>,
    pub(super) routes: BTreeMap<RouteKey, Registration>,
    pub(super) usage: Usage,
}

impl Host {
    /// A host with no routes. `is_anchored` says whether `chain` ends in a trust anchor.
    pub(super) fn new(
        face: &Face,
        chain: Option<SignerChain>,
        is_anchored: bool,
        refreshed: Option<Instant>,
    ) -> Self {
        let address = Account::of_address(&face.link);
        let mut accounts = vec![Account::Face(face.spec.id)];
        accounts.extend(chain.iter().flat_map(|chain| Account::of_chain(chain, is_anchored)));
        accounts.push(address.clone());
        Self {
            face: face.spec.id,
            remote_uri: face.remote_uri.clone(),
            chain,
            refreshed,
            address,
            accounts,
            routes: BTreeMap::new(),
            usage: Usage::default(),
        }
    }

    /// The face of its routes.
    pub fn face(&self) -> FaceId {
        self.face
    }

    /// The FaceUri of its address.
    pub fn remote_uri(&self) -> &str {
        &self.remote_uri
    }

    /// Its key and those above it. It is `None` if the policy checks no signature, or if its routes
    /// were saved without a key.
    pub fn chain(&self) -> Option<&SignerChain> {
        self.chain.as_ref()
    }

    pub(super) fn key(&self) -> Option<&Name> {
        self.chain.as_ref().map(SignerChain::signer)
    }

    /// When it last registered a route. It is `None` if it has not since its routes were restored.
    pub fn refreshed(&self) -> Option<Instant> {
        self.refreshed
    }

    /// What its routes take of the quotas in bytes.
    pub fn bytes(&self) -> usize {
        self.usage.bytes
    }

    /// Its routes as `rib` has them, in the order of their prefixes.
    pub fn routes<'a>(&'a self, rib: &'a Rib) -> impl Iterator<Item = (&'a Name, &'a Route)> {
        self.routes.keys().filter_map(|(prefix, origin)| {
            let mut routes = rib.explicit_routes(prefix.view()).iter();
            Some((prefix, routes.find(|route| route.face == self.face && route.origin == *origin)?))
        })
    }

    pub(super) fn has_prefix(&self, prefix: &Name) -> bool {
        self.routes
            .range((prefix.clone(), 0)..)
            .next()
            .is_some_and(|((first, _), _)| first == prefix)
    }
}

impl fmt::Display for Host {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(key) = self.key() {
            write!(out, "{key} at ")?;
        }
        write!(out, "{} (face {})", self.remote_uri, self.face)
    }
}
