//! Frames over a Unix or TCP stream (NFD Developer's Guide, sections 2.2.2 and 2.2.6).
//!
//! The stream has no framing but that of the frames themselves: each is one TLV element, whose
//! TLV-LENGTH says where the next begins.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::sync::Arc;

use ndn_packet::Instant;
use ndn_packet::tlv::{self, DecodeError};
use socket2::SockRef;

use super::connection::{FrameSpan, MAX_FRAME_SIZE, READ_SIZE, ReadBuffer, Transport, frames_from};
use crate::link::{FrameQueue, TrafficClass};
use crate::sys::options;

/// A TLV number below this is one byte. This one says that the number is in the next two.
const TWO_BYTES: u8 = 253;
/// The bytes that TCP may hold unsent on a link to a neighbour, which routing cannot overtake.
const NEIGHBOR_UNSENT_BYTES: i32 = 16 << 10;

/// The size of the first frame, or `None` if it has not all come. An error means that framing is
/// lost.
#[inline]
fn frame_size(bytes: &[u8]) -> Result<Option<usize>, DecodeError> {
    // The first two arms are the usual cases of the third, spelt out for speed.
    let head = match *bytes {
        [1..TWO_BYTES, length @ 0..TWO_BYTES, ref rest @ ..] => Ok((length.into(), rest)),
        [1..TWO_BYTES, TWO_BYTES, high, low, ref rest @ ..] => {
            Ok((u16::from_be_bytes([high, low]).into(), rest))
        }
        _ => tlv::split_head(bytes).map(|(_, length, rest)| (length, rest)),
    };
    match head {
        Ok((length, _)) if length > MAX_FRAME_SIZE => Err(DecodeError::TooLarge),
        Ok((length, rest)) => Ok(rest.len().checked_sub(length).map(|extra| bytes.len() - extra)),
        Err(DecodeError::Truncated) => Ok(None),
        Err(error) => Err(error),
    }
}

/// The [`Transport`] of a Unix stream or TCP face. It fails when the peer closes it, or sends
/// something that is not a TLV element of at most a frame's size.
#[derive(Debug)]
pub struct Stream<S> {
    socket: S,
    /// The start of a frame whose end has not come.
    unfinished: Vec<u8>,
    /// What the kernel has not taken yet. It may start in the middle of a frame.
    backlog: VecDeque<u8>,
}

impl<S> Stream<S> {
    /// Wraps a connected socket, which must be non-blocking.
    pub fn new(socket: S) -> Self {
        Self { socket, unfinished: Vec::new(), backlog: VecDeque::new() }
    }
}

impl<S: AsFd + Send + Sync + 'static> Stream<S>
where
    for<'a> &'a S: Read + Write,
{
    /// As [`Self::new`], for a socket that one thread can write to while another reads it. See
    /// [`Transport::new_writer`].
    pub fn duplex(socket: S) -> Box<dyn Transport> {
        Duplex::on(Arc::new(socket))
    }
}

impl<S: Read + Write + AsRawFd + Send> Transport for Stream<S> {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.clear();
        let (start, room) = buffer.bytes.split_at_mut(self.unfinished.len());
        let filled = match self.socket.read(room) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(size) => start.len() + size,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(false),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(true),
            Err(error) => return Err(error),
        };
        start.copy_from_slice(&self.unfinished);
        buffer.was_short = filled < buffer.bytes.len();
        let mut end = 0;
        while let Some(size) = frame_size(&buffer.bytes[end..filled]).map_err(io::Error::other)? {
            buffer.frames.push(FrameSpan { member: 0, range: end..end + size });
            end += size;
        }
        buffer.bytes[end..filled].clone_into(&mut self.unfinished);
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool {
        let mut frames = &queue.bytes[..];
        if self.backlog.is_empty() {
            frames = &frames[self.socket.write(frames).unwrap_or(0)..];
        } else if self.backlog.len() + frames.len() > max_backlog {
            return false;
        }
        self.backlog.extend(frames);
        true
    }

    #[inline]
    fn send_from(
        &mut self,
        _: TrafficClass,
        queue: &FrameQueue,
        first: usize,
        _: Instant,
    ) -> io::Result<usize> {
        if !self.backlog.is_empty() {
            return Ok(0);
        }
        let frames = frames_from(queue, first);
        let written = self.socket.write(frames.bytes).unwrap_or(0);
        if written == frames.bytes.len() {
            return Ok(frames.len());
        }
        let mut end = 0;
        let begun = frames.sizes.iter().take_while(|&&size| {
            let is_begun = end < written;
            end += if is_begun { usize::from(size) } else { 0 };
            is_begun
        });
        let count = begun.count();
        self.backlog.extend(&frames.bytes[written..end]);
        Ok(count)
    }

    fn resume(&mut self) {
        while !self.backlog.is_empty() {
            match self.socket.write(self.backlog.as_slices().0) {
                Ok(size @ 1..) => _ = self.backlog.drain(..size),
                _ => return,
            }
        }
        self.backlog.shrink_to(READ_SIZE);
    }

    fn descriptor(&self) -> RawFd {
        self.socket.as_raw_fd()
    }

    fn backlog_bytes(&self) -> usize {
        self.backlog.len()
    }
}

/// A socket that two [`Stream`]s use. It closes when both have gone.
struct SharedSocket<S>(Arc<S>);

impl<S> Read for SharedSocket<S>
where
    for<'a> &'a S: Read,
{
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&*self.0).read(buffer)
    }
}

impl<S> Write for SharedSocket<S>
where
    for<'a> &'a S: Write,
{
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self.0).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        (&*self.0).flush()
    }
}

impl<S: AsFd> AsRawFd for SharedSocket<S> {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_fd().as_raw_fd()
    }
}

/// See [`Stream::duplex`].
struct Duplex<S> {
    stream: Stream<SharedSocket<S>>,
    has_carried_routing: bool,
}

impl<S> Duplex<S> {
    fn on(socket: Arc<S>) -> Box<Self> {
        Box::new(Self { stream: Stream::new(SharedSocket(socket)), has_carried_routing: false })
    }
}

impl<S: AsFd + Send + Sync + 'static> Transport for Duplex<S>
where
    for<'a> &'a S: Read + Write,
{
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        self.stream.receive(buffer)
    }

    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool {
        self.stream.send(queue, max_backlog)
    }

    fn send_from(
        &mut self,
        class: TrafficClass,
        queue: &FrameQueue,
        first: usize,
        now: Instant,
    ) -> io::Result<usize> {
        if class == TrafficClass::Routing && !std::mem::replace(&mut self.has_carried_routing, true)
        {
            // This fails on a Unix socket, which has no link to wait for.
            let socket = SockRef::from(&*self.stream.socket.0);
            _ = options::set(
                &socket,
                libc::IPPROTO_TCP,
                libc::TCP_NOTSENT_LOWAT,
                NEIGHBOR_UNSENT_BYTES,
            );
        }
        self.stream.send_from(class, queue, first, now)
    }

    fn new_writer(&self) -> Option<Box<dyn Transport>> {
        Some(Self::on(self.stream.socket.0.clone()))
    }

    fn resume(&mut self) {
        self.stream.resume();
    }

    fn descriptor(&self) -> RawFd {
        self.stream.descriptor()
    }

    fn backlog_bytes(&self) -> usize {
        self.stream.backlog_bytes()
    }
}
