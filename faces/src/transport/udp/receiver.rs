//! Receives from all UDP peers on a listening socket, and has the kernel throttle one that floods.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use ahash::AHashMap;
use ndn_packet::counters::DropReason;
use ndn_packet::face::Endpoint;
use ndn_packet::{Instant, tlv};
use socket2::Socket;

use super::called_address::CalledAddressTracker;
use super::filter;
use super::throttle::Throttle;
use crate::sys::datagrams::{BATCH, Datagram, ReceiveBatch};
use crate::sys::{error_queue, options};
use crate::transport::channel::Unreachable;
use crate::transport::receiver::{GroBatch, Receiver};

/// A peer with fewer frames than this in a full burst is not the cause of the overload.
const MIN_FLOOD_FRAMES: usize = BATCH / 16;

/// One worker's share of the datagrams that come to the listening port. A burst is one `recvmmsg`
/// of up to 64 datagrams or GRO batches.
pub struct UdpReceiver {
    socket: Socket,
    batch: ReceiveBatch,
    throttle: Throttle,
    /// It is `None` if the socket listens on one address only.
    called: Option<CalledAddressTracker>,
    /// The kernel's count of drops, when it was last read.
    kernel_drops: u32,
}

impl UdpReceiver {
    pub(super) fn new(socket: Socket, called: Option<CalledAddressTracker>) -> Self {
        let batch = ReceiveBatch::new();
        Self { socket, batch, throttle: Throttle::default(), called, kernel_drops: 0 }
    }

    /// Has the kernel drop part of the Interests of a peer that floods. Call it after each burst,
    /// and by [`Self::poll_timeout`]. Returns how many more datagrams the kernel is known to have
    /// dropped.
    #[inline]
    pub fn shed_load(&mut self, now: Instant) -> usize {
        if let Some(called) = &mut self.called {
            called.advance(now);
        }
        let has_changed = if self.batch.is_full() {
            self.throttle.on_full_burst(now) && self.cut_heaviest()
        } else {
            self.throttle.on_drained(now)
        };
        if has_changed { self.renew_filter() } else { 0 }
    }

    /// When [`Self::shed_load`] must be called to relax the throttle. `None` while no peer is
    /// throttled.
    #[inline]
    pub fn poll_timeout(&self) -> Option<Instant> {
        self.throttle.deadline()
    }

    /// Cuts the share of the peer that sent most of the last burst, not counting Data. Returns
    /// whether shares have changed.
    #[cold]
    fn cut_heaviest(&mut self) -> bool {
        let mut frames = AHashMap::<SocketAddr, usize>::new();
        for ((peer, _), batch) in self.batch.datagrams().zip(self.burst()) {
            if batch.bytes.first() != Some(&(tlv::types::DATA as u8)) {
                *frames.entry(peer.to_ip()).or_default() += batch.frames().len();
            }
        }
        let heaviest = frames.into_iter().max_by_key(|&(_, count)| count);
        heaviest.is_some_and(|(peer, count)| {
            count >= MIN_FLOOD_FRAMES && self.throttle.cut(peer, self.is_crowded())
        })
    }

    /// Gives the kernel the present shares. Returns how many datagrams it has dropped since the
    /// last time.
    #[cold]
    fn renew_filter(&mut self) -> usize {
        // Without a filter, the forwarder sheds these Interests itself.
        _ = filter::replace(&self.socket, &self.throttle.shares);
        let count = self.take_kernel_drops();
        let shares = &self.throttle.shares;
        if count > 0 {
            let reason = DropReason::Overload.label();
            tracing::debug!(count, reason, throttled = ?shares, "the kernel dropped datagrams");
        }
        count
    }

    pub(super) fn change_owner(&self, user: u32) -> io::Result<()> {
        self.called.as_ref().map_or(Ok(()), |called| called.finder.change_owner(user))
    }

    /// The datagrams that found the socket full, or that its filter refused, since the last call.
    pub(super) fn take_kernel_drops(&mut self) -> usize {
        options::take_dropped_datagrams(&self.socket, &mut self.kernel_drops)
    }

    /// Takes the next peer for which an ICMP error has come. When the socket signals an error, call
    /// it until it returns `None`.
    pub fn next_unreachable(&self) -> Option<Endpoint> {
        self.next_error().map(|error| error.peer)
    }

    pub(super) fn next_error(&self) -> Option<Unreachable> {
        loop {
            let (peer, code) = error_queue::next(&self.socket).ok()?;
            // A datagram that was too large for its path says nothing against the peer.
            if code != libc::EMSGSIZE {
                let is_refusal = code == libc::ECONNREFUSED;
                return Some(Unreachable { peer: Endpoint::Udp(peer), is_refusal });
            }
        }
    }
}

impl Receiver for UdpReceiver {
    fn receive(&mut self) -> bool {
        match self.batch.receive(&self.socket) {
            Ok(()) => {
                if let Some(called) = &mut self.called {
                    called.observe(self.batch.called_addresses());
                }
                self.batch.is_full()
            }
            // An ICMP error fails one call, and says nothing of what is waiting.
            Err(error) => error.kind() != io::ErrorKind::WouldBlock,
        }
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = GroBatch<'_>> + Clone {
        self.batch.datagrams().map(|(peer, Datagram { bytes, segment_size })| GroBatch {
            from: Endpoint::Udp(peer.to_ip()),
            member: 0,
            bytes,
            frame_size: segment_size.map_or(bytes.len(), usize::from),
        })
    }

    fn is_crowded(&self) -> bool {
        self.batch.is_full() && options::is_receive_buffer_half_full(&self.socket)
    }

    fn is_burst_full(&self) -> bool {
        self.batch.is_full()
    }
}

impl AsRawFd for UdpReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
