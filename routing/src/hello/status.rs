//! What the Hello protocol shows of a neighbour.

use std::fmt;
use std::time::Duration;

use ndn_packet::FaceId;

use crate::settings::NeighborSettings;

/// Why an adjacency is down. It is displayed as a clause about the neighbour, for an operator.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum DownReason {
    /// No usable face leads to the neighbour. The text is the driver's reason.
    NoLink(String),
    /// Hello Interests are being sent, and no Hello Data has come back.
    Unanswered,
    /// The neighbour's Hello Data failed validation. The text is the validator's reason.
    Untrusted(String),
    /// The neighbour answers, but the adjacency has flapped and is held down for up to a minute.
    Damped,
}

impl fmt::Display for DownReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoLink(why) => out.write_str(why),
            Self::Unanswered => out.write_str("it does not answer Hellos"),
            Self::Untrusted(why) => write!(out, "its Hello is not trusted: {why}"),
            Self::Damped => out.write_str("it is held down for flapping"),
        }
    }
}

/// What is known about one link to a configured neighbour.
#[derive(Debug, Clone, PartialEq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct NeighborStatus {
    /// What was last given to [`Nlsr::set_neighbor`](crate::Nlsr::set_neighbor).
    pub settings: NeighborSettings,
    /// Why the adjacency is down, or `None` while it is up.
    pub down: Option<DownReason>,
    /// The faces that Hello Interests are sent on. There is exactly one while the adjacency is up.
    /// There may be several while it is not known which port leads to the neighbour.
    pub faces: Vec<FaceId>,
    /// The round-trip time of the last Hello that was answered, or zero before the first.
    pub round_trip: Duration,
    /// How far the neighbour's wall clock is ahead of this router's, in milliseconds, judging by
    /// the version component of its last Hello Data. While the adjacency is down, that Data may
    /// have failed validation.
    pub clock_skew_ms: i64,
}
