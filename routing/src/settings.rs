use std::time::Duration;

use ndn_packet::Name;

use crate::Coordinates;
use crate::lsa::NameLsaForm;

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub network: Name,
    /// The router's name after the network: its site, then its own part.
    pub site_and_router: Name,
    pub lsa_refresh: Duration,
    /// How long an LSA lives without being refreshed.
    pub router_dead: Duration,
    pub lsa_interest_lifetime: Duration,
    pub name_lsa_form: NameLsaForm,
    pub sync_protocol: SyncProtocol,
    pub sync_interest_lifetime: Duration,
    pub hello_interval: Duration,
    pub hello_timeout: Duration,
    /// The number of unanswered Hellos that ends an adjacency.
    pub hello_retries: u32,
    /// The longest that a change waits to enter our LSAs.
    pub lsa_build_ceiling: Duration,
    /// The longest that a change waits for a path calculation.
    pub calculation_ceiling: Duration,
    /// Zero keeps every next hop.
    pub max_faces_per_prefix: usize,
    pub hyperbolic: Hyperbolic,
    pub coordinates: Coordinates,
}

impl Settings {
    /// NLSR's defaults.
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

    pub fn router(&self) -> Name {
        self.network.clone().join(self.site_and_router.view())
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SyncProtocol {
    PSync,
    ChronoSync,
    Svs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Hyperbolic {
    Off,
    On,
    /// Link-state routes are used, and hyperbolic ones are only shown.
    DryRun,
}

#[derive(Debug, Clone, PartialEq)]
pub struct NeighborSettings {
    pub name: Name,
    /// Shown in our Adjacency LSA.
    pub uri: String,
    pub cost: f64,
}
