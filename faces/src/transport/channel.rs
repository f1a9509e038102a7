//! The trait behind which a worker sees every socket that many faces share.

use std::io;
use std::os::fd::RawFd;

use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

use super::queues::QueuedSender;
use super::receiver::Receiver;

/// How a worker waits for a [`Channel`] to have frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum WaitMode {
    /// Receiving takes a system call, so it is tried only once poll(2) has reported the socket.
    /// See [`PollSet`](crate::PollSet) for why that is not epoll.
    Socket,
    /// Frames arrive in a ring that is shared with the kernel, and looking at it takes no system
    /// call. The descriptor is watched with epoll.
    Ring,
}

/// An ICMP error for a frame that was sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Unreachable {
    /// Where the frame was going.
    pub peer: Endpoint,
    /// Whether the peer's own host has refused it. Any other error may pass (RFC 1122, section 3.2.2.1).
    pub is_refusal: bool,
}

/// One worker's local endpoint, through which it receives from and sends to many peers.
///
/// Like a channel in NFD, it is where frames from new peers arrive. Unlike there, the faces of those
/// peers go on using it, so that one system call serves them all.
///
/// A worker calls these methods once for a burst or a turn of its loop, never for each frame. None
/// may block. A socket that serves one face is a [`Transport`](super::Transport) instead.
pub trait Channel: Send {
    /// The descriptor that becomes readable when frames arrive. It must never change.
    fn descriptor(&self) -> RawFd;

    /// How to wait on [`Self::descriptor`]. It is asked once, when the worker is set up.
    fn wait_mode(&self) -> WaitMode;

    /// Lends both halves at once, so that frames can be sent while a burst is still being read.
    ///
    /// The receiver keeps its own type, so the loop over a burst's frames is compiled for each kind
    /// of channel. The sender is the one that [`Self::sender`] gives.
    fn split(&mut self) -> (&mut impl Receiver, Option<&mut dyn QueuedSender>)
    where
        Self: Sized;

    /// The sending half, or `None` if another channel sends to this one's peers.
    fn sender(&mut self) -> Option<&mut dyn QueuedSender>;

    /// Lets the channel have the kernel drop part of a flood. It is called in every turn, after the
    /// burst if there was one. Returns how many more frames the kernel is known to have dropped.
    fn shed_load(&mut self, _now: Instant) -> usize {
        0
    }

    /// When [`Self::shed_load`] must be called even if nothing arrives. The sender has its own
    /// [timer](QueuedSender::poll_timeout).
    fn poll_timeout(&self) -> Option<Instant> {
        None
    }

    /// How many frames the kernel has dropped for lack of room since the last call. It is called a
    /// few times a second while frames arrive, and may make a system call.
    fn take_kernel_drops(&mut self) -> usize {
        0
    }

    /// Takes the next error that the network has reported. When a [`WaitMode::Socket`] signals an
    /// error, it is called until it returns `None`.
    fn next_unreachable(&self) -> Option<Unreachable> {
        None
    }

    /// Opens now the sockets that the process will have no right to open once it has given up root.
    fn reserve_sockets(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// Gives its sockets to the user id that the process is about to take. Call it only after
    /// [`Self::reserve_sockets`] has been called for the channels of all workers.
    fn change_owner(&self, _user: u32) -> io::Result<()> {
        Ok(())
    }
}
