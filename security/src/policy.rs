//! Trust rules: which key may sign which name, and which keys are trusted outright.
//!
//! The types mirror ndn-cxx's [Validator Configuration File Format], whose syntax `ndn_config`
//! parses.
//!
//! [Validator Configuration File Format]: https://docs.named-data.net/ndn-cxx/current/tutorials/security-validator-config.html

use std::collections::BTreeSet;
use std::fmt;

use ndn_packet::tlv::types;
use ndn_packet::{Name, NameRef};

use crate::certificate::{Certificate, identity_of, key_name_of};
use crate::key::{SharedKey, SignatureType};
use crate::pattern::{Expansion, Pattern};
use crate::signed::{PacketKind, SignedPacket};
use crate::validation_error::ValidationError;

/// All that a [`Validator`](crate::Validator) is told about whom to trust. The default refuses
/// every packet.
#[derive(Debug, Clone, Default, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Policy {
    /// Whether every packet passes unchecked, as with a trust anchor of type `any`.
    pub accepts_any: bool,
    /// The first rule that matches a packet decides on it. A packet that matches none is refused.
    pub rules: Vec<Rule>,
    /// The certificates that are trusted outright, within their validity periods. See the validator
    /// configuration, "Trust Anchors".
    pub anchors: Vec<Certificate>,
    /// The secrets that verify HMAC signatures.
    pub shared_keys: Vec<SharedKey>,
    /// Certificates that need not be fetched. They must still chain to an anchor.
    pub known: Vec<Certificate>,
    /// The names of keys that are not trusted, nor is anything whose chain passes through them.
    pub revoked: BTreeSet<Name>,
}

/// Says which keys may sign some packets. See the [validator configuration], "Rules in general".
///
/// [validator configuration]: https://docs.named-data.net/ndn-cxx/current/tutorials/security-validator-config.html
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Rule {
    /// The rule's name in error messages.
    pub id: String,
    /// The type of packet that the rule can match. Certificates are Data.
    pub applies_to: PacketKind,
    /// The rule matches a packet that passes any one of these, or every packet if there are none.
    /// That is what ndn-cxx does, although its manual says that all must pass.
    pub filters: Vec<Filter>,
    /// A packet that matches must pass at least one of these.
    pub checkers: Vec<Checker>,
}

/// A test of a packet's name. See the validator configuration, "Name Filter".
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Filter {
    /// This name has the relation to the packet's name, as in "this is a prefix of the packet's".
    Relation(Name, Relation),
    /// The packet's name matches this regular expression.
    Pattern(Pattern),
}

/// How one name must compare with a second. See the validator configuration, "Name and Relation".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Relation {
    /// They are the same name.
    Equal,
    /// The second starts with the first, or is the same.
    IsPrefixOf,
    /// The second starts with the first, and is longer.
    IsStrictPrefixOf,
}

/// A condition on a packet's signature. See the validator configuration, "Checker Property".
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Checker {
    /// The algorithm that is required. `None` allows any that has a public key, and so neither a
    /// digest nor HMAC.
    pub signature_type: Option<SignatureType>,
    /// What is required of the signing key's name.
    pub key: KeyCondition,
}

/// A condition on the KeyLocator. See the validator configuration, "Customized Checker" and
/// "Hierarchical Checker".
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum KeyCondition {
    /// Any key may sign, as long as it chains to an anchor.
    Any,
    /// The key's identity is a prefix of the packet's name.
    Hierarchical,
    /// This name has the relation to the key's identity.
    Relation(Name, Relation),
    /// The whole KeyLocator name matches this regular expression.
    Pattern(Pattern),
    /// A name made from the KeyLocator has the relation to one made from the packet's name.
    HyperRelation {
        /// Makes the first name from the KeyLocator, which must match (`k-regex` and `k-expand`).
        key: Expansion,
        /// How the two names must compare (`h-relation`).
        relation: Relation,
        /// Makes the second name from the packet's name, which must match (`p-regex` and
        /// `p-expand`).
        packet: Expansion,
    },
}

impl Relation {
    /// Every relation, with the word for it in a configuration file.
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

    /// Fails with a sentence for the operator unless the relation holds.
    fn require(self, left: NameRef<'_>, right: NameRef<'_>) -> Result<(), String> {
        if self.holds(left, right) { Ok(()) } else { Err(format!("{left} is not {self} {right}")) }
    }
}

impl fmt::Display for Relation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Equal => "equal to",
            Self::IsPrefixOf => "a prefix of",
            Self::IsStrictPrefixOf => "a strict prefix of",
        })
    }
}

impl Policy {
    /// A policy under which every packet passes unchecked.
    pub fn any() -> Self {
        Self { accepts_any: true, ..Self::default() }
    }

    /// The rule that decides on a packet of this kind and name, if any does. A signed Interest's name
    /// is given without its signature.
    pub fn rule_for(&self, kind: PacketKind, name: NameRef<'_>) -> Option<&Rule> {
        self.rules.iter().find(|rule| rule.matches(kind, name))
    }

    /// Checks that the rules let the key at `locator` sign this packet. It looks only at names and
    /// the signature type.
    pub(crate) fn check_rules(
        &self,
        packet: &SignedPacket<'_>,
        locator: NameRef<'_>,
    ) -> Result<(), ValidationError> {
        let rule = self.rule_for(packet.kind, packet.name);
        let rule = rule.ok_or_else(|| ValidationError::NoRule(packet.name.to_name()))?;
        let mut reasons = Vec::new();
        for checker in &rule.checkers {
            match checker.check(packet, locator) {
                Ok(()) => return Ok(()),
                Err(why) => reasons.push(why),
            }
        }
        reasons.dedup();
        Err(ValidationError::Rule {
            rule: rule.id.clone(),
            packet: packet.name.to_name(),
            why: reasons.join("; "),
        })
    }

    /// Whether the rules would let the key named `issuer` sign a certificate for the key named `subject`.
    pub(crate) fn may_certify(&self, issuer: &Name, subject: &Name) -> bool {
        let certificate_of = |key: &Name| {
            key.clone().with_generic("NA").with_number(types::VERSION_NAME_COMPONENT, 0)
        };
        let certificate = certificate_of(subject);
        // A KeyLocator may name the key or its certificate, and a rule may ask for either.
        let locators = [issuer.clone(), certificate_of(issuer)];
        let allows = |checker: &Checker| {
            let has_public_key = !matches!(
                checker.signature_type,
                Some(SignatureType::Digest | SignatureType::Hmac)
            );
            has_public_key
                && locators
                    .iter()
                    .any(|locator| checker.key.check(certificate.view(), locator.view()).is_ok())
        };
        let rule = self.rule_for(PacketKind::Data, certificate.view());
        rule.is_some_and(|rule| rule.checkers.iter().any(allows))
    }

    /// Whether some anchor is above the key that `locator` names, and so might certify it. If none is,
    /// a chain that ends at that key has another root than ours.
    pub fn has_anchor_above(&self, locator: NameRef<'_>) -> bool {
        let identity = key_name_of(locator).map_or(locator, identity_of);
        let is_above =
            |anchor: &Certificate| Relation::IsStrictPrefixOf.holds(anchor.identity(), identity);
        self.anchors.iter().any(is_above)
    }

    /// Whether there is a rule for Data. Without one no certificate can pass, so none is worth
    /// fetching.
    pub(crate) fn can_accept_certificates(&self) -> bool {
        self.rules.iter().any(|rule| rule.applies_to == PacketKind::Data)
    }
}

impl Rule {
    fn matches(&self, kind: PacketKind, name: NameRef<'_>) -> bool {
        let passes = |filter: &Filter| match filter {
            Filter::Relation(prefix, relation) => relation.holds(prefix.view(), name),
            Filter::Pattern(pattern) => pattern.is_match(name),
        };
        self.applies_to == kind && (self.filters.is_empty() || self.filters.iter().any(passes))
    }
}

impl Checker {
    /// Fails with a sentence for the operator.
    fn check(&self, packet: &SignedPacket<'_>, locator: NameRef<'_>) -> Result<(), String> {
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
        self.key.check(packet.name, locator)
    }
}

impl KeyCondition {
    /// Checks the KeyLocator of a packet named `name`. Fails with a sentence for the operator.
    fn check(&self, name: NameRef<'_>, locator: NameRef<'_>) -> Result<(), String> {
        let identity = key_name_of(locator).map_or(locator, identity_of);
        let mismatch = |name, pattern: &Pattern| format!("{name} does not match {pattern}");
        match self {
            KeyCondition::Any => Ok(()),
            KeyCondition::Hierarchical => Relation::IsPrefixOf.require(identity, name),
            KeyCondition::Relation(other, relation) => relation.require(other.view(), identity),
            KeyCondition::Pattern(pattern) if pattern.is_match(locator) => Ok(()),
            KeyCondition::Pattern(pattern) => Err(mismatch(locator, pattern)),
            KeyCondition::HyperRelation { key, relation, packet: packet_expansion } => {
                let expand = |expansion: &Expansion, name| {
                    expansion.apply(name).ok_or_else(|| mismatch(name, &expansion.pattern))
                };
                let from_key = expand(key, locator)?;
                let from_packet = expand(packet_expansion, name)?;
                relation.require(from_key.view(), from_packet.view())
            }
        }
    }
}
