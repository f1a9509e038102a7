//! A blocking application on a router's Unix socket.

use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use ndn_management::protocol::{Parameters, Response};
use ndn_packet::segment::Assembly;
use ndn_packet::tlv::{DecodeError, Element};
use ndn_packet::{Data, DigestSigner, Interest, InterestBuilder, NackReason, Name, Packet, Signer};
use serde_json::Value;

use crate::clock::unix_ms;
use crate::control::operator_prefix;

/// Long enough for the router to fetch a certificate or open a connection.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, thiserror::Error)]
#[error("no router answers on {socket} ({cause}); start one, or give its socket with --socket")]
pub struct NoRouter {
    socket: String,
    cause: io::Error,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply {
    Data(Vec<u8>),
    Nack(NackReason),
    Timeout,
}

pub struct Client {
    socket: UnixStream,
    unread: Vec<u8>,
    pub signer: Box<dyn Signer + Send>,
    last_timestamp: u64,
}

impl Client {
    pub fn connect(path: &Path) -> Result<Self, NoRouter> {
        let socket = UnixStream::connect(path)
            .map_err(|cause| NoRouter { socket: path.display().to_string(), cause })?;
        Ok(Self { socket, unread: Vec::new(), signer: Box::new(DigestSigner), last_timestamp: 0 })
    }

    pub fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.socket.write_all(frame)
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
            self.socket.set_read_timeout(Some(
                deadline.saturating_duration_since(Instant::now()).max(Duration::from_micros(1)),
            ))?;
            let mut buffer = [0; 16 << 10];
            match self.socket.read(&mut buffer) {
                Ok(0) => {
                    return Err(io::Error::new(
                        ErrorKind::UnexpectedEof,
                        "the router has closed the connection",
                    ));
                }
                Ok(size) => self.unread.extend_from_slice(&buffer[..size]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// Sends an Interest, and waits out its lifetime for the reply. Other packets are passed over.
    pub fn ask(&mut self, wire: &[u8]) -> io::Result<Reply> {
        let interest = Interest::decode(wire).map_err(io::Error::other)?;
        let deadline = Instant::now() + interest.lifetime();
        self.send(wire)?;
        while let Some(frame) = self.receive(deadline.saturating_duration_since(Instant::now()))? {
            let Some(packet) = Packet::decode(&frame)
                .ok()
                .filter(|packet| packet.name().starts_with(interest.name()))
            else {
                continue;
            };
            match (packet.as_data(), packet.headers.nack) {
                (Some(data), _) => return Ok(Reply::Data(data.wire().to_vec())),
                (None, Some(reason)) => return Ok(Reply::Nack(reason)),
                (None, None) => {}
            }
        }
        Ok(Reply::Timeout)
    }

    fn require(&mut self, interest: &[u8], about: &Name) -> anyhow::Result<Vec<u8>> {
        match self.ask(interest)? {
            Reply::Data(wire) => Ok(wire),
            Reply::Nack(_) => bail!(
                "the router does not offer {about}; is it ndn-router, and with routing if that is needed?"
            ),
            Reply::Timeout => bail!("the router did not answer {about}"),
        }
    }

    /// Runs a command such as `/localhost/nfd/rib/register`. A refusal is a response too.
    pub fn command(&mut self, verb: &str, parameters: &Parameters) -> anyhow::Result<Response> {
        let verb: Name = verb.parse()?;
        let name = verb.clone().with_generic(parameters.encode());
        self.last_timestamp = unix_ms().max(self.last_timestamp + 1);
        let interest = InterestBuilder::new(name.view(), fastrand::u32(..)).lifetime(PATIENCE);
        let reply = self.require(
            &interest.sign(&*self.signer, self.last_timestamp, fastrand::u64(..)),
            &verb,
        )?;
        Ok(Response::decode(Data::decode(&reply)?.content())?)
    }

    /// As `command`, where a refusal is an error.
    pub fn must(&mut self, verb: &str, parameters: &Parameters) -> anyhow::Result<Response> {
        let response = self.command(verb, parameters)?;
        if response.is_success() {
            Ok(response)
        } else {
            Err(anyhow!("{} ({})", response.text, response.code))
        }
    }

    pub fn dataset(&mut self, name: &Name) -> anyhow::Result<Vec<u8>> {
        let first = self.require(
            &InterestBuilder::discovery(name.view(), fastrand::u32(..)).lifetime(PATIENCE).encode(),
            name,
        )?;
        let mut assembly = Assembly::start(&Data::decode(&first)?, 1 << 20)?;
        loop {
            if let Some(whole) = assembly.finish() {
                return Ok(whole.content());
            }
            for segment in assembly.next_requests() {
                let wire = self.require(
                    &InterestBuilder::new(segment.view(), fastrand::u32(..)).encode(),
                    name,
                )?;
                assembly.add(&Data::decode(&wire)?)?;
            }
        }
    }

    /// One of the router's JSON views, such as `faces` or `explain/a/b`.
    pub fn view(&mut self, path: &str) -> anyhow::Result<Value> {
        let content = self.dataset(&operator_prefix().join(path.parse::<Name>()?.view()))?;
        serde_json::from_slice(&content).context("the router's answer is not JSON")
    }

    /// Registers `prefix`, and answers every Interest under it from a thread, until the router goes.
    pub fn serve(mut self, prefix: &Name, content: Vec<u8>) -> anyhow::Result<()> {
        self.must("/localhost/nfd/rib/register", &Parameters::named(prefix))?;
        std::thread::spawn(move || -> io::Result<()> {
            loop {
                let frame = self.receive(Duration::from_secs(3600))?.unwrap_or_default();
                if let Ok(interest) = Packet::decode(&frame) {
                    self.send(
                        &ndn_packet::DataBuilder::new(interest.name(), &content)
                            .sign(&DigestSigner),
                    )?;
                }
            }
        });
        Ok(())
    }
}
