use std::time::Duration;

use ndn_packet::Name;

/// Limits are for the whole router; each shard takes its share.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub cs_max_packets: usize,
    pub cs_max_bytes: usize,
    pub cs_policy: CachePolicy,
    /// Whether Data is put into the cache.
    pub cs_admits: bool,
    /// Whether Interests are answered from it.
    pub cs_serves: bool,
    pub unsolicited: UnsolicitedPolicy,
    /// Interests waiting for Data, counted once for each downstream.
    pub pit_max_interests: usize,
    pub pit_max_bytes: usize,
    /// Longer lifetimes are cut to this.
    pub max_interest_lifetime: Duration,
    /// Added to Interests that have none.
    pub default_hop_limit: Option<u8>,
    /// A forwarding hint that covers one of these names has done its job here.
    pub regions: Vec<Name>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cs_max_packets: 65_536,
            cs_max_bytes: 1 << 30,
            cs_policy: CachePolicy::Lru,
            cs_admits: true,
            cs_serves: true,
            unsolicited: UnsolicitedPolicy::DropAll,
            pit_max_interests: 500_000,
            pit_max_bytes: 256 << 20,
            max_interest_lifetime: Duration::from_secs(600),
            default_hop_limit: None,
            regions: Vec::new(),
        }
    }
}

/// Which packet a full cache evicts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CachePolicy {
    /// The least recently used.
    Lru,
    /// The oldest of the unsolicited ones, or else of the stale ones, or else of all.
    PriorityFifo,
}

/// Which Data that nobody asked for is cached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnsolicitedPolicy {
    DropAll,
    AdmitLocal,
    AdmitNetwork,
    AdmitAll,
}

impl UnsolicitedPolicy {
    pub(crate) fn admits(self, from_local_face: bool) -> bool {
        match self {
            Self::DropAll => false,
            Self::AdmitLocal => from_local_face,
            Self::AdmitNetwork => !from_local_face,
            Self::AdmitAll => true,
        }
    }
}
