//! The receiving half of a channel, and the frames that it lends out.

use std::slice::Chunks;

use ndn_packet::face::Endpoint;

/// Frames from one sender that lie back to back, as generic receive offload (GRO) delivers UDP
/// datagrams. A frame that came alone is a batch of one.
#[derive(Debug, Clone, Copy)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct GroBatch<'a> {
    /// The remote end of their face. For a multicast frame, that is the group.
    pub from: Endpoint,
    /// Tells the senders in a multicast group apart, as an EndpointId does in NFD. Zero on other
    /// faces.
    pub member: u64,
    /// The frames, without the transport's headers. An Ethernet frame still has its padding.
    pub bytes: &'a [u8],
    /// The size of every frame but the last, which may be shorter.
    pub frame_size: usize,
}

impl<'a> GroBatch<'a> {
    /// The frames one by one, in the order in which they were sent.
    #[inline]
    pub fn frames(&self) -> Chunks<'a, u8> {
        self.bytes.chunks(self.frame_size.max(1))
    }
}

/// The receiving half of a [`Channel`](super::Channel): a socket or ring that many peers send to.
pub trait Receiver {
    /// Replaces the last burst with a new one, without blocking. Returns whether more may be
    /// waiting; if not, the socket will signal when there is.
    fn receive(&mut self) -> bool;

    /// Lends the frames that the last [`Self::receive`] took, in their order of arrival.
    fn burst(&self) -> impl Iterator<Item = GroBatch<'_>> + Clone;

    /// Whether so much waits behind this burst that the kernel will soon have to drop frames.
    fn is_crowded(&self) -> bool;

    /// Whether this burst is as large as one can be. If that lasts, other workers help with the
    /// forwarding. With the default, they do only once the receiver [is crowded](Self::is_crowded).
    fn is_burst_full(&self) -> bool {
        false
    }
}
