//! `forwarder`, `tables` and `rib`.

use std::collections::BTreeMap;

use ndn_forwarder::{CachePolicy, StrategyChoice, UnsolicitedPolicy};
use ndn_management::faces::FaceSettings;
use ndn_management::{GatewaySettings, PropagationSettings, Settings};
use ndn_packet::Name;
use ndn_packet::face::FaceUri;

use super::info::Node;
use super::section::{Result, Section};

const TABLES_KEYS: [&str; 9] = [
    "cs_max_packets",
    "cs_max_bytes",
    "cs_policy",
    "cs_unsolicited_policy",
    "pit_max_interests",
    "pit_max_bytes",
    "max_interest_lifetime",
    "strategy_choice",
    "network_region",
];
const YEAR: f64 = 31_536_000.0;

pub fn rib_section<'a>(top: &Section<'a>) -> Result<Section<'a>> {
    top.section(
        "rib",
        &[
            "localhost_security",
            "localhop_security",
            "prefix_announcement_validation",
            "auto_prefix_propagate",
            "readvertise_nlsr",
            "gateway",
        ],
    )
}

pub fn read(top: &Section<'_>, faces: FaceSettings, has_routing: bool) -> Result<Settings> {
    let (tables, rib) = (top.section("tables", &TABLES_KEYS)?, rib_section(top)?);
    Ok(Settings {
        forwarder: read_forwarder(&top.section("forwarder", &["default_hop_limit"])?, &tables)?,
        strategies: read_strategies(&tables.table("strategy_choice")?)?,
        gateway: read_gateway(&rib)?,
        propagation: read_propagation(&rib)?,
        readvertises: rib.flag("readvertise_nlsr", false)?,
        faces,
        has_routing,
    })
}

fn read_forwarder(
    forwarder: &Section<'_>,
    tables: &Section<'_>,
) -> Result<ndn_forwarder::Settings> {
    use UnsolicitedPolicy::*;
    let mut settings = ndn_forwarder::Settings::default();
    forwarder.set("default_hop_limit", &mut settings.default_hop_limit, |node| {
        node.number(0..=255).map(|n| (n > 0).then_some(n))
    })?;
    tables.set("cs_max_packets", &mut settings.cs_max_packets, |node| node.number(0..=1 << 31))?;
    tables.set("cs_max_bytes", &mut settings.cs_max_bytes, |node| {
        node.number(0..=usize::MAX >> 16)
    })?;
    tables.set("cs_policy", &mut settings.cs_policy, |node| {
        node.choice(&[("lru", CachePolicy::Lru), ("priority_fifo", CachePolicy::PriorityFifo)])
    })?;
    tables.set("cs_unsolicited_policy", &mut settings.unsolicited, |node| {
        node.choice(&[
            ("drop-all", DropAll),
            ("admit-local", AdmitLocal),
            ("admit-network", AdmitNetwork),
            ("admit-all", AdmitAll),
        ])
    })?;
    tables.set("pit_max_interests", &mut settings.pit_max_interests, |node| {
        node.number(128..=1 << 30)
    })?;
    tables.set("pit_max_bytes", &mut settings.pit_max_bytes, |node| {
        node.number(1 << 20..=usize::MAX >> 16)
    })?;
    tables.set("max_interest_lifetime", &mut settings.max_interest_lifetime, |node| {
        node.seconds(1.0..=YEAR)
    })?;
    settings.regions = tables
        .table("network_region")?
        .entries()
        .map(|node| node.bare()?.key_name())
        .collect::<Result<_>>()?;
    Ok(settings)
}

fn read_strategies(table: &Section<'_>) -> Result<BTreeMap<Name, Name>> {
    let mut chosen = BTreeMap::<Name, &Node>::new();
    for node in table.entries() {
        StrategyChoice::from_name(node.name()?.view())
            .map_err(|error| node.error(format!("cannot have that strategy: {error}")))?;
        if let Some(earlier) = chosen
            .insert(node.key_name()?, node)
            .filter(|earlier| earlier.place.file == node.place.file)
        {
            return Err(node.error(format!(
                "already has a strategy, on line {}; remove one of the two",
                earlier.place.line
            )));
        }
    }
    chosen.into_iter().map(|(prefix, node)| Ok((prefix, node.name()?))).collect()
}

fn read_gateway(rib: &Section<'_>) -> Result<GatewaySettings> {
    let section = rib.section(
        "gateway",
        &["open_prefix", "max_routes_per_host", "route_lifetime", "hub_uri", "routable_prefix"],
    )?;
    if section.is_present() && rib.all("localhop_security").next().is_none() {
        return Err(
            section.error("has no effect until rib has a localhop_security section; add one")
        );
    }
    let mut settings = GatewaySettings {
        open_prefixes: section.all("open_prefix").map(Node::name).collect::<Result<_>>()?,
        routable_prefixes: section.all("routable_prefix").map(Node::name).collect::<Result<_>>()?,
        route_lifetime: section.get("route_lifetime", |node| node.seconds(1.0..=YEAR))?,
        hub_uri: section.get("hub_uri", Node::parse::<FaceUri>)?.map(|uri| uri.to_string()),
        ..GatewaySettings::default()
    };
    section.set("max_routes_per_host", &mut settings.max_routes_per_host, |node| {
        node.number(1..=1_000_000)
    })?;
    Ok(settings)
}

fn read_propagation(rib: &Section<'_>) -> Result<Option<PropagationSettings>> {
    let section = rib.section(
        "auto_prefix_propagate",
        &["cost", "timeout", "refresh_interval", "base_retry_wait", "max_retry_wait"],
    )?;
    let (mut settings, wait) =
        (PropagationSettings::default(), |node: &Node| node.seconds(0.1..=YEAR));
    section.set("cost", &mut settings.cost, |node| node.number(0..=u64::MAX))?;
    section.set("timeout", &mut settings.timeout, |node| node.millis(1..=600_000))?;
    section.set("refresh_interval", &mut settings.refresh_interval, wait)?;
    section.set("base_retry_wait", &mut settings.base_retry_wait, wait)?;
    section.set("max_retry_wait", &mut settings.max_retry_wait, wait)?;
    Ok(section.is_present().then_some(settings))
}
