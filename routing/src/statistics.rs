use serde::Serialize;

/// Packets of one part of the protocol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Exchanges {
    pub interests_sent: u64,
    pub interests_received: u64,
    pub data_sent: u64,
    pub data_received: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct Statistics {
    pub hello: Exchanges,
    pub sync: Exchanges,
    pub lsa: Exchanges,
    pub lsas_originated: u64,
    pub lsas_installed: u64,
    pub lsas_expired: u64,
    /// Malformed, too large, or at odds with their name.
    pub lsas_refused: u64,
    pub fetches_abandoned: u64,
    /// Sync packets that could not be read.
    pub sync_malformed: u64,
    /// Sync entries with a foreign name or an absurd number, or beyond the table's limit.
    pub sync_entries_refused: u64,
    /// Times that the network held a higher number for one of our LSAs.
    pub sequence_conflicts: u64,
    pub adjacencies_lost: u64,
    pub calculations: u64,
}
