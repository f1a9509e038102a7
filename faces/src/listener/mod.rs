//! The listening sockets for Unix stream, TCP and WebSocket faces, which NFD calls their channels.
//! None blocks.

mod unix;

use std::io;
use std::net::{Shutdown, SocketAddr};
use std::os::fd::AsFd;
use std::time::Duration;

use mio::net::{TcpListener, TcpStream};
use ndn_packet::face::{Flow, IpProtocol};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

pub use self::unix::{UnixAccess, UnixListener};

/// The connections that may wait to be accepted.
const ACCEPT_BACKLOG: i32 = 1024;
const KEEPALIVE_INTERVAL: Duration = Duration::from_secs(15);
/// A connection fails when what it has sent goes unacknowledged for this long.
const DEAD_PEER_TIMEOUT: Duration = Duration::from_secs(60);

/// Listens on `address`. An IPv6 listener takes only IPv6, so that IPv4 can have its own on the
/// same port.
pub fn listen_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    bind_even_if_absent(&socket, address)?;
    socket.listen(ACCEPT_BACKLOG)?;
    Ok(TcpListener::from_std(socket.into()))
}

/// Listens on `address` for a server that has a thread of its own. Unlike with [`listen_tcp`], the
/// IPv6 wildcard takes IPv4 too if the host is so set.
pub fn listen_blocking(address: SocketAddr) -> io::Result<std::net::TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    bind_even_if_absent(&socket, address)?;
    socket.listen(ACCEPT_BACKLOG)?;
    Ok(socket.into())
}

/// Has a listening TCP socket refuse connections, which lets another listen on its address. It stays
/// bound, so that [`resume_listening`] needs no privilege.
pub fn suspend_listening(listener: &impl AsFd) -> io::Result<()> {
    SockRef::from(listener).shutdown(Shutdown::Read)
}

/// Undoes [`suspend_listening`].
pub fn resume_listening(listener: &impl AsFd) -> io::Result<()> {
    SockRef::from(listener).listen(ACCEPT_BACKLOG)
}

/// Binds to `address` even if the host does not have it yet, as may be so early in a boot. The socket
/// then works from the moment when the address comes.
pub(crate) fn bind_even_if_absent(socket: &Socket, address: SocketAddr) -> io::Result<()> {
    match socket.bind(&address.into()) {
        Err(error)
            if error.kind() == io::ErrorKind::AddrNotAvailable
                && !address.ip().is_unspecified() =>
        {
            // On Linux this one option serves both IP versions.
            socket.set_freebind_v4(true)?;
            socket.bind(&address.into())?;
            tracing::warn!("this host has no address {}, so {address} waits for it", address.ip());
            Ok(())
        }
        outcome => outcome,
    }
}

/// The flow of a TCP connection to `peer`.
pub fn flow_of(stream: &TcpStream, peer: SocketAddr) -> io::Result<Flow> {
    let mut flow = Flow::to(IpProtocol::Tcp, peer).with_local(stream.local_addr()?);
    // With `tcp_l3mdev_accept`, a connection is bound to the VRF that it came in by.
    flow.device = SockRef::from(stream).device_index_v4().ok().flatten().map(u32::from);
    Ok(flow)
}

/// Turns off Nagle's algorithm, and has the connection fail within a minute if its peer vanishes.
pub fn tune_tcp(stream: &TcpStream) -> io::Result<()> {
    let socket = SockRef::from(stream);
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_user_timeout(Some(DEAD_PEER_TIMEOUT))?;
    socket.set_tcp_keepalive(
        &TcpKeepalive::new().with_time(KEEPALIVE_INTERVAL).with_interval(KEEPALIVE_INTERVAL),
    )
}
