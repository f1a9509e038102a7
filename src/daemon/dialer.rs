//! Opens the sockets that faces need, and looks up host names.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, ToSocketAddrs};

use mio::net::TcpStream;
use mio::{Interest, Registry};
use ndn_faces::connection::datagram::DatagramSocket;
use ndn_faces::connection::{Connection, Stream};
use ndn_faces::ethernet::{Groups, Membership};
use ndn_faces::listener::tune_tcp;
use ndn_management::faces::Link;
use ndn_packet::face::FaceUri;
use ndn_packet::{FaceId, Instant};

use super::control_loop::DIALER;
use super::{Message, Messages};
use crate::control::Base;

const CONNECT_TIMEOUT_MS: u64 = 3500;

pub struct Dialer {
    registry: Registry,
    groups: Option<Groups>,
    memberships: BTreeMap<FaceId, Membership>,
    connecting: Vec<(FaceId, TcpStream, Instant)>,
    /// For the workers, once their faces are published.
    pub opened: Vec<(FaceId, Box<dyn Connection>)>,
}

impl Dialer {
    pub fn new(registry: Registry, groups: Option<Groups>) -> Self {
        Self {
            registry,
            groups,
            memberships: BTreeMap::new(),
            connecting: Vec::new(),
            opened: Vec::new(),
        }
    }

    pub fn open(&mut self, face: FaceId, link: &Link, base: &mut Base, now: Instant) {
        let interface = base.manager.faces.interface_of(link);
        let outcome = match (link, interface, &self.groups) {
            (Link::Tcp(remote), ..) => match self.dial(*remote) {
                Ok(stream) => {
                    return self.connecting.push((
                        face,
                        stream,
                        now.after_millis(CONNECT_TIMEOUT_MS),
                    ));
                }
                Err(error) => Err(error),
            },
            (Link::Bound { remote, .. }, Some(interface), _) => {
                DatagramSocket::open(interface, *remote).and_then(|socket| {
                    let own = interface
                        .networks
                        .iter()
                        .map(|network| network.addr())
                        .find(|own| own.is_ipv4() == remote.is_ipv4());
                    let port = socket.local_address()?.port();
                    self.opened.push((face, Box::new(socket)));
                    Ok(own.map(|own| (own, port).into()))
                })
            }
            (Link::Ethernet { remote, .. }, Some(interface), Some(groups)) => {
                groups.join(interface.index, *remote).map(|membership| {
                    self.memberships.insert(face, membership);
                    None
                })
            }
            _ => Err(io::Error::other("its interface has gone")),
        };
        report(face, outcome, base, now);
    }

    fn dial(&self, remote: SocketAddr) -> io::Result<TcpStream> {
        let mut stream = TcpStream::connect(remote)?;
        tune_tcp(&stream)?;
        self.registry.register(&mut stream, DIALER, Interest::WRITABLE).map(|()| stream)
    }

    /// Finishes the connections that have succeeded or failed, and leaves the groups of ended faces.
    pub fn advance(&mut self, base: &mut Base, now: Instant) {
        self.memberships.retain(|&face, _| base.manager.faces.get(face).is_some());
        for (face, mut stream, deadline) in std::mem::take(&mut self.connecting) {
            let connected =
                stream.take_error().and_then(|error| error.map_or_else(|| stream.peer_addr(), Err));
            let outcome = match connected {
                Err(error) if error.kind() == ErrorKind::NotConnected && now < deadline => {
                    self.connecting.push((face, stream, deadline));
                    continue;
                }
                Err(error) if error.kind() == ErrorKind::NotConnected => {
                    Err(ErrorKind::TimedOut.into())
                }
                other => other
                    .and_then(|_| self.registry.deregister(&mut stream))
                    .and_then(|()| stream.local_addr()),
            };
            if outcome.is_ok() {
                self.opened.push((face, Box::new(Stream::new(stream))));
            }
            report(face, outcome.map(Some), base, now);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.connecting.iter().map(|(.., deadline)| *deadline).min()
    }
}

fn report(face: FaceId, outcome: io::Result<Option<SocketAddr>>, base: &mut Base, now: Instant) {
    match outcome {
        Ok(own) => base.manager.faces.opened(face, own, now, &mut base.output),
        Err(error) => base.manager.faces.closed(
            face,
            format!("it cannot be opened ({error})"),
            now,
            &mut base.output,
        ),
    }
}

/// The addresses of a URI with a host name, IPv4 first. It blocks.
pub fn look_up(uri: &FaceUri) -> Result<Vec<SocketAddr>, String> {
    let FaceUri::Host { host, port, family, .. } = uri else { return Ok(Vec::new()) };
    let found = (&**host, *port).to_socket_addrs().map_err(|error| error.to_string())?;
    let mut usable: Vec<_> = found.filter(|address| family.includes(address.ip())).collect();
    usable.sort_by_key(SocketAddr::is_ipv6);
    Ok(usable)
}

/// Looks a host up on a thread of its own.
pub fn resolve(uri: FaceUri, messages: &Messages) {
    let (asked, reply) = (uri.clone(), messages.clone());
    let work = move || reply.send(Message::Resolved(asked.clone(), look_up(&asked)));
    if let Err(error) = std::thread::Builder::new().name("resolver".into()).spawn(work) {
        messages.send(Message::Resolved(uri, Err(error.to_string())));
    }
}
