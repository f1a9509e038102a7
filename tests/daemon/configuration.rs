//! Files as people write and save them.

use std::fs;
use std::path::Path;

use ndn_router::config::{Config, Diagnostic, FullConfig, read_certificate};
use ndn_router::strategy::Registry;

use crate::rig::*;

const ROUTER: &str = "general\n{\n  network /ndn\n  site /site\n  router /%C1.Router/r\n}\n";
const CLEAN: &str = "neighbors\n{\n  neighbor\n  {\n    name /ndn/b\n    face-uri udp://192.0.2.1 ; b\n    reliability yes\n  }\n}
advertising\n{\n  /video 5\n}\nsecurity\n{\n  trust-anchor any\n}\n";

fn parse(text: &str, file: &Path) -> Result<Config, Diagnostic> {
    FullConfig::parse(text, file, &Registry::default()).map(|config| config.core)
}

fn load(file: &Path) -> Config {
    FullConfig::load(&[file.into()], &Registry::default()).unwrap().core
}

fn error_in(text: &str) -> String {
    parse(text, "f".as_ref()).unwrap_err().to_string()
}

/// The text in each encoding and with each line ending that an editor might give it.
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
    let file = tempfile::NamedTempFile::new().unwrap();
    let clean = [ROUTER, CLEAN].concat();
    let respellings = [
        ("  ", "\t"),
        ("\n{", " {"),
        ("yes", "YES"),
        ("/ndn/b", "\"/ndn/b\""),
        ("/site", "“/site”"),
        ("; b", "# b"),
    ];
    let expected = parse(&clean, file.path()).unwrap().routing.unwrap();
    assert!(expected.neighbors[0].face.reliability && expected.prefixes[&name("/video")] == 5);
    let mut forms = saved_forms(&clean);
    for (from, to) in respellings {
        assert!(clean.contains(from));
        forms.push(clean.replace(from, to).into_bytes());
    }
    for bytes in forms {
        fs::write(&file, bytes).unwrap();
        assert_eq!(load(file.path()).routing.as_ref(), Some(&expected));
    }
}

#[test]
fn a_certificate_means_the_same_however_it_is_saved() {
    let home = tempfile::tempdir().unwrap();
    run(home.path(), "key root /ndn");
    let file = home.path().join("root.cert");
    let clean = fs::read_to_string(&file).unwrap();
    let expected = read_certificate(&file).unwrap();
    let armoured = format!("-----BEGIN CERTIFICATE-----\n{clean}-----END CERTIFICATE-----\n");
    let mut forms = vec![expected.wire().to_vec()];
    for text in [clean.replace('\n', ""), armoured, clean] {
        forms.extend(saved_forms(&text));
    }
    for bytes in forms {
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
            "dataplane {\n wokers 1\n}".to_owned(),
            "f:2: dataplane has no key \"wokers\"; did you mean workers?",
        ),
        ("dataplane { workers 0 }".into(), "f:1: workers must be a number from 1 to 64"),
        ("dataplane {\n workers 1\n workers 2\n}".into(), "f:3: workers is already set on line 2"),
        ("\ntables {".into(), "f:2: this section is never closed"),
        ("dataplane { xdp eth0 }\nface_system { }".into(), "f:1: xdp needs Ethernet"),
        (
            ROUTER.into(),
            "f:1: general starts routing, which needs to know whom to trust. Add `security {",
        ),
        (
            format!("{ROUTER}neighbors {{\n{}}}", at_group(&long)),
            &format!("f:8: neighbor is named /{long}; give it its router's name, of at most 24"),
        ),
        ("a {".repeat(100_000), "f:1: sections and includes are nested more than 16 deep"),
    ] {
        assert!(error_in(&text).starts_with(expected), "{}", error_in(&text));
    }
}

/// What `text` means, and the remarks on it.
fn meaning_of(text: &str) -> (Config, String) {
    let mut config = FullConfig::parse(text, "f".as_ref(), &Registry::default()).unwrap();
    let remarks = config.core.notes.drain(..).chain(config.warnings);
    let remarks = remarks.map(|remark| format!("{remark}\n")).collect();
    (config.core, remarks)
}

#[test]
fn an_empty_string_is_no_value() {
    let plain = "general\ntables { network_region { /a } }\nface_system { udp { whitelist { * }\nblacklist } }
        authorizations { authorize { certfile any  privileges { faces } } }";
    let by_boost = "general \"\"\ntables \"\" { network_region { /a \"\" } }\nface_system { udp { whitelist { * \"\" }\nblacklist \"\" } }
        authorizations { authorize { certfile any  privileges { faces \"\" } } }";
    assert_eq!(meaning_of(by_boost), meaning_of(plain));
}

#[test]
fn what_nfd_and_nlsr_pass_over_draws_a_remark_and_means_the_same() {
    let neighbor = |name: &str, host: u8| {
        format!("neighbor {{ name {name}  face-uri udp://192.0.2.{host} }} ")
    };
    let only_b = format!("neighbors {{ {} }}", neighbor("/b", 1));
    let with_b = |other: String| format!("neighbors {{ {} {other} }}", neighbor("/b", 1));
    for (odd, plain, remark) in [
        ("tables { cs_max_pakcets 1 }", "", "did you mean cs_max_packets?"),
        (
            "tables { cs_max_packets 1  cs_max_packets 2 }",
            "tables { cs_max_packets 1 }",
            "sets it too",
        ),
        ("face_system { tcp { port 1  port 2 } }", "face_system { tcp { port 2 } }", "sets it too"),
        (
            "fib { max-faces-per-prefix 1 } fib { max-faces-per-prefix 2 }",
            "fib { max-faces-per-prefix 2 }",
            "sets it too",
        ),
        ("face_system { udp { keep_alive_interval 25 } }", "face_system { udp { } }", "no effect"),
        ("tuning { fast yes }", "", "no key \"tuning\""),
        ("neighbors { hello-interval 30s }", "", "keeps its default"),
        ("hyperbolic { state off  radius 4000.5  angle 1 }", "", "not used"),
        ("hyperbolic { radius 12,5  angle 1 }", "", "not used"),
        ("advertising { video 1 }", "advertising { /video 1 }", "read as /video"),
        (&with_b(neighbor("/b", 1)), &only_b, "listed before"),
        (&with_b(neighbor("/c", 1)), &only_b, "same face-uri as /b"),
        (&with_b(neighbor("/ndn/site/%C1.Router/r", 2)), &only_b, "own name"),
        (
            "rib { localhost_security { trust-anchor { type any  file-name x } } }",
            "rib { localhost_security { trust-anchor { type any } } }",
            "trusts every key",
        ),
    ] {
        let meaning =
            |text| meaning_of(&format!("{ROUTER}security {{ trust-anchor any }}\n{text}"));
        let (config, remarks) = meaning(odd);
        assert_eq!(config, meaning(plain).0, "{odd}");
        assert!(remarks.starts_with("f:8: ") && remarks.contains(remark), "{odd}: {remarks}");
    }
}

#[test]
fn an_anchor_that_is_absent_at_the_start_counts_once_it_appears() {
    let home = tempfile::tempdir().unwrap();
    let security =
        "security { validator { trust-anchor { type file  file-name root.cert } }  keychain none }";
    let config = parse(&[ROUTER, security].concat(), &home.path().join("f")).unwrap();
    let before = config.trust.load().unwrap();
    assert!(
        before.routing.packets.anchors.is_empty() && before.notes[0].message.contains("root.cert")
    );
    run(home.path(), "key root /ndn");
    assert_eq!(config.trust.load().unwrap().routing.packets.anchors.len(), 1);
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
    assert_eq!(load(file.path()).notes[0].message, "has no settings");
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
