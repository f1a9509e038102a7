//! The view of what a host propagates.

use ndn_management::{Manager, PropagatedEntry, PropagatedPrefix};
use ndn_packet::Instant;

use crate::gateways::{GatewayState, describe_face};
use crate::views::{self, Counts, words};

/// Returns `None` for a router that neither propagates nor has a gateway.
pub(super) fn summary(manager: &Manager, now: Instant) -> Option<views::Propagation> {
    let status = manager.propagation_status();
    if !status.is_on && status.gateways.is_empty() {
        return None;
    }
    let gateways = status.gateways.iter().map(|&face| {
        let reason = GatewayState::of(face, &status, manager).reason();
        views::Gateway {
            face: face.into(),
            remote: describe_face(face, manager),
            state: words::state(reason.is_none()),
            reason: reason.map(str::to_owned),
        }
    });
    let commands = status.commands;
    Some(views::Propagation {
        gateways: gateways.collect(),
        prefixes: status.prefixes.iter().map(|each| describe_prefix(each, manager, now)).collect(),
        uncovered: status.uncovered.iter().map(ToString::to_string).collect(),
        uncovered_count: status.uncovered_count as u64,
        commands: Counts::new(
            [
                ("accepted", commands.accepted),
                ("refused", commands.refused),
                ("unanswered", commands.unanswered),
            ]
            .into_iter(),
        ),
    })
}

fn describe_prefix(
    propagated: &PropagatedPrefix,
    manager: &Manager,
    now: Instant,
) -> views::PropagatedPrefix {
    let describe_entry = |entry: &PropagatedEntry| views::PrefixRegistration {
        face: entry.gateway.into(),
        remote: describe_face(entry.gateway, manager),
        state: entry.state.label().to_owned(),
        reason: entry.state.reason().map(str::to_owned),
        refreshed_seconds_ago: entry.last_success.map(|then| (now - then).as_secs()),
        next_command_seconds: (entry.next_command - now).as_secs(),
    };
    views::PropagatedPrefix {
        prefix: propagated.prefix.to_string(),
        key: propagated.key.to_string(),
        certificate: propagated.certificate.as_ref().map(|certificate| views::CertificateExpiry {
            name: certificate.name().to_string(),
            expires_unix: certificate.validity().not_after,
            retired: false,
        }),
        registrations: propagated.entries.iter().map(describe_entry).collect(),
    }
}
