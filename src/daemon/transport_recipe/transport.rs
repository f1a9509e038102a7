//! A [`Transport`] on a connected Unix datagram socket, with one frame in each datagram.

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::net::UnixDatagram;

use ndn_faces::FrameQueue;
use ndn_faces::transport::{ReadBuffer, Transport};

pub(super) struct UnixDatagramTransport(UnixDatagram);

impl UnixDatagramTransport {
    pub(super) fn new(socket: UnixDatagram) -> Self {
        socket.set_nonblocking(true).unwrap();
        Self(socket)
    }
}

impl Transport for UnixDatagramTransport {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.clear();
        while let Some(room) = buffer.room() {
            match self.0.recv(room) {
                Ok(size) => buffer.add(0, size),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, _: usize) -> bool {
        queue.frames().all(|frame| self.0.send(frame).is_ok())
    }

    fn descriptor(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}
