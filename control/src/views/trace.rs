//! The lines of a trace.

use serde::{Deserialize, Serialize};

use super::words;

/// A line that tells one thing that has happened to a packet.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TraceRecord {
    /// When it happened.
    pub unix_us: u64,
    /// `received`, `sent`, `cache_hit`, `aggregated`, `dropped` or `unsatisfied`.
    pub event: String,
    /// The key `type`: `interest`, `data` or `nack`, or `None` if the event has no packet.
    #[serde(rename = "type")]
    pub packet_type: Option<String>,
    /// The packet's name.
    pub name: String,
    /// The FaceId that it came in or went out on.
    pub face: Option<u64>,
    /// That face's remote FaceUri.
    pub remote: Option<String>,
    /// The name of the strategy that has sent or dropped it.
    pub strategy: Option<String>,
    /// The reason that a Nack gives.
    pub nack: Option<String>,
    /// Why it was dropped, as a label of [`Status::drops`](super::Status::drops).
    pub reason: Option<String>,
    /// The packet with any NDNLPv2 Nack header, in hexadecimal. It is left out unless the packet
    /// was received or sent, and the trace has
    /// [`TRACE_WITH_PACKETS_FLAG`](crate::TRACE_WITH_PACKETS_FLAG).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub packet: Option<String>,
}

impl TraceRecord {
    /// Whether its event is `sent`.
    pub fn is_sent(&self) -> bool {
        self.event == words::SENT
    }
}

/// A line that stands for records which came too fast to be kept. Its one key tells it from a
/// [`TraceRecord`], and so has no default.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TraceGap {
    /// How many records are missing.
    pub left_out: u64,
}
