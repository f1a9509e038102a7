//! The views of the router as a whole: `/status` and `/events`.

use serde::{Deserialize, Serialize};

use super::certificate::CertificateExpiry;
use super::counts::{Counts, RoutingStatistics, Traffic};
use super::hosts::GatewayStatus;
use super::propagation::Propagation;

/// The view `/status`. Its counters run from the start of the process, over all workers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Status {
    /// The version of ndn-router.
    pub version: String,
    /// The time since the router started.
    pub uptime_seconds: u64,
    /// How many threads forward packets.
    pub workers: u64,
    /// The local FaceUri of each channel.
    pub listening: Vec<String>,
    /// How many faces there are, of all kinds.
    pub faces: u64,
    /// How many prefixes the FIB has.
    pub fib_entries: u64,
    /// How many entries the PIT has.
    pub pit_entries: u64,
    /// How many packets the Content Store has.
    pub cs_entries: u64,
    /// The packets that have entered the forwarder.
    pub received: Traffic,
    /// The packets that have left it.
    pub sent: Traffic,
    /// The PIT entries that Data has ended, and the Interests that the Content Store has answered.
    pub satisfied: u64,
    /// The PIT entries that have ended without Data.
    pub unsatisfied: u64,
    /// The packets that went no further, by reason. Every reason is there, even with 0.
    pub drops: Counts,
    /// The commands that were not authorized.
    pub refused_commands: Vec<RefusedCommands>,
    /// How often the control plane has panicked.
    pub control_failures: u64,
    /// `None` if the router only forwards.
    pub routing: Option<RoutingStatus>,
    /// Its hosts. It is left out if the router is no gateway.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gateway: Option<GatewayStatus>,
    /// How many keys are revoked. The first release leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub revoked_keys: Option<u64>,
    /// The Unix time in seconds at which the certificate for `wss` ends. It is left out if `wss` is off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wss_certificate_expires_unix: Option<i64>,
    /// `ok`, or the severity of the worst problem. The first release leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verdict: Option<String>,
    /// What is wrong at present, the worst first. The first release leaves it out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problems: Option<Vec<Problem>>,
    /// It is left out unless the router propagates prefixes or has a gateway.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub propagation: Option<Propagation>,
    /// How many prefixes of local applications routing is given. It is left out unless
    /// `readvertise_local` is set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advertised_local_prefixes: Option<u64>,
}

/// The commands that one module has refused for one reason.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RefusedCommands {
    /// The module's prefix, such as `/localhost/nfd/rib`.
    pub module: String,
    /// A short, fixed word.
    pub reason: String,
    /// How many.
    pub count: u64,
}

/// Routing in brief. Its counters begin again when routing restarts.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RoutingStatus {
    /// This router's name.
    pub router: String,
    /// How many neighbours it has.
    pub neighbors: u64,
    /// How many of their adjacencies are up.
    pub neighbors_up: u64,
    /// The routers to which there is a path, this one included.
    pub routers_reachable: u64,
    /// The prefixes that other routers advertise, and that are refused.
    pub prefixes_refused: u64,
    /// NLSR's counters.
    pub statistics: RoutingStatistics,
    /// The Hello Data and LSAs that have failed validation, by reason.
    pub refused_packets: Counts,
    /// This router's own certificates, and then the trust anchors.
    pub certificates: Vec<CertificateExpiry>,
    /// Whether transit traffic is kept away.
    pub drained: bool,
}

/// One thing that is wrong with the router.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Problem {
    /// `error` if routes or packets are being lost, or else `warning`.
    pub severity: String,
    /// A short, fixed word, for scripts.
    pub kind: String,
    /// The neighbour, certificate, face or table.
    pub subject: String,
    /// A clause about the subject.
    pub evidence: String,
    /// What to do, in whole sentences.
    pub cure: String,
}

/// An item of the view `/events`: something that has changed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Event {
    /// Events are numbered from 1, in order.
    pub id: u64,
    /// When it happened.
    pub unix_ms: u64,
    /// `adjacency`, `face`, `route`, `host`, `propagation`, `certificate`, `configuration` or `problem`.
    pub kind: String,
    /// The neighbour, face, prefix or certificate.
    pub subject: String,
    /// What has happened to the subject.
    pub change: String,
    /// Why, if that is known.
    pub cause: Option<String>,
}
