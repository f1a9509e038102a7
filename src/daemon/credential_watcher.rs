//! Notices when keys, certificates or trust anchors change on disk.

use std::os::fd::{AsFd, AsRawFd};
use std::sync::Arc;
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_config::{Credentials, TrustConfig};
use ndn_packet::time::{backoff, earliest};
use ndn_packet::{Instant, Now};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

/// A tool may write several files in a row, so they are read this long after the first change.
const SETTLING_TIME: Duration = Duration::from_millis(300);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(600);
/// The wall clock may be set while a date is awaited, so it is looked at again every hour.
const MAX_WAIT_FOR_DATE_MS: u64 = 3_600_000;

/// A handle by which files are added to those that a [`CredentialWatcher`] watches. It is empty if the kernel
/// has no instance of inotify to spare. A reload still reads everything again.
#[derive(Clone)]
pub(super) struct Watches(Option<Arc<Inotify>>);

impl Watches {
    /// Watches the folders that `trust` reads from. Call it whenever the credentials are read. It waits
    /// for the disk.
    pub(super) fn add(&self, trust: &TrustConfig) {
        let Some(inotify) = &self.0 else { return };
        let changes = AddWatchFlags::IN_CLOSE_WRITE
            | AddWatchFlags::IN_MOVE
            | AddWatchFlags::IN_CREATE
            | AddWatchFlags::IN_DELETE;
        for folder in trust.folders() {
            if let Err(error) = inotify.add_watch(&folder, changes) {
                tracing::warn!("changes in {} will need a reload: {error}", folder.display());
            }
        }
        for file in trust.files() {
            // If it is missing for a moment, the watch on its folder reports its return.
            _ = inotify.add_watch(file, AddWatchFlags::IN_CLOSE_WRITE);
        }
    }
}

/// Decides when the credentials must be read again: after a change, or when a refresh is due.
pub(super) struct CredentialWatcher {
    pub(super) watches: Watches,
    reread_at: Option<Instant>,
    /// The reads that have failed since the last that did not.
    failures: u32,
}

impl CredentialWatcher {
    /// Makes a watcher that watches nothing yet. When `token` is ready, call
    /// [`handle_event`](Self::handle_event).
    pub(super) fn new(registry: &Registry, token: Token) -> std::io::Result<Self> {
        let inotify = match Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC) {
            Ok(inotify) => {
                let descriptor = inotify.as_fd().as_raw_fd();
                registry.register(&mut SourceFd(&descriptor), token, Interest::READABLE)?;
                Some(Arc::new(inotify))
            }
            Err(error) => {
                tracing::warn!("new certificates will need a reload: cannot watch files: {error}");
                None
            }
        };
        Ok(Self { watches: Watches(inotify), reread_at: None, failures: 0 })
    }

    /// Schedules the next refresh of `trust`. Call it whenever the credentials are read.
    pub(super) fn schedule_refresh(&mut self, trust: &TrustConfig, now: Instant) {
        self.reread_at = trust.refresh().map(|interval| now + interval);
    }

    /// Has the credentials read again when one of their certificates begins or ends. Call it after
    /// [`schedule_refresh`](Self::schedule_refresh).
    pub(super) fn watch_dates(&mut self, credentials: &Credentials, now: Now) {
        if let Some(change_ms) = credentials.next_change(now.unix_ms) {
            let wait_ms = (change_ms - now.unix_ms).min(MAX_WAIT_FOR_DATE_MS);
            self.reread_at = earliest([self.reread_at, Some(now.instant.after_millis(wait_ms))]);
        }
    }

    /// Has a read that failed tried again, since its cause may pass with no file changing, as a lack
    /// of descriptors does.
    pub(super) fn on_failure(&mut self, now: Instant) {
        let retry_at = now + backoff(FIRST_RETRY, self.failures, LONGEST_RETRY);
        self.failures = self.failures.saturating_add(1);
        self.reread_at = earliest([self.reread_at, Some(retry_at)]);
    }

    pub(super) fn on_success(&mut self) {
        self.failures = 0;
    }

    /// Takes note that something in a watched folder has changed.
    pub(super) fn handle_event(&mut self, now: Instant) {
        // All the files will be read, so the events need only be drained.
        if let Some(inotify) = &self.watches.0 {
            while inotify.read_events().is_ok() {}
        }
        self.reread_at = earliest([self.reread_at, Some(now + SETTLING_TIME)]);
    }

    /// When the credentials should next be read.
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.reread_at
    }
}
