//! Has idle workers forward the packets of one that stays behind with a socket or ring.
//!
//! The kernel gives all frames of a peer without lanes to one worker. Receiving them is the smaller
//! part of that worker's time, so it goes on doing that, and runs the link service, which needs a
//! link's frames in one place. The whole packets that come out need nothing of it, so a *helper* can
//! forward them and send what follows.

use std::sync::Arc;
use std::time::Duration;

use ndn_faces::transport::Receiver;
use ndn_packet::{EncodedHeaders, FaceId, Instant, RawPacket};

use crate::queue::{Descriptor, QueueWriter};
use crate::shared::Shared;

/// The full bursts that a worker forwards itself when it falls behind. Help costs a copy and a
/// wake-up, and lets packets overtake one another, so a short backlog gets none.
const UNAIDED_BURSTS: u32 = 16;
/// A worker has caught up once it has had no full burst for this long. One short burst does not show
/// that, since a worker that is being helped empties its socket often.
const CAUGHT_UP_AFTER: Duration = Duration::from_millis(4);
/// A helper is given this many packets before another is looked for, so that it too sends in bursts.
const PACKETS_PER_HELPER: usize = 64;

/// How much waits in a socket or ring behind the burst that has been taken from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backlog {
    /// The burst took all that there was.
    None,
    /// The burst was full.
    Some,
    /// It is about to overflow.
    Crowded,
}

impl Backlog {
    #[inline]
    pub(crate) fn of(receiver: &impl Receiver) -> Self {
        if receiver.is_crowded() {
            Self::Crowded
        } else if receiver.is_burst_full() {
            Self::Some
        } else {
            Self::None
        }
    }
}

/// One worker's means of passing packets to the others.
pub(crate) struct Helpers {
    worker: usize,
    shared: Arc<Shared>,
    /// Indexed by worker.
    writers: Vec<QueueWriter>,
    /// The full bursts since the worker fell behind.
    full_bursts: u32,
    last_full_burst: Instant,
    /// Whether a short burst has followed that one. If not, time has passed only because the worker is slow.
    was_drained: bool,
    /// That of the present burst, if the burst is to be passed on.
    backlog: Backlog,
    /// The helper that is being given packets, and how many it has had.
    chosen: Option<(usize, usize)>,
    /// The packets for which a helper's queue had no room.
    dropped: usize,
}

impl Helpers {
    pub(crate) fn new(worker: usize, shared: Arc<Shared>) -> Self {
        let writers = shared.workers.iter().map(|queues| QueueWriter::new(&queues.from_workers));
        Self {
            worker,
            writers: writers.collect(),
            shared,
            full_bursts: 0,
            last_full_burst: Instant::ORIGIN,
            was_drained: true,
            backlog: Backlog::None,
            chosen: None,
            dropped: 0,
        }
    }

    /// Decides whether the packets of a burst are offered to helpers, until [`Self::finish_burst`].
    #[inline]
    pub(crate) fn start_burst(&mut self, backlog: Backlog, now: Instant) {
        if backlog == Backlog::None || self.writers.len() == 1 {
            self.was_drained = true;
            return;
        }
        if self.was_drained && now - self.last_full_burst >= CAUGHT_UP_AFTER {
            self.full_bursts = 0;
        }
        self.was_drained = false;
        self.last_full_burst = now;
        self.full_bursts = self.full_bursts.saturating_add(1);
        if self.full_bursts > UNAIDED_BURSTS || backlog == Backlog::Crowded {
            self.backlog = backlog;
        }
    }

    /// Returns whether a helper takes these packets, which came on `face`. If not, they are the
    /// caller's to forward.
    #[inline]
    pub(crate) fn offer(&mut self, face: FaceId, packets: &[RawPacket<'_>]) -> bool {
        self.backlog != Backlog::None && self.pass_on(face, packets)
    }

    #[inline(never)]
    fn pass_on(&mut self, face: FaceId, packets: &[RawPacket<'_>]) -> bool {
        let Some((helper, given)) = self.chosen.or_else(|| Some((self.find_idle()?, 0))) else {
            return false;
        };
        let is_overloaded = self.backlog == Backlog::Crowded;
        for packet in packets {
            let descriptor = Descriptor::Packets { face, is_overloaded };
            self.writers[helper].push_coalesced(descriptor, |out| encode(packet, out));
        }
        self.chosen = Some((helper, given + packets.len()));
        if given + packets.len() >= PACKETS_PER_HELPER {
            self.flush();
        }
        true
    }

    /// The search always starts at the same worker, so that no more are woken than the load needs.
    fn find_idle(&self) -> Option<usize> {
        let workers = &self.shared.workers;
        let mut others = (self.worker + 1..workers.len()).chain(0..self.worker);
        others.find(|&other| workers[other].is_idle())
    }

    fn flush(&mut self) {
        if let Some((helper, _)) = self.chosen.take() {
            self.dropped += self.writers[helper].flush();
        }
    }

    /// Hands over what has been taken. Returns the number of packets that found no room.
    #[inline]
    pub(crate) fn finish_burst(&mut self) -> usize {
        self.backlog = Backlog::None;
        self.flush();
        std::mem::take(&mut self.dropped)
    }
}

/// A packet has not been checked yet, so its own TLV-LENGTH cannot delimit it.
fn encode(packet: &RawPacket<'_>, out: &mut Vec<u8>) {
    for part in [packet.headers.0, packet.wire] {
        out.extend_from_slice(&part.len().to_ne_bytes());
        out.extend_from_slice(part);
    }
}

/// The packets under a [`Descriptor::Packets`].
pub(crate) fn packets_in(mut bytes: &[u8]) -> impl Iterator<Item = RawPacket<'_>> {
    let mut next_part = move || {
        let (&size, rest) = bytes.split_first_chunk()?;
        let (part, rest) = rest.split_at_checked(usize::from_ne_bytes(size))?;
        bytes = rest;
        Some(part)
    };
    std::iter::from_fn(move || {
        Some(RawPacket { headers: EncodedHeaders(next_part()?), wire: next_part()? })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notifier::Notifier;

    const FACE: FaceId = FaceId(256);
    const BURST: [RawPacket<'_>; PACKETS_PER_HELPER] =
        [RawPacket { headers: EncodedHeaders(&[]), wire: &[5, 0] }; _];

    fn helpers_of(worker: usize, workers: usize) -> Helpers {
        let notifiers = (0..workers).map(|_| Notifier::without_waker()).collect();
        Helpers::new(worker, Shared::new(notifiers, Notifier::without_waker()))
    }

    fn is_taken(helpers: &mut Helpers, backlog: Backlog, now: Instant) -> bool {
        helpers.start_burst(backlog, now);
        let is_taken = helpers.offer(FACE, &BURST);
        assert_eq!(helpers.finish_burst(), 0);
        is_taken
    }

    /// Empties the queues, and returns the workers that had something.
    fn take_turns(helpers: &Helpers) -> Vec<usize> {
        let workers = &helpers.shared.workers;
        (0..workers.len()).filter(|&at| workers[at].from_workers.pop_with(|_| {})).collect()
    }

    #[test]
    fn help_starts_only_when_a_backlog_lasts_and_ends_with_it() {
        let mut helpers = helpers_of(0, 2);
        let start = Instant::ORIGIN;
        for _ in 0..UNAIDED_BURSTS {
            assert!(!is_taken(&mut helpers, Backlog::Some, start));
        }
        assert!(is_taken(&mut helpers, Backlog::Some, start));
        assert_eq!(take_turns(&helpers), [1]);
        assert!(!helpers.offer(FACE, &BURST));
        let later = start + CAUGHT_UP_AFTER;
        for _ in 0..2 {
            assert!(is_taken(&mut helpers, Backlog::Some, later));
            assert_eq!(take_turns(&helpers), [1]);
            assert!(!is_taken(&mut helpers, Backlog::None, later));
        }
        assert!(!is_taken(&mut helpers, Backlog::Some, later + CAUGHT_UP_AFTER));
    }

    #[test]
    fn each_idle_worker_takes_one_burst_and_no_more_are_used_than_are_needed() {
        let mut helpers = helpers_of(2, 5);
        helpers.shared.workers[3].set_busy(true);
        let taken = [(); 4].map(|()| is_taken(&mut helpers, Backlog::Crowded, Instant::ORIGIN));
        assert_eq!((taken, take_turns(&helpers)), ([true, true, true, false], vec![0, 1, 4]));
        for _ in 0..3 {
            assert!(is_taken(&mut helpers, Backlog::Crowded, Instant::ORIGIN));
            assert_eq!(take_turns(&helpers), [4]);
        }
        assert!(!is_taken(&mut helpers_of(0, 1), Backlog::Crowded, Instant::ORIGIN));
    }

    #[test]
    fn a_helper_gets_even_malformed_packets_as_they_came_and_is_told_of_overload() {
        let packets = [
            RawPacket { headers: EncodedHeaders(&[98, 1, 7]), wire: &[5, 200, 1] },
            RawPacket::default(),
            RawPacket::bare(&[6, 0, 6, 0]),
        ];
        let mut helpers = helpers_of(0, 2);
        helpers.start_burst(Backlog::Crowded, Instant::ORIGIN);
        assert!(helpers.offer(FACE, &packets[..1]) && helpers.offer(FACE, &packets[1..]));
        assert_eq!(helpers.finish_burst(), 0);
        assert!(helpers.shared.workers[1].from_workers.pop_with(|batch| {
            let entries = batch.entries().map(|(&its, bytes)| (its, packets_in(bytes).collect()));
            let descriptor = Descriptor::Packets { face: FACE, is_overloaded: true };
            assert_eq!(entries.collect::<Vec<_>>(), [(descriptor, packets.to_vec())]);
        }));
    }
}
