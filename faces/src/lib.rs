//! Sockets, packet rings, and the NDNLPv2 link service above them.
//!
//! Each worker owns one of everything here, so nothing is locked. Frames move in bursts: a
//! [`Receiver`] lends out what has arrived, and an [`Outbox`] gathers what is to go.

pub mod connection;
pub mod ethernet;
pub mod interfaces;
mod link;
pub mod listener;
mod receiver;
#[allow(unsafe_code)]
mod sys;
pub mod udp;
pub mod xdp;

pub use link::{FrameQueue, Handling, Inbox, Outbox};
pub use receiver::{Receiver, Train};
pub use sys::memory::HugePages;
