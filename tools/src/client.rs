//! A blocking application on a router's Unix socket.
//!
//! Commands follow [Control Command](https://redmine.named-data.net/projects/nfd/wiki/ControlCommand)
//! and listings follow [Status Dataset](https://redmine.named-data.net/projects/nfd/wiki/StatusDataset),
//! so all but [`Client::view`] work with NFD too.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use ndn_faces::clock::unix_ms;
use ndn_management::protocol::{
    ControlParameters, ControlResponse, OPERATOR_ADDRESS_PREFIX, operator_prefix,
};
use ndn_packet::segment::SegmentFetcher;
use ndn_packet::tlv::{DecodeError, Element};
use ndn_packet::{
    Data, DataBuilder, DigestSigner, Interest, InterestBuilder, NackReason, Name, Packet, Signer,
};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, UnixAddr, bind, connect, socket};
use serde::Deserialize;
use serde_json::Value;

/// Long enough for the router to fetch a certificate or open a connection.
const COMMAND_LIFETIME: Duration = Duration::from_secs(10);
const PROBE_LIFETIME: Duration = Duration::from_secs(2);
/// A socket takes a timeout of zero to mean none at all.
const SHORTEST_TIMEOUT: Duration = Duration::from_micros(1);
/// How long a producer sleeps in one read. It reads again afterwards.
const IDLE_TIMEOUT: Duration = Duration::from_secs(3600);
const READ_SIZE: usize = 16 << 10;
/// A dataset that announces more segments than this is refused.
const MAX_DATASET_SEGMENTS: u64 = 1 << 20;

/// Nothing accepts connections on a Unix socket. The message tells the user what to do.
#[derive(Debug, thiserror::Error)]
#[error("no router answers on {socket} ({cause}); start one, or give its socket with --socket")]
pub struct NoRouter {
    socket: String,
    cause: io::Error,
}

/// What became of an Interest.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Reply {
    /// Data came, and this is its whole encoding. Its signature has not been checked.
    Data(Vec<u8>),
    /// The forwarder sent a Nack.
    Nack(NackReason),
    /// The Interest's lifetime ended with no reply.
    Timeout,
}

/// The view `route-page`. Its routes stay as the router sent them, with any keys that are new.
#[derive(Deserialize)]
struct RoutePage {
    next: Option<String>,
    routes: Vec<Value>,
}

/// One connection to a forwarder, which is one face there. It has one Interest pending at a time.
pub struct Client {
    socket: UnixStream,
    unread: Vec<u8>,
    /// Signs commands. It starts as a SHA-256 digest, which a router accepts unless its
    /// `authorizations` section asks for a key.
    pub signer: Box<dyn Signer + Send>,
    /// A forwarder refuses a command whose SignatureTime is not later than the last one.
    last_timestamp: u64,
    /// Whether the router has sent anything, and so has given this connection a face.
    has_received: bool,
}

impl Client {
    /// Connects to the Unix socket at `path`, and does not wait for a router to appear there.
    pub fn connect(path: &Path) -> Result<Self, NoRouter> {
        Self::over(UnixStream::connect(path), path)
    }

    /// As [`Self::connect`], for an operator's command. It gets through to an ndn-router that has no
    /// room for another application.
    pub fn connect_as_operator(path: &Path) -> Result<Self, NoRouter> {
        // A security policy may forbid abstract addresses, and there is usually room without one.
        let Ok(socket) = operator_socket() else { return Self::connect(path) };
        let outcome = UnixAddr::new(path).and_then(|router| connect(socket.as_raw_fd(), &router));
        Self::over(outcome.map(|()| socket.into()).map_err(io::Error::from), path)
    }

    fn over(socket: io::Result<UnixStream>, path: &Path) -> Result<Self, NoRouter> {
        Ok(Self {
            socket: socket
                .map_err(|cause| NoRouter { socket: path.display().to_string(), cause })?,
            unread: Vec::new(),
            signer: Box::new(DigestSigner),
            last_timestamp: 0,
            has_received: false,
        })
    }

    /// Puts an error that means the end of the connection into words for the user.
    fn explain(&self, error: io::Error) -> io::Error {
        use ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};

        if !matches!(error.kind(), BrokenPipe | ConnectionReset | UnexpectedEof) {
            return error;
        }
        let hint = if self.has_received {
            ""
        } else {
            " without a reply; it may have no room for another application, which its log would say"
        };
        io::Error::new(error.kind(), format!("the router has closed the connection{hint}"))
    }

    /// Gives up the connection, with the bytes that have been read from it and not yet taken.
    pub(crate) fn into_parts(self) -> (UnixStream, Vec<u8>) {
        (self.socket, self.unread)
    }

    /// Writes an encoded Interest, Data or LpPacket, and blocks until the kernel has taken it all.
    pub fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.socket.write_all(frame).map_err(|error| self.explain(error))
    }

    /// The next frame, or `None` if none comes in time.
    pub fn receive(&mut self, timeout: Duration) -> io::Result<Option<Vec<u8>>> {
        let deadline = Instant::now() + timeout;
        loop {
            match Element::split(&self.unread).map(|(_, rest)| self.unread.len() - rest.len()) {
                Ok(size) => return Ok(Some(self.unread.drain(..size).collect())),
                Err(DecodeError::Truncated) => {}
                Err(error) => return Err(io::Error::other(error)),
            }
            let time_left = deadline.saturating_duration_since(Instant::now());
            self.socket.set_read_timeout(Some(time_left.max(SHORTEST_TIMEOUT)))?;
            let mut buffer = [0; READ_SIZE];
            match self.socket.read(&mut buffer) {
                Ok(0) => return Err(self.explain(ErrorKind::UnexpectedEof.into())),
                Ok(size) => {
                    self.has_received = true;
                    self.unread.extend_from_slice(&buffer[..size]);
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(self.explain(error)),
            }
        }
    }

    /// Sends an Interest, and waits out its lifetime for the reply. Other packets are passed over.
    pub fn express_interest(&mut self, wire: &[u8]) -> io::Result<Reply> {
        let interest = Interest::decode(wire).map_err(io::Error::other)?;
        let deadline = Instant::now() + interest.lifetime();
        self.send(wire)?;
        while let Some(frame) = self.receive(deadline.saturating_duration_since(Instant::now()))? {
            let Ok(packet) = Packet::decode(&frame) else { continue };
            if !packet.name().starts_with(interest.name()) {
                continue;
            }
            match (packet.as_data(), packet.headers.nack) {
                (Some(data), _) => return Ok(Reply::Data(data.wire().to_vec())),
                (None, Some(reason)) => return Ok(Reply::Nack(reason)),
                (None, None) => {}
            }
        }
        Ok(Reply::Timeout)
    }

    /// Returns the Data for an Interest. Anything else is an error that names `about`.
    fn fetch(&mut self, interest: &[u8], about: &Name) -> anyhow::Result<Vec<u8>> {
        match self.express_interest(interest)? {
            Reply::Data(wire) => Ok(wire),
            Reply::Nack(_) => bail!(
                "the router does not offer {about}; is it ndn-router, and with routing if that is needed?"
            ),
            Reply::Timeout => bail!("the router did not answer {about}"),
        }
    }

    /// Runs a command such as `/localhost/nfd/rib/register`. A refusal is a response too.
    pub fn command(
        &mut self,
        verb: &str,
        parameters: &ControlParameters,
    ) -> anyhow::Result<ControlResponse> {
        let verb: Name = verb.parse()?;
        let name = verb.clone().with_generic(parameters.encode());
        self.last_timestamp = unix_ms().max(self.last_timestamp + 1);
        let interest =
            InterestBuilder::new(name.view(), fastrand::u32(..)).lifetime(COMMAND_LIFETIME);
        let reply = self
            .fetch(&interest.sign(&*self.signer, self.last_timestamp, fastrand::u64(..)), &verb)?;
        Ok(ControlResponse::decode(Data::decode(&reply)?.content())?)
    }

    /// As [`Self::command`], where a refusal is an error.
    pub fn require_success(
        &mut self,
        verb: &str,
        parameters: &ControlParameters,
    ) -> anyhow::Result<ControlResponse> {
        let response = self.command(verb, parameters)?;
        ensure!(response.is_success(), "{} ({})", response.text, response.code);
        Ok(response)
    }

    /// Fetches every segment of a fresh version of a dataset, such as `/localhost/nfd/faces/list`,
    /// and returns their content joined.
    pub fn dataset(&mut self, name: &Name) -> anyhow::Result<Vec<u8>> {
        self.dataset_within(name, COMMAND_LIFETIME)
    }

    fn dataset_within(&mut self, name: &Name, lifetime: Duration) -> anyhow::Result<Vec<u8>> {
        let first = self.fetch(
            &InterestBuilder::discovery(name.view(), fastrand::u32(..)).lifetime(lifetime).encode(),
            name,
        )?;
        let mut fetcher = SegmentFetcher::start(&Data::decode(&first)?, MAX_DATASET_SEGMENTS)?;
        loop {
            if let Some(whole) = fetcher.finish() {
                return Ok(whole.content());
            }
            for segment in fetcher.next_requests() {
                let wire = self.fetch(
                    &InterestBuilder::new(segment.view(), fastrand::u32(..)).encode(),
                    name,
                )?;
                fetcher.add(&Data::decode(&wire)?)?;
            }
        }
    }

    /// One of the router's JSON views, such as `faces` or `explain/a/b`.
    pub fn view(&mut self, path: &str) -> anyhow::Result<Value> {
        let content = self.dataset(&operator_prefix().join(path.parse::<Name>()?.view()))?;
        serde_json::from_slice(&content).context("the router's answer is not JSON")
    }

    /// As [`Self::view`], for a view that the router may not have. Such a router may not answer at all, so
    /// this waits only briefly.
    pub fn try_view(&mut self, path: &str) -> Option<Value> {
        let name = operator_prefix().join(path.parse::<Name>().ok()?.view());
        serde_json::from_slice(&self.dataset_within(&name, PROBE_LIFETIME).ok()?).ok()
    }

    /// The view `routes`, fetched in pages so that a large table does not hold the router up.
    pub fn routes(&mut self) -> anyhow::Result<Value> {
        let mut routes = Vec::new();
        let mut first = Name::default();
        loop {
            let path = Name::from_words(["route-page"]).with_generic(first.view().as_bytes());
            // An earlier release has only the whole view.
            let Ok(page) = self.view(&path.to_string()) else { return self.view("routes") };
            let page: RoutePage = serde_json::from_value(page).context("the page has no routes")?;
            routes.extend(page.routes);
            match page.next {
                Some(next) => first = next.parse()?,
                None => return Ok(Value::Array(routes)),
            }
        }
    }

    /// Registers `prefix`, and answers every Interest under it from a thread, until the router goes.
    pub fn serve(mut self, prefix: &Name, content: Vec<u8>) -> anyhow::Result<()> {
        self.require_success("/localhost/nfd/rib/register", &ControlParameters::named(prefix))?;
        std::thread::spawn(move || -> io::Result<()> {
            loop {
                let frame = self.receive(IDLE_TIMEOUT)?.unwrap_or_default();
                if let Ok(interest) = Packet::decode(&frame) {
                    self.send(&DataBuilder::new(interest.name(), &content).sign(&DigestSigner))?;
                }
            }
        });
        Ok(())
    }
}

/// An unconnected socket whose address has [`OPERATOR_ADDRESS_PREFIX`].
fn operator_socket() -> nix::Result<OwnedFd> {
    let socket = socket(AddressFamily::Unix, SockType::Stream, SockFlag::SOCK_CLOEXEC, None)?;
    let name = format!("{OPERATOR_ADDRESS_PREFIX}{}/{:x}", std::process::id(), fastrand::u64(..));
    bind(socket.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes())?)?;
    Ok(socket)
}
