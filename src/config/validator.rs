//! ndn-cxx's validator language: rules and trust anchors.

use std::path::PathBuf;
use std::time::Duration;

use ndn_security::*;

use super::info::{Node, Place};
use super::section::{Result, Section};

/// A file or folder, and the line that names it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Named {
    pub path: PathBuf,
    pub place: Place,
}

impl Named {
    pub fn by(node: &Node) -> Result<Self> {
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

/// A validator that has anchors and no rules gets the standard ones.
pub fn read_validator<'a>(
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
pub fn add_anchor(mut source: PolicySource, node: &Node) -> Result<PolicySource> {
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
