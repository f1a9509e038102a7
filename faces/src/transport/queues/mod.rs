//! Send queues that keep a slow or absent peer from holding up the others.
//!
//! The kernel charges a frame to its socket until the frame has left, and refuses more when the
//! socket's buffer is full. So each UDP peer and each Ethernet port that is sending gets a socket of
//! its own. Frames that are beyond its [`limit`] wait in their peer's [`backlog`], where routing's go
//! first. Those who can get no socket use one together, under the rules in [`sharing`].

mod backlog;
mod frames;
mod kernel_queue;
pub(super) mod limit;
mod scheduler;
mod sender;
mod sharing;
mod sockets;
#[cfg(test)]
mod tests;

pub(crate) use frames::Frames;
pub(crate) use scheduler::Scheduler;
pub use sender::QueuedSender;
pub(crate) use sockets::{
    OwnSocket, Peer, QueueKey, SEND_BUFFER_REQUEST, Sockets, check_descriptor_budget,
};
