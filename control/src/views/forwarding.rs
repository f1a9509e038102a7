//! The views of the forwarder's faces and tables.

use ndn_management::faces::Persistency;
use serde::{Deserialize, Serialize};

use super::counts::Traffic;
use super::words;

/// An item of the view `/faces`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Face {
    /// Its FaceId.
    pub id: u64,
    /// The FaceUri of the other end.
    pub remote: String,
    /// The FaceUri of this end.
    pub local: String,
    /// `local` or `non-local`.
    pub scope: String,
    /// `on-demand`, `persistent` or `permanent`.
    pub persistency: String,
    /// `up` or `down`.
    pub state: String,
    /// Why it is down, if that is known.
    pub reason: Option<String>,
    /// The largest frame that it sends, in bytes.
    pub mtu: u64,
    /// Whether frames are acknowledged, and lost ones sent again.
    pub reliability: bool,
    /// Whether packets are marked when its queue is long.
    pub congestion_marking: bool,
    /// The packets that have come in on it.
    pub received: Traffic,
    /// The packets that have gone out on it.
    pub sent: Traffic,
    /// The bytes that have come in on it.
    pub bytes_received: u64,
    /// The bytes that have gone out on it.
    pub bytes_sent: u64,
    /// The [label](ndn_packet::face::PackingStatus::label) of its packing status, or `None` if it
    /// cannot pack.
    pub packing: Option<String>,
}

impl Face {
    /// Whether its state is `up`.
    pub fn is_up(&self) -> bool {
        self.state == words::UP
    }

    pub(crate) fn is_on_demand(&self) -> bool {
        self.persistency == Persistency::OnDemand.label()
    }
}

/// An item of the view `/routes`: one route of the RIB.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Route {
    /// The name prefix.
    pub prefix: String,
    /// The FaceId of the next hop.
    pub face: u64,
    /// That face's remote FaceUri, or `None` if the face has gone.
    pub remote: Option<String>,
    /// Who made the route, as [`origin::label`](ndn_management::rib::origin::label) gives it.
    pub origin: String,
    /// The cheapest next hop is preferred.
    pub cost: u64,
    /// Whether longer prefixes may use the route too.
    pub child_inherit: bool,
    /// Whether it shuts out the routes of shorter prefixes.
    pub capture: bool,
    /// The time that it has left, or `None` if it does not expire.
    pub expires_seconds: Option<u64>,
    /// The name of the routing neighbour on that face, if there is one.
    pub neighbor: Option<String>,
    /// Whether it is the prefix's cheapest next hop that is up.
    pub best: bool,
    /// Whether the router has it for its own use, as for management or sync.
    pub own: bool,
}

/// The view `/route-page`: a part of `/routes`, which has all the routes of each of its prefixes.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RoutePage {
    /// The prefix that starts the next page, or `None` if this is the last.
    pub next: Option<String>,
    /// The routes, in the order of their prefixes.
    pub routes: Vec<Route>,
}

/// An item of the view `/strategies`: one entry of the Strategy Choice table.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct StrategyChoice {
    /// The name prefix.
    pub prefix: String,
    /// The strategy's name, with its version and parameters.
    pub strategy: String,
}

/// The view `/cs`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ContentStore {
    /// The most packets that it holds.
    pub capacity: u64,
    /// How many it holds now.
    pub entries: u64,
    /// Whether Data is cached.
    pub admit: bool,
    /// Whether Interests are answered from it.
    pub serve: bool,
    /// The Interests that it has answered.
    pub hits: u64,
    /// The Interests that it could not answer.
    pub misses: u64,
}

/// The view `/explain`: how an Interest would be forwarded.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Explanation {
    /// The Interest's name.
    pub name: String,
    /// The prefix of the longest FIB entry that matches, if any does.
    pub entry: Option<String>,
    /// The name of the strategy that would forward it.
    pub strategy: Option<String>,
    /// The prefix for which that strategy was chosen.
    pub strategy_prefix: Option<String>,
    /// The FIB entry's next hops, the cheapest first.
    pub next_hops: Vec<NextHop>,
}

/// A next hop of a FIB entry, and where it comes from.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct NextHop {
    /// Its FaceId.
    pub face: u64,
    /// That face's remote FaceUri, or `None` if the face has gone.
    pub remote: Option<String>,
    /// `up` or `down`.
    pub state: String,
    /// Its cost in the FIB.
    pub cost: u64,
    /// The [origin](Route::origin) of the route that gives it.
    pub origin: Option<String>,
    /// That route's prefix, which is shorter than the entry's if the route is inherited.
    pub route: Option<String>,
    /// For a route of NLSR, the routers from the neighbour to the prefix's origin.
    pub path: Option<Vec<String>>,
}
