//! Prometheus metrics, made from the same views as everything else.

use std::collections::{BTreeMap, HashMap};

use prometheus::{CounterVec, GaugeVec, Opts, Registry, TextEncoder};
use serde_json::Value;

/// On-demand faces may be many thousands, so only their sum is reported, in the router's totals.
fn is_listed(face: &&Value) -> bool {
    face["persistency"] != "on-demand"
}

enum Family {
    Counter(CounterVec),
    Gauge(GaugeVec),
}

#[derive(Default)]
struct Metrics {
    registry: Registry,
    families: BTreeMap<String, Family>,
}

impl Metrics {
    /// A name that ends in `_total` is a counter's. A value that is not a number is left out.
    fn add(
        &mut self,
        name: &str,
        help: &str,
        labels: &[(&str, &str)],
        value: &Value,
    ) -> prometheus::Result<()> {
        let Some(value) = value.as_f64() else { return Ok(()) };
        if !self.families.contains_key(name) {
            let (options, keys) = (
                Opts::new(name, help).namespace("ndn_router"),
                labels.iter().map(|label| label.0).collect::<Vec<_>>(),
            );
            let family = match name.ends_with("_total") {
                true => Family::Counter(CounterVec::new(options, &keys)?),
                false => Family::Gauge(GaugeVec::new(options, &keys)?),
            };
            self.registry.register(match &family {
                Family::Counter(counters) => Box::new(counters.clone()),
                Family::Gauge(gauges) => Box::new(gauges.clone()),
            })?;
            self.families.insert(name.to_owned(), family);
        }
        let labels: HashMap<_, _> = labels.iter().copied().collect();
        match &self.families[name] {
            Family::Counter(counters) => counters.get_metric_with(&labels)?.inc_by(value),
            Family::Gauge(gauges) => gauges.get_metric_with(&labels)?.set(value),
        }
        Ok(())
    }

    /// One sample for each member of an object, with the member's key as the label `key`.
    fn add_each(
        &mut self,
        name: &str,
        help: &str,
        labels: &[(&str, &str)],
        key: &str,
        object: &Value,
    ) -> prometheus::Result<()> {
        let mut members = object.as_object().into_iter().flatten();
        members.try_for_each(|(member, value)| {
            self.add(name, help, &[labels, &[(key, member)]].concat(), value)
        })
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

fn is_up(item: &Value) -> Value {
    u8::from(item["state"] == "up").into()
}

/// Takes the views of these names.
pub fn render([status, cs, faces, neighbors]: &[Value; 4]) -> prometheus::Result<String> {
    let mut metrics = Metrics::default();
    for (name, help, value) in [
        ("uptime_seconds", "Time since the router started", &status["uptime_seconds"]),
        ("faces", "Faces of all kinds", &status["faces"]),
        ("fib_entries", "Prefixes in the FIB", &status["fib_entries"]),
        ("pit_entries", "Entries in the PIT", &status["pit_entries"]),
        ("cs_entries", "Packets in the Content Store", &status["cs_entries"]),
        ("cs_hits_total", "Interests answered from the Content Store", &cs["hits"]),
        ("cs_misses_total", "Interests not answered from the Content Store", &cs["misses"]),
        ("interests_satisfied_total", "Interests that Data satisfied", &status["satisfied"]),
        (
            "interests_unsatisfied_total",
            "PIT entries that ended without Data",
            &status["unsatisfied"],
        ),
        ("control_failures_total", "Panics of the control plane", &status["control_failures"]),
        (
            "routers_reachable",
            "Routers to which there is a path, this one included",
            &status["routing"]["routers_reachable"],
        ),
    ] {
        metrics.add(name, help, &[], value)?;
    }
    metrics.add_each(
        "drops_total",
        "Packets that went no further",
        &[],
        "reason",
        &status["drops"],
    )?;
    for refusal in items(&status["refused_commands"]) {
        let labels = ["module", "reason"].map(|key| (key, text(&refusal[key])));
        metrics.add(
            "commands_refused_total",
            "Commands that were not authorized",
            &labels,
            &refusal["count"],
        )?;
    }
    for direction in ["received", "sent"] {
        metrics.add_each(
            "packets_total",
            "Packets through the forwarder",
            &[("direction", direction)],
            "type",
            &status[direction],
        )?;
        for face in items(faces).filter(is_listed) {
            let labels = [
                ("face", &*face["id"].to_string()),
                ("remote", text(&face["remote"])),
                ("direction", direction),
            ];
            metrics.add_each(
                "face_packets_total",
                "Packets on a face",
                &labels,
                "type",
                &face[direction],
            )?;
            metrics.add(
                "face_bytes_total",
                "Bytes on a face",
                &labels,
                &face[format!("bytes_{direction}")],
            )?;
            metrics.add("face_up", "Whether a face is up", &labels[..2], &is_up(face))?;
        }
    }
    add_routing(&mut metrics, &status["routing"], neighbors)?;
    TextEncoder::new().encode_to_string(&metrics.registry.gather())
}

fn add_routing(
    metrics: &mut Metrics,
    routing: &Value,
    neighbors: &Value,
) -> prometheus::Result<()> {
    for (key, value) in routing["statistics"].as_object().into_iter().flatten() {
        metrics.add(
            &format!("routing_{key}_total"),
            &format!("Routing: {}", key.replace('_', " ")),
            &[],
            value,
        )?;
        metrics.add_each(
            "routing_packets_total",
            "Routing protocol packets",
            &[("protocol", key)],
            "kind",
            value,
        )?;
    }
    metrics.add_each(
        "routing_refused_total",
        "Hellos and LSAs that did not validate",
        &[],
        "reason",
        &routing["refused_packets"],
    )?;
    for neighbor in items(neighbors) {
        let labels = [("neighbor", text(&neighbor["name"]))];
        metrics.add("adjacency_up", "Whether an adjacency is up", &labels, &is_up(neighbor))?;
        metrics.add(
            "neighbor_clock_skew_seconds",
            "How far a neighbor's clock is ahead",
            &labels,
            &neighbor["clock_skew_seconds"],
        )?;
    }
    items(&routing["certificates"]).try_for_each(|certificate| {
        let labels = [("certificate", text(&certificate["name"]))];
        metrics.add(
            "certificate_expiry_timestamp_seconds",
            "When a certificate of ours, or an anchor, ends",
            &labels,
            &certificate["expires_unix"],
        )
    })
}
