use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use ahash::AHashMap;
use ndn_packet::face::Endpoint;
use ndn_packet::{Instant, tlv};
use socket2::Socket;

use super::filter;
use super::throttle::Throttle;
use crate::sys::datagrams::{BATCH, Datagram, ReceiveBatch};
use crate::sys::options;
use crate::{Receiver, Train};

pub struct UdpReceiver {
    socket: Socket,
    batch: ReceiveBatch,
    throttle: Throttle,
    /// The kernel's count of drops, when it was last read.
    kernel_drops: u32,
}

impl UdpReceiver {
    pub(super) fn new(socket: Socket) -> Self {
        Self { socket, batch: ReceiveBatch::new(), throttle: Throttle::default(), kernel_drops: 0 }
    }

    /// Has the kernel thin out a peer that floods. Call it after each burst, and by
    /// [`Self::poll_timeout`]. Returns how many more datagrams the kernel is known to have dropped.
    #[inline]
    pub fn regulate(&mut self, now: Instant) -> usize {
        let has_changed = if self.batch.is_full() {
            self.throttle.on_full_burst(now) && self.cut_heaviest()
        } else {
            self.throttle.on_drained(now)
        };
        if has_changed { self.renew_filter() } else { 0 }
    }

    #[inline]
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.throttle.deadline()
    }

    /// The last burst is the sample.
    #[cold]
    fn cut_heaviest(&mut self) -> bool {
        let mut frames = AHashMap::<SocketAddr, usize>::new();
        for (datagram, train) in self.batch.datagrams().zip(self.burst()) {
            if train.bytes.first() != Some(&(tlv::kind::DATA as u8)) {
                *frames.entry(datagram.peer.to_ip()).or_default() += train.frames().len();
            }
        }
        let heaviest = frames.into_iter().max_by_key(|&(_, count)| count);
        heaviest.is_some_and(|(peer, count)| {
            count >= BATCH / 16 && self.throttle.cut(peer, self.is_crowded())
        })
    }

    #[cold]
    fn renew_filter(&mut self) -> usize {
        let shares = &self.throttle.shares;
        // Without a filter, the forwarder sheds these Interests itself.
        if shares.is_empty() || self.socket.attach_filter(&filter::program(shares)).is_err() {
            _ = self.socket.detach_filter();
        }
        let total = options::dropped_datagrams(&self.socket).unwrap_or(self.kernel_drops);
        total.wrapping_sub(std::mem::replace(&mut self.kernel_drops, total)) as usize
    }

    /// The next peer for which an ICMP error has come. Call it when the socket signals an error.
    pub fn next_unreachable(&self) -> Option<Endpoint> {
        let flags = libc::MSG_ERRQUEUE | libc::MSG_DONTWAIT;
        self.socket.recv_from_with_flags(&mut [], flags).ok()?.1.as_socket().map(Endpoint::Udp)
    }
}

impl Receiver for UdpReceiver {
    fn receive(&mut self) -> bool {
        match self.batch.receive(&self.socket) {
            Ok(()) => self.batch.is_full(),
            // An ICMP error fails one call, and says nothing of what is waiting.
            Err(error) => error.kind() != io::ErrorKind::WouldBlock,
        }
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = Train<'_>> + Clone {
        self.batch.datagrams().map(|Datagram { peer, bytes, segment_size }| Train {
            from: Endpoint::Udp(peer.to_ip()),
            member: 0,
            bytes,
            frame_size: segment_size.map_or(bytes.len(), usize::from),
        })
    }

    fn is_crowded(&self) -> bool {
        self.batch.is_full() && options::is_receive_buffer_half_full(&self.socket)
    }
}

impl AsRawFd for UdpReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
