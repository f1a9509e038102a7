//! [ForwarderStatus]: the dataset `status/general`.
//!
//! [ForwarderStatus]: https://redmine.named-data.net/projects/nfd/wiki/ForwarderStatus

use std::sync::Arc;

use ndn_forwarder::Stats;
use ndn_packet::Now;
use ndn_packet::tlv::Encode;

use crate::protocol::types;
use crate::rib::Rib;

const VERSION: &str = concat!("ndn-router ", env!("CARGO_PKG_VERSION"));

/// The workers' counters, and the time at which they began.
pub(super) struct ForwarderStatus {
    workers: Vec<Arc<Stats>>,
    started_unix_ms: u64,
}

impl ForwarderStatus {
    pub(super) fn new(workers: Vec<Arc<Stats>>, now: Now) -> Self {
        Self { workers, started_unix_ms: now.unix_ms }
    }

    pub(super) fn shards(&self) -> &[Arc<Stats>] {
        &self.workers
    }

    /// The counter that `read` picks, summed over the workers.
    pub(super) fn total(&self, read: impl Fn(&Stats) -> u64) -> u64 {
        self.workers.iter().map(|stats| read(stats)).sum()
    }

    pub(super) fn general_dataset(&self, rib: &Rib, strategy_choices: usize, now: Now) -> Vec<u8> {
        let fib_entries = rib.fib_entry_count() as u64;
        let pit_entries = self.total(|stats| stats.pit_entries.get());
        // There is no name tree. These are the entries that NFD's would hold.
        let name_tree_entries = fib_entries + pit_entries + strategy_choices as u64;
        // The workers share one Measurements table.
        let measurements_entries =
            self.workers.first().map_or(0, |stats| stats.measurement_entries(now.instant)) as u64;
        let numbers = [
            (types::START_TIMESTAMP, self.started_unix_ms),
            (types::CURRENT_TIMESTAMP, now.unix_ms),
            (types::N_NAME_TREE_ENTRIES, name_tree_entries),
            (types::N_FIB_ENTRIES, fib_entries),
            (types::N_PIT_ENTRIES, pit_entries),
            (types::N_MEASUREMENTS_ENTRIES, measurements_entries),
            (types::N_CS_ENTRIES, self.total(|stats| stats.cs_entries.get())),
            (types::N_IN_INTERESTS, self.total(|stats| stats.received.interests.get())),
            (types::N_IN_DATA, self.total(|stats| stats.received.data.get())),
            (types::N_IN_NACKS, self.total(|stats| stats.received.nacks.get())),
            (types::N_OUT_INTERESTS, self.total(|stats| stats.sent.interests.get())),
            (types::N_OUT_DATA, self.total(|stats| stats.sent.data.get())),
            (types::N_OUT_NACKS, self.total(|stats| stats.sent.nacks.get())),
            (types::N_SATISFIED_INTERESTS, self.total(|stats| stats.satisfied.get())),
            (types::N_UNSATISFIED_INTERESTS, self.total(|stats| stats.unsatisfied.get())),
        ];
        let mut content = Vec::new();
        content.put(types::NFD_VERSION, VERSION.as_bytes());
        for (tlv_type, number) in numbers {
            content.put_number(tlv_type, number);
        }
        content
    }
}
