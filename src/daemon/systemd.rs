//! Tells systemd how the service is doing, by the protocol of `sd_notify(3)`. Without systemd,
//! none of this has any effect.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;
use std::{env, io};

use ndn_packet::Instant;
use sd_notify::NotifyState;

/// Several keep-alives go out within each timeout, so that a late one does not end the service.
const KEEP_ALIVES_PER_TIMEOUT: u32 = 3;

/// Reports that the router is listening, so that the units that depend on it may start.
pub(super) fn notify_ready() {
    notify(NotifyState::Ready);
}

/// Reports that the router has begun to shut down.
pub(super) fn notify_stopping() {
    notify(NotifyState::Stopping);
}

fn notify(state: NotifyState<'_>) {
    // A service manager that cannot be reached is no reason to stop routing.
    _ = send(&state);
}

/// `sd_notify::notify` would take an abstract address, which begins with `@`, for a path.
fn send(state: &NotifyState<'_>) -> io::Result<()> {
    let Some(socket) = env::var_os("NOTIFY_SOCKET") else { return Ok(()) };
    let address = match socket.as_bytes().strip_prefix(b"@") {
        Some(name) => SocketAddr::from_abstract_name(name)?,
        None => SocketAddr::from_pathname(&socket)?,
    };
    UnixDatagram::unbound()?.send_to_addr(format!("{state}\n").as_bytes(), &address).map(drop)
}

/// Sends the keep-alives that `WatchdogSec=` asks for.
pub(super) struct Watchdog {
    interval: Duration,
    next_keep_alive: Instant,
}

impl Watchdog {
    /// Returns `None` unless systemd watches this process.
    pub(super) fn from_environment(now: Instant) -> Option<Self> {
        let mut timeout_us = 0;
        if !sd_notify::watchdog_enabled(false, &mut timeout_us) {
            return None;
        }
        let interval = Duration::from_micros(timeout_us) / KEEP_ALIVES_PER_TIMEOUT;
        Some(Self { interval, next_keep_alive: now })
    }

    /// Sends a keep-alive if one is due.
    pub(super) fn advance(&mut self, now: Instant) {
        if self.next_keep_alive <= now {
            self.next_keep_alive = now + self.interval;
            notify(NotifyState::Watchdog);
        }
    }

    /// When [`advance`](Self::advance) must next be called.
    pub(super) fn deadline(&self) -> Instant {
        self.next_keep_alive
    }
}
