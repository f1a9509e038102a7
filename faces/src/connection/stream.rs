//! Frames over a byte stream.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, RawFd};

use ndn_packet::tlv::{self, DecodeError};

use super::{Connection, MAX_FRAME_SIZE, READ_SIZE, ReadBuffer};
use crate::FrameQueue;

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

impl<S> Stream<S> {
    pub fn new(socket: S) -> Self {
        Self { socket, unfinished: Vec::new(), backlog: VecDeque::new() }
    }
}

impl<S: Read + Write + AsRawFd + Send> Connection for Stream<S> {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.frames.clear();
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
            frame_size(&buffer.bytes[buffer.end()..filled]).map_err(io::Error::other)?
        {
            buffer.add(0, size);
        }
        buffer.bytes[buffer.end()..filled].clone_into(&mut self.unfinished);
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
