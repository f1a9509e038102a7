//! Decides when keys, certificates, trust anchors and revocation lists must be read again.

use std::os::fd::{AsFd, AsRawFd};
use std::sync::Arc;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_config::{Credentials, TrustConfig, WssConfig};
use ndn_packet::time::earliest;
use ndn_packet::{Instant, Now};

use super::configuration::FileCopies;
use super::path_watches::PathWatches;

/// A tool may write several files in a row, so they are read this long after the first change.
const SETTLING_TIME: Duration = Duration::from_millis(300);
/// How often the files are read while one of them cannot be read or cannot be watched.
const RETRY_INTERVAL: Duration = Duration::from_secs(3);
/// The wall clock may be set while a date is awaited, so it is looked at again every hour.
const MAX_WAIT_FOR_DATE_MS: u64 = 3_600_000;

/// A handle by which the reloader says what a [`CredentialWatcher`] is to watch. It is empty if the kernel
/// has no instance of inotify to spare.
#[derive(Clone)]
pub(super) struct Watches(Option<Arc<PathWatches>>);

impl Watches {
    /// Watches these credentials and no others, and returns whether all can be. Call it each time before
    /// they are read. It waits for the disk.
    pub(super) fn follow(&self, trust: &TrustConfig, wss: Option<&WssConfig>) -> bool {
        let mut paths = trust.paths();
        paths.extend(wss.iter().flat_map(|wss| [wss.certificate.clone(), wss.private_key.clone()]));
        self.0.as_ref().map_or(paths.is_empty(), |watches| watches.replace(&paths))
    }
}

/// The time at which the credentials are next to be read, and the watches that bring it forward.
pub(super) struct CredentialWatcher {
    pub(super) watches: Watches,
    reread_at: Option<Instant>,
}

impl CredentialWatcher {
    /// Makes a watcher that watches nothing yet. When `token` is ready, call
    /// [`handle_event`](Self::handle_event).
    ///
    /// A read is due at once. It makes the watches, and finds what the router can no longer read now that
    /// it has changed its user.
    pub(super) fn new(registry: &Registry, token: Token) -> std::io::Result<Self> {
        let watches = match PathWatches::new() {
            Ok(watches) => {
                let descriptor = watches.as_fd().as_raw_fd();
                registry.register(&mut SourceFd(&descriptor), token, Interest::READABLE)?;
                Some(Arc::new(watches))
            }
            Err(error) => {
                let seconds = RETRY_INTERVAL.as_secs();
                tracing::warn!("cannot watch files, so they are read every {seconds} s: {error}");
                None
            }
        };
        Ok(Self { watches: Watches(watches), reread_at: Some(Instant::ORIGIN) })
    }

    /// Schedules the next read, after one that gave `credentials` and `copies`.
    pub(super) fn on_read(
        &mut self,
        trust: &TrustConfig,
        credentials: &Credentials,
        copies: &FileCopies,
        now: Now,
    ) {
        if let Some(interval) = trust.refresh() {
            self.read_by(now.instant + interval);
        }
        // When a certificate begins or ends, another key may become the one to use.
        if let Some(change_ms) = credentials.next_change(now.unix_ms) {
            let wait_ms = (change_ms - now.unix_ms).min(MAX_WAIT_FOR_DATE_MS);
            self.read_by(now.instant.after_millis(wait_ms));
        }
        if let Some(end) = copies.credentials.grace_end() {
            self.read_by(now.instant + end.saturating_duration_since(std::time::Instant::now()));
        }
        if copies.is_incomplete() {
            self.retry(now.instant);
        }
    }

    /// Has the files read again soon, although no change may be reported.
    pub(super) fn retry(&mut self, now: Instant) {
        self.read_by(now + RETRY_INTERVAL);
    }

    /// Takes note that something in a watched folder has changed.
    pub(super) fn handle_event(&mut self, now: Instant) {
        if self.watches.0.as_ref().is_some_and(|watches| watches.take_changes()) {
            self.read_by(now + SETTLING_TIME);
        }
    }

    fn read_by(&mut self, deadline: Instant) {
        self.reread_at = earliest([self.reread_at, Some(deadline)]);
    }

    /// Whether the credentials are to be read now. The caller must then see to that.
    pub(super) fn take_due(&mut self, now: Instant) -> bool {
        self.reread_at.take_if(|due| *due <= now).is_some()
    }

    /// When the credentials should next be read.
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.reread_at
    }
}
