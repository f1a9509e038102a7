//! `ndn-router status`: the router on one screen. Its JSON has much more.

use std::io::{self, Write};

use ndn_control::views::{
    CertificateExpiry, Counts, PrefixRegistration, Propagation, RoutingStatus, Status,
};

use crate::cli::output::{cell, duration, utc, write_wrapped};
use crate::cli::session::Connection;

/// Further problems are left to `doctor`.
const MAX_PROBLEMS: usize = 6;
const MAX_CERTIFICATES: usize = 6;
/// Further ones are left to `--json`.
const MAX_PROPAGATED_PREFIXES: usize = 8;
const LABEL_WIDTH: usize = 14;

pub(super) fn execute(connection: &Connection, out: &mut impl Write) -> anyhow::Result<()> {
    connection.show("status", out, |status, out| write_status(&status, out))
}

fn write_status(status: &Status, out: &mut impl Write) -> io::Result<()> {
    let name = match &status.routing {
        Some(routing) => cell(&routing.router),
        None => "a forwarder without routing".to_owned(),
    };
    write_row("router", &name, out)?;
    let uptime = duration(status.uptime_seconds);
    let process = format!(
        "ndn-router {}, up for {uptime}, workers: {}",
        cell(&status.version),
        status.workers
    );
    write_row("process", &process, out)?;
    write_verdict(status, out)?;
    writeln!(out)?;
    if let Some(routing) = &status.routing {
        write_routing(routing, out)?;
    }
    if let Some(count) = status.advertised_local_prefixes {
        write_row("applications", &format!("{count} of their prefixes advertised"), out)?;
    }
    if let Some(propagation) = &status.propagation {
        write_propagation(propagation, out)?;
    }
    write_forwarding(status, out)?;
    write_trust(status, out)
}

fn write_row(label: &str, text: &str, out: &mut impl Write) -> io::Result<()> {
    write_wrapped(&format!("{label:LABEL_WIDTH$}"), text, out)
}

fn write_verdict(status: &Status, out: &mut impl Write) -> io::Result<()> {
    let problems = status.problems.as_deref().unwrap_or_default();
    let verdict = cell(&status.verdict);
    match problems.len() {
        0 => write_row("verdict", &verdict, out)?,
        count => write_row(
            "verdict",
            &format!("{verdict}; `ndn-router doctor` has the cures (problems: {count})"),
            out,
        )?,
    }
    for problem in problems.iter().take(MAX_PROBLEMS) {
        let text = format!("{}: {}", cell(&problem.subject), cell(&problem.evidence));
        write_row(&format!("  {}", cell(&problem.severity)), &text, out)?;
    }
    Ok(())
}

fn write_routing(routing: &RoutingStatus, out: &mut impl Write) -> io::Result<()> {
    if routing.drained {
        write_row("drained", "transit traffic is kept away, until `ndn-router drain --undo`", out)?;
    }
    write_row("neighbors", &format!("{} of {} up", routing.neighbors_up, routing.neighbors), out)?;
    write_row("routers", &format!("{} reachable, with this one", routing.routers_reachable), out)
}

/// Writes each text on a row of its own, with `label` on the first.
fn write_list(label: &str, texts: &[String], out: &mut impl Write) -> io::Result<()> {
    for (index, text) in texts.iter().enumerate() {
        write_row(if index == 0 { label } else { "" }, text, out)?;
    }
    Ok(())
}

fn write_propagation(propagation: &Propagation, out: &mut impl Write) -> io::Result<()> {
    let mut gateways = Vec::new();
    for gateway in &propagation.gateways {
        let reason = gateway.reason.as_ref().map(|reason| format!(": {}", cell(reason)));
        let state = cell(&gateway.state) + &reason.unwrap_or_default();
        gateways.push(format!("{}  {state}", cell(&gateway.remote)));
    }
    let mut prefixes = Vec::new();
    for propagated in propagation.prefixes.iter().take(MAX_PROPAGATED_PREFIXES) {
        let prefix = cell(&propagated.prefix);
        if propagated.registrations.is_empty() {
            prefixes.push(format!("{prefix}  waits for a gateway"));
        }
        let registrations = propagated.registrations.iter();
        prefixes
            .extend(registrations.map(|each| format!("{prefix}  {}", describe_registration(each))));
    }
    if let others @ 1.. = propagation.prefixes.len().saturating_sub(MAX_PROPAGATED_PREFIXES) {
        prefixes.push(format!("and {others} more, which --json lists"));
    }
    for (label, mut texts) in [("gateways", gateways), ("propagated", prefixes)] {
        if texts.is_empty() {
            texts.push("none".to_owned());
        }
        write_list(label, &texts, out)?;
    }
    Ok(())
}

fn describe_registration(registration: &PrefixRegistration) -> String {
    let time = match registration.refreshed_seconds_ago {
        Some(seconds) if registration.is_registered() => format!("{} ago", duration(seconds)),
        _ => format!("next try in {}", duration(registration.next_command_seconds)),
    };
    format!("{} at {}, {time}", cell(&registration.state), cell(&registration.remote))
}

fn write_forwarding(status: &Status, out: &mut impl Write) -> io::Result<()> {
    write_row("listening", &cell(&status.listening), out)?;
    let tables = format!(
        "{} faces, {} FIB entries, {} pending, {} cached",
        status.faces, status.fib_entries, status.pit_entries, status.cs_entries
    );
    write_row("tables", &tables, out)?;
    if let Some(gateway) = &status.gateway {
        write_row("hosts", &format!("{}, with {} routes", gateway.hosts, gateway.routes), out)?;
    }
    for (direction, counts) in [("received", status.received), ("sent", status.sent)] {
        let text =
            format!("{} Interests, {} Data, {} Nacks", counts.interests, counts.data, counts.nacks);
        write_row(direction, &text, out)?;
    }
    write_row(
        "Interests",
        &format!("{} satisfied, {} not", status.satisfied, status.unsatisfied),
        out,
    )?;
    write_row("dropped", &counts_above_zero(&status.drops), out)
}

fn write_trust(status: &Status, out: &mut impl Write) -> io::Result<()> {
    let commands: u64 = status.refused_commands.iter().map(|refused| refused.count).sum();
    let mut refused = format!("{commands} commands");
    if let Some(routing) = &status.routing {
        refused += &format!("; routing packets: {}", counts_above_zero(&routing.refused_packets));
    }
    write_row("refused", &refused, out)?;
    write_row("revoked keys", &cell(&status.revoked_keys), out)?;
    if let Some(end) = status.wss_certificate_expires_unix {
        let end = utc(end.saturating_mul(1_000_000), "%Y-%m-%d %H:%M UTC");
        write_row("wss", &format!("its certificate lasts until {end}"), out)?;
    }

    let of_routing = status.routing.iter().flat_map(|routing| &routing.certificates);
    let propagated = status.propagation.iter().flat_map(|propagation| &propagation.prefixes);
    let of_host = propagated.filter_map(|propagated| propagated.certificate.as_ref());
    let mut certificates: Vec<_> = of_routing.chain(of_host).collect();
    // The routing key's certificate is renewed with no operator.
    certificates.retain(|certificate| !identity_of(certificate).ends_with("/nlsr"));
    certificates.sort_by_key(|certificate| (certificate.retired, certificate.expires_unix));
    certificates.dedup();
    let describe = |certificate: &&CertificateExpiry| {
        let end = utc(certificate.expires_unix.saturating_mul(1_000_000), "%Y-%m-%d %H:%M UTC");
        format!("until {end}  {}", identity_of(certificate))
    };
    let texts: Vec<_> = certificates.iter().take(MAX_CERTIFICATES).map(describe).collect();
    write_list("certificates", &texts, out)
}

fn identity_of(certificate: &CertificateExpiry) -> String {
    let name = cell(&certificate.name);
    name.rsplit_once("/KEY/").map_or(name.as_str(), |(identity, _)| identity).to_owned()
}

fn counts_above_zero(counts: &Counts) -> String {
    let above_zero = counts.iter().filter(|&(_, count)| count > 0);
    let texts: Vec<_> = above_zero.map(|(reason, count)| format!("{count} {reason}")).collect();
    if texts.is_empty() { "none".to_owned() } else { texts.join(", ") }
}
