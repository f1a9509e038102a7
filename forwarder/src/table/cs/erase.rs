//! The `cs/erase` command, which the shards carry out between them. See
//! [CsMgmt](https://redmine.named-data.net/projects/nfd/wiki/CsMgmt).

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use ndn_packet::Name;

/// A request to remove cached Data under a prefix. Every worker gets the same one in an
/// [`Update::Erase`](crate::Update::Erase), so that its limit holds for the router as a whole.
#[derive(Debug)]
pub struct CsErase {
    /// Data is erased if its name starts with this.
    pub prefix: Name,
    limit: usize,
    /// Counts on past the limit, which shows that more was there.
    found: AtomicUsize,
    /// The workers that have yet to see it, and the shards that they have passed it to.
    parts_left: AtomicUsize,
}

impl CsErase {
    /// A request for at most `limit` packets, which is complete once so many `workers` have seen it.
    pub fn new(prefix: Name, limit: usize, workers: usize) -> Self {
        Self { prefix, limit, found: AtomicUsize::new(0), parts_left: AtomicUsize::new(workers) }
    }

    /// Counts one more packet under the prefix, and says whether it is within the limit.
    pub(crate) fn count_packet(&self) -> bool {
        self.found.fetch_add(1, SeqCst) < self.limit
    }

    pub(crate) fn add_part(&self) {
        self.parts_left.fetch_add(1, SeqCst);
    }

    /// Returns whether it was the last.
    pub(crate) fn finish_part(&self) -> bool {
        self.parts_left.fetch_sub(1, SeqCst) == 1
    }

    /// How many packets were erased, and whether the limit left any. It is `None` until every shard
    /// has done its part, which the last one reports with [`Report::Erased`](crate::Report::Erased).
    pub fn outcome(&self) -> Option<(usize, bool)> {
        if self.parts_left.load(SeqCst) > 0 {
            return None;
        }
        let found = self.found.load(SeqCst);
        Some((found.min(self.limit), found > self.limit))
    }
}
