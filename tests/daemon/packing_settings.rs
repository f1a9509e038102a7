//! How files and commands switch packing on and off.

use std::fs;
use std::path::Path;

use ndn_management::protocol::{ControlParameters, Field, face_flag};
use ndn_router::config::FullConfig;
use ndn_router::launch::RouterProcess;
use ndn_router::strategy::Registry;
use serde_json::Value;

use crate::rig::*;

const OFF_FOR_THE_ROUTER: &str = "face_system { general { packing no } }\n";

fn face_section(uri: &str, more: &str) -> String {
    format!("faces {{ face {{\n face-uri {uri}\n {more}\n}} }}\n")
}

fn face_to(router: &RouterProcess, uri: &str) -> Value {
    let faces = router.view("faces");
    faces.as_array().unwrap().iter().find(|face| face["remote"] == uri).unwrap().clone()
}

fn packs(router: &RouterProcess, uri: &str) -> bool {
    face_to(router, uri)["packing"].as_str().unwrap() != "off"
}

/// Replaces some text of a router's configuration, and returns what the reload prints.
fn reload_with(home: &Path, old: &str, new: &str) -> String {
    let file = home.join("router.conf");
    let text = fs::read_to_string(&file).unwrap();
    assert!(text.contains(old));
    fs::write(&file, text.replace(old, new)).unwrap();
    run(home, "reload")
}

#[test]
fn a_face_overrides_the_router_and_a_reload_changes_both() {
    let (_plain_peer, plain) = loopback_peer();
    let (_chosen_peer, chosen) = loopback_peer();
    let faces = face_section(&plain, "") + &face_section(&chosen, "packing yes");
    let router = Forwarder::start(&(faces + OFF_FOR_THE_ROUTER));
    let id = number(&face_to(&router, &chosen)["id"]);
    assert!(!packs(&router, &plain) && packs(&router, &chosen));

    reload_with(router.home.path(), OFF_FOR_THE_ROUTER, "");
    assert!(packs(&router, &plain) && packs(&router, &chosen));
    reload_with(router.home.path(), "packing yes", "packing no");
    assert!(packs(&router, &plain) && !packs(&router, &chosen));
    assert_eq!(face_to(&router, &chosen)["id"], id);
}

#[test]
fn a_command_outlasts_a_reload_that_does_not_change_its_face() {
    let (_peer, uri) = loopback_peer();
    let router = Forwarder::start(&face_section(&uri, "packing yes"));
    let id = face_to(&router, &uri)["id"].take();
    run(router.home.path(), &format!("face update {id} --packing off"));
    reload_with(router.home.path(), "faces {", &format!("{OFF_FOR_THE_ROUTER}faces {{"));
    assert!(!packs(&router, &uri));
    reload_with(router.home.path(), OFF_FOR_THE_ROUTER, "");
    reload_with(router.home.path(), "packing yes", "");
    assert!(packs(&router, &uri));
}

#[test]
fn commands_change_a_face_and_the_listing_shows_it() {
    let router = Forwarder::start("");
    let home = router.home.path();
    let (_peer, uri) = loopback_peer();
    let id = json(home, &format!("face create {uri} --packing off"))["face"].take();
    let listing = run(home, "face");
    assert!(listing.lines().next().unwrap().ends_with("PACKING"));
    assert!(listing.lines().any(|row| row.contains(&uri) && row.ends_with("off")));

    run(home, &format!("face update {id} --reliability --mtu 1300 --persistency permanent"));
    let face = face_to(&router, &uri);
    assert!(face["reliability"] == true && face["mtu"] == 1300 && face["packing"] == "off");
    assert_eq!(face["persistency"], "permanent");
    run(home, &format!("face update {id} --packing on --reliability off"));
    let face = face_to(&router, &uri);
    assert!(face["reliability"] == false && face["packing"] == "offered");

    assert!(face_to(&router, "internal://")["packing"].is_null());
    expect_failure(home, "face update 1 --packing on", 1, "cannot have packing");
    expect_failure(home, &format!("face create {uri} --local dev://lo --packing on"), 1, "(406)");
    expect_failure(home, "face update 9999 --packing on", 1, "no such face");
    expect_failure(home, &format!("face update {id}"), 2, "required");
    expect_failure(home, &format!("face update {id} --packing maybe"), 2, "on or off");
}

#[test]
fn the_reply_to_a_face_command_has_only_the_flags_of_nfd() {
    let router = Forwarder::start("");
    let (_peer, uri) = loopback_peer();
    let parameters = ControlParameters::default()
        .with_text(Field::Uri, &uri)
        .with_flag(face_flag::CONGESTION_MARKING, Some(false))
        .with_flag(face_flag::PACKING, Some(true));
    let reply = router.client().unwrap().command("/localhost/nfd/faces/create", &parameters);
    assert_eq!(reply.unwrap().body.unwrap().number(Field::Flags), Some(0));
}

#[test]
fn a_neighbor_takes_its_choice_from_the_file_or_the_latest_command() {
    let (_peer, uri) = loopback_peer();
    let section =
        format!("neighbors {{ neighbor {{\n name /c\n face-uri {uri}\n packing no\n}} }}");
    let ([router, _other], cluster) = udp_pair(&section);
    let home = cluster.home(0);
    assert!(!packs(&router, &uri));
    run(&home, "neighbor set /c --cost 5");
    assert!(!packs(&router, &uri));
    run(&home, &format!("face update {} --packing on", face_to(&router, &uri)["id"]));
    assert!(packs(&router, &uri));
    run(&home, "neighbor set /c --packing off");
    assert!(!packs(&router, &uri));
    reload_with(&home, "packing no", "packing yes");
    assert!(packs(&router, &uri));
    expect_failure(&home, "neighbor set /c --local dev://lo", 1, "cannot have packing");
}

#[test]
fn a_file_may_not_ask_for_packing_that_cannot_be() {
    let contradiction = face_section("udp://192.0.2.1", "packing no")
        + &face_section("udp://192.0.2.1", "packing yes");
    for (text, expected) in [
        (face_section("tcp://192.0.2.1", "packing yes"), "f:1: face is over TCP, which cannot"),
        (
            face_section("udp://192.0.2.1", "local-uri dev://a packing yes"),
            "f:1: face is over UDP through one interface",
        ),
        (
            face_section("ether://[01:00:5e:00:17:aa]", "local-uri dev://a packing yes"),
            "f:1: face is a multicast group",
        ),
        (contradiction, "f:7: packing is set otherwise for the same face at f:3"),
        ("face_system { general { packing maybe } }".into(), "f:1: packing must be one of"),
        ("face_system { udp { offload 3 } }".into(), "f:1: offload must be one of"),
    ] {
        let error =
            FullConfig::parse(&text, "f".as_ref(), &Registry::default()).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
    assert!(
        FullConfig::parse(
            &face_section("tcp://192.0.2.1", "packing no"),
            "f".as_ref(),
            &Registry::default()
        )
        .is_ok()
    );
}

#[test]
fn offload_is_read_and_a_change_to_it_needs_a_restart() {
    let text = "face_system { udp { offload no } }";
    assert!(
        !FullConfig::parse(text, "f".as_ref(), &Registry::default()).unwrap().links.udp_offload
    );
    let router = Forwarder::start(text);
    assert!(reload_with(router.home.path(), text, "").contains("offload needs a restart"));
}
