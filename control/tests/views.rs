//! The keys of the JSON views, on which operators' scripts and other releases' commands depend.

use ndn_control::status::metrics;
use ndn_control::views::{
    Advertisement, ContentStore, Event, Eviction, Explanation, Face, GatewayStatus, HostPage,
    LsdbRouter, Neighbor, Route, RoutePage, Status, StrategyChoice, TraceGap, TraceRecord,
};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

/// Checks that `T` writes exactly these keys, in this order, with integers, floats and nulls where
/// they are here. It must also read them from a later release, which has more.
#[track_caller]
fn pin<T: Serialize + DeserializeOwned>(json: Value) {
    let mut later = json.clone();
    later["added_later"] = json!({ "any": [1] });
    let view: T = serde_json::from_value(later).unwrap();
    assert_eq!(serde_json::to_string(&view).unwrap(), json.to_string());
}

fn traffic() -> Value {
    json!({ "interests": 1, "data": 2, "nacks": 3 })
}

fn status() -> Value {
    json!({
        "version": "0.1.0", "uptime_seconds": 1, "workers": 2, "listening": ["udp4://0.0.0.0:6363"],
        "faces": 3, "fib_entries": 4, "pit_entries": 5, "cs_entries": 6,
        "received": traffic(), "sent": traffic(), "satisfied": 7, "unsatisfied": 8,
        "drops": { "no_route": 1, "added_later": 0 },
        "refused_commands": [{ "module": "/localhop/nfd/rib", "reason": "quota", "count": 1 }],
        "control_failures": 0,
        "routing": {
            "router": "/a", "neighbors": 2, "neighbors_up": 1, "routers_reachable": 2,
            "prefixes_refused": 1,
            "statistics": { "hello": { "interests_sent": 4 }, "calculations": 5 },
            "refused_packets": { "no_rule": 1 },
            "certificates": [{ "name": "/a/KEY/1", "expires_unix": 1_800_000_000 }],
            "drained": false,
        },
        "revoked_keys": 0, "verdict": "error",
        "problems": [{ "severity": "error", "kind": "k", "subject": "s", "evidence": "e", "cure": "c" }],
    })
}

#[test]
fn the_views_of_the_whole_router_keep_their_keys() {
    pin::<Status>(status());
    let mut forwarder = status();
    forwarder["routing"] = Value::Null;
    pin::<Status>(forwarder);
    pin::<Event>(json!({
        "id": 1, "unix_ms": 2, "kind": "face", "subject": "s", "change": "up", "cause": null,
    }));
}

#[test]
fn the_view_of_a_host_keeps_its_keys() {
    pin::<ndn_control::views::Propagation>(json!({
        "gateways": [{ "face": 1, "remote": "r", "state": "down", "reason": "why" }],
        "prefixes": [{
            "prefix": "/h", "key": "/h/KEY/1", "certificate": null,
            "registrations": [{
                "face": 1, "remote": "r", "state": "refused", "reason": "why",
                "refreshed_seconds_ago": null, "next_command_seconds": 2,
            }],
        }],
        "uncovered": ["/a"], "uncovered_count": 1, "commands": { "accepted": 1 },
    }));
}

#[test]
fn the_views_of_forwarding_keep_their_keys() {
    pin::<Face>(json!({
        "id": 1, "remote": "r", "local": "l", "scope": "local", "persistency": "permanent",
        "state": "a word of a later release", "reason": null, "mtu": 8800, "reliability": true,
        "congestion_marking": false, "received": traffic(), "sent": traffic(),
        "bytes_received": 4, "bytes_sent": 5, "packing": null,
    }));
    let route = json!({
        "prefix": "/p", "face": 1, "remote": null, "origin": "app", "cost": 2,
        "child_inherit": true, "capture": false, "expires_seconds": null, "neighbor": null,
        "best": true, "own": false,
    });
    pin::<RoutePage>(json!({ "next": null, "routes": [route] }));
    pin::<Route>(route);
    pin::<StrategyChoice>(json!({ "prefix": "/", "strategy": "/s" }));
    pin::<ContentStore>(json!({
        "capacity": 1, "entries": 2, "admit": true, "serve": false, "hits": 3, "misses": 4,
    }));
    pin::<Explanation>(json!({
        "name": "/n", "entry": null, "strategy": null, "strategy_prefix": null,
        "next_hops": [{
            "face": 1, "remote": null, "state": "up", "cost": 2, "origin": null, "route": null,
            "path": null,
        }],
    }));
}

#[test]
fn the_views_of_hosts_keep_their_keys() {
    pin::<GatewayStatus>(json!({
        "hosts": 1, "routes": 2, "bytes": 3, "evictions": 4, "arrivals": 5,
        "departures": { "expired": 6 },
    }));
    pin::<HostPage>(json!({ "next": null, "hosts": [{
        "key": null, "issuers": ["/KEY/1"], "expires_unix": null, "face": 1, "remote": "r",
        "state": "up", "last_refresh_seconds": null, "bytes": 2,
        "prefixes": [{
            "prefix": "/p", "origin": "client", "cost": 3, "expires_seconds": null,
            "advertised": null,
        }],
    }] }));
    pin::<Eviction>(json!({ "host": "/h", "keys": ["/h/KEY/1"], "remaining_seconds": 1 }));
}

#[test]
fn the_views_of_routing_keep_their_keys() {
    pin::<Neighbor>(json!({
        "name": "/b", "uri": "u", "face": null, "cost": 10.0, "state": "down", "reason": null,
        "round_trip_ms": 0.0, "clock_skew_seconds": -1, "synchronized": false,
    }));
    pin::<Advertisement>(json!({ "source": "operator", "cost": 1 }));
    for coordinates in [Value::Null, json!({ "radius": 1.0, "angles": [2.0] })] {
        pin::<LsdbRouter>(json!({
            "router": "/b", "state": "reachable", "name_sequence": null,
            "adjacency_sequence": null, "coordinate_sequence": null,
            "prefixes": [{ "prefix": "/p", "cost": 0.0 }],
            "adjacencies": [{ "neighbor": "/a", "cost": 10.0 }],
            "coordinates": coordinates,
        }));
    }
}

#[test]
fn the_lines_of_a_trace_keep_their_keys_and_are_told_apart() {
    let mut record = json!({
        "unix_us": 1, "event": "sent", "type": null, "name": "/n", "face": null, "remote": null,
        "strategy": null, "nack": null, "reason": null,
    });
    pin::<TraceRecord>(record.clone());
    record["packet"] = "0500".into();
    pin::<TraceRecord>(record.clone());
    pin::<TraceGap>(json!({ "left_out": 1 }));
    assert!(serde_json::from_value::<TraceGap>(record).is_err());
}

#[test]
fn the_first_releases_status_is_not_taken_to_have_no_problems() {
    let status: Status = serde_json::from_value(json!({ "version": "0.1.0" })).unwrap();
    assert_eq!((status.problems, status.verdict, status.revoked_keys), (None, None, None));
}

/// The lines of the metrics, less the comments and the counts of problems, which are always there.
fn samples(views: [Value; 4]) -> Vec<String> {
    let text = metrics::render(&views).unwrap();
    let lines = text.lines().filter_map(|line| line.strip_prefix("ndn_router_"));
    lines.filter(|line| !line.starts_with("problems")).map(str::to_owned).collect()
}

#[test]
fn a_metric_whose_key_is_missing_is_left_out() {
    for other in [Value::Null, json!({}), json!([]), json!("text")] {
        assert_eq!(samples(std::array::from_fn(|_| other.clone())), [""; 0]);
    }
    let status = json!({ "faces": 0, "sent": { "data": 2 }, "routing": { "drained": true } });
    let neighbors = json!([{ "name": "/b", "state": "up" }]);
    assert_eq!(
        samples([status, json!({ "hits": 3 }), Value::Null, neighbors]),
        [
            r#"adjacency_up{neighbor="/b"} 1"#,
            "cs_hits_total 3",
            "drained 1",
            "faces 0",
            r#"packets_total{direction="sent",type="data"} 2"#,
        ]
    );
}

#[test]
fn a_counter_of_a_later_release_becomes_a_metric() {
    let samples = samples([status(), Value::Null, Value::Null, Value::Null]);
    for expected in [
        r#"drops_total{reason="added_later"} 0"#,
        "routing_calculations_total 5",
        r#"routing_packets_total{kind="interests_sent",protocol="hello"} 4"#,
    ] {
        assert!(samples.iter().any(|sample| sample == expected), "{expected}: {samples:?}");
    }
}
