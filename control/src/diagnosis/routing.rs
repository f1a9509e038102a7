//! The problems of neighbours, other routers, clocks and certificates.

use ndn_packet::{Name, Now};
use ndn_routing::{Fault, NOTABLE_SKEW_MS, Nlsr};
use ndn_security::{Certificate, ValidityPeriod};

use super::problem::{Problem, Severity};
use crate::routing::Routing;
use crate::trust::EXPIRY_WARNING_SECONDS;

pub(super) fn add_faults(nlsr: &Nlsr, now: Now, problems: &mut Vec<Problem>) {
    let problem_of = |severity, router: &Name, fault: &Fault| Problem {
        is_logged_elsewhere: matches!(fault, Fault::Down(_) | Fault::DuplicateName),
        ..Problem::new(severity, fault.label(), router, fault, fault.cure())
    };
    for report in nlsr.neighbor_reports(now.instant) {
        let name = &report.status.settings.name;
        let skew_seconds = report.status.clock_skew_ms / 1000;
        if let Some(fault) = &report.fault {
            problems.push(problem_of(Severity::Error, name, fault));
        } else if report.status.clock_skew_ms.unsigned_abs() > NOTABLE_SKEW_MS {
            let evidence = format!("its clock is {skew_seconds:+} s from ours");
            let cure = "Set the clock that is wrong, and keep both right with NTP.";
            problems.push(
                Problem::new(Severity::Warning, "clock", name, evidence, cure).logged_elsewhere(),
            );
        }
    }
    for (router, fault) in nlsr.other_faults(now.instant) {
        // Anyone can send a Hello.
        let severity =
            if matches!(fault, Fault::NotListed(_)) { Severity::Warning } else { Severity::Error };
        problems.push(problem_of(severity, router, &fault));
    }
}

pub(super) fn add_expiring_certificates(routing: &Routing, now: Now, problems: &mut Vec<Problem>) {
    let unix_seconds = (now.unix_ms / 1000) as i64;
    let certificates: Vec<_> = routing.trust.operator_managed_certificates().collect();
    for certificate in &certificates {
        let not_after = certificate.validity().not_after;
        let succeeds = |other: &&Certificate| {
            other.identity() == certificate.identity() && other.validity().not_after > not_after
        };
        if not_after - unix_seconds >= EXPIRY_WARNING_SECONDS || certificates.iter().any(succeeds) {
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
