//! The status page, and NDNts clients, in Chromium and in Node.js.

use std::path::{Path, PathBuf};
use std::process::Command;

use ndn_router::cluster::Cluster;
use ndn_router::sim::Topology;

use crate::rig::*;
use crate::websocket::{issue_certificate, wss_section};

const ROUTERS: usize = 24;
const GATEWAY: &str = "rib { localhop_security { trust-anchor any } }";
const MARKUP: &str = "<img src=x onerror=alert(1)>";

fn script_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/browser")
}

fn has_program(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok()
}

fn has_node() -> bool {
    let has_both = has_program("node") && script_folder().join("node_modules").exists();
    if !has_both {
        skip("it needs node on PATH, and `npm ci` in tests/browser");
    }
    has_both
}

fn has_browser() -> bool {
    if !has_program("chromium") {
        skip("it needs chromium on PATH");
        return false;
    }
    has_node()
}

fn drive(arguments: &[&str]) -> String {
    run_script("drive.js", arguments)
}

/// Runs a script of `tests/browser`, and returns what it prints.
fn run_script(script: &str, arguments: &[&str]) -> String {
    let output = Command::new("node")
        .arg(script)
        .args(arguments)
        .current_dir(script_folder())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_page_draws_24_routers_and_shows_markup_as_text() {
    if !has_browser() {
        return;
    }
    let topology = Topology::scale_free(ROUTERS, 1);
    let mut labels: Vec<_> = topology.routers.iter().map(|router| &*router.label).collect();
    labels[1] = MARKUP;
    let links: Vec<_> = topology
        .links
        .iter()
        .map(|link| (link.ends[0], link.ends[1], link.cost() as u32))
        .collect();
    let cluster = Cluster::new(&labels, &links).unwrap();
    let port = free_tcp_port();
    let first = start(&cluster, 0, &format!("http {{ listen 127.0.0.1:{port} }}"));
    let _others: Vec<_> = (1..ROUTERS).map(|index| start(&cluster, index, "")).collect();
    wait_until("every link", || {
        first.view("lsdb").to_string().matches("\"neighbor\"").count() == 2 * links.len()
    });
    let picture = concat!(env!("CARGO_TARGET_TMPDIR"), "/status-page.png");
    let page = drive(&["page", &format!("http://127.0.0.1:{port}/"), picture]);
    assert_eq!(page.matches("<circle").count(), ROUTERS);
    assert_eq!(page.matches("<line").count(), 2 * links.len());
    assert!(page.contains("&lt;img src=x onerror") && !page.contains("<img"));
}

#[test]
fn ndnts_fetches_through_a_websocket_face() {
    if !has_browser() {
        return;
    }
    let port = free_tcp_port();
    let router = Forwarder::start(&format!(
        "face_system {{ websocket {{\n address 127.0.0.1\n port {port}\n}} }}"
    ));
    router.serve("/web", 8000);
    assert_eq!(
        drive(&["fetch", &format!("ws://127.0.0.1:{port}/"), "/web/page"]).trim(),
        "x".repeat(8000)
    );
}

#[test]
fn ndnts_fetches_through_tls() {
    if !has_browser() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    issue_certificate(folder.path());
    let port = free_tcp_port();
    let router = Forwarder::start(&wss_section(folder.path(), port));
    router.serve("/web", 8000);
    let content = drive(&["fetch", &format!("wss://localhost:{port}/"), "/web/page"]);
    assert_eq!(content.trim(), "x".repeat(8000));
}

#[test]
fn the_autoconfiguration_of_ndnts_accepts_a_gateway_over_websocket() {
    if !has_browser() {
        return;
    }
    let port = free_tcp_port();
    let _gateway = Forwarder::start(&format!(
        "face_system {{ websocket {{\n address 127.0.0.1\n port {port}\n}} }}\n{GATEWAY}"
    ));
    assert_eq!(drive(&["connect", &format!("ws://127.0.0.1:{port}/")]).trim(), "accepted");
}

#[test]
fn the_autoconfiguration_of_ndnts_accepts_only_a_gateway_over_udp() {
    if !has_node() {
        return;
    }
    for (config, verdict) in [(GATEWAY, "accepted"), ("", "rejected")] {
        let router = Forwarder::start(config);
        let said = run_script("autoconfig.js", &[&format!("127.0.0.1:{}", router.udp_port)]);
        assert!(said.starts_with(verdict), "{said}");
    }
}
