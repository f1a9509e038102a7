//! `ndn-router host`: lists the hosts that have registered at a gateway, and evicts them.

use std::io::Write;
use std::mem;

use anyhow::Context;
use clap::Subcommand;
use ndn_control::views::{self, Eviction, HostPage, HostPrefix};
use ndn_management::gateway::HostSelector;
use ndn_management::protocol::{ControlParameters, Field};
use ndn_packet::Name;
use serde_json::Value;

use crate::cli::output::{Column, Row, cell, duration, write_aligned, write_json};
use crate::cli::session::{Connection, Session};
use crate::cli::view;

const HEADINGS: [&str; 7] = ["KEY", "ADDRESS", "FACE", "STATE", "REFRESHED", "PREFIX", "NOTES"];
const EVICTION_COLUMNS: [Column<Eviction>; 3] = [
    ("HOST", |eviction| cell(&eviction.host)),
    ("REFUSED-FOR", |eviction| duration(eviction.remaining_seconds)),
    ("KEYS", |eviction| cell(&eviction.keys)),
];
const YEAR_SECONDS: u64 = 365 * 24 * 3600;

#[derive(Subcommand)]
pub(in crate::cli) enum HostAction {
    /// List each host with its key, address, prefixes and last refresh (the default)
    List {
        /// Show only this key, identity, prefix, address, subnet or face
        host: Option<HostSelector>,
    },
    /// Remove a host's routes, and refuse it for a time. To keep it out for good, revoke its key
    #[command(after_help = "Examples:
  ndn-router host evict /ndn/site/laptop
  ndn-router host evict 192.0.2.0/24 --for 86400
  ndn-router host evict 271 --for 0")]
    Evict {
        /// A key, an identity, a registered prefix, an IP or MAC address, a subnet, or a face's ID or URI
        host: HostSelector,
        /// How long it is refused. With 0 it comes back at its next refresh [default: 3600]
        #[arg(long = "for", value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(..=YEAR_SECONDS))]
        seconds: Option<u64>,
    },
    /// List the evictions that are in force
    Evicted,
    /// End an eviction early
    Readmit {
        /// What was evicted, or the key or identity of an evicted host
        host: HostSelector,
    },
}

impl HostAction {
    pub(super) fn execute(self, session: &Session, out: &mut impl Write) -> anyhow::Result<()> {
        let naming = |host: HostSelector| {
            ControlParameters::default().with_text(Field::Uri, &host.to_string())
        };
        match self {
            Self::List { host } => list(host.as_ref(), &session.connection, out),
            Self::Evict { host, seconds } => {
                let parameters =
                    naming(host).with(Field::Expiration, seconds.map(|seconds| seconds * 1000));
                session.send_command("ndn-router/host/evict", &parameters, out)
            }
            Self::Evicted => session.connection.show_table("evictions", &EVICTION_COLUMNS, out),
            Self::Readmit { host } => {
                session.send_command("ndn-router/host/readmit", &naming(host), out)
            }
        }
    }
}

fn list(
    selector: Option<&HostSelector>,
    connection: &Connection,
    out: &mut impl Write,
) -> anyhow::Result<()> {
    let mut client = connection.open()?;
    let mut hosts = Vec::new();
    let mut as_sent = Vec::new();
    let mut next = Some(0);
    while let Some(first) = next {
        let mut path = Name::from_words(["host-page"]).with_generic(first.to_string());
        if let Some(selector) = selector {
            path = path.with_generic(selector.to_string());
        }
        let mut json = client.view(&path.to_string()).context("cannot list the router's hosts")?;
        let page: HostPage = view::decode(&json)?;
        hosts.extend(page.hosts);
        as_sent.extend(
            json.get_mut("hosts").and_then(Value::as_array_mut).map(mem::take).unwrap_or_default(),
        );
        next = page.next;
    }
    if connection.json {
        return Ok(write_json(&as_sent, out)?);
    }
    hosts.sort_by(|a, b| a.key.cmp(&b.key));
    let mut rows = vec![HEADINGS.map(str::to_owned).into()];
    rows.extend(hosts.iter().flat_map(rows_of));
    Ok(write_aligned(&rows, out)?)
}

/// One row for each prefix. Only the first says whose it is.
fn rows_of(host: &views::Host) -> impl Iterator<Item = Row> {
    let refreshed = match host.last_refresh_seconds {
        Some(seconds) => format!("{} ago", duration(seconds)),
        None => "restored".to_owned(),
    };
    let mut owner =
        [cell(&host.key), cell(&host.remote), cell(&host.face), cell(&host.state), refreshed];
    host.prefixes.iter().map(move |route| {
        mem::take(&mut owner).into_iter().chain([cell(&route.prefix), notes(route)]).collect()
    })
}

fn notes(route: &HostPrefix) -> String {
    let notes = [
        (route.origin != "client").then(|| format!("origin {}", cell(&route.origin))),
        (route.advertised == Some(false)).then(|| "not advertised".to_owned()),
        route.expires_seconds.map(|seconds| format!("expires in {}", duration(seconds))),
    ];
    notes.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
