//! Views of the routing protocol. On a router without it, they are empty.

use ndn_packet::{FaceId, Name};
use ndn_routing::lsa::{Lsa, LsaKind};
use ndn_routing::{NeighborStatus, Nlsr, RouterStatus};
use serde_json::{Map, Value, json};

use crate::control::Routing;

pub fn summary(routing: &Routing) -> Value {
    let nlsr = &routing.nlsr;
    let refusals = routing.refusals().map(|(reason, count)| (reason.to_owned(), count.into()));
    let reachable =
        nlsr.routers().into_values().filter(|&status| status == RouterStatus::Reachable);
    let certificates = routing
        .certificates()
        .map(|c| json!({ "name": c.name().to_string(), "expires_unix": c.validity().not_after }));
    json!({
        "router": nlsr.names().router.to_string(),
        "neighbors": nlsr.neighbors().count(),
        "neighbors_up": nlsr.neighbors().filter(|neighbor| neighbor.down.is_none()).count(),
        "routers_reachable": reachable.count(),
        "statistics": nlsr.statistics(),
        "refused_packets": refusals.collect::<Map<_, _>>(),
        "certificates": certificates.collect::<Value>(),
    })
}

pub fn neighbors(nlsr: Option<&Nlsr>) -> Value {
    let describe = |neighbor: &NeighborStatus| {
        json!({
            "name": neighbor.settings.name.to_string(),
            "uri": neighbor.settings.uri,
            "face": neighbor.faces.first().filter(|_| neighbor.faces.len() == 1).map(|face| face.0),
            "cost": neighbor.settings.cost,
            "state": if neighbor.down.is_none() { "up" } else { "down" },
            "reason": neighbor.down.as_ref().map(ToString::to_string),
            "round_trip_ms": neighbor.round_trip.as_micros() as f64 / 1000.0,
            "clock_skew_seconds": neighbor.clock_skew_ms / 1000,
        })
    };
    nlsr.into_iter().flat_map(Nlsr::neighbors).map(describe).collect()
}

pub fn lsdb(nlsr: Option<&Nlsr>) -> Value {
    let Some(nlsr) = nlsr else { return json!([]) };
    let describe = |(router, status): (&Name, RouterStatus)| {
        let [names, links, place] = LsaKind::ALL.map(|kind| nlsr.lsa(router, kind));
        let prefixes = names
            .map_or(&[][..], Lsa::prefixes)
            .iter()
            .map(|p| json!({ "prefix": p.name.to_string(), "cost": p.cost }));
        let adjacencies = links
            .map_or(&[][..], Lsa::adjacencies)
            .iter()
            .map(|a| json!({ "neighbor": a.neighbor.to_string(), "cost": a.cost }));
        let coordinates = place
            .and_then(Lsa::coordinates)
            .map(|c| json!({ "radius": c.radius, "angles": c.angles }));
        json!({
            "router": router.to_string(),
            "state": match status {
                RouterStatus::Reachable => "reachable",
                RouterStatus::Unreachable => "unreachable",
                RouterStatus::Dead => "dead",
            },
            "name_sequence": names.map(|lsa| lsa.sequence),
            "adjacency_sequence": links.map(|lsa| lsa.sequence),
            "coordinate_sequence": place.map(|lsa| lsa.sequence),
            "prefixes": prefixes.collect::<Value>(),
            "adjacencies": adjacencies.collect::<Value>(),
            "coordinates": coordinates,
        })
    };
    nlsr.routers().into_iter().map(describe).collect()
}

/// The routers from the neighbour on `face` to the origin of `prefix` that is nearest that way.
pub fn path(nlsr: &Nlsr, face: FaceId, prefix: &Name) -> Option<Vec<String>> {
    let ways = nlsr.origins(prefix).filter_map(|(origin, cost)| {
        nlsr.path(face, origin).map(|(length, path)| (length + cost as f64, path))
    });
    let (_, path) = ways.min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(path.iter().map(ToString::to_string).collect())
}
