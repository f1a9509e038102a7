//! Sees WebSocket clients through their TLS and HTTP handshakes, on a thread of its own.
//!
//! Anyone can make the router do this work, so it must hold up neither a worker nor routing. One
//! thread does all of it, which also bounds its share of the CPUs. A client gets a face only when its
//! handshake is complete.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token, Waker};
use ndn_faces::transport::{TlsIdentity, Transport, WebSocket};
use ndn_packet::face::Flow;

use super::messages::{Message, MessageQueue, Upgraded};

/// When so many are in progress, a new one ends the oldest of the address that has the most.
const MAX_HANDSHAKES: usize = 256;
const TIME_LIMIT: Duration = Duration::from_secs(10);
const WAKER: Token = Token(0);

/// A connection that has just been accepted.
pub(super) struct NewClient {
    pub(super) stream: TcpStream,
    pub(super) flow: Flow,
    /// `None` for plain `ws://`.
    pub(super) tls: Option<TlsIdentity>,
}

/// The control thread's handle on the thread.
pub(super) struct Handshakes {
    clients: mpsc::SyncSender<NewClient>,
    waker: Waker,
}

impl Handshakes {
    /// Starts the thread. It sends a [`Message::Upgraded`] for each handshake that succeeds.
    pub(super) fn start(messages: MessageQueue) -> io::Result<Self> {
        let poll = Poll::new()?;
        let waker = Waker::new(poll.registry(), WAKER)?;
        let (clients, arrivals) = mpsc::sync_channel(MAX_HANDSHAKES);
        let server = Server { poll, messages, in_progress: BTreeMap::new(), last_token: WAKER };
        std::thread::Builder::new()
            .name("handshakes".into())
            .spawn(move || server.run(&arrivals))?;
        Ok(Self { clients, waker })
    }

    /// Passes a client on, or closes its connection if the thread is too far behind.
    pub(super) fn begin(&self, client: NewClient) {
        if self.clients.try_send(client).is_err() || self.waker.wake().is_err() {
            tracing::warn!("a WebSocket client is turned away: too many are connecting at once");
        }
    }
}

struct Handshake {
    socket: WebSocket,
    flow: Flow,
    has_tls: bool,
    deadline: Instant,
}

struct Server {
    poll: Poll,
    messages: MessageQueue,
    /// Tokens only grow, so the oldest is first.
    in_progress: BTreeMap<Token, Handshake>,
    last_token: Token,
}

impl Server {
    fn run(mut self, arrivals: &mpsc::Receiver<NewClient>) {
        let mut events = Events::with_capacity(MAX_HANDSHAKES);
        loop {
            let deadline = self.in_progress.values().next().map(|oldest| oldest.deadline);
            let timeout =
                deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            // An error can only be an interruption, which leaves no events.
            _ = self.poll.poll(&mut events, timeout);
            for event in &events {
                self.advance(event.token());
            }
            for client in arrivals.try_iter().take(MAX_HANDSHAKES) {
                if let Err(error) = self.add(client) {
                    tracing::warn!("cannot take a WebSocket client: {error}");
                }
            }
            let now = Instant::now();
            self.in_progress.retain(|_, handshake| handshake.deadline > now);
        }
    }

    fn add(&mut self, NewClient { stream, flow, tls }: NewClient) -> io::Result<()> {
        let has_tls = tls.is_some();
        let socket = match tls {
            Some(identity) => WebSocket::accept_tls(stream, &identity)?,
            None => WebSocket::accept(stream),
        };
        self.make_room();
        self.last_token.0 += 1;
        let interest = Interest::READABLE | Interest::WRITABLE;
        self.poll.registry().register(
            &mut SourceFd(&socket.descriptor()),
            self.last_token,
            interest,
        )?;
        let deadline = Instant::now() + TIME_LIMIT;
        self.in_progress.insert(self.last_token, Handshake { socket, flow, has_tls, deadline });
        Ok(())
    }

    fn make_room(&mut self) {
        if self.in_progress.len() < MAX_HANDSHAKES {
            return;
        }
        let mut by_address = BTreeMap::new();
        for (&token, handshake) in &self.in_progress {
            let (count, _oldest) =
                by_address.entry(handshake.flow.remote.ip()).or_insert((0, Reverse(token)));
            *count += 1;
        }
        if let Some((_, Reverse(token))) = by_address.into_values().max() {
            self.in_progress.remove(&token);
        }
    }

    fn advance(&mut self, token: Token) {
        let Some(mut handshake) = self.in_progress.remove(&token) else { return };
        match handshake.socket.continue_handshake() {
            Ok(false) => _ = self.in_progress.insert(token, handshake),
            Ok(true) => self.hand_over(handshake),
            Err(error) => {
                tracing::debug!(peer = %handshake.flow.remote, %error, "a WebSocket handshake failed")
            }
        }
    }

    fn hand_over(&self, Handshake { socket, flow, has_tls, .. }: Handshake) {
        let descriptor = socket.descriptor();
        _ = self.poll.registry().deregister(&mut SourceFd(&descriptor));
        self.messages.send(Message::Upgraded(Upgraded { socket: Box::new(socket), flow, has_tls }));
    }
}
