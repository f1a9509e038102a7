//! Decides which packets get a CongestionMark ([NDNLPv2], "Congestion Marking").
//!
//! It follows CoDel. A send queue that stays above the threshold for a whole interval draws a mark,
//! and then more at shrinking gaps. A passing burst draws none. A face has one queue and one series
//! of marks, however many workers send on it.
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, FaceSpec, LinkOptions, SharedInstant};

/// Reading a queue's length takes a system call, so it is done at most this often.
pub(super) const SAMPLE_GAP_MS: u64 = 5;
/// Stands for the time of the next mark while the queue is below the threshold.
const NO_MARK: u64 = 0;
/// NFD drops what an Ethernet port's socket will not hold, which tells a consumer at once. To queue no
/// more than that does, a port's queue of this many thresholds draws a mark in a part of the interval.
const LONG_QUEUE_THRESHOLDS: u64 = 2;
const LONG_QUEUE_DIVISOR: u32 = 20;

/// The length of one face's send queue and its marking state, which all workers share. See
/// [`LinkTx::set_congestion`](crate::LinkTx::set_congestion).
///
/// Nothing else depends on the order of its changes. A race can only move one mark.
#[derive(Debug, Default)]
pub struct Congestion {
    /// The sum of each worker's [`CongestionMarker::contribution`].
    queued_bytes: AtomicUsize,
    /// When the queue was last found above the threshold.
    last_above: SharedInstant,
    /// In nanoseconds. The worker that moves it on makes the mark.
    next_mark: AtomicU64,
    /// The marks since the queue rose above the threshold.
    marks: AtomicU32,
}

/// One worker's part in marking on one face.
#[derive(Debug, Default)]
pub(crate) struct CongestionMarker {
    shared: Arc<Congestion>,
    /// When this worker last read the length of its queue.
    sampled: Instant,
    /// That length, if other workers cannot read it themselves.
    contribution: usize,
    /// It is on the list of links that are sampled even if they send no more.
    pub is_listed: bool,
    /// The next packet must ask [`Self::take_mark`].
    pub is_due: bool,
}

impl CongestionMarker {
    pub(crate) fn share(&mut self, shared: Arc<Congestion>) {
        self.contribute(0);
        self.shared = shared;
    }

    /// Whether other workers count on this one to tell them when its queue shortens.
    #[inline]
    pub(crate) fn has_contributed(&self) -> bool {
        self.contribution > 0 && Arc::strong_count(&self.shared) > 1
    }

    /// Samples the queue's length if that is due, and sets [`Self::is_due`] if a mark is.
    #[inline]
    pub(crate) fn observe(
        &mut self,
        spec: &FaceSpec,
        queued_bytes: impl FnOnce() -> usize,
        now: Instant,
    ) {
        if now < self.sampled.after_millis(SAMPLE_GAP_MS) {
            return;
        }
        self.sampled = now;
        let mut length = if spec.options.congestion_marking { queued_bytes() } else { 0 };
        // On a channel, each worker has sockets and a backlog of its own. A connection has one.
        if spec.endpoint.is_shared() {
            length = self.contribute(length);
        }
        self.is_due = self.shared.is_mark_due(length, spec, now);
    }

    /// Replaces this worker's part of the queue's length, and returns the whole.
    fn contribute(&mut self, bytes: usize) -> usize {
        let change = bytes.wrapping_sub(std::mem::replace(&mut self.contribution, bytes));
        if change == 0 {
            return self.shared.queued_bytes.load(Relaxed);
        }
        self.shared.queued_bytes.fetch_add(change, Relaxed).wrapping_add(change)
    }

    /// Whether the packet in hand is to be marked. It is not if another worker has made that mark.
    #[cold]
    pub(crate) fn take_mark(&mut self, options: &LinkOptions, now: Instant) -> bool {
        self.is_due = false;
        let Congestion { next_mark, marks, .. } = &*self.shared;
        let due = next_mark.load(Relaxed);
        if due == NO_MARK || now.as_nanos() < due {
            return false;
        }
        let count = marks.load(Relaxed).saturating_add(1);
        // This is CoDel's control law: the gap shrinks with the square root of the count.
        let gap = options.marking_interval.div_f64((f64::from(count) + 1.0).sqrt());
        let next = (Instant::from_nanos(due) + gap).as_nanos();
        let is_taken = next_mark.compare_exchange(due, next, Relaxed, Relaxed).is_ok();
        if is_taken {
            marks.store(count, Relaxed);
        }
        is_taken
    }
}

impl Congestion {
    /// Takes a sample of the whole queue's length.
    fn is_mark_due(&self, length: usize, spec: &FaceSpec, now: Instant) -> bool {
        let options = &spec.options;
        let due = self.next_mark.load(Relaxed);
        if !options.congestion_marking || length as u64 <= options.congestion_threshold {
            if due != NO_MARK {
                self.next_mark.store(NO_MARK, Relaxed);
            }
            return false;
        }
        // After a long gap between samples, nothing says that the queue stayed long in between.
        let is_continuous = now - self.last_above.get() <= 2 * options.marking_interval;
        self.last_above.set(now);
        if due == NO_MARK || !is_continuous {
            self.marks.store(0, Relaxed);
            self.next_mark.store((now + options.marking_interval).as_nanos(), Relaxed);
            return false;
        }
        if matches!(spec.endpoint, Endpoint::Ethernet { .. })
            && length as u64 / LONG_QUEUE_THRESHOLDS > options.congestion_threshold
        {
            let soon = now + options.marking_interval / LONG_QUEUE_DIVISOR;
            self.next_mark.fetch_min(soon.as_nanos(), Relaxed);
        }
        due <= now.as_nanos()
    }
}
