//! Sends to Ethernet peers, through a socket for each port.
//!
//! Peers behind one port share its queue in the kernel, as they share the wire. Each has its own in
//! the router. There is no send ring, because a frame that is slow to leave would hold its slot
//! against all later ones, and setting up a ring for a new port would stall the worker.

use std::io::{self, ErrorKind};
use std::os::fd::RawFd;

use arrayvec::ArrayVec;
use ndn_packet::Instant;
use ndn_packet::face::Endpoint;
use ndn_packet::time::earliest;
use socket2::{Domain, Socket, Type};

use super::frame::{ETHERTYPE, MIN_PAYLOAD, OutgoingFrame};
use super::xdp::XdpSender;
use crate::link::{FrameQueue, TrafficClass};
use crate::sys::address::RawAddress;
use crate::sys::datagrams::{self, BATCH, Datagram, SendOptions};
use crate::sys::options;
use crate::transport::drops::log_drop;
use crate::transport::queues::{
    self, Frames, OwnSocket, Peer, QueueKey, QueuedSender, SEND_BUFFER_REQUEST, Scheduler, Sockets,
};

/// The most ports that have a socket of their own at one time.
const MAX_PORT_SOCKETS: usize = 64;
const XDP_RETRY_MS: u64 = 1;

/// Sends one worker's frames to all Ethernet peers, on any port. Short frames are padded.
pub struct EthernetSender {
    /// AF_XDP sockets to send through. The first one for a port is preferred to a packet socket.
    pub xdp: Vec<XdpSender>,
    pool: SocketPool,
    scheduler: Scheduler<Socket>,
    /// When to offer the kernel again the frames that it left in an AF_XDP ring.
    xdp_retry: Option<Instant>,
}

impl EthernetSender {
    pub(super) fn open() -> io::Result<Self> {
        let pool = SocketPool { shared: open_socket()?, spare: Vec::new(), opened: 0 };
        let scheduler = Scheduler::new(pool.shared.send_buffer_size()?)?;
        Ok(Self { xdp: Vec::new(), xdp_retry: None, pool, scheduler })
    }

    /// The bytes that wait in the shared socket, for all peers together.
    pub fn backlog_bytes(&self) -> usize {
        options::unsent_bytes(&self.pool.shared)
    }

    /// Sends the queues for Ethernet peers at once, through one shared socket. Returns the number of
    /// frames lost, which includes those that found it full. [`QueuedSender::send_queued`] keeps
    /// ports apart.
    pub fn send(&mut self, queues: &[FrameQueue]) -> usize {
        let mut ports = self.parts().1;
        let mut lost = 0;
        for queue in queues {
            if port_of(&queue.endpoint).is_some() {
                let mut frames = Frames::from(queue);
                lost += ports.transmit(None, &queue.into(), &mut frames, Instant::ORIGIN);
                log_drop(queue.endpoint, frames.len(), &"the socket is full");
                lost += frames.len();
            }
        }
        lost
    }

    /// Opens sockets for up to `count` ports now, for a process that will lose `CAP_NET_RAW`.
    pub fn reserve_sockets(&mut self, count: usize) -> io::Result<()> {
        while self.pool.opened < count.min(MAX_PORT_SOCKETS) {
            let socket = self.pool.open_another()?;
            self.pool.spare.push(socket);
        }
        Ok(())
    }

    #[inline]
    fn parts(&mut self) -> (&mut Scheduler<Socket>, Ports<'_>) {
        (&mut self.scheduler, Ports { pool: &mut self.pool, xdp: &mut self.xdp })
    }
}

impl QueuedSender for EthernetSender {
    fn send_queued(&mut self, queues: &[FrameQueue], now: Instant) -> usize {
        self.send_as(TrafficClass::BestEffort, queues, now)
    }

    fn send_as(&mut self, class: TrafficClass, queues: &[FrameQueue], now: Instant) -> usize {
        let (scheduler, mut ports) = self.parts();
        scheduler.send(&mut ports, class, queues, now)
    }

    fn send_probes(&mut self, probes: &[FrameQueue]) {
        // A probe that a port refuses has failed, and is no lost packet.
        _ = self.send(probes);
    }

    fn peer_backlog(&self, peer: &Endpoint) -> usize {
        let unsent_bytes = |socket: Option<&Socket>| self.pool.unsent_bytes(socket);
        port_of(peer).map_or(0, |key| self.scheduler.peer_backlog(key, peer, unsent_bytes))
    }

    fn writable_signal(&self) -> RawFd {
        self.scheduler.writable_signal()
    }

    fn handle_writable(&mut self, now: Instant) -> usize {
        let (scheduler, mut ports) = self.parts();
        scheduler.handle_writable(&mut ports, now)
    }

    #[inline]
    fn poll_timeout(&self) -> Option<Instant> {
        earliest([self.scheduler.poll_timeout(), self.xdp_retry])
    }

    fn handle_timeout(&mut self, now: Instant) -> usize {
        if self.xdp_retry.take_if(|due| *due <= now).is_some() {
            for xdp in &mut self.xdp {
                xdp.flush();
            }
        }
        if self.xdp_retry.is_none() && self.xdp.iter().any(XdpSender::has_unsent) {
            self.xdp_retry = Some(now.after_millis(XDP_RETRY_MS));
        }
        let (scheduler, mut ports) = self.parts();
        scheduler.handle_timeout(&mut ports, now)
    }
}

#[inline]
fn port_of(peer: &Endpoint) -> Option<QueueKey> {
    match *peer {
        Endpoint::Ethernet { port, .. } => Some(QueueKey::Port(port)),
        _ => None,
    }
}

/// A socket that can send on any port, and receives nothing. The kernel writes its frames' headers.
fn open_socket() -> io::Result<Socket> {
    let socket = Socket::new(Domain::PACKET, Type::DGRAM.nonblocking(), None)?;
    socket.set_send_buffer_size(SEND_BUFFER_REQUEST)?;
    Ok(socket)
}

impl OwnSocket for Socket {}

/// Closing a packet socket blocks for milliseconds, so an idle one is kept for the next port.
struct SocketPool {
    shared: Socket,
    spare: Vec<Socket>,
    /// The number of sockets that are spare or that ports hold.
    opened: usize,
}

impl SocketPool {
    fn open_another(&mut self) -> io::Result<Socket> {
        if self.opened >= MAX_PORT_SOCKETS {
            return Err(ErrorKind::QuotaExceeded.into());
        }
        // A copy of a descriptor shows which number is next, and closes at once.
        queues::check_descriptor_budget(&self.shared.try_clone()?)?;
        let socket = open_socket()?;
        self.opened += 1;
        Ok(socket)
    }

    fn unsent_bytes(&self, socket: Option<&Socket>) -> usize {
        options::unsent_bytes(socket.unwrap_or(&self.shared))
    }
}

/// All the ways to send on a port: AF_XDP, its own packet socket, and the shared one.
struct Ports<'a> {
    pool: &'a mut SocketPool,
    xdp: &'a mut [XdpSender],
}

impl Sockets for Ports<'_> {
    type Own = Socket;

    #[inline]
    fn key_of(&self, peer: &Endpoint) -> Option<QueueKey> {
        port_of(peer)
    }

    fn acquire(&mut self) -> io::Result<Socket> {
        self.pool.spare.pop().map_or_else(|| self.pool.open_another(), Ok)
    }

    fn release(&mut self, socket: Socket) {
        self.pool.spare.push(socket);
    }

    fn transmit(
        &mut self,
        socket: Option<&mut Socket>,
        peer: &Peer,
        frames: &mut Frames<'_>,
        _: Instant,
    ) -> usize {
        let Endpoint::Ethernet { port, remote } = peer.endpoint else { return 0 };
        let socket = socket.map_or(&self.pool.shared, |own| own);
        let destination = Some(RawAddress::link(ETHERTYPE, port, remote));
        let send_options = SendOptions { destination, source: None, min_size: MIN_PAYLOAD };
        let Some(xdp) = self.xdp.iter_mut().find(|xdp| xdp.port == port) else {
            return send_frames(socket, &send_options, peer, frames);
        };
        let mut lost = 0;
        while !frames.is_empty() {
            let mut first = frames.front(1);
            let frame =
                OutgoingFrame { destination: remote, source: peer.source, payload: first.bytes };
            if !xdp.stage(frame) {
                // Flushing frees the buffers of frames that have left. It also keeps the staged frames
                // ahead of this one, should it have to take the packet socket.
                xdp.flush();
                if !xdp.stage(frame) {
                    lost += send_frames(socket, &send_options, peer, &mut first);
                    if !first.is_empty() {
                        break;
                    }
                }
            }
            frames.take_front(1);
        }
        xdp.flush();
        lost
    }

    fn unsent_bytes(&self, socket: Option<&Socket>) -> usize {
        self.pool.unsent_bytes(socket)
    }
}

/// As [`Sockets::transmit`], on a packet socket.
fn send_frames(
    socket: &Socket,
    send_options: &SendOptions,
    peer: &Peer,
    frames: &mut Frames<'_>,
) -> usize {
    let mut lost = 0;
    while !frames.is_empty() {
        let mut batch = ArrayVec::<_, BATCH>::new();
        let mut rest = frames.front(BATCH);
        while let Some(bytes) = rest.pop_front() {
            batch.push(Datagram { bytes, segment_size: None });
        }
        match datagrams::send(socket, send_options, &batch) {
            Ok(sent) => _ = frames.take_front(sent),
            Err(error) if error.kind() == ErrorKind::WouldBlock => break,
            Err(error) => {
                log_drop(peer.endpoint, 1, &error);
                lost += frames.take_front(1).len();
            }
        }
    }
    lost
}
