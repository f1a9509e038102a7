//! WebSocket, for browsers: one frame in each binary message.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, RawFd};

use mio::net::TcpStream;
use tungstenite::handshake::server::{NoCallback, ServerHandshake};
use tungstenite::handshake::{HandshakeError, MidHandshake};
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{Error, Message};

use super::{Connection, MAX_FRAME_SIZE, ReadBuffer};
use crate::FrameQueue;

/// Pongs count towards this too, so a client that only pings cannot fill memory.
const MAX_BUFFERED_BYTES: usize = 8 << 20;

/// A socket that counts down the bytes still to be written to it.
struct Metered {
    socket: TcpStream,
    owed: usize,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.socket.read(buffer)
    }
}

impl Write for Metered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.write(bytes).inspect(|&size| self.owed = self.owed.saturating_sub(size))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

enum State {
    Opening(MidHandshake<ServerHandshake<Metered, NoCallback>>),
    Open(tungstenite::WebSocket<Metered>),
    Failed,
}

pub struct WebSocket {
    state: State,
    descriptor: RawFd,
}

impl WebSocket {
    pub fn accept(socket: TcpStream) -> Self {
        let config = WebSocketConfig::default()
            .read_buffer_size(MAX_FRAME_SIZE)
            .max_write_buffer_size(MAX_BUFFERED_BYTES)
            .max_message_size(Some(MAX_FRAME_SIZE))
            .max_frame_size(Some(MAX_FRAME_SIZE));
        let descriptor = socket.as_raw_fd();
        let handshake =
            ServerHandshake::start(Metered { socket, owed: 0 }, NoCallback, Some(config));
        Self { state: State::Opening(handshake), descriptor }
    }

    fn continue_handshake(&mut self) {
        self.state = match std::mem::replace(&mut self.state, State::Failed) {
            State::Opening(handshake) => match handshake.handshake() {
                Ok(socket) => State::Open(socket),
                Err(HandshakeError::Interrupted(handshake)) => State::Opening(handshake),
                Err(HandshakeError::Failure(_)) => State::Failed,
            },
            settled => settled,
        };
    }
}

impl Connection for WebSocket {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.frames.clear();
        self.continue_handshake();
        let socket = match &mut self.state {
            State::Opening(_) => return Ok(false),
            State::Open(socket) => socket,
            State::Failed => return Err(io::Error::other("the WebSocket handshake failed")),
        };
        while let Some(room) = buffer.room() {
            let size = match socket.read() {
                Ok(Message::Binary(frame)) => {
                    room[..frame.len()].copy_from_slice(&frame);
                    frame.len()
                }
                // An empty frame, so that a stream of pings uses up the turn too.
                Ok(_) => 0,
                Err(Error::Io(error)) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) => return Err(io::Error::other(error)),
            };
            buffer.add(0, size);
        }
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool {
        let State::Open(socket) = &mut self.state else { return false };
        let owed = &mut socket.get_mut().owed;
        if *owed > 0 && *owed + queue.bytes.len() > max_backlog {
            return false;
        }
        *owed += queue.bytes.len();
        queue.frames().for_each(|frame| _ = socket.write(Message::binary(frame.to_vec())));
        self.resume();
        true
    }

    fn resume(&mut self) {
        if let State::Open(socket) = &mut self.state
            && socket.flush().is_ok()
        {
            socket.get_mut().owed = 0;
        }
    }

    fn backlog_bytes(&self) -> usize {
        if let State::Open(socket) = &self.state { socket.get_ref().owed } else { 0 }
    }

    fn descriptor(&self) -> RawFd {
        self.descriptor
    }
}
