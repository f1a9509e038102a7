//! Frames over a byte stream.

use std::collections::VecDeque;
use std::io::{self, Read, Write};

use ndn_packet::tlv::{self, DecodeError};

/// A packet, and room for link headers. A stream that announces more has lost its framing.
const MAX_FRAME_SIZE: usize = ndn_packet::MAX_PACKET_SIZE + 256;
const READ_SIZE: usize = 64 << 10;
/// What one application that has stopped reading can hold up.
pub const MAX_BACKLOG_BYTES: usize = 4 << 20;

/// One read from a stream. All of a worker's streams share it.
pub struct ReadBuffer {
    bytes: Vec<u8>,
    /// Whole frames end here.
    end: usize,
}

impl Default for ReadBuffer {
    fn default() -> Self {
        Self { bytes: vec![0; READ_SIZE], end: 0 }
    }
}

impl ReadBuffer {
    pub fn frames(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.bytes[..self.end];
        std::iter::from_fn(move || rest.split_off(..frame_size(rest).ok()??))
    }
}

/// The size of the first frame, if all of it is there.
fn frame_size(bytes: &[u8]) -> Result<Option<usize>, DecodeError> {
    match tlv::split_head(bytes) {
        Ok((_, length, _)) if length > MAX_FRAME_SIZE => Err(DecodeError::TooLarge),
        Ok((_, length, rest)) => {
            Ok(rest.len().checked_sub(length).map(|extra| bytes.len() - extra))
        }
        Err(DecodeError::Truncated) => Ok(None),
        Err(error) => Err(error),
    }
}

/// A non-blocking connection, with the part of a frame that has come and what could not yet go.
#[derive(Debug)]
pub struct Stream<S> {
    socket: S,
    unfinished: Vec<u8>,
    backlog: VecDeque<u8>,
}

impl<S: Read + Write> Stream<S> {
    pub fn new(socket: S) -> Self {
        Self { socket, unfinished: Vec::new(), backlog: VecDeque::new() }
    }

    /// Reads once, and returns whether to read again. An error ends the stream, though the frames
    /// before it are in `buffer`.
    pub fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.end = 0;
        let (start, room) = buffer.bytes.split_at_mut(self.unfinished.len());
        let filled = match self.socket.read(room) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(size) => start.len() + size,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(false),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(true),
            Err(error) => return Err(error),
        };
        start.copy_from_slice(&self.unfinished);
        while let Some(size) =
            frame_size(&buffer.bytes[buffer.end..filled]).map_err(io::Error::other)?
        {
            buffer.end += size;
        }
        buffer.bytes[buffer.end..filled].clone_into(&mut self.unfinished);
        Ok(true)
    }

    /// Sends whole frames. They are refused together if the backlog is beyond `max_backlog`.
    pub fn send(&mut self, mut frames: &[u8], max_backlog: usize) -> bool {
        if self.backlog.is_empty() {
            frames = &frames[self.socket.write(frames).unwrap_or(0)..];
        } else if self.backlog.len() + frames.len() > max_backlog {
            return false;
        }
        self.backlog.extend(frames);
        true
    }

    /// Sends what it can of the backlog. A broken connection shows when it is next read.
    pub fn resume(&mut self) {
        while !self.backlog.is_empty() {
            match self.socket.write(self.backlog.as_slices().0) {
                Ok(size @ 1..) => _ = self.backlog.drain(..size),
                _ => return,
            }
        }
        self.backlog.shrink_to(READ_SIZE);
    }

    pub fn backlog_bytes(&self) -> usize {
        self.backlog.len()
    }
}
