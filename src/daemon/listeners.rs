//! Accepts Unix, TCP and WebSocket connections, and gives each a face and a worker.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;

use mio::net::TcpListener;
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use ndn_faces::connection::{Connection, Stream, WebSocket};
use ndn_faces::listener::{UnixListener, listen_tcp, tune_tcp};
use ndn_management::faces::{FaceSettings, FaceTable};
use ndn_packet::Instant;
use ndn_packet::face::FaceUri;

use super::control_loop::LISTENERS;
use super::sockets::{is_missing_ipv6, listening_failure};
use crate::control::Base;

/// Connections taken from one listener in a turn.
const ACCEPT_BUDGET: usize = 64;
const RETRY_MS: u64 = 200;

#[derive(Debug, Clone, PartialEq, Eq)]
enum Channel {
    Unix(PathBuf),
    Tcp(SocketAddr),
    WebSocket(SocketAddr),
}

impl Channel {
    fn uri(&self) -> String {
        match self {
            Self::Unix(path) => format!("unix://{}", path.display()),
            Self::Tcp(address) => FaceUri::Tcp(*address).to_string(),
            Self::WebSocket(address) => format!("ws://{address}"),
        }
    }
}

enum Socket {
    Unix(UnixListener),
    Tcp(TcpListener),
}

struct Accepted {
    connection: Box<dyn Connection>,
    peer: Option<SocketAddr>,
    /// The remote one and the local one.
    uris: (String, String),
    is_local: bool,
}

pub struct Listeners {
    registry: Registry,
    open: Vec<(Channel, Socket)>,
    /// Set while connections may be waiting.
    pub accept_at: Option<Instant>,
}

impl Listeners {
    pub fn new(registry: Registry) -> Self {
        Self { registry, open: Vec::new(), accept_at: None }
    }

    /// Listens where the settings say, and nowhere else. If it fails, nothing has changed.
    pub fn open(&mut self, settings: &FaceSettings) -> anyhow::Result<()> {
        let tcp = settings
            .tcp
            .iter()
            .filter(|tcp| tcp.listening.accepts)
            .flat_map(|tcp| tcp.listening.addresses());
        let websocket = settings
            .websocket
            .iter()
            .flat_map(|listening| listening.addresses())
            .map(Channel::WebSocket);
        let wanted: Vec<_> = settings
            .unix_path
            .iter()
            .cloned()
            .map(Channel::Unix)
            .chain(tcp.map(Channel::Tcp))
            .chain(websocket)
            .collect();
        let mut new = Vec::new();
        for channel in
            wanted.iter().filter(|channel| self.open.iter().all(|(open, _)| open != *channel))
        {
            match (self.listen(channel), channel) {
                (Ok(socket), _) => new.push((channel.clone(), socket)),
                (Err(error), Channel::Tcp(address) | Channel::WebSocket(address))
                    if is_missing_ipv6(*address, &error) => {}
                (Err(error), _) => return Err(listening_failure(&channel.uri(), error)),
            }
        }
        self.open.retain(|(channel, _)| wanted.contains(channel));
        self.open.extend(new);
        Ok(())
    }

    fn listen(&self, channel: &Channel) -> io::Result<Socket> {
        let (descriptor, socket): (RawFd, _) = match channel {
            Channel::Unix(path) => {
                UnixListener::bind(path).map(|socket| (socket.as_raw_fd(), Socket::Unix(socket)))?
            }
            Channel::Tcp(address) | Channel::WebSocket(address) => {
                listen_tcp(*address).map(|socket| (socket.as_raw_fd(), Socket::Tcp(socket)))?
            }
        };
        self.registry
            .register(&mut SourceFd(&descriptor), LISTENERS, Interest::READABLE)
            .map(|()| socket)
    }

    /// Returns the connections that got faces. Publish those before attaching them.
    pub fn accept(
        &mut self,
        base: &mut Base,
        now: Instant,
    ) -> Vec<(ndn_packet::FaceId, Box<dyn Connection>)> {
        let mut faces = Vec::new();
        if self.accept_at.take_if(|due| *due <= now).is_none() {
            return faces;
        }
        for (channel, socket) in &self.open {
            let outcome = (0..ACCEPT_BUDGET).try_for_each(|_| {
                let Accepted { connection, peer, uris, is_local } =
                    accept_one(channel, socket, &base.manager.faces)?;
                faces.extend(
                    base.manager
                        .faces
                        .accept(peer, uris, is_local, now, &mut base.output)
                        .map(|face| (face, connection)),
                );
                io::Result::Ok(())
            });
            match outcome.map_err(|error| (error.kind(), error)) {
                Err((ErrorKind::WouldBlock, _)) => {}
                Ok(()) | Err((ErrorKind::ConnectionAborted | ErrorKind::NotConnected, _)) => {
                    self.accept_at = Some(now)
                }
                Err((_, error)) => {
                    tracing::warn!("cannot accept on {}: {error}", channel.uri());
                    self.accept_at.get_or_insert(now.after_millis(RETRY_MS));
                }
            }
        }
        faces
    }
}

fn accept_one(channel: &Channel, socket: &Socket, faces: &FaceTable) -> io::Result<Accepted> {
    let (stream, peer) = match socket {
        Socket::Tcp(listener) => listener.accept()?,
        Socket::Unix(listener) => {
            let stream = listener.accept()?;
            let uris = (format!("fd://{}", stream.as_raw_fd()), channel.uri());
            return Ok(Accepted {
                connection: Box::new(Stream::new(stream)),
                peer: None,
                uris,
                is_local: true,
            });
        }
    };
    let own = tune_tcp(&stream).and_then(|()| stream.local_addr())?;
    let (connection, uris, is_local): (Box<dyn Connection>, _, _) = match channel {
        Channel::WebSocket(_) => {
            let uris = (format!("wsclient://{peer}"), Channel::WebSocket(own).uri());
            (
                Box::new(WebSocket::accept(stream)),
                uris,
                peer.ip().is_loopback() && own.ip().is_loopback(),
            )
        }
        _ => (
            Box::new(Stream::new(stream)),
            (Channel::Tcp(peer).uri(), Channel::Tcp(own).uri()),
            faces.is_local_tcp(&[peer, own]),
        ),
    };
    Ok(Accepted { connection, peer: Some(peer), uris, is_local })
}
