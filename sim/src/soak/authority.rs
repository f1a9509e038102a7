//! The keys of a simulated network, and the operators who renew and replace them in time.

use std::time::Duration;

use ndn_config::{Credentials, RoutingCredentials};
use ndn_management::{Identity, Module};
use ndn_packet::Name;
use ndn_security::standard::{self, OPERATOR_COMPONENT, ROUTER_COMPONENT};
use ndn_security::{Algorithm, Certificate, CertifiedKey, Policy, SigningKey, ValidityPeriod};

use super::layout::{GATEWAY, HOSTS, ROUTERS, site_name};
use crate::topology::Topology;

/// The index of the operator's key among a site's.
const OPERATOR_LEVEL: usize = 1;

/// A key, with its latest certificate.
struct Level {
    key: SigningKey,
    certificate: Certificate,
}

impl Level {
    fn identity(&self) -> Name {
        self.certificate.identity().to_name()
    }
}

/// The keys of one router's site, of its operator, and its own. A host has only the first.
struct Site {
    levels: Vec<Level>,
    /// Every certificate that the router has been given, and that has not long expired.
    published: Vec<Certificate>,
    /// Whether its KeyLocators name certificates, as `ndnsec`'s do, or only keys.
    names_certificates: bool,
}

/// How often each kind of maintenance has been done.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyChanges {
    /// New certificates for the same key, of the root, a site or host, an operator and a router.
    pub renewals: [u32; 4],
    /// New keys, at the same four levels.
    pub rollovers: [u32; 4],
}

/// Who certifies a router's key without the right to.
#[derive(Debug, Clone, Copy)]
pub(super) enum FalseIssuer {
    /// A whole chain with the right names, under a root that no other router trusts.
    UnknownRoot,
    /// A key that is valid, but that the trust rules do not allow to certify this router.
    OperatorOfAnotherSite,
}

pub(super) struct Authority {
    root: Level,
    anchors: Vec<Certificate>,
    /// Whether the anchors include a root that has been replaced.
    has_old_root: bool,
    sites: Vec<Site>,
    issuer: Issuer,
    pub(super) changes: KeyChanges,
}

struct Issuer {
    /// A certificate lasts from half of this to all of it.
    lifetime: Duration,
    unix_ms: u64,
    random: fastrand::Rng,
}

impl Issuer {
    fn certify(&mut self, key: SigningKey, issuer: Option<&Level>, names_it: bool) -> Level {
        let signer = match issuer {
            Some(issuer) => {
                CertifiedKey::new(issuer.key.clone(), names_it.then_some(&issuer.certificate))
            }
            None => CertifiedKey::new(key.clone(), None),
        };
        let lifetime = self.lifetime.mul_f64(0.5 + self.random.f64() / 2.0);
        let validity = ValidityPeriod::starting(self.unix_ms, lifetime);
        // No two certificates of one key may have the same version.
        self.unix_ms += 1;
        let public_key = key.key.public_key();
        let certificate =
            Certificate::issue_by(key.name.view(), public_key, &signer, validity, self.unix_ms)
                .expect("a generated key has a key's name");
        Level { key, certificate }
    }

    /// Makes a key for each of `identities`. The first is certified by `top`, and each other by the one
    /// before it.
    fn new_site(&mut self, identities: &[Name], top: &Level, names_certificates: bool) -> Site {
        let mut levels: Vec<Level> = Vec::new();
        for identity in identities {
            let above = levels.last().unwrap_or(top);
            levels.push(self.certify(new_key(identity), Some(above), names_certificates));
        }
        let published = levels.iter().map(|level| level.certificate.clone()).collect();
        Site { levels, published, names_certificates }
    }

    /// Whether to renew, and if so whether with a new key.
    fn decide(&mut self, level: &Level, notice: Duration) -> Option<bool> {
        let is_ending =
            !level.certificate.validity().includes(self.unix_ms + notice.as_millis() as u64);
        is_ending.then(|| self.random.bool())
    }
}

fn new_key(identity: &Name) -> SigningKey {
    SigningKey::generate(identity, Algorithm::Ecdsa).expect("the library can make ECDSA keys")
}

impl Authority {
    pub(super) fn new(topology: &Topology, lifetime: Duration, seed: u64, unix_ms: u64) -> Self {
        let mut issuer = Issuer { lifetime, unix_ms, random: fastrand::Rng::with_seed(seed) };
        let root = issuer.certify(new_key(&Name::from_words(["ndn"])), None, false);
        let mut sites = Vec::new();
        for index in 0..topology.routers.len() {
            let name = site_name(topology, index);
            let operator = name.clone().with_generic(OPERATOR_COMPONENT).with_generic("operator");
            let router = name.clone().with_generic(ROUTER_COMPONENT).with_generic("router");
            let identities = [name, operator, router];
            let depth = if HOSTS.contains(&index) { 1 } else { identities.len() };
            sites.push(issuer.new_site(&identities[..depth], &root, index % 2 == 0));
        }
        let anchors = vec![root.certificate.clone()];
        Self { root, anchors, has_old_root: false, sites, issuer, changes: KeyChanges::default() }
    }

    /// Renews or replaces all that would end within `notice`. A root that the last call replaced is
    /// no longer trusted after this one.
    pub(super) fn maintain(&mut self, notice: Duration, unix_ms: u64) {
        self.issuer.unix_ms = unix_ms;
        if std::mem::take(&mut self.has_old_root) {
            self.anchors.retain(|anchor| anchor.key_name() == self.root.key.name.view());
        }
        if let Some(is_rollover) = self.issuer.decide(&self.root, notice) {
            let key = self.changes.next_key(0, &self.root, is_rollover);
            self.root = self.issuer.certify(key, None, false);
            self.anchors.push(self.root.certificate.clone());
            self.has_old_root = is_rollover;
        }
        let long_ago_ms = unix_ms - notice.as_millis() as u64;
        let is_kept = |certificate: &Certificate| {
            certificate.validity().not_after >= (long_ago_ms / 1000) as i64
        };
        self.anchors.retain(is_kept);
        for site in &mut self.sites {
            site.published.retain(is_kept);
            for depth in 0..site.levels.len() {
                let (upper, lower) = site.levels.split_at_mut(depth);
                let above = upper.last().unwrap_or(&self.root);
                let level = &mut lower[0];
                let has_new_issuer = level.certificate.issuer() != Some(above.key.name.view());
                let decision = self.issuer.decide(level, notice);
                let Some(is_rollover) = decision.or(has_new_issuer.then_some(false)) else {
                    continue;
                };
                let key = self.changes.next_key(depth + 1, level, is_rollover);
                *level = self.issuer.certify(key, Some(above), site.names_certificates);
                site.published.push(level.certificate.clone());
            }
        }
    }

    /// Puts into `credentials` what the files of a router or host hold at present.
    pub(super) fn update(&self, router: usize, credentials: &mut Credentials) {
        let site = &self.sites[router];
        if HOSTS.contains(&router) {
            let as_identity = |level: &Level| Identity {
                key: level.key.clone(),
                certificate: Some(level.certificate.clone()),
            };
            credentials.management.identities = site.levels.iter().map(as_identity).collect();
            return;
        }
        credentials.routing = site.routing_credentials(self.anchors.clone());
        if router == GATEWAY {
            let anchors = self.anchors.clone();
            let policy = Policy { rules: standard::host_rules(), anchors, ..Policy::default() };
            credentials.management.modules.insert(Module::RemoteRib, policy);
        }
    }

    /// Files with which `router` still trusts the others, but signs with a key that they must not trust.
    pub(super) fn forge(&mut self, router: usize, issuer: FalseIssuer) -> RoutingCredentials {
        let identities: Vec<_> = self.sites[router].levels.iter().map(Level::identity).collect();
        let mut anchors = self.anchors.clone();
        let site = match issuer {
            FalseIssuer::UnknownRoot => {
                let root = self.issuer.certify(new_key(&self.root.identity()), None, false);
                anchors.push(root.certificate.clone());
                let mut site = self.issuer.new_site(&identities, &root, false);
                site.published.push(root.certificate);
                site
            }
            FalseIssuer::OperatorOfAnotherSite => {
                let other = &self.sites[(router + 1) % ROUTERS.len()];
                let operator = &other.levels[OPERATOR_LEVEL];
                self.issuer.new_site(&identities[OPERATOR_LEVEL + 1..], operator, false)
            }
        };
        site.routing_credentials(anchors)
    }
}

impl Site {
    fn routing_credentials(&self, anchors: Vec<Certificate>) -> RoutingCredentials {
        let packets = Policy {
            rules: standard::routing_rules(),
            anchors,
            known: self.published.clone(),
            ..Policy::default()
        };
        RoutingCredentials {
            packets,
            commands: Policy::default(),
            router_key: self.levels.last().map(|level| level.key.clone()),
            published: self.published.clone(),
        }
    }
}

impl KeyChanges {
    /// Counts a change at one level, and returns the key to certify.
    fn next_key(&mut self, depth: usize, level: &Level, is_rollover: bool) -> SigningKey {
        if is_rollover {
            self.rollovers[depth] += 1;
            new_key(&level.identity())
        } else {
            self.renewals[depth] += 1;
            level.key.clone()
        }
    }
}
