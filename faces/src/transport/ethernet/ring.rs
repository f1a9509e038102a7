//! Receives from all ports on a packet socket's ring.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};

use libc::SOL_PACKET;
use ndn_packet::face::MacAddress;
use socket2::{Socket, Type};

use super::frame::{self, ETHERTYPE};
use super::socket::packet_socket;
use crate::sys::address::RawAddress;
use crate::sys::datagrams::BATCH;
use crate::sys::options;
use crate::sys::ring::ReceiveRing;
use crate::transport::receiver::{GroBatch, Receiver};
use crate::transport::steering;

const MAX_JUMBO_FRAME: usize = 9216;
const MAX_QUEUE_BYTES: usize = 256 << 20;
/// The interface index that binds a packet socket to every port.
const ALL_PORTS: u32 = 0;
/// `PACKET_FANOUT` has the group's id in its low half, and the mode and flags in its high half.
const FANOUT_ID_MASK: u32 = 0xffff;
const FANOUT_MODE_SHIFT: u32 = 16;

/// One worker's share of the NDN frames from all ports, which it reads in place in a ring. Frames
/// of up to 9,216 bytes that do not fit a slot are copied.
pub struct EthernetReceiver {
    socket: Socket,
    ring: ReceiveRing,
    /// The number of frames in the current burst.
    held: usize,
    /// The burst's last frame, if it was too large for the ring.
    jumbo: Vec<u8>,
    /// The frames that fitted neither a slot nor the socket's queue, and are not yet counted.
    truncated: usize,
}

impl EthernetReceiver {
    pub(super) fn open(slots: usize, mtu: usize) -> io::Result<Self> {
        let socket = packet_socket(Type::RAW)?;
        let ring = ReceiveRing::new(&socket, slots, mtu.min(MAX_JUMBO_FRAME))?;
        // A frame that is too large for a slot then waits whole in the socket's ordinary queue.
        options::set(&socket, SOL_PACKET, libc::PACKET_COPY_THRESH, 1)?;
        // That takes memory only while frames wait, so it may have room for a whole ring of them.
        options::enlarge_buffers(&socket, (slots * MAX_JUMBO_FRAME).min(MAX_QUEUE_BYTES) as i32)?;
        options::bind(&socket, &RawAddress::link(ETHERTYPE, ALL_PORTS, MacAddress::default()))?;
        Ok(Self { socket, ring, held: 0, jumbo: Vec::new(), truncated: 0 })
    }

    /// The frames for which the kernel has had no room since the last call.
    pub(super) fn take_kernel_drops(&mut self) -> usize {
        // Reading the statistics resets them.
        let statistics = options::get(&self.socket, SOL_PACKET, libc::PACKET_STATISTICS);
        let [_received, dropped] = statistics.unwrap_or_default();
        dropped as usize + std::mem::take(&mut self.truncated)
    }

    /// Joins a fan-out group, or starts one, and returns its id. All `workers` must join in the order
    /// of their indices.
    pub(super) fn join_fanout(&self, group: Option<u32>, workers: usize) -> io::Result<u32> {
        let socket = &self.socket;
        let id_or_flag = group.unwrap_or(libc::PACKET_FANOUT_FLAG_UNIQUEID << FANOUT_MODE_SHIFT);
        let request = id_or_flag | libc::PACKET_FANOUT_CBPF << FANOUT_MODE_SHIFT;
        options::set(socket, SOL_PACKET, libc::PACKET_FANOUT, request as i32)?;
        let mut program = steering::ethernet_program(workers, frame::SOURCE.start);
        options::set_program(socket, SOL_PACKET, libc::PACKET_FANOUT_DATA, &mut program)?;
        options::get(socket, SOL_PACKET, libc::PACKET_FANOUT).map(|[id]| id & FANOUT_ID_MASK)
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
            self.truncated += usize::from(frame.payload.is_none());
        }
        // The ring stays ready after any frames: looking again costs no system call, and gives this
        // burst's slots back to the kernel.
        self.held > 0
    }

    #[inline]
    fn burst(&self) -> impl Iterator<Item = GroBatch<'_>> + Clone {
        (0..self.held).filter_map(|offset| {
            let received = self.ring.peek(offset)?;
            let port = received.sender.to_port()?;
            let wire = if received.is_queued { &self.jumbo } else { received.payload? };
            frame::decode(port, wire)
        })
    }

    fn is_crowded(&self) -> bool {
        self.ring.is_half_full()
    }

    fn is_burst_full(&self) -> bool {
        self.held == BATCH
    }
}

impl AsRawFd for EthernetReceiver {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
