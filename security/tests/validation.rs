//! The validator, on a simulated network whose keys follow NLSR's five-level hierarchy.

use std::time::Duration;

use ndn_packet::tlv::types;
use ndn_packet::*;
use ndn_security::*;

const NOW_MS: u64 = 1_800_000_000_000;
const HOUR_MS: u64 = 3_600_000;
const DAY: Duration = Duration::from_secs(86_400);
const FACE: FaceId = FaceId(300);

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn at(millis: u64) -> Now {
    Now { instant: Instant::ORIGIN.after_millis(millis), unix_ms: NOW_MS + millis }
}

fn certify(key: &SigningKey, issuer: &SigningKey, from_ms: u64) -> Certificate {
    let validity = ValidityPeriod::starting(from_ms, DAY);
    Certificate::issue_by(
        key.name.view(),
        key.key.public_key(),
        &CertifiedKey::new(issuer.clone(), None),
        validity,
        from_ms,
    )
    .unwrap()
}

/// A validator that trusts a root key, and a network that serves the certificates issued under it.
struct Network {
    algorithm: Algorithm,
    root: SigningKey,
    published: Vec<Certificate>,
    validator: Validator,
    /// The face of each certificate Interest so far, or `None` for one that followed the FIB.
    fetches: Vec<Option<FaceId>>,
}

impl Network {
    fn new(algorithm: Algorithm, rules: Vec<Rule>) -> Self {
        let root = SigningKey::generate(&name("/ndn"), algorithm).unwrap();
        let policy =
            Policy { rules, anchors: vec![certify(&root, &root, NOW_MS)], ..Policy::default() };
        Self {
            algorithm,
            root,
            published: Vec::new(),
            validator: Validator::new(policy),
            fetches: Vec::new(),
        }
    }

    fn routing() -> Self {
        Self::new(Algorithm::Ecdsa, standard::routing_rules())
    }

    /// Generates a key, and publishes a certificate for it.
    fn key(&mut self, identity: &str, issuer: &SigningKey) -> SigningKey {
        let key = SigningKey::generate(&name(identity), self.algorithm).unwrap();
        self.published.push(certify(&key, issuer, NOW_MS));
        key
    }

    fn operator(&mut self, site: &str) -> SigningKey {
        let site_key = self.key(&format!("/ndn/{site}"), &self.root.clone());
        self.key(&format!("/ndn/{site}/%C1.Operator/op"), &site_key)
    }

    fn routing_key(&mut self, site: &str, operator: &SigningKey) -> SigningKey {
        let router = self.key(&format!("/ndn/{site}/%C1.Router/r"), operator);
        self.key(&format!("/ndn/{site}/%C1.Router/r/nlsr"), &router)
    }

    /// Makes the keys of a site, its operator and its router, and returns the routing key.
    fn enrol(&mut self, site: &str) -> SigningKey {
        let operator = self.operator(site);
        self.routing_key(site, &operator)
    }

    fn change_policy(&mut self, change: impl FnOnce(&mut Policy)) {
        let mut policy = self.validator.policy().clone();
        change(&mut policy);
        assert!(self.validator.set_policy(policy));
    }

    /// Drives the validator to its verdict. Where a key has several certificates, the network gives
    /// each in turn.
    fn validate(&mut self, wire: &[u8]) -> Result<(), ValidationError> {
        let mut now = at(0);
        self.validator.submit(FACE, wire, now);
        loop {
            match self.validator.poll_event() {
                Some(Event::Verdict { verdict, .. }) => return verdict.map(drop),
                Some(Event::Certified(_)) => {}
                Some(Event::Fetch { name, face, .. }) => {
                    self.fetches.push(face);
                    if let Some(found) =
                        self.published.iter().position(|c| c.name().starts_with(name.view()))
                    {
                        let certificate = self.published.remove(found);
                        self.validator
                            .handle_reply(&Packet::decode(certificate.wire()).unwrap(), now);
                        self.published.push(certificate);
                    }
                }
                None => {
                    now.instant = self.validator.poll_timeout().unwrap();
                    self.validator.handle_timeout(now);
                }
            }
        }
    }
}

fn lsa(site: &str, key: &dyn Signer) -> Vec<u8> {
    let name = name(&format!("/localhop/ndn/nlsr/LSA/{site}/%C1.Router/r/NAME/%01/v=1/seg=0"));
    DataBuilder::new(name.view(), b"content").sign(key)
}

fn command(key: &dyn Signer, unix_ms: u64) -> Vec<u8> {
    InterestBuilder::new(name("/localhost/nlsr/prefix-update/advertise/x").view(), 1)
        .sign(key, unix_ms, 7)
}

fn refusing_rule(result: Result<(), ValidationError>) -> String {
    let Err(ValidationError::Rule { rule, .. }) = result else { panic!("{result:?}") };
    rule
}

#[test]
fn a_chain_of_any_algorithm_is_fetched_once_from_the_face_that_brought_the_packet() {
    for algorithm in [Algorithm::Ecdsa, Algorithm::Rsa, Algorithm::Ed25519] {
        let mut network = Network::new(algorithm, standard::routing_rules());
        let key = network.enrol("a");
        for _ in 0..2 {
            assert_eq!(network.validate(&lsa("a", &key)), Ok(()));
        }
        assert_eq!(network.fetches, [Some(FACE); 4]);
        assert!(network.validator.certificate(key.name.view()).is_some());
    }
}

#[test]
fn an_lsa_signed_by_another_routers_valid_key_is_refused() {
    let mut network = Network::routing();
    let key = network.enrol("a");
    assert_eq!(refusing_rule(network.validate(&lsa("b", &key))), "an LSA is signed by its origin");
}

#[test]
fn an_operator_cannot_certify_another_sites_router() {
    let mut network = Network::routing();
    let operator = network.operator("a");
    let key = network.routing_key("b", &operator);
    assert_eq!(
        refusing_rule(network.validate(&lsa("b", &key))),
        "a router is certified by an operator of its site"
    );
}

#[test]
fn a_link_in_the_chain_that_is_out_of_date_is_named() {
    for (from_ms, label) in [(NOW_MS / 2, "expired"), (NOW_MS * 2, "not_yet_valid")] {
        let mut network = Network::routing();
        let site = SigningKey::generate(&name("/ndn/a"), Algorithm::Ecdsa).unwrap();
        network.published.push(certify(&site, &network.root, from_ms));
        let operator = network.key("/ndn/a/%C1.Operator/op", &site);
        let key = network.routing_key("a", &operator);
        let error = network.validate(&lsa("a", &key)).unwrap_err();
        assert_eq!((error.label(), error.to_string().contains("/ndn/a/KEY/")), (label, true));
    }
}

#[test]
fn no_byte_of_a_packet_can_be_changed() {
    let mut network = Network::routing();
    let wire = lsa("a", &network.enrol("a"));
    for at in 0..wire.len() {
        let mut tampered = wire.clone();
        tampered[at] ^= 1;
        assert!(network.validate(&tampered).is_err(), "byte {at}");
    }
}

#[test]
fn a_digest_a_foreign_root_and_a_missing_certificate_each_have_their_reason() {
    let mut network = Network::routing();
    let mut other = Network::routing();
    assert_eq!(network.validate(&lsa("a", &DigestSigner)).unwrap_err().label(), "rule");
    let forged = lsa("a", &other.enrol("a"));
    assert_eq!(network.validate(&forged).unwrap_err().label(), "unreachable");
    network
        .published
        .extend(other.published.iter().chain(&other.validator.policy().anchors).cloned());
    assert_eq!(network.validate(&forged), Err(ValidationError::NotAnAnchor(other.root.name)));
}

#[test]
fn of_a_keys_certificates_the_one_that_chains_is_found() {
    let mut network = Network::routing();
    let key = network.enrol("a");
    let uncertified = SigningKey::generate(&name("/ndn/a/%C1.Router/r"), Algorithm::Ecdsa).unwrap();
    network.published.insert(0, certify(&key, &uncertified, NOW_MS + 5000));
    assert_eq!(network.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn a_valid_anchor_is_used_beside_expired_ones() {
    let mut network = Network::routing();
    let key = network.enrol("a");
    let expired = certify(&network.root, &network.root, NOW_MS / 2);
    network.change_policy(|policy| {
        policy.anchors = vec![expired.clone(), policy.anchors[0].clone(), expired]
    });
    assert_eq!(network.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn revoking_a_key_ends_the_trust_in_all_below_it() {
    let mut network = Network::routing();
    let operator = network.operator("a");
    let wire = lsa("a", &network.routing_key("a", &operator));
    assert_eq!(network.validate(&wire), Ok(()));
    network.change_policy(|policy| {
        policy.revoked.insert(operator.name.clone());
    });
    let verdict = network.validator.validate_offline(&Data::decode(&wire).unwrap(), NOW_MS);
    assert_eq!(verdict, Err(ValidationError::Revoked(operator.name)));
}

#[test]
fn a_loop_of_certificates_is_refused() {
    let mut network = Network::new(Algorithm::Ecdsa, standard::host_rules());
    let one = SigningKey::generate(&name("/ndn/a"), Algorithm::Ecdsa).unwrap();
    let two = SigningKey::generate(&name("/ndn/a"), Algorithm::Ecdsa).unwrap();
    network.published.extend([certify(&one, &two, NOW_MS), certify(&two, &one, NOW_MS)]);
    assert_eq!(network.validate(&command(&one, NOW_MS)), Err(ValidationError::ChainTooLong));
}

#[test]
fn a_command_must_be_recent_new_and_from_this_sites_operator() {
    let mut network = Network::new(Algorithm::Ecdsa, standard::operator_rules(&name("/ndn/a")));
    let ours = network.operator("a");
    let theirs = network.operator("b");
    assert_eq!(network.validate(&command(&ours, NOW_MS)), Ok(()));
    assert_eq!(network.validate(&command(&ours, NOW_MS)), Err(ValidationError::Replay));
    assert_eq!(
        network.validate(&command(&ours, NOW_MS + 300_000)),
        Err(ValidationError::ClockOff(300))
    );
    assert_eq!(network.validate(&command(&theirs, NOW_MS)).unwrap_err().label(), "rule");
    assert_eq!(network.validator.failure_counts().get("replay"), Some(&1));
}

#[test]
fn the_earlier_interest_format_and_hmac_are_verified() {
    let checker = Checker { signature_type: Some(SignatureType::Hmac), key: KeyCondition::Any };
    let rule = Rule {
        id: "hmac".into(),
        applies_to: PacketKind::Interest,
        filters: vec![],
        checkers: vec![checker],
    };
    let mut network = Network::new(Algorithm::Ecdsa, vec![rule]);
    let right = SharedKey::new(name("/shared"), b"right".into());
    let wrong = SharedKey::new(name("/shared"), b"wrong".into());
    network.change_policy(|policy| policy.shared_keys.push(right.clone()));
    let earlier = |key: &SharedKey| {
        let unsigned = name("/command")
            .with_number(types::GENERIC_NAME_COMPONENT, NOW_MS)
            .with_generic("nonce");
        let signed_portion =
            unsigned.with_generic(tlv::encode(types::SIGNATURE_INFO, |info| key.describe(info)));
        let value = tlv::encode(types::SIGNATURE_VALUE, |out| {
            out.extend(key.sign(signed_portion.view().as_bytes()))
        });
        InterestBuilder::new(signed_portion.with_generic(value).view(), 1).encode()
    };
    assert_eq!(network.validate(&earlier(&wrong)).unwrap_err().label(), "bad_signature");
    assert_eq!(network.validate(&earlier(&right)), Ok(()));
    assert_eq!(network.validate(&earlier(&right)), Err(ValidationError::Replay));
}

#[test]
fn a_face_that_floods_the_validator_does_not_starve_another() {
    let mut network = Network::routing();
    let key = network.enrol("a");
    let unknown = lsa("b", &Network::routing().enrol("b"));
    for _ in 0..6000 {
        network.validator.submit(FaceId(999), &unknown, at(0));
    }
    assert_eq!(network.validator.failure_counts().get("busy"), Some(&(6000 - 512)));
    while network.validator.poll_event().is_some() {}
    assert_eq!(network.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn a_routing_certificate_is_backdated_and_renewed_at_half_its_life() {
    let router = SigningKey::generate(&name("/ndn/r"), Algorithm::Ecdsa).unwrap();
    let routing =
        RoutingKey::issue_by(&name("/ndn/r"), &CertifiedKey::new(router.clone(), None), NOW_MS)
            .unwrap();
    assert!(routing.certificate.validity().includes(NOW_MS - 600_000));
    assert_eq!(
        [14, 16].map(|days| routing.is_due_for_renewal(NOW_MS + days * 86_400_000)),
        [false, true]
    );
}

/// The names that the validator asks for when its timers run at `now`.
fn requests_at(validator: &mut Validator, now: Now) -> Vec<Name> {
    validator.handle_timeout(now);
    let events = std::iter::from_fn(|| validator.poll_event());
    let requested = |event| match event {
        Event::Fetch { name, .. } => Some(name),
        _ => None,
    };
    events.filter_map(requested).collect()
}

#[test]
fn a_chain_is_listed_from_the_certificate_to_its_anchor() {
    let mut network = Network::routing();
    let key = network.enrol("a");
    let known = network.published.clone();
    network.change_policy(|policy| policy.known.clone_from(&known));
    let chain = network.validator.certificate_chain(&known[3], NOW_MS).unwrap();
    assert_eq!(chain.len(), 5);
    assert_eq!(
        [chain[0].key_name(), chain[4].key_name()],
        [key.name.view(), network.root.name.view()]
    );
}

#[test]
fn a_packet_that_has_its_verdict_gives_back_its_place_in_the_queue() {
    let mut network = Network::routing();
    let unknown = lsa("b", &Network::routing().enrol("b"));
    for _ in 0..600 {
        assert_eq!(network.validate(&unknown).unwrap_err().label(), "unreachable");
    }
}

#[test]
fn a_peer_that_answers_with_ever_new_useless_certificates_is_asked_only_six_times() {
    let mut network = Network::routing();
    let key = SigningKey::generate(&name("/ndn/a/%C1.Router/r/nlsr"), Algorithm::Ecdsa).unwrap();
    network.published = (0..50).map(|version| certify(&key, &key, NOW_MS - version)).collect();
    assert_eq!(network.validate(&lsa("a", &key)).unwrap_err().label(), "not_an_anchor");
    assert_eq!(network.fetches.len(), 6);
}

#[test]
fn a_key_in_use_is_asked_for_again_after_six_hours_and_at_most_five_times() {
    let mut network = Network::routing();
    network.validator.keep_certificates_current();
    let key = network.enrol("a");
    let wire = lsa("a", &key);
    assert_eq!(network.validate(&wire), Ok(()));
    let validator = &mut network.validator;

    validator.submit(FACE, &wire, at(5 * HOUR_MS));
    assert_eq!(requests_at(validator, at(5 * HOUR_MS)), []);

    validator.submit(FACE, &wire, at(7 * HOUR_MS));
    let mut requests = Vec::new();
    while let Some(instant) = validator.poll_timeout() {
        requests.extend(requests_at(validator, Now { instant, ..at(7 * HOUR_MS) }));
    }
    assert_eq!(requests.iter().filter(|name| **name == key.name).count(), 5);
    assert_eq!(requests.len(), 5 * network.published.len());
    assert!(validator.certificate(key.name.view()).is_some());
}

#[test]
fn each_packet_gets_a_ticket_of_its_own() {
    let mut network = Network::routing();
    let wire = lsa("a", &network.enrol("a"));
    let first = network.validator.submit(FACE, &wire, at(0));
    assert_ne!(network.validator.submit(FACE, &wire, at(0)), first);
}

#[test]
fn a_renewed_certificate_that_answers_a_refresh_is_taken_up() {
    let mut network = Network::routing();
    network.validator.keep_certificates_current();
    let operator = network.operator("a");
    let router = network.key("/ndn/a/%C1.Router/r", &operator);
    let wire = lsa("a", &network.key("/ndn/a/%C1.Router/r/nlsr", &router));
    assert_eq!(network.validate(&wire), Ok(()));
    let validator = &mut network.validator;

    let now = at(7 * HOUR_MS);
    validator.submit(FACE, &wire, now);
    assert!(requests_at(validator, now).contains(&router.name));
    let renewed = certify(&router, &operator, now.unix_ms);
    validator.handle_reply(&Packet::decode(renewed.wire()).unwrap(), now);
    assert_eq!(validator.certificate(router.name.view()), Some(&renewed));
}

#[test]
fn a_key_is_forgotten_only_after_more_than_a_day_without_use() {
    let mut network = Network::routing();
    network.validator.keep_certificates_current();
    let idle = network.enrol("a");
    let busy = lsa("b", &network.enrol("b"));
    assert_eq!(network.validate(&lsa("a", &idle)), Ok(()));
    assert_eq!(network.validate(&busy), Ok(()));
    for (hours, is_known) in [(24, true), (26, false)] {
        // The calendar stands still, so that no certificate expires.
        let now = Now { unix_ms: NOW_MS, ..at(hours * HOUR_MS) };
        network.validator.submit(FACE, &busy, now);
        assert_eq!(network.validator.certificate(idle.name.view()).is_some(), is_known);
    }
}
