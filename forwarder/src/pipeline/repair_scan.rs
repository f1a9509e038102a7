//! Goes through a shard's PIT after a failure, for the entries that need [repair](super::repair). An index
//! of entries by upstream would cost every Interest something, and this costs nothing until it is needed.

use crate::containers::Id;
use crate::shard::tables::RepairScan;
use crate::{Egress, Forwarder};

/// The time between two slices, in which packets are forwarded.
const SLICE_GAP_MS: u64 = 1;
/// The most entries that one slice looks at.
const MAX_ENTRIES: usize = 4096;
/// The most Interests that one slice sends, so that they do not overflow the new path's socket.
const MAX_INTERESTS: usize = 128;

impl Forwarder {
    /// Has every entry of the shard in hand looked at. A scan that is under way goes on from where it is,
    /// so failures that follow one another starve no entry.
    pub(crate) fn start_repair_scan(&mut self) {
        let shard = &mut self.shard;
        if shard.pit.len() > 0 {
            let (next, due) = shard.repair_scan.map_or((0, shard.now), |it| (it.next, it.due));
            let capacity = shard.pit.capacity();
            shard.repair_scan = Some(RepairScan { next, left: capacity, capacity, due });
        }
    }

    #[cold]
    pub(super) fn scan_for_repairs(&mut self, mut scan: RepairScan, egress: &mut impl Egress) {
        let now = self.shard.now;
        // A PIT that has shrunk has renumbered its entries.
        if self.shard.pit.capacity() < scan.capacity {
            scan.capacity = self.shard.pit.capacity();
            scan.left = scan.capacity;
        }
        let mut sent = 0;
        for _ in 0..scan.left.min(MAX_ENTRIES) {
            let id = scan.next % scan.capacity;
            scan.next = id + 1;
            scan.left -= 1;
            sent += usize::from(self.repair(id as Id, now, egress));
            if sent == MAX_INTERESTS {
                break;
            }
        }
        scan.due = now.after_millis(SLICE_GAP_MS);
        self.shard.repair_scan = (scan.left > 0).then_some(scan);
    }
}
