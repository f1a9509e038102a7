//! The problems of a host with its gateways, and of advertising local applications.

use ndn_management::{Manager, PropagatedPrefix, PropagationState, PropagationStatus};
use ndn_packet::{FaceId, Now};
use ndn_security::ValidityPeriod;

use super::problem::{Problem, Severity};
use crate::gateways::{GatewayState, describe_face};
use crate::routing::Routing;
use crate::trust::EXPIRY_WARNING_SECONDS;

pub(super) fn add_problems(manager: &Manager, now: Now, problems: &mut Vec<Problem>) {
    let status = manager.propagation_status();
    add_gateways(manager, &status, problems);
    for propagated in &status.prefixes {
        add_refusals(manager, propagated, problems);
        problems.extend(certificate_problem(propagated, now));
    }
    if let Some(first) = status.uncovered.first() {
        let evidence = format!(
            "no identity in the keychain covers {first}{}, so only this host can reach it",
            and_others(status.uncovered_count)
        );
        let cure = "Give the host a key for a prefix of that name, with `ndn-router key generate`, or have the application use a name under one of its identities.";
        let subject = "local applications";
        problems.push(Problem::new(Severity::Warning, "not_propagated", subject, evidence, cure));
    }
    add_local_prefixes(manager, problems);
}

/// A gateway whose face is down is left to the report on that face.
fn add_gateways(manager: &Manager, status: &PropagationStatus, problems: &mut Vec<Problem>) {
    if let Some(first) = status.prefixes.first()
        && status.gateways.is_empty()
    {
        let evidence = "this host has no gateway to register it at";
        let cure = "Give the face to the gateway a route for /localhop/nfd.";
        problems.push(Problem::new(Severity::Error, "no_gateway", &first.prefix, evidence, cure));
    }
    let state_of = |face: FaceId| GatewayState::of(face, status, manager);
    let has_another = status.gateways.iter().any(|&face| state_of(face) == GatewayState::Up);
    for &face in &status.gateways {
        let state = state_of(face);
        let Some(reason) = state.reason() else {
            add_timeouts(manager, status, face, problems);
            continue;
        };
        let evidence = match status.prefixes.as_slice() {
            [] => reason.to_owned(),
            all @ [first, ..] => {
                format!(
                    "{reason}, so {}{} cannot be registered there",
                    first.prefix,
                    and_others(all.len())
                )
            }
        };
        let cure = match state {
            GatewayState::Up | GatewayState::FaceDown => continue,
            GatewayState::Silent => {
                "Check that the gateway is running, that no firewall is in the way, and that `timeout` gives it time to answer."
            }
            GatewayState::NotAGateway => {
                "Give that router's rib a localhop_security section, or route /localhop/nfd to another."
            }
        };
        let subject = format!("the gateway at {}", describe_face(face, manager));
        problems.push(Problem::new(severity(has_another), "gateway_down", subject, evidence, cure));
    }
}

/// The registrations that time out at a gateway which answers others.
fn add_timeouts(
    manager: &Manager,
    status: &PropagationStatus,
    gateway: FaceId,
    problems: &mut Vec<Problem>,
) {
    for propagated in &status.prefixes {
        let mut entries = propagated.entries.iter();
        if entries.any(|entry| entry.gateway == gateway && entry.state.is_unanswered()) {
            let subject = format!("{} at {}", propagated.prefix, describe_face(gateway, manager));
            let evidence =
                "the command to register it times out, though the gateway answers others";
            let cure = "Read the gateway's log, or raise `timeout` in auto_prefix_propagate to get its answer.";
            let severity = severity(is_registered_anywhere(propagated));
            let problem = Problem::new(severity, "registration_timeout", subject, evidence, cure);
            problems.push(problem.logged_elsewhere());
        }
    }
}

fn is_registered_anywhere(propagated: &PropagatedPrefix) -> bool {
    propagated.entries.iter().any(|entry| entry.state == PropagationState::Registered)
}

fn add_refusals(manager: &Manager, propagated: &PropagatedPrefix, problems: &mut Vec<Problem>) {
    let has_another = is_registered_anywhere(propagated);
    for entry in &propagated.entries {
        let PropagationState::Refused(reason) = &entry.state else { continue };
        let subject = format!("{} at {}", propagated.prefix, describe_face(entry.gateway, manager));
        let evidence = format!("the gateway refuses to register it: {reason}");
        let cure = format!(
            "Have {} certified by a key that the gateway trusts, or mend what else the gateway names. \
             The host tries again at once when its keychain changes or it is reloaded.",
            propagated.key
        );
        let problem =
            Problem::new(severity(has_another), "registration_refused", subject, evidence, cure);
        problems.push(problem.logged_elsewhere());
    }
}

fn severity(has_another_gateway: bool) -> Severity {
    if has_another_gateway { Severity::Warning } else { Severity::Error }
}

fn certificate_problem(propagated: &PropagatedPrefix, now: Now) -> Option<Problem> {
    let certificate = propagated.certificate.as_ref()?;
    let not_after = certificate.validity().not_after;
    let (severity, verb) = match not_after.saturating_sub((now.unix_ms / 1000) as i64) {
        ..0 => (Severity::Error, "ended"),
        0..EXPIRY_WARNING_SECONDS => (Severity::Warning, "ends"),
        _ => return None,
    };
    let evidence = format!(
        "the certificate that registers {} {verb} on {}",
        propagated.prefix,
        ValidityPeriod::date(not_after)
    );
    let cure = "Renew it: have its issuer run `ndn-router key certify` on it, and `ndn-router key import` the result here.";
    Some(Problem::new(severity, "certificate_expiry", certificate.name(), evidence, cure))
}

fn add_local_prefixes(manager: &Manager, problems: &mut Vec<Problem>) {
    let Some(local) = manager.local_prefix_status() else { return };
    let (evidence, cure) = if !local.has_routing && local.advertised > 0 {
        (
            "readvertise_local covers their prefixes, but no routing runs here".to_owned(),
            "Configure routing or start nlsr. On a host, use auto_prefix_propagate instead.",
        )
    } else if let Some(first) = &local.first_waiting {
        (
            format!(
                "their share of the Name LSA is full, and has no room for {first}{}",
                and_others(local.waiting)
            ),
            "Have them register fewer prefixes, or advertise a shorter one that covers many and narrow readvertise_local.",
        )
    } else {
        return;
    };
    let subject = "local applications";
    problems.push(Problem::new(Severity::Error, "not_advertised", subject, evidence, cure));
}

pub(super) fn add_full_name_lsa(routing: &Routing, problems: &mut Vec<Problem>) {
    let mut waiting = routing.readvertised.waiting();
    let count = waiting.len();
    let Some(first) = waiting.next() else { return };
    let evidence = format!("it is full, and has no room for {first}{}", and_others(count));
    let cure = "Withdraw prefixes, or lower the quotas of hosts.";
    problems.push(Problem::new(Severity::Error, "not_advertised", "the Name LSA", evidence, cure));
}

/// What follows the first of `count` names.
fn and_others(count: usize) -> String {
    if count > 1 { format!(" (and {} more)", count - 1) } else { String::new() }
}
