//! `doctor`, `events` and `trace`, and the files for Grafana and Prometheus.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use ndn_packet::Packet;
use serde_json::Value;

use crate::rig::*;

#[test]
fn doctor_status_metrics_and_events_agree_on_a_neighbor_that_has_gone() {
    let port = free_tcp_port();
    let ([a, b], cluster) = udp_pair(&format!(
        "http {{ listen 127.0.0.1:{port} }}\nneighbors {{ hello-interval 0.2 }}"
    ));
    let home = cluster.home(0);
    assert_eq!(run(&home, "doctor"), "No problem found.\n");
    assert!(run(&home, "status").lines().count() <= 24);

    drop(b);
    wait_until("the verdict", || a.view("status")["verdict"] == "error");
    let output = try_run(&home, "doctor --json");
    assert_eq!(output.status.code(), Some(1));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["problems"][0]["kind"], "neighbor_down");
    assert!(run(&home, "status").contains("/demo/b/%C1.Router/b: it does not answer Hellos"));
    assert!(
        http(port, "GET /metrics", "localhost")
            .contains(r#"ndn_router_problems{severity="error"} 1"#)
    );

    let events = json(&home, "events");
    let adjacency = events.as_array().unwrap().iter().filter(|event| event["kind"] == "adjacency");
    let changes: Vec<_> = adjacency.map(|event| &event["change"]).collect();
    assert_eq!([changes[0], changes[changes.len() - 1]], ["up", "down"]);
    for kind in ["face", "route", "certificate", "configuration"] {
        assert!(events.as_array().unwrap().iter().any(|event| event["kind"] == kind), "{kind}");
    }
}

#[test]
fn a_burst_of_drops_becomes_a_problem() {
    let router = Forwarder::start("");
    let (peer, _) = loopback_peer();
    peer.connect(("127.0.0.1", router.udp_port)).unwrap();
    wait_until("the problem", || {
        peer.send(&new_interest("/first")).unwrap();
        peer.send(&[5, 1, 0xff]).unwrap();
        router.view("status")["problems"][0]["subject"] == "malformed"
    });
}

#[test]
fn a_trace_shows_each_stage_under_its_prefix_and_writes_a_capture() {
    let router = Forwarder::start("");
    let home = router.home.path();
    router.serve("/watched/here", 8000);
    router.serve("/other", 10);
    let mut trace = program()
        .args([
            "trace",
            "/watched",
            "--json",
            "--pcap",
            "t.pcap",
            "--count",
            "11",
            "--seconds",
            "60",
        ])
        .args(["--socket", "router.sock"])
        .current_dir(home)
        .env("HOME", home)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(trace.stderr.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    expect_failure(home, "trace /other", 1, "another trace is running");

    assert!(router.fetches("/other"));
    let mut client = router.client().unwrap();
    for (nonce, uri) in [(1, "/watched/here/1"), (2, "/watched/here/1"), (3, "/watched/nowhere")] {
        let name = name(uri);
        client
            .express_interest(&ndn_packet::InterestBuilder::new(name.view(), nonce).encode())
            .unwrap();
    }
    let output = String::from_utf8(trace.wait_with_output().unwrap().stdout).unwrap();
    let lines: Vec<Value> =
        output.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let count = |key: &str, value: &str| lines.iter().filter(|line| line[key] == value).count();
    assert_eq!([count("event", "cache_hit"), count("reason", "no_route")], [1, 1], "{output}");
    assert!(
        lines
            .iter()
            .any(|line| line["event"] == "sent"
                && line["strategy"].to_string().contains("best-route"))
    );
    assert!(!output.contains("/other"));

    let mut capture =
        pcap_file::pcap::PcapReader::new(std::fs::File::open(home.join("t.pcap")).unwrap())
            .unwrap();
    let mut frames = 0;
    while let Some(frame) = capture.next_packet() {
        let frame = frame.unwrap().into_data();
        assert_eq!(frame[12..14], [0x86, 0x24]);
        assert!(Packet::decode(&frame[14..]).unwrap().name().starts_with(name("/watched").view()));
        frames += 1;
    }
    assert_eq!(frames, count("event", "received") + count("event", "sent"));
    wait_until("the next trace", || try_run(home, "trace /other --seconds 0").status.success());
}

#[test]
fn a_trace_needs_the_privilege_to_manage_faces() {
    let router =
        Forwarder::start("authorizations { authorize {\n certfile any\n privileges { cs }\n} }");
    expect_failure(router.home.path(), "trace /", 1, "(403)");
}

#[test]
fn every_metric_of_the_dashboard_and_the_alerts_exists() {
    let port = free_tcp_port();
    let gateway = "rib { localhop_security { trust-anchor any } }";
    let _running = udp_pair(&format!("http {{ listen 127.0.0.1:{port} }}\n{gateway}"));
    let metrics = http(port, "GET /metrics", "localhost");
    let dashboard = include_str!("../../etc/grafana-dashboard.json");
    serde_json::from_str::<Value>(dashboard).unwrap();
    for text in [dashboard, include_str!("../../etc/prometheus-alerts.yml")] {
        let words =
            text.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
        let used: Vec<_> = words.filter(|word| word.starts_with("ndn_router_")).collect();
        assert!(used.len() > 5);
        for metric in used {
            assert!(metrics.contains(&format!("# TYPE {metric} ")), "{metric} does not exist");
        }
    }
}
