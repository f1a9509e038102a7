//! Which chains of certificates the built-in rules accept.

use std::time::Duration;

use ndn_packet::{Data, DataBuilder, Name};
use ndn_security::*;

const NOW_MS: u64 = 1_800_000_000_000;

/// `@` stands for `%C1.Router` and `+` for `%C1.Operator`.
fn name(uri: &str) -> Name {
    uri.replace('@', "%C1.Router").replace('+', "%C1.Operator").parse().unwrap()
}

/// Keys for the identities in `chain`, of which the first signs itself and each other is certified by the
/// one before. Returns their certificates and the last key.
fn certify(chain: &str) -> (Vec<Certificate>, SigningKey) {
    let validity = ValidityPeriod::starting(NOW_MS, Duration::from_secs(3600));
    let mut certificates = Vec::new();
    let mut above: Option<SigningKey> = None;
    for identity in chain.split_whitespace() {
        let key = SigningKey::generate(&name(identity), Algorithm::Ecdsa).unwrap();
        let issuer = CertifiedKey::new(above.unwrap_or_else(|| key.clone()), None);
        let public_key = key.key.public_key();
        let issued = Certificate::issue_by(key.name.view(), public_key, &issuer, validity, NOW_MS);
        certificates.push(issued.unwrap());
        above = Some(key);
    }
    (certificates, above.unwrap())
}

/// The rule by which `judge` refuses a Hello under the last key of `chain`, if the certificate at index
/// `anchor` is its anchor. It is empty if the Hello is accepted.
fn refusal(chain: &str, anchor: usize, judge: &str) -> String {
    let (known, key) = certify(chain);
    let hello = known.last().unwrap().identity().to_name().join(name("/INFO/sender/v=1").view());
    let anchors = vec![known[anchor].clone()];
    let mut policy =
        Policy { rules: standard::routing_rules(), anchors, known, ..Policy::default() };
    standard::name_roots(&mut policy, Some(&name(judge)));
    let wire = DataBuilder::new(hello.view(), b"INFO").sign(&key);
    match Validator::new(policy).validate_offline(&Data::decode(&wire).unwrap(), NOW_MS) {
        Ok(_) => String::new(),
        Err(ValidationError::Rule { rule, .. }) => rule,
        Err(other) => other.label().to_owned(),
    }
}

/// A site, and below it an operator, a router and its routing key.
fn site(site: &str) -> String {
    format!("{site} {site}/+/op {site}/@/r {site}/@/r/nlsr")
}

#[test]
fn names_of_any_length_make_the_five_levels() {
    for (root, site_name) in [
        ("/ndn", "/ndn/a"),
        ("/ndn", "/ndn/edu/ucla"),
        ("/org/a.b-c/v=1/%00", "/org/a.b-c/v=1/%00/x/y"),
        ("/", "/ndn/a"),
    ] {
        assert_eq!(refusal(&format!("{root} {}", site(site_name)), 0, "/ndn/b/@/r"), "");
    }
    let long = "/ndn /ndn/a /ndn/a/+/x/y /ndn/a/@/rack/1 /ndn/a/@/rack/1/nlsr";
    assert_eq!(refusal(long, 0, "/ndn/b/@/r"), "");
}

#[test]
fn no_key_certifies_any_level_but_the_one_below_it() {
    for (chain, rule) in [
        ("/ndn/a /ndn/a/laptop /ndn/a/laptop/nlsr".into(), "a Hello is"),
        ("/ndn/a /ndn/a/+/op /ndn/a/+/op/@/r /ndn/a/+/op/@/r/nlsr".into(), "a Hello is"),
        (format!("/ndn/a {}", site("/ndn/a/laptop")), "a site is"),
        (format!("/ndn/a /ndn/a/laptop {}", site("/ndn/a/laptop/site")), "a site is"),
        (format!("/ndn/a {}", site("/ndn/a")), "a site is"),
        (format!("/ndn {}", site("/ndn/a")), "a site is"),
        (site("/other/a"), "a site is"),
        ("/ndn/a/+/op /ndn/a/@/r /ndn/a/@/r/nlsr".into(), "an operator is"),
        ("/ndn/a /ndn/a/b/+/op /ndn/a/b/@/r /ndn/a/b/@/r/nlsr".into(), "an operator is"),
        ("/ndn/a /ndn/a/+/op /ndn/a/+/op/2 /ndn/a/@/r /ndn/a/@/r/nlsr".into(), "an operator is"),
        ("/ndn/a /ndn/a/@/r /ndn/a/@/r/nlsr".into(), "a router is"),
        ("/ndn/a /ndn/a/+/op /ndn/a/@/r /ndn/a/@/r/2 /ndn/a/@/r/2/nlsr".into(), "a router is"),
        ("/ndn/a /ndn/a/+/op /ndn/a/@/r /ndn/a/@/r/2/nlsr".into(), "a routing key is"),
        ("/ndn/a /ndn/a/@/r/nlsr".into(), "a routing key is"),
    ] {
        let found = refusal(&format!("/ndn {chain}"), 0, "/ndn/b/@/r");
        assert!(found.starts_with(rule), "{chain}: {found:?}");
    }
}

#[test]
fn a_site_that_is_an_anchor_has_routers_but_no_sites_below_it() {
    for (above, anchor, judge) in
        [("/ndn", 1, "/ndn/a/@/r2"), ("/ndn", 1, "/ndn/b/@/r"), ("", 0, "/ndn/a/@/r2")]
    {
        assert_eq!(refusal(&format!("{above} {}", site("/ndn/a")), anchor, judge), "");
        let of_host = format!("{above} /ndn/a {}", site("/ndn/a/laptop"));
        assert_eq!(refusal(&of_host, anchor, judge), "no_rule");
    }
}

#[test]
fn an_anchor_above_our_own_site_is_a_root_whoever_signed_it() {
    let chain = format!("/ndn /ndn/edu {}", site("/ndn/edu/ucla"));
    assert_eq!(refusal(&chain, 1, "/ndn/edu/mit/@/r"), "");
}

#[test]
fn a_host_may_be_certified_by_any_key_above_it() {
    for chain in [
        "/ndn /ndn/laptop",
        "/ndn /ndn/a /ndn/a/laptop",
        "/ndn /ndn/a /ndn/a/alice /ndn/a/alice/phone",
        "/ndn /ndn/a /ndn/a/+/op /ndn/a/+/op/laptop",
    ] {
        let (known, _) = certify(chain);
        let host = known.last().unwrap().clone();
        let anchors = vec![known[0].clone()];
        let policy = Policy { rules: standard::host_rules(), anchors, known, ..Policy::default() };
        assert!(Validator::new(policy).certificate_chain(&host, NOW_MS).is_ok(), "{chain}");
    }
}
