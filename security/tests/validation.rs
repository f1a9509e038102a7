//! The five-level hierarchy under the built-in rules.

use std::time::Duration;

use ndn_packet::*;
use ndn_security::*;

const NOW_MS: u64 = 1_800_000_000_000;
const DAY: Duration = Duration::from_secs(86_400);
const FACE: FaceId = FaceId(300);

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn at(millis: u64) -> Now {
    Now { instant: Instant::ORIGIN.after_millis(millis), unix_ms: NOW_MS + millis }
}

fn certify(key: &SigningKey, issuer: &SigningKey, from_ms: u64) -> Certificate {
    let validity = Validity::starting(from_ms, DAY);
    Certificate::issue(key.name.view(), key.key.public_key(), issuer, validity, from_ms).unwrap()
}

/// An authority, and a network that answers for the certificates that it has issued.
struct World {
    algorithm: Algorithm,
    root: SigningKey,
    published: Vec<Certificate>,
    validator: Validator,
    fetches: Vec<Option<FaceId>>,
}

impl World {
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

    fn enrol(&mut self, site: &str) -> SigningKey {
        let operator = self.operator(site);
        self.routing_key(site, &operator)
    }

    fn change_policy(&mut self, change: impl FnOnce(&mut Policy)) {
        let mut policy = self.validator.policy().clone();
        change(&mut policy);
        assert!(self.validator.set_policy(policy));
    }

    /// Where a key has several certificates, the network gives each in turn.
    fn validate(&mut self, wire: &[u8]) -> Result<(), Refusal> {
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

fn refusing_rule(result: Result<(), Refusal>) -> String {
    let Err(Refusal::Rule { rule, .. }) = result else { panic!("{result:?}") };
    rule
}

#[test]
fn a_chain_of_any_algorithm_is_fetched_once_from_the_face_that_brought_the_packet() {
    for algorithm in [Algorithm::Ecdsa, Algorithm::Rsa, Algorithm::Ed25519] {
        let mut world = World::new(algorithm, standard::routing_rules());
        let key = world.enrol("a");
        assert_eq!([(); 2].map(|()| world.validate(&lsa("a", &key))), [Ok(()), Ok(())]);
        assert_eq!(world.fetches, [Some(FACE); 4]);
        assert!(world.validator.certificate(key.name.view()).is_some());
    }
}

#[test]
fn an_lsa_signed_by_another_routers_valid_key_is_kept_out() {
    let mut world = World::routing();
    let key = world.enrol("a");
    assert_eq!(refusing_rule(world.validate(&lsa("b", &key))), "an LSA is signed by its origin");
}

#[test]
fn an_operator_cannot_certify_another_sites_router() {
    let mut world = World::routing();
    let operator = world.operator("a");
    let key = world.routing_key("b", &operator);
    assert_eq!(
        refusing_rule(world.validate(&lsa("b", &key))),
        "a router is certified by an operator of its site"
    );
}

#[test]
fn a_link_in_the_chain_that_is_out_of_date_is_named() {
    for (from_ms, label) in [(NOW_MS / 2, "expired"), (NOW_MS * 2, "not_yet_valid")] {
        let mut world = World::routing();
        let site = SigningKey::generate(&name("/ndn/a"), Algorithm::Ecdsa).unwrap();
        world.published.push(certify(&site, &world.root, from_ms));
        let operator = world.key("/ndn/a/%C1.Operator/op", &site);
        let key = world.routing_key("a", &operator);
        let refusal = world.validate(&lsa("a", &key)).unwrap_err();
        assert_eq!((refusal.label(), refusal.to_string().contains("/ndn/a/KEY/")), (label, true));
    }
}

#[test]
fn no_byte_of_a_packet_can_be_changed() {
    let mut world = World::routing();
    let wire = lsa("a", &world.enrol("a"));
    for at in 0..wire.len() {
        let mut tampered = wire.clone();
        tampered[at] ^= 1;
        assert!(world.validate(&tampered).is_err(), "byte {at}");
    }
}

#[test]
fn a_digest_a_foreign_root_and_a_missing_certificate_each_have_their_reason() {
    let (mut world, mut other) = (World::routing(), World::routing());
    assert_eq!(world.validate(&lsa("a", &DigestSigner)).unwrap_err().label(), "rule");
    let forged = lsa("a", &other.enrol("a"));
    assert_eq!(world.validate(&forged).unwrap_err().label(), "unreachable");
    world
        .published
        .extend(other.published.iter().chain(&other.validator.policy().anchors).cloned());
    assert_eq!(world.validate(&forged), Err(Refusal::NotAnAnchor(other.root.name)));
}

#[test]
fn of_a_keys_certificates_the_one_that_chains_is_found() {
    let mut world = World::routing();
    let key = world.enrol("a");
    let stranger = SigningKey::generate(&name("/ndn/a/%C1.Router/r"), Algorithm::Ecdsa).unwrap();
    world.published.insert(0, certify(&key, &stranger, NOW_MS + 5000));
    assert_eq!(world.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn a_valid_anchor_is_used_beside_expired_ones() {
    let mut world = World::routing();
    let (key, expired) = (world.enrol("a"), certify(&world.root, &world.root, 1 << 39));
    world.change_policy(|policy| {
        policy.anchors = vec![expired.clone(), policy.anchors[0].clone(), expired]
    });
    assert_eq!(world.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn revoking_a_key_ends_the_trust_in_all_below_it() {
    let mut world = World::routing();
    let operator = world.operator("a");
    let wire = lsa("a", &world.routing_key("a", &operator));
    assert_eq!(world.validate(&wire), Ok(()));
    world.change_policy(|policy| _ = policy.revoked.insert(operator.name.clone()));
    let verdict = world.validator.check_now(&Data::decode(&wire).unwrap(), NOW_MS);
    assert_eq!(verdict, Err(Refusal::Revoked(operator.name)));
}

#[test]
fn certificates_that_certify_each_other_lead_nowhere() {
    let mut world = World::new(Algorithm::Ecdsa, standard::host_rules());
    let [one, two] =
        [(); 2].map(|()| SigningKey::generate(&name("/ndn/a"), Algorithm::Ecdsa).unwrap());
    world.published.extend([certify(&one, &two, NOW_MS), certify(&two, &one, NOW_MS)]);
    assert_eq!(world.validate(&command(&one, NOW_MS)), Err(Refusal::ChainTooLong));
}

#[test]
fn a_command_must_be_recent_new_and_from_this_sites_operator() {
    let mut world = World::new(Algorithm::Ecdsa, standard::operator_rules(&name("/ndn/a")));
    let (ours, theirs) = (world.operator("a"), world.operator("b"));
    assert_eq!(world.validate(&command(&ours, NOW_MS)), Ok(()));
    assert_eq!(world.validate(&command(&ours, NOW_MS)), Err(Refusal::Replay));
    assert_eq!(world.validate(&command(&ours, NOW_MS + 300_000)), Err(Refusal::ClockOff(300)));
    assert_eq!(world.validate(&command(&theirs, NOW_MS)).unwrap_err().label(), "rule");
    assert_eq!(world.validator.refusals().get("replay"), Some(&1));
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
    let mut world = World::new(Algorithm::Ecdsa, vec![rule]);
    let [right, wrong] =
        [b"right", b"wrong"].map(|secret| SharedKey::new(name("/shared"), secret.into()));
    world.change_policy(|policy| policy.shared_keys.push(right.clone()));
    let earlier = |key: &SharedKey| {
        let stem = name("/command").with_number(8, NOW_MS).with_generic("nonce");
        let covered = stem.with_generic(tlv::encode(22, |info| key.describe(info)));
        let value = tlv::encode(23, |out| out.extend(key.sign(covered.view().as_bytes())));
        InterestBuilder::new(covered.with_generic(value).view(), 1).encode()
    };
    assert_eq!(world.validate(&earlier(&wrong)).unwrap_err().label(), "bad_signature");
    assert_eq!(world.validate(&earlier(&right)), Ok(()));
    assert_eq!(world.validate(&earlier(&right)), Err(Refusal::Replay));
}

#[test]
fn one_face_cannot_take_all_the_verifying_or_all_the_waiting_room() {
    let mut world = World::routing();
    let (key, unknown) = (world.enrol("a"), lsa("b", &World::routing().enrol("b")));
    (0..6000).for_each(|_| _ = world.validator.submit(FaceId(999), &unknown, at(0)));
    assert_eq!(world.validator.refusals().get("busy"), Some(&(6000 - 512)));
    while world.validator.poll_event().is_some() {}
    assert_eq!(world.validate(&lsa("a", &key)), Ok(()));
}

#[test]
fn a_routing_certificate_is_backdated_and_renewed_at_half_its_life() {
    let router = SigningKey::generate(&name("/ndn/r"), Algorithm::Ecdsa).unwrap();
    let routing = RoutingKey::issue(&name("/ndn/r"), &router, NOW_MS).unwrap();
    assert!(routing.certificate.validity().includes(NOW_MS - 600_000));
    assert_eq!(
        [14, 16].map(|days| routing.is_due_for_renewal(NOW_MS + days * 86_400_000)),
        [false, true]
    );
}
