//! Keeps the routes of a gateway's hosts in `host-routes.txt`, whose format is ndn-router's own.
//!
//! ```text
//! ndn-router host routes 1
//! written 1800000000
//! /ndn/bob udp4://192.0.2.7:6363 - 65 15 1 70
//! /ndn/eve ether://[02:00:00:00:00:01] eth0 65 15 1 660
//! ```
//!
//! `written` is a Unix time in seconds. A route's line has its prefix, the host's address and network
//! interface, and its origin, cost, flags and lifetime in seconds.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use ndn_management::HostRoute;
use ndn_management::faces::Link;
use ndn_packet::face::FaceUri;
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Now};

use crate::context::ControlContext;
use crate::store::read_or_warn;

const FILE: &str = "host-routes.txt";
/// The first line. Its number is the version of the format.
const HEADER: &str = "ndn-router host routes 1";
/// Changes within this time are written together.
const WRITE_DELAY: Duration = Duration::from_secs(1);
/// While there are routes, the file is written this often, so that its age shows that of an outage.
const REWRITE_INTERVAL: Duration = Duration::from_secs(300);
/// How soon a write that has failed, as on a full disk, is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(30);
/// After a longer outage the hosts may have gone elsewhere, and their old routes would mislead.
const MAX_AGE_SECONDS: u64 = 900;

#[derive(Debug, Default)]
pub(crate) struct SavedHosts {
    next_write: Option<Instant>,
}

impl SavedHosts {
    /// Gives the RIB the routes that the file has. A line that cannot be read costs only its host's
    /// wait for its next refresh, so it is passed over.
    pub(crate) fn restore(folder: &Path, context: &mut ControlContext, now: Now) {
        let Some(text) = read_or_warn(&folder.join(FILE), context.store.as_mut()) else {
            return;
        };
        let mut lines = text.lines().map(str::trim);
        let has_header = lines.next() == Some(HEADER);
        let written = lines.next().and_then(|line| line.strip_prefix("written ")?.parse().ok());
        let Some(written) = written.filter(|_| has_header) else {
            tracing::warn!("{FILE} is garbled, so hosts will be reached when they next register");
            return;
        };
        if (now.unix_ms / 1000).abs_diff(written) <= MAX_AGE_SECONDS {
            for route in lines.filter_map(parse_route) {
                context.manager.restore_host_route(&route, now.instant, &mut context.output);
            }
        }
    }

    /// Writes the file if that is due. With `is_urgent`, any change is.
    pub(crate) fn advance(
        &mut self,
        folder: &Path,
        is_urgent: bool,
        context: &mut ControlContext,
        now: Now,
    ) {
        if context.manager.take_host_routes_changed() {
            self.next_write = earliest([self.next_write, Some(now.instant + WRITE_DELAY)]);
        }
        if !self.next_write.is_some_and(|due| is_urgent || due <= now.instant) {
            return;
        }
        let routes = context.manager.host_routes(now.instant);
        self.next_write = (!routes.is_empty()).then_some(now.instant + REWRITE_INTERVAL);
        let path = folder.join(FILE);
        if let Err(error) = context.store.write(&path, &encode(&routes, now), false) {
            tracing::warn!("cannot write {}: {error}", path.display());
            self.next_write = Some(now.instant + RETRY_INTERVAL);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.next_write
    }
}

fn encode(routes: &[HostRoute], now: Now) -> String {
    let mut text = format!("{HEADER}\nwritten {}\n", now.unix_ms / 1000);
    for HostRoute { prefix, link, origin, cost, flags, lifetime } in routes {
        let remote = link.remote_uri();
        let port = link.port().unwrap_or("-");
        let seconds = lifetime.as_secs();
        _ = writeln!(text, "{prefix} {remote} {port} {origin} {cost} {flags} {seconds}");
    }
    text
}

fn parse_route(line: &str) -> Option<HostRoute> {
    let words: Vec<_> = line.split_whitespace().collect();
    let [prefix, remote, port, origin, cost, flags, seconds] = words[..] else { return None };
    let link = match remote.parse().ok()? {
        FaceUri::Udp(remote) => Link::Udp(remote),
        FaceUri::Ethernet(remote) => Link::Ethernet { port: port.to_owned(), remote },
        _ => return None,
    };
    Some(HostRoute {
        prefix: prefix.parse().ok()?,
        link,
        origin: origin.parse().ok()?,
        cost: cost.parse().ok()?,
        flags: flags.parse().ok()?,
        lifetime: Duration::from_secs(seconds.parse().ok()?),
    })
}
