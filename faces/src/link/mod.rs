//! The link service, which turns packets into frames and back (NFD Developer's Guide, section 2.3).
//! It speaks [NDNLPv2]. It does no I/O and reads no clock.
//!
//! A [`LinkRx`] reads each frame once, and gathers a burst of whole packets. A [`LinkTx`] writes
//! each frame once, into the queue that the socket sends from. Each worker has one of each, with
//! sequence numbers of its own, so no packet has to cross threads to reach a link.
//!
//! | Feature | Sending | Receiving |
//! |---|---|---|
//! | Indexed fragmentation | [`fragmentation`] | [`reassembly`] |
//! | Link-layer reliability | [`reliability`], [`retransmission`] | [`feedback`], [`duplicates`] |
//! | Congestion marking | [`congestion`] | The forwarder passes the mark on |
//! | Packing (`docs/packing.md`) | [`packing`] | [`rx_packed`], [`reassembly`] |
//! | Echoes (`docs/liveness.md`) | [`LinkTx::push_echo`] | [`LinkRx::next_echo`] |
//!
//! [NDNLPv2]: https://redmine.named-data.net/projects/nfd/wiki/NDNLPv2

mod compat;
mod congestion;
mod drops;
mod duplicates;
mod feedback;
mod fragmentation;
mod limits;
mod packing;
mod queue;
mod reassembly;
mod reliability;
mod retransmission;
mod routing;
mod rx;
mod rx_packed;
mod send_state;
mod timers;
mod tx;

pub use congestion::Congestion;
pub use queue::{FrameQueue, TrafficClass};
pub use rx::{LinkRx, RxBurst, RxFace, unpadded};
pub use tx::LinkTx;
