//! Routing's keys: what we sign with, what we serve, and whom we believe.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndn_management::{Gate, GateEvent};
use ndn_packet::{Data, DigestSigner, Instant, Name, Now, Signer};
use ndn_routing::Nlsr;
use ndn_security::{Certificate, Refusal, RoutingKey, Validity};

use super::Base;
use crate::config::RoutingCredentials;

const REVIEW_GAP_MS: u64 = 3_600_000;
/// A certificate of ours draws a daily warning from this long before it ends.
const WARNING_SECONDS: i64 = 14 * 86_400;
const WARNING_GAP_MS: u64 = 86_400_000;

pub struct Trust {
    router: Name,
    pub credentials: RoutingCredentials,
    pub gate: Gate<()>,
    key: Option<RoutingKey>,
    /// LSAs under the last key are still about, so its certificate is served for one more round.
    previous: Option<Certificate>,
    /// By key name.
    own: BTreeMap<Name, Certificate>,
    pub next_review: Instant,
    next_warning: Instant,
}

impl Trust {
    pub fn new(router: Name, credentials: RoutingCredentials, base: &mut Base, now: Now) -> Self {
        let gate = Gate::new(credentials.packets.clone(), base.random.u64(..));
        let (key, previous, own, next_review, next_warning) = Default::default();
        let mut trust =
            Self { router, credentials, gate, key, previous, own, next_review, next_warning };
        trust.renew_key(now);
        trust
    }

    /// For Hellos and LSAs. Without a router key, they carry only a digest.
    pub fn signer(&self) -> Arc<dyn Signer> {
        self.key.as_ref().map_or(Arc::new(DigestSigner), |routing| Arc::new(routing.key.clone()))
    }

    /// The certificates of our own that we serve.
    pub fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.own.values()
    }

    fn renew_key(&mut self, now: Now) {
        let issued = self
            .credentials
            .router_key
            .as_ref()
            .map(|router_key| RoutingKey::issue(&self.router, router_key, now.unix_ms));
        let issued = issued.and_then(|result| {
            result.inspect_err(|why| tracing::error!("cannot make a routing key: {why}")).ok()
        });
        self.previous = std::mem::replace(&mut self.key, issued).map(|old| old.certificate);
        self.next_review = now.instant;
    }

    pub fn set_credentials(&mut self, credentials: RoutingCredentials, nlsr: &mut Nlsr, now: Now) {
        let before = std::mem::replace(&mut self.credentials, credentials);
        if before == self.credentials {
            return;
        }
        (self.next_review, self.next_warning) = (now.instant, now.instant);
        if before.router_key != self.credentials.router_key {
            self.renew_key(now);
            nlsr.set_signer(self.signer(), now);
        }
        let validator = &mut self.gate.validator;
        if validator.set_policy(self.credentials.packets.clone()) {
            let removed =
                nlsr.remove_lsas(|segment| validator.check_now(segment, now.unix_ms).is_err(), now);
            tracing::info!(
                "routing's trust settings have changed, and {removed} LSAs no longer hold"
            );
            nlsr.check_neighbors(now);
        }
    }

    pub fn advance(&mut self, nlsr: &mut Nlsr, base: &mut Base, now: Now) {
        if self.key.as_ref().is_some_and(|key| key.is_due_for_renewal(now.unix_ms)) {
            self.renew_key(now);
            nlsr.set_signer(self.signer(), now);
        }
        if self.next_review <= now.instant {
            self.review_own_certificates(base, now);
        }
        while let Some(event) = self.gate.poll(now, &mut base.output) {
            match event {
                GateEvent::Certified(key) => self.serve(&key, base),
                GateEvent::Verdict { face, packet, verdict, .. } => {
                    let Ok(data) = Data::decode(&packet) else { continue };
                    if let (Err(why), true) = (&verdict, data.name().is_localhop()) {
                        tracing::warn!("an LSA from face {face} is not trusted: {why}");
                    }
                    nlsr.handle_verdict(
                        face,
                        &data,
                        verdict.map(drop).map_err(|why| why.to_string()),
                        now,
                    );
                }
            }
        }
    }

    /// Other routers' certificates are served too, since LSAs reach a neighbour before routes do.
    fn serve(&self, key: &Name, base: &mut Base) {
        let certificate = self.own.get(key).or_else(|| self.gate.validator.certificate(key.view()));
        base.manager.serve_certificate(key, certificate.cloned());
    }

    /// Picks the certificate to serve for each of our keys, and warns of trouble ahead.
    fn review_own_certificates(&mut self, base: &mut Base, now: Now) {
        self.next_review = now.instant.after_millis(REVIEW_GAP_MS);
        let validator = &mut self.gate.validator;
        let mut ranked: Vec<_> = self
            .credentials
            .published
            .iter()
            .chain(&self.previous)
            .chain(self.key.iter().map(|key| &key.certificate))
            .cloned()
            .collect();
        ranked.sort_by_cached_key(|c| {
            (
                validator.chain(c, now.unix_ms).is_ok(),
                c.validity().includes(now.unix_ms),
                c.validity().not_after,
            )
        });
        let before = std::mem::replace(
            &mut self.own,
            ranked.into_iter().map(|c| (c.key_name().to_name(), c)).collect(),
        );
        before.keys().chain(self.own.keys()).for_each(|key| self.serve(key, base));
        if self.next_warning <= now.instant {
            self.next_warning = now.instant.after_millis(WARNING_GAP_MS);
            self.warn(now.unix_ms);
        }
    }

    fn warn(&mut self, unix_ms: u64) {
        let validator = &mut self.gate.validator;
        let lasting = self.own.values().filter(|own| self.credentials.published.contains(own));
        for certificate in lasting.chain(&self.credentials.packets.anchors) {
            let end = certificate.validity().not_after;
            if end - ((unix_ms / 1000) as i64) < WARNING_SECONDS {
                tracing::warn!(
                    "the certificate {} is valid only until {}",
                    certificate.name(),
                    Validity::date(end)
                );
            }
        }
        let checked = self
            .key
            .as_ref()
            .filter(|_| !self.credentials.packets.accepts_any)
            .map(|key| validator.chain(&key.certificate, unix_ms));
        match checked {
            // Another router of the site may publish it.
            Some(Err(Refusal::Unreachable(missing))) => {
                tracing::info!("this router does not serve {missing}, which its chain needs")
            }
            Some(Err(why)) => {
                tracing::warn!("neighbors with our trust settings will refuse this router: {why}")
            }
            _ => {}
        }
    }
}
