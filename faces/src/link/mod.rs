//! The NDNLPv2 link service: packets to frames and back. It does no I/O and reads no clock.

mod inbox;
mod outbox;
mod reassembly;

pub use inbox::Inbox;
pub use outbox::{FrameQueue, Outbox};

/// The most fragments of one packet. The smallest MTU needs fewer.
const MAX_FRAGMENTS: usize = 400;
