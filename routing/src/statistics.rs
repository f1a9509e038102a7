//! The counters of the protocol. Their field names are the keys of the router's JSON status.

use serde::Serialize;

/// The packets of one exchange: Hello, sync or LSA retrieval.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct PacketCounters {
    /// Counts each face that an Interest went to, and each retransmission.
    pub interests_sent: u64,
    /// Includes Interests that were then dropped, but not Nacks.
    pub interests_received: u64,
    /// Counts each segment as one.
    pub data_sent: u64,
    /// Counted before validation, so it includes Data that was then dropped.
    pub data_received: u64,
}

/// Totals since the [`Nlsr`](crate::Nlsr) instance was made.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Statistics {
    /// Packets that count neither as `sync` nor as `lsa`.
    pub hello: PacketCounters,
    /// Packets under the sync prefix, and the messages of flooding.
    pub sync: PacketCounters,
    /// Packets under the LSA prefix.
    pub lsa: PacketCounters,
    /// Versions of this router's own LSAs, including refreshes.
    pub lsas_originated: u64,
    /// Versions of other routers' LSAs that entered the LSDB.
    pub lsas_installed: u64,
    /// LSAs that left the LSDB because no newer version came in their lifetime.
    pub lsas_expired: u64,
    /// Segments that failed validation, and LSAs that were malformed, were too large, disagreed
    /// with their Data name or found the LSDB full.
    pub lsas_refused: u64,
    /// LSAs that were announced, but that no neighbour supplied within the router dead interval.
    pub fetches_abandoned: u64,
    /// Sync packets and messages of flooding that could not be decoded.
    pub sync_malformed: u64,
    /// Sync entries that named no LSA, had an implausible sequence number, or came from a neighbour
    /// that had announced too many LSAs and supplied none of them.
    pub sync_entries_refused: u64,
    /// Times that sync reported a sequence number for one of this router's LSAs that the router had
    /// to go above.
    pub sequence_conflicts: u64,
    /// Times that an adjacency went from up to down.
    pub adjacencies_lost: u64,
    /// Runs of the routing table calculation.
    pub calculations: u64,
}
