//! The NDNLPv2 link service: packets to frames and back. It does no I/O and reads no clock.

mod congestion;
mod inbox;
mod outbox;
mod reassembly;
mod reliability;

pub use inbox::{Handling, Inbox};
pub use outbox::{FrameQueue, Outbox};

/// The most fragments of one packet. The smallest MTU needs fewer.
const MAX_FRAGMENTS: usize = 400;
