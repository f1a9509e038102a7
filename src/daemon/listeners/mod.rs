//! Accepts Unix, TCP and WebSocket connections, and makes an on-demand face of each.

mod channels;
mod unix_access;
mod websocket_clients;

use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::time::Duration;

use mio::net::UnixStream;
use mio::{Registry, Token};
use ndn_config::{FullConfig, ListenerConfig};
use ndn_control::ControlContext;
use ndn_faces::listener::{flow_of, tune_tcp};
use ndn_faces::transport::{Stream, TlsIdentity, Transport, WebSocketCloser};
use ndn_management::faces::{Face, FaceTable, Link};
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Instant};
use nix::sys::socket::getsockopt;
use nix::sys::socket::sockopt::PeerCredentials;
use nix::unistd::Uid;

use self::channels::{Channel, Listener, OpenChannels, Socket};
pub(super) use self::unix_access::find_socket_group;
use super::admission::{self, Accepted, Admission, Origin};
use super::handshakes::{Handshakes, NewClient};
use super::messages::{MessageQueue, Upgraded};
use super::tls_files::TlsFiles;

/// For each listener, so that a flood of connections cannot hold up routing.
const MAX_ACCEPTS_PER_TURN: usize = 64;
/// The wait after a failure that may last, such as a lack of descriptors.
const RETRY_DELAY: Duration = Duration::from_millis(200);

/// The threads that see WebSocket clients through their opening and their closing.
struct WebSocketThreads {
    handshakes: Handshakes,
    closer: WebSocketCloser,
}

/// All the channels that the router listens on.
pub(super) struct Listeners {
    channels: OpenChannels,
    config: ListenerConfig,
    /// Set when the configuration may have changed which connections are local.
    must_review_scopes: bool,
    /// Set while connections may be waiting. Readiness is edge-triggered, so no further event comes
    /// for those that a turn leaves behind.
    accept_at: Option<Instant>,
    messages: MessageQueue,
    /// They are started with the first WebSocket channel.
    websocket_threads: Option<WebSocketThreads>,
    tls: Option<TlsIdentity>,
    /// The connections that are to be given faces.
    accepted: Vec<Accepted>,
    admission: Admission,
}

impl Listeners {
    /// Makes an empty set. When `token` is ready, call [`handle_event`](Self::handle_event).
    pub(super) fn new(registry: Registry, token: Token, messages: MessageQueue) -> Self {
        Self {
            channels: OpenChannels::new(registry, token, messages.clone()),
            config: ListenerConfig::default(),
            must_review_scopes: false,
            accept_at: None,
            messages,
            websocket_threads: None,
            tls: None,
            accepted: Vec::new(),
            admission: Admission::default(),
        }
    }

    /// Listens where the settings say, and nowhere else. If it fails, nothing has changed.
    ///
    /// `tls` has the files of `wss`, if that is on.
    pub(super) fn configure(
        &mut self,
        config: &FullConfig,
        tls: Option<TlsFiles>,
    ) -> anyhow::Result<()> {
        let has_websocket = tls.is_some() || config.core.management.faces.websocket.is_some();
        if has_websocket && self.websocket_threads.is_none() {
            let handshakes = Handshakes::start(self.messages.clone())?;
            let closer = WebSocketCloser::start()?;
            self.websocket_threads = Some(WebSocketThreads { handshakes, closer });
        }
        self.channels.configure(config)?;
        self.config.clone_from(&config.listeners);
        self.must_review_scopes = true;
        self.tls = tls.map(|files| files.current().clone());
        Ok(())
    }

    /// Serves new clients of `wss` with a renewed certificate.
    pub(super) fn set_tls(&mut self, files: TlsFiles) {
        self.tls = Some(files.current().clone());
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
    pub(super) fn handle_upgraded(&mut self, mut client: Upgraded) {
        if let Some(threads) = &self.websocket_threads {
            client.socket.close_through(&threads.closer);
        }
        self.accepted.push(websocket_clients::describe(client, &self.config));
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
        let admitted = self.accepted.drain(..).filter_map(admit).collect();
        if std::mem::take(&mut self.must_review_scopes) {
            self.close_no_longer_local(context, now);
        }
        admitted
    }

    /// Closes the connections that have a local scope which the configuration no longer gives them.
    fn close_no_longer_local(&self, context: &mut ControlContext, now: Instant) {
        let faces = &mut context.manager.faces;
        let is_no_longer_local = |face: &&Face| {
            websocket_clients::has_lost_local_scope(face, &self.config)
                || has_lost_local_tcp_scope(face, faces)
        };
        let ids: Vec<_> =
            faces.iter().filter(is_no_longer_local).map(|face| face.spec.id).collect();
        for id in ids {
            faces.closed(id, "it is no longer local".into(), now, &mut context.output);
        }
    }

    fn accept_waiting(&mut self, faces: &FaceTable, now: Instant) {
        let mut accepted = std::mem::take(&mut self.accepted);
        for listener in self.channels.iter() {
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
            Socket::Unix(socket) => return Ok(Some(describe_unix(socket.accept()?, listener))),
            Socket::Http(_) => return Err(ErrorKind::WouldBlock.into()),
        };
        tune_tcp(&stream)?;
        let flow = flow_of(&stream, peer)?;
        let tls = match listener.channel {
            Channel::WebSocket(_) => None,
            Channel::Wss(_) => self.tls.clone(),
            Channel::Tcp(_) | Channel::Unix(_) | Channel::Http(_) => {
                return Ok(Some(Accepted {
                    remote_uri: FaceUri::Tcp(peer).to_string(),
                    local_uri: FaceUri::Tcp(flow.local).to_string(),
                    transport: Stream::duplex(stream),
                    origin: Origin::Tcp { flow, client: peer.ip() },
                    is_local: faces.is_local_tcp(&[peer, flow.local]),
                }));
            }
        };
        if let Some(threads) = &self.websocket_threads {
            threads.handshakes.begin(NewClient { stream, flow, tls });
        }
        Ok(None)
    }
}

fn describe_unix(stream: UnixStream, listener: &Listener) -> Accepted {
    let user = getsockopt(&stream, PeerCredentials).map(|peer| Uid::from_raw(peer.uid()));
    Accepted {
        remote_uri: format!("fd://{}", stream.as_raw_fd()),
        local_uri: listener.channel.uri(),
        origin: Origin::Unix {
            is_owner: user.is_ok_and(|user| user.is_root() || user == Uid::effective()),
            is_operator: admission::is_from_operator(&stream),
        },
        transport: Stream::duplex(stream),
        is_local: true,
    }
}

/// Whether `face` is an accepted TCP connection with a local scope that `tcp.local` would not give it.
fn has_lost_local_tcp_scope(face: &Face, faces: &FaceTable) -> bool {
    face.spec.is_local
        && matches!(face.link, Link::Accepted(_))
        && face.local_uri.starts_with("tcp")
        && face.flow().is_some_and(|flow| !faces.is_local_tcp(&[flow.local, flow.remote]))
}
