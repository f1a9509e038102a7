//! The part of the view `/status` that only a host has.

use serde::{Deserialize, Serialize};

use super::certificate::CertificateExpiry;
use super::counts::Counts;
use super::words;

/// What a host propagates, and to whom.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Propagation {
    /// The host's gateways.
    pub gateways: Vec<Gateway>,
    /// The prefixes that it registers at them.
    pub prefixes: Vec<PropagatedPrefix>,
    /// The first few prefixes of local applications that no identity covers.
    pub uncovered: Vec<String>,
    /// How many such prefixes there are in all.
    pub uncovered_count: u64,
    /// The commands to register, by outcome: `accepted`, `refused` or `unanswered`.
    pub commands: Counts,
}

/// One of a host's gateways.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Gateway {
    /// The face that leads to it.
    pub face: u64,
    /// That face's remote FaceUri.
    pub remote: String,
    /// `up` or `down`.
    pub state: String,
    /// Why it is down.
    pub reason: Option<String>,
}

impl Gateway {
    /// Whether its state is `up`.
    pub fn is_up(&self) -> bool {
        self.state == words::UP
    }
}

/// A prefix that a host registers at its gateways.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PropagatedPrefix {
    /// The namespace of one of the host's identities.
    pub prefix: String,
    /// The key that signs the commands.
    pub key: String,
    /// That key's certificate.
    pub certificate: Option<CertificateExpiry>,
    /// One for each gateway whose face is up.
    pub registrations: Vec<PrefixRegistration>,
}

/// One prefix at one gateway.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PrefixRegistration {
    /// The face that leads to the gateway.
    pub face: u64,
    /// That face's remote FaceUri.
    pub remote: String,
    /// `pending`, `registered`, `refused` or `unanswered`.
    pub state: String,
    /// Why the last command failed.
    pub reason: Option<String>,
    /// The time since the gateway last accepted it.
    pub refreshed_seconds_ago: Option<u64>,
    /// The time until the next refresh or retry.
    pub next_command_seconds: u64,
}

impl PrefixRegistration {
    /// Whether its state is `registered`.
    pub fn is_registered(&self) -> bool {
        self.state == ndn_management::PropagationState::Registered.label()
    }
}
