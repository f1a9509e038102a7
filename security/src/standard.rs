//! Built-in trust rules, so that a network needs only a trust anchor.
//!
//! They follow NLSR's five-level hierarchy (NLSR report NDN-0037, section III-C), in which each key
//! is certified by the one above it:
//!
//! | Key | Identity |
//! |---|---|
//! | Root, the trust anchor | `NETWORK` |
//! | Site | `NETWORK/SITE` |
//! | Operator | `NETWORK/SITE/%C1.Operator/NAME` |
//! | Router | `NETWORK/SITE/%C1.Router/NAME` |
//! | Routing key, which signs Hellos and LSAs | `NETWORK/SITE/%C1.Router/NAME/nlsr` |
//!
//! A network's and a site's name may each have several components, so a site's name has the same form
//! as a host's. Only its issuer tells them apart, and [`name_roots`] says who that must be.

use std::collections::BTreeSet;

use ndn_packet::{Component, Name, NameRef};

use crate::certificate::{Certificate, identity_of};
pub use crate::compat::standard::*;
use crate::pattern::{Expansion, Pattern};
use crate::policy::{Checker, Filter, KeyCondition, Policy, Relation, Rule};
use crate::signed::PacketKind;

/// The value of `%C1.Router`, the component between a site's name and a router's.
pub const ROUTER_COMPONENT: &[u8] = b"\xC1.Router";
/// The value of `%C1.Operator`, the component between a site's name and an operator's.
pub const OPERATOR_COMPONENT: &[u8] = b"\xC1.Operator";

/// The pattern of a site's identity, which starts with its network's.
const SITE: &str = r"[^<KEY><%C1\.Router><%C1\.Operator>]+";
/// What an operator's identity adds to its site's.
const OPERATOR: &str = r"<%C1\.Operator>[^<KEY>]*";
/// What a router's identity adds to its site's.
const ROUTER: &str = r"<%C1\.Router>[^<KEY><nlsr>]*";
/// What a certificate's name adds to its identity.
const CERTIFICATE: &str = "<KEY><>{3}";
/// What a KeyLocator adds to its identity. It names the key, or one of its certificates.
const LOCATOR: &str = "<KEY><>{1,3}";

/// Compiles one of the constant patterns in this file, none of which can fail.
fn pattern(text: &str) -> Pattern {
    text.parse().expect("a built-in pattern is valid")
}

fn rule(id: &str, applies_to: PacketKind, filters: Vec<Filter>, key: KeyCondition) -> Rule {
    Rule {
        id: id.to_owned(),
        applies_to,
        filters,
        checkers: vec![Checker { signature_type: None, key }],
    }
}

fn expansion(pattern: Pattern, template: &str) -> Expansion {
    Expansion::new(pattern, template).expect("a built-in template is valid")
}

/// A rule for Data that matches `packet_regex`. The name that `owner_template` makes of it must
/// equal the first group of `key_regex` in the KeyLocator.
fn same_owner_rule(id: &str, packet_regex: &str, owner_template: &str, key_regex: &str) -> Rule {
    let condition = KeyCondition::HyperRelation {
        key: expansion(pattern(key_regex), r"\1"),
        relation: Relation::Equal,
        packet: expansion(pattern(packet_regex), owner_template),
    };
    rule(id, PacketKind::Data, vec![Filter::Pattern(pattern(packet_regex))], condition)
}

fn routing_key_rule() -> Rule {
    same_owner_rule(
        "a routing key is certified by its router",
        &format!("^({SITE}{ROUTER})<nlsr>{CERTIFICATE}$"),
        r"\1",
        &format!("^([^<KEY>]*){LOCATOR}$"),
    )
}

fn router_rule() -> Rule {
    same_owner_rule(
        "a router is certified by an operator of its site",
        &format!("^({SITE}){ROUTER}{CERTIFICATE}$"),
        r"\1",
        &format!("^({SITE}){OPERATOR}{LOCATOR}$"),
    )
}

fn operator_rule() -> Rule {
    same_owner_rule(
        "an operator is certified by its site",
        &format!("^({SITE}){OPERATOR}{CERTIFICATE}$"),
        r"\1",
        &format!("^([^<KEY>]*){LOCATOR}$"),
    )
}

/// The first group of `issuer` in the KeyLocator must be above the certificate's identity.
fn certified_from_above(issuer: Pattern) -> KeyCondition {
    KeyCondition::HyperRelation {
        key: expansion(issuer, r"\1"),
        relation: Relation::IsStrictPrefixOf,
        packet: expansion(pattern(&format!("^([^<KEY>]*){CERTIFICATE}$")), r"\1"),
    }
}

/// The rule as it is until [`name_roots`] narrows it.
fn site_rule() -> Rule {
    let sites = Filter::Pattern(pattern(&format!("^{SITE}{CERTIFICATE}$")));
    let issuer = certified_from_above(pattern(&format!("^([^<KEY>]*){LOCATOR}$")));
    rule("a site is certified by the root", PacketKind::Data, vec![sites], issuer)
}

/// Each key is certified by the level above it, and by no other.
fn five_level_rules() -> [Rule; 4] {
    [routing_key_rule(), router_rule(), operator_rule(), site_rule()]
}

/// A host or a user is certified by any key above its name, however many levels that makes.
fn host_certificate_rules() -> [Rule; 3] {
    let any_certificate = vec![Filter::Pattern(pattern(&format!("^[^<KEY>]+{CERTIFICATE}$")))];
    let id = "a key is certified from above";
    let from_above = rule(id, PacketKind::Data, any_certificate, KeyCondition::Hierarchical);
    [routing_key_rule(), router_rule(), from_above]
}

/// Whether `policy` has the rules of [`routing_rules`] or [`operator_rules`] for certificates.
pub fn has_five_levels(policy: &Policy) -> bool {
    !policy.accepts_any && policy.rules.contains(&operator_rule())
}

/// Whether the built-in rules let a router have this name.
pub fn is_router_identity(name: NameRef<'_>) -> bool {
    pattern(&format!("^{SITE}{ROUTER}$")).is_match(name)
}

/// Whether the built-in rules let an operator have this name.
pub fn is_operator_identity(name: NameRef<'_>) -> bool {
    pattern(&format!("^{SITE}{OPERATOR}$")).is_match(name)
}

/// Lets only those of the anchors of `policy` that are roots certify a site. Until then any key above a
/// site's name can, so that a host could certify an operator and routers of its own. Call it once the
/// anchors are known. It changes only rules from this module.
///
/// An anchor is a root if it is above the site of `router`, the router that uses the policy. Any other is
/// a site's certificate, and no root, if a key above it has signed it, or if our own site is an anchor.
pub fn name_roots(policy: &mut Policy, router: Option<&Name>) {
    let unnarrowed = site_rule();
    let Some(index) = policy.rules.iter().position(|rule| *rule == unnarrowed) else { return };
    let site = router.map(|router| site_of(router.view()));
    let trusts_sites = policy.anchors.iter().any(|anchor| Some(anchor.identity()) == site);
    let is_root = |anchor: &&Certificate| {
        let has_issuer_above =
            anchor.issuer().is_some_and(|key| is_above(identity_of(key), anchor.identity()));
        site.is_some_and(|site| is_above(anchor.identity(), site))
            || !(has_issuer_above || trusts_sites)
    };
    let roots: BTreeSet<_> =
        policy.anchors.iter().filter(is_root).map(Certificate::identity).collect();
    let checker = |issuer| Checker { signature_type: None, key: certified_from_above(issuer) };
    let checkers: Vec<_> = roots.into_iter().filter_map(keys_of).map(checker).collect();
    if !checkers.is_empty() {
        policy.rules[index].checkers = checkers;
    } else if !policy.anchors.is_empty() {
        policy.rules.remove(index);
    }
}

fn site_of(router: NameRef<'_>) -> NameRef<'_> {
    router.prefix(router.components().take_while(|part| part.value != ROUTER_COMPONENT).count())
}

fn is_above(upper: NameRef<'_>, lower: NameRef<'_>) -> bool {
    lower.starts_with(upper) && upper != lower
}

/// Matches a KeyLocator of exactly `identity`, which is its first group. It is `None` if the name is too
/// long for a pattern.
fn keys_of(identity: NameRef<'_>) -> Option<Pattern> {
    let literal =
        |component: Component<'_>| format!("<{}>", regex_lite::escape(&component.to_string()));
    let components: String = identity.components().map(literal).collect();
    format!("^({components}){LOCATOR}$").parse().ok()
}

/// Rules under which a Hello reply or an LSA must be signed by the routing key of the router that
/// it names. Complete the policy with [`name_roots`].
pub fn routing_rules() -> Vec<Rule> {
    let routing_key = format!("^({SITE}{ROUTER})<nlsr>{LOCATOR}$");
    let hello = "^([^<nlsr>]+)<nlsr><INFO><>{2}$";
    let lsa = "^<localhop>([^<nlsr>]+)<nlsr><LSA>(<>+)<>{4}$";
    let packets = [
        same_owner_rule(
            "a Hello is signed by the router that it answers for",
            hello,
            r"\1",
            &routing_key,
        ),
        same_owner_rule("an LSA is signed by its origin", lsa, r"\1\2", &routing_key),
    ];
    packets.into_iter().chain(five_level_rules()).collect()
}

/// Rules under which a command must be signed by an operator of `site`. Complete the policy with
/// [`name_roots`].
pub fn operator_rules(site: &Name) -> Vec<Rule> {
    let operators =
        KeyCondition::Relation(site.clone().with_generic(OPERATOR_COMPONENT), Relation::IsPrefixOf);
    let command = rule(
        "a command is signed by an operator of this site",
        PacketKind::Interest,
        Vec::new(),
        operators,
    );
    [command].into_iter().chain(five_level_rules()).collect()
}

/// As [`operator_rules`], and a command may also be signed by the key of `router` itself. Whoever can
/// use that key can already make the router say anything.
pub fn administrator_rules(site: &Name, router: &Name) -> Vec<Rule> {
    let mut rules = operator_rules(site);
    let own_key = KeyCondition::Relation(router.clone(), Relation::Equal);
    rules[0].id = "a command is signed by an operator of this site, or by this router".to_owned();
    rules[0].checkers.push(Checker { signature_type: None, key: own_key });
    rules
}

/// Rules under which a command may be signed by any key that chains to an anchor through the
/// hierarchy.
pub fn host_rules() -> Vec<Rule> {
    let command = rule(
        "a command is signed by a certified key",
        PacketKind::Interest,
        Vec::new(),
        KeyCondition::Any,
    );
    [command].into_iter().chain(host_certificate_rules()).collect()
}

/// The rules that judge a certificate of `identity`: [`routing_rules`] if its name marks it as an
/// operator's, a router's or a routing key's, and otherwise [`host_rules`].
pub fn rules_for(identity: NameRef<'_>) -> Vec<Rule> {
    let marks = [ROUTER_COMPONENT, OPERATOR_COMPONENT];
    let is_of_routing = identity.components().any(|component| marks.contains(&component.value))
        || identity.split_last().is_some_and(|(_, last)| last.value == b"nlsr");
    if is_of_routing { routing_rules() } else { host_rules() }
}

/// Rules under which a command must be signed by an anchor itself. They accept no certificates.
pub fn anchor_only_rules() -> Vec<Rule> {
    vec![rule(
        "a command is signed by an authorized key",
        PacketKind::Interest,
        Vec::new(),
        KeyCondition::Any,
    )]
}

/// Rules for prefix announcements, which a key may sign for its own identity and the names under
/// it.
pub fn announcement_rules() -> Vec<Rule> {
    let announcement = rule(
        "an announcement is signed from above",
        PacketKind::Data,
        Vec::new(),
        KeyCondition::Hierarchical,
    );
    host_certificate_rules().into_iter().chain([announcement]).collect()
}
