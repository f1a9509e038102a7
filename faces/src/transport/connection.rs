//! The trait for a socket that serves one face, and the buffer that it reads into.

use std::io;
use std::ops::Range;
use std::os::fd::RawFd;

use ndn_packet::Instant;

use super::queues::Frames;
use crate::link::{FrameQueue, TrafficClass};

/// The largest packet, and room for LpPacket header fields. A stream that announces more has lost
/// its framing.
pub(super) const MAX_FRAME_SIZE: usize = ndn_packet::MAX_PACKET_SIZE + 256;
/// The most bytes that one read takes.
pub(super) const READ_SIZE: usize = 128 << 10;
/// The most datagrams or messages that one read takes.
const MAX_FRAMES_PER_READ: usize = 1024;

/// The lower half of one face, as in NFD: a socket that carries only that face's frames.
///
/// One worker reads it, and watches [`Self::descriptor`] with edge-triggered epoll. Any worker may
/// write to it, one at a time. No method may block. A socket that many faces share is a [`Channel`](super::Channel) instead.
pub trait Transport: Send {
    /// Replaces what is in `buffer` with the frames that have come, and returns whether more may be
    /// waiting. An error ends the face, though the frames before it are in `buffer` and are still
    /// forwarded.
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool>;

    /// Sends a queue's frames, and keeps what the kernel does not take. Returns false if frames
    /// were dropped. All are dropped if some bytes already wait, and these would bring them above
    /// `max_backlog`.
    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool;

    /// Sends a queue's frames from the one at index `first` on, and returns how many it took. Zero
    /// means that there is no room until the socket is writable. The caller keeps the rest, so that
    /// the transport need hold little more than a frame. An error is for the frame at `first`.
    ///
    /// By default it gives [`Self::send`] whole queues, each once nothing else waits.
    fn send_from(
        &mut self,
        _class: TrafficClass,
        queue: &FrameQueue,
        first: usize,
        _now: Instant,
    ) -> io::Result<usize> {
        if first == 0 && self.backlog_bytes() > 0 {
            Ok(0)
        } else if first == 0 && self.send(queue, queue.bytes.len()) {
            Ok(queue.sizes.len())
        } else {
            Err(io::ErrorKind::Other.into())
        }
    }

    /// A second transport on the same socket, which then does all the sending, so that one worker
    /// can write while another reads. It is asked once, before anything is sent.
    fn new_writer(&self) -> Option<Box<dyn Transport>> {
        None
    }

    /// Sends what it can of its backlog. Call it when the socket is writable. A broken connection
    /// shows when it is next read.
    fn resume(&mut self) {}

    /// The bytes that wait outside the kernel. While there are any, the worker watches for room.
    fn backlog_bytes(&self) -> usize {
        0
    }

    /// Whether the worker should call [`Self::keep_alive`]. The answer must never change.
    fn needs_keepalive(&self) -> bool {
        false
    }

    /// Shows the peer that the connection lives. It is called every ten seconds, and an error ends the
    /// face.
    fn keep_alive(&mut self) -> io::Result<()> {
        Ok(())
    }

    /// The socket to watch. It must never change.
    fn descriptor(&self) -> RawFd;

    /// The bytes that wait inside and outside the kernel, for congestion marking.
    fn unsent_bytes(&self) -> usize {
        self.backlog_bytes() + crate::sys::options::unsent_bytes(&self.descriptor())
    }

    /// How many frames the kernel has dropped for lack of room since the last call. It is called after
    /// each [`Self::receive`].
    fn take_kernel_drops(&mut self) -> usize {
        0
    }
}

/// The frames of `queue` from the one at index `first` on.
#[inline]
pub(super) fn frames_from(queue: &FrameQueue, first: usize) -> Frames<'_> {
    let mut frames = Frames::from(queue);
    frames.take_front(first);
    frames
}

/// The frames of one read from a [`Transport`]. All of a worker's connections share one.
///
/// A transport calls [`Self::clear`], and then for each frame writes into [`Self::room`] and calls
/// [`Self::add`].
pub struct ReadBuffer {
    pub(super) bytes: Vec<u8>,
    pub(super) frames: Vec<FrameSpan>,
    /// A stream had fewer bytes than there was room for.
    pub(super) was_short: bool,
}

/// Where a frame is in a [`ReadBuffer`], and who sent it.
pub(super) struct FrameSpan {
    pub member: u64,
    pub range: Range<usize>,
}

impl Default for ReadBuffer {
    fn default() -> Self {
        Self { bytes: vec![0; READ_SIZE], frames: Vec::new(), was_short: false }
    }
}

impl ReadBuffer {
    /// The frames in their order of arrival, each with its [sender](crate::GroBatch::member). None
    /// is empty.
    pub fn frames(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.frames
            .iter()
            .filter(|frame| !frame.range.is_empty())
            .map(|frame| (frame.member, &self.bytes[frame.range.clone()]))
    }

    /// Whether the read took all the bytes that a stream had. Reading again could then only show that
    /// the peer has closed it.
    pub fn has_drained_stream(&self) -> bool {
        self.was_short
    }

    /// Forgets the frames of the last read.
    pub fn clear(&mut self) {
        self.frames.clear();
        self.was_short = false;
    }

    fn end(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.range.end)
    }

    /// Takes the first `size` bytes of [`Self::room`] as a frame, or all of it if it has fewer.
    /// `member` is the frame's [sender](crate::GroBatch::member).
    pub fn add(&mut self, member: u64, size: usize) {
        let start = self.end();
        let end = self.bytes.len().min(start + size.min(MAX_FRAME_SIZE));
        self.frames.push(FrameSpan { member, range: start..end });
    }

    /// Where to write the next frame, or `None` if the buffer is full. It holds the largest frame.
    /// Call [`Self::add`] after writing.
    pub fn room(&mut self) -> Option<&mut [u8]> {
        let end = self.end();
        self.bytes
            .get_mut(end..end + MAX_FRAME_SIZE)
            .filter(|_| self.frames.len() < MAX_FRAMES_PER_READ)
    }
}
