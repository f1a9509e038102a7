//! Finds what is wrong with keys and certificates that could all be read: what would keep this router
//! from being trusted, and revocations that cannot have an effect.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ndn_packet::Name;
use ndn_security::standard::{self, OPERATOR_COMPONENT};
use ndn_security::{Certificate, Keychain, Policy, ValidationError, Validator, ValidityPeriod};

use crate::config::FullConfig;
use crate::credentials::{Credentials, RoutingCredentials};
use crate::diagnostic::{Diagnostic, Location};

/// A key's name is its identity's, followed by `KEY` and the key's identifier.
const KEY_SUFFIX_COMPONENTS: usize = 2;
/// A long list of revocations draws no more notes than this.
const MAX_REVOCATION_NOTES: usize = 20;
/// What to do about a name or a chain that the built-in rules refuse.
const OTHER_HIERARCHY_CURE: &str = "make its keys with `ndn-router key enrol`, or give every router \
    the rules under \"Other hierarchies\" in the manual's security.md";
/// A certificate of this router draws warnings from this long before it expires.
pub const RENEWAL_NOTICE: Duration = Duration::from_secs(14 * 86_400);

impl FullConfig {
    /// Adds the remarks on `credentials` that are no fault of a running router. A chain that will
    /// soon end is a warning, and so is an operator's private key in the router's keychain. A
    /// certificate that another router must serve is a note.
    pub fn remark_on(&mut self, credentials: &Credentials, unix_ms: u64) {
        let Some(trust) = &self.core.trust.routing else { return };
        let routing = &credentials.routing;
        if routing.packets.accepts_any {
            return;
        }
        let chain = own_chain(routing, unix_ms);
        let neighbors = self.core.routing.iter().flat_map(|routing| &routing.neighbors);
        let mut refusals = refused_names(routing, neighbors.map(|neighbor| &neighbor.name));
        // A fault in our own chain is reported already, and would be repeated for each key below it.
        if !matches!(chain, Some(Err(ValidationError::Rule { .. } | ValidationError::NoRule(_)))) {
            let sites = self.core.routing.iter().map(|routing| &routing.site);
            refusals.extend(sites.flat_map(|site| refused_chains(routing, site, unix_ms)));
        }
        for refusal in refusals {
            self.warnings
                .push(trust.location.diagnostic(format!("{refusal}; {OTHER_HIERARCHY_CURE}")));
        }
        if let Some(Err(ValidationError::Unreachable(missing))) = &chain
            && routing.packets.has_anchor_above(missing.view())
        {
            self.core.notes.push(trust.location.diagnostic(format!(
                "this router's chain needs the certificate {missing}, which it does not have; add it \
                 with cert-to-publish, unless another router serves it"
            )));
        }
        let notice_end_ms = unix_ms + RENEWAL_NOTICE.as_millis() as u64;
        if let Some(Ok(chain)) = &chain
            && let Some(ending) = chain.iter().find(|link| !link.validity().includes(notice_end_ms))
        {
            let end = ValidityPeriod::date(ending.validity().not_after);
            let message = format!(
                "the certificate {} ends on {end}; renew it with `ndn-router key enrol`",
                ending.name()
            );
            self.warnings.push(trust.location.diagnostic(message));
        }
        let Some(folder) = self.core.trust.keychain_folder() else { return };
        let Ok(Some(keychain)) = Keychain::open(&folder) else { return };
        for key in keychain.keys().unwrap_or_default() {
            let identity = key.identity();
            let is_operator =
                identity.components().any(|component| component.value == OPERATOR_COMPONENT);
            if is_operator && keychain.signing_key(&key.name).is_ok() {
                self.warnings.push(trust.location.diagnostic(format!(
                    "the router's keychain holds the private key of {identity}, which can certify any \
                     router of its site; keep that key elsewhere, publish its certificate with \
                     cert-to-publish, and run `ndn-router key delete {identity} --keychain {}`",
                    folder.display()
                )));
            }
        }
    }
}

/// Says which of `routers` have a name that the built-in rules give no router, if those are in force.
fn refused_names<'a>(
    routing: &RoutingCredentials,
    routers: impl Iterator<Item = &'a Name>,
) -> BTreeSet<String> {
    if !standard::has_five_levels(&routing.packets) {
        return BTreeSet::new();
    }
    let refused = routers.filter(|router| !standard::is_router_identity(router.view()));
    let describe = |router| {
        format!(
            "the built-in rules refuse the router {router}, whose name is not SITE/%C1.Router/NAME"
        )
    };
    refused.map(describe).collect()
}

/// Says why the built-in rules refuse the chains of the operators and routers whose certificates we
/// publish, or that are of our `site`. A keychain may also hold the keys of other networks.
fn refused_chains(routing: &RoutingCredentials, site: &Name, unix_ms: u64) -> BTreeSet<String> {
    if !standard::has_five_levels(&routing.packets) {
        return BTreeSet::new();
    }
    let known = &routing.commands.known;
    let mut validator = Validator::new(Policy { known: known.clone(), ..routing.packets.clone() });
    let is_of_concern = |certificate: &&Certificate| {
        let identity = certificate.identity();
        (identity.starts_with(site.view()) || routing.published.contains(certificate))
            && (standard::is_operator_identity(identity) || standard::is_router_identity(identity))
    };
    let mut accepted = BTreeSet::new();
    let mut refused = BTreeMap::new();
    for certificate in known.iter().filter(is_of_concern) {
        match validator.certificate_chain(certificate, unix_ms) {
            Ok(_) => {
                accepted.insert(certificate.key_name());
            }
            Err(error @ (ValidationError::Rule { .. } | ValidationError::NoRule(_))) => {
                refused.insert(certificate.key_name(), error);
            }
            Err(_) => {}
        }
    }
    // A key may have an older certificate beside one that is accepted.
    refused.retain(|key, _| !accepted.contains(key));
    let describe = |(key, error)| format!("the built-in rules refuse the chain of {key}: {error}");
    refused.into_iter().map(describe).collect()
}

/// What a neighbour that has this router's own trust settings would hold against its key.
pub(crate) fn own_key_fault(routing: &RoutingCredentials, unix_ms: u64) -> Option<String> {
    let key = routing.router_key.as_ref().filter(|_| !routing.packets.accepts_any)?;
    let is_for_other_key =
        |certificate: &Certificate| !key.key.matches_public_key(certificate.public_key());
    let mut certificates = own_certificates(routing).peekable();
    if certificates.peek().is_some() && certificates.all(is_for_other_key) {
        return Some(format!(
            "the private key of {} does not match its certificate, so no neighbor will trust this \
             router; restore the keychain, or enrol the router again into a new folder",
            key.name
        ));
    }
    let router = key.name.view().without_last(KEY_SUFFIX_COMPONENTS).to_name();
    if let Some(refusal) = refused_names(routing, [&router].into_iter()).pop_first() {
        return Some(format!(
            "neighbors will not trust this router: {refusal}; {OTHER_HIERARCHY_CURE}"
        ));
    }
    let reason = match own_chain(routing, unix_ms) {
        Some(Err(error @ (ValidationError::Rule { .. } | ValidationError::NoRule(_))))
            if standard::has_five_levels(&routing.packets) =>
        {
            return Some(format!(
                "neighbors will not trust this router: {error}; {OTHER_HIERARCHY_CURE}"
            ));
        }
        Some(Ok(_)) => return None,
        Some(Err(ValidationError::Unreachable(missing)))
            if routing.packets.has_anchor_above(missing.view()) =>
        {
            return None;
        }
        Some(Err(ValidationError::Unreachable(top))) => {
            format!("its chain ends at {top}, which is not a trust anchor")
        }
        Some(Err(error)) => error.to_string(),
        None => format!("its key {} has no certificate from an operator", key.name),
    };
    Some(format!(
        "neighbors will not trust this router: {reason}; check the clock and the trust anchor, or \
         run `ndn-router key enrol` again"
    ))
}

fn own_certificates(routing: &RoutingCredentials) -> impl Iterator<Item = &Certificate> {
    let key_name = routing.router_key.as_ref().map(|key| key.name.view());
    let all = routing.published.iter().chain(&routing.packets.anchors);
    all.filter(move |certificate| Some(certificate.key_name()) == key_name)
}

/// The best outcome for any certificate of the router's key, or `None` if it has none.
fn own_chain(
    routing: &RoutingCredentials,
    unix_ms: u64,
) -> Option<Result<Vec<Certificate>, ValidationError>> {
    let mut validator = Validator::new(routing.packets.clone());
    let outcomes = own_certificates(routing).map(|certificate| {
        let outcome = validator.certificate_chain(certificate, unix_ms);
        let is_gap = matches!(outcome, Err(ValidationError::Unreachable(_)));
        ((outcome.is_ok(), is_gap, certificate.validity().not_after), outcome)
    });
    outcomes.max_by_key(|(rank, _)| *rank).map(|(_, outcome)| outcome)
}

/// Says so if a policy has anchors, and none is valid at present.
pub(crate) fn anchor_fault(policy: &Policy, unix_ms: u64) -> Option<String> {
    if policy.accepts_any || policy.anchors.iter().any(|anchor| anchor.validity().includes(unix_ms))
    {
        return None;
    }
    let latest = policy.anchors.iter().max_by_key(|anchor| anchor.validity().not_after)?;
    let ValidityPeriod { not_before, not_after } = latest.validity();
    Some(format!(
        "the trust anchor {} is valid only from {} to {}, so nothing is trusted through it; check the \
         clock, or install a current one",
        latest.name(),
        ValidityPeriod::date(not_before),
        ValidityPeriod::date(not_after)
    ))
}

/// A note for each of the `revoked` keys that no validator would have accepted or refused.
pub(crate) fn ineffective_revocations(
    revoked: &BTreeMap<Name, Location>,
    credentials: &Credentials,
    has_routing: bool,
) -> Vec<Diagnostic> {
    let Credentials { management, routing, .. } = credentials;
    let all = management.modules.values().chain([
        &management.announcements,
        &routing.packets,
        &routing.commands,
    ]);
    let anchors: Vec<_> =
        all.filter(|policy| !policy.accepts_any).flat_map(|policy| &policy.anchors).collect();
    let notes = revoked.iter().filter_map(|(key, location)| {
        let message = if has_routing && routing.packets.accepts_any {
            format!("revoking {key} has no effect on routing, which trusts any key; give it a certificate as its trust anchor")
        } else if !anchors.iter().any(|anchor| key.view().starts_with(anchor.identity())) {
            format!("the revoked key {key} is under no trust anchor's name, so revoking it may have no effect; check its spelling")
        } else {
            return None;
        };
        Some(location.diagnostic(message))
    });
    notes.take(MAX_REVOCATION_NOTES).collect()
}
