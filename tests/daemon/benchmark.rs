//! `ndn-router bench`. These tests check what it counts, and never its speed.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use ndn_packet::{MAX_PACKET_SIZE, Packet};
use ndn_router::launch::free_port;
use serde_json::Value;

use crate::rig::*;

const VARIED: &str = "--varied --depth 6 --payload 3000 --can-be-prefix --headers --prefixes 10";
/// The benchmark counts no Interest that it sends in this time.
const WARM_UP: Duration = Duration::from_secs(1);
const WINDOW: usize = 8;

/// Runs the benchmark briefly, and checks that Data came and was intact.
#[track_caller]
fn bench(home: &Path, options: &str) -> Value {
    let report = json(home, &format!("bench --seconds 0.4 {options}"));
    assert!(number(&report["exchanges"]) > 0, "{report}");
    assert!(report["corrupt"] == 0 && report["nacks"] == 0, "{report}");
    report
}

/// Runs the benchmark through a relay. `alter` sees each frame, and says whether it passes.
fn bench_through_relay(options: &str, mut alter: impl FnMut(&mut Vec<u8>) -> bool + Send) -> Value {
    let relay = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    relay.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
    let sink = SocketAddr::from((Ipv4Addr::LOCALHOST, free_port().unwrap()));
    let line = format!(
        "bench --json --window {WINDOW} --to udp://{} --sink udp://{sink} {options}",
        relay.local_addr().unwrap()
    );
    let is_over = AtomicBool::new(false);
    let output = std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut consumer = sink;
            let mut buffer = [0; MAX_PACKET_SIZE];
            while !is_over.load(Relaxed) {
                let Ok((size, from)) = relay.recv_from(&mut buffer) else { continue };
                if from != sink {
                    consumer = from;
                }
                let mut frame = buffer[..size].to_vec();
                if alter(&mut frame) {
                    _ = relay.send_to(&frame, if from == sink { consumer } else { sink });
                }
            }
        });
        let output = try_run(tempfile::tempdir().unwrap().path(), &line);
        is_over.store(true, Relaxed);
        output
    });
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(output.status.success(), report["corrupt"] == 0, "{report}");
    report
}

#[test]
fn the_benchmark_reports_exactly_the_interests_that_were_lost_in_each_mode() {
    const DROPPED: usize = 5;
    for options in ["--prefixes 20 --payload 8000", "--zipf 1 --catalogue 50 --no-gso", VARIED] {
        let mut first_seen = None;
        let mut after_warm_up = 0;
        let report = bench_through_relay(&format!("--seconds 1.5 {options}"), |frame| {
            let is_warm = first_seen.get_or_insert_with(Instant::now).elapsed() > WARM_UP;
            if !is_warm || Packet::decode(frame).unwrap().as_interest().is_none() {
                return true;
            }
            // The first window's worth may have been sent during the warm-up.
            after_warm_up += 1;
            !(WINDOW + 1..=WINDOW + DROPPED).contains(&after_warm_up)
        });
        assert!(report["lost"] == DROPPED && report["corrupt"] == 0, "{options}: {report}");
    }
}

#[test]
fn the_benchmark_counts_data_that_has_lost_its_token_or_its_content() {
    let mut damaged = 0;
    let report = bench_through_relay("--seconds 0.1 --headers", |frame| {
        let Some(data) = Packet::decode(frame).unwrap().as_data().map(|data| data.wire().to_vec())
        else {
            return true;
        };
        damaged += 1;
        // The first two lose the LpPacket that holds their PIT token, and the third loses a bit.
        match damaged {
            1 | 2 => *frame = data,
            3 => frame[500] ^= 1,
            _ => {}
        }
        true
    });
    assert_eq!(report["corrupt"], 3, "{report}");
}

#[test]
fn the_benchmark_measures_a_router_that_it_starts_with_each_kind_of_traffic() {
    let home = tempfile::tempdir().unwrap();
    for options in [
        "--rate 500 --zipf 1 --catalogue 50 --name-length 200 --no-gso",
        "--window 8 --hint --strategy multicast --payload 0 --varied 7",
        &format!("--window 8 {VARIED}"),
        &format!("--unix --zipf 0 --catalogue 500 {VARIED}"),
        "--unix --payload 8400 --depth 2",
    ] {
        let report = bench(home.path(), options);
        assert!(report["peak_memory_mb"].is_u64() && report.get("packing").is_none(), "{report}");
        let has_statistics = Path::new("/proc/self/schedstat").exists();
        assert_eq!(report["cpu_ns_per_exchange"].is_u64(), has_statistics, "{report}");
    }
}

#[test]
fn the_benchmark_starts_a_trunk_with_packing_on_or_off() {
    let home = tempfile::tempdir().unwrap();
    let packed = bench(home.path(), &format!("--trunk --window 16 {VARIED}"));
    assert!(packed["packing"].as_str().is_some_and(|status| status != "off"), "{packed}");
    let plain = bench(home.path(), "--trunk --window 4 --no-packing --payload 8000");
    assert_eq!(plain["packing"], "off");
}

#[test]
fn the_benchmark_shares_its_load_between_applications_hosts_and_threads() {
    let home = tempfile::tempdir().unwrap();
    for options in [
        "--applications 3 --hosts 2 --threads 3 --window 4 --zipf 1 --catalogue 500",
        "--hosts 2 --threads 4 --window 4 --no-gso --strategy multicast",
        &format!("--trunk --applications 2 --hosts 1 --threads 2 --window 4 {VARIED}"),
    ] {
        let report = bench(home.path(), options);
        assert!(report["lost"] == 0 && number(&report["generator_threads"]) > 1, "{report}");
    }
    // The rate is that of all consumers together. A busy machine may move a few across either end.
    let paced = bench(home.path(), "--applications 7 --rate 500 --threads 2");
    assert!((50..=400).contains(&number(&paced["sent"])), "{paced}");
}

#[test]
fn the_benchmark_compares_numbers_of_workers_and_says_when_cpus_are_too_few() {
    let home = tempfile::tempdir().unwrap();
    let report = json(home.path(), "bench --seconds 0.4 --window 4 --unix --workers 1,3");
    let runs = report["runs"].as_array().unwrap();
    assert_eq!(Vec::from_iter(runs.iter().map(|run| number(&run["workers"]))), [1, 3]);
    let rate = |run: &Value| number(&run["exchanges_per_second"]) as f64;
    for run in runs {
        assert!(run["corrupt"] == 0 && run["nacks"] == 0, "{run}");
        assert!((run["speedup"].as_f64().unwrap() - rate(run) / rate(&runs[0])).abs() < 0.01);
        let is_short = number(&run["cpus"]) < 2 * number(&run["workers"]);
        assert_eq!(run["caveat"].to_string().contains("too few CPUs"), is_short, "{run}");
    }
    let table = run(home.path(), "bench --seconds 0.4 --window 4 --workers 2");
    assert!(table.starts_with("WORKERS  EXCHANGES-PER-SECOND"), "{table}");
}

#[test]
fn the_benchmark_leaves_a_running_forwarder_as_it_found_it() {
    let router = Forwarder::start("");
    let home = router.home.path();
    let unrouted = format!("bench --seconds 0.01 --to udp://127.0.0.1:{}", router.udp_port);
    expect_failure(home, &unrouted, 1, "does the forwarder route /bench");
    let ends = "--to unix://router.sock --sink unix://router.sock";
    for earlier in ["unset /bench", "set /bench random"] {
        run(home, &format!("strategy {earlier}"));
        let strategies = router.view("strategies");
        let report = bench(home, &format!("{ends} --strategy asf {VARIED}"));
        assert!(report.get("cpu_ns_per_exchange").is_none());
        assert_eq!(router.view("strategies"), strategies);
    }
    wait_until("the routes to go", || !router.view("routes").to_string().contains("/bench"));
}

#[test]
fn a_sink_alone_answers_on_a_unix_socket_until_the_forwarder_goes() {
    let Forwarder { process: router, home, .. } = Forwarder::start("");
    let home = home.path();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            expect_failure(home, "bench --sink unix://router.sock --seconds 60", 1, "connection");
        });
        wait_until("the route", || router.view("routes").to_string().contains("/bench"));
        bench(home, "--to unix://router.sock --payload 8000 --can-be-prefix");
        router.stop().unwrap();
    });
}

#[test]
fn the_benchmark_refuses_options_that_conflict() {
    let home = tempfile::tempdir().unwrap();
    let (_peer, uri) = loopback_peer();
    for (options, code, text) in [
        (format!("--trunk --to {uri}").as_str(), 2, "cannot be used with"),
        ("--unix --no-gso", 2, "cannot be used with"),
        ("--no-packing", 2, "--trunk"),
        ("--no-packing --unix", 2, "--trunk"),
        ("--no-packing --to unix://s", 2, "--no-packing"),
        ("--workers 1,0", 2, "--workers"),
        ("--workers 2 --to unix://s", 2, "cannot be used with"),
        ("--hosts 2 --unix", 2, "cannot be used with"),
        ("--applications 2 --no-gso", 1, "--no-gso is for UDP"),
        ("--hosts 4 --prefixes 3", 1, "each of the 4 producers needs a prefix"),
        ("--hosts 2 --threads 5", 1, "at most 4"),
        ("--depth 13", 2, "0..=12"),
        ("--to unix://", 2, "--to"),
        ("--sink unix://s --varied", 1, "a sink alone sends no Interests"),
        ("--sink unix://s --socket s", 1, "--socket is for a UDP sink"),
        ("--to unix://s --no-gso", 1, "--no-gso is for UDP"),
        ("--to unix://s --via lo", 1, "--to takes"),
        (&format!("--to {uri} --strategy asf"), 1, "--strategy needs"),
        ("--payload 8400 --name-length 280 --depth 12", 1, "may have 8800"),
        ("--strategy fastest", 1, "refuses --strategy"),
        ("--to unix://s", 3, "no router answers"),
    ] {
        expect_failure(home.path(), &format!("bench {options}"), code, text);
    }
}
