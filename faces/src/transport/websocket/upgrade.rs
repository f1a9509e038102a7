//! The server's side of the opening handshake (RFC 6455, section 4.2).

use std::io::{self, ErrorKind, Read, Write};

use tungstenite::handshake::machine::TryParse;
use tungstenite::handshake::server::{Request, create_response, write_response};

use super::forwarding::Forwarding;
use super::socket::Socket;

/// A request's line and header fields may have this many bytes together.
const MAX_REQUEST_BYTES: usize = 16 << 10;
const READ_SIZE: usize = 2048;

/// The reply to a request for anything else (RFC 9110, section 15.5.22). The health check of the NDN
/// testbed expects it.
const UPGRADE_REQUIRED: &[u8] = b"HTTP/1.1 426 Upgrade Required\r\nUpgrade: websocket\r\n\
    Sec-WebSocket-Version: 13\r\nConnection: Upgrade, close\r\nContent-Length: 0\r\n\r\n";

/// A connection whose HTTP request has not been answered yet.
pub(super) struct Upgrade {
    socket: Socket,
    received: Vec<u8>,
}

impl Upgrade {
    pub(super) fn new(socket: Socket) -> Self {
        Self { socket, received: Vec::new() }
    }

    /// Reads what has come, and answers the request once it is whole. Returns what the request
    /// says of proxies, once it has agreed to a WebSocket.
    pub(super) fn advance(&mut self) -> io::Result<Option<Forwarding>> {
        match self.read_and_answer() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                _ = self.socket.flush();
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// The socket, and what the client has sent after its request.
    pub(super) fn into_parts(self) -> (Socket, Vec<u8>) {
        (self.socket, self.received)
    }

    fn read_and_answer(&mut self) -> io::Result<Forwarding> {
        while self.received.len() < MAX_REQUEST_BYTES {
            let mut buffer = [0; READ_SIZE];
            let size = self.socket.read(&mut buffer)?;
            if size == 0 {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            self.received.extend_from_slice(&buffer[..size]);
            match Request::try_parse(&self.received) {
                Ok(None) => {}
                Ok(Some((size, request))) => {
                    self.received.drain(..size);
                    return self.answer(&request).map(|()| Forwarding::of(request.headers()));
                }
                Err(error) => return Err(self.refuse(error)),
            }
        }
        Err(io::Error::other("the request is too long"))
    }

    fn answer(&mut self, request: &Request) -> io::Result<()> {
        let response = match create_response(request) {
            Ok(response) => response,
            Err(error) => return Err(self.refuse(error)),
        };
        let mut bytes = Vec::new();
        write_response(&mut bytes, &response).map_err(io::Error::other)?;
        // A new connection has room for this much, so even `WouldBlock` is a failure.
        self.socket.write_all(&bytes).and_then(|()| self.socket.flush()).map_err(io::Error::other)
    }

    fn refuse(&mut self, reason: tungstenite::Error) -> io::Error {
        _ = self.socket.write_all(UPGRADE_REQUIRED);
        _ = self.socket.finish();
        io::Error::other(reason)
    }
}
