//! The groups of counters that are parts of views.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// The packets that have gone in one direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Traffic {
    /// Interests, not counting those that come back as Nacks.
    pub interests: u64,
    /// Data packets.
    pub data: u64,
    /// Nacks.
    pub nacks: u64,
}

/// An object with a count for each of a set of labels that may grow, such as the reasons for drops.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Counts(Map<String, Value>);

impl Counts {
    pub(crate) fn new<'a>(counts: impl Iterator<Item = (&'a str, u64)>) -> Self {
        Self(counts.map(|(label, count)| (label.to_owned(), count.into())).collect())
    }

    /// Each label with its count, in the router's order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, u64)> {
        counts_in(&self.0)
    }
}

/// An object whose keys are the fields of [`ndn_routing::Statistics`]. Each is either one total, or
/// an object that counts one protocol's packets by kind.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct RoutingStatistics(Map<String, Value>);

impl RoutingStatistics {
    pub(crate) fn new(statistics: &ndn_routing::Statistics) -> Self {
        serde_json::to_value(statistics).and_then(serde_json::from_value).unwrap_or_default()
    }

    /// Each total with its key, such as `lsas_installed`.
    pub fn totals(&self) -> impl Iterator<Item = (&str, u64)> {
        counts_in(&self.0)
    }

    /// Each count of packets with its protocol and kind, such as `hello` and `interests_sent`.
    pub fn packets(&self) -> impl Iterator<Item = (&str, &str, u64)> {
        self.0.iter().flat_map(|(protocol, kinds)| {
            let counts = kinds.as_object().into_iter().flat_map(counts_in);
            counts.map(|(kind, count)| (protocol.as_str(), kind, count))
        })
    }
}

fn counts_in(object: &Map<String, Value>) -> impl Iterator<Item = (&str, u64)> {
    object.iter().filter_map(|(key, value)| Some((key.as_str(), value.as_u64()?)))
}
