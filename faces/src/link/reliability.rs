//! NDNLPv2 link reliability: each frame is acknowledged, and sent again a few times if it is not.

use std::collections::VecDeque;

use ahash::AHashSet;
use ndn_packet::counters::{DropReason, Drops};
use ndn_packet::time::{RoundTrip, earliest};
use ndn_packet::{Instant, Stamp};

use super::FrameQueue;

const MAX_RETRANSMISSIONS: u8 = 3;
/// A frame counts as lost once one sent this many places later is acknowledged.
const REORDERING: u64 = 3;
/// How long an Ack waits for a frame to ride on.
const ACK_DELAY_MS: u64 = 5;
/// Beyond these, the oldest frame is no longer sent again, and the oldest number is forgotten.
const MAX_UNACKED_BYTES: usize = 4 << 20;
const MAX_UNACKED_FRAMES: usize = 8192;
const MAX_REMEMBERED: usize = 32_768;

#[derive(Debug)]
struct Unacked {
    /// Without its stamp.
    frame: Vec<u8>,
    sequence: u64,
    sent: Instant,
    retransmissions: u8,
}

#[derive(Debug, Default)]
pub struct Reliability {
    /// By TxSequence, from `first_tx` on. An acknowledged frame leaves a gap.
    unacked: VecDeque<Option<Unacked>>,
    first_tx: u64,
    unacked_bytes: usize,
    /// The place in `unacked` just after the latest frame that was acknowledged.
    acked_through: u64,
    spare: Vec<Vec<u8>>,
    round_trip: RoundTrip,
    acks_owed: VecDeque<u64>,
    ack_by: Option<Instant>,
    delivered: AHashSet<u64>,
    delivered_by_age: VecDeque<(u64, Instant)>,
}

/// Where frames go, and when.
pub struct Sending<'a> {
    pub queue: &'a mut FrameQueue,
    pub mtu: usize,
    pub drops: &'a Drops,
    pub now: Instant,
}

impl Reliability {
    pub fn new(first_tx: u64) -> Self {
        Self { first_tx, ..Self::default() }
    }

    /// Sends a frame that `fill` writes. `sequence` is used unless the frame has its own.
    pub fn send(&mut self, fill: impl FnOnce(&mut Vec<u8>), sequence: u64, out: &mut Sending<'_>) {
        let mut frame = self.spare.pop().unwrap_or_default();
        fill(&mut frame);
        self.transmit(Unacked { frame, sequence, sent: out.now, retransmissions: 0 }, out);
        while self.unacked_bytes > MAX_UNACKED_BYTES || self.unacked.len() > MAX_UNACKED_FRAMES {
            if let Some(oldest) = self.pop_oldest() {
                self.recycle(oldest);
            }
        }
    }

    fn transmit(&mut self, unacked: Unacked, out: &mut Sending<'_>) {
        let tx_sequence = Some(self.first_tx.wrapping_add(self.unacked.len() as u64));
        self.push(Stamp { sequence: Some(unacked.sequence), tx_sequence }, &unacked.frame, out);
        self.unacked_bytes += unacked.frame.len();
        self.unacked.push_back(Some(Unacked { sent: out.now, ..unacked }));
    }

    /// Queues a frame with as many Acks as fit.
    fn push(&mut self, stamp: Stamp, frame: &[u8], out: &mut Sending<'_>) {
        let room = out.mtu.saturating_sub(frame.len() + Stamp::OVERHEAD) / Stamp::ACK_SIZE;
        let acks = self.acks_owed.drain(..room.min(self.acks_owed.len()));
        out.queue.push_with(|bytes| stamp.apply(frame, acks, bytes));
        self.ack_by = self.ack_by.filter(|_| !self.acks_owed.is_empty());
    }

    fn pop_oldest(&mut self) -> Option<Unacked> {
        let oldest = self.unacked.pop_front()?;
        self.first_tx = self.first_tx.wrapping_add(1);
        self.acked_through = self.acked_through.saturating_sub(1);
        oldest.inspect(|oldest| self.unacked_bytes -= oldest.frame.len())
    }

    fn recycle(&mut self, Unacked { mut frame, .. }: Unacked) {
        frame.clear();
        if self.spare.len() < 256 {
            self.spare.push(frame);
        }
    }

    /// Takes a frame's Acks and owes it one. Returns false if it is a copy of one already seen.
    pub fn receive(&mut self, frame: &[u8], now: Instant) -> bool {
        let stamp = Stamp::read(frame, |ack| self.on_ack(ack, now));
        let Some(tx_sequence) = stamp.tx_sequence else { return true };
        if self.acks_owed.len() < MAX_REMEMBERED {
            self.acks_owed.push_back(tx_sequence);
            self.ack_by.get_or_insert(now.after_millis(ACK_DELAY_MS));
        }
        let memory = self.round_trip.timeout() * (u32::from(MAX_RETRANSMISSIONS) + 1);
        while let Some(&(old, when)) = self.delivered_by_age.front()
            && (now - when > memory || self.delivered_by_age.len() >= MAX_REMEMBERED)
        {
            self.delivered.remove(&old);
            self.delivered_by_age.pop_front();
        }
        stamp.sequence.is_none_or(|sequence| {
            let is_new = self.delivered.insert(sequence);
            self.delivered_by_age.extend(is_new.then_some((sequence, now)));
            is_new
        })
    }

    fn on_ack(&mut self, tx_sequence: u64, now: Instant) {
        let place = tx_sequence.wrapping_sub(self.first_tx);
        let slot = usize::try_from(place).ok().and_then(|place| self.unacked.get_mut(place));
        let Some(acked) = slot.and_then(Option::take) else { return };
        self.round_trip = self.round_trip.with_sample(now - acked.sent);
        self.acked_through = self.acked_through.max(place + 1);
        self.unacked_bytes -= acked.frame.len();
        self.recycle(acked);
        self.trim();
    }

    fn trim(&mut self) {
        while self.unacked.front().is_some_and(Option::is_none) {
            self.pop_oldest();
        }
    }

    fn loss_deadline(&self) -> Option<Instant> {
        let oldest = self.unacked.iter().flatten().next()?;
        Some(if self.acked_through > REORDERING {
            oldest.sent
        } else {
            oldest.sent + self.round_trip.timeout()
        })
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.ack_by, self.loss_deadline()])
    }

    pub fn handle_timeout(&mut self, out: &mut Sending<'_>) {
        while self.loss_deadline().is_some_and(|deadline| deadline <= out.now) {
            match self.pop_oldest() {
                Some(lost) if lost.retransmissions < MAX_RETRANSMISSIONS => {
                    self.transmit(
                        Unacked { retransmissions: lost.retransmissions + 1, ..lost },
                        out,
                    );
                }
                Some(lost) => {
                    out.drops.add(DropReason::Unacknowledged, 1);
                    self.recycle(lost);
                }
                None => {}
            }
            self.trim();
        }
        while self.ack_by.is_some_and(|due| due <= out.now) {
            self.push(Stamp::default(), &[], out);
        }
    }
}
