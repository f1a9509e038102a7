use std::slice::Chunks;

use ndn_packet::face::Endpoint;

/// Frames from one sender that lie back to back. All but the last are `frame_size` long.
#[derive(Debug, Clone, Copy)]
pub struct Train<'a> {
    pub from: Endpoint,
    /// Tells the members of a multicast group apart. Zero on other faces.
    pub member: u64,
    pub bytes: &'a [u8],
    pub frame_size: usize,
}

impl<'a> Train<'a> {
    #[inline]
    pub fn frames(&self) -> Chunks<'a, u8> {
        self.bytes.chunks(self.frame_size.max(1))
    }
}

/// A socket that many peers send to.
pub trait Receiver {
    /// Replaces the last burst with a new one, without blocking. Returns whether more may be
    /// waiting; if not, the socket will signal when there is.
    fn receive(&mut self) -> bool;

    fn burst(&self) -> impl Iterator<Item = Train<'_>> + Clone;

    /// Whether so much waits behind this burst that the kernel will soon have to drop frames.
    fn is_crowded(&self) -> bool;
}
