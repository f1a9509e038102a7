//! Raw Ethernet on AF_XDP sockets, one for each queue of a port.
//!
//! They take only NDN frames for the port's own address. Multicast, and whatever does not fit them,
//! goes by the packet rings, which stay open.

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::face::Interface;

use crate::ethernet::{ETHERTYPE, HEADER_SIZE, Outgoing, train_of};
use crate::sys::xdp_program;
use crate::sys::xdp_socket::{self, MAX_FRAME_SIZE, ReceiveHalf, SendHalf};
use crate::{Receiver, Train};

const MAX_QUEUES: u32 = 256;

/// It needs `CAP_NET_RAW`, `CAP_NET_ADMIN` and `CAP_BPF`.
pub fn open(port: &Interface, receive_frames: usize) -> io::Result<Vec<(XdpReceiver, XdpSender)>> {
    let own = port.address.ok_or(io::Error::other("it is not an Ethernet port"))?;
    if port.mtu + HEADER_SIZE > MAX_FRAME_SIZE {
        return Err(io::Error::other(format!("its MTU is above {}", MAX_FRAME_SIZE - HEADER_SIZE)));
    }
    let mut halves = Vec::new();
    for queue in 0..MAX_QUEUES {
        match open_queue(port.index, queue, receive_frames) {
            Ok(both) => halves.push(both),
            // That is the kernel's answer for a queue beyond the last.
            Err(error) if error.kind() == ErrorKind::InvalidInput && queue > 0 => break,
            Err(error) => return Err(error),
        }
    }
    let sockets: Vec<_> = halves.iter().map(|(half, _)| half.socket.as_raw_fd()).collect();
    let program = Arc::new(xdp_program::attach(port.index, ETHERTYPE, own, &sockets)?);
    let wrap = |(receive, send)| {
        let receiver = XdpReceiver { half: receive, port: port.index, _program: program.clone() };
        (receiver, XdpSender { half: send, port: port.index })
    };
    Ok(halves.into_iter().map(wrap).collect())
}

/// The kernel frees a queue a moment after the process that had it has gone.
fn open_queue(port: u32, queue: u32, receive_frames: usize) -> io::Result<(ReceiveHalf, SendHalf)> {
    for _ in 0..20 {
        match xdp_socket::open(port, queue, receive_frames) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                std::thread::sleep(Duration::from_millis(50))
            }
            outcome => return outcome,
        }
    }
    Err(io::Error::other(format!("another program has its queue {queue}")))
}

pub struct XdpReceiver {
    half: ReceiveHalf,
    port: u32,
    _program: Arc<OwnedFd>,
}

impl Receiver for XdpReceiver {
    fn receive(&mut self) -> bool {
        self.half.advance() > 0
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = Train<'_>> + Clone {
        self.half.frames().filter_map(|frame| train_of(self.port, frame))
    }

    fn is_crowded(&self) -> bool {
        self.half.is_half_full()
    }
}

impl AsRawFd for XdpReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.half.socket.as_raw_fd()
    }
}

pub struct XdpSender {
    half: SendHalf,
    pub(crate) port: u32,
}

impl XdpSender {
    pub fn is_zero_copy(&self) -> bool {
        self.half.is_zero_copy
    }

    /// Returns false if there is no room for it.
    #[inline]
    pub(crate) fn stage(&mut self, frame: Outgoing<'_>) -> bool {
        self.half.stage(frame.size(), |room| frame.write(room))
    }

    pub(crate) fn flush(&mut self) {
        self.half.flush();
    }
}
