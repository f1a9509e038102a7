//! The counters behind NFD's
//! [ForwarderStatus](https://redmine.named-data.net/projects/nfd/wiki/ForwarderStatus) dataset.

use std::sync::{Arc, Weak};

use ndn_packet::Instant;
use ndn_packet::counters::{Counter, Drops, Traffic};

use crate::table::measurements::Measurements;
use crate::trace::Trace;
use crate::transit::TransitSample;

/// One worker's counters. Any thread may read them, and a router's figures are the sums over its workers.
#[derive(Debug, Default)]
// The table sizes come last, since other workers write them.
#[repr(C, align(64))]
pub struct Stats {
    /// The well-formed packets that came from faces.
    pub received: Traffic,
    /// The packets that were given to faces.
    pub sent: Traffic,
    /// The PIT entries that Data ended, and the Interests that the Content Store answered.
    pub satisfied: Counter,
    /// The PIT entries that expired, or that ended with Nacks.
    pub unsatisfied: Counter,
    /// The Interests that the Content Store answered.
    pub cs_hits: Counter,
    /// The Interests that went on to the Content Store miss pipeline.
    pub cs_misses: Counter,
    /// The packets that went no further, by reason. The worker's link service counts here too.
    pub drops: Arc<Drops>,
    /// Only for reading its size, which is too costly to keep up to date in a counter.
    pub(crate) measurements: Weak<Measurements>,
    pub(crate) trace: Trace,
    pub(crate) transit: TransitSample,
    /// The size of the PIT at the last [`handle_timeout`](crate::Forwarder::handle_timeout). The first
    /// worker has the whole router's, and the others have zero.
    pub pit_entries: Counter,
    /// The size of the Content Store, in the same way.
    pub cs_entries: Counter,
}

impl Stats {
    /// The worker's trace. Any thread may start, empty and stop it.
    #[inline]
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// The worker's sample of transit traffic. Any thread may start, empty and stop it.
    #[inline]
    pub fn transit(&self) -> &TransitSample {
        &self.transit
    }

    /// The size of the Measurements table. The workers share it, so ask only one of them.
    pub fn measurement_entries(&self, now: Instant) -> usize {
        self.measurements.upgrade().map_or(0, |table| table.len(now))
    }
}
