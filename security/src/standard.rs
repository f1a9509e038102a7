//! NLSR's five-level hierarchy as built-in rules: the root certifies sites, a site its operators,
//! an operator the site's routers, and a router its routing key, which signs Hellos and LSAs.

use ndn_packet::Name;

use crate::{Checker, Expansion, Filter, KeyCondition, PacketKind, Pattern, Relation, Rule};

pub const ROUTER_MARK: &[u8] = b"\xC1.Router";
pub const OPERATOR_MARK: &[u8] = b"\xC1.Operator";

/// The patterns here are constants, and a test compiles them all.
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

/// Data named by `packet` must be signed by the `key` whose first group equals `owner`.
fn owned(id: &str, packet: &str, owner: &str, key: &str) -> Rule {
    let expansion = |text, template| {
        Expansion::new(pattern(text), template).expect("a built-in template is valid")
    };
    let condition = KeyCondition::HyperRelation {
        key: expansion(key, r"\1"),
        relation: Relation::Equal,
        packet: expansion(packet, owner),
    };
    rule(id, PacketKind::Data, vec![Filter::Pattern(pattern(packet))], condition)
}

fn certificate_rules() -> [Rule; 2] {
    let any_certificate = vec![Filter::Pattern(pattern("^[^<KEY>]+<KEY><>{3}$"))];
    [
        owned(
            "a router is certified by an operator of its site",
            r"^([^<KEY><%C1\.Router>]+)<%C1\.Router>[^<KEY><nlsr>]*<KEY><>{3}$",
            r"\1",
            r"^([^<KEY><%C1\.Operator>]+)<%C1\.Operator>[^<KEY>]*<KEY><>{1,3}$",
        ),
        rule(
            "a key is certified from above",
            PacketKind::Data,
            any_certificate,
            KeyCondition::Hierarchical,
        ),
    ]
}

/// For Hellos and LSAs.
pub fn routing_rules() -> Vec<Rule> {
    const ROUTING_KEY: &str = "^([^<KEY><nlsr>]+)<nlsr><KEY><>{1,3}$";
    let hello = "^([^<nlsr>]+)<nlsr><INFO><>{2}$";
    let lsa = "^<localhop>([^<nlsr>]+)<nlsr><LSA>(<>+)<>{4}$";
    let packets = [
        owned("a Hello is signed by the router that it answers for", hello, r"\1", ROUTING_KEY),
        owned("an LSA is signed by its origin", lsa, r"\1\2", ROUTING_KEY),
    ];
    packets.into_iter().chain(certificate_rules()).collect()
}

/// For commands that only an operator of `site` may give.
pub fn operator_rules(site: &Name) -> Vec<Rule> {
    let operators =
        KeyCondition::Relation(site.clone().with_generic(OPERATOR_MARK), Relation::IsPrefixOf);
    let command = rule(
        "a command is signed by an operator of this site",
        PacketKind::Interest,
        Vec::new(),
        operators,
    );
    [command].into_iter().chain(certificate_rules()).collect()
}

/// For commands from any key that the anchors certify, each certificate from above.
pub fn host_rules() -> Vec<Rule> {
    let command = rule(
        "a command is signed by a certified key",
        PacketKind::Interest,
        Vec::new(),
        KeyCondition::Any,
    );
    [command].into_iter().chain(certificate_rules()).collect()
}

/// For commands that an anchor must sign itself.
pub fn anchor_only_rules() -> Vec<Rule> {
    vec![rule(
        "a command is signed by an authorized key",
        PacketKind::Interest,
        Vec::new(),
        KeyCondition::Any,
    )]
}

/// For prefix announcements, which a key may sign for its own identity and what is under it.
pub fn announcement_rules() -> Vec<Rule> {
    let announcement = rule(
        "an announcement is signed from above",
        PacketKind::Data,
        Vec::new(),
        KeyCondition::Hierarchical,
    );
    certificate_rules().into_iter().chain([announcement]).collect()
}
