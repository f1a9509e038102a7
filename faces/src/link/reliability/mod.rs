//! Each frame is acknowledged, and retransmitted a few times if it is not ([NDNLPv2], "Link-Layer
//! Reliability").
//!
//! Every transmission has a new TxSequence, which the peer returns in an Ack field. A
//! retransmission keeps its Sequence, by which the peer knows a duplicate. [`unacked`] has the
//! frames that await an Ack, and [`ack_queue`] the Acks that await a frame.
//!
//! See also NDN-0062, "Hop-By-Hop Best Effort Link Layer Reliability in Named Data Networking".
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

mod ack_queue;
mod held;
mod unacked;

pub(crate) use ack_queue::AckQueue;
use held::HeldFrames;
use ndn_packet::Instant;
use ndn_packet::time::earliest;
pub(crate) use unacked::{Attempts, Format, GIVE_UP_AFTER, GIVE_UP_TIMEOUTS, UnackedFrames};

/// The top byte of a TxSequence names the worker that sent the frame, so that whichever worker
/// receives the Ack can pass it on.
const WORKER_SHIFT: u32 = 56;
/// A link's first TxSequence is below this, so that counting never reaches the worker's bits.
const FIRST_TX_LIMIT: u64 = 1 << 48;

/// The worker whose frame an Ack names.
#[inline]
pub(crate) fn sender_of(tx_sequence: u64) -> usize {
    (tx_sequence >> WORKER_SHIFT) as usize
}

/// Both directions of one reliable link, in one worker.
#[derive(Debug)]
pub(crate) struct Reliability {
    pub unacked: UnackedFrames,
    pub held: HeldFrames,
    pub ack_queue: AckQueue,
}

impl Reliability {
    pub(crate) fn new(worker: usize, first_sequence: u64) -> Self {
        let first_tx = ((worker as u64) << WORKER_SHIFT) | (first_sequence % FIRST_TX_LIMIT);
        Self {
            unacked: UnackedFrames::new(first_tx),
            held: HeldFrames::default(),
            ack_queue: AckQueue::default(),
        }
    }

    #[inline]
    pub(crate) fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.ack_queue.due(), self.unacked.poll_timeout(), self.held.poll_timeout()])
    }
}
