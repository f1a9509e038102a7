//! The command line and the HTTP endpoint.

use std::io::Read;
use std::net::TcpStream;

use ndn_router::launch::free_port;

use crate::rig::*;

#[test]
fn the_demo_shows_traffic_take_the_other_path() {
    let shown = run(tempfile::tempdir().unwrap().path(), "demo");
    let through: Vec<_> = shown.split("came through ").skip(1).map(|rest| &rest[..7]).collect();
    assert_eq!(through, ["/demo/b", "/demo/c"], "{shown}");
}

#[test]
fn faces_routes_strategies_and_the_cache_are_changed_and_shown() {
    let (router, _, home) = forwarder("");
    let (home, remote) = (home.path(), format!("udp4://127.0.0.1:{}", free_port().unwrap()));
    let face = json(home, &format!("face create {remote} --mtu 1400 --reliability"))["face"].take();
    assert!(run(home, "face").lines().any(|row| row.contains(&remote) && row.contains("1400")));
    run(home, &format!("route add /video {face} --cost 7"));
    run(home, "strategy set /video asf");
    let explained = json(home, "route explain /video/intro");
    let hop = &explained["next_hops"][0];
    assert_eq!(
        [&explained["entry"], &explained["strategy"], &hop["origin"]],
        ["/video", "/localhost/nfd/strategy/asf/v=5", "static"]
    );
    assert_eq!((&hop["face"], &hop["cost"]), (&face, &7.into()));
    run(home, &format!("face destroy {face}"));
    expect_failure(home, "route explain /video/intro", 1, "no route matches");
    expect_failure(home, &format!("route add /video {face}"), 1, "no such face (410)");
    expect_failure(home, &format!("route add {} 1", "/x".repeat(33)), 1, "(414)");
    expect_failure(home, "strategy set /video fastest", 1, "best-route/v=5");

    router.serve("/local", 10);
    assert!((0..300).all(|_| router.fetches("/local")));
    assert_eq!(json(home, "cs erase /local")["count"], 300);
    run(home, "cs config --capacity 5 --serve no");
    assert_eq!(
        run(home, "cs").lines().take(4).collect::<Vec<_>>(),
        ["capacity  5", "entries   0", "admit     yes", "serve     no"]
    );
}

#[test]
fn routing_is_shown_and_steered() {
    let (routers, cluster) = pair("");
    let [a, b] = [0, 1].map(|own| cluster.home(own));
    assert_eq!(json(&a, "status")["routing"]["neighbors_up"], 1);
    assert_eq!(json(&a, "ping /demo/b/%C1.Router/b --count 2 --interval 1")["received"], 2);
    assert_eq!(run(&b, "advertise /extra --cost 5 --save"), "saved\n");
    until("the route", || json(&a, "route").to_string().contains("/extra"));
    assert!(run(&a, "lsdb").contains("/extra 5"));
    assert_eq!(json(&a, "route explain /extra")["next_hops"][0]["path"][0], "/demo/b/%C1.Router/b");
    run(&b, "withdraw /extra");
    expect_failure(
        &b,
        "advertise /x --identity /demo/b/%C1.Router/b",
        1,
        "signed by an operator of this site",
    );
    let [first, second] = routers;
    assert!(second.stop().unwrap());
    until("the withdrawal", || first.view("explain/demo/b/news")["entry"].is_null());
    run(&a, "neighbor set /demo/b/%C1.Router/b --uri udp://127.0.0.1:9");
    let too_deep = format!("neighbor set {} --uri udp://127.0.0.1:10", "/n".repeat(25));
    expect_failure(&a, &too_deep, 1, "at most 24 components");
    assert!(run(&a, "neighbor").contains("it does not answer Hellos"));
    expect_failure(&a, "ping /demo/b/%C1.Router/b --count 1", 1, "did not answer");
    expect_failure(&b, "status", 3, "no router answers");
    expect_failure(&b, "route add", 2, "Usage");
}

#[test]
fn http_is_read_only_and_gives_health_and_metrics() {
    let port = free_tcp_port();
    let _running = pair(&format!("http {{ listen 127.0.0.1:{port} }}"));
    let status = |request, host| http(port, request, host)[9..12].to_owned();
    assert_eq!(
        [
            status("GET /health", "localhost"),
            status("POST /", "localhost"),
            status("GET /", "rebound.example")
        ],
        ["200", "405", "403"]
    );
    let metrics = http(port, "GET /metrics", "localhost");
    for line in [
        r#"ndn_router_adjacency_up{neighbor="/demo/b/%C1.Router/b"} 1"#,
        r#"ndn_router_drops_total{reason="malformed"} 0"#,
        "ndn_router_routing_calculations_total",
        "ndn_router_face_packets_total{",
        "ndn_router_certificate_expiry_timestamp_seconds{",
    ] {
        assert!(metrics.contains(line), "{line} is not in {metrics}");
    }
}

#[test]
fn http_outlasts_oversized_requests_and_idle_connections() {
    let port = free_tcp_port();
    let (router, _, _home) = forwarder(&format!("http {{ listen 127.0.0.1:{port} }}"));
    let status = |request: &str, host: &str| http(port, request, host)[9..12].to_owned();
    assert_eq!(status("POST /", "localhost\r\nContent-Length: 999999999999999"), "405");
    assert_eq!(status(&format!("GET /{}", "a".repeat(20_000)), "localhost"), "400");
    assert_eq!(status("\0", "localhost"), "400");
    assert!(http(port, "HEAD /health", "[::1]:80").ends_with("Content-Length: 3\r\n\r\n"));

    let connect = |_| TcpStream::connect(("127.0.0.1", port)).unwrap();
    let mut idle: Vec<_> = (0..4).map(connect).collect();
    assert_eq!(status("GET /health", "localhost"), "200");
    idle.extend((0..200).map(connect));
    // The last is closed because there are too many, and the first when its time is up.
    assert_eq!(idle[203].read(&mut [0]).unwrap(), 0);
    assert!(std::fs::read_dir(format!("/proc/{}/task", router.id())).unwrap().count() < 60);
    assert!(idle.iter_mut().all(|stream| stream.read(&mut [0]).unwrap() == 0));
    assert_eq!(status("GET /health", "localhost"), "200");
}

#[test]
fn the_benchmark_accounts_for_every_interest_in_each_mode() {
    let home = tempfile::tempdir().unwrap();
    for options in [
        "--window 8 --prefixes 20 --payload 8000",
        "--rate 500 --zipf 1 --catalogue 50 --name-length 200 --no-gso",
    ] {
        let report = json(home.path(), &format!("bench --seconds 0.3 {options}"));
        let [sent, exchanges, lost, corrupt] =
            ["sent", "exchanges", "lost", "corrupt"].map(|key| report[key].as_u64().unwrap());
        assert!(exchanges > 0 && sent == exchanges + lost && corrupt == 0, "{report}");
    }
    let (_router, port, _home) = forwarder("");
    expect_failure(
        home.path(),
        &format!("bench --seconds 0.01 --to udp://127.0.0.1:{port}"),
        1,
        "does the forwarder route /bench",
    );
}

#[test]
fn the_simulator_reads_a_topology_and_a_script() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(
        home.path().join("net"),
        "[nodes]\na: _\nb: _\nc: _\n[links]\na:b delay=5ms\nb:c\na:c\n",
    )
    .unwrap();
    std::fs::write(home.path().join("script"), "2 down a b\n4 up a b\n").unwrap();
    let report = json(home.path(), "sim net --script script --seconds 6 --svg plot.svg");
    assert_eq!(
        report["phases"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|phase| phase["converged"] == true)
            .count(),
        3
    );
    assert!(std::fs::read_to_string(home.path().join("plot.svg")).unwrap().starts_with("<svg"));
}
