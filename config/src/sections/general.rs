//! The `general` section, which both files have: whom to run as, the router's name, and the timers
//! of LSAs and sync. See the NLSR Developer's Guide, section 13.2.
//!
//! | From | Keys |
//! |---|---|
//! | `nfd.conf` | `user`, `group` |
//! | `nlsr.conf` | `network`, `site`, `router`, `lsa-refresh-time`, `router-dead-interval`, `lsa-interest-lifetime`, `sync-protocol`, `sync-interest-lifetime`, `state-dir` |
//! | Older `nlsr.conf` | `seq-dir`, which is `state-dir`; `log-level`, which [`log`](super::log) reads; `log-dir` and `log4cxx-conf`, which have no effect |
//! | ndn-router | `name-lsa-format`; `flooding`, which [`links`](crate::links) reads |

use std::path::PathBuf;
use std::time::Duration;

use ndn_packet::Name;
use ndn_routing::lsa::NameLsaForm;
use ndn_routing::{Settings, SyncProtocol, is_router_name};

use crate::diagnostic::{Diagnostic, Result};
use crate::info::Node;
use crate::section::Section;

pub(crate) const KEYS: &[&str] = &[
    "user",
    "group",
    "network",
    "site",
    "router",
    "lsa-refresh-time",
    "router-dead-interval",
    "lsa-interest-lifetime",
    "sync-protocol",
    "sync-interest-lifetime",
    "state-dir",
    "name-lsa-format",
    "flooding",
    "seq-dir",
    "log-level",
    "log-dir",
    "log4cxx-conf",
];

const DEFAULT_STATE_DIR: &str = "/var/lib/ndn-router";

/// The error for a setting of routing on a router that only forwards.
pub(crate) const NEEDS_ROUTING: &str =
    "is for routing, which needs network, site and router in a general section";

/// The three parts of a router's name, `/<network>/<site>/<router>`. None is empty.
pub(crate) struct RouterName {
    pub(crate) network: Name,
    pub(crate) site: Name,
    router: Name,
}

pub(crate) fn open<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.section("general", KEYS)
}

pub(crate) fn read_user(general: &Section<'_>) -> Result<Option<String>> {
    general.get("user", Node::string)
}

pub(crate) fn read_group(general: &Section<'_>) -> Result<Option<String>> {
    general.get("group", Node::string)
}

/// Any key but NFD's two switches routing on, so that a name that is left out is an error.
pub(crate) fn enables_routing(general: &Section<'_>) -> bool {
    general.entries().any(|node| !node.is("user") && !node.is("group"))
}

pub(crate) fn read_router_name(general: &Section<'_>) -> Result<RouterName> {
    Ok(RouterName {
        network: general.require("network", read_name_part)?,
        site: general.require("site", read_name_part)?,
        router: general.require("router", read_name_part)?,
    })
}

fn read_name_part(node: &Node) -> Result<Name> {
    let name = node.name()?;
    if name.view().is_empty() {
        return Err(node.error("may not be /"));
    }
    Ok(name)
}

/// Returns NLSR's defaults for a router called `name`, with this section's changes.
pub(crate) fn read_routing_settings(general: &Section<'_>, name: &RouterName) -> Result<Settings> {
    let site_and_router = name.site.clone().join(name.router.view());
    let mut settings = Settings::new(name.network.clone(), site_and_router);
    if !is_router_name(&settings.router()) {
        return Err(general
            .error("gives a router name of more than 24 components or 400 bytes; shorten it"));
    }

    general
        .set("lsa-refresh-time", &mut settings.lsa_refresh, |node| node.seconds(1.0..=7200.0))?;
    // An LSA must live until after it has been refreshed.
    let shortest_lifetime = (settings.lsa_refresh + Duration::from_secs(1)).as_secs_f64();
    settings.router_dead = general
        .get("router-dead-interval", |node| node.seconds(shortest_lifetime..=u32::MAX.into()))?
        .unwrap_or(2 * settings.lsa_refresh);
    general.set("lsa-interest-lifetime", &mut settings.lsa_interest_lifetime, |node| {
        node.seconds(1.0..=60.0)
    })?;
    general.set("sync-interest-lifetime", &mut settings.sync_interest_lifetime, |node| {
        node.millis(1000..=120_000)
    })?;
    general.set("sync-protocol", &mut settings.sync_protocol, |node| {
        let protocols = [SyncProtocol::PSync, SyncProtocol::ChronoSync, SyncProtocol::Svs];
        node.choice(&protocols.map(|protocol| (protocol.label(), protocol)))
    })?;
    general.set("name-lsa-format", &mut settings.name_lsa_form, |node| {
        node.choice(&[("current", NameLsaForm::WithCosts), ("24.08", NameLsaForm::BareNames)])
    })?;
    Ok(settings)
}

pub(crate) fn read_state_dir(general: &Section<'_>) -> Result<PathBuf> {
    let state_dir = general.get("state-dir", Node::path)?;
    let seq_dir = general.get("seq-dir", Node::path)?;
    Ok(state_dir.or(seq_dir).unwrap_or_else(|| DEFAULT_STATE_DIR.into()))
}

pub(crate) fn note_obsolete_keys(general: &Section<'_>, notes: &mut Vec<Diagnostic>) {
    for node in general.all("log-dir").chain(general.all("log4cxx-conf")) {
        notes.push(node.error("has no effect: the log goes to standard error"));
    }
}
