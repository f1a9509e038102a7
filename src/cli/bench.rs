//! `ndn-router bench`.

use std::io::Write;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use clap::Args;
use ndn_management::protocol::{Field, Parameters};
use ndn_packet::face::{Endpoint, FaceUri};

use super::table::{write_fields, write_json};
use crate::bench::{self, Load, Pace, Sink, Wire};
use crate::client::Client;
use crate::clock::Clock;
use crate::launch::{Launched, free_port, loopback_faces};

const EXAMPLES: &str = "Examples:
  ndn-router bench
  ndn-router bench --rate 200000 --zipf 0.9 --prefixes 10000 --json
A forwarder on this machine, such as NFD:
  ndn-router bench --to udp://127.0.0.1:6363 --sink udp://127.0.0.1:7000 --socket /run/nfd/nfd.sock
A forwarder between two machines, which routes /bench to the first:
  ndn-router bench --sink dev://eth0 --seconds 600
  ndn-router bench --to 'ether://[02:00:00:00:00:01]' --via eth0";

/// Measure a forwarder. With no arguments, it starts this router on loopback and measures that
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Bench {
    /// Send Interests to the forwarder at this udp:// or ether:// URI
    #[arg(long, value_name = "URI")]
    to: Option<FaceUri>,
    /// The port that leads to an ether:// URI
    #[arg(long, value_name = "PORT", requires = "to")]
    via: Option<String>,
    /// Answer Interests at this udp:// or dev:// URI
    #[arg(long, value_name = "URI")]
    sink: Option<FaceUri>,
    /// Give the forwarder on this Unix socket a face and routes to a UDP sink, for the run
    #[arg(long, value_name = "PATH", requires = "sink")]
    socket: Option<PathBuf>,
    /// More configuration for the router that is started, such as 'dataplane { workers 2 }'
    #[arg(long, value_name = "TEXT", conflicts_with_all = ["to", "sink"])]
    set: Vec<String>,
    /// How long to measure
    #[arg(long, default_value_t = 5.0)]
    seconds: f64,
    /// Closed loop: keep so many Interests pending
    #[arg(long, default_value_t = 128, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    window: u32,
    /// Open loop: send so many Interests a second
    #[arg(long, conflicts_with = "window", value_parser = clap::value_parser!(u64).range(1..=100_000_000))]
    rate: Option<u64>,
    /// Bytes in each name
    #[arg(long, default_value_t = 32, value_parser = clap::value_parser!(u16).range(32..=280))]
    name_length: u16,
    /// Bytes of content in each Data
    #[arg(long, default_value_t = 1024, value_parser = clap::value_parser!(u16).range(0..=8400))]
    payload: u16,
    /// Spread the names over so many prefixes, each with a route of its own
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=900_000))]
    prefixes: u32,
    /// Draw names from a catalogue, by Zipf's law with this exponent [default: every name is new]
    #[arg(long, value_name = "EXPONENT")]
    zipf: Option<f64>,
    /// The number of names in the catalogue
    #[arg(long, default_value_t = 1_000_000, requires = "zipf")]
    catalogue: u32,
    /// Send each UDP datagram by itself
    #[arg(long)]
    no_gso: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// A face that is destroyed, and its routes with it, when this is dropped.
struct Routes(Client, Parameters);

impl Drop for Routes {
    fn drop(&mut self) {
        _ = self.0.command("/localhost/nfd/faces/destroy", &self.1);
    }
}

impl Bench {
    pub fn execute(mut self, out: &mut impl Write) -> anyhow::Result<()> {
        ensure!((0.01..=1e6).contains(&self.seconds), "--seconds must be from 0.01 to 1000000");
        let popularity =
            self.zipf.map(|exponent| rand_distr::Zipf::new(self.catalogue.into(), exponent));
        let load = Load {
            name_length: self.name_length.into(),
            payload: self.payload,
            prefixes: self.prefixes,
            popularity: popularity
                .transpose()
                .ok()
                .context("--zipf and --catalogue must be positive")?,
        };
        let _own_router =
            (self.to.is_none() && self.sink.is_none()).then(|| self.start_router()).transpose()?;
        let sink = self.sink.as_ref().map(|uri| self.open_sink(uri)).transpose()?;
        let _routes = self
            .socket
            .as_ref()
            .zip(sink.as_ref())
            .map(|(path, sink)| self.route(path, sink))
            .transpose()?;
        let (sink, duration) = (sink.map(Sink::new), Duration::from_secs_f64(self.seconds));
        let (value, report) = match (&self.to, sink) {
            (None, Some(sink)) => (serde_json::json!({ "answered": serve(sink, duration)? }), None),
            (to, sink) => {
                let wire = self.open_consumer(to.as_ref().context("--to is missing")?)?;
                let pace = self.rate.map_or(Pace::Window(self.window as usize), Pace::Rate);
                let report =
                    bench::measure(wire, sink, (load, pace), duration, |done, exchanges| {
                        eprintln!(
                            "{} of {} s, {exchanges} exchanges",
                            done.as_secs(),
                            self.seconds
                        );
                    });
                (serde_json::to_value(&report)?, Some(report))
            }
        };
        if self.json { write_json(&value, out) } else { write_fields(&value, out) }?;
        let Some(report) = report else { return Ok(()) };
        ensure!(report.corrupt == 0, "some Data was corrupt");
        ensure!(report.exchanges > 0, "no Data came; does the forwarder route /bench to a sink?");
        Ok(())
    }

    fn start_router(&mut self) -> anyhow::Result<(Launched, tempfile::TempDir)> {
        let (folder, port) = (tempfile::tempdir()?, free_port()?);
        let config = loopback_faces(port) + &self.set.join("\n");
        let router =
            Launched::start(Command::new(std::env::current_exe()?), folder.path(), &config)?;
        let [to, sink] =
            [port, 0].map(|port| Some(FaceUri::Udp((Ipv4Addr::LOCALHOST, port).into())));
        (self.to, self.sink, self.socket) = (to, sink, Some(router.socket()));
        Ok((router, folder))
    }

    fn open_sink(&self, uri: &FaceUri) -> anyhow::Result<Wire> {
        match uri {
            FaceUri::Udp(address) => {
                Wire::udp(*address, !self.no_gso).with_context(|| format!("cannot listen on {uri}"))
            }
            FaceUri::Device(port) => Ok(open_port(port)?.0),
            _ => bail!("--sink takes udp://ADDRESS:PORT or dev://PORT"),
        }
    }

    fn open_consumer(&self, uri: &FaceUri) -> anyhow::Result<Wire> {
        match (uri, &self.via) {
            (FaceUri::Udp(remote), None) => {
                let any = if remote.is_ipv4() {
                    IpAddr::from(Ipv4Addr::UNSPECIFIED)
                } else {
                    Ipv6Addr::UNSPECIFIED.into()
                };
                Ok(Wire::udp((any, 0).into(), !self.no_gso)?.towards(Endpoint::Udp(*remote)))
            }
            (&FaceUri::Ethernet(remote), Some(via)) => {
                open_port(via).map(|(wire, port)| wire.towards(Endpoint::Ethernet { port, remote }))
            }
            _ => bail!("--to takes udp://ADDRESS:PORT, or ether://[ADDRESS] with --via"),
        }
    }

    fn route(&self, socket: &std::path::Path, sink: &Wire) -> anyhow::Result<Routes> {
        let address = sink.udp_address().filter(|address| !address.ip().is_unspecified());
        let uri = FaceUri::Udp(
            address.context("--socket needs a --sink with a UDP address of this machine")?,
        );
        let mut client = Client::connect(socket)?;
        let created = client.must(
            "/localhost/nfd/faces/create",
            &Parameters::default().with_text(Field::Uri, &uri.to_string()),
        )?;
        let face = created.body.and_then(|body| body.number(Field::FaceId));
        let mut routes = Routes(client, Parameters::default().with(Field::FaceId, face));
        for number in 0..self.prefixes {
            let route = Parameters::named(&bench::prefix(number)).with(Field::FaceId, face);
            routes.0.must("/localhost/nfd/rib/register", &route)?;
            if number % 20_000 == 19_999 {
                eprintln!("{} of {} routes", number + 1, self.prefixes);
            }
        }
        Ok(routes)
    }
}

/// Returns the port's index too.
fn open_port(name: &str) -> anyhow::Result<(Wire, u32)> {
    let port = ndn_faces::interfaces::list()?.into_iter().find(|port| port.name == name);
    let port = port.with_context(|| format!("there is no interface {name}"))?;
    Ok((
        Wire::ethernet(&port).context("cannot open Ethernet, which needs root or CAP_NET_RAW")?,
        port.index,
    ))
}

/// Runs a sink by itself, and returns how many Interests it answered.
fn serve(mut sink: Sink, duration: Duration) -> anyhow::Result<u64> {
    let (clock, mut poll, mut events) =
        (Clock::start(), mio::Poll::new()?, mio::Events::with_capacity(1));
    poll.registry().register(
        &mut mio::unix::SourceFd(&sink.wire.as_raw_fd()),
        mio::Token(0),
        mio::Interest::READABLE,
    )?;
    eprintln!("answering for {duration:?}");
    let end = clock.instant() + duration;
    while let now = clock.instant()
        && now < end
    {
        if !sink.turn(now) {
            _ = poll.poll(&mut events, Some(end - now));
        }
    }
    Ok(sink.answered)
}
