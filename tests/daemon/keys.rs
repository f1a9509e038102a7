//! `ndn-router key`, and keys that change under a running router.

use std::fs;

use crate::rig::*;

#[test]
fn keys_are_made_certified_moved_and_verified() {
    let home = tempfile::tempdir().unwrap();
    let (home, save) =
        (home.path(), |file: &str, text: &str| fs::write(home.path().join(file), text).unwrap());
    expect_failure(home, "key enrol /ndn/s/%C1.Router/r --into r", 1, "ndn-router key root");
    run(home, "key root /ndn");
    expect_failure(home, "key root /ndn", 1, "has a key already");
    run(home, "key enrol /ndn/s/%C1.Router/r --into r");
    assert_eq!(run(home, "key verify r/router.cert --anchor root.cert").lines().count(), 5);

    save("request", &run(home, "key generate /ndn/host --type ed25519 --keychain own"));
    expect_failure(home, "key verify request --anchor root.cert", 1, "is not a trust anchor");
    save("host.cert", &run(home, "key certify request --issuer /ndn"));
    run(home, "key import host.cert --keychain own");
    assert_eq!(json(home, "key list --keychain own")[0]["issuer"], "/ndn");

    save("passphrase", "open sesame\n");
    run(home, "key export /ndn/host --keychain own --private bag --passphrase-file passphrase");
    run(home, "key import bag --keychain moved --passphrase-file passphrase");
    assert_eq!(
        run(home, "key export /ndn/host --keychain moved"),
        fs::read_to_string(home.join("host.cert")).unwrap()
    );
}

#[test]
fn a_key_that_is_added_to_the_revocation_file_loses_its_routes_with_no_reload() {
    let list = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let ([a, _b], cluster) =
        pair(&format!("security {{ revoked-keys-file \"{}\" }}", list.path().display()));
    let operator =
        ndn_router::config::read_certificate(&cluster.home(1).join("operator.cert")).unwrap();
    fs::write(&list, operator.key_name().to_string()).unwrap();
    until("the refusal", || a.view("neighbors")[0]["reason"].to_string().contains("is revoked"));
    assert!(!a.fetches("/demo/b/news"));
}

#[test]
fn a_digest_is_refused_where_a_certfile_is_required() {
    let keys = tempfile::tempdir().unwrap();
    run(keys.path(), "key root /operator");
    let keys = keys.path().display();
    let (_router, _, home) = forwarder(&format!(
        "authorizations {{ authorize {{\n certfile {keys}/root.cert\n privileges {{ cs }}\n}} }}"
    ));
    expect_failure(home.path(), "cs config --capacity 1", 1, "not with a public key (403)");
    run(home.path(), &format!("cs config --capacity 1 --keychain {keys}/.ndn"));
    expect_failure(
        home.path(),
        &format!("strategy set / random --keychain {keys}/.ndn"),
        1,
        "(403)",
    );
}
