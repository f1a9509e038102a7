//! Records what happens to the packets under one prefix, for an operator who is watching.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use ndn_packet::counters::DropReason;
use ndn_packet::{FaceId, Instant, NackReason, Name, NameRef};

/// The most records that wait for [`Trace::take`].
const MAX_RECORDS: usize = 512;
/// The most bytes of names and packets in them.
const MAX_BYTES: usize = 512 << 10;

/// A point in the pipelines that a packet has reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// It has come on a face. A Nack has its reason.
    Incoming(Option<NackReason>),
    /// It is sent on a face. A Nack has its reason.
    Outgoing(Option<NackReason>),
    /// The Content Store answers this Interest.
    ContentStoreHit,
    /// This Interest joins a PIT entry that exists.
    Aggregation,
    /// This Interest's PIT entry ends without Data.
    Unsatisfied,
    /// It goes no further.
    Drop(DropReason),
}

/// One packet at one stage.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TraceRecord {
    /// When the worker began the burst or the timers that this was part of.
    pub time: Instant,
    /// What happened.
    pub stage: Stage,
    /// The face that the packet came from or goes to, if the stage has one.
    pub face: Option<FaceId>,
    /// The packet's name.
    pub name: Name,
    /// The Interest or Data, without link fields. It is empty if the stage has only a name.
    pub wire: Vec<u8>,
}

/// One worker's trace, which it writes and the control plane empties. While it is off, the worker
/// reads one flag for each burst, and takes no lock.
#[derive(Debug, Default)]
pub struct Trace {
    is_on: AtomicBool,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    prefix: Option<Name>,
    records: Vec<TraceRecord>,
    bytes: usize,
    left_out: u64,
}

impl Trace {
    /// Starts to record the packets under `prefix`, or with `None` stops. Records that wait are discarded.
    pub fn set_prefix(&self, prefix: Option<Name>) {
        self.is_on.store(prefix.is_some(), Relaxed);
        *self.state() = State { prefix, ..State::default() };
    }

    /// Takes the records since the last call, oldest first, and the number for which there was no room.
    pub fn take(&self) -> (Vec<TraceRecord>, u64) {
        let mut state = self.state();
        state.bytes = 0;
        (std::mem::take(&mut state.records), std::mem::take(&mut state.left_out))
    }

    #[inline]
    pub(crate) fn is_on(&self) -> bool {
        self.is_on.load(Relaxed)
    }

    pub(crate) fn record(
        &self,
        time: Instant,
        stage: Stage,
        face: Option<FaceId>,
        name: NameRef<'_>,
        wire: &[u8],
    ) {
        if !self.is_on() {
            return;
        }
        let mut state = self.state();
        if !state.prefix.as_ref().is_some_and(|prefix| name.starts_with(prefix.view())) {
            return;
        }
        if state.records.len() >= MAX_RECORDS || state.bytes >= MAX_BYTES {
            state.left_out += 1;
            return;
        }
        state.bytes += name.as_bytes().len() + wire.len();
        state.records.push(TraceRecord {
            time,
            stage,
            face,
            name: name.to_name(),
            wire: wire.to_vec(),
        });
    }

    /// No change of the state can be left half done, so a panic elsewhere does not spoil it.
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_packets_under_the_prefix_are_kept_and_the_excess_is_counted() {
        let trace = Trace::default();
        let record = |uri: &str| {
            let name: Name = uri.parse().unwrap();
            trace.record(Instant::ORIGIN, Stage::Aggregation, None, name.view(), &[]);
        };
        record("/a/before");
        trace.set_prefix("/a".parse().ok());
        record("/b");
        for number in 0..MAX_RECORDS + 3 {
            record(&format!("/a/{number}"));
        }
        let (records, left_out) = trace.take();
        assert_eq!((records.len(), left_out), (MAX_RECORDS, 3));
        assert_eq!(records[0].name.to_string(), "/a/0");

        trace.set_prefix(None);
        record("/a/after");
        assert!(trace.take().0.is_empty());
    }
}
