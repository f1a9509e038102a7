//! What the send queues need of a transport's sockets.

use std::io;
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, MacAddress};

use super::frames::Frames;
use crate::link::FrameQueue;

/// The send buffer to ask for. It is Linux's usual `wmem_max`, so every host grants it.
pub(crate) const SEND_BUFFER_REQUEST: usize = 208 << 10;

/// Where a face's frames go.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Peer {
    pub endpoint: Endpoint,
    /// The address of the local port, on Ethernet.
    pub source: MacAddress,
}

impl From<&FrameQueue> for Peer {
    fn from(queue: &FrameQueue) -> Self {
        Self { endpoint: queue.endpoint, source: queue.source }
    }
}

/// Names a queue in the kernel. Peers with the same key share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum QueueKey {
    Peer(std::net::SocketAddr),
    Port(u32),
}

/// A socket that serves one [`QueueKey`].
pub(crate) trait OwnSocket: AsRawFd {
    /// A second socket that takes some of its frames. Once it has one, it keeps that until it is
    /// released.
    fn companion(&self) -> Option<RawFd> {
        None
    }
}

/// The sockets of one kind of link. `None` in place of a socket stands for the shared one.
pub(crate) trait Sockets {
    type Own: OwnSocket;

    /// `None` if the peer is on another kind of link.
    fn key_of(&self, peer: &Endpoint) -> Option<QueueKey>;

    /// A socket that holds no frames.
    fn acquire(&mut self) -> io::Result<Self::Own>;

    /// Takes back a socket that holds no frames.
    fn release(&mut self, socket: Self::Own);

    /// Sends frames until the socket is full, and leaves the rest in `frames`. Returns how many of
    /// those that it took were lost.
    fn transmit(
        &mut self,
        socket: Option<&mut Self::Own>,
        peer: &Peer,
        frames: &mut Frames<'_>,
        now: Instant,
    ) -> usize;

    /// The memory that the kernel charges to a socket for frames that have not left.
    fn unsent_bytes(&self, socket: Option<&Self::Own>) -> usize;
}

/// Refuses a new socket if half of the process's descriptors are in use, so that send queues never
/// take those that connections and files need. The kernel gives out the lowest free number.
pub(crate) fn check_descriptor_budget(socket: &impl AsRawFd) -> io::Result<()> {
    if socket.as_raw_fd() as libc::rlim_t >= crate::sys::options::descriptor_limit()? / 2 {
        return Err(io::Error::from_raw_os_error(libc::EMFILE));
    }
    Ok(())
}
