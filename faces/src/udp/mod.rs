//! UDP. Every worker has a socket on the listening port, and sends to all peers from it.

mod filter;
mod receiver;
mod sender;
mod throttle;

use std::io;
use std::net::SocketAddr;

pub use receiver::UdpReceiver;
pub use sender::UdpSender;
use socket2::{Domain, Socket, Type};

use crate::sys::options;

const SOCKET_BUFFER_BYTES: i32 = 4 << 20;

/// Opens `count` sockets on one address. The kernel keeps each peer to one of them.
pub fn open(address: SocketAddr, count: usize) -> io::Result<Vec<(UdpReceiver, UdpSender)>> {
    // The first binds alone, so that a port in use is an error and is never quietly shared.
    let first = bind(address, false)?;
    first.set_reuse_port(count > 1)?;
    let address = first.local_addr()?.as_socket().unwrap_or(address);
    let others = (1..count).map(|_| bind(address, true));
    [Ok(first)].into_iter().chain(others).map(|socket| split(socket?, address)).collect()
}

fn bind(address: SocketAddr, shared: bool) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM.nonblocking(), None)?;
    socket.set_reuse_port(shared)?;
    options::enlarge_buffers(&socket, SOCKET_BUFFER_BYTES)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
        options::set(&socket, libc::IPPROTO_IPV6, libc::IPV6_RECVERR, 1)?;
    } else {
        options::set(&socket, libc::IPPROTO_IP, libc::IP_RECVERR, 1)?;
        // Routers on the way may fragment, so that a narrow path loses nothing.
        options::set(&socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DONT)?;
    }
    socket.bind(&address.into())?;
    Ok(socket)
}

fn split(socket: Socket, address: SocketAddr) -> io::Result<(UdpReceiver, UdpSender)> {
    let offload = |option, value, what| {
        options::set(&socket, libc::SOL_UDP, option, value)
            .inspect_err(|error| tracing::info!("UDP runs without {what}: {error}"))
            .is_ok()
    };
    offload(libc::UDP_GRO, 1, "GRO");
    let has_gso = offload(libc::UDP_SEGMENT, 0, "GSO");
    let sender = UdpSender::new(socket.try_clone()?, address, has_gso);
    Ok((UdpReceiver::new(socket), sender))
}
