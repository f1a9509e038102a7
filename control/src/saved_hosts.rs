//! Keeps the routes of a gateway's hosts in `host-routes.txt`, whose format is ndn-router's own.
//!
//! ```text
//! ndn-router host routes 1
//! written 1800000000
//! /ndn/bob udp4://192.0.2.7:6363 - 65 15 1 70
//! signer 1830000000 /ndn/eve/KEY/2 /ndn/KEY/1
//! /ndn/eve ether://[02:00:00:00:00:01] eth0 65 15 1 660
//! ```
//!
//! `written` is a Unix time in seconds. A route's line has its prefix, the host's address and network
//! interface, and its origin, cost, flags and lifetime in seconds.
//!
//! A `signer` line holds for the routes after it. It has the end of the chain's certificates, the host's
//! key, and each key above that. Earlier releases write none, and pass over them when they read.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ndn_management::HostRoute;
use ndn_management::faces::Link;
use ndn_packet::face::FaceUri;
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Now};
use ndn_security::SignerChain;

use crate::context::ControlContext;
use crate::store::{HOST_ROUTES_FILE as FILE, read_or_warn};

/// The first line. Its number is the version of the format.
const HEADER: &str = "ndn-router host routes 1";
const SIGNER_KEYWORD: &str = "signer";
/// Changes within this time are written together.
const WRITE_DELAY: Duration = Duration::from_secs(1);
/// While there are routes, the file is written this often, so that its age shows that of an outage.
const REWRITE_INTERVAL: Duration = Duration::from_secs(300);
/// How soon a write that has failed, as on a full disk, is tried again.
const RETRY_INTERVAL: Duration = Duration::from_secs(30);
/// After a longer outage the hosts may have gone elsewhere, and their old routes would mislead.
const MAX_AGE_SECONDS: u64 = 900;

/// The file's place and its timer. Like the routes themselves, they outlive a restart of routing.
#[derive(Debug, Default)]
pub(crate) struct SavedHosts {
    /// The state folder. It is one of routing's settings, so a router that only forwards has none.
    folder: Option<PathBuf>,
    next_write: Option<Instant>,
}

impl SavedHosts {
    /// Sets the state folder. If there was none, the routes that its file has are brought back.
    pub(crate) fn set_folder(
        &mut self,
        folder: Option<&Path>,
        context: &mut ControlContext,
        now: Now,
    ) {
        if folder == self.folder.as_deref() {
            return;
        }
        let previous = std::mem::replace(&mut self.folder, folder.map(Path::to_owned));
        let Some(folder) = folder else {
            self.next_write = None;
            return;
        };
        if previous.is_none() {
            Self::restore(folder, context, now);
        }
        if context.manager.routes_to_save(now.instant).next().is_some() {
            self.next_write = after_change(self.next_write, now);
        }
    }

    /// Gives the RIB the routes that the file has. A line that cannot be read costs only its host's
    /// wait for its next refresh, so it is passed over.
    fn restore(folder: &Path, context: &mut ControlContext, now: Now) {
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
            for (route, chain) in parse_routes(lines) {
                let output = &mut context.output;
                context.manager.restore_saved_route(&route, chain.as_ref(), now.instant, output);
            }
        }
    }

    /// Writes the file if that is due. With `is_urgent`, any change is.
    pub(crate) fn advance(&mut self, is_urgent: bool, context: &mut ControlContext, now: Now) {
        let Some(folder) = &self.folder else { return };
        if context.manager.take_host_routes_changed() {
            self.next_write = after_change(self.next_write, now);
        }
        if !self.next_write.is_some_and(|due| is_urgent || due <= now.instant) {
            return;
        }
        let routes: Vec<_> = context.manager.routes_to_save(now.instant).collect();
        self.next_write = (!routes.is_empty()).then_some(now.instant + REWRITE_INTERVAL);
        let path = folder.join(FILE);
        let text = encode(routes, now);
        if let Err(error) = context.store.write(&path, &text, false) {
            tracing::warn!("cannot write {}: {error}", path.display());
            self.next_write = Some(now.instant + RETRY_INTERVAL);
        }
    }

    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        self.next_write
    }
}

/// When the file is next written, now that it is out of date.
fn after_change(planned: Option<Instant>, now: Now) -> Option<Instant> {
    earliest([planned, Some(now.instant + WRITE_DELAY)])
}

fn encode(mut routes: Vec<(HostRoute, Option<&SignerChain>)>, now: Now) -> String {
    let mut text = format!("{HEADER}\nwritten {}\n", now.unix_ms / 1000);
    // The routes without a key must come before the first `signer` line.
    routes.sort_by_key(|(_, chain)| chain.is_some());
    let mut signer = None;
    // Most hosts have the same issuers, whose names are then formatted only once.
    let mut issuers_text = BTreeMap::new();
    for (HostRoute { prefix, link, origin, cost, flags, lifetime }, chain) in routes {
        if let Some(chain) = chain
            && signer.replace(chain) != Some(chain)
        {
            let issuers = issuers_text.entry(&chain.keys()[1..]).or_insert_with_key(|keys| {
                keys.iter().map(|key| format!(" {key}")).collect::<String>()
            });
            _ = writeln!(
                text,
                "{SIGNER_KEYWORD} {} {}{issuers}",
                chain.not_after(),
                chain.signer()
            );
        }
        let remote = link.remote_uri();
        let port = link.port().unwrap_or("-");
        let seconds = lifetime.as_secs();
        _ = writeln!(text, "{prefix} {remote} {port} {origin} {cost} {flags} {seconds}");
    }
    text
}

/// The routes under a `signer` line that cannot be read are left out, since nothing could revoke them.
fn parse_routes<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<(HostRoute, Option<SignerChain>)> {
    let mut routes = Vec::new();
    let mut signer = None;
    let mut is_signer_garbled = false;
    for line in lines {
        if let Some(words) = line.strip_prefix(SIGNER_KEYWORD) {
            signer = parse_signer(words);
            is_signer_garbled = signer.is_none();
        } else if !is_signer_garbled && let Some(route) = parse_route(line) {
            routes.push((route, signer.clone()));
        }
    }
    routes
}

fn parse_signer(words: &str) -> Option<SignerChain> {
    let mut words = words.split_whitespace();
    let not_after = words.next()?.parse().ok()?;
    SignerChain::new(words.map(|key| key.parse().ok()).collect::<Option<_>>()?, not_after)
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
