//! The names of earlier releases, kept so that programs written for them still compile.

use std::net::SocketAddr;

use ndn_config::{Config, Credentials};
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Name, Now};

use crate::{ControlContext, ControlPlane, Routing};

/// Renamed to [`ControlContext`].
#[doc(hidden)]
#[deprecated = "renamed to `ControlContext`"]
pub type Base = ControlContext;

impl ControlPlane {
    /// As [`configure_fully`](Self::configure_fully), with the defaults for all that a [`Config`]
    /// does not hold.
    #[doc(hidden)]
    #[deprecated = "use `configure_fully`"]
    pub fn configure(&mut self, config: &Config, credentials: Credentials, now: Now) {
        self.configure_fully(&config.clone().into(), credentials, now);
    }

    /// Renamed to [`handle_resolved`](Self::handle_resolved).
    #[doc(hidden)]
    #[deprecated = "renamed to `handle_resolved`"]
    pub fn resolved(
        &mut self,
        host: &FaceUri,
        addresses: Result<Vec<SocketAddr>, String>,
        now: Now,
    ) {
        self.handle_resolved(host, addresses, now);
    }

    /// Renamed to [`handle_suspect_face`](Self::handle_suspect_face).
    #[doc(hidden)]
    #[deprecated = "renamed to `handle_suspect_face`"]
    pub fn suspect(&mut self, face: FaceId, now: Now) {
        self.handle_suspect_face(face, now);
    }

    /// Renamed to [`begin_shutdown`](Self::begin_shutdown).
    #[doc(hidden)]
    #[deprecated = "renamed to `begin_shutdown`"]
    pub fn leave(&mut self, now: Now) -> bool {
        self.begin_shutdown(now)
    }

    /// Renamed to [`catch_panic`](Self::catch_panic).
    #[doc(hidden)]
    #[deprecated = "renamed to `catch_panic`"]
    pub fn guarded(&mut self, now: Now, work: impl FnOnce(&mut Self)) -> bool {
        self.catch_panic(now, work)
    }

    /// Renamed to [`refused_commands`](Self::refused_commands).
    #[doc(hidden)]
    #[deprecated = "renamed to `refused_commands`"]
    pub fn refusals(&self) -> impl Iterator<Item = (Name, &'static str, u64)> {
        self.refused_commands()
    }
}

impl Routing {
    /// Renamed to [`validation_failures`](Self::validation_failures).
    #[doc(hidden)]
    #[deprecated = "renamed to `validation_failures`"]
    pub fn refusals(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.validation_failures()
    }
}
