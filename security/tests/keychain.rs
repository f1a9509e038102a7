//! Storing and exchanging keys: the keychain, SafeBags and base64 files.

use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use ndn_security::safebag::{self, SafeBagError};
use ndn_security::*;

fn self_signed(identity: &str, algorithm: Algorithm) -> (SigningKey, Certificate) {
    let key = SigningKey::generate(&identity.parse().unwrap(), algorithm).unwrap();
    let validity = ValidityPeriod::starting(1 << 40, Duration::from_secs(9));
    let certificate = Certificate::issue_by(
        key.name.view(),
        key.key.public_key(),
        &CertifiedKey::new(key.clone(), None),
        validity,
        1,
    )
    .unwrap();
    (key, certificate)
}

#[test]
fn keys_of_every_algorithm_come_back_from_owner_only_files() {
    let folder = tempfile::tempdir().unwrap();
    assert!(Keychain::open(folder.path()).unwrap().is_none());
    for algorithm in [Algorithm::Ecdsa, Algorithm::Rsa, Algorithm::Ed25519] {
        let (key, certificate) = self_signed("/a", algorithm);
        Keychain::create(folder.path()).unwrap().add_key(&key.key, &certificate).unwrap();
        let keychain = Keychain::open(folder.path()).unwrap().unwrap();
        let stored = keychain.find(&"/a".parse().unwrap()).unwrap().unwrap();
        assert_eq!((&stored.name, &stored.certificates[..]), (&key.name, &[certificate][..]));
        assert_eq!(keychain.signing_key(&key.name).unwrap(), key);
    }
    let files = std::fs::read_dir(folder.path().join("ndnsec-key-file")).unwrap();
    let modes: Vec<_> =
        files.map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777).collect();
    assert_eq!(modes, [0o400; 3]);
}

#[test]
fn a_certificate_for_another_public_key_is_not_installed() {
    let folder = tempfile::tempdir().unwrap();
    let (key, certificate) = self_signed("/a", Algorithm::Ecdsa);
    let (other, _) = self_signed("/b", Algorithm::Ecdsa);
    let mut keychain = Keychain::create(folder.path()).unwrap();
    assert!(matches!(keychain.add_certificate(&certificate), Err(KeychainError::NoKey(_))));
    keychain.add_key(&key.key, &certificate).unwrap();
    let wrong = Certificate::issue_by(
        key.name.view(),
        other.key.public_key(),
        &CertifiedKey::new(other.clone(), None),
        certificate.validity(),
        2,
    );
    assert!(matches!(keychain.add_certificate(&wrong.unwrap()), Err(KeychainError::Mismatch(_))));
}

#[test]
fn a_safe_bag_opens_only_with_its_passphrase() {
    let (key, certificate) = self_signed("/a", Algorithm::Ecdsa);
    let bag = safebag::seal(&certificate, &key.key, b"right").unwrap();
    assert_eq!(safebag::open(&bag, b"right"), Ok((certificate, key.key)));
    assert_eq!(safebag::open(&bag, b"wrong"), Err(SafeBagError::Passphrase));
}

#[test]
fn a_certificate_is_read_at_any_line_width_and_inside_pem_armour() {
    let (key, certificate) = self_signed("/a", Algorithm::Ecdsa);
    let text = certificate.to_base64();
    let armoured = format!(
        "-----BEGIN CERTIFICATE-----\r\n{}-----END CERTIFICATE-----",
        text.replace('\n', "\r\n")
    );
    for variant in [text.replace('\n', ""), armoured] {
        assert_eq!(Certificate::from_base64(&variant), Ok(certificate.clone()));
    }
    assert_eq!(format!("{:?}", key.key), "PrivateKey(ecdsa-sha256)");
}

#[test]
fn a_new_keychain_says_where_its_keys_are_or_ndn_cxx_would_empty_it() {
    let locator = |folder: &std::path::Path| -> String {
        let database = rusqlite::Connection::open(folder.join("pib.db")).unwrap();
        database.query_one("select tpm_locator from tpmInfo", [], |row| row.get(0)).unwrap()
    };
    let plain = tempfile::tempdir().unwrap();
    Keychain::create(plain.path()).unwrap();
    assert_eq!(locator(plain.path()), "tpm-file:");

    let split = tempfile::tempdir().unwrap();
    let keys = tempfile::tempdir().unwrap();
    Keychain::create_with_keys_in(split.path(), Some(keys.path())).unwrap();
    let (key, certificate) = self_signed("/a", Algorithm::Ecdsa);
    Keychain::create(split.path()).unwrap().add_key(&key.key, &certificate).unwrap();
    assert_eq!(locator(split.path()), format!("tpm-file:{}", keys.path().display()));
    assert!(keys.path().join("ndnsec-key-file").is_dir());
}
