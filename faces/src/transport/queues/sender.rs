//! The sending half of a channel.

use std::os::fd::RawFd;

use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

use crate::link::{FrameQueue, TrafficClass};

/// The sending half of a [`Channel`](crate::transport::Channel). It gives each peer or port a
/// bounded queue of its own, in the kernel and in the router.
///
/// The methods that send return how many frames were lost, for any peer, for the caller to count.
pub trait QueuedSender {
    /// Sends the queues whose endpoint is of its kind, and ignores the rest. What the kernel has no
    /// room for waits in the router.
    fn send_queued(&mut self, queues: &[FrameQueue], now: Instant) -> usize;

    /// As [`Self::send_queued`], for frames of one class. By default all classes wait alike.
    fn send_as(&mut self, _class: TrafficClass, queues: &[FrameQueue], now: Instant) -> usize {
        self.send_queued(queues, now)
    }

    /// Sends the path MTU probes that are for its kind of peer, with fragmentation forbidden. See
    /// [`LinkTx::probes`](crate::LinkTx::probes). Without them, the transport's faces do not pack.
    fn send_probes(&mut self, _probes: &[FrameQueue]) {}

    /// The bytes in the queue that a frame for `peer` would join. Zero for another kind of peer.
    /// Those that wait in the router count as the kernel would charge for them, since NFD's
    /// congestion threshold is in those terms.
    fn peer_backlog(&self, peer: &Endpoint) -> usize;

    /// A descriptor that becomes readable when it is time for [`Self::handle_writable`].
    fn writable_signal(&self) -> RawFd;

    /// Sends waiting frames on the sockets that have room again.
    fn handle_writable(&mut self, now: Instant) -> usize;

    /// When [`Self::handle_timeout`] is next due.
    fn poll_timeout(&self) -> Option<Instant>;

    /// Retries waiting frames, drops stale ones, and reclaims idle sockets, if that is due.
    fn handle_timeout(&mut self, now: Instant) -> usize;
}
