//! The problems of a gateway with its hosts.

use ndn_management::Manager;
use ndn_management::rib::origin;
use ndn_packet::{Name, Now};
use ndn_routing::Nlsr;

use super::problem::{Problem, Severity};

/// A missing setting affects all hosts, so the newest routes are enough to find it.
const SAMPLED_ROUTES: usize = 64;

pub(super) fn add_problems(
    manager: &Manager,
    nlsr: Option<&Nlsr>,
    now: Now,
    problems: &mut Vec<Problem>,
) {
    if let Some(refusal) = manager.gateway().shortage(now.instant) {
        let evidence = format!("it has lately refused a host for lack of room: {refusal}");
        let cure = "Find who takes the room with `ndn-router host`. Evict that host, or raise the quota in rib.gateway.";
        let problem =
            Problem::new(Severity::Warning, "gateway_full", "the gateway", evidence, cure);
        problems.push(problem.logged_elsewhere());
    }
    if let Some(prefix) = nlsr.and_then(|nlsr| unreachable_prefix(manager, nlsr)) {
        let evidence = format!("a host has registered {prefix}, and no other router is told of it");
        let cure =
            "Set readvertise_nlsr to yes in rib, or advertise a prefix that covers the hosts.";
        problems.push(Problem::new(
            Severity::Warning,
            "no_readvertise",
            "the gateway",
            evidence,
            cure,
        ));
    }
}

/// A host's prefix that only this router can reach, because it does not readvertise.
fn unreachable_prefix<'a>(manager: &'a Manager, nlsr: &Nlsr) -> Option<&'a Name> {
    if manager.gateway().readvertises() {
        return None;
    }
    let is_covered = |prefix: &Name| {
        let mut above = prefix.view().prefixes().map(|above| above.to_name());
        nlsr.advertises(&Name::default()) || above.any(|above| nlsr.advertises(&above))
    };
    let routes =
        manager.gateway().hosts_from(0).rev().flat_map(|(_, host)| host.routes(&manager.rib));
    let (prefix, _) = routes
        .take(SAMPLED_ROUTES)
        .find(|(prefix, route)| route.origin == origin::CLIENT && !is_covered(prefix))?;
    Some(prefix)
}
