//! The parameters of the protocol (NLSR Developer's Guide, section 13).

use std::time::Duration;

use ndn_packet::Name;

use crate::coordinates::Coordinates;
use crate::lsa::{LsaKind, NameLsaForm};

/// One router's parameters. Where a field has a key in `nlsr.conf`, its description starts with it.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Settings {
    /// `network`: the prefix of every router name in the routing domain.
    pub network: Name,
    /// `site` followed by `router`: the rest of this router's name.
    pub site_and_router: Name,
    /// `lsa-refresh-time`: how often an LSA that has not changed is originated again. It must be
    /// above zero.
    pub lsa_refresh: Duration,
    /// `router-dead-interval`: the lifetime of this router's LSAs, and the least lifetime that it
    /// gives to those of others. It must be longer than [`Self::lsa_refresh`].
    pub router_dead: Duration,
    /// `lsa-interest-lifetime`: the InterestLifetime of the Interests that fetch LSAs.
    pub lsa_interest_lifetime: Duration,
    /// The encoding in which this router sends its Name LSA.
    pub name_lsa_form: NameLsaForm,
    /// `sync-protocol`: it must be the same throughout the network.
    pub sync_protocol: SyncProtocol,
    /// `sync-interest-lifetime`: PSync and ChronoSync renew their Interests after half of it. SVS
    /// does not use it.
    pub sync_interest_lifetime: Duration,
    /// `hello-interval`: the time between Hello Interests to a neighbour that answers them.
    pub hello_interval: Duration,
    /// `hello-timeout`: how long to wait for Hello Data. A shorter [`Self::hello_interval`] takes
    /// its place.
    pub hello_timeout: Duration,
    /// `hello-retries`: the number of Hello Interests in a row that must go unanswered to end an
    /// adjacency.
    pub hello_retries: u32,
    /// `adj-lsa-build-interval`: the longest that a change waits to enter one of this router's LSAs.
    /// The wait is this long only under sustained churn.
    pub lsa_build_ceiling: Duration,
    /// `routing-calc-interval`: the longest that a change waits for a routing table calculation.
    /// The wait is this long only under sustained churn.
    pub calculation_ceiling: Duration,
    /// `max-faces-per-prefix`: how many of a prefix's cheapest next hops are kept. Zero keeps all.
    pub max_faces_per_prefix: usize,
    /// `hyperbolic.state`: which calculation gives the routes.
    pub hyperbolic: Hyperbolic,
    /// `hyperbolic.radius` and `hyperbolic.angle`: the contents of this router's Coordinate LSA.
    pub coordinates: Coordinates,
}

impl Settings {
    /// Settings with NLSR's defaults, for link-state routing over PSync.
    pub fn new(network: Name, site_and_router: Name) -> Self {
        Self {
            network,
            site_and_router,
            lsa_refresh: Duration::from_secs(1800),
            router_dead: Duration::from_secs(3600),
            lsa_interest_lifetime: Duration::from_secs(4),
            name_lsa_form: NameLsaForm::WithCosts,
            sync_protocol: SyncProtocol::PSync,
            sync_interest_lifetime: Duration::from_secs(60),
            hello_interval: Duration::from_secs(60),
            hello_timeout: Duration::from_secs(1),
            hello_retries: 3,
            lsa_build_ceiling: Duration::from_secs(10),
            calculation_ceiling: Duration::from_secs(15),
            max_faces_per_prefix: 0,
            hyperbolic: Hyperbolic::Off,
            coordinates: Coordinates::default(),
        }
    }

    /// This router's whole name, `/<network>/<site>/<router>` (NDN-0037, section III-A).
    pub fn router(&self) -> Name {
        self.network.clone().join(self.site_and_router.view())
    }
}

/// The protocol by which routers learn the latest sequence number of every LSA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum SyncProtocol {
    /// Full sync in PSync, which compares invertible Bloom lookup tables. It is NLSR's default.
    PSync,
    /// ChronoSync, which compares digests. It is the protocol that NDN-0037 describes.
    ChronoSync,
    /// Version 2 of State Vector Sync, whose Interests carry the whole state.
    Svs,
}

impl SyncProtocol {
    /// Its word in `nlsr.conf`.
    pub fn label(self) -> &'static str {
        match self {
            Self::PSync => "psync",
            Self::ChronoSync => "chronosync",
            Self::Svs => "svs",
        }
    }
}

/// Whether routes come from hyperbolic routing (NLSR Developer's Guide, section 13.4).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Hyperbolic {
    /// Routes are link-state routes. Coordinate LSAs are neither originated nor fetched.
    Off,
    /// Routes are hyperbolic routes. Adjacency LSAs are neither originated nor fetched.
    On,
    /// Routes are link-state routes, and the routing table dataset shows hyperbolic ones as well.
    DryRun,
}

impl Hyperbolic {
    /// Whether a router in this mode originates and fetches LSAs of `kind`.
    pub(crate) fn uses(self, kind: LsaKind) -> bool {
        match kind {
            LsaKind::Name => true,
            LsaKind::Adjacency => self != Self::On,
            LsaKind::Coordinate => self != Self::Off,
        }
    }
}

/// One `neighbor` section (NLSR Developer's Guide, section 13.3).
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct NeighborSettings {
    /// `name`: the neighbour's whole router name.
    pub name: Name,
    /// `face-uri`: it is only shown, in the Adjacency LSA and the routing table dataset. Faces are
    /// given to [`Nlsr::set_neighbor_faces`](crate::Nlsr::set_neighbor_faces).
    pub uri: String,
    /// `link-cost`: it must be finite and not negative. If the two ends of a link give different
    /// costs, the larger holds.
    pub cost: f64,
}
