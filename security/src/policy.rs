//! Trust rules: which key may sign which name, and which keys are trusted outright.

use std::collections::BTreeSet;
use std::fmt;

use ndn_packet::{Name, NameRef};

use crate::signed::Signed;
use crate::{Certificate, Expansion, Pattern, Refusal, SharedKey, SignatureType, key_name_of};

/// The default refuses everything.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Policy {
    /// Every packet passes, unchecked.
    pub accepts_any: bool,
    /// The first that matches a packet decides.
    pub rules: Vec<Rule>,
    pub anchors: Vec<Certificate>,
    pub shared_keys: Vec<SharedKey>,
    /// Certificates that need no fetching. They must still chain to an anchor.
    pub known: Vec<Certificate>,
    /// Key names. Nothing that depends on one of these keys is trusted.
    pub revoked: BTreeSet<Name>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PacketKind {
    Interest,
    Data,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    pub id: String,
    pub applies_to: PacketKind,
    /// The rule matches if any does, or there are none.
    pub filters: Vec<Filter>,
    /// A packet must pass one.
    pub checkers: Vec<Checker>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Filter {
    /// This name stands in the relation to the packet's.
    Relation(Name, Relation),
    Pattern(Pattern),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Equal,
    IsPrefixOf,
    IsStrictPrefixOf,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Checker {
    /// `None` allows any public-key algorithm.
    pub signature_type: Option<SignatureType>,
    pub key: KeyCondition,
}

#[derive(Debug, Clone, PartialEq)]
pub enum KeyCondition {
    Any,
    /// The key's identity is a prefix of the packet's name.
    Hierarchical,
    /// This name stands in the relation to the key's identity.
    Relation(Name, Relation),
    Pattern(Pattern),
    /// A name made from the KeyLocator stands in the relation to one made from the packet's name.
    HyperRelation {
        key: Expansion,
        relation: Relation,
        packet: Expansion,
    },
}

impl Relation {
    pub const ALL: [(&str, Self); 3] = [
        ("equal", Self::Equal),
        ("is-prefix-of", Self::IsPrefixOf),
        ("is-strict-prefix-of", Self::IsStrictPrefixOf),
    ];

    fn holds(self, left: NameRef<'_>, right: NameRef<'_>) -> bool {
        match self {
            Self::Equal => left == right,
            Self::IsPrefixOf => right.starts_with(left),
            Self::IsStrictPrefixOf => right.starts_with(left) && left != right,
        }
    }

    fn require(self, left: NameRef<'_>, right: NameRef<'_>) -> Result<(), String> {
        if self.holds(left, right) { Ok(()) } else { Err(format!("{left} is not {self} {right}")) }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(["equal to", "a prefix of", "a strict prefix of"][*self as usize])
    }
}

impl Policy {
    pub fn any() -> Self {
        Self { accepts_any: true, ..Self::default() }
    }

    /// Whether the rules let the key at `locator` sign this packet.
    pub(crate) fn permit(&self, packet: &Signed<'_>, locator: NameRef<'_>) -> Result<(), Refusal> {
        let rule = self.rules.iter().find(|rule| rule.matches(packet));
        let rule = rule.ok_or_else(|| Refusal::NoRule(packet.name.to_name()))?;
        let mut reasons = Vec::new();
        for checker in &rule.checkers {
            match checker.check(packet, locator) {
                Ok(()) => return Ok(()),
                Err(why) => reasons.push(why),
            }
        }
        Err(Refusal::Rule {
            rule: rule.id.clone(),
            packet: packet.name.to_name(),
            why: reasons.join("; "),
        })
    }

    /// Without a rule for Data, no certificate could pass, so none is worth fetching.
    pub(crate) fn allows_chains(&self) -> bool {
        self.rules.iter().any(|rule| rule.applies_to == PacketKind::Data)
    }
}

impl Rule {
    fn matches(&self, packet: &Signed<'_>) -> bool {
        let passes = |filter: &Filter| match filter {
            Filter::Relation(name, relation) => relation.holds(name.view(), packet.name),
            Filter::Pattern(pattern) => pattern.is_match(packet.name),
        };
        self.applies_to == packet.kind
            && (self.filters.is_empty() || self.filters.iter().any(passes))
    }
}

impl Checker {
    fn check(&self, packet: &Signed<'_>, locator: NameRef<'_>) -> Result<(), String> {
        let found = packet.signature_type;
        match self.signature_type {
            Some(required) if required != found => {
                return Err(format!("it is signed with {found}, not {required}"));
            }
            None if matches!(found, SignatureType::Digest | SignatureType::Hmac) => {
                return Err(format!("it is signed with {found}, not with a public key"));
            }
            _ => {}
        }
        let identity = key_name_of(locator).map_or(locator, |key| key.without_last(2));
        let mismatch = |name, pattern: &Pattern| format!("{name} does not match {pattern}");
        match &self.key {
            KeyCondition::Any => Ok(()),
            KeyCondition::Hierarchical => Relation::IsPrefixOf.require(identity, packet.name),
            KeyCondition::Relation(name, relation) => relation.require(name.view(), identity),
            KeyCondition::Pattern(pattern) if pattern.is_match(locator) => Ok(()),
            KeyCondition::Pattern(pattern) => Err(mismatch(locator, pattern)),
            KeyCondition::HyperRelation { key, relation, packet: of_packet } => {
                let expand = |how: &Expansion, name| {
                    how.apply(name).ok_or_else(|| mismatch(name, &how.pattern))
                };
                relation
                    .require(expand(key, locator)?.view(), expand(of_packet, packet.name)?.view())
            }
        }
    }
}
