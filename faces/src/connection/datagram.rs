//! UDP sockets that serve one face: a multicast group on one interface, or a peer reached through one.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::face::Interface;
use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};

use super::{Connection, ReadBuffer};
use crate::FrameQueue;
use crate::sys::options;

#[derive(Debug)]
pub struct DatagramSocket {
    socket: UdpSocket,
    remote: SocketAddr,
    members: ahash::RandomState,
}

impl DatagramSocket {
    /// Talks to `remote`, which may be a multicast group, through `interface` alone.
    pub fn open(interface: &Interface, mut remote: SocketAddr) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(remote), Type::DGRAM.nonblocking(), None)?;
        options::enlarge_buffers(&socket, 1 << 20)?;
        socket.bind_device(Some(interface.name.as_bytes()))?;
        if let SocketAddr::V6(remote) = &mut remote {
            remote.set_scope_id(interface.index);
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
            socket.bind(&SocketAddr::new(any, 0).into())?;
            socket.connect(&remote.into())?;
        }
        Ok(Self { socket: socket.into(), remote, members: ahash::RandomState::new() })
    }

    pub fn local_address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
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

impl Connection for DatagramSocket {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.frames.clear();
        while let Some(room) = buffer.room() {
            match self.socket.recv_from(room) {
                Ok((size, sender)) => buffer.add(self.members.hash_one(sender), size),
                // Any other error is an ICMP message, which does not end a UDP face.
                Err(error) => return Ok(error.kind() != ErrorKind::WouldBlock),
            }
        }
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, _: usize) -> bool {
        queue.frames().filter(|frame| self.socket.send_to(frame, self.remote).is_err()).count() == 0
    }

    fn descriptor(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
