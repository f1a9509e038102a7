//! The status page, and an NDNts client, in Chromium.

use std::path::{Path, PathBuf};
use std::process::Command;

use ndn_router::cluster::Cluster;
use ndn_router::sim::Topology;

use crate::rig::*;

const MARKUP: &str = "<img src=x onerror=alert(1)>";

fn tools() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/browser")
}

fn has_browser() -> bool {
    let has_both = tools().join("node_modules").exists()
        && Command::new("chromium").arg("--version").output().is_ok();
    if !has_both {
        skip("it needs chromium on PATH, and `npm ci` in tests/browser");
    }
    has_both
}

fn drive(arguments: &[&str]) -> String {
    let output =
        Command::new("node").arg("drive.js").args(arguments).current_dir(tools()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn the_page_draws_24_routers_and_shows_markup_as_text() {
    if !has_browser() {
        return;
    }
    let (topology, port) = (Topology::scale_free(24, 1), free_tcp_port());
    let mut labels: Vec<_> = topology.routers.iter().map(|router| &*router.label).collect();
    labels[1] = MARKUP;
    let links: Vec<_> = topology
        .links
        .iter()
        .map(|link| (link.ends[0], link.ends[1], link.cost() as u32))
        .collect();
    let (cluster, http) =
        (Cluster::new(&labels, &links).unwrap(), format!("http {{ listen 127.0.0.1:{port} }}"));
    let routers: Vec<_> =
        (0..24).map(|own| start(&cluster, own, if own == 0 { &http } else { "" })).collect();
    until("every link", || {
        routers[0].view("lsdb").to_string().matches("\"neighbor\"").count() == 2 * links.len()
    });
    let picture = concat!(env!("CARGO_TARGET_TMPDIR"), "/status-page.png");
    let page = drive(&["page", &format!("http://127.0.0.1:{port}/"), picture]);
    assert_eq!(
        (page.matches("<circle").count(), page.matches("<line").count()),
        (24, 2 * links.len())
    );
    assert!(page.contains("&lt;img src=x onerror") && !page.contains("<img"));
}

#[test]
fn ndnts_fetches_through_a_websocket_face() {
    if !has_browser() {
        return;
    }
    let port = free_tcp_port();
    let (router, ..) = &forwarder(&format!(
        "face_system {{ websocket {{\n address 127.0.0.1\n port {port}\n}} }}"
    ));
    router.serve("/web", 8000);
    assert_eq!(
        drive(&["fetch", &format!("ws://127.0.0.1:{port}/"), "/web/page"]).trim(),
        "x".repeat(8000)
    );
}
