//! Opens what an outgoing face needs: a TCP connection, a UDP socket that is bound to one
//! interface, or the membership of an Ethernet multicast group.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use mio::net::TcpStream;
use mio::{Interest, Registry, Token};
use ndn_control::ControlContext;
use ndn_faces::listener::tune_tcp;
use ndn_faces::transport::datagram::{DatagramSocket, GroupMembership};
use ndn_faces::transport::ethernet::{Groups, Membership};
use ndn_faces::transport::{Stream, Transport};
use ndn_management::faces::Link;
use ndn_packet::face::Interface;
use ndn_packet::{FaceId, Instant};

const CONNECT_TIMEOUT: Duration = Duration::from_millis(3500);

/// The face's own address, if it has one that the face table cannot know, or why it is not open.
type Outcome = io::Result<Option<SocketAddr>>;

/// A TCP connection whose handshake is under way.
struct PendingConnection {
    face: FaceId,
    stream: TcpStream,
    deadline: Instant,
}

/// Opens faces without blocking, and tells the face table how each attempt ends.
pub(super) struct Dialer {
    registry: Registry,
    token: Token,
    /// `None` if the router runs without Ethernet.
    groups: Option<Groups>,
    /// Dropping a membership leaves its group.
    ethernet_memberships: BTreeMap<FaceId, Membership>,
    udp_memberships: BTreeMap<FaceId, GroupMembership>,
    pending: Vec<PendingConnection>,
    opened: Vec<(FaceId, Box<dyn Transport>)>,
}

impl Dialer {
    /// Makes a dialer that wakes the event loop with `token` when a TCP handshake ends.
    pub(super) fn new(registry: Registry, token: Token, groups: Option<Groups>) -> Self {
        Self {
            registry,
            token,
            groups,
            ethernet_memberships: BTreeMap::new(),
            udp_memberships: BTreeMap::new(),
            pending: Vec::new(),
            opened: Vec::new(),
        }
    }

    /// Starts to open `link` for `face`. Only TCP takes time, and is finished by
    /// [`advance`](Self::advance).
    pub(super) fn open(
        &mut self,
        face: FaceId,
        link: &Link,
        context: &mut ControlContext,
        now: Instant,
    ) {
        // The kernel counts the members of a group, and starts again from none when an interface
        // returns. So an old membership that ended after the new one began would cancel it.
        self.ethernet_memberships.remove(&face);
        self.udp_memberships.remove(&face);
        let interface = context.manager.faces.interface_of(link);
        let outcome = match (link, interface, &self.groups) {
            (Link::Tcp(remote), ..) => match self.start_connecting(face, *remote, now) {
                Ok(()) => return,
                Err(error) => Err(error),
            },
            (Link::Bound { remote, .. }, Some(interface), _) => {
                let udp = context.manager.faces.settings().udp.as_ref();
                self.open_bound_udp(
                    face,
                    interface,
                    udp.map_or(0, |udp| udp.listening.port),
                    *remote,
                )
            }
            (Link::Ethernet { remote, .. }, Some(interface), Some(groups)) => {
                match groups.join(interface.index, *remote) {
                    Ok(membership) => {
                        self.ethernet_memberships.insert(face, membership);
                        Ok(None)
                    }
                    Err(error) => Err(error),
                }
            }
            _ => Err(io::Error::other("its interface has gone")),
        };
        report(face, outcome, context, now);
    }

    /// Finishes the TCP handshakes that have succeeded, failed or timed out, and leaves the
    /// multicast groups of faces that have been destroyed.
    pub(super) fn advance(&mut self, context: &mut ControlContext, now: Instant) {
        let exists = |face| context.manager.faces.get(face).is_some();
        self.ethernet_memberships.retain(|&face, _| exists(face));
        self.udp_memberships.retain(|&face, _| exists(face));
        for connection in std::mem::take(&mut self.pending) {
            let face = connection.face;
            let outcome = match is_connected(&connection.stream) {
                Ok(true) => self.finish_connecting(connection),
                Ok(false) if now < connection.deadline => {
                    self.pending.push(connection);
                    continue;
                }
                Ok(false) => Err(ErrorKind::TimedOut.into()),
                Err(error) => Err(error),
            };
            report(face, outcome, context, now);
        }
    }

    /// Takes the transports that have been opened. Publish their faces before attaching them.
    pub(super) fn take_opened(&mut self) -> Vec<(FaceId, Box<dyn Transport>)> {
        std::mem::take(&mut self.opened)
    }

    /// When the oldest TCP handshake times out.
    pub(super) fn poll_timeout(&self) -> Option<Instant> {
        self.pending.iter().map(|connection| connection.deadline).min()
    }

    fn open_bound_udp(
        &mut self,
        face: FaceId,
        interface: &Interface,
        listening_port: u16,
        remote: SocketAddr,
    ) -> Outcome {
        let socket = match DatagramSocket::open_from(interface, listening_port, remote) {
            Err(error) if error.kind() == ErrorKind::PermissionDenied => {
                tracing::warn!(
                    "face {face} may not send from port {listening_port}, so its peer may not know it"
                );
                DatagramSocket::open_from(interface, 0, remote)?
            }
            outcome => outcome?,
        };
        let local = socket.local_address()?;
        if remote.ip().is_multicast() {
            self.udp_memberships.insert(face, socket.membership(interface)?);
        }
        self.opened.push((face, Box::new(socket)));
        if !remote.ip().is_multicast() {
            return Ok(Some(local));
        }
        let mut addresses = interface.networks.iter().map(|network| network.addr());
        let own = addresses.find(|address| address.is_ipv4() == remote.is_ipv4());
        Ok(own.map(|address| SocketAddr::new(address, local.port())))
    }

    fn start_connecting(
        &mut self,
        face: FaceId,
        remote: SocketAddr,
        now: Instant,
    ) -> io::Result<()> {
        let mut stream = TcpStream::connect(remote)?;
        tune_tcp(&stream)?;
        self.registry.register(&mut stream, self.token, Interest::WRITABLE)?;
        self.pending.push(PendingConnection { face, stream, deadline: now + CONNECT_TIMEOUT });
        Ok(())
    }

    fn finish_connecting(&mut self, connection: PendingConnection) -> Outcome {
        let PendingConnection { face, mut stream, .. } = connection;
        // From here on a worker polls the stream.
        self.registry.deregister(&mut stream)?;
        let local = stream.local_addr()?;
        self.opened.push((face, Stream::duplex(stream)));
        Ok(Some(local))
    }
}

/// Whether the handshake is complete. It is an error if the handshake has failed.
fn is_connected(stream: &TcpStream) -> io::Result<bool> {
    if let Some(error) = stream.take_error()? {
        return Err(error);
    }
    match stream.peer_addr() {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == ErrorKind::NotConnected => Ok(false),
        Err(error) => Err(error),
    }
}

/// Tells the face table how an attempt has ended.
fn report(face: FaceId, outcome: Outcome, context: &mut ControlContext, now: Instant) {
    let faces = &mut context.manager.faces;
    match outcome {
        Ok(local) => faces.opened(face, local, now, &mut context.output),
        Err(error) => {
            let reason = format!("it cannot be opened ({error})");
            faces.closed(face, reason, now, &mut context.output);
        }
    }
}
