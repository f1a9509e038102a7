//! Renders the JSON views as Prometheus metrics, so that the two always agree.

use std::collections::{BTreeMap, HashMap};

use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};
use serde_json::Value;

use super::supplied::{Decoded, Number, Supplied, field};
use crate::diagnosis::Severity;
use crate::views::{
    ContentStore, Face, GatewayStatus, Neighbor, Propagation, RoutingStatus, Status, Traffic,
};

/// Every metric's name begins with this and an underscore.
const NAMESPACE: &str = "ndn_router";

/// Returns the metrics in Prometheus's text format. `views` holds what
/// [`by_path`](super::by_path) gives for `/status`, `/cs`, `/faces` and `/neighbors`, in that
/// order. A metric whose value is missing from them is left out.
///
/// # Errors
///
/// Fails if a key of routing's statistics does not make a valid metric name.
pub fn render(views: &[Value; 4]) -> Result<String> {
    let [status, cs, faces, neighbors] = views;
    let status = Decoded::<Status>::new(status);
    let cs = Decoded::<ContentStore>::new(cs);
    let faces = Decoded::<Vec<Face>>::new(faces);
    let neighbors = Decoded::<Vec<Neighbor>>::new(neighbors);
    let status = status.supplied();

    let mut metrics = Metrics::default();
    add_totals(&mut metrics, &status, &cs.supplied())?;
    add_problems(&mut metrics, status.view)?;
    add_forwarding(&mut metrics, &status)?;
    add_expiry(&mut metrics, "wss", field!(status.wss_certificate_expires_unix).number())?;
    // There may be many thousands of on-demand faces, so they count only in the router's totals.
    for face in faces.supplied().items().filter(|face| !face.view.is_on_demand()) {
        add_face(&mut metrics, &face)?;
    }
    if let Some(routing) = field!(status.routing).transpose() {
        add_routing(&mut metrics, &routing)?;
    }
    if let Some(propagation) = field!(status.propagation).transpose() {
        add_propagation(&mut metrics, &propagation)?;
    }
    if let Some(gateway) = field!(status.gateway).transpose() {
        add_gateway(&mut metrics, &gateway)?;
    }
    // A neighbour that has several links is as well off as the best of them.
    let mut links: Vec<_> = neighbors.supplied().items().collect();
    links.sort_by_key(|link| (&link.view.name, !link.view.is_up(), link.view.reason.is_some()));
    links.dedup_by_key(|link| &link.view.name);
    for neighbor in links {
        add_neighbor(&mut metrics, &neighbor)?;
    }
    TextEncoder::new().encode_to_string(&metrics.registry.gather())
}

/// Adds the metrics of forwarding and management that have no labels.
fn add_totals(
    metrics: &mut Metrics,
    status: &Supplied<'_, Status>,
    cs: &Supplied<'_, ContentStore>,
) -> Result<()> {
    for (name, help, value) in [
        ("uptime_seconds", "Time since the router started", field!(status.uptime_seconds)),
        ("faces", "Faces of all kinds", field!(status.faces)),
        ("fib_entries", "Prefixes in the FIB", field!(status.fib_entries)),
        ("pit_entries", "Entries in the PIT", field!(status.pit_entries)),
        ("cs_entries", "Packets in the Content Store", field!(status.cs_entries)),
        ("cs_hits_total", "Interests answered from the Content Store", field!(cs.hits)),
        ("cs_misses_total", "Interests not answered from the Content Store", field!(cs.misses)),
        ("interests_satisfied_total", "Interests that Data satisfied", field!(status.satisfied)),
        (
            "interests_unsatisfied_total",
            "PIT entries that ended without Data",
            field!(status.unsatisfied),
        ),
        ("control_failures_total", "Panics of the control plane", field!(status.control_failures)),
    ] {
        metrics.add(name, help, &[], value.number())?;
    }
    let help = "Prefixes of local applications that routing is given";
    let count = field!(status.advertised_local_prefixes).number();
    metrics.add("advertised_local_prefixes", help, &[], count)?;
    metrics.add("revoked_keys", "Keys that are revoked", &[], field!(status.revoked_keys).number())
}

fn add_problems(metrics: &mut Metrics, status: &Status) -> Result<()> {
    for severity in Severity::ALL.map(Severity::label) {
        let problems = status.problems.iter().flatten();
        let count = problems.filter(|problem| problem.severity == severity).count();
        let help = "What `ndn-router doctor` finds";
        metrics.add("problems", help, &[("severity", severity)], Some(count as f64))?;
    }
    Ok(())
}

fn add_forwarding(metrics: &mut Metrics, status: &Supplied<'_, Status>) -> Result<()> {
    for (reason, count) in status.view.drops.iter() {
        let help = "Packets that went no further";
        metrics.add("drops_total", help, &[("reason", reason)], count.to_f64())?;
    }
    for refused in field!(status.refused_commands).items() {
        let labels = [("module", &*refused.view.module), ("reason", &*refused.view.reason)];
        let help = "Commands that were not authorized";
        metrics.add("commands_refused_total", help, &labels, field!(refused.count).number())?;
    }
    for (direction, traffic) in
        [("received", field!(status.received)), ("sent", field!(status.sent))]
    {
        for (packet_type, count) in by_packet_type(&traffic) {
            let labels = [("direction", direction), ("type", packet_type)];
            metrics.add("packets_total", "Packets through the forwarder", &labels, count)?;
        }
    }
    Ok(())
}

fn add_face(metrics: &mut Metrics, face: &Supplied<'_, Face>) -> Result<()> {
    let id = face.view.id.to_string();
    let id_label = ("face", id.as_str());
    let remote_label = ("remote", face.view.remote.as_str());
    let is_up = face.view.is_up().to_f64();
    metrics.add("face_up", "Whether a face is up", &[id_label, remote_label], is_up)?;
    for (direction, traffic, bytes) in [
        ("received", field!(face.received), field!(face.bytes_received)),
        ("sent", field!(face.sent), field!(face.bytes_sent)),
    ] {
        let direction_label = ("direction", direction);
        for (packet_type, count) in by_packet_type(&traffic) {
            let labels = [id_label, remote_label, direction_label, ("type", packet_type)];
            metrics.add("face_packets_total", "Packets on a face", &labels, count)?;
        }
        let labels = [id_label, remote_label, direction_label];
        metrics.add("face_bytes_total", "Bytes on a face", &labels, bytes.number())?;
    }
    Ok(())
}

/// Each value of the `type` label, with its count.
fn by_packet_type(traffic: &Supplied<'_, Traffic>) -> [(&'static str, Option<f64>); 3] {
    [
        ("interests", field!(traffic.interests).number()),
        ("data", field!(traffic.data).number()),
        ("nacks", field!(traffic.nacks).number()),
    ]
}

fn add_routing(metrics: &mut Metrics, routing: &Supplied<'_, RoutingStatus>) -> Result<()> {
    let help = "Whether transit traffic is kept away";
    metrics.add("drained", help, &[], field!(routing.drained).number())?;
    let help = "Routers to which there is a path, this one included";
    metrics.add("routers_reachable", help, &[], field!(routing.routers_reachable).number())?;
    let help = "Prefixes that other routers advertise, and that are refused";
    metrics.add("prefixes_refused", help, &[], field!(routing.prefixes_refused).number())?;
    for (key, total) in routing.view.statistics.totals() {
        let help = format!("Routing: {}", key.replace('_', " "));
        metrics.add(&format!("routing_{key}_total"), &help, &[], total.to_f64())?;
    }
    for (protocol, kind, count) in routing.view.statistics.packets() {
        let labels = [("protocol", protocol), ("kind", kind)];
        metrics.add(
            "routing_packets_total",
            "Routing protocol packets",
            &labels,
            count.to_f64(),
        )?;
    }
    for (reason, count) in routing.view.refused_packets.iter() {
        let help = "Hellos and LSAs that did not validate";
        metrics.add("routing_refused_total", help, &[("reason", reason)], count.to_f64())?;
    }
    for certificate in field!(routing.certificates).items().filter(|item| !item.view.retired) {
        add_expiry(metrics, &certificate.view.name, field!(certificate.expires_unix).number())?;
    }
    Ok(())
}

fn add_expiry(metrics: &mut Metrics, certificate: &str, unix_seconds: Option<f64>) -> Result<()> {
    let help = "When a certificate of ours, or an anchor, ends";
    let labels = [("certificate", certificate)];
    metrics.add("certificate_expiry_timestamp_seconds", help, &labels, unix_seconds)
}

fn add_propagation(metrics: &mut Metrics, propagation: &Supplied<'_, Propagation>) -> Result<()> {
    let gateways = &propagation.view.gateways;
    for gateway in gateways {
        let help = "Whether a gateway of this host answers";
        let labels = [("gateway", gateway.remote.as_str())];
        metrics.add("propagation_gateway_up", help, &labels, gateway.is_up().to_f64())?;
    }
    for propagated in field!(propagation.prefixes).items() {
        for gateway in gateways {
            let mut registrations = propagated.view.registrations.iter();
            let is_registered =
                registrations.any(|each| each.face == gateway.face && each.is_registered());
            let help = "Whether a gateway has accepted a prefix of this host";
            let labels = [("prefix", &*propagated.view.prefix), ("gateway", &*gateway.remote)];
            metrics.add("propagation_registered", help, &labels, is_registered.to_f64())?;
        }
        if let Some(certificate) = field!(propagated.certificate).transpose() {
            add_expiry(metrics, &certificate.view.name, field!(certificate.expires_unix).number())?;
        }
    }
    for (outcome, count) in propagation.view.commands.iter() {
        let help = "Commands to register a prefix at a gateway";
        metrics.add("propagation_commands_total", help, &[("outcome", outcome)], count.to_f64())?;
    }
    let help = "Prefixes of local applications that no identity covers";
    let count = field!(propagation.uncovered_count).number();
    metrics.add("propagation_uncovered_prefixes", help, &[], count)
}

fn add_gateway(metrics: &mut Metrics, gateway: &Supplied<'_, GatewayStatus>) -> Result<()> {
    for (name, help, value) in [
        ("hosts", "Hosts that have routes at this gateway", field!(gateway.hosts)),
        ("host_routes", "The routes of those hosts", field!(gateway.routes)),
        ("host_route_bytes", "What those routes take of the quotas", field!(gateway.bytes)),
        ("host_evictions", "Evictions that are in force", field!(gateway.evictions)),
        ("host_arrivals_total", "Hosts that registered a first route", field!(gateway.arrivals)),
    ] {
        metrics.add(name, help, &[], value.number())?;
    }
    for (reason, count) in gateway.view.departures.iter() {
        let help = "Hosts that lost their last route";
        metrics.add("host_departures_total", help, &[("reason", reason)], count.to_f64())?;
    }
    Ok(())
}

fn add_neighbor(metrics: &mut Metrics, neighbor: &Supplied<'_, Neighbor>) -> Result<()> {
    let labels = [("neighbor", neighbor.view.name.as_str())];
    let is_up = neighbor.view.is_up().to_f64();
    metrics.add("adjacency_up", "Whether an adjacency is up", &labels, is_up)?;
    let help = "Whether a neighbor's database agrees with ours";
    metrics.add("neighbor_synchronized", help, &labels, field!(neighbor.synchronized).number())?;
    let help = "How far a neighbor's clock is ahead";
    let skew = field!(neighbor.clock_skew_seconds).number();
    metrics.add("neighbor_clock_skew_seconds", help, &labels, skew)
}

/// The samples of one rendering.
#[derive(Default)]
struct Metrics {
    registry: Registry,
    families: BTreeMap<String, Family>,
}

/// All samples of one metric name.
enum Family {
    Counter(CounterVec),
    Gauge(GaugeVec),
}

impl Metrics {
    /// Adds one sample, with labels as pairs of name and value. With no `value`, it is left out.
    fn add(
        &mut self,
        name: &str,
        help: &str,
        labels: &[(&str, &str)],
        value: Option<f64>,
    ) -> Result<()> {
        let Some(value) = value else { return Ok(()) };
        if !self.families.contains_key(name) {
            self.register(name, help, labels)?;
        }
        let labels: HashMap<_, _> = labels.iter().copied().collect();
        match &self.families[name] {
            Family::Counter(counters) => counters.get_metric_with(&labels)?.inc_by(value),
            Family::Gauge(gauges) => gauges.get_metric_with(&labels)?.set(value),
        }
        Ok(())
    }

    /// A name that ends in `_total` is a counter's, and any other is a gauge's.
    fn register(&mut self, name: &str, help: &str, labels: &[(&str, &str)]) -> Result<()> {
        let options = Opts::new(name, help).namespace(NAMESPACE);
        let label_names: Vec<_> = labels.iter().map(|(label, _)| *label).collect();
        let family = if name.ends_with("_total") {
            let counters = CounterVec::new(options, &label_names)?;
            self.registry.register(Box::new(counters.clone()))?;
            Family::Counter(counters)
        } else {
            let gauges = GaugeVec::new(options, &label_names)?;
            self.registry.register(Box::new(gauges.clone()))?;
            Family::Gauge(gauges)
        };
        self.families.insert(name.to_owned(), family);
        Ok(())
    }
}
