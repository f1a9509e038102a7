//! The views of a gateway's hosts: `/host-page` and `/evictions`, and their summary in `/status`.

use serde::{Deserialize, Serialize};

use super::counts::Counts;

/// The hosts of a gateway in brief.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct GatewayStatus {
    /// How many hosts have routes.
    pub hosts: u64,
    /// How many routes they have.
    pub routes: u64,
    /// What those routes take of the quotas.
    pub bytes: u64,
    /// How many evictions are in force.
    pub evictions: u64,
    /// How many hosts have registered their first route.
    pub arrivals: u64,
    /// How many have lost their last one, by reason. Every reason is there, even with 0.
    pub departures: Counts,
}

/// The view `/host-page`: some of the hosts, in the order in which they came.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HostPage {
    /// Where the next page begins, if there is one.
    pub next: Option<u64>,
    /// The hosts of this page. It may have none, although a later page has.
    pub hosts: Vec<Host>,
}

/// One key on one face, with the routes that it has registered there.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Host {
    /// Its key. It is `None` if no signature is checked, or its routes were saved without one.
    pub key: Option<String>,
    /// The keys above that, up to the trust anchor.
    pub issuers: Vec<String>,
    /// When the first of their certificates ends, as a Unix time in seconds.
    pub expires_unix: Option<i64>,
    /// The ID of its face.
    pub face: u64,
    /// Its address, as a FaceUri.
    pub remote: String,
    /// `up`, `down`, or `silent` if Interests go unanswered.
    pub state: String,
    /// How long ago it last registered. It is `None` if it has not since its routes were restored.
    pub last_refresh_seconds: Option<u64>,
    /// What its routes take of the quotas.
    pub bytes: u64,
    /// Its routes, in the order of their prefixes.
    pub prefixes: Vec<HostPrefix>,
}

/// A route of a [`Host`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct HostPrefix {
    /// What the host serves.
    pub prefix: String,
    /// The route's origin, such as `client`.
    pub origin: String,
    /// The route's cost.
    pub cost: u64,
    /// When it ends unless it is refreshed. With `None` it lasts as long as its face.
    pub expires_seconds: Option<u64>,
    /// Whether the router's Name LSA has the prefix. It is `None` if the router only forwards.
    pub advertised: Option<bool>,
}

/// An item of the view `/evictions`: hosts that are refused for a time.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Eviction {
    /// The name, address or face that the command gave.
    pub host: String,
    /// The keys of the hosts that it evicted.
    pub keys: Vec<String>,
    /// How long they are still refused.
    pub remaining_seconds: u64,
}
