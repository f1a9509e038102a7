//! Raw Ethernet on AF_XDP sockets, one for each queue of a port.
//!
//! They take only NDN frames for the port's own address and VLAN. Multicast, and whatever does not fit them,
//! goes by the packet rings, which stay open.

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::face::Interface;

use super::frame::{self, ETHERTYPE, HEADER_SIZE, OutgoingFrame};
use crate::sys::xdp_program;
use crate::sys::xdp_socket::{self, MAX_FRAME_SIZE, ReceiveHalf, SendHalf};
use crate::transport::channel::{Channel, WaitMode};
use crate::transport::queues::QueuedSender;
use crate::transport::receiver::{GroBatch, Receiver};

const MAX_QUEUES: u32 = 256;
/// A queue that is in use is tried this many times, this far apart.
const BUSY_ATTEMPTS: u32 = 20;
const BUSY_RETRY_GAP: Duration = Duration::from_millis(50);

/// Opens a socket on each receive queue of `port`, with room for `receive_frames` frames, and
/// attaches the XDP program that feeds them. The program is detached when the last receiver is
/// dropped.
///
/// It fails without `CAP_NET_RAW`, `CAP_NET_ADMIN` and `CAP_BPF`, if the port's MTU is above 1,778,
/// or if another program holds a queue for more than a second.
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

/// Binds to one queue. It retries, because the kernel frees a queue only a moment after the process
/// that had it has gone.
fn open_queue(port: u32, queue: u32, receive_frames: usize) -> io::Result<(ReceiveHalf, SendHalf)> {
    for _ in 0..BUSY_ATTEMPTS {
        match xdp_socket::open(port, queue, receive_frames) {
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                std::thread::sleep(BUSY_RETRY_GAP)
            }
            outcome => return outcome,
        }
    }
    Err(io::Error::other(format!("another program has its queue {queue}")))
}

/// The NDN frames of one queue of one port, read in place.
pub struct XdpReceiver {
    half: ReceiveHalf,
    port: u32,
    /// Keeps the XDP program attached.
    _program: Arc<OwnedFd>,
}

impl Receiver for XdpReceiver {
    fn receive(&mut self) -> bool {
        self.half.advance() > 0
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = GroBatch<'_>> + Clone {
        self.half.frames().filter_map(|wire| frame::decode(self.port, wire))
    }

    fn is_crowded(&self) -> bool {
        self.half.is_half_full()
    }

    fn is_burst_full(&self) -> bool {
        self.half.is_burst_full()
    }
}

impl AsRawFd for XdpReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.half.socket.as_raw_fd()
    }
}

/// It has no sender. What an [`XdpSender`] cannot take must follow in order on a packet socket, so
/// the Ethernet channel sends through both.
impl Channel for XdpReceiver {
    fn descriptor(&self) -> RawFd {
        self.as_raw_fd()
    }

    fn wait_mode(&self) -> WaitMode {
        WaitMode::Ring
    }

    #[inline]
    fn split(&mut self) -> (&mut impl Receiver, Option<&mut dyn QueuedSender>) {
        (self, None)
    }

    fn sender(&mut self) -> Option<&mut dyn QueuedSender> {
        None
    }

    fn take_kernel_drops(&mut self) -> usize {
        self.half.take_dropped()
    }
}

/// Sends on one queue of one port. To use it, add it to
/// [`EthernetSender::xdp`](super::EthernetSender::xdp).
pub struct XdpSender {
    half: SendHalf,
    pub(crate) port: u32,
}

impl XdpSender {
    /// Whether the driver moves frames straight to and from the process's memory. If not, the
    /// kernel copies each once.
    pub fn is_zero_copy(&self) -> bool {
        self.half.is_zero_copy
    }

    /// Writes a frame into the send ring, to leave at the next [`Self::flush`]. Returns false if
    /// there is no room.
    #[inline]
    pub(crate) fn stage(&mut self, frame: OutgoingFrame<'_>) -> bool {
        self.half.stage(frame.size(), |room| frame.write(room))
    }

    pub(crate) fn has_unsent(&self) -> bool {
        self.half.has_unsent()
    }

    pub(crate) fn flush(&mut self) {
        self.half.flush();
    }
}
