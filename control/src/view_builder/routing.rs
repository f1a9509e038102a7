//! Views of NLSR's neighbours, LSDB and paths.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, LinkHealth, Name, NameRef, Now};
use ndn_routing::lsa::{Lsa, LsaKind};
use ndn_routing::{NeighborReport, Nlsr, RouterStatus, Source};

use crate::diagnosis::is_retired_anchor;
use crate::routing::Routing;
use crate::views::{self, Counts, RoutingStatistics, words};

pub(super) fn summary(routing: &Routing, now: Now) -> views::RoutingStatus {
    let nlsr = &routing.nlsr;
    let reachable =
        nlsr.routers().into_values().filter(|&status| status == RouterStatus::Reachable);
    let certificates = routing.certificates().map(|certificate| views::CertificateExpiry {
        name: certificate.name().to_string(),
        expires_unix: certificate.validity().not_after,
        retired: is_retired_anchor(certificate, routing, now),
    });
    let neighbors: BTreeSet<_> = nlsr.neighbors().map(|link| &link.settings.name).collect();
    let links_up = nlsr.neighbors().filter(|link| link.down.is_none());
    let neighbors_up: BTreeSet<_> = links_up.map(|link| &link.settings.name).collect();
    views::RoutingStatus {
        router: nlsr.names().router.to_string(),
        neighbors: neighbors.len() as u64,
        neighbors_up: neighbors_up.len() as u64,
        routers_reachable: reachable.count() as u64,
        prefixes_refused: nlsr.refused_prefix_count() as u64,
        statistics: RoutingStatistics::new(nlsr.statistics()),
        refused_packets: Counts::new(routing.validation_failures()),
        certificates: certificates.collect(),
        drained: nlsr.is_drained(),
    }
}

/// Who has asked for exactly `prefix` to be advertised.
pub(super) fn advertised(nlsr: &Nlsr, prefix: NameRef<'_>) -> Vec<views::Advertisement> {
    let requests = nlsr.advertisements().filter(|(name, ..)| name.view() == prefix);
    let label = |source| match source {
        Source::Operator => words::OPERATOR,
        Source::RibCommand => "rib",
        Source::Gateway => "gateway",
    };
    requests
        .map(|(_, source, cost)| views::Advertisement { source: label(source).to_owned(), cost })
        .collect()
}

pub(super) fn neighbors(nlsr: &Nlsr, now: Now) -> Vec<views::Neighbor> {
    nlsr.neighbor_reports(now.instant).map(describe_neighbor).collect()
}

fn describe_neighbor(report: NeighborReport<'_>) -> views::Neighbor {
    let neighbor = report.status;
    // With several candidates, it is not yet known which face leads to the neighbour.
    let face = match neighbor.faces[..] {
        [face] => Some(face.into()),
        _ => None,
    };
    let health = match report.health {
        LinkHealth::Good => "good",
        LinkHealth::Silent => "silent",
        LinkHealth::Lossy { .. } => "lossy",
        LinkHealth::LosesLargeFrames => "loses_large_frames",
        _ => "unchecked",
    };
    views::Neighbor {
        name: neighbor.settings.name.to_string(),
        uri: neighbor.settings.uri.clone(),
        face,
        cost: neighbor.settings.cost,
        state: words::state(neighbor.down.is_none()),
        reason: report.fault.as_ref().map(ToString::to_string),
        round_trip_ms: neighbor.round_trip.as_micros() as f64 / 1000.0,
        clock_skew_seconds: neighbor.clock_skew_ms / 1000,
        synchronized: Some(report.is_synchronized),
        health: neighbor.down.is_none().then(|| health.to_owned()),
    }
}

pub(super) fn lsdb(nlsr: &Nlsr) -> Vec<views::LsdbRouter> {
    let routers = nlsr.routers().into_iter();
    routers.map(|(router, status)| describe_router(nlsr, router, status)).collect()
}

fn describe_router(nlsr: &Nlsr, router: &Name, status: RouterStatus) -> views::LsdbRouter {
    let name_lsa = nlsr.lsa(router, LsaKind::Name);
    let adjacency_lsa = nlsr.lsa(router, LsaKind::Adjacency);
    let coordinate_lsa = nlsr.lsa(router, LsaKind::Coordinate);
    let refused = nlsr.refused_prefixes(router);
    let prefixes =
        name_lsa.into_iter().flat_map(Lsa::prefixes).map(|prefix| views::AdvertisedPrefix {
            prefix: prefix.name.to_string(),
            cost: prefix.cost,
            refused: refused.get(&prefix.name).map(ToString::to_string),
        });
    let adjacencies = adjacency_lsa
        .into_iter()
        .flat_map(Lsa::adjacencies)
        .map(|link| views::Adjacency { neighbor: link.neighbor.to_string(), cost: link.cost });
    let coordinates = coordinate_lsa
        .and_then(Lsa::coordinates)
        .map(|point| views::Coordinates { radius: point.radius, angles: point.angles.clone() });
    views::LsdbRouter {
        router: router.to_string(),
        state: match status {
            RouterStatus::Reachable => "reachable",
            RouterStatus::Unreachable => "unreachable",
            RouterStatus::Dead => "dead",
        }
        .to_owned(),
        name_sequence: name_lsa.map(|lsa| lsa.sequence),
        adjacency_sequence: adjacency_lsa.map(|lsa| lsa.sequence),
        coordinate_sequence: coordinate_lsa.map(|lsa| lsa.sequence),
        prefixes: prefixes.collect(),
        adjacencies: adjacencies.collect(),
        coordinates,
    }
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
