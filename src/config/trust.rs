//! `security`, `authorizations`, and ndn-cxx's validator language, which several sections share.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::time::Duration;

use ndn_management::Module;
use ndn_packet::Name;
use ndn_security::*;

use super::RoutingConfig;
use super::forwarding::rib_section;
use super::info::{Node, Place};
use super::section::{Result, Section};

/// A file or folder, and the line that names it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Named {
    pub path: PathBuf,
    pub place: Place,
}

impl Named {
    fn by(node: &Node) -> Result<Self> {
        Ok(Self { path: node.path()?, place: node.place.clone() })
    }
}

/// A policy whose anchors may still have to be read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct PolicySource {
    pub policy: Policy,
    pub files: Vec<Named>,
    pub folders: Vec<Named>,
    pub refresh: Option<Duration>,
}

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

/// A validator that has anchors and no rules gets the standard ones.
fn read_validator<'a>(
    parent: &Section<'a>,
    key: &'a str,
    standard: impl FnOnce() -> Vec<Rule>,
) -> Result<Option<PolicySource>> {
    let section = parent.section(key, &["rule", "trust-anchor"])?;
    let rules: Vec<_> = section.all("rule").map(read_rule).collect::<Result<_>>()?;
    let policy =
        Policy { rules: if rules.is_empty() { standard() } else { rules }, ..Policy::default() };
    let source = section
        .all("trust-anchor")
        .try_fold(PolicySource { policy, ..PolicySource::default() }, add_anchor)?;
    Ok(section.is_present().then_some(source))
}

/// Takes ndn-cxx's section, or for short a file's name or `any`.
fn add_anchor(mut source: PolicySource, node: &Node) -> Result<PolicySource> {
    #[derive(Clone)]
    enum Type {
        Any,
        File,
        Folder,
        Base64,
        Hmac,
    }
    if let Ok(text) = node.text() {
        source.policy.accepts_any |= text.eq_ignore_ascii_case("any");
        source
            .files
            .extend((!text.eq_ignore_ascii_case("any")).then(|| Named::by(node)).transpose()?);
        return Ok(source);
    }
    let types = [
        ("any", Type::Any),
        ("file", Type::File),
        ("dir", Type::Folder),
        ("base64", Type::Base64),
        ("hmac", Type::Hmac),
    ];
    let with = |keys: &[&str]| node.section(&[&["type"], keys].concat());
    match node.as_section()?.require("type", |node| node.choice(&types))? {
        Type::Any => source.policy.accepts_any = with(&[]).map(|_| true)?,
        Type::File => {
            source.files.push(with(&["file-name", "refresh"])?.require("file-name", Named::by)?)
        }
        Type::Folder => source.folders.push(with(&["dir", "refresh"])?.require("dir", Named::by)?),
        Type::Base64 => {
            let read = |node: &Node| {
                Certificate::from_base64(node.text()?)
                    .map_err(|why| node.error(format!("cannot be used: {why}")))
            };
            source.policy.anchors.push(with(&["base64-string"])?.require("base64-string", read)?);
        }
        Type::Hmac => {
            let section = with(&["key-name", "base64-string"])?;
            let secret = |node: &Node| {
                armor::decode(node.text()?)
                    .filter(|s| s.len() >= 16)
                    .ok_or_else(|| node.error("must be 16 bytes or more, in base64"))
            };
            source.policy.shared_keys.push(SharedKey::new(
                section.require("key-name", Node::name)?,
                section.require("base64-string", secret)?,
            ));
        }
    }
    source.refresh =
        source.refresh.into_iter().chain(node.as_section()?.get("refresh", read_refresh)?).min();
    Ok(source)
}

fn read_refresh(node: &Node) -> Result<Duration> {
    let text = node.text()?.to_lowercase();
    let in_unit = |(unit, seconds): (char, u64)| {
        Some(u64::from(text.strip_suffix(unit)?.parse::<u32>().ok()?) * seconds)
    };
    let seconds = [('h', 3600), ('m', 60), ('s', 1)].into_iter().find_map(in_unit);
    let seconds = seconds.ok_or_else(|| node.error("must be a time such as 1h, 10m or 30s"))?;
    Ok(Duration::from_secs(if seconds == 0 { 3600 } else { seconds }))
}

fn read_rule(node: &Node) -> Result<Rule> {
    let section = node.section(&["id", "for", "filter", "checker"])?;
    let rule = Rule {
        id: section.require("id", Node::text)?.to_owned(),
        applies_to: section.require("for", |node| {
            node.choice(&[("data", PacketKind::Data), ("interest", PacketKind::Interest)])
        })?,
        filters: section.all("filter").map(read_filter).collect::<Result<_>>()?,
        checkers: section.all("checker").map(read_checker).collect::<Result<_>>()?,
    };
    if rule.checkers.is_empty() { Err(section.error("needs a checker section")) } else { Ok(rule) }
}

fn read_relation(node: &Node) -> Result<Relation> {
    node.choice(&Relation::ALL)
}

fn read_filter(node: &Node) -> Result<Filter> {
    let section = node.as_section()?;
    section.require("type", |node| node.choice(&[("name", ())]))?;
    if let Some(pattern) = section.get("regex", Node::parse)? {
        return section.with_keys(&["type", "regex"]).map(|_| Filter::Pattern(pattern));
    }
    let section = section.with_keys(&["type", "name", "relation", "regex"])?;
    Ok(Filter::Relation(
        section.require("name", Node::name)?,
        section.require("relation", read_relation)?,
    ))
}

fn read_checker(node: &Node) -> Result<Checker> {
    let section = node.section(&["type", "sig-type", "key-locator"])?;
    let signature_type = section
        .get("sig-type", |node| node.choice(&SignatureType::ALL))?
        .unwrap_or(SignatureType::Ecdsa);
    let is_hierarchical = section
        .require("type", |node| node.choice(&[("customized", false), ("hierarchical", true)]))?;
    let key = match (is_hierarchical, section.all("key-locator").collect::<Vec<_>>().as_slice()) {
        (true, []) => KeyCondition::Hierarchical,
        (false, []) if matches!(signature_type, SignatureType::Digest | SignatureType::Hmac) => {
            KeyCondition::Any
        }
        (false, [locator]) => read_key_locator(locator)?,
        _ => {
            return Err(section.error(
                "needs one key-locator if it is customized, and none if it is hierarchical",
            ));
        }
    };
    Ok(Checker { signature_type: Some(signature_type), key })
}

fn read_key_locator(node: &Node) -> Result<KeyCondition> {
    let hyper = node
        .as_section()?
        .section("hyper-relation", &["k-regex", "k-expand", "h-relation", "p-regex", "p-expand"])?;
    if !hyper.is_present() {
        return Ok(match read_filter(node)? {
            Filter::Relation(name, relation) => KeyCondition::Relation(name, relation),
            Filter::Pattern(pattern) => KeyCondition::Pattern(pattern),
        });
    }
    node.section(&["type", "hyper-relation"])?
        .require("type", |node| node.choice(&[("name", ())]))?;
    let expansion = |regex, expand| {
        let pattern = hyper.require(regex, Node::parse)?;
        hyper.require(expand, |node| {
            Expansion::new(pattern, node.text()?)
                .map_err(|why| node.error(format!("cannot be used: {why}")))
        })
    };
    Ok(KeyCondition::HyperRelation {
        key: expansion("k-regex", "k-expand")?,
        relation: hyper.require("h-relation", read_relation)?,
        packet: expansion("p-regex", "p-expand")?,
    })
}
