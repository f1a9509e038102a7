//! The views of NLSR's neighbours, advertisements and LSDB.

use serde::{Deserialize, Serialize};

use super::words;

/// An item of the view `/neighbors`: one link to a neighbour.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Neighbor {
    /// The neighbour's router name.
    pub name: String,
    /// Its FaceUri.
    pub uri: String,
    /// The FaceId that leads to it, once that is known.
    pub face: Option<u64>,
    /// The link's cost.
    pub cost: f64,
    /// The adjacency's state: `up` or `down`.
    pub state: String,
    /// What keeps its routes from flowing, if anything does.
    pub reason: Option<String>,
    /// The round-trip time of the last Hello that it answered, or 0 before the first.
    pub round_trip_ms: f64,
    /// How far its clock is ahead of this router's.
    pub clock_skew_seconds: i64,
    /// Whether its LSDB agrees with this router's. The first release leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub synchronized: Option<bool>,
    /// While it is up, what is known of the link: `good`, `silent`, `lossy`, `loses_large_frames`, or
    /// `unchecked` if the far end answers no liveness checks. Earlier releases leave it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub health: Option<String>,
}

impl Neighbor {
    /// Whether its state is `up`.
    pub fn is_up(&self) -> bool {
        self.state == words::UP
    }
}

/// An item of the view `/advertised`: one request that this router advertise a prefix.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Advertisement {
    /// `operator` for the configuration or a prefix update, `rib` for NLSR's `rib/register`, or
    /// `gateway` for the route of a host or a local application.
    pub source: String,
    /// The cost that was asked for.
    pub cost: u64,
}

impl Advertisement {
    /// Whether its source is `operator`, so that a prefix update can withdraw it.
    pub fn is_by_operator(&self) -> bool {
        self.source == words::OPERATOR
    }
}

/// An item of the view `/lsdb`: what one router's LSAs say.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LsdbRouter {
    /// The router's name.
    pub router: String,
    /// `reachable`, `unreachable` or `dead`, as in [`ndn_routing::RouterStatus`].
    pub state: String,
    /// The sequence number of its Name LSA, if the LSDB has one.
    pub name_sequence: Option<u64>,
    /// That of its Adjacency LSA.
    pub adjacency_sequence: Option<u64>,
    /// That of its Coordinate LSA.
    pub coordinate_sequence: Option<u64>,
    /// The content of its Name LSA.
    pub prefixes: Vec<AdvertisedPrefix>,
    /// The content of its Adjacency LSA.
    pub adjacencies: Vec<Adjacency>,
    /// The content of its Coordinate LSA.
    pub coordinates: Option<Coordinates>,
}

/// A prefix in a Name LSA.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AdvertisedPrefix {
    /// The name prefix.
    pub prefix: String,
    /// It is added to the cost of every path to the router.
    pub cost: f64,
    /// Why it gives no route. It is left out if it does. For this router's own prefixes, it is why a
    /// router with the same filters would refuse it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refused: Option<String>,
}

/// A link in an Adjacency LSA.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Adjacency {
    /// The name of the router at its other end.
    pub neighbor: String,
    /// The link's cost.
    pub cost: f64,
}

/// A router's position, for hyperbolic routing.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Coordinates {
    /// Its distance from the origin.
    pub radius: f64,
    /// Its angles, in radians.
    pub angles: Vec<f64>,
}
