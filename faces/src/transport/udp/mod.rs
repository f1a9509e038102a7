//! Unicast UDP (NFD Developer's Guide, section 2.2.4). Each datagram holds one frame.
//!
//! Every worker has a socket on the listening port, from which it receives for all peers. It sends
//! from the same port, through a socket for each peer. Runs of equal datagrams cross the kernel as
//! one, by generic segmentation and receive offload (GSO and GRO). For multicast, see
//! [`datagram`](super::datagram).

mod called_address;
mod channel;
mod filter;
mod peer_socket;
mod receiver;
mod segmentation;
mod sender;
mod socket;
mod throttle;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

pub use called_address::CalledAddressWatch;
use called_address::{CalledAddressTracker, CalledAddresses};
pub use channel::UdpChannel;
pub(crate) use peer_socket::SourceFinder;
pub use receiver::UdpReceiver;
pub use sender::UdpSender;
use socket::bind;
use socket2::Socket;

pub use crate::compat::udp_module::*;
use crate::sys::options;
use crate::transport::steering;

/// Whether the kernel may move a run of equal datagrams as one (GSO and GRO).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Offload {
    /// The kernel does so where it can. Where it cannot, datagrams go singly.
    On,
    /// Each datagram is sent and received alone, so that a capture shows what a wire would carry.
    Off,
}

/// Opens the halves of a [`UdpChannel`] for each of `count` workers, and for at least one, all on
/// `address`. The kernel keeps each peer, or each of its lanes, to one of them. Port 0 picks a free
/// port, and a port that is in use is an error.
pub fn open_with(
    address: SocketAddr,
    count: usize,
    offload: Offload,
) -> io::Result<Vec<(UdpReceiver, UdpSender)>> {
    // The first binds alone, so that a port in use is an error and is never quietly shared.
    let first = bind(address, false)?;
    first.set_reuse_port(true)?;
    let address = first.local_addr()?.as_socket().unwrap_or(address);
    let called = Arc::default();
    let mut halves = vec![split(first, address, offload, &called)?];
    for _ in 1..count {
        let socket = bind(address, true)?;
        if halves.len() + 1 == count {
            steer_lanes(&socket, count);
        }
        halves.push(split(socket, address, offload, &called)?);
    }
    Ok(halves)
}

/// Has the kernel give each lane to its worker. The program is for all sockets of the port, which
/// it numbers in the order in which they were bound. Without it, workers pass the frames on.
fn steer_lanes(socket: &Socket, workers: usize) {
    let mut program = steering::udp_program(workers);
    let option = libc::SO_ATTACH_REUSEPORT_CBPF;
    if let Err(error) = options::set_program(socket, libc::SOL_SOCKET, option, &mut program) {
        tracing::info!("the kernel does not steer UDP lanes to their workers: {error}");
    }
}

/// Turns on the offloads, and makes a receiver and a sender of one socket.
fn split(
    socket: Socket,
    address: SocketAddr,
    offload: Offload,
    called: &Arc<CalledAddresses>,
) -> io::Result<(UdpReceiver, UdpSender)> {
    let enable = |option, value, what| {
        options::set(&socket, libc::SOL_UDP, option, value)
            .inspect_err(|error| tracing::info!("UDP runs without {what}: {error}"))
            .is_ok()
    };
    let mut has_gso = false;
    if offload == Offload::On {
        enable(libc::UDP_GRO, 1, "GRO");
        has_gso = enable(libc::UDP_SEGMENT, 0, "GSO");
    }
    let mut tracker = None;
    if address.ip().is_unspecified() {
        socket::report_called_address(&socket, address)?;
        tracker = Some(CalledAddressTracker::new(address, called.clone())?);
    }
    let sender = UdpSender::new(socket.try_clone()?, address, has_gso, called.clone())?;
    Ok((UdpReceiver::new(socket, tracker), sender))
}
