//! Keys of kinds that older tools make. The constants are from OpenSSL.

use std::time::Duration;

use ndn_packet::tlv::{self, Encode};
use ndn_packet::{Data, DataBuilder};
use ndn_security::safebag::{self, SafeBagError};
use ndn_security::*;

const NOW_MS: u64 = 1_800_000_000_000;
const SAFE_BAG: u32 = 128;
const ENCRYPTED_KEY: u32 = 129;

/// A key that serves only this test, from `openssl pkcs8 -topk8 -v2 des3 -v2prf hmacWithSHA1`.
const UNDER_3DES: &str = "\
    MIHVMEAGCSqGSIb3DQEFDTAzMBsGCSqGSIb3DQEFDDAOBAjpa2PHXb0yyAICCAAwFAYIKoZIhvcNAwcECAAMjHtC
    ytXpBIGQyxKPNEMj0+CHDVyVyfozNLnkV8sKaEKkIqVSh/LMzf+78T1C6LKEdfNGG6RnhlutUgv6zyrTS3iW+Iwc
    69ikimqLSYxLHHII7b+dVznhKE/JMTmO50PfqzTp+fsJlfKOCTR4Qled3XZTrPmQ8pghhs7YqlxLfkjJJI/wEipZ
    GMOkbEqQjAtHtDX0kIXEKC1f";
/// Its public half.
const P_256: &str = "\
    MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEt8lw9UNPWlA51q7YAJottf9Odfl6DGAXqR36EwxqnZOav+dZJjAt
    +e9serAI0z6ne4/bXBDHD3XJiazyUZMUpQ==";
const P_224: &str = "\
    ME4wEAYHKoZIzj0CAQYFK4EEACEDOgAEnXyo9Sn59ykyLz8xGQLdo+oJlfn3AA/tND6EUBRNKsSBN+oVZ8yp7tBn
    jBSvavC4ePC23aJkgh4=";
const RSA_1024: &str = "\
    MIGfMA0GCSqGSIb3DQEBAQUAA4GNADCBiQKBgQD+Xnu/V/J5bwUg6Hwt8w83uSyu6n8PcDxei1SCTjbZwpQqxObk
    Hd8i0DKa0SmLVwqbh5HyOPmRXSigYEAmOPscNThJV6EY/qW7UdEGwWNZ122MifMjhDPGRtD4hNQaCzRmMsdcgHre
    PIPH9mtEz1AHUXsxYm9lri8eyADbjxK6XwIDAQAB";

/// A new key, and a certificate that gives `public_key` under its name.
fn certify(public_key: &[u8], algorithm: Algorithm) -> (SigningKey, Certificate) {
    let key = SigningKey::generate(&"/a".parse().unwrap(), algorithm).unwrap();
    let validity = ValidityPeriod::starting(NOW_MS, Duration::from_secs(9));
    let issuer = CertifiedKey::new(key.clone(), None);
    let certificate = Certificate::issue_by(key.name.view(), public_key, &issuer, validity, 1);
    (key, certificate.unwrap())
}

#[test]
fn a_safe_bag_under_3des_opens() {
    let (_, certificate) = certify(&armor::decode(P_256).unwrap(), Algorithm::Ecdsa);
    let bag = tlv::encode(SAFE_BAG, |out| {
        out.extend_from_slice(certificate.wire());
        out.put(ENCRYPTED_KEY, &armor::decode(UNDER_3DES).unwrap());
    });
    assert_eq!(safebag::open(&bag, b"right").unwrap().0, certificate);
    assert_eq!(safebag::open(&bag, b"wrong"), Err(SafeBagError::Passphrase));
}

#[test]
fn a_key_that_is_too_short_is_not_reported_as_a_signature_that_does_not_match() {
    let another = |algorithm| PrivateKey::generate(algorithm).unwrap().public_key().to_vec();
    for (public_key, algorithm, reason) in [
        (armor::decode(P_224).unwrap(), Algorithm::Ecdsa, "not supported"),
        (armor::decode(RSA_1024).unwrap(), Algorithm::Rsa, "not supported"),
        (another(Algorithm::Ecdsa), Algorithm::Ecdsa, "does not match"),
        (another(Algorithm::Rsa), Algorithm::Rsa, "does not match"),
        (another(Algorithm::Ed25519), Algorithm::Ed25519, "does not match"),
    ] {
        let (key, anchor) = certify(&public_key, algorithm);
        let rules = standard::announcement_rules();
        let mut validator =
            Validator::new(Policy { rules, anchors: vec![anchor], ..Policy::default() });
        let wire = DataBuilder::new(key.name.view(), b"").sign(&key);
        let error = validator.validate_offline(&Data::decode(&wire).unwrap(), NOW_MS).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
}
