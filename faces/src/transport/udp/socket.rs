//! Opens UDP sockets.

use std::io;
use std::net::SocketAddr;

use socket2::{Domain, Socket, Type};

use crate::listener::bind_even_if_absent;
use crate::sys::options;

const SOCKET_BUFFER_BYTES: i32 = 4 << 20;

/// A listening socket. With `shared`, it joins others on the same port (`SO_REUSEPORT`).
pub(super) fn bind(address: SocketAddr, shared: bool) -> io::Result<Socket> {
    let socket = new_socket(address)?;
    socket.set_reuse_port(shared)?;
    options::enlarge_buffers(&socket, SOCKET_BUFFER_BYTES)?;
    // A multicast face may have the same port, and its group's datagrams are for it alone. Linux has
    // the option for IPv6 only since 4.20.
    if address.is_ipv4() {
        socket.set_multicast_all_v4(false)?;
    } else {
        _ = socket.set_multicast_all_v6(false);
    }
    bind_even_if_absent(&socket, address)?;
    Ok(socket)
}

/// Has each datagram come with the host's address that it was sent to.
pub(super) fn report_called_address(socket: &Socket, address: SocketAddr) -> io::Result<()> {
    if address.is_ipv4() {
        options::set(socket, libc::IPPROTO_IP, libc::IP_PKTINFO, 1)
    } else {
        options::set(socket, libc::IPPROTO_IPV6, libc::IPV6_RECVPKTINFO, 1)
    }
}

/// A socket for the IP version of `address`. It reports ICMP errors, and frames that a port's queue
/// drops.
pub(super) fn new_socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM.nonblocking(), None)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
        options::set(&socket, libc::IPPROTO_IPV6, libc::IPV6_RECVERR, 1)?;
    } else {
        options::set(&socket, libc::IPPROTO_IP, libc::IP_RECVERR, 1)?;
        // Routers on the way may fragment, so that a narrow path loses nothing.
        options::set(&socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DONT)?;
    }
    Ok(socket)
}

/// Sets whether IP must send a socket's datagrams whole or not at all. It has the IP version of
/// `address`.
pub(super) fn forbid_fragmentation(
    socket: &Socket,
    address: SocketAddr,
    is_forbidden: bool,
) -> io::Result<()> {
    if address.is_ipv4() {
        let mode = if is_forbidden { libc::IP_PMTUDISC_DO } else { libc::IP_PMTUDISC_DONT };
        options::set(socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, mode)
    } else {
        options::set(socket, libc::IPPROTO_IPV6, libc::IPV6_DONTFRAG, is_forbidden.into())
    }
}
