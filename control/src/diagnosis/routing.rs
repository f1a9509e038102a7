//! The problems of neighbours, other routers, clocks and certificates.

use std::fmt::Display;

use ndn_packet::Now;
use ndn_routing::{Fault, NOTABLE_SKEW_MS, NeighborReport, Nlsr};
use ndn_security::{Certificate, ValidityPeriod};

use super::problem::{Problem, Severity};
use crate::routing::Routing;
use crate::trust::EXPIRY_WARNING_SECONDS;

pub(super) fn add_faults(nlsr: &Nlsr, now: Now, problems: &mut Vec<Problem>) {
    let reports: Vec<_> = nlsr.neighbor_reports(now.instant).collect();
    for links in reports.chunk_by(|a, b| a.status.settings.name == b.status.settings.name) {
        add_neighbor(links, problems);
    }
    for (router, fault) in nlsr.other_faults(now.instant) {
        problems.push(problem_of(router, &fault));
    }
}

/// `links` are all the links to one neighbour.
fn add_neighbor(links: &[NeighborReport<'_>], problems: &mut Vec<Problem>) {
    let Some(first) = links.first() else { return };
    let name = &first.status.settings.name;
    if let Some(fault) = &first.fault
        && links.iter().all(|link| link.fault == first.fault)
    {
        problems.push(problem_of(name, fault));
        return;
    }
    let sound_link = links.iter().find(|link| link.fault.is_none());
    for link in links {
        if let Some(fault) = &link.fault {
            let mut problem =
                problem_of(format_args!("{name} at {}", link.status.settings.uri), fault);
            if sound_link.is_some() {
                problem.severity = Severity::Warning;
            }
            problems.push(problem);
        }
    }
    let skew_ms = sound_link.map_or(0, |link| link.status.clock_skew_ms);
    if skew_ms.unsigned_abs() > NOTABLE_SKEW_MS {
        let evidence = format!("its clock is {:+} s from ours", skew_ms / 1000);
        let cure = "Set the clock that is wrong, and keep both right with NTP.";
        problems.push(
            Problem::new(Severity::Warning, "clock", name, evidence, cure).logged_elsewhere(),
        );
    }
}

fn problem_of(subject: impl Display, fault: &Fault) -> Problem {
    let severity = match fault {
        // Anyone can send a Hello, and the next two lose no packets. Within seconds, a silent link is
        // either heard again or loses its adjacency.
        Fault::NotListed(_) | Fault::Stopped | Fault::UnsteadyLink | Fault::SilentLink => {
            Severity::Warning
        }
        // These may be just what the operator of another router wants.
        Fault::OtherLinkCost { .. }
        | Fault::RefusedPrefixes { .. }
        | Fault::AdvertisesOurPrefix { .. } => Severity::Warning,
        _ => Severity::Error,
    };
    Problem {
        is_logged_elsewhere: matches!(fault, Fault::Down(_) | Fault::DuplicateName),
        ..Problem::new(severity, fault.label(), subject, fault, fault.cure())
    }
}

/// Whether `certificate` is an anchor that has ended while another is valid.
pub(crate) fn is_retired_anchor(certificate: &Certificate, routing: &Routing, now: Now) -> bool {
    let anchors = &routing.trust.credentials().packets.anchors;
    certificate.validity().not_after < (now.unix_ms / 1000) as i64
        && anchors.contains(certificate)
        && anchors.iter().any(|anchor| anchor.validity().includes(now.unix_ms))
}

pub(super) fn add_expiring_certificates(routing: &Routing, now: Now, problems: &mut Vec<Problem>) {
    let unix_seconds = (now.unix_ms / 1000) as i64;
    let certificates: Vec<_> = routing.trust.operator_managed_certificates().collect();
    for certificate in &certificates {
        let not_after = certificate.validity().not_after;
        let succeeds = |other: &&Certificate| {
            let period = other.validity();
            other.identity() == certificate.identity()
                && period.not_after > not_after
                && period.not_before <= not_after.max(unix_seconds) + 1
        };
        if not_after - unix_seconds >= EXPIRY_WARNING_SECONDS
            || certificates.iter().any(succeeds)
            || is_retired_anchor(certificate, routing, now)
        {
            continue;
        }
        let (severity, verb) = if not_after < unix_seconds {
            (Severity::Error, "ended")
        } else {
            (Severity::Warning, "ends")
        };
        let evidence = format!("the certificate {verb} on {}", ValidityPeriod::date(not_after));
        let cure = "Renew it: run `ndn-router key enrol` again where the root key is, and install the new files.";
        problems.push(
            Problem::new(severity, "certificate_expiry", certificate.name(), evidence, cure)
                .logged_elsewhere(),
        );
    }
}
