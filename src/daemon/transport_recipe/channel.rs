//! A [`Channel`] to a software switch, on a Unix datagram socket. Its peers have Ethernet addresses,
//! and each datagram is the peer's address followed by one frame.

use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixDatagram;
use std::sync::Arc;

use ndn_faces::transport::{Channel, QueuedSender, Receiver, WaitMode};
use ndn_faces::{FrameQueue, GroBatch};
use ndn_packet::Instant;
use ndn_packet::face::{Endpoint, MacAddress};
use parking_lot::Mutex;

/// The interface index under which the face table knows the switch.
pub(super) const PORT: u32 = 1000;
pub(super) const MTU: usize = 1500;
const ADDRESS_SIZE: usize = 6;

pub(super) struct SwitchChannel {
    receiver: SwitchReceiver,
    sender: SwitchSender,
    /// The steps that the daemon has taken to give up root.
    steps: Arc<Mutex<Vec<&'static str>>>,
}

struct SwitchReceiver {
    socket: UnixDatagram,
    datagram: Vec<u8>,
}

struct SwitchSender {
    socket: UnixDatagram,
    /// It drops what it cannot send, so this never signals.
    never_readable: (UnixDatagram, UnixDatagram),
}

impl SwitchChannel {
    pub(super) fn new(socket: &UnixDatagram, steps: Arc<Mutex<Vec<&'static str>>>) -> Self {
        socket.set_nonblocking(true).unwrap();
        let [receiving, sending] = [(); 2].map(|()| socket.try_clone().unwrap());
        Self {
            receiver: SwitchReceiver { socket: receiving, datagram: Vec::new() },
            sender: SwitchSender { socket: sending, never_readable: UnixDatagram::pair().unwrap() },
            steps,
        }
    }
}

impl Channel for SwitchChannel {
    fn descriptor(&self) -> RawFd {
        self.receiver.socket.as_raw_fd()
    }

    fn wait_mode(&self) -> WaitMode {
        WaitMode::Socket
    }

    fn split(&mut self) -> (&mut impl Receiver, Option<&mut dyn QueuedSender>) {
        (&mut self.receiver, Some(&mut self.sender))
    }

    fn sender(&mut self) -> Option<&mut dyn QueuedSender> {
        Some(&mut self.sender)
    }

    fn reserve_sockets(&mut self) -> io::Result<()> {
        self.steps.lock().push("reserve");
        Ok(())
    }

    fn change_owner(&self, _: u32) -> io::Result<()> {
        self.steps.lock().push("change owner");
        Ok(())
    }
}

impl Receiver for SwitchReceiver {
    fn receive(&mut self) -> bool {
        self.datagram.resize(ADDRESS_SIZE + MTU, 0);
        let size = self.socket.recv(&mut self.datagram).unwrap_or(0);
        self.datagram.truncate(size);
        size > 0
    }

    fn burst(&self) -> impl Iterator<Item = GroBatch<'_>> + Clone {
        self.datagram.split_first_chunk().into_iter().map(|(&address, bytes)| GroBatch {
            from: Endpoint::Ethernet { port: PORT, remote: MacAddress(address) },
            member: 0,
            bytes,
            frame_size: bytes.len(),
        })
    }

    fn is_crowded(&self) -> bool {
        false
    }
}

impl QueuedSender for SwitchSender {
    fn send_queued(&mut self, queues: &[FrameQueue], _: Instant) -> usize {
        let mut lost = 0;
        for queue in queues {
            let Endpoint::Ethernet { port: PORT, remote } = queue.endpoint else { continue };
            for frame in queue.frames() {
                lost += usize::from(self.socket.send(&[&remote.0, frame].concat()).is_err());
            }
        }
        lost
    }

    fn peer_backlog(&self, _: &Endpoint) -> usize {
        0
    }

    fn writable_signal(&self) -> RawFd {
        self.never_readable.0.as_raw_fd()
    }

    fn handle_writable(&mut self, _: Instant) -> usize {
        0
    }

    fn poll_timeout(&self) -> Option<Instant> {
        None
    }

    fn handle_timeout(&mut self, _: Instant) -> usize {
        0
    }
}
