//! A sender without a certificate cannot keep the validator from another sender's packet.

use std::net::IpAddr;
use std::time::Duration;

use ndn_packet::{FaceId, Instant, InterestBuilder, Name, Now, Packet};
use ndn_security::{
    Algorithm, Certificate, CertifiedKey, Event, Policy, SigningKey, Validator, ValidityPeriod,
    Verdict, standard,
};

const NOW_MS: u64 = 1_800_000_000_000;
const HOST_FACE: FaceId = FaceId(300);

fn at(millis: u64) -> Now {
    Now { instant: Instant::ORIGIN.after_millis(millis), unix_ms: NOW_MS + millis }
}

fn new_key(identity: &str) -> SigningKey {
    SigningKey::generate(&identity.parse().unwrap(), Algorithm::Ecdsa).unwrap()
}

fn command(key: &SigningKey) -> Vec<u8> {
    InterestBuilder::new(Name::from_words(["command"]).view(), 1).sign(key, NOW_MS, 7)
}

struct Gateway {
    validator: Validator,
    root: SigningKey,
    host: SigningKey,
    certificate: Certificate,
}

impl Gateway {
    fn new() -> Self {
        let (root, host) = (new_key("/ndn"), new_key("/ndn/host"));
        let [anchor, certificate] = [&root, &host].map(|key| {
            let issuer = CertifiedKey::new(root.clone(), None);
            let validity = ValidityPeriod::starting(NOW_MS, Duration::from_secs(3600));
            Certificate::issue_by(key.name.view(), key.key.public_key(), &issuer, validity, 1)
                .unwrap()
        });
        let policy =
            Policy { rules: standard::host_rules(), anchors: vec![anchor], ..Policy::default() };
        Self { validator: Validator::new(policy), root, host, certificate }
    }

    /// Runs until the host's command has its verdict. Only the host's face has its certificate.
    fn verdict_for_host(&mut self, mut now: Now) -> Verdict {
        loop {
            match self.validator.poll_event() {
                Some(Event::Verdict { face: HOST_FACE, verdict, .. }) => return verdict,
                Some(Event::Fetch { face: Some(HOST_FACE), .. }) => {
                    self.validator
                        .handle_reply(&Packet::decode(self.certificate.wire()).unwrap(), now);
                }
                Some(_) => {}
                None => {
                    now.instant = self.validator.poll_timeout().unwrap();
                    self.validator.handle_timeout(now);
                }
            }
        }
    }
}

#[test]
fn a_host_is_validated_while_others_keep_all_places_full() {
    let mut gateway = Gateway::new();
    let junk = command(&new_key("/ndn/nobody"));
    let address = Some(IpAddr::from([192, 0, 2, 1]));
    for count in 0..10_000 {
        if count == 5000 {
            gateway.validator.submit_from(HOST_FACE, address, &command(&gateway.host), at(0));
        }
        gateway.validator.submit_from(FaceId(400 + count % 20), address, &junk, at(0));
    }
    assert_eq!(gateway.validator.failure_counts()["busy"], 10_001 - 4096);
    assert_eq!(gateway.verdict_for_host(at(0)), Ok(Some(gateway.host.name.clone())));
    let chain = gateway.validator.signer_chain(&gateway.host.name, NOW_MS);
    assert_eq!(chain.keys(), [gateway.host.name, gateway.root.name]);
    assert_eq!(chain.not_after(), gateway.certificate.validity().not_after);
}

#[test]
fn a_host_is_asked_for_its_certificate_although_another_has_used_up_the_fetch_of_its_key() {
    let mut gateway = Gateway::new();
    let impostor = SigningKey { name: gateway.host.name.clone(), ..new_key("/ndn/host") };
    gateway.validator.submit(FaceId(400), &command(&impostor), at(0));
    for millis in (0..3500).step_by(50) {
        gateway.validator.handle_timeout(at(millis));
    }
    gateway.validator.submit(HOST_FACE, &command(&gateway.host), at(3500));
    assert!(gateway.verdict_for_host(at(3500)).is_ok());
}
