//! The `rib` section: who may register routes, and where registered routes are passed on to.
//!
//! | From | Keys |
//! |---|---|
//! | `nfd.conf` | The [validators](crate::validator) `localhost_security`, `localhop_security` and `prefix_announcement_validation`; `readvertise_nlsr`; `auto_prefix_propagate`, with `cost`, `timeout`, `refresh_interval`, `base_retry_wait` and `max_retry_wait` |
//! | ndn-router | `readvertise_local`; `gateway`, with `open_prefix`, `max_routes_per_host`, `max_bytes_per_host`, `max_routes_per_address`, `max_bytes_per_address`, `max_percent_per_issuer`, `route_lifetime`, `hub_uri` and `routable_prefix` |

use std::collections::BTreeSet;

use ndn_management::gateway::HostQuotas;
use ndn_management::{GatewaySettings, PropagationSettings};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;
use ndn_security::standard;

use crate::diagnostic::{Diagnostic, Result};
use crate::info::Node;
use crate::section::Section;
use crate::validator::ValidatorConfig;
use crate::value::YEAR_SECONDS;

const KEYS: &[&str] = &[
    "localhost_security",
    "localhop_security",
    "prefix_announcement_validation",
    "auto_prefix_propagate",
    "readvertise_nlsr",
    "readvertise_local",
    "gateway",
];
const GATEWAY_KEYS: &[&str] = &[
    "open_prefix",
    "max_routes_per_host",
    "max_bytes_per_host",
    "max_routes_per_address",
    "max_bytes_per_address",
    "max_percent_per_issuer",
    "route_lifetime",
    "hub_uri",
    "routable_prefix",
];
pub(crate) const PROPAGATION_KEYS: &[&str] =
    &["cost", "timeout", "refresh_interval", "base_retry_wait", "max_retry_wait"];

pub(crate) fn open<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.section("rib", KEYS)
}

/// The validator for commands under `/localhost/nfd/rib`. By default it accepts all.
pub(crate) fn read_localhost_security(rib: &Section<'_>) -> Result<ValidatorConfig> {
    let validator = ValidatorConfig::read(rib, "localhost_security", standard::host_rules)?;
    Ok(validator.unwrap_or_else(ValidatorConfig::accept_all))
}

/// The validator for commands under `/localhop/nfd/rib`. Without one, that prefix is not served.
pub(crate) fn read_localhop_security(rib: &Section<'_>) -> Result<Option<ValidatorConfig>> {
    ValidatorConfig::read(rib, "localhop_security", standard::host_rules)
}

/// The validator for prefix announcements. By default it accepts none.
pub(crate) fn read_announcement_validation(rib: &Section<'_>) -> Result<ValidatorConfig> {
    let validator =
        ValidatorConfig::read(rib, "prefix_announcement_validation", standard::announcement_rules)?;
    Ok(validator.unwrap_or_default())
}

/// The prefixes under which those of local applications are advertised.
///
/// Files without routing draw only a warning, since `nlsr` may be started beside the router later.
pub(crate) fn read_readvertise_local(
    rib: &Section<'_>,
    has_routing: bool,
    warnings: &mut Vec<Diagnostic>,
) -> Result<BTreeSet<Name>> {
    let mut prefixes = BTreeSet::new();
    for node in rib.all("readvertise_local") {
        let prefix = node.name()?;
        if prefix.view().is_localhost() || prefix.view().is_localhop() {
            return Err(node.error(format!(
                "{prefix} can have no effect, since nothing under /localhost or /localhop is advertised"
            )));
        }
        if !has_routing && prefixes.is_empty() {
            warnings.push(node.error(
                "has no effect unless routing is configured or nlsr runs beside this router; \
                 on a host, use auto_prefix_propagate",
            ));
        }
        prefixes.insert(prefix);
    }
    Ok(prefixes)
}

pub(crate) fn read_readvertise(rib: &Section<'_>) -> Result<bool> {
    rib.flag("readvertise_nlsr", false)
}

pub(crate) fn read_gateway(rib: &Section<'_>) -> Result<GatewaySettings> {
    let section = rib.section("gateway", GATEWAY_KEYS)?;
    if section.is_present() && !rib.has("localhop_security") {
        return Err(
            section.error("has no effect until rib has a localhop_security section; add one")
        );
    }
    let mut settings = GatewaySettings {
        open_prefixes: section.all("open_prefix").map(Node::name).collect::<Result<_>>()?,
        routable_prefixes: section.all("routable_prefix").map(Node::name).collect::<Result<_>>()?,
        route_lifetime: section.get("route_lifetime", |node| node.seconds(1.0..=YEAR_SECONDS))?,
        hub_uri: section.get("hub_uri", Node::parse::<FaceUri>)?.map(|uri| uri.to_string()),
        ..GatewaySettings::default()
    };
    section.set("max_routes_per_host", &mut settings.max_routes_per_host, |node| {
        node.number(1..=1_000_000)
    })?;
    Ok(settings)
}

pub(crate) fn read_host_quotas(rib: &Section<'_>) -> Result<HostQuotas> {
    let section = rib.section("gateway", GATEWAY_KEYS)?;
    let read_bytes = |node: &Node| node.number(64..=1 << 30);
    let mut quotas = HostQuotas::default();
    quotas.max_bytes_per_host = section.get("max_bytes_per_host", read_bytes)?;
    quotas.max_routes_per_address =
        section.get("max_routes_per_address", |node| node.number(1..=1_000_000))?;
    quotas.max_bytes_per_address = section.get("max_bytes_per_address", read_bytes)?;
    quotas.max_percent_per_issuer =
        section.get("max_percent_per_issuer", |node| node.number(1..=100))?;
    Ok(quotas)
}

/// Returns `None` if automatic prefix propagation is off. An empty subsection switches it on.
pub(crate) fn read_propagation(rib: &Section<'_>) -> Result<Option<PropagationSettings>> {
    let section = rib.section("auto_prefix_propagate", PROPAGATION_KEYS)?;
    if !section.is_present() {
        return Ok(None);
    }
    let read_wait = |node: &Node| node.seconds(0.1..=YEAR_SECONDS);
    let mut settings = PropagationSettings::default();
    section.set("cost", &mut settings.cost, |node| node.number(0..=u64::MAX))?;
    section.set("timeout", &mut settings.timeout, |node| node.millis(1..=600_000))?;
    section.set("refresh_interval", &mut settings.refresh_interval, read_wait)?;
    section.set("base_retry_wait", &mut settings.base_retry_wait, read_wait)?;
    section.set("max_retry_wait", &mut settings.max_retry_wait, read_wait)?;
    Ok(Some(settings))
}
