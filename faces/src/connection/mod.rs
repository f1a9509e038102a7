//! Faces that have a socket of their own. One worker owns each.

pub mod datagram;
mod stream;
mod websocket;

use std::io;
use std::ops::Range;
use std::os::fd::RawFd;

pub use stream::Stream;
pub use websocket::WebSocket;

use crate::FrameQueue;

/// A packet, and room for link headers. A peer that announces more has lost its framing.
const MAX_FRAME_SIZE: usize = ndn_packet::MAX_PACKET_SIZE + 256;
const READ_SIZE: usize = 64 << 10;

/// Never blocks.
pub trait Connection: Send {
    /// Replaces what is in `buffer`, and returns whether to read again. An error ends the
    /// connection, though the frames before it are in `buffer`.
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool>;

    /// Sends a queue's frames. They are refused together if that many bytes are already waiting.
    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool;

    /// Sends what it can of its backlog. A broken connection shows when it is next read.
    fn resume(&mut self) {}

    /// The bytes that wait outside the kernel.
    fn backlog_bytes(&self) -> usize {
        0
    }

    fn descriptor(&self) -> RawFd;

    /// All the bytes that wait.
    fn unsent_bytes(&self) -> usize {
        self.backlog_bytes() + crate::sys::options::unsent_bytes(&self.descriptor())
    }
}

/// One read. All of a worker's connections share it.
pub struct ReadBuffer {
    bytes: Vec<u8>,
    /// Each frame, with its sender's [`Train::member`](crate::Train::member).
    frames: Vec<(u64, Range<usize>)>,
}

impl Default for ReadBuffer {
    fn default() -> Self {
        Self { bytes: vec![0; READ_SIZE], frames: Vec::new() }
    }
}

impl ReadBuffer {
    pub fn frames(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.frames
            .iter()
            .filter(|(_, range)| !range.is_empty())
            .map(|(member, range)| (*member, &self.bytes[range.clone()]))
    }

    fn end(&self) -> usize {
        self.frames.last().map_or(0, |(_, range)| range.end)
    }

    /// Takes the next `size` bytes as a frame.
    fn add(&mut self, member: u64, size: usize) {
        self.frames.push((member, self.end()..self.end() + size));
    }

    /// Where the next frame goes, while there is room for any.
    fn room(&mut self) -> Option<&mut [u8]> {
        let end = self.end();
        self.bytes.get_mut(end..end + MAX_FRAME_SIZE).filter(|_| self.frames.len() < 1024)
    }
}
