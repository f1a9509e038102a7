//! The forwarder's limits and policies, which come from `tables` and `forwarder` in `nfd.conf`.

use std::time::Duration;

use ndn_packet::Name;

/// The limits are for the whole router, however many workers it has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Settings {
    /// The most packets in the Content Store. With zero, nothing is cached.
    pub cs_max_packets: usize,
    /// The most bytes of packets in the Content Store, not counting its indexes.
    pub cs_max_bytes: usize,
    /// Which packet leaves when either limit is reached.
    pub cs_policy: CachePolicy,
    /// Whether Data is put into the Content Store.
    pub cs_admits: bool,
    /// Whether Interests are answered from the Content Store.
    pub cs_serves: bool,
    /// Which Data is cached though it satisfies no Interest.
    pub unsolicited: UnsolicitedPolicy,
    /// The most in-records in the PIT. One face may hold half of them. An Interest beyond either
    /// limit gets a Congestion Nack.
    pub pit_max_interests: usize,
    /// The most bytes of Interests in the PIT, counted once for each in-record and shared between
    /// faces in the same way.
    pub pit_max_bytes: usize,
    /// The longest that an in-record lasts, whatever its InterestLifetime.
    pub max_interest_lifetime: Duration,
    /// The HopLimit that is added to an Interest that has none.
    pub default_hop_limit: Option<u8>,
    /// The Network Region Table. A ForwardingHint that names a prefix of one of these is removed.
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

/// Which packet a full Content Store evicts. These are NFD's `lru` and `priority_fifo`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum CachePolicy {
    /// The least recently used.
    Lru,
    /// The oldest of the unsolicited ones, or else of the stale ones, or else of all.
    PriorityFifo,
}

/// Which Data is cached though no PIT entry matches it. See the NFD Developer's Guide, "Data
/// Unsolicited Pipeline".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum UnsolicitedPolicy {
    /// None is cached.
    DropAll,
    /// Data from applications on this host is cached.
    AdmitLocal,
    /// Data from other hosts is cached.
    AdmitNetwork,
    /// All of it is cached.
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
