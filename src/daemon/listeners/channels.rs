//! Opens and closes the listening sockets, so that they are those that the configuration asks for.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::PathBuf;

use anyhow::anyhow;
use mio::net::TcpListener;
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token};
use ndn_config::FullConfig;
use ndn_faces::listener::{
    UnixAccess, UnixListener, listen_tcp, resume_listening, suspend_listening,
};
use ndn_packet::face::FaceUri;

use super::unix_access::ResolvedAccess;
use crate::daemon::http::{self, HttpServer};
use crate::daemon::messages::MessageQueue;
use crate::daemon::sockets::{is_missing_ipv6, listening_failure};

/// A local endpoint that accepts connections. NFD calls it a channel too.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Channel {
    Unix(PathBuf),
    Tcp(SocketAddr),
    WebSocket(SocketAddr),
    Wss(SocketAddr),
    Http(SocketAddr),
}

impl Channel {
    /// The channels that `config` asks for. HTTP is last, as it is served from when it is opened.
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
        channels.extend(config.core.process.http.map(Self::Http));
        channels
    }

    pub(super) fn uri(&self) -> String {
        match self {
            Self::Unix(path) => format!("unix://{}", path.display()),
            Self::Tcp(address) => FaceUri::Tcp(*address).to_string(),
            Self::WebSocket(address) => format!("ws://{address}"),
            Self::Wss(address) => format!("wss://{address}"),
            Self::Http(address) => format!("http://{address}"),
        }
    }

    fn tcp_port(&self) -> Option<u16> {
        match self {
            Self::Unix(_) => None,
            Self::Tcp(address)
            | Self::WebSocket(address)
            | Self::Wss(address)
            | Self::Http(address) => Some(address.port()),
        }
    }

    /// The error for a failure to open it, unless the router can do without it.
    fn failure(&self, error: io::Error) -> Option<anyhow::Error> {
        match self {
            Self::Http(address) => Some(anyhow!("cannot serve HTTP on {address}: {error}")),
            Self::Tcp(address) | Self::WebSocket(address) | Self::Wss(address)
                if is_missing_ipv6(*address, &error) =>
            {
                None
            }
            _ => Some(listening_failure(&self.uri(), error)),
        }
    }
}

pub(super) enum Socket {
    Unix(UnixListener),
    Tcp(TcpListener),
    /// It accepts on a thread of its own.
    Http(HttpServer),
}

/// A channel that is open.
pub(super) struct Listener {
    pub(super) channel: Channel,
    pub(super) socket: Socket,
    /// It has given up its port to a channel of a new configuration, which may yet be refused.
    is_suspended: bool,
}

impl Listener {
    fn tcp_socket(&self) -> Option<BorrowedFd<'_>> {
        match &self.socket {
            Socket::Unix(_) => None,
            Socket::Tcp(socket) => Some(socket.as_fd()),
            Socket::Http(server) => Some(server.as_fd()),
        }
    }
}

pub(super) struct OpenChannels {
    registry: Registry,
    token: Token,
    messages: MessageQueue,
    listeners: Vec<Listener>,
    unix_access: Option<ResolvedAccess>,
}

impl OpenChannels {
    /// Makes an empty set, whose sockets make `token` ready.
    pub(super) fn new(registry: Registry, token: Token, messages: MessageQueue) -> Self {
        Self { registry, token, messages, listeners: Vec::new(), unix_access: None }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Listener> {
        self.listeners.iter()
    }

    /// Listens where the settings say, and nowhere else. If it fails, nothing has changed.
    pub(super) fn configure(&mut self, config: &FullConfig) -> anyhow::Result<()> {
        let wanted = Channel::all_in(config);
        let resolved = match &self.unix_access {
            Some(before) => before.updated(config)?,
            None => ResolvedAccess::at_start(config)?,
        };
        let outcome = self.open_missing(&wanted, resolved.access).and_then(|added| {
            self.change_unix_access(&wanted, resolved.access)?;
            Ok(added)
        });
        let mut added = outcome.inspect_err(|_| self.resume_suspended())?;
        self.listeners.retain(|listener| wanted.contains(&listener.channel));
        self.listeners.append(&mut added);
        self.unix_access = Some(resolved);
        Ok(())
    }

    fn open_missing(
        &mut self,
        wanted: &[Channel],
        access: UnixAccess,
    ) -> anyhow::Result<Vec<Listener>> {
        let mut added = Vec::new();
        for channel in wanted {
            if self.listeners.iter().any(|listener| listener.channel == *channel) {
                continue;
            }
            let mut outcome = self.listen(channel, access);
            // A socket on one address and a socket on all cannot listen on one port together.
            if outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::AddrInUse) {
                self.suspend_unwanted(channel.tcp_port(), wanted);
                outcome = self.listen(channel, access);
            }
            match outcome {
                Ok(socket) => {
                    added.push(Listener { channel: channel.clone(), socket, is_suspended: false });
                }
                Err(error) => channel.failure(error).map_or(Ok(()), Err)?,
            }
        }
        Ok(added)
    }

    fn listen(&self, channel: &Channel, access: UnixAccess) -> io::Result<Socket> {
        let (descriptor, socket) = match channel {
            Channel::Unix(path) => {
                let socket = UnixListener::bind_for(path, access)?;
                (socket.as_raw_fd(), Socket::Unix(socket))
            }
            Channel::Tcp(address) | Channel::WebSocket(address) | Channel::Wss(address) => {
                let socket = listen_tcp(*address)?;
                (socket.as_raw_fd(), Socket::Tcp(socket))
            }
            Channel::Http(address) => {
                return http::serve(*address, self.messages.clone()).map(Socket::Http);
            }
        };
        self.registry.register(&mut SourceFd(&descriptor), self.token, Interest::READABLE)?;
        Ok(socket)
    }

    fn suspend_unwanted(&mut self, port: Option<u16>, wanted: &[Channel]) {
        for listener in &mut self.listeners {
            if listener.channel.tcp_port() == port
                && !wanted.contains(&listener.channel)
                && listener.tcp_socket().is_some_and(|socket| suspend_listening(&socket).is_ok())
            {
                listener.is_suspended = true;
            }
        }
    }

    /// A listener whose port another process has taken meanwhile is dropped, so that the next reload
    /// opens it again.
    fn resume_suspended(&mut self) {
        self.listeners.retain_mut(|listener| {
            if std::mem::take(&mut listener.is_suspended)
                && let Some(socket) = listener.tcp_socket()
                && let Err(error) = resume_listening(&socket)
            {
                tracing::error!("cannot listen on {} again: {error}", listener.channel.uri());
                return false;
            }
            true
        });
    }

    /// A socket that stays is changed only if its settings have, so that what an operator has done to
    /// its file lasts.
    fn change_unix_access(&self, wanted: &[Channel], access: UnixAccess) -> anyhow::Result<()> {
        for Listener { channel, socket, .. } in &self.listeners {
            if let Socket::Unix(socket) = socket
                && wanted.contains(channel)
                && self.unix_access.as_ref().is_some_and(|before| before.access != access)
                && let Err(error) = socket.set_access(access)
            {
                anyhow::bail!(
                    "cannot change who may use {}: {error}; restart the router, as root or as a member of that group",
                    channel.uri()
                );
            }
        }
        Ok(())
    }
}
