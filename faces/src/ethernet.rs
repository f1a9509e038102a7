//! Raw Ethernet on memory-mapped packet rings.
//!
//! A worker's two rings serve all ports. So memory does not grow with their number, and a port may
//! come and go without a socket being opened.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};
use std::sync::Arc;

use libc::SOL_PACKET;
use ndn_packet::face::{Endpoint, MacAddress};
use socket2::{Domain, Socket, Type};

use crate::sys::address::RawAddress;
use crate::sys::datagrams::{self, BATCH, Datagram};
use crate::sys::options;
use crate::sys::ring::{ReceiveRing, SendRing};
use crate::xdp::XdpSender;
use crate::{FrameQueue, Receiver, Train};

pub const ETHERTYPE: u16 = 0x8624;
pub(crate) const HEADER_SIZE: usize = 14;
const MIN_PAYLOAD: usize = 46;
const MAX_JUMBO_FRAME: usize = 9216;
const SEND_SLOTS: usize = 256;
const SOCKET_BUFFER_BYTES: i32 = 4 << 20;

/// Opens rings for `count` workers. It needs `CAP_NET_RAW`.
pub fn open(
    count: usize,
    receive_slots: usize,
) -> io::Result<Vec<(EthernetReceiver, EthernetSender)>> {
    let mut group = None;
    let open_one = |_| {
        let receiver = EthernetReceiver::open(receive_slots)?;
        if count > 1 {
            group = Some(join_fanout(&receiver.socket, group)?);
        }
        Ok((receiver, EthernetSender::open()?))
    };
    (0..count).map(open_one).collect()
}

/// A socket that receives nothing until it is bound.
fn packet_socket(kind: Type) -> io::Result<Socket> {
    let socket = Socket::new(Domain::PACKET, kind.nonblocking(), None)?;
    options::enlarge_buffers(&socket, SOCKET_BUFFER_BYTES)?;
    Ok(socket)
}

/// Joins a fan-out group, or starts one, and returns its id. Frames are spread by sender, so that
/// the fragments of a packet meet at one worker.
fn join_fanout(socket: &Socket, group: Option<u32>) -> io::Result<u32> {
    let id_or_flag = group.unwrap_or(libc::PACKET_FANOUT_FLAG_UNIQUEID << 16);
    let request = id_or_flag | libc::PACKET_FANOUT_CBPF << 16;
    options::set(socket, SOL_PACKET, libc::PACKET_FANOUT, request as i32)?;
    let step =
        |code: u32, k: i32| libc::sock_filter { code: code as u16, jt: 0, jf: 0, k: k as u32 };
    let load_sender = step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, libc::SKF_LL_OFF + 8);
    options::set_fanout_program(socket, &mut [load_sender, step(libc::BPF_RET | libc::BPF_A, 0)])?;
    options::get(socket, SOL_PACKET, libc::PACKET_FANOUT).map(|[id]| id & 0xffff)
}

/// Makes ports accept frames for multicast groups. It works on after privileges are dropped.
#[derive(Debug, Clone)]
pub struct Groups(Arc<Socket>);

/// It ends when this is dropped.
#[derive(Debug)]
pub struct Membership {
    groups: Groups,
    port: u32,
    group: MacAddress,
}

impl Groups {
    pub fn open() -> io::Result<Self> {
        packet_socket(Type::DGRAM).map(Arc::new).map(Self)
    }

    pub fn join(&self, port: u32, group: MacAddress) -> io::Result<Membership> {
        options::change_membership(&self.0, libc::PACKET_ADD_MEMBERSHIP, port, group.0)?;
        Ok(Membership { groups: self.clone(), port, group })
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        _ = options::change_membership(
            &self.groups.0,
            libc::PACKET_DROP_MEMBERSHIP,
            self.port,
            self.group.0,
        );
    }
}

/// A frame to a group belongs to the group's face, and any other to its sender's.
#[inline]
pub(crate) fn train_of(port: u32, frame: &[u8]) -> Option<Train<'_>> {
    let (&destination, rest) = frame.split_first_chunk()?;
    let (&source, rest) = rest.split_first_chunk()?;
    let (remote, member) = match (MacAddress(destination), MacAddress(source)) {
        (_, sender) if sender.is_multicast() => return None,
        (group, _) if group.is_multicast() => {
            (group, source.iter().fold(0, |n, &b| n << 8 | u64::from(b)))
        }
        (_, sender) => (sender, 0),
    };
    let bytes = rest.get(size_of_val(&ETHERTYPE)..)?;
    Some(Train {
        from: Endpoint::Ethernet { port, remote },
        member,
        bytes,
        frame_size: bytes.len(),
    })
}

pub struct EthernetReceiver {
    socket: Socket,
    ring: ReceiveRing,
    /// The number of frames in the current burst.
    held: usize,
    /// The burst's last frame, if it was too large for the ring.
    jumbo: Vec<u8>,
}

impl EthernetReceiver {
    fn open(slots: usize) -> io::Result<Self> {
        let socket = packet_socket(Type::RAW)?;
        let ring = ReceiveRing::new(&socket, slots)?;
        options::set(&socket, SOL_PACKET, libc::PACKET_COPY_THRESH, 1)?;
        options::bind(&socket, &RawAddress::link(ETHERTYPE, 0, MacAddress::default()))?;
        Ok(Self { socket, ring, held: 0, jumbo: Vec::new() })
    }
}

impl Receiver for EthernetReceiver {
    fn receive(&mut self) -> bool {
        self.ring.release(std::mem::take(&mut self.held));
        while let Some(frame) = self.ring.peek(self.held).filter(|_| self.held < BATCH) {
            self.held += 1;
            if frame.is_queued {
                self.jumbo.resize(MAX_JUMBO_FRAME, 0);
                let size = (&self.socket).read(&mut self.jumbo).unwrap_or(0);
                self.jumbo.truncate(size);
                break;
            }
        }
        // Looking again costs no system call, and gives this burst's slots back.
        self.held > 0
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = Train<'_>> + Clone {
        (0..self.held).filter_map(|offset| {
            let frame = self.ring.peek(offset)?;
            train_of(
                frame.sender.to_port()?,
                if frame.is_queued { &self.jumbo } else { frame.payload? },
            )
        })
    }

    fn is_crowded(&self) -> bool {
        self.ring.is_half_full()
    }
}

impl AsRawFd for EthernetReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

/// A frame that is yet to be written out.
#[derive(Clone, Copy)]
pub(crate) struct Outgoing<'a> {
    destination: MacAddress,
    source: MacAddress,
    payload: &'a [u8],
}

impl Outgoing<'_> {
    #[inline]
    pub fn size(self) -> usize {
        HEADER_SIZE + self.payload.len().max(MIN_PAYLOAD)
    }

    /// `room` must be of its size.
    #[inline]
    pub fn write(self, room: &mut [u8]) {
        room[..6].copy_from_slice(&self.destination.0);
        room[6..12].copy_from_slice(&self.source.0);
        room[12..HEADER_SIZE].copy_from_slice(&ETHERTYPE.to_be_bytes());
        let (payload, padding) = room[HEADER_SIZE..].split_at_mut(self.payload.len());
        payload.copy_from_slice(self.payload);
        padding.fill(0);
    }
}

pub struct EthernetSender {
    ring_socket: Socket,
    ring: SendRing,
    /// For jumbo frames, and for when a slow port holds the ring's next slot. The kernel writes its
    /// frames' headers.
    plain_socket: Socket,
    /// The first for a port is preferred to the ring.
    pub xdp: Vec<XdpSender>,
}

impl EthernetSender {
    fn open() -> io::Result<Self> {
        let ring_socket = packet_socket(Type::RAW)?;
        let ring = SendRing::new(&ring_socket, SEND_SLOTS)?;
        Ok(Self { ring_socket, ring, plain_socket: packet_socket(Type::DGRAM)?, xdp: Vec::new() })
    }

    /// The bytes that wait in the kernel, for all peers together.
    pub fn backlog_bytes(&self) -> usize {
        options::unsent_bytes(&self.ring_socket)
    }

    /// Sends the queues for Ethernet peers. Returns the number of frames lost.
    pub fn send(&mut self, queues: &[FrameQueue]) -> usize {
        let mut lost = 0;
        for queue in queues {
            let Endpoint::Ethernet { port, remote } = queue.endpoint else { continue };
            let peer = RawAddress::link(ETHERTYPE, port, remote);
            let mut xdp = self.xdp.iter_mut().find(|xdp| xdp.port == port);
            for payload in queue.frames() {
                let frame = Outgoing { destination: remote, source: queue.source, payload };
                let stage =
                    |ring: &mut SendRing| ring.stage(frame.size(), |room| frame.write(room));
                if !xdp.as_mut().is_some_and(|xdp| xdp.stage(frame)) && !stage(&mut self.ring) {
                    lost += self.ring.flush(&self.ring_socket, peer);
                    let sent = stage(&mut self.ring)
                        || datagrams::send(&self.plain_socket, &[Datagram::whole(peer, payload)])
                            .is_ok();
                    lost += usize::from(!sent);
                }
            }
            xdp.into_iter().for_each(XdpSender::flush);
            lost += self.ring.flush(&self.ring_socket, peer);
        }
        lost
    }
}
