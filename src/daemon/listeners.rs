//! Accepts Unix, TCP and WebSocket connections, and makes an on-demand face of each.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use mio::net::TcpListener;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_config::FullConfig;
use ndn_control::ControlContext;
use ndn_faces::listener::{UnixListener, listen_tcp, tune_tcp};
use ndn_faces::transport::{Stream, Transport};
use ndn_management::faces::FaceTable;
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Instant};
use nix::sys::socket::getsockopt;
use nix::sys::socket::sockopt::PeerCredentials;
use nix::unistd::Uid;
use parking_lot::Mutex;

use super::admission::{self, Admission};
use super::handshakes::{Handshakes, NewClient};
use super::messages::{Accepted, MessageQueue};
use super::sockets::{is_missing_ipv6, listening_failure};
use super::tls_files::TlsFiles;

/// For each listener, so that a flood of connections cannot hold up routing.
const MAX_ACCEPTS_PER_TURN: usize = 64;
/// The wait after a failure that may last, such as a lack of descriptors.
const RETRY_DELAY: Duration = Duration::from_millis(200);

/// A local endpoint that accepts connections. NFD calls it a channel too.
#[derive(Debug, Clone, PartialEq, Eq)]
enum Channel {
    Unix(PathBuf),
    Tcp(SocketAddr),
    WebSocket(SocketAddr),
    Wss(SocketAddr),
}

impl Channel {
    /// The channels that `config` asks for.
    fn all_in(config: &FullConfig) -> Vec<Self> {
        let settings = &config.core.management.faces;
        let mut channels = Vec::new();
        if let Some(path) = &settings.unix_path {
            channels.push(Self::Unix(path.clone()));
        }
        if let Some(tcp) = &settings.tcp
            && tcp.listening.accepts
        {
            channels.extend(tcp.listening.addresses().map(Self::Tcp));
        }
        if let Some(websocket) = &settings.websocket {
            channels.extend(websocket.addresses().map(Self::WebSocket));
        }
        if let Some(wss) = &config.wss {
            channels.extend(wss.listening.addresses().map(Self::Wss));
        }
        channels
    }

    fn uri(&self) -> String {
        match self {
            Self::Unix(path) => format!("unix://{}", path.display()),
            Self::Tcp(address) => FaceUri::Tcp(*address).to_string(),
            Self::WebSocket(address) => format!("ws://{address}"),
            Self::Wss(address) => format!("wss://{address}"),
        }
    }

    fn ip_address(&self) -> Option<SocketAddr> {
        match self {
            Self::Unix(_) => None,
            Self::Tcp(address) | Self::WebSocket(address) | Self::Wss(address) => Some(*address),
        }
    }
}

enum Socket {
    Unix(UnixListener),
    Tcp(TcpListener),
}

/// A channel that is open.
struct Listener {
    channel: Channel,
    socket: Socket,
}

/// All the channels that the router listens on.
pub(super) struct Listeners {
    registry: Registry,
    token: Token,
    listeners: Vec<Listener>,
    /// Set while connections may be waiting. Readiness is edge-triggered, so no further event comes
    /// for those that a turn leaves behind.
    accept_at: Option<Instant>,
    messages: MessageQueue,
    /// It is started with the first WebSocket channel.
    handshakes: Option<Handshakes>,
    tls: Option<Arc<Mutex<TlsFiles>>>,
    /// The connections that are to be given faces.
    accepted: Vec<Accepted>,
    admission: Admission,
}

impl Listeners {
    /// Makes an empty set. When `token` is ready, call [`handle_event`](Self::handle_event).
    pub(super) fn new(registry: Registry, token: Token, messages: MessageQueue) -> Self {
        Self {
            registry,
            token,
            listeners: Vec::new(),
            accept_at: None,
            messages,
            handshakes: None,
            tls: None,
            accepted: Vec::new(),
            admission: Admission::default(),
        }
    }

    /// Listens where the settings say, and nowhere else. If it fails, nothing has changed.
    ///
    /// `new_tls` has the files of `wss`, unless its settings are as before.
    pub(super) fn configure(
        &mut self,
        config: &FullConfig,
        new_tls: Option<TlsFiles>,
    ) -> anyhow::Result<()> {
        let wanted = Channel::all_in(config);
        let tls = new_tls.map(|files| Arc::new(Mutex::new(files))).or_else(|| self.tls.clone());
        let tls = tls.filter(|_| config.wss.is_some());
        let has_websocket = tls.is_some() || config.core.management.faces.websocket.is_some();
        if has_websocket && self.handshakes.is_none() {
            self.handshakes = Some(Handshakes::start(self.messages.clone())?);
        }
        let mut added = Vec::new();
        for channel in &wanted {
            if self.listeners.iter().any(|listener| listener.channel == *channel) {
                continue;
            }
            match self.listen(channel) {
                Ok(socket) => added.push(Listener { channel: channel.clone(), socket }),
                Err(error) => {
                    let address = channel.ip_address();
                    if !address.is_some_and(|address| is_missing_ipv6(address, &error)) {
                        return Err(listening_failure(&channel.uri(), error));
                    }
                }
            }
        }
        self.listeners.retain(|listener| wanted.contains(&listener.channel));
        self.listeners.append(&mut added);
        self.tls = tls;
        Ok(())
    }

    fn listen(&self, channel: &Channel) -> io::Result<Socket> {
        let socket = match channel {
            Channel::Unix(path) => Socket::Unix(UnixListener::bind(path)?),
            Channel::Tcp(address) | Channel::WebSocket(address) | Channel::Wss(address) => {
                Socket::Tcp(listen_tcp(*address)?)
            }
        };
        let descriptor = match &socket {
            Socket::Unix(listener) => listener.as_raw_fd(),
            Socket::Tcp(listener) => listener.as_raw_fd(),
        };
        self.registry.register(&mut SourceFd(&descriptor), self.token, Interest::READABLE)?;
        Ok(socket)
    }

    /// Serves new clients of `wss` with a renewed certificate.
    pub(super) fn set_tls(&mut self, files: TlsFiles) {
        self.tls = Some(Arc::new(Mutex::new(files)));
    }

    /// Takes note that a connection is waiting.
    pub(super) fn handle_event(&mut self, now: Instant) {
        self.accept_at = Some(now);
    }

    /// When [`accept`](Self::accept) next has work to do.
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.accept_at
    }

    /// Takes a WebSocket whose handshake is complete. The next [`accept`](Self::accept) gives it a face.
    pub(super) fn handle_upgraded(&mut self, connection: Accepted) {
        self.accepted.push(connection);
    }

    /// Whether `face` leads to a process of root or of the router's own user.
    pub(super) fn is_owner(&self, face: FaceId) -> bool {
        self.admission.is_owner(face)
    }

    /// Accepts some of the waiting connections, and returns those that were given a face. Publish
    /// the faces before attaching the transports.
    pub(super) fn accept(
        &mut self,
        context: &mut ControlContext,
        now: Instant,
    ) -> Vec<(FaceId, Box<dyn Transport>)> {
        let faces = &mut context.manager.faces;
        if self.accept_at.take_if(|due| *due <= now).is_some() {
            self.admission.forget_closed(faces);
            self.accept_waiting(faces, now);
        }
        let admit = |connection| self.admission.admit(connection, faces, now, &mut context.output);
        self.accepted.drain(..).filter_map(admit).collect()
    }

    fn accept_waiting(&mut self, faces: &FaceTable, now: Instant) {
        let mut accepted = std::mem::take(&mut self.accepted);
        for listener in &self.listeners {
            let outcome = (0..MAX_ACCEPTS_PER_TURN).try_for_each(|_| {
                accepted.extend(self.accept_one(listener, faces)?);
                io::Result::Ok(())
            });
            match outcome {
                Ok(()) => self.accept_at = Some(now),
                Err(error) => match error.kind() {
                    ErrorKind::WouldBlock => {}
                    // One peer has given up, and others may be waiting behind it.
                    ErrorKind::ConnectionAborted | ErrorKind::NotConnected => {
                        self.accept_at = Some(now);
                    }
                    _ => {
                        tracing::warn!("cannot accept on {}: {error}", listener.channel.uri());
                        self.accept_at.get_or_insert(now + RETRY_DELAY);
                    }
                },
            }
        }
        self.accepted = accepted;
    }

    /// Returns `None` for a WebSocket client, which must go through its handshake first.
    fn accept_one(&self, listener: &Listener, faces: &FaceTable) -> io::Result<Option<Accepted>> {
        let (stream, peer) = match &listener.socket {
            Socket::Tcp(socket) => socket.accept()?,
            Socket::Unix(socket) => {
                let stream = socket.accept()?;
                let user =
                    getsockopt(&stream, PeerCredentials).map(|peer| Uid::from_raw(peer.uid()));
                return Ok(Some(Accepted {
                    remote_uri: format!("fd://{}", stream.as_raw_fd()),
                    local_uri: listener.channel.uri(),
                    is_operator: admission::is_from_operator(&stream),
                    transport: Stream::duplex(stream),
                    peer: None,
                    is_local: true,
                    is_owner: user.is_ok_and(|user| user.is_root() || user == Uid::effective()),
                }));
            }
        };
        tune_tcp(&stream)?;
        let local = stream.local_addr()?;
        let tls = match listener.channel {
            Channel::WebSocket(_) => None,
            Channel::Wss(_) => self.tls.clone(),
            Channel::Tcp(_) | Channel::Unix(_) => {
                return Ok(Some(Accepted {
                    remote_uri: FaceUri::Tcp(peer).to_string(),
                    local_uri: FaceUri::Tcp(local).to_string(),
                    transport: Stream::duplex(stream),
                    peer: Some(peer),
                    is_local: faces.is_local_tcp(&[peer, local]),
                    is_owner: false,
                    is_operator: false,
                }));
            }
        };
        if let Some(handshakes) = &self.handshakes {
            handshakes.begin(NewClient { stream, peer, local, tls });
        }
        Ok(None)
    }
}
