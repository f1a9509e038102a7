//! Who is trusted with what: `security`, `authorizations`, and the validators in `rib`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use ndn_management::Module;
use ndn_packet::Name;
use ndn_security::{Policy, key_name_of, standard};

use super::RoutingConfig;
use super::forwarding::rib_section;
use super::info::{Node, Place};
use super::section::{Result, Section};
use super::validator::{Named, PolicySource, add_anchor, read_validator};

#[derive(Debug, Clone, PartialEq)]
pub struct RoutingTrust {
    pub router: Name,
    pub packets: PolicySource,
    pub commands: PolicySource,
    pub published: Vec<Named>,
    pub place: Place,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct TrustConfig {
    pub(super) modules: BTreeMap<Module, PolicySource>,
    pub(super) announcements: PolicySource,
    pub(super) routing: Option<RoutingTrust>,
    pub(super) revoked: BTreeSet<Name>,
    pub(super) revocation_lists: Vec<Named>,
    /// `None` for ndn-cxx's default.
    pub(super) keychain: Option<PathBuf>,
    pub(super) needs_identities: bool,
}

const SECURITY_KEYS: [&str; 7] = [
    "validator",
    "prefix-update-validator",
    "trust-anchor",
    "cert-to-publish",
    "keychain",
    "revoked-key",
    "revoked-keys-file",
];

pub fn read(
    top: &Section<'_>,
    routing: Option<&RoutingConfig>,
    needs_identities: bool,
) -> Result<TrustConfig> {
    let (security, rib) = (top.section("security", &SECURITY_KEYS)?, rib_section(top)?);
    let validator = |key| read_validator(&rib, key, standard::host_rules);
    let mut modules = read_authorizations(&top.section("authorizations", &["authorize"])?)?;
    modules.insert(Module::Rib, validator("localhost_security")?.unwrap_or_else(open));
    modules.extend(validator("localhop_security")?.map(|source| (Module::RemoteRib, source)));
    if let Some(node) = SECURITY_KEYS[..4]
        .iter()
        .find_map(|key| security.all(key).next())
        .filter(|_| routing.is_none())
    {
        return Err(
            node.error("is for routing, which needs network, site and router in a general section")
        );
    }
    Ok(TrustConfig {
        modules,
        announcements: read_validator(
            &rib,
            "prefix_announcement_validation",
            standard::announcement_rules,
        )?
        .unwrap_or_default(),
        routing: routing
            .map(|routing| read_routing(&security, &top.table("general")?, routing))
            .transpose()?,
        revoked: security
            .all("revoked-key")
            .map(|node| revoked_key(node.text()?).map_err(|why| node.error(why)))
            .collect::<Result<_>>()?,
        revocation_lists: security
            .all("revoked-keys-file")
            .map(Named::by)
            .collect::<Result<_>>()?,
        keychain: security.get("keychain", Node::path)?,
        needs_identities,
    })
}

pub(super) fn revoked_key(text: &str) -> std::result::Result<Name, String> {
    let key = text.parse::<Name>().ok().and_then(|name| Some(key_name_of(name.view())?.to_name()));
    key.ok_or_else(|| {
        format!("{text:?} is not the name of a key or certificate, such as /ndn/site/KEY/%01%02")
    })
}

fn open() -> PolicySource {
    PolicySource { policy: Policy::any(), ..PolicySource::default() }
}

fn read_routing(
    security: &Section<'_>,
    general: &Section<'_>,
    routing: &RoutingConfig,
) -> Result<RoutingTrust> {
    let with_rules = |rules| {
        let source = PolicySource {
            policy: Policy { rules, ..Policy::default() },
            ..PolicySource::default()
        };
        security.all("trust-anchor").try_fold(source, add_anchor)
    };
    let has_anchor = security.all("trust-anchor").next().is_some();
    let operators = || standard::operator_rules(&routing.site);
    let packets = read_validator(security, "validator", standard::routing_rules)?;
    let (Some(place), true) = (security.place, has_anchor || packets.is_some()) else {
        return Err(general.error(
            "starts routing, which needs to know whom to trust. Add `security { trust-anchor root.cert }` \
             (`ndn-router key --help` shows how to make keys), or `security { trust-anchor any }` to trust every router",
        ));
    };
    // Anchors at the top of the section serve both validators.
    let complete = |own: Option<PolicySource>, rules| {
        own.map_or_else(
            || with_rules(rules),
            |own| security.all("trust-anchor").try_fold(own, add_anchor),
        )
    };
    Ok(RoutingTrust {
        router: routing.settings.router(),
        packets: complete(packets, standard::routing_rules())?,
        commands: complete(
            read_validator(security, "prefix-update-validator", operators)?,
            operators(),
        )?,
        published: security.all("cert-to-publish").map(Named::by).collect::<Result<_>>()?,
        place: place.clone(),
    })
}

fn read_authorizations(section: &Section<'_>) -> Result<BTreeMap<Module, PolicySource>> {
    let modules = [Module::Faces, Module::Fib, Module::Cs, Module::StrategyChoice];
    let closed = || PolicySource {
        policy: Policy { rules: standard::anchor_only_rules(), ..Policy::default() },
        ..PolicySource::default()
    };
    let mut sources: BTreeMap<_, _> =
        modules.map(|module| (module, if section.is_present() { closed() } else { open() })).into();
    for node in section.all("authorize") {
        let grant = node.section(&["certfile", "privileges"])?;
        let certificate = grant.require("certfile", Ok)?;
        let privileges = grant.section("privileges", &modules.map(Module::label))?;
        privileges.entries().try_for_each(|privilege| privilege.bare().map(drop))?;
        for (_, source) in
            sources.iter_mut().filter(|(module, _)| privileges.all(module.label()).next().is_some())
        {
            *source = add_anchor(std::mem::take(source), certificate)?;
        }
    }
    Ok(sources)
}
