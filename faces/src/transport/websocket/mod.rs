//! WebSocket, for browsers. Each binary message holds one frame (NFD Developer's Guide, section
//! 2.2.7).

mod closing;
mod forwarding;
mod socket;
mod tls;
mod upgrade;

use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, RawFd};

use mio::net::TcpStream;
use ndn_packet::Instant;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Bytes, Error, Message};

use self::closing::ClosingQueue;
pub use self::closing::WebSocketCloser;
pub use self::forwarding::Forwarding;
use self::socket::Socket;
pub use self::tls::TlsIdentity;
use self::upgrade::Upgrade;
use super::connection::{MAX_FRAME_SIZE, ReadBuffer, Transport, frames_from};
use super::drops::log_drop;
use crate::link::{FrameQueue, TrafficClass};

/// Messages are gathered until they would fill a TLS record. The buffer never shrinks, so every
/// connection keeps about twice this.
const WRITE_SIZE: usize = 16 << 10;
/// The most that a server adds to a frame (RFC 6455, section 5.2).
const HEADER_SIZE: usize = 4;
/// The bound on the write buffer. Pongs count too, so a client that only pings cannot fill memory.
const MAX_BUFFERED_BYTES: usize = WRITE_SIZE + 2 * MAX_FRAME_SIZE;
/// The bound once [`Transport::send`] has been called, since that keeps its backlog there.
const MAX_BACKLOG_BYTES: usize = 8 << 20;
/// A client is taken for dead when nothing has come from it since this many pings were sent.
const MAX_UNANSWERED_PINGS: u8 = 3;

enum State {
    Opening(Upgrade),
    Open(Box<tungstenite::WebSocket<Socket>>),
    Failed,
}

/// The [`Transport`] of a WebSocket face, on the server's side. Frames that are sent before the
/// opening handshake is complete are dropped. Dropping it sends the client a Close frame.
pub struct WebSocket {
    state: State,
    descriptor: RawFd,
    unanswered_pings: u8,
    forwarding: Forwarding,
    /// The status code that it ends with, unless the client closes it first. A client that could not
    /// read a Close frame is sent none (RFC 6455, section 7.1.7).
    close_code: Option<CloseCode>,
    closing_queue: Option<ClosingQueue>,
}

impl WebSocket {
    /// Wraps a connection that has just been accepted. The handshake proceeds as it is read, and a
    /// failed one is an error from [`Transport::receive`].
    pub fn accept(socket: TcpStream) -> Self {
        Self::opening(socket.as_raw_fd(), Socket::new(socket, None))
    }

    /// As [`accept`](Self::accept), for `wss://`. A TLS handshake takes a millisecond or so of CPU
    /// time, so see it through with [`continue_handshake`](Self::continue_handshake) before giving
    /// the connection to a worker.
    pub fn accept_tls(socket: TcpStream, identity: &TlsIdentity) -> io::Result<Self> {
        Ok(Self::opening(socket.as_raw_fd(), Socket::new(socket, Some(identity.new_session()?))))
    }

    fn opening(descriptor: RawFd, socket: Socket) -> Self {
        Self {
            state: State::Opening(Upgrade::new(socket)),
            descriptor,
            unanswered_pings: 0,
            forwarding: Forwarding::default(),
            close_code: Some(CloseCode::Away),
            closing_queue: None,
        }
    }

    /// What the client's request says of proxies. It is known once the handshake is complete.
    pub fn forwarding(&self) -> Forwarding {
        self.forwarding
    }

    /// Has `closer` wait for the client when this is dropped. Without one, a client that is behind
    /// or is still sending may not get its Close frame.
    pub fn close_through(&mut self, closer: &WebSocketCloser) {
        self.closing_queue = Some(closer.queue.clone());
    }

    /// Takes the opening handshake as far as it can go without blocking, and returns whether it is
    /// complete. If not, call it again when the socket is readable or writable.
    ///
    /// # Errors
    ///
    /// Fails if the connection does, or if the client asks for anything but a WebSocket. Such a client
    /// has been told so.
    pub fn continue_handshake(&mut self) -> io::Result<bool> {
        match std::mem::replace(&mut self.state, State::Failed) {
            State::Opening(mut upgrade) => {
                self.state = if let Some(forwarding) = upgrade.advance()? {
                    self.forwarding = forwarding;
                    let config = WebSocketConfig::default()
                        .read_buffer_size(MAX_FRAME_SIZE)
                        .write_buffer_size(WRITE_SIZE)
                        .max_write_buffer_size(MAX_BUFFERED_BYTES)
                        .max_message_size(Some(MAX_FRAME_SIZE))
                        .max_frame_size(Some(MAX_FRAME_SIZE));
                    let (socket, unread) = upgrade.into_parts();
                    State::Open(Box::new(tungstenite::WebSocket::from_partially_read(
                        socket,
                        unread,
                        Role::Server,
                        Some(config),
                    )))
                } else {
                    State::Opening(upgrade)
                };
            }
            State::Failed => return Err(io::Error::other("the WebSocket handshake failed")),
            open => self.state = open,
        }
        Ok(matches!(self.state, State::Open(_)))
    }
}

impl Drop for WebSocket {
    fn drop(&mut self) {
        if let State::Open(socket) = std::mem::replace(&mut self.state, State::Failed) {
            closing::close(socket, self.close_code, self.closing_queue.as_ref());
        }
    }
}

/// Adds a message to the write buffer, and returns whether the socket may have room for more.
fn write_frame(socket: &mut tungstenite::WebSocket<Socket>, frame: &[u8]) -> io::Result<bool> {
    socket.get_mut().unsent += HEADER_SIZE + frame.len();
    match socket.write(Message::binary(frame.to_vec())) {
        Ok(()) => Ok(true),
        // After an I/O error the message stays in the write buffer.
        Err(Error::Io(_)) => Ok(false),
        Err(error) => {
            let unsent = &mut socket.get_mut().unsent;
            *unsent = unsent.saturating_sub(HEADER_SIZE + frame.len());
            Err(io::Error::other(error))
        }
    }
}

impl Transport for WebSocket {
    fn receive(&mut self, buffer: &mut ReadBuffer) -> io::Result<bool> {
        buffer.clear();
        self.continue_handshake()?;
        let State::Open(socket) = &mut self.state else { return Ok(false) };
        while let Some(room) = buffer.room() {
            let size = match socket.read() {
                Ok(Message::Binary(frame)) => {
                    room[..frame.len()].copy_from_slice(&frame);
                    frame.len()
                }
                Ok(Message::Close(_)) => return Err(io::Error::other("the client sent Close")),
                // Other messages count as empty frames, so that endless pings cannot hold the worker.
                Ok(_) => 0,
                Err(Error::Io(error)) if error.kind() == ErrorKind::WouldBlock => return Ok(false),
                Err(error) => {
                    self.close_code = closing::code_for(&error);
                    return Err(io::Error::other(error));
                }
            };
            self.unanswered_pings = 0;
            buffer.add(0, size);
        }
        Ok(true)
    }

    fn send(&mut self, queue: &FrameQueue, max_backlog: usize) -> bool {
        let State::Open(socket) = &mut self.state else { return false };
        let unsent = socket.get_ref().unsent;
        if unsent > 0 && unsent + queue.bytes.len() > max_backlog {
            return false;
        }
        socket.set_config(|config| config.max_write_buffer_size = MAX_BACKLOG_BYTES);
        for frame in queue.frames() {
            if let Err(error) = write_frame(socket, frame) {
                log_drop(queue.endpoint, 1, &error);
            }
        }
        self.resume();
        true
    }

    fn send_from(
        &mut self,
        _: TrafficClass,
        queue: &FrameQueue,
        first: usize,
        _: Instant,
    ) -> io::Result<usize> {
        let State::Open(socket) = &mut self.state else {
            return Err(ErrorKind::NotConnected.into());
        };
        if socket.get_ref().backlog_bytes() > 0 {
            return Ok(0);
        }
        let mut frames = frames_from(queue, first);
        let mut sent = 0;
        while let Some(frame) = frames.pop_front() {
            let outcome = write_frame(socket, frame);
            sent += usize::from(outcome.is_ok());
            match outcome {
                Ok(true) => {}
                Err(error) if sent == 0 => return Err(error),
                _ => break,
            }
        }
        self.resume();
        Ok(sent)
    }

    fn resume(&mut self) {
        if let State::Open(socket) = &mut self.state {
            let is_flushed = socket.flush().is_ok();
            // Pings and pongs are not counted as they are written.
            let unsent = &mut socket.get_mut().unsent;
            *unsent = if is_flushed { 0 } else { (*unsent).max(1) };
        }
    }

    fn backlog_bytes(&self) -> usize {
        if let State::Open(socket) = &self.state { socket.get_ref().backlog_bytes() } else { 0 }
    }

    fn needs_keepalive(&self) -> bool {
        true
    }

    /// A proxy drops a connection on which the server is silent, so every client is pinged (RFC 6455,
    /// section 5.5.2).
    fn keep_alive(&mut self) -> io::Result<()> {
        if self.unanswered_pings >= MAX_UNANSWERED_PINGS {
            self.close_code = None;
            return Err(io::Error::new(ErrorKind::TimedOut, "the client answers no pings"));
        }
        self.unanswered_pings += 1;
        if let State::Open(socket) = &mut self.state {
            // A broken connection shows when it is next read.
            _ = socket.write(Message::Ping(Bytes::new()));
        }
        self.resume();
        Ok(())
    }

    fn descriptor(&self) -> RawFd {
        self.descriptor
    }
}
