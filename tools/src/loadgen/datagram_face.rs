//! One end of a UDP or Ethernet link, over the router's own sockets and link service.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use ndn_faces::transport::ethernet::{self, EthernetReceiver, EthernetSender};
use ndn_faces::transport::udp::{self, UdpReceiver, UdpSender};
use ndn_faces::{LinkRx, LinkTx, Receiver};
use ndn_packet::face::{Endpoint, FaceSpec, Interface, MacAddress};
use ndn_packet::{FaceId, Instant, LpHeaders, LpPacket, MAX_PACKET_SIZE, Packet};

const RING_FRAMES: usize = 4096;
const MAX_PEERS: u32 = 256;

enum Socket {
    Udp(Box<UdpReceiver>, UdpSender),
    /// With the index of its port.
    Ethernet(EthernetReceiver, EthernetSender, u32),
}

struct Link {
    rx: LinkRx,
    tx: LinkTx,
    source: MacAddress,
    mtu: usize,
    /// They have the faces from 0 up.
    peers: u32,
}

pub(super) struct DatagramFace {
    socket: Socket,
    link: Link,
}

impl DatagramFace {
    pub(super) fn udp(address: SocketAddr, has_gso: bool) -> io::Result<Self> {
        // GRO stays on in any case, so that receiving is never what limits a measurement.
        let (receiver, mut sender) = udp::open_with(address, 1, udp::Offload::On)?.remove(0);
        sender.has_gso &= has_gso;
        Ok(Self::new(Socket::Udp(Box::new(receiver), sender), None, MAX_PACKET_SIZE))
    }

    pub(super) fn ethernet(port: &Interface) -> io::Result<Self> {
        let (receiver, sender) =
            ethernet::open_for_mtu(1, RING_FRAMES, ethernet::STANDARD_MTU)?.remove(0);
        let socket = Socket::Ethernet(receiver, sender, port.index);
        Ok(Self::new(socket, port.address, port.mtu.min(MAX_PACKET_SIZE)))
    }

    fn new(socket: Socket, source: Option<MacAddress>, mtu: usize) -> Self {
        let rx = LinkRx::new(0, Default::default());
        let tx = LinkTx::new(0, fastrand::u64(..), Default::default());
        let source = source.unwrap_or_default();
        Self { socket, link: Link { rx, tx, source, mtu, peers: 0 } }
    }

    pub(super) fn udp_address(&self) -> Option<SocketAddr> {
        if let Socket::Udp(_, sender) = &self.socket { Some(sender.local_address()) } else { None }
    }

    /// The first peer is the one that `send` is for.
    pub(super) fn add_peer(&mut self, peer: Endpoint) {
        self.link.face_of(peer);
    }

    pub(super) fn send(&mut self, frame: &LpPacket<'_>, now: Instant) {
        _ = self.link.tx.push_frame(FaceId(0), frame, now);
    }

    pub(super) fn flush(&mut self, now: Instant) {
        match &mut self.socket {
            Socket::Udp(_, sender) => sender.send(self.link.tx.queues()),
            Socket::Ethernet(_, sender, _) => sender.send(self.link.tx.queues()),
        };
        self.link.tx.clear(now, |_| 0);
    }

    /// Shows `handle` a burst of packets, each with a way to reply. Returns whether any came.
    pub(super) fn receive(
        &mut self,
        now: Instant,
        handle: impl FnMut(&Packet<'_>, &mut dyn FnMut(&[u8])),
    ) -> bool {
        match &mut self.socket {
            Socket::Udp(receiver, _) => self.link.take_burst(&mut **receiver, None, now, handle),
            Socket::Ethernet(receiver, _, port) => {
                self.link.take_burst(receiver, Some(*port), now, handle)
            }
        }
    }
}

impl AsRawFd for DatagramFace {
    fn as_raw_fd(&self) -> RawFd {
        match &self.socket {
            Socket::Udp(receiver, _) => receiver.as_raw_fd(),
            Socket::Ethernet(receiver, ..) => receiver.as_raw_fd(),
        }
    }
}

impl Link {
    fn face_of(&mut self, peer: Endpoint) -> Option<FaceId> {
        if self.rx.face_of(&peer).is_none() && self.peers < MAX_PEERS {
            let mut spec = FaceSpec::new(FaceId(self.peers), peer, self.mtu, 1);
            spec.source = self.source;
            self.rx.set_face(&spec);
            self.tx.set_face(&spec);
            self.peers += 1;
        }
        Some(self.rx.face_of(&peer)?.face)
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
        for batch in receiver.burst() {
            has_any = true;
            let is_elsewhere =
                matches!(batch.from, Endpoint::Ethernet { port, .. } if Some(port) != own_port);
            let Some(face) = self.face_of(batch.from).filter(|_| !is_elsewhere) else { continue };
            let mut burst = self.rx.start_burst(face);
            let frames = std::iter::once(batch.frames());
            self.rx.read_frames(&mut burst, batch.member, frames, &mut self.tx, now);
            self.rx.finish_burst(burst, |packets| {
                for packet in packets.iter().filter_map(|packet| packet.decode().ok()) {
                    let headers = LpHeaders::with_token(packet.headers.pit_token);
                    handle(&packet, &mut |reply| {
                        _ = self.tx.push_frame(face, &LpPacket::whole(headers, reply), now)
                    });
                }
            });
        }
        has_any
    }
}
