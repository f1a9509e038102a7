//! Files as people write and save them.

use std::fs;

use ndn_router::config::{Config, read_certificate};

use crate::rig::*;

const ROUTER: &str = "general\n{\n  network /ndn\n  site /site\n  router /%C1.Router/r\n}\n";
const CLEAN: &str = "neighbors\n{\n  neighbor\n  {\n    name /ndn/b\n    face-uri udp://192.0.2.1 ; b\n    reliability yes\n  }\n}
advertising\n{\n  /video 5\n}\nsecurity\n{\n  trust-anchor any\n}\n";

fn error_in(text: &str) -> String {
    Config::parse(text, "f".as_ref()).unwrap_err().to_string()
}

fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    let plain = [
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().to_owned(),
    ];
    let wide = [
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    plain.map(String::into_bytes).into_iter().chain(wide).collect()
}

#[test]
fn a_configuration_means_the_same_however_it_is_saved() {
    let (file, clean) = (tempfile::NamedTempFile::new().unwrap(), [ROUTER, CLEAN].concat());
    let typed = [
        ("  ", "\t"),
        ("\n{", " {"),
        ("yes", "YES"),
        ("/ndn/b", "\"/ndn/b\""),
        ("/site", "“/site”"),
        ("; b", "# b"),
    ];
    let expected = Config::parse(&clean, file.path()).unwrap().routing.unwrap();
    assert!(expected.neighbors[0].face.reliability && expected.prefixes[&name("/video")] == 5);
    for bytes in saved_forms(&clean)
        .into_iter()
        .chain(typed.map(|(from, to)| clean.replace(from, to).into_bytes()))
    {
        fs::write(&file, bytes).unwrap();
        assert_eq!(Config::load(&[file.path().into()]).unwrap().routing.as_ref(), Some(&expected));
    }
}

#[test]
fn a_certificate_means_the_same_however_it_is_saved() {
    let home = tempfile::tempdir().unwrap();
    run(home.path(), "key root /ndn");
    let file = home.path().join("root.cert");
    let (clean, expected) = (fs::read_to_string(&file).unwrap(), read_certificate(&file).unwrap());
    let armoured = format!("-----BEGIN CERTIFICATE-----\n{clean}-----END CERTIFICATE-----\n");
    for bytes in [clean.replace('\n', ""), armoured, clean]
        .iter()
        .flat_map(|text| saved_forms(text))
        .chain([expected.wire().to_vec()])
    {
        fs::write(&file, bytes).unwrap();
        assert_eq!(read_certificate(&file).as_ref(), Ok(&expected));
    }
}

#[test]
fn an_error_gives_the_file_the_line_and_the_remedy() {
    let long = "n".repeat(400);
    let at_group = |name: &str| {
        format!("neighbor {{\n name /{name}\n face-uri ether://[01:00:5e:00:17:aa]\n}}\n")
    };
    for (text, expected) in [
        (
            "tables {\n cs_max_pakcets 1\n}".to_owned(),
            "f:2: tables has no key \"cs_max_pakcets\"; did you mean cs_max_packets?",
        ),
        ("dataplane { workers 0 }".into(), "f:1: workers must be a number from 1 to 64"),
        (
            "tables {\n cs_max_packets 1\n cs_max_packets 2\n}".into(),
            "f:3: cs_max_packets is already set on line 2",
        ),
        ("\ntables {".into(), "f:2: this section is never closed"),
        ("dataplane { xdp eth0 }\nface_system { }".into(), "f:1: xdp needs Ethernet"),
        (
            ROUTER.into(),
            "f:1: general starts routing, which needs to know whom to trust. Add `security {",
        ),
        (
            format!("{ROUTER}neighbors {{\n{}{}}}", at_group("b"), at_group("c")),
            "f:12: neighbor has the same face-uri as /b",
        ),
        (
            format!("{ROUTER}neighbors {{\n{}}}", at_group(&long)),
            &format!(
                "f:8: neighbor is named /{long}; give each neighbor its own router's name, once, of at most 24"
            ),
        ),
        ("a {".repeat(100_000), "f:1: sections and includes are nested more than 16 deep"),
    ] {
        assert!(error_in(&text).starts_with(expected), "{}", error_in(&text));
    }
}

#[test]
fn a_file_that_is_endless_or_includes_itself_is_refused() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("loop"), "#include loop\n#include loop").unwrap();
    expect_failure(home.path(), "check loop", 1, "nested more than 16 deep");
    expect_failure(home.path(), "check /dev/zero", 1, "larger than 16 MB");
}

#[test]
fn an_empty_file_is_called_empty() {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(read_certificate(file.path()).unwrap_err(), "it is empty");
    assert_eq!(Config::load(&[file.path().into()]).unwrap().notes[0].message, "has no settings");
}

#[test]
fn the_samples_pass_the_check() {
    let home = tempfile::tempdir().unwrap();
    for file in ["ndn-router.conf", "routing.conf"] {
        fs::copy(format!("{}/etc/{file}", env!("CARGO_MANIFEST_DIR")), home.path().join(file))
            .unwrap();
    }
    assert!(run(home.path(), "check ndn-router.conf").starts_with("ok: a forwarder"));
    run(home.path(), "key root /example");
    run(home.path(), "key enrol /example/site/%C1.Router/one --into .");
    assert!(
        run(home.path(), "check ndn-router.conf routing.conf security.conf")
            .starts_with("ok: router /example/site")
    );
}
