//! The names of earlier releases, kept so that programs written for them still compile.

#![expect(deprecated, reason = "the old items are defined by one another")]

use std::io;
use std::sync::Arc;

use ndn_faces::clock::Clock;
use ndn_faces::transport::ethernet::xdp::XdpReceiver;
use ndn_faces::transport::ethernet::{EthernetChannel, EthernetReceiver, EthernetSender};
use ndn_faces::transport::udp::{UdpChannel, UdpReceiver, UdpSender};
use ndn_packet::{FaceId, Packet};

use crate::{Channels, Notifier, WorkerConfig};

#[doc(hidden)]
#[deprecated = "renamed to `WorkerEvent`"]
pub use crate::WorkerEvent as Notice;
#[doc(hidden)]
#[deprecated = "renamed to `update_log`"]
pub use crate::update_log as publication;

/// Renamed to [`Notifier`](crate::Notifier).
#[doc(hidden)]
#[deprecated = "renamed to `Notifier`"]
pub type Bell = crate::Notifier;

/// Renamed to [`Shared`](crate::Shared).
#[doc(hidden)]
#[deprecated = "renamed to `Shared`"]
pub type Exchange = crate::Shared;

/// Renamed to [`WorkerConfig`](crate::WorkerConfig).
#[doc(hidden)]
#[deprecated = "renamed to `WorkerConfig`"]
pub type Plan = crate::WorkerConfig;

/// The UDP, Ethernet and AF_XDP sockets that one worker starts with. It converts to [`Channels`],
/// which can hold any other kind too.
#[doc(hidden)]
#[deprecated = "use `Channels`"]
#[derive(Default)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Transports {
    /// A listening socket for each IP version.
    pub udp: Vec<(UdpReceiver, UdpSender)>,
    /// The packet ring and the sender that serve all ports.
    pub ethernet: Option<(EthernetReceiver, EthernetSender)>,
    /// The AF_XDP queues that this worker reads. Their senders belong in [`EthernetSender::xdp`].
    pub xdp: Vec<XdpReceiver>,
}

impl From<Transports> for Channels {
    fn from(transports: Transports) -> Self {
        let mut channels = Self::default();
        for (receiver, sender) in transports.udp {
            channels.push(UdpChannel::new(receiver, sender));
        }
        if let Some((receiver, sender)) = transports.ethernet {
            channels.push(EthernetChannel::new(receiver, sender));
        }
        for receiver in transports.xdp {
            channels.push(receiver);
        }
        channels
    }
}

impl crate::Dataplane {
    /// [`Self::start_with_channels`], for the built-in kinds of channel alone.
    #[doc(hidden)]
    #[deprecated = "use `start_with_channels`"]
    pub fn start(
        workers: Vec<WorkerConfig>,
        control: Arc<Notifier>,
        clock: Clock,
        seed: u64,
    ) -> io::Result<Self> {
        Self::start_with_channels(workers, control, clock, seed)
    }

    /// Renamed to [`poll_packets`](Self::poll_packets).
    #[doc(hidden)]
    #[deprecated = "renamed to `poll_packets`"]
    pub fn collect(&self, handle: impl FnMut(Option<FaceId>, &Packet<'_>)) {
        self.poll_packets(handle);
    }

    /// Renamed to [`next_event`](Self::next_event).
    #[doc(hidden)]
    #[deprecated = "renamed to `next_event`"]
    pub fn next_notice(&self) -> Option<crate::WorkerEvent> {
        self.next_event()
    }

    /// Renamed to [`has_input`](Self::has_input).
    #[doc(hidden)]
    #[deprecated = "renamed to `has_input`"]
    pub fn has_news(&self) -> bool {
        self.has_input()
    }
}

impl<T> crate::update_log::Reader<T> {
    /// Renamed to [`has_next`](Self::has_next).
    #[doc(hidden)]
    #[deprecated = "renamed to `has_next`"]
    pub fn has_news(&self) -> bool {
        self.has_next()
    }
}

impl crate::Engine {
    /// Renamed to [`poll_updates`](Self::poll_updates).
    #[doc(hidden)]
    #[deprecated = "renamed to `poll_updates`"]
    #[inline]
    pub fn catch_up(&mut self) {
        self.poll_updates();
    }

    /// Renamed to [`poll_queues`](Self::poll_queues).
    #[doc(hidden)]
    #[deprecated = "renamed to `poll_queues`"]
    pub fn read_mail(&mut self) {
        self.poll_queues();
    }

    /// Renamed to [`link_tx`](Self::link_tx).
    #[doc(hidden)]
    #[deprecated = "renamed to `link_tx`"]
    #[inline]
    pub fn outbox(&mut self) -> &mut ndn_faces::LinkTx {
        self.link_tx()
    }
}

impl crate::Notifier {
    /// Renamed to [`notify`](Self::notify).
    #[doc(hidden)]
    #[deprecated = "renamed to `notify`"]
    pub fn ring(&self) {
        self.notify();
    }
}
