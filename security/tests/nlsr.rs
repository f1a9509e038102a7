//! Signatures that the real NLSR made.

use ndn_packet::Data;
use ndn_security::{Certificate, Policy, Refusal, Validator, armor, standard};

const CAPTURED_MS: u64 = 1_797_746_120_000;

/// A validator that has the chain, and the Hello and LSAs that rest on it.
fn capture() -> (Validator, Vec<Vec<u8>>) {
    let lines = include_str!("nlsr-packets.txt").lines().filter(|line| !line.starts_with('#'));
    let mut packets: Vec<_> = lines.map(|line| armor::decode(line).unwrap()).collect();
    let mut certificates = packets.drain(..5).map(|wire| Certificate::decode(&wire).unwrap());
    let anchors = certificates.next().into_iter().collect();
    let (rules, known) = (standard::routing_rules(), certificates.collect());
    (Validator::new(Policy { rules, anchors, known, ..Policy::default() }), packets)
}

#[test]
fn its_hello_and_lsas_pass_the_built_in_rules() {
    let (mut validator, packets) = capture();
    assert_eq!(packets.len(), 4);
    for wire in packets {
        let key = validator.check_now(&Data::decode(&wire).unwrap(), CAPTURED_MS).unwrap().unwrap();
        assert!(key.to_string().starts_with("/ndn/b-site/%C1.Router/b/nlsr/KEY/"));
    }
}

#[test]
fn they_fail_with_a_changed_byte_or_once_the_routing_certificate_has_ended() {
    let (mut validator, packets) = capture();
    for mut wire in packets {
        let data = Data::decode(&wire).unwrap();
        let two_years_on = validator.check_now(&data, CAPTURED_MS + 2 * 366 * 86_400_000);
        assert!(matches!(two_years_on, Err(Refusal::Expired(..))), "{two_years_on:?}");
        let content_at = data.content().as_ptr().addr() - wire.as_ptr().addr();
        wire[content_at] ^= 1;
        let changed = validator.check_now(&Data::decode(&wire).unwrap(), CAPTURED_MS);
        assert!(matches!(changed, Err(Refusal::BadSignature { .. })), "{changed:?}");
    }
}
