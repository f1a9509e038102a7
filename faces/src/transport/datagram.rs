//! UDP sockets that serve one face: a multicast group on one interface (NFD Developer's Guide,
//! section 2.2.5), or a unicast peer that must be reached through one interface.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;

use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, Interface};
use socket2::{Domain, InterfaceIndexOrAddress, SockRef, Socket, Type};

use super::connection::{ReadBuffer, Transport, frames_from};
use super::drops::log_drop;
use crate::link::{FrameQueue, TrafficClass};
use crate::sys::options;
use crate::transport::queues::Frames;
use crate::transport::queues::limit::QueueLimit;

/// The bytes that [`Transport::send`] may keep. No timer drops stale frames here, so this is small.
const MAX_BACKLOG: usize = 512 << 10;
const SOCKET_BUFFER_BYTES: i32 = 1 << 20;

/// The [`Transport`] of a UDP face that is tied to one interface. No error ends it.
#[derive(Debug)]
pub struct DatagramSocket {
    socket: Arc<UdpSocket>,
    limit: QueueLimit,
    remote: SocketAddr,
    /// Hashes a sender's address into its [`member`](crate::GroBatch::member) number.
    members: ahash::RandomState,
    /// The frames that the kernel has had no room for, laid out as in a [`FrameQueue`].
    waiting_bytes: Vec<u8>,
    waiting_sizes: Vec<u16>,
    /// The kernel's count of drops, when it was last read.
    kernel_drops: u32,
}

impl DatagramSocket {
    /// Opens a socket for `remote` on `interface` alone. If `remote` is a multicast group it joins
    /// it, and does not hear its own frames. Otherwise it sends from `port`, which it may share with
    /// the listening sockets: a peer knows a neighbour by its address and its port. With a
    /// `port` of 0, the kernel chooses.
    pub fn open_from(interface: &Interface, port: u16, mut remote: SocketAddr) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(remote), Type::DGRAM.nonblocking(), None)?;
        options::enlarge_buffers(&socket, SOCKET_BUFFER_BYTES)?;
        socket.bind_device(Some(interface.name.as_bytes()))?;
        socket.set_reuse_port(port != 0 || remote.ip().is_multicast())?;
        if let SocketAddr::V6(remote) = &mut remote {
            remote.set_scope_id(interface.index);
            socket.set_only_v6(true)?;
        } else {
            // Routers on the way may fragment, so that a narrow path loses nothing.
            options::set(&socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DONT)?;
        }
        if remote.ip().is_multicast() {
            socket.set_reuse_address(true)?;
            socket.bind(&remote.into())?;
            join(&socket, remote.ip(), interface.index)?;
        } else {
            let any = if remote.is_ipv4() {
                IpAddr::from(Ipv4Addr::UNSPECIFIED)
            } else {
                Ipv6Addr::UNSPECIFIED.into()
            };
            socket.bind(&SocketAddr::new(any, port).into())?;
            socket.connect(&remote.into())?;
        }
        Ok(Self::on(Arc::new(socket.into()), remote))
    }

    fn on(socket: Arc<UdpSocket>, remote: SocketAddr) -> Self {
        Self {
            socket,
            limit: QueueLimit::default(),
            remote,
            members: ahash::RandomState::new(),
            waiting_bytes: Vec::new(),
            waiting_sizes: Vec::new(),
            kernel_drops: 0,
        }
    }

    /// The address that the socket is bound to. For a multicast face, that is the group's.
    pub fn local_address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// A handle by which another thread can make the socket leave its multicast group.
    pub fn membership(&self, interface: &Interface) -> io::Result<GroupMembership> {
        Ok(GroupMembership {
            socket: self.socket.try_clone()?.into(),
            group: self.remote.ip(),
            port: interface.index,
        })
    }

    fn send_frame(&self, frame: &[u8]) -> io::Result<usize> {
        // An ICMP error for an earlier frame fails one call, which then sends nothing.
        let send = || self.socket.send_to(frame, self.remote);
        send().or_else(|_| send())
    }

    /// Sends frames until the socket is full, and leaves the rest. Returns whether none was lost.
    fn transmit(&self, frames: &mut Frames<'_>) -> bool {
        let mut is_intact = true;
        let mut rest = *frames;
        while let Some(frame) = rest.pop_front() {
            match self.send_frame(frame) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => {
                    log_drop(Endpoint::Udp(self.remote), 1, &error);
                    is_intact = false;
                }
                Ok(_) => {}
            }
            *frames = rest;
        }
        is_intact
    }
}

/// A [`DatagramSocket`]'s membership of its multicast group. Dropping it leaves the group at once.
#[derive(Debug)]
pub struct GroupMembership {
    socket: Socket,
    group: IpAddr,
    port: u32,
}

impl Drop for GroupMembership {
    fn drop(&mut self) {
        // This fails if the interface has gone, and its memberships with it.
        _ = match self.group {
            IpAddr::V4(group) => {
                self.socket.leave_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(self.port))
            }
            IpAddr::V6(group) => self.socket.leave_multicast_v6(&group, self.port),
        };
    }
}

fn join(socket: &Socket, group: IpAddr, port: u32) -> io::Result<()> {
    match group {
        IpAddr::V4(group) => {
            socket.join_multicast_v4_n(&group, &InterfaceIndexOrAddress::Index(port))?;
            options::set_multicast_port_v4(socket, port)?;
            socket.set_multicast_loop_v4(false)
        }
        IpAddr::V6(group) => {
            socket.join_multicast_v6(&group, port)?;
            socket.set_multicast_if_v6(port)?;
            socket.set_multicast_loop_v6(false)
        }
    }
}

impl Transport for DatagramSocket {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.clear();
        while let Some(room) = buffer.room() {
            match self.socket.recv_from(room) {
                Ok((size, sender)) if self.remote.ip().is_multicast() => {
                    buffer.add(self.members.hash_one(sender), size);
                }
                Ok((size, sender)) if sender.ip() == self.remote.ip() => buffer.add(0, size),
                // It came to the shared port before the socket was connected.
                Ok(_) => {}
                // Any other error is an ICMP message, which does not end a UDP face.
                Err(error) => return Ok(error.kind() != ErrorKind::WouldBlock),
            }
        }
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool {
        let mut frames = Frames::from(queue);
        let mut is_intact = true;
        // The socket signals only when it is half empty, so it may have room already.
        self.resume();
        if self.waiting_sizes.is_empty() {
            is_intact = self.transmit(&mut frames);
        } else if self.waiting_bytes.len() + frames.bytes.len() > max_backlog.min(MAX_BACKLOG) {
            return false;
        }
        self.waiting_bytes.extend_from_slice(frames.bytes);
        self.waiting_sizes.extend_from_slice(frames.sizes);
        is_intact
    }

    fn send_from(
        &mut self,
        class: TrafficClass,
        queue: &FrameQueue,
        first: usize,
        now: Instant,
    ) -> io::Result<usize> {
        let mut admitted = frames_from(queue, first);
        if class != TrafficClass::Routing {
            admitted = self.limit.admit(admitted, || options::unsent_bytes(&self.socket), now);
        }
        let mut sent = 0;
        let mut rest = admitted;
        while let Some(frame) = rest.pop_front() {
            match self.send_frame(frame) {
                Ok(_) => sent += 1,
                Err(error) if sent > 0 || error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        self.limit.on_sent(admitted.front(sent));
        Ok(sent)
    }

    fn new_writer(&self) -> Option<Box<dyn Transport>> {
        Some(Box::new(Self::on(self.socket.clone(), self.remote)))
    }

    fn resume(&mut self) {
        let mut rest = Frames { bytes: &self.waiting_bytes, sizes: &self.waiting_sizes };
        self.transmit(&mut rest);
        let sent_bytes = self.waiting_bytes.len() - rest.bytes.len();
        let sent_frames = self.waiting_sizes.len() - rest.len();
        self.waiting_bytes.drain(..sent_bytes);
        self.waiting_sizes.drain(..sent_frames);
    }

    fn backlog_bytes(&self) -> usize {
        self.waiting_bytes.len()
    }

    fn take_kernel_drops(&mut self) -> usize {
        options::take_dropped_datagrams(&SockRef::from(&*self.socket), &mut self.kernel_drops)
    }

    fn descriptor(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
