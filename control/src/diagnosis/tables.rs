//! The problems of faces, and of tables that are near their bounds.

use ndn_management::faces::{Link, MAX_APPLICATIONS, Persistency};
use ndn_management::{Manager, rib};
use ndn_packet::face::LinkType;
use ndn_routing::Nlsr;

use super::problem::{Problem, Severity};

/// A table is reported from this share of its bound on, in percent.
const NEARLY_FULL_PERCENT: u64 = 80;

/// Unicast faces that are down. A neighbour's is left to the report on that neighbour, and a multicast
/// face is down on every port that is not in use.
pub(super) fn add_faces(manager: &Manager, nlsr: Option<&Nlsr>, problems: &mut Vec<Problem>) {
    let is_neighbors = |uri: &str| {
        nlsr.into_iter().flat_map(Nlsr::neighbors).any(|neighbor| neighbor.settings.uri == uri)
    };
    for face in manager.faces.iter() {
        if let Some(reason) = &face.trouble
            && face.persistency != Persistency::OnDemand
            && face.spec.link_type == LinkType::PointToPoint
            && !is_neighbors(&face.remote_uri)
        {
            let subject = format!("face {} {}", face.spec.id, face.remote_uri);
            let cure =
                "Check the port, this host's IP route to the peer, and that the peer is running.";
            problems.push(
                Problem::new(
                    Severity::Error,
                    "face_down",
                    subject,
                    format!("it is down: {reason}"),
                    cure,
                )
                .logged_elsewhere(),
            );
        }
    }
}

pub(super) fn add_full_tables(manager: &Manager, problems: &mut Vec<Problem>) {
    let on_demand = manager
        .faces
        .iter()
        .filter(|face| face.persistency == Persistency::OnDemand && !face.spec.is_local);
    let applications = manager.faces.iter().filter(|face| face.link == Link::Accepted(None));
    let tables = [
        (
            "the PIT",
            manager.total(|stats| stats.pit_entries.get()),
            manager.forwarder_settings().pit_max_interests,
            "Find the prefix whose Interests go unanswered, or raise pit_max_interests in tables.",
        ),
        (
            "the table of on-demand faces",
            on_demand.count() as u64,
            manager.faces.settings().max_on_demand,
            "Raise max_on_demand_faces, or lower idle_timeout, in face_system.",
        ),
        (
            "the table of local applications",
            applications.count() as u64,
            MAX_APPLICATIONS,
            "Find the program that keeps so many connections to the Unix socket, as with `ss -xp`.",
        ),
        (
            "the RIB",
            manager.rib.route_count() as u64,
            rib::MAX_ROUTES,
            "Remove routes, or use shorter prefixes that cover many.",
        ),
    ];
    for (table, size, bound, cure) in tables {
        if size > 0
            && size.saturating_mul(100) >= (bound as u64).saturating_mul(NEARLY_FULL_PERCENT)
        {
            let evidence = format!("it has {size} entries, and room for {bound}");
            problems.push(Problem::new(Severity::Warning, "table_full", table, evidence, cure));
        }
    }
}
