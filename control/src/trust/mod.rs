//! Routing's security: the key that it signs with, the certificates that it serves, and the
//! validation of other routers' Hello Data and LSAs.
//!
//! As in NLSR, the router's key certifies a routing key that is made at each start, and that key
//! signs the packets. See the NLSR Developer's Guide, sections 12.1 and 12.2.

mod chains;
mod own_certificates;

use std::collections::BTreeSet;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use ndn_config::{RENEWAL_NOTICE, RoutingCredentials};
use ndn_management::{FetchingValidator, Manager, ValidationEvent};
use ndn_packet::time::earliest;
use ndn_packet::{
    Data, DigestSigner, FaceId, Instant, Name, NameRef, Now, Packet, Signer, segment,
};
use ndn_routing::Nlsr;
use ndn_security::{
    Certificate, CertifiedKey, Policy, RoutingKey, ValidationError, ValidityPeriod,
};
use own_certificates::OwnCertificates;

use crate::context::ControlContext;

const HOUR_MS: u64 = 3_600_000;
/// The longest that a ranking of our certificates stands.
const RANKING_INTERVAL_MS: u64 = HOUR_MS;
const WARNING_INTERVAL_MS: u64 = 24 * HOUR_MS;
pub(crate) const EXPIRY_WARNING_SECONDS: i64 = RENEWAL_NOTICE.as_secs() as i64;

/// Why Data is being validated.
#[derive(Debug, Clone, Copy)]
enum Purpose {
    /// NLSR waits for the verdict.
    Received,
    /// It is part of an LSA that is installed, and that must go if it fails.
    Installed,
}

pub(crate) struct Trust {
    router: Name,
    credentials: RoutingCredentials,
    fetching: FetchingValidator<Purpose>,
    /// It is `None` if there is no router key to certify one.
    routing_key: Option<RoutingKey>,
    /// The key and certificate that certified `routing_key`.
    router_key: Option<CertifiedKey>,
    /// Other routers still hold LSAs that the previous routing key signed, so its certificate is
    /// served until the next renewal.
    previous_certificate: Option<Certificate>,
    own: OwnCertificates,
    /// The Unix times for which the ranking in `own` holds. The wall clock may step out either way.
    ranking_period: Range<u64>,
    /// When the wall clock will leave that period, if it does not step.
    next_ranking: Instant,
    next_warning: Instant,
    /// The keys whose served certificates must be brought up to date.
    changed_keys: BTreeSet<Name>,
    /// Segments of installed LSAs that a new policy cannot accept with the certificates at hand.
    doubtful_segments: Vec<Vec<u8>>,
}

impl Trust {
    pub(crate) fn new(router: Name, credentials: RoutingCredentials, seed: u64, now: Now) -> Self {
        let mut fetching = FetchingValidator::new(credentials.packets.clone(), seed);
        fetching.validator.keep_certificates_current();
        let mut trust = Self {
            router,
            fetching,
            credentials,
            routing_key: None,
            router_key: None,
            previous_certificate: None,
            own: OwnCertificates::default(),
            ranking_period: 0..0,
            next_ranking: Instant::ORIGIN,
            next_warning: Instant::ORIGIN,
            changed_keys: BTreeSet::new(),
            doubtful_segments: Vec::new(),
        };
        trust.rank_own_certificates(now);
        trust
    }

    pub(crate) fn credentials(&self) -> &RoutingCredentials {
        &self.credentials
    }

    /// Signs Hello Data and LSAs. Without a routing key, they carry only a digest.
    pub(crate) fn packet_signer(&self) -> Arc<dyn Signer> {
        match &self.routing_key {
            Some(routing_key) => Arc::new(routing_key.signer()),
            None => Arc::new(DigestSigner),
        }
    }

    /// Signs NLSR's status datasets. Without a router key, they carry only a digest.
    pub(crate) fn dataset_signer(&self) -> &dyn Signer {
        match &self.router_key {
            Some(key) => key,
            None => &DigestSigner,
        }
    }

    /// The best certificate of each identity that this router publishes, and that of its routing key.
    pub(crate) fn own_certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.own.best().chain(self.routing_key.iter().map(|key| &key.certificate))
    }

    /// This router's own certificates and the trust anchors. The routing key's is left out, since it is
    /// renewed without an operator.
    pub(crate) fn operator_managed_certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.own.best().chain(&self.credentials.packets.anchors)
    }

    /// The certificates that this router has of `key`, and of each key above it. Some may no longer hold.
    pub(crate) fn chain_at_hand(&self, key: NameRef<'_>) -> Vec<Certificate> {
        chains::at_hand(&self.fetching.validator, key)
    }

    pub(crate) fn validation_failures(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.fetching.validator.failure_counts().iter().map(|(reason, count)| (*reason, *count))
    }

    pub(crate) fn set_credentials(
        &mut self,
        credentials: RoutingCredentials,
        nlsr: &mut Nlsr,
        now: Now,
    ) {
        let previous = mem::replace(&mut self.credentials, credentials);
        if previous == self.credentials {
            return;
        }
        self.ranking_period = 0..0;
        self.next_warning = now.instant;
        let validator = &mut self.fetching.validator;
        if !validator.set_policy(self.credentials.packets.clone()) {
            return;
        }
        // What was accepted under the old policy must be judged again. If the fault may lie only in
        // our copy of a certificate, the LSA stays while a better one is sought.
        let is_revocation =
            chains::differs_only_in_revoked(&previous.packets, &self.credentials.packets);
        let is_refused = |segment: &Data<'_>| {
            // To verify every signature of a large network again would take seconds.
            if is_revocation && chains::is_clear_of_revoked(validator, segment) {
                return false;
            }
            match validator.validate_offline(segment, now.unix_ms) {
                Ok(_) => false,
                Err(error) if may_be_cured_by_fetching(&error) => {
                    if segment::split_segment(segment.name()).is_none_or(|(_, number)| number == 0)
                    {
                        self.doubtful_segments.push(segment.wire().to_vec());
                    }
                    false
                }
                Err(_) => true,
            }
        };
        let removed = nlsr.remove_lsas(is_refused, now);
        tracing::info!("routing's trust settings have changed, and {removed} LSAs no longer hold");
        nlsr.retry_lsas(now);
        nlsr.check_neighbors(now);
    }

    /// Starts to validate Data that came on `face`. [`advance`](Self::advance) gives NLSR the result.
    pub(crate) fn validate(&mut self, face: FaceId, data: &[u8], now: Now) {
        // Only LSAs are under /localhop, and NLSR fetches those within a window.
        if Data::decode(data).is_ok_and(|data| data.name().is_localhop()) {
            self.fetching.submit_requested(face, data, Purpose::Received, now);
        } else {
            self.fetching.submit(face, data, Purpose::Received, now);
        }
    }

    /// Takes Data or a Nack, which may answer an Interest for a certificate.
    pub(crate) fn handle_reply(&mut self, packet: &Packet<'_>, now: Now) {
        self.fetching.validator.handle_reply(packet, now);
    }

    pub(crate) fn advance(&mut self, nlsr: &mut Nlsr, context: &mut ControlContext, now: Now) {
        let is_due =
            self.next_ranking <= now.instant || !self.ranking_period.contains(&now.unix_ms);
        if is_due && self.rank_own_certificates(now) {
            nlsr.set_signer(self.packet_signer(), now);
        }
        if self.next_warning <= now.instant {
            self.next_warning = now.instant.after_millis(WARNING_INTERVAL_MS);
            self.warn_of_expiry(now.unix_ms);
            self.check_own_chain(now.unix_ms);
        }
        for segment in mem::take(&mut self.doubtful_segments) {
            let face = face_towards_origin(&segment, nlsr, &context.manager).unwrap_or_default();
            self.fetching.submit_requested(face, &segment, Purpose::Installed, now);
        }

        let mut refused_segments = BTreeSet::new();
        while let Some(event) = self.fetching.poll(now, &mut context.output) {
            match event {
                ValidationEvent::Certified(key) => _ = self.changed_keys.insert(key),
                ValidationEvent::Verdict { context: Purpose::Received, face, packet, verdict } => {
                    let result = verdict
                        .map(drop)
                        .map_err(|error| explain_refusal(&error, &self.credentials.packets));
                    report_verdict(face, &packet, result, nlsr, now);
                }
                ValidationEvent::Verdict { packet, verdict: Err(_), .. } => {
                    refused_segments.insert(packet);
                }
                ValidationEvent::Verdict { .. } => {}
            }
        }
        if !refused_segments.is_empty() {
            let removed =
                nlsr.remove_lsas(|segment| refused_segments.contains(segment.wire()), now);
            tracing::info!("{removed} LSAs have no chain under the new trust settings");
        }
        for key in mem::take(&mut self.changed_keys) {
            self.serve_certificates(&key, &mut context.manager);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.fetching.validator.poll_timeout(), Some(self.next_ranking)])
    }

    /// Ranks the published certificates, and returns whether that has led to a new routing key.
    ///
    /// A new key has other routers fetch this router's chain again, so one is made whenever a
    /// certificate comes into use or goes out of it.
    fn rank_own_certificates(&mut self, now: Now) -> bool {
        let RoutingCredentials { published, packets, router_key, .. } = &self.credentials;
        let own = OwnCertificates::rank(published, &mut self.fetching.validator, now.unix_ms);
        let dated = published.iter().chain(&packets.anchors);
        let changes = dated.filter_map(|dated| dated.validity().next_change(now.unix_ms));
        let end_ms = changes.fold(now.unix_ms + RANKING_INTERVAL_MS, u64::min);
        self.ranking_period = now.unix_ms..end_ms;
        self.next_ranking = now.instant.after_millis(end_ms - now.unix_ms);

        let router_key = router_key
            .clone()
            .map(|key| CertifiedKey::new(key.clone(), own.of_key(&key.name).first()));
        let needs_new_key = router_key != self.router_key
            || (router_key.is_some() && own.differs_in_use(&self.own))
            || self.routing_key.as_ref().is_some_and(|key| key.is_due_for_renewal(now.unix_ms));
        self.changed_keys.extend(self.own.keys().chain(own.keys()).cloned());
        self.own = own;
        self.router_key = router_key;
        if needs_new_key {
            self.renew_routing_key(now);
        }
        needs_new_key
    }

    fn renew_routing_key(&mut self, now: Now) {
        let replaced = self.routing_key.take().map(|old| old.certificate);
        if let Some(dropped) = mem::replace(&mut self.previous_certificate, replaced) {
            self.changed_keys.insert(dropped.key_name().to_name());
        }
        let Some(router_key) = &self.router_key else { return };
        match RoutingKey::issue_by(&self.router, router_key, now.unix_ms) {
            Ok(routing_key) => {
                self.changed_keys.insert(routing_key.key.name.clone());
                self.routing_key = Some(routing_key);
            }
            Err(reason) => tracing::error!("cannot make a routing key: {reason}"),
        }
    }

    /// Starts or stops answering Interests for `key`. Other routers' validated certificates are
    /// served too, because a neighbour needs them to validate the LSAs that would give it a route.
    fn serve_certificates(&self, key: &Name, manager: &mut Manager) {
        let routing_certificate = self.routing_key.iter().map(|key| &key.certificate);
        let of_routing_keys = routing_certificate
            .chain(&self.previous_certificate)
            .filter(|certificate| certificate.key_name() == key.view());
        let validated = self.fetching.validator.certificates(key.view());
        let mut certificates = Vec::new();
        for certificate in self.own.of_key(key).iter().chain(of_routing_keys).chain(validated) {
            if !certificates.contains(certificate) {
                certificates.push(certificate.clone());
            }
        }
        manager.serve_certificates(key, certificates);
    }

    fn warn_of_expiry(&self, unix_ms: u64) {
        let unix_seconds = (unix_ms / 1000) as i64;
        for certificate in self.operator_managed_certificates() {
            let not_after = certificate.validity().not_after;
            if not_after - unix_seconds < EXPIRY_WARNING_SECONDS {
                tracing::warn!(
                    "the certificate {} is valid only until {}",
                    certificate.name(),
                    ValidityPeriod::date(not_after)
                );
            }
        }
    }

    /// Logs what a neighbour with our own policy would hold against our routing key.
    fn check_own_chain(&mut self, unix_ms: u64) {
        let Some(key) = &self.routing_key else { return };
        if self.credentials.packets.accepts_any {
            return;
        }
        match self.fetching.validator.certificate_chain(&key.certificate, unix_ms) {
            Ok(_) => {}
            // This is no fault if another router of the site publishes it.
            Err(ValidationError::Unreachable(missing)) => {
                tracing::info!("this router does not serve {missing}, which its chain needs");
            }
            Err(reason) => {
                tracing::warn!(
                    "neighbors with our trust settings will refuse this router: {reason}"
                );
            }
        }
    }
}

/// Whether another certificate of some key in the chain might make the packet valid.
fn may_be_cured_by_fetching(error: &ValidationError) -> bool {
    matches!(
        error,
        ValidationError::Unreachable(_)
            | ValidationError::NotAnAnchor(_)
            | ValidationError::Expired(..)
    )
}

/// The best next hop to the router whose LSA has this segment, which will have its certificates.
fn face_towards_origin(segment: &[u8], nlsr: &Nlsr, manager: &Manager) -> Option<FaceId> {
    let name = segment::object_name(Data::decode(segment).ok()?.name());
    let (id, _) = nlsr.names().parse_lsa_interest_name(name)?;
    let (_, hops) = manager.rib.longest_match(id.origin.view())?;
    Some(hops.first()?.face)
}

/// A root's certificate is seldom served, so another root shows as a certificate that cannot be fetched.
fn explain_refusal(error: &ValidationError, policy: &Policy) -> String {
    match error {
        ValidationError::Unreachable(top) if !policy.has_anchor_above(top.view()) => {
            format!("its chain ends at {top}, which is not our trust anchor")
        }
        _ => error.to_string(),
    }
}

fn report_verdict(
    face: FaceId,
    packet: &[u8],
    result: Result<(), String>,
    nlsr: &mut Nlsr,
    now: Now,
) {
    // NLSR decoded this Data before it asked for validation, so this does not fail.
    let Ok(data) = Data::decode(packet) else { return };
    if let Err(reason) = &result {
        let name = data.name();
        tracing::debug!(%face, %name, %reason, "dropped routing Data that is not trusted");
        // Only LSAs are under /localhop. For a Hello, NLSR logs why the neighbour is down.
        if name.is_localhop() {
            tracing::warn!("an LSA from face {face} is not trusted: {reason}");
        }
    }
    nlsr.handle_validation_result(face, &data, result, now);
}
