//! Sends to UDP peers from the listening port, and a proven lane from a port of its own.

use std::io;
use std::net::SocketAddr;
use std::os::fd::RawFd;
use std::sync::Arc;

use ndn_packet::Instant;
use ndn_packet::face::Endpoint;
use ndn_packet::packed::Lane;
use socket2::Socket;

use super::called_address::{CalledAddressWatch, CalledAddresses};
use super::peer_socket::{PeerSocket, SourceFinder};
use super::segmentation::{Segmenter, SendPath};
use super::socket::forbid_fragmentation;
use crate::link::{FrameQueue, TrafficClass};
use crate::sys::address::RawAddress;
use crate::sys::datagrams::{Datagram, SendOptions};
use crate::sys::options;
use crate::transport::drops::log_drop;
use crate::transport::queues::{self, Frames, Peer, QueueKey, QueuedSender, Scheduler, Sockets};

/// The most peers that have a socket of their own at one time.
const MAX_PEER_SOCKETS: usize = 256;

/// Sends one worker's frames to all the UDP peers of one IP version.
pub struct UdpSender {
    /// Whether runs of equal frames are handed to the kernel as one.
    pub has_gso: bool,
    sockets: UdpSockets,
    scheduler: Scheduler<PeerSocket>,
}

impl UdpSender {
    pub(super) fn new(
        listener: Socket,
        address: SocketAddr,
        has_gso: bool,
        called: Arc<CalledAddresses>,
    ) -> io::Result<Self> {
        let scheduler = Scheduler::new(listener.send_buffer_size()?)?;
        let sockets = UdpSockets {
            listener,
            address,
            segmenter: Segmenter::default(),
            finder: SourceFinder::open(address)?,
            called,
            reserve: Vec::new(),
            lent: 0,
        };
        Ok(Self { has_gso, sockets, scheduler })
    }

    /// The listening address, with the port that the kernel chose if 0 was asked for.
    pub fn local_address(&self) -> SocketAddr {
        self.sockets.address
    }

    /// The bytes that wait in the listening socket, for all peers together.
    pub fn backlog_bytes(&self) -> usize {
        self.sockets.unsent_bytes(None)
    }

    /// Sends the queues for peers of this socket's IP version at once, through the listening
    /// socket. Returns the number of frames lost, which includes those that found it full.
    /// [`QueuedSender::send_queued`] keeps peers apart.
    pub fn send(&mut self, queues: &[FrameQueue]) -> usize {
        let sockets = self.parts().1;
        let mut lost = 0;
        for queue in queues {
            if sockets.key_of(&queue.endpoint).is_some() {
                let mut frames = Frames::from(queue);
                lost += sockets.transmit(None, &queue.into(), &mut frames, Instant::ORIGIN);
                log_drop(queue.endpoint, frames.len(), &"the socket is full");
                lost += frames.len();
            }
        }
        lost
    }

    /// Sends each frame at once as one datagram that IP may not fragment, to probe a path's MTU.
    /// Frames that are known to be too large are dropped in silence, and so are the queues for
    /// peers that are not of this socket's IP version.
    pub fn send_unfragmented(&mut self, queues: &[FrameQueue]) {
        for queue in queues {
            let Some(key @ QueueKey::Peer(peer)) = self.sockets.key_of(&queue.endpoint) else {
                continue;
            };
            for bytes in queue.frames() {
                let mut lane = None;
                if takes_own_flow(bytes) {
                    // A lane that can have no socket stays unproven, and so keeps to the first flow.
                    let Some(Ok(own)) = self.scheduler.own_socket(key).map(PeerSocket::open_lane)
                    else {
                        continue;
                    };
                    lane = Some(own);
                }
                let UdpSockets { listener, finder, called, .. } = &self.sockets;
                let mut path = path_to(peer, lane, listener, finder, Instant::ORIGIN);
                path.send_from(peer, called.source_for(peer));
                if forbid_fragmentation(path.socket, peer, true).is_ok() {
                    _ = path.send(&[Datagram { bytes, segment_size: None }]);
                    _ = forbid_fragmentation(path.socket, peer, false);
                }
            }
        }
    }

    /// Opens `count` sockets for peers now, for a process that will lose the right to bind the port.
    /// Call it before [`Self::change_owner`] is called for any worker.
    pub fn reserve_sockets(&mut self, count: usize) -> io::Result<()> {
        for _ in 0..count {
            let socket = PeerSocket::open(self.sockets.address, true)?;
            queues::check_descriptor_budget(&socket)?;
            self.sockets.reserve.push(socket);
        }
        Ok(())
    }

    /// Lets another thread know which addresses the peers of this port have called. Call it once for a
    /// port, on the sender of any worker.
    pub fn watch_called_addresses(&self) -> io::Result<CalledAddressWatch> {
        CalledAddressWatch::new(self.sockets.called.clone())
    }

    /// Gives its sockets to the user that the process is about to become. Only the owner of the
    /// listening one may open sockets for peers on its port, and routing rules may select by owner.
    pub fn change_owner(&self, user: u32) -> io::Result<()> {
        let UdpSockets { listener, reserve, finder, .. } = &self.sockets;
        for socket in reserve.iter().map(|own| &own.socket).chain([listener]) {
            std::os::unix::fs::fchown(socket, Some(user), None)?;
        }
        finder.change_owner(user)
    }

    #[inline]
    fn parts(&mut self) -> (&mut Scheduler<PeerSocket>, &mut UdpSockets) {
        self.sockets.segmenter.has_gso = self.has_gso;
        (&mut self.scheduler, &mut self.sockets)
    }
}

impl QueuedSender for UdpSender {
    fn send_queued(&mut self, queues: &[FrameQueue], now: Instant) -> usize {
        self.send_as(TrafficClass::BestEffort, queues, now)
    }

    fn send_as(&mut self, class: TrafficClass, queues: &[FrameQueue], now: Instant) -> usize {
        let (scheduler, sockets) = self.parts();
        scheduler.send(sockets, class, queues, now)
    }

    fn send_probes(&mut self, probes: &[FrameQueue]) {
        self.send_unfragmented(probes);
    }

    fn peer_backlog(&self, peer: &Endpoint) -> usize {
        let unsent_bytes = |socket: Option<&PeerSocket>| self.sockets.unsent_bytes(socket);
        let key = self.sockets.key_of(peer);
        key.map_or(0, |key| self.scheduler.peer_backlog(key, peer, unsent_bytes))
    }

    fn writable_signal(&self) -> RawFd {
        self.scheduler.writable_signal()
    }

    fn handle_writable(&mut self, now: Instant) -> usize {
        let (scheduler, sockets) = self.parts();
        scheduler.handle_writable(sockets, now)
    }

    #[inline]
    fn poll_timeout(&self) -> Option<Instant> {
        self.scheduler.poll_timeout()
    }

    fn handle_timeout(&mut self, now: Instant) -> usize {
        let (scheduler, sockets) = self.parts();
        scheduler.handle_timeout(sockets, now)
    }
}

/// The listening socket, which is the shared one, and the means to give peers their own.
struct UdpSockets {
    listener: Socket,
    address: SocketAddr,
    segmenter: Segmenter,
    finder: SourceFinder,
    called: Arc<CalledAddresses>,
    /// Sockets that were opened while the process had the right to, and that no peer holds.
    reserve: Vec<PeerSocket>,
    /// The number of sockets that peers hold.
    lent: usize,
}

impl UdpSockets {
    /// As [`Sockets::transmit`], with all frames through the one socket.
    fn send_on_flow(
        &mut self,
        mut socket: Option<&mut PeerSocket>,
        peer: SocketAddr,
        frames: &mut Frames<'_>,
        now: Instant,
    ) -> usize {
        let mut lost = 0;
        let mut has_checked_source = false;
        loop {
            let mut path = path_to(peer, socket.as_deref_mut(), &self.listener, &self.finder, now);
            let called = self.called.source_for(peer);
            path.send_from(peer, called);
            let Err(error) = self.segmenter.send(&path, frames) else { return lost };
            // The kernel refuses to send from an address that the host has given up.
            let has_lost_source =
                matches!(error.raw_os_error(), Some(libc::ENETUNREACH | libc::EINVAL));
            if has_lost_source && called.is_some() {
                self.called.forget(peer);
                continue;
            }
            if let Some(own) = &mut socket
                && has_lost_source
                && !has_checked_source
            {
                has_checked_source = true;
                if own.check_source(peer, &self.finder, now) {
                    continue;
                }
            }
            let skipped = self.segmenter.skip_failed(peer.ip(), frames);
            log_drop(Endpoint::Udp(peer), skipped, &error);
            lost += skipped;
        }
    }
}

impl Sockets for UdpSockets {
    type Own = PeerSocket;

    #[inline]
    fn key_of(&self, peer: &Endpoint) -> Option<QueueKey> {
        match *peer {
            Endpoint::Udp(peer) if peer.is_ipv4() == self.address.is_ipv4() => {
                Some(QueueKey::Peer(peer))
            }
            _ => None,
        }
    }

    fn acquire(&mut self) -> io::Result<PeerSocket> {
        if self.lent >= MAX_PEER_SOCKETS {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        // A new socket is better than a reserved one, since it can be connected.
        let socket = PeerSocket::open(self.address, false)
            .and_then(|socket| queues::check_descriptor_budget(&socket).map(|()| socket))
            .or_else(|error| self.reserve.pop().ok_or(error))?;
        self.lent += 1;
        Ok(socket)
    }

    fn release(&mut self, mut socket: PeerSocket) {
        self.lent -= 1;
        socket.lane = None;
        if socket.is_reserved {
            self.reserve.push(socket);
        }
    }

    fn transmit(
        &mut self,
        mut socket: Option<&mut PeerSocket>,
        peer: &Peer,
        frames: &mut Frames<'_>,
        now: Instant,
    ) -> usize {
        let Endpoint::Udp(peer) = peer.endpoint else { return 0 };
        let Some(own) = socket.as_deref_mut().filter(|own| own.lane.is_some()) else {
            return self.send_on_flow(socket, peer, frames, now);
        };
        let mut lost = 0;
        while !frames.is_empty() {
            let is_lane = takes_own_flow(frames.front(1).bytes);
            let mut later = *frames;
            let all = std::iter::from_fn(|| later.pop_front());
            let run =
                frames.front(all.take_while(|frame| takes_own_flow(frame) == is_lane).count());
            let socket = if is_lane { own.lane.as_deref_mut() } else { Some(&mut *own) };
            let mut refused = run;
            lost += self.send_on_flow(socket, peer, &mut refused, now);
            frames.take_through(run, refused);
            if !refused.is_empty() {
                break;
            }
        }
        lost
    }

    fn unsent_bytes(&self, socket: Option<&PeerSocket>) -> usize {
        socket.map_or_else(|| options::unsent_bytes(&self.listener), PeerSocket::unsent_bytes)
    }
}

fn takes_own_flow(frame: &[u8]) -> bool {
    Lane::of(frame).is_some_and(|lane| lane.takes_own_flow)
}

/// The way to `peer` through a socket of its own, or else through the listener.
#[inline]
fn path_to<'a>(
    peer: SocketAddr,
    own: Option<&'a mut PeerSocket>,
    listener: &'a Socket,
    finder: &SourceFinder,
    now: Instant,
) -> SendPath<'a> {
    let Some(own) = own else {
        let send_options =
            SendOptions { destination: Some(RawAddress::ip(peer)), ..SendOptions::default() };
        return SendPath {
            socket: listener,
            send_options,
            peer: peer.ip(),
            gets_icmp_errors: true,
        };
    };
    let send_options = own.send_options(peer, finder, now);
    SendPath { socket: &own.socket, send_options, peer: peer.ip(), gets_icmp_errors: false }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::transport::udp::{Offload, open_with};

    #[test]
    fn frames_arrive_whole_and_in_order_when_the_kernel_refuses_gso() {
        let (_, mut sender) =
            open_with(([127, 0, 0, 1], 0).into(), 1, Offload::On).unwrap().remove(0);
        // Linux will not segment for a socket that sends no checksums.
        options::set(&sender.sockets.listener, libc::SOL_SOCKET, libc::SO_NO_CHECK, 1).unwrap();
        let peer = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        peer.set_read_timeout(Some(std::time::Duration::from_secs(10))).unwrap();
        let endpoint = Endpoint::Udp(peer.local_addr().unwrap());
        let queue = FrameQueue {
            face: Default::default(),
            endpoint,
            source: Default::default(),
            bytes: b"aabbc".into(),
            sizes: vec![2, 2, 1],
        };
        assert_eq!(sender.send(&[queue]), 0);
        for expected in [&b"aa"[..], b"bb", b"c"] {
            let mut buffer = [0; 9];
            let size = peer.recv(&mut buffer).unwrap();
            assert_eq!(&buffer[..size], expected);
        }
    }
}
