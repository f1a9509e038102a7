//! Notices when keys, certificates or anchors change on disk.

use std::os::fd::{AsFd, AsRawFd, RawFd};

use ndn_packet::Instant;
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use crate::config::TrustConfig;

/// A tool may write several files, so reading waits for it to finish.
const SETTLING_MS: u64 = 300;

pub struct Watch {
    /// `None` if the kernel has none to spare. A reload still reads everything again.
    inotify: Option<Inotify>,
    pub reread_at: Option<Instant>,
}

impl Watch {
    pub fn new() -> Self {
        let inotify = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC);
        let inotify = inotify.inspect_err(|error| {
            tracing::warn!("new certificates will need a reload: cannot watch files: {error}")
        });
        Self { inotify: inotify.ok(), reread_at: None }
    }

    pub fn descriptor(&self) -> Option<RawFd> {
        self.inotify.as_ref().map(|inotify| inotify.as_fd().as_raw_fd())
    }

    /// Call it whenever the credentials have been read.
    pub fn follow(&mut self, trust: &TrustConfig, now: Instant) {
        let changes = AddWatchFlags::IN_CLOSE_WRITE
            | AddWatchFlags::IN_MOVE
            | AddWatchFlags::IN_CREATE
            | AddWatchFlags::IN_DELETE;
        for (inotify, folder) in self.inotify.iter().cycle().zip(trust.folders()) {
            if let Err(error) = inotify.add_watch(&folder, changes) {
                tracing::warn!("changes in {} will need a reload: {error}", folder.display());
            }
        }
        self.reread_at = trust.refresh().map(|refresh| now + refresh);
    }

    pub fn on_event(&mut self, now: Instant) {
        while self.inotify.as_ref().is_some_and(|inotify| inotify.read_events().is_ok()) {}
        self.reread_at = self.reread_at.into_iter().chain([now.after_millis(SETTLING_MS)]).min();
    }
}
