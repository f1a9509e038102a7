//! A socket that sends to one peer from the listening port, and receives nothing.
//!
//! It is bound to the listening port at a multicast address that nobody joins. Linux then sends
//! from a unicast address of the host, and goes on giving every datagram and ICMP error to the
//! listening sockets, even when this one is connected. So what arrives is still read in bursts from
//! one socket for each worker.
//!
//! A lane's own flow (`docs/packing.md`) takes a second such socket, on a port that the kernel picks.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::num::NonZeroU32;
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::Instant;
use socket2::Socket;

use super::socket::new_socket;
use crate::sys::address::RawAddress;
use crate::sys::datagrams::SendOptions;
use crate::sys::options;
use crate::transport::queues::{self, OwnSocket, SEND_BUFFER_REQUEST};

/// How often the kernel is asked whether a connected socket's source address is still the one to use.
const SOURCE_CHECK_MS: u64 = 1000;

/// One of 256 groups that are reserved for documentation (RFC 6676, sections 2 and 3). Sockets are
/// spread over them so that the kernel's hash chains stay short.
fn unused_group(listening: SocketAddr, number: u8) -> SocketAddr {
    let group: IpAddr = match listening {
        SocketAddr::V4(_) => Ipv4Addr::new(233, 252, 0, number).into(),
        SocketAddr::V6(_) => Ipv6Addr::new(0xff0e, 0, 0, 0, 0, 0xdb8, 0, number.into()).into(),
    };
    SocketAddr::new(group, listening.port())
}

/// Asks the kernel which address it would send to a peer from.
#[derive(Debug)]
pub(crate) struct SourceFinder {
    socket: Socket,
    device: Option<NonZeroU32>,
}

impl SourceFinder {
    pub(crate) fn open(listening: SocketAddr) -> io::Result<Self> {
        let socket = new_socket(listening)?;
        Ok(Self { device: socket.device_index_v4().ok().flatten(), socket })
    }

    /// The VRF that the process's new sockets are bound to, as they are under `ip vrf exec`.
    pub(crate) fn device(&self) -> Option<u32> {
        self.device.map(NonZeroU32::get)
    }

    /// Routing rules may select by the owner of a socket.
    pub(super) fn change_owner(&self, user: u32) -> io::Result<()> {
        std::os::unix::fs::fchown(&self.socket, Some(user), None)
    }

    /// Connects a spare socket to learn the source address, which sends nothing. `None` if there is
    /// no route.
    pub(crate) fn source_for(&self, peer: SocketAddr) -> Option<SocketAddr> {
        let local = self.socket.connect(&peer.into()).and_then(|()| self.socket.local_addr());
        _ = options::disconnect(&self.socket);
        // Disconnecting also frees a socket from its device.
        if self.device.is_some() {
            _ = self.socket.bind_device_by_index_v4(self.device);
        }
        let mut source = local.ok()?.as_socket()?;
        source.set_port(0);
        Some(source)
    }
}

/// The sending socket of one peer, and the source address that it uses.
pub(crate) struct PeerSocket {
    pub(super) socket: Socket,
    listening: SocketAddr,
    /// It was opened ahead, and serves one peer after another. It is never connected, since that
    /// would fix its source address for good.
    pub(super) is_reserved: bool,
    /// The source address that connecting gave it.
    connected_from: Option<SocketAddr>,
    /// The source address to use, as last checked. `None` leaves the choice to the kernel.
    source: Option<SocketAddr>,
    next_check: Instant,
    /// The socket for the lane's own flow, once that has been probed.
    pub(super) lane: Option<Box<Self>>,
}

impl PeerSocket {
    /// The listening sockets must allow `SO_REUSEPORT`, and belong to the calling user.
    pub(super) fn open(listening: SocketAddr, is_reserved: bool) -> io::Result<Self> {
        let socket = new_socket(listening)?;
        socket.set_reuse_port(true)?;
        // Reserved sockets may belong to the user that started the process.
        socket.set_reuse_address(true)?;
        Self::bind(socket, listening, is_reserved)
    }

    /// The socket for the lane's own flow, which it opens if it has none.
    pub(super) fn open_lane(&mut self) -> io::Result<&mut Self> {
        let lane = match self.lane.take() {
            Some(lane) => lane,
            None => {
                let socket = new_socket(self.listening)?;
                queues::check_descriptor_budget(&socket)?;
                let mut any_port = self.listening;
                any_port.set_port(0);
                Box::new(Self::bind(socket, any_port, false)?)
            }
        };
        Ok(self.lane.insert(lane))
    }

    /// The memory that the kernel charges for the frames of both flows that have not left.
    pub(super) fn unsent_bytes(&self) -> usize {
        options::unsent_bytes(&self.socket) + self.lane.as_deref().map_or(0, Self::unsent_bytes)
    }

    fn bind(socket: Socket, listening: SocketAddr, is_reserved: bool) -> io::Result<Self> {
        socket.set_send_buffer_size(SEND_BUFFER_REQUEST)?;
        // Nothing reads it, so this bounds what errors or stray datagrams could hold.
        socket.set_recv_buffer_size(0)?;
        socket.bind(&unused_group(listening, socket.as_raw_fd() as u8).into())?;
        Ok(Self {
            socket,
            listening,
            is_reserved,
            connected_from: None,
            source: (!listening.ip().is_unspecified()).then_some(listening),
            next_check: Instant::ORIGIN,
            lane: None,
        })
    }

    /// How to address datagrams to `peer`, which is the same each time unless it is reserved.
    #[inline]
    pub(super) fn send_options(
        &mut self,
        peer: SocketAddr,
        finder: &SourceFinder,
        now: Instant,
    ) -> SendOptions {
        if self.next_check <= now {
            self.check_source(peer, finder, now);
        }
        if self.connected_from.is_some() && self.connected_from == self.source {
            return SendOptions::default();
        }
        SendOptions { destination: Some(RawAddress::ip(peer)), source: self.source, min_size: 0 }
    }

    /// Connects the socket once the kernel's choice of source agrees with the listening address,
    /// and notices when the host has been renumbered or the route has moved. Returns whether the
    /// source address has changed.
    #[cold]
    pub(super) fn check_source(
        &mut self,
        peer: SocketAddr,
        finder: &SourceFinder,
        now: Instant,
    ) -> bool {
        self.next_check = now.after_millis(SOURCE_CHECK_MS);
        if self.is_reserved {
            return false;
        }
        let chosen = finder.source_for(peer);
        let is_free_to_choose = self.listening.ip().is_unspecified();
        let is_usable =
            chosen.is_some_and(|own| is_free_to_choose || own.ip() == self.listening.ip());
        let before = self.source;
        if is_free_to_choose || is_usable {
            self.source = chosen;
        }
        if is_usable && self.connected_from.is_none() && self.socket.connect(&peer.into()).is_ok() {
            self.connected_from = chosen;
        }
        self.source != before
    }
}

impl OwnSocket for PeerSocket {
    fn companion(&self) -> Option<RawFd> {
        self.lane.as_deref().map(Self::as_raw_fd)
    }
}

impl AsRawFd for PeerSocket {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
