//! One shard: a part of the PIT, the Content Store and the Dead Nonce List.

use std::sync::Arc;

use ndn_packet::Instant;
use ndn_packet::time::earliest;

use super::layout::Layout;
use super::task::Task;
use super::totals::Sizes;
use crate::hashing::NameHasher;
use crate::table::cs::{ContentStore, SegmentPool};
use crate::table::dead_nonce_list::DeadNonceList;
use crate::table::pit::Pit;

#[derive(Debug)]
#[repr(align(128))]
pub(crate) struct Shard {
    pub pit: Pit,
    pub cs: ContentStore,
    pub dead_nonce_list: DeadNonceList,
    /// The latest time that any worker has brought. Workers read the clock at different moments, and a
    /// table's time must never go back.
    pub now: Instant,
    /// The most updates that any worker that has had it had applied. Its entries may name a face or a
    /// strategy from the last of them, so a worker that has applied fewer must not use it.
    pub updates_seen: u64,
    pub layout: Arc<Layout>,
    /// The task at the head of its queue, if its last holder had not applied enough updates for that.
    pub next_task: Option<Box<Task>>,
    /// The last worker to have changed it, which wakes for its timers.
    pub last_worker: usize,
    /// How many `cs/erase` commands it has carried out.
    pub erasures: u64,
    /// The search for in-records of closed faces: the next PIT entry, and how many more to look at.
    pub sweep_at: usize,
    pub sweep_left: usize,
    pub repair_scan: Option<RepairScan>,
}

/// The search for PIT entries whose upstreams have failed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RepairScan {
    /// The next entry's id, and how many more to look at.
    pub next: usize,
    pub left: usize,
    /// The PIT's capacity when the scan began. Later entries have taken the new routes.
    pub capacity: usize,
    /// The time of the next slice.
    pub due: Instant,
}

impl Shard {
    pub(crate) fn new(
        hasher: &NameHasher,
        pool: &Arc<SegmentPool>,
        layout: &Arc<Layout>,
    ) -> Box<Self> {
        Box::new(Self {
            pit: Pit::default(),
            cs: ContentStore::new(hasher.clone(), pool.clone()),
            dead_nonce_list: DeadNonceList::default(),
            now: Instant::ORIGIN,
            updates_seen: 0,
            layout: layout.clone(),
            next_task: None,
            last_worker: 0,
            erasures: 0,
            sweep_at: 0,
            sweep_left: 0,
            repair_scan: None,
        })
    }

    #[inline]
    pub(crate) fn sizes(&self) -> Sizes {
        Sizes {
            pit_entries: self.pit.len() as i64,
            cs_packets: self.cs.len() as i64,
            cs_bytes: self.cs.bytes() as i64,
        }
    }

    /// When it next has work that no packet brings.
    #[inline]
    pub(crate) fn deadline(&mut self) -> Option<Instant> {
        match &self.repair_scan {
            _ if self.sweep_left > 0 => Some(self.now),
            Some(scan) => earliest([Some(scan.due), self.pit.next_deadline()]),
            None => self.pit.next_deadline(),
        }
    }
}
