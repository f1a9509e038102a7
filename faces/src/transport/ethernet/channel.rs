//! A packet ring and its sender as a [`Channel`].

use std::io;
use std::os::fd::{AsRawFd, RawFd};

use super::ring::EthernetReceiver;
use super::sender::EthernetSender;
use crate::interfaces;
use crate::transport::channel::{Channel, WaitMode};
use crate::transport::queues::QueuedSender;
use crate::transport::receiver::Receiver;

/// The sockets that are opened ahead for ports that appear later.
const SPARE_PORT_SOCKETS: usize = 4;

/// Carries one worker's Ethernet faces, unicast and multicast, on all ports.
pub struct EthernetChannel {
    receiver: EthernetReceiver,
    sender: EthernetSender,
}

impl EthernetChannel {
    /// Joins one worker's two halves, as [`open_for_mtu`](super::open_for_mtu) gives them.
    pub fn new(receiver: EthernetReceiver, sender: EthernetSender) -> Self {
        Self { receiver, sender }
    }
}

impl Channel for EthernetChannel {
    fn descriptor(&self) -> RawFd {
        self.receiver.as_raw_fd()
    }

    fn wait_mode(&self) -> WaitMode {
        WaitMode::Ring
    }

    #[inline]
    fn split(&mut self) -> (&mut impl Receiver, Option<&mut dyn QueuedSender>) {
        (&mut self.receiver, Some(&mut self.sender))
    }

    fn sender(&mut self) -> Option<&mut dyn QueuedSender> {
        Some(&mut self.sender)
    }

    fn take_kernel_drops(&mut self) -> usize {
        self.receiver.take_kernel_drops()
    }

    fn reserve_sockets(&mut self) -> io::Result<()> {
        let ports = interfaces::list()?.iter().filter(|port| port.address.is_some()).count();
        self.sender.reserve_sockets(ports + SPARE_PORT_SOCKETS)
    }
}
