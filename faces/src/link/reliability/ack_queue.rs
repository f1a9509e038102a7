//! The Acks that a reliable link has yet to send. They are piggybacked on outgoing frames if any
//! leave in time.

use std::collections::VecDeque;

use ndn_packet::Instant;
use ndn_packet::packed::{self, AckRange, RECORD_HEAD_SIZE};

/// How long an Ack waits for a frame to piggyback on, as in NFD.
pub(crate) const ACK_DELAY_MS: u64 = 5;
/// This many Acks are sent at once, since the peer must keep each frame until it has the Ack.
const MAX_WAITING: usize = 96;

/// The TxSequences to acknowledge, as runs of consecutive numbers.
#[derive(Debug, Default)]
pub(crate) struct AckQueue {
    ranges: VecDeque<AckRange>,
    /// The number of TxSequences in all the ranges.
    count: usize,
    is_unsorted: bool,
    /// When the oldest must leave.
    send_by: Instant,
    /// The ranges that were new in the last packed frame with Acks. The next repeats them, so that
    /// the loss of one frame does not have a whole burst retransmitted.
    repeated: Vec<AckRange>,
}

impl AckQueue {
    #[inline]
    pub(crate) fn add(&mut self, tx_sequence: u64, now: Instant) {
        self.count += 1;
        match self.ranges.back_mut() {
            Some(last) if last.end() == tx_sequence && last.count < u16::MAX => {
                last.count += 1;
                return;
            }
            Some(last) => self.is_unsorted |= tx_sequence < last.first,
            None => self.send_by = now.after_millis(ACK_DELAY_MS),
        }
        self.ranges.push_back(AckRange { first: tx_sequence, count: 1 });
    }

    /// When Acks must be sent even in a frame of their own. `None` if there are none.
    #[inline]
    pub(crate) fn due(&self) -> Option<Instant> {
        match self.count {
            0 => None,
            1..MAX_WAITING => Some(self.send_by),
            _ => Some(Instant::ORIGIN),
        }
    }

    /// Returns how many Acks to send where there is room for `most`. Call [`Self::pop`] that many
    /// times.
    #[inline]
    pub(crate) fn prepare(&mut self, most: usize) -> usize {
        if self.is_unsorted {
            self.sort();
        }
        self.count.min(most)
    }

    /// Acks must leave in ascending order, because NFD counts those for later frames as it reads
    /// them, and takes three for a loss.
    #[cold]
    fn sort(&mut self) {
        self.ranges.make_contiguous().sort_unstable_by_key(|range| range.first);
        self.is_unsorted = false;
    }

    /// Takes the lowest, of which there must be one.
    #[inline]
    pub(crate) fn pop(&mut self) -> u64 {
        let range = &mut self.ranges[0];
        let lowest = range.first;
        range.first = lowest.wrapping_add(1);
        range.count -= 1;
        if range.count == 0 {
            self.ranges.pop_front();
        }
        self.count -= 1;
        lowest
    }

    /// Appends a packed frame's Acknowledgements record of at most `room` bytes, if there are Acks
    /// and any fit.
    #[inline(always)]
    pub(crate) fn put_record(&mut self, room: usize, out: &mut Vec<u8>) {
        if self.count > 0 {
            self.put_ranges(room, out);
        }
    }

    fn put_ranges(&mut self, room: usize, out: &mut Vec<u8>) {
        let most = room.saturating_sub(RECORD_HEAD_SIZE) / AckRange::SIZE;
        if self.prepare(most) == 0 {
            return;
        }
        // New ranges take at most half of the room, so that the next frame can repeat them.
        let new = self.ranges.len().min(most.div_ceil(2));
        self.repeated.truncate(most - new);
        let old = self.repeated.len();
        for range in self.ranges.drain(..new) {
            self.count -= usize::from(range.count);
            self.repeated.push(range);
        }
        packed::put_acks(&self.repeated, out);
        self.repeated.drain(..old);
    }
}
