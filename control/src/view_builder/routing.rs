//! Views of NLSR's neighbours, LSDB and paths.

use ndn_packet::{FaceId, Name, NameRef, Now};
use ndn_routing::lsa::{Lsa, LsaKind};
use ndn_routing::{NeighborReport, Nlsr, RouterStatus, Source};
use serde_json::{Map, Value, json};

use crate::routing::Routing;

pub(super) fn summary(routing: &Routing) -> Value {
    let nlsr = &routing.nlsr;
    let reachable =
        nlsr.routers().into_values().filter(|&status| status == RouterStatus::Reachable);
    let failures =
        routing.validation_failures().map(|(reason, count)| (reason.to_owned(), count.into()));
    let certificates = routing.certificates().map(|certificate| {
        json!({
            "name": certificate.name().to_string(),
            "expires_unix": certificate.validity().not_after,
        })
    });
    json!({
        "router": nlsr.names().router.to_string(),
        "neighbors": nlsr.neighbors().count(),
        "neighbors_up": nlsr.neighbors().filter(|neighbor| neighbor.down.is_none()).count(),
        "routers_reachable": reachable.count(),
        "statistics": nlsr.statistics(),
        "refused_packets": failures.collect::<Map<_, _>>(),
        "certificates": certificates.collect::<Value>(),
        "drained": nlsr.is_drained(),
    })
}

/// Who has asked for exactly `prefix` to be advertised.
pub(super) fn advertised(nlsr: &Nlsr, prefix: NameRef<'_>) -> Value {
    let requests = nlsr.advertisements().filter(|(name, ..)| name.view() == prefix);
    let label = |source| match source {
        Source::Operator => "operator",
        Source::RibCommand => "rib",
        Source::Gateway => "gateway",
    };
    requests.map(|(_, source, cost)| json!({ "source": label(source), "cost": cost })).collect()
}

pub(super) fn neighbors(nlsr: &Nlsr, now: Now) -> Value {
    nlsr.neighbor_reports(now.instant).map(describe_neighbor).collect()
}

fn describe_neighbor(report: NeighborReport<'_>) -> Value {
    let neighbor = report.status;
    // With several candidates, it is not yet known which face leads to the neighbour.
    let face = match neighbor.faces[..] {
        [face] => Some(face.0),
        _ => None,
    };
    json!({
        "name": neighbor.settings.name.to_string(),
        "uri": neighbor.settings.uri,
        "face": face,
        "cost": neighbor.settings.cost,
        "state": if neighbor.down.is_none() { "up" } else { "down" },
        "reason": report.fault.as_ref().map(ToString::to_string),
        "round_trip_ms": neighbor.round_trip.as_micros() as f64 / 1000.0,
        "clock_skew_seconds": neighbor.clock_skew_ms / 1000,
        "synchronized": report.is_synchronized,
    })
}

pub(super) fn lsdb(nlsr: &Nlsr) -> Value {
    let routers = nlsr.routers().into_iter();
    routers.map(|(router, status)| describe_router(nlsr, router, status)).collect()
}

fn describe_router(nlsr: &Nlsr, router: &Name, status: RouterStatus) -> Value {
    let name_lsa = nlsr.lsa(router, LsaKind::Name);
    let adjacency_lsa = nlsr.lsa(router, LsaKind::Adjacency);
    let coordinate_lsa = nlsr.lsa(router, LsaKind::Coordinate);
    let prefixes = name_lsa
        .into_iter()
        .flat_map(Lsa::prefixes)
        .map(|prefix| json!({ "prefix": prefix.name.to_string(), "cost": prefix.cost }));
    let adjacencies = adjacency_lsa
        .into_iter()
        .flat_map(Lsa::adjacencies)
        .map(|link| json!({ "neighbor": link.neighbor.to_string(), "cost": link.cost }));
    let coordinates = coordinate_lsa
        .and_then(Lsa::coordinates)
        .map(|point| json!({ "radius": point.radius, "angles": point.angles }));
    json!({
        "router": router.to_string(),
        "state": match status {
            RouterStatus::Reachable => "reachable",
            RouterStatus::Unreachable => "unreachable",
            RouterStatus::Dead => "dead",
        },
        "name_sequence": name_lsa.map(|lsa| lsa.sequence),
        "adjacency_sequence": adjacency_lsa.map(|lsa| lsa.sequence),
        "coordinate_sequence": coordinate_lsa.map(|lsa| lsa.sequence),
        "prefixes": prefixes.collect::<Value>(),
        "adjacencies": adjacencies.collect::<Value>(),
        "coordinates": coordinates,
    })
}

/// The routers on the cheapest path from the neighbour on `face` to any origin of `prefix`. A
/// path's cost includes the cost at which its origin advertises the prefix.
pub(super) fn path(nlsr: &Nlsr, face: FaceId, prefix: &Name) -> Option<Vec<String>> {
    let paths = nlsr.origins(prefix).filter_map(|(origin, prefix_cost)| {
        let (path_cost, routers) = nlsr.path(face, origin)?;
        Some((path_cost + prefix_cost as f64, routers))
    });
    let (_, routers) = paths.min_by(|(a, _), (b, _)| a.total_cmp(b))?;
    Some(routers.iter().map(ToString::to_string).collect())
}
