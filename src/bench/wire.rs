//! One end of a link to a forwarder, over the router's own sockets and link service.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use ndn_faces::ethernet::{self, EthernetReceiver, EthernetSender};
use ndn_faces::udp::{self, UdpReceiver, UdpSender};
use ndn_faces::{Inbox, Outbox, Receiver};
use ndn_packet::face::{Endpoint, FaceSpec, Interface, MacAddress};
use ndn_packet::{FaceId, Frame, Instant, LinkHeaders, MAX_PACKET_SIZE, Packet};

const RING_FRAMES: usize = 4096;
const MAX_PEERS: u32 = 256;

enum Socket {
    Udp(UdpReceiver, UdpSender),
    /// With the index of its port.
    Ethernet(EthernetReceiver, EthernetSender, u32),
}

struct Link {
    inbox: Inbox,
    outbox: Outbox,
    source: MacAddress,
    mtu: usize,
    /// They have the faces from 0 up.
    peers: u32,
}

pub struct Wire {
    socket: Socket,
    link: Link,
}

impl Wire {
    pub fn udp(address: SocketAddr, has_gso: bool) -> io::Result<Self> {
        let (receiver, mut sender) = udp::open(address, 1)?.remove(0);
        sender.has_gso &= has_gso;
        Ok(Self::new(Socket::Udp(receiver, sender), None, MAX_PACKET_SIZE))
    }

    pub fn ethernet(port: &Interface) -> io::Result<Self> {
        let (receiver, sender) = ethernet::open(1, RING_FRAMES)?.remove(0);
        let socket = Socket::Ethernet(receiver, sender, port.index);
        Ok(Self::new(socket, port.address, port.mtu.min(MAX_PACKET_SIZE)))
    }

    fn new(socket: Socket, source: Option<MacAddress>, mtu: usize) -> Self {
        let (inbox, outbox) = (
            Inbox::new(0, Default::default()),
            Outbox::new(0, fastrand::u64(..), Default::default()),
        );
        let source = source.unwrap_or_default();
        Self { socket, link: Link { inbox, outbox, source, mtu, peers: 0 } }
    }

    pub fn udp_address(&self) -> Option<SocketAddr> {
        if let Socket::Udp(_, sender) = &self.socket { Some(sender.local_address()) } else { None }
    }

    /// Chooses the peer that `send` is for. Call it before anything is received.
    #[must_use]
    pub fn towards(mut self, peer: Endpoint) -> Self {
        self.link.face_of(peer);
        self
    }

    pub fn send(&mut self, packet: &[u8], now: Instant) {
        _ = self.link.outbox.send(FaceId(0), &Frame::whole(LinkHeaders::default(), packet), now);
    }

    pub fn flush(&mut self, now: Instant) {
        match &mut self.socket {
            Socket::Udp(_, sender) => sender.send(self.link.outbox.queues()),
            Socket::Ethernet(_, sender, _) => sender.send(self.link.outbox.queues()),
        };
        self.link.outbox.clear(now, |_| 0);
    }

    /// Shows `handle` a burst of packets, each with a way to reply. Returns whether any came.
    pub fn receive(
        &mut self,
        now: Instant,
        handle: impl FnMut(&Packet<'_>, &mut dyn FnMut(&[u8])),
    ) -> bool {
        let has_any = match &mut self.socket {
            Socket::Udp(receiver, _) => self.link.take_burst(receiver, None, now, handle),
            Socket::Ethernet(receiver, _, port) => {
                self.link.take_burst(receiver, Some(*port), now, handle)
            }
        };
        self.flush(now);
        has_any
    }
}

impl AsRawFd for Wire {
    fn as_raw_fd(&self) -> RawFd {
        match &self.socket {
            Socket::Udp(receiver, _) => receiver.as_raw_fd(),
            Socket::Ethernet(receiver, ..) => receiver.as_raw_fd(),
        }
    }
}

impl Link {
    fn face_of(&mut self, peer: Endpoint) -> Option<FaceId> {
        if self.inbox.face_of(&peer).is_none() && self.peers < MAX_PEERS {
            let mut spec = FaceSpec::new(FaceId(self.peers), peer, self.mtu, 1);
            spec.source = self.source;
            self.inbox.set_face(&spec);
            self.outbox.set_face(&spec);
            self.peers += 1;
        }
        Some(self.inbox.face_of(&peer)?.face)
    }

    fn take_burst(
        &mut self,
        receiver: &mut impl Receiver,
        own_port: Option<u32>,
        now: Instant,
        mut handle: impl FnMut(&Packet<'_>, &mut dyn FnMut(&[u8])),
    ) -> bool {
        receiver.receive();
        let mut has_any = false;
        for train in receiver.burst() {
            has_any = true;
            let is_elsewhere =
                matches!(train.from, Endpoint::Ethernet { port, .. } if Some(port) != own_port);
            let Some(face) = self.face_of(train.from).filter(|_| !is_elsewhere) else { continue };
            for frame in train.frames() {
                self.inbox.receive((face, train.member), frame, now, |packet| {
                    let headers = LinkHeaders::with_token(packet.headers.pit_token);
                    handle(packet, &mut |reply| {
                        _ = self.outbox.send(face, &Frame::whole(headers, reply), now)
                    });
                });
            }
        }
        has_any
    }
}
