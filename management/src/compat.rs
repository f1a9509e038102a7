//! The names of earlier releases, kept so that programs written for them still compile.

use std::net::IpAddr;

use ndn_packet::{FaceId, Instant, Interest, Name, Now, Packet, Signer};
use ndn_security::{Certificate, Policy};

use crate::faces::{ChannelSettings, Link};
use crate::protocol::{ControlParameters, ControlResponse, Field};
use crate::rib::Rib;
use crate::{Dispatcher, HostRoute, Manager, Output};

pub(crate) mod root {
    #[doc(hidden)]
    #[deprecated = "renamed to `ValidationEvent`"]
    pub use crate::ValidationEvent as GateEvent;

    /// Renamed to [`FetchingValidator`](crate::FetchingValidator).
    #[doc(hidden)]
    #[deprecated = "renamed to `FetchingValidator`"]
    pub type Gate<T> = crate::FetchingValidator<T>;

    /// Renamed to [`ControlCommand`](crate::ControlCommand).
    #[doc(hidden)]
    #[deprecated = "renamed to `ControlCommand`"]
    pub type Command = crate::ControlCommand;
}

pub(crate) mod faces {
    #[doc(hidden)]
    #[deprecated = "renamed to `FaceEventKind`"]
    pub use crate::faces::FaceEventKind as FaceEvent;

    /// Renamed to [`FaceChanges`](crate::faces::FaceChanges).
    #[doc(hidden)]
    #[deprecated = "renamed to `FaceChanges`"]
    pub type Changes = crate::faces::FaceChanges;

    /// Renamed to [`ChannelSettings`](crate::faces::ChannelSettings).
    #[doc(hidden)]
    #[deprecated = "renamed to `ChannelSettings`"]
    pub type Listening = crate::faces::ChannelSettings;
}

pub(crate) mod protocol {
    #[doc(hidden)]
    #[deprecated = "renamed to `types`"]
    pub use crate::protocol::types as kind;

    /// Renamed to [`ControlParameters`](crate::protocol::ControlParameters).
    #[doc(hidden)]
    #[deprecated = "renamed to `ControlParameters`"]
    pub type Parameters = crate::protocol::ControlParameters;

    /// Renamed to [`ControlResponse`](crate::protocol::ControlResponse).
    #[doc(hidden)]
    #[deprecated = "renamed to `ControlResponse`"]
    pub type Response = crate::protocol::ControlResponse;
}

pub(crate) mod types {
    use crate::protocol::types as current;

    /// Renamed to [`EXPIRATION_PERIOD`](current::EXPIRATION_PERIOD).
    #[doc(hidden)]
    #[deprecated = "renamed to `EXPIRATION_PERIOD`"]
    pub const EXPIRATION: u32 = current::EXPIRATION_PERIOD;
    /// Renamed to [`CHANNEL_STATUS`](current::CHANNEL_STATUS).
    #[doc(hidden)]
    #[deprecated = "renamed to `CHANNEL_STATUS`"]
    pub const CHANNEL: u32 = current::CHANNEL_STATUS;
    /// Renamed to [`FACE_PERSISTENCY`](current::FACE_PERSISTENCY).
    #[doc(hidden)]
    #[deprecated = "renamed to `FACE_PERSISTENCY`"]
    pub const PERSISTENCY: u32 = current::FACE_PERSISTENCY;
    /// Renamed to [`BASE_CONGESTION_MARKING_INTERVAL`](current::BASE_CONGESTION_MARKING_INTERVAL).
    #[doc(hidden)]
    #[deprecated = "renamed to `BASE_CONGESTION_MARKING_INTERVAL`"]
    pub const MARKING_INTERVAL: u32 = current::BASE_CONGESTION_MARKING_INTERVAL;
    /// Renamed to [`DEFAULT_CONGESTION_THRESHOLD`](current::DEFAULT_CONGESTION_THRESHOLD).
    #[doc(hidden)]
    #[deprecated = "renamed to `DEFAULT_CONGESTION_THRESHOLD`"]
    pub const CONGESTION_THRESHOLD: u32 = current::DEFAULT_CONGESTION_THRESHOLD;
    /// Renamed to [`FACE_QUERY_FILTER`](current::FACE_QUERY_FILTER).
    #[doc(hidden)]
    #[deprecated = "renamed to `FACE_QUERY_FILTER`"]
    pub const FACE_QUERY: u32 = current::FACE_QUERY_FILTER;
    /// Renamed to [`FACE_EVENT_NOTIFICATION`](current::FACE_EVENT_NOTIFICATION).
    #[doc(hidden)]
    #[deprecated = "renamed to `FACE_EVENT_NOTIFICATION`"]
    pub const FACE_EVENT: u32 = current::FACE_EVENT_NOTIFICATION;
    /// Renamed to [`NFD_VERSION`](current::NFD_VERSION).
    #[doc(hidden)]
    #[deprecated = "renamed to `NFD_VERSION`"]
    pub const VERSION: u32 = current::NFD_VERSION;
    /// Renamed to [`START_TIMESTAMP`](current::START_TIMESTAMP).
    #[doc(hidden)]
    #[deprecated = "renamed to `START_TIMESTAMP`"]
    pub const START_TIME: u32 = current::START_TIMESTAMP;
    /// Renamed to [`CURRENT_TIMESTAMP`](current::CURRENT_TIMESTAMP).
    #[doc(hidden)]
    #[deprecated = "renamed to `CURRENT_TIMESTAMP`"]
    pub const CURRENT_TIME: u32 = current::CURRENT_TIMESTAMP;
    /// Renamed to [`N_NAME_TREE_ENTRIES`](current::N_NAME_TREE_ENTRIES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_NAME_TREE_ENTRIES`"]
    pub const NAME_TREE_ENTRIES: u32 = current::N_NAME_TREE_ENTRIES;
    /// Renamed to [`N_FIB_ENTRIES`](current::N_FIB_ENTRIES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_FIB_ENTRIES`"]
    pub const FIB_ENTRIES: u32 = current::N_FIB_ENTRIES;
    /// Renamed to [`N_PIT_ENTRIES`](current::N_PIT_ENTRIES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_PIT_ENTRIES`"]
    pub const PIT_ENTRIES: u32 = current::N_PIT_ENTRIES;
    /// Renamed to [`N_MEASUREMENTS_ENTRIES`](current::N_MEASUREMENTS_ENTRIES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_MEASUREMENTS_ENTRIES`"]
    pub const MEASUREMENT_ENTRIES: u32 = current::N_MEASUREMENTS_ENTRIES;
    /// Renamed to [`N_CS_ENTRIES`](current::N_CS_ENTRIES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_CS_ENTRIES`"]
    pub const CS_ENTRIES: u32 = current::N_CS_ENTRIES;
    /// Renamed to [`N_HITS`](current::N_HITS).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_HITS`"]
    pub const CS_HITS: u32 = current::N_HITS;
    /// Renamed to [`N_MISSES`](current::N_MISSES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_MISSES`"]
    pub const CS_MISSES: u32 = current::N_MISSES;
    /// Renamed to [`N_IN_BYTES`](current::N_IN_BYTES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_IN_BYTES`"]
    pub const BYTES_RECEIVED: u32 = current::N_IN_BYTES;
    /// Renamed to [`N_OUT_BYTES`](current::N_OUT_BYTES).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_OUT_BYTES`"]
    pub const BYTES_SENT: u32 = current::N_OUT_BYTES;
    /// Renamed to [`N_SATISFIED_INTERESTS`](current::N_SATISFIED_INTERESTS).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_SATISFIED_INTERESTS`"]
    pub const SATISFIED: u32 = current::N_SATISFIED_INTERESTS;
    /// Renamed to [`N_UNSATISFIED_INTERESTS`](current::N_UNSATISFIED_INTERESTS).
    #[doc(hidden)]
    #[deprecated = "renamed to `N_UNSATISFIED_INTERESTS`"]
    pub const UNSATISFIED: u32 = current::N_UNSATISFIED_INTERESTS;
    /// One item of a face, FIB, RIB, strategy choice or CS dataset.
    #[doc(hidden)]
    #[deprecated = "use `FACE_STATUS`, `FIB_ENTRY`, `RIB_ENTRY`, `STRATEGY_CHOICE` or `CS_INFO`"]
    pub const ENTRY: u32 = current::FIB_ENTRY;
    /// One next hop of a FIB entry, or one route of a RIB entry.
    #[doc(hidden)]
    #[deprecated = "use `NEXT_HOP_RECORD` or `ROUTE`"]
    pub const RECORD: u32 = current::NEXT_HOP_RECORD;
    /// The counters of incoming Interests, Data and Nacks.
    #[doc(hidden)]
    #[deprecated = "use `N_IN_INTERESTS`, `N_IN_DATA` and `N_IN_NACKS`"]
    pub const RECEIVED: [u32; 3] =
        [current::N_IN_INTERESTS, current::N_IN_DATA, current::N_IN_NACKS];
    /// The counters of outgoing Interests, Data and Nacks.
    #[doc(hidden)]
    #[deprecated = "use `N_OUT_INTERESTS`, `N_OUT_DATA` and `N_OUT_NACKS`"]
    pub const SENT: [u32; 3] =
        [current::N_OUT_INTERESTS, current::N_OUT_DATA, current::N_OUT_NACKS];
}

impl ChannelSettings {
    /// Renamed to [`Self::supports_family_of`].
    #[doc(hidden)]
    #[deprecated = "renamed to `supports_family_of`"]
    pub fn serves(self, address: IpAddr) -> bool {
        self.supports_family_of(address)
    }
}

impl ControlParameters {
    /// Renamed to [`Self::check_allowed`].
    #[doc(hidden)]
    #[deprecated = "renamed to `check_allowed`"]
    pub fn allow(&self, allowed: &[Field]) -> Result<(), ControlResponse> {
        self.check_allowed(allowed)
    }
}

impl Dispatcher {
    /// Renamed to [`Self::set_policy`].
    #[doc(hidden)]
    #[deprecated = "renamed to `set_policy`"]
    pub fn guard(&mut self, module: Name, policy: Policy) {
        self.set_policy(module, policy);
    }

    /// Renamed to [`Self::serve_dataset`].
    #[doc(hidden)]
    #[deprecated = "renamed to `serve_dataset`"]
    pub fn serve_published(&self, interest: &Interest<'_>, now: Instant, out: &mut Output) -> bool {
        self.serve_dataset(interest, now, out)
    }

    /// Renamed to [`Self::publish_dataset`].
    #[doc(hidden)]
    #[deprecated = "renamed to `publish_dataset`"]
    pub fn publish(
        &mut self,
        interest: &Interest<'_>,
        content: &[u8],
        signer: &dyn Signer,
        now: Now,
        out: &mut Output,
    ) {
        self.publish_dataset(interest, content, signer, now, out);
    }
}

impl Link {
    /// Renamed to [`Self::is_multicast`].
    #[doc(hidden)]
    #[deprecated = "renamed to `is_multicast`"]
    pub fn is_group(&self) -> bool {
        self.is_multicast()
    }
}

impl Manager {
    /// As [`Self::routes_to_save`], without the keys, and in the order of prefixes.
    #[doc(hidden)]
    #[deprecated = "use `routes_to_save`"]
    pub fn host_routes(&self, now: Instant) -> Vec<HostRoute> {
        let mut routes: Vec<_> = self.routes_to_save(now).map(|(route, _)| route).collect();
        routes.sort_by(|a, b| a.prefix.cmp(&b.prefix));
        routes
    }

    /// As [`Self::restore_saved_route`], without the keys.
    #[doc(hidden)]
    #[deprecated = "use `restore_saved_route`"]
    pub fn restore_host_route(&mut self, saved: &HostRoute, now: Instant, out: &mut Output) {
        self.restore_saved_route(saved, None, now, out);
    }

    /// Renamed to [`Self::set_internal_route`].
    #[doc(hidden)]
    #[deprecated = "renamed to `set_internal_route`"]
    pub fn serve(&mut self, prefix: &Name, flags: Option<u64>) {
        self.set_internal_route(prefix, flags);
    }

    /// As [`Self::serve_certificates`], for one certificate or none.
    #[doc(hidden)]
    #[deprecated = "use `serve_certificates`"]
    pub fn serve_certificate(&mut self, key: &Name, certificate: Option<Certificate>) {
        self.serve_certificates(key, certificate.into_iter().collect());
    }

    /// Renamed to [`Self::handle_self_learning`].
    #[doc(hidden)]
    #[deprecated = "renamed to `handle_self_learning`"]
    pub fn learn(&mut self, face: FaceId, packet: &Packet<'_>, now: Now) {
        self.handle_self_learning(face, packet, now);
    }

    /// Renamed to [`Self::take_faces_changed`].
    #[doc(hidden)]
    #[deprecated = "renamed to `take_faces_changed`"]
    pub fn take_face_news(&mut self) -> bool {
        self.take_faces_changed()
    }

    /// Renamed to [`Self::forwarder_settings`].
    #[doc(hidden)]
    #[deprecated = "renamed to `forwarder_settings`"]
    pub fn tables(&self) -> &ndn_forwarder::Settings {
        self.forwarder_settings()
    }
}

impl Output {
    /// Renamed to [`Self::send_data`].
    #[doc(hidden)]
    #[deprecated = "renamed to `send_data`"]
    pub fn reply(&mut self, data: &[u8]) {
        self.send_data(data);
    }

    /// Renamed to [`Self::express_interest`].
    #[doc(hidden)]
    #[deprecated = "renamed to `express_interest`"]
    pub fn ask(&mut self, interest: &[u8], face: Option<FaceId>) {
        self.express_interest(interest, face);
    }
}

impl Rib {
    /// Renamed to [`Self::remove_nlsr_routes`].
    #[doc(hidden)]
    #[deprecated = "renamed to `remove_nlsr_routes`"]
    pub fn clear_routed(&mut self) {
        self.remove_nlsr_routes();
    }
}
