//! A UDP listening socket as a [`Channel`].

use std::io;
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::Instant;

use super::receiver::UdpReceiver;
use super::sender::UdpSender;
use crate::transport::channel::{Channel, Unreachable, WaitMode};
use crate::transport::queues::QueuedSender;
use crate::transport::receiver::Receiver;

/// Only a privileged process may bind a lower port.
const FIRST_UNPRIVILEGED_PORT: u16 = 1024;
/// The sockets for peers that are opened ahead, when none can be opened later.
const RESERVED_SOCKETS: usize = 32;

/// Carries one worker's unicast UDP faces of one IP version.
pub struct UdpChannel {
    receiver: UdpReceiver,
    sender: UdpSender,
}

impl UdpChannel {
    /// Joins the two halves of one socket, as [`open_with`](super::open_with) gives them.
    pub fn new(receiver: UdpReceiver, sender: UdpSender) -> Self {
        Self { receiver, sender }
    }
}

impl Channel for UdpChannel {
    fn descriptor(&self) -> RawFd {
        self.receiver.as_raw_fd()
    }

    fn wait_mode(&self) -> WaitMode {
        WaitMode::Socket
    }

    #[inline]
    fn split(&mut self) -> (&mut impl Receiver, Option<&mut dyn QueuedSender>) {
        (&mut self.receiver, Some(&mut self.sender))
    }

    fn sender(&mut self) -> Option<&mut dyn QueuedSender> {
        Some(&mut self.sender)
    }

    fn shed_load(&mut self, now: Instant) -> usize {
        self.receiver.shed_load(now)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.receiver.poll_timeout()
    }

    fn take_kernel_drops(&mut self) -> usize {
        self.receiver.take_kernel_drops()
    }

    fn next_unreachable(&self) -> Option<Unreachable> {
        self.receiver.next_error()
    }

    fn reserve_sockets(&mut self) -> io::Result<()> {
        if self.sender.local_address().port() < FIRST_UNPRIVILEGED_PORT {
            self.sender.reserve_sockets(RESERVED_SOCKETS)?;
        }
        Ok(())
    }

    fn change_owner(&self, user: u32) -> io::Result<()> {
        self.sender.change_owner(user)?;
        self.receiver.change_owner(user)
    }
}
