//! The options of `ndn-router bench`, and the combinations that make no sense.

use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, ensure};
use clap::{Args, value_parser};
use ndn_forwarder::MAX_SHARDS;
use ndn_packet::face::{FaceUri, FaceUriError};
use ndn_packet::{MAX_PACKET_SIZE, Name};
use ndn_router_tools::loadgen::{Load, MAX_DEPTH, Pace, Traffic};

const EXAMPLES: &str = "Examples:
  ndn-router bench
  ndn-router bench --rate 200000 --zipf 0.9 --prefixes 10000 --json
Varied traffic between two applications, across two routers:
  ndn-router bench --trunk --varied --depth 6 --payload 1200 --can-be-prefix --headers --prefixes 100
How the router scales with its workers, for 16 pairs of applications:
  ndn-router bench --workers 1,2,4,8 --applications 16
A forwarder on this machine, such as NFD:
  ndn-router bench --to udp://127.0.0.1:6363 --sink udp://127.0.0.1:7000 --socket /run/nfd/nfd.sock
  ndn-router bench --to unix:///run/nfd/nfd.sock --sink unix:///run/nfd/nfd.sock
A forwarder between two machines, which routes /bench to the first:
  ndn-router bench --sink dev://eth0 --seconds 600
  ndn-router bench --to 'ether://[02:00:00:00:00:01]' --via eth0";

/// The most pairs of each kind. That is two for each of the most workers.
const MAX_PAIRS: u16 = 128;
/// With only `--workers`, there are so many pairs for each worker of the largest run.
const PAIRS_PER_WORKER: usize = 2;

/// How many consumers there are of each kind. Each kind has as many producers.
#[derive(Clone, Copy)]
pub(super) struct Pairs {
    pub(super) applications: usize,
    pub(super) hosts: usize,
}

impl Pairs {
    pub(super) fn count(self) -> usize {
        self.applications + self.hosts
    }
}

/// Where the generator or the sink meets a forwarder.
#[derive(Debug, Clone)]
pub(super) enum Attachment {
    /// The forwarder's Unix socket.
    Unix(PathBuf),
    /// A UDP or Ethernet address, or an interface.
    Network(FaceUri),
}

impl Attachment {
    pub(super) fn unix_path(&self) -> Option<&Path> {
        match self {
            Self::Unix(path) => Some(path),
            Self::Network(_) => None,
        }
    }
}

impl FromStr for Attachment {
    type Err = FaceUriError;

    fn from_str(text: &str) -> Result<Self, FaceUriError> {
        match text.strip_prefix("unix://") {
            Some("") => Err(FaceUriError::Malformed),
            Some(path) => Ok(Self::Unix(path.into())),
            None => text.parse().map(Self::Network),
        }
    }
}

/// Measure a forwarder. With no arguments, it starts this router on loopback and measures that
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Bench {
    /// Send Interests to the forwarder at this udp://, ether:// or unix:// URI
    #[arg(long, value_name = "URI")]
    pub(super) to: Option<Attachment>,
    /// The port that leads to an ether:// URI
    #[arg(long, value_name = "PORT", requires = "to")]
    pub(super) via: Option<String>,
    /// Answer Interests at this udp:// or dev:// URI, or as an application on this unix:// socket
    #[arg(long, value_name = "URI")]
    pub(super) sink: Option<Attachment>,
    /// Give the forwarder on this Unix socket a face and routes to a UDP sink, for the run
    #[arg(long, value_name = "PATH", requires = "sink")]
    pub(super) socket: Option<PathBuf>,
    /// Reach the router that is started as two applications on its Unix socket, and not over UDP
    #[arg(long, conflicts_with_all = ["to", "via", "sink", "socket", "no_gso"])]
    pub(super) unix: bool,
    /// Start two routers, joined by UDP with MTU 1450 and reliability, with an application on each
    #[arg(long, conflicts_with_all = ["to", "via", "sink", "socket", "no_gso"])]
    pub(super) trunk: bool,
    /// Switch packing off on the trunk, as it is on a link to NFD
    #[arg(long, requires = "trunk", conflicts_with_all = ["to", "sink", "no_gso"])]
    pub(super) no_packing: bool,
    /// So many consumers, and as many producers, on the Unix socket of the router that is started
    #[arg(long, value_name = "PAIRS", conflicts_with_all = ["to", "sink"], value_parser = value_parser!(u16).range(1..=MAX_PAIRS.into()))]
    applications: Option<u16>,
    /// So many consumers, and as many producers, that reach the router that is started over UDP
    #[arg(long, value_name = "PAIRS", conflicts_with_all = ["to", "sink", "unix"], value_parser = value_parser!(u16).range(1..=MAX_PAIRS.into()))]
    hosts: Option<u16>,
    /// Measure with each of these numbers of workers, such as 1,2,4,8, and compare the runs
    #[arg(long, value_name = "COUNTS", value_delimiter = ',', conflicts_with_all = ["to", "sink"], value_parser = value_parser!(u16).range(1..=MAX_SHARDS as i64))]
    pub(super) workers: Vec<u16>,
    /// The generator's threads [default: 1, or with the three options above, the CPUs that the workers leave]
    #[arg(long, value_name = "COUNT", conflicts_with_all = ["to", "sink"], value_parser = value_parser!(u16).range(1..))]
    pub(super) threads: Option<u16>,
    /// More configuration for each router that is started, such as 'dataplane { workers 2 }'
    #[arg(long, value_name = "TEXT", conflicts_with_all = ["to", "sink"])]
    pub(super) set: Vec<String>,
    /// The strategy for /bench during the run, as `ndn-router strategy set` takes it
    #[arg(long, value_name = "NAME")]
    pub(super) strategy: Option<Name>,
    /// Keep the last CPUs for the generator, one for each of its threads, and the others for the routers that are started
    #[arg(long)]
    pub(super) pin: bool,
    /// How long to measure
    #[arg(long, default_value_t = 5.0)]
    pub(super) seconds: f64,
    /// Closed loop: each consumer keeps so many Interests pending
    #[arg(long, default_value_t = 128, value_parser = value_parser!(u32).range(1..=1_000_000))]
    window: u32,
    /// Open loop: send so many Interests a second, from all consumers together
    #[arg(long, conflicts_with = "window", value_parser = value_parser!(u64).range(1..=100_000_000))]
    rate: Option<u64>,
    /// Bytes in each name, before those that --depth adds
    #[arg(long, default_value_t = 32, value_parser = value_parser!(u16).range(32..=280))]
    name_length: u16,
    /// Bytes of content in each Data
    #[arg(long, default_value_t = 1024, value_parser = value_parser!(u16).range(0..=8400))]
    payload: u16,
    /// Add so many components to each name, and then a version and a segment number
    #[arg(long, default_value_t = 0, value_parser = value_parser!(u8).range(0..=MAX_DEPTH.into()))]
    depth: u8,
    /// Set CanBePrefix, and answer with a longer name
    #[arg(long)]
    can_be_prefix: bool,
    /// Give Interests MustBeFresh, a HopLimit and a PIT token
    #[arg(long)]
    headers: bool,
    /// Give Interests a forwarding hint
    #[arg(long)]
    hint: bool,
    /// Let each name draw its own depth, payload, CanBePrefix and headers, up to those given
    #[arg(long, value_name = "SEED", num_args = 0..=1, default_missing_value = "1")]
    varied: Option<u64>,
    /// Spread the names over so many prefixes, each with a route of its own [default: one for each producer]
    #[arg(long, value_parser = value_parser!(u32).range(1..=900_000))]
    prefixes: Option<u32>,
    /// Draw names from a catalogue, by Zipf's law with this exponent [default: every name is new]
    #[arg(long, value_name = "EXPONENT")]
    zipf: Option<f64>,
    /// The number of names in the catalogue
    #[arg(long, default_value_t = 1_000_000, requires = "zipf")]
    catalogue: u32,
    /// Send each UDP datagram by itself
    #[arg(long)]
    pub(super) no_gso: bool,
    /// Print JSON
    #[arg(long)]
    pub(super) json: bool,
}

impl Bench {
    /// Whether it measures routers of its own.
    pub(super) fn starts_routers(&self) -> bool {
        self.to.is_none() && self.sink.is_none()
    }

    /// Whether it has any of the options that measure how a router scales.
    pub(super) fn measures_scaling(&self) -> bool {
        self.applications.or(self.hosts).or(self.threads).is_some() || !self.workers.is_empty()
    }

    /// The ends on the routers that it starts. They are the same for every number of workers.
    pub(super) fn pairs(&self) -> Pairs {
        if self.applications.or(self.hosts).is_some() {
            let [applications, hosts] =
                [self.applications, self.hosts].map(|count| count.unwrap_or(0).into());
            return Pairs { applications, hosts };
        }
        let count =
            self.workers.iter().max().map_or(1, |&most| PAIRS_PER_WORKER * usize::from(most));
        if self.unix || self.trunk {
            Pairs { applications: count, hosts: 0 }
        } else {
            Pairs { applications: 0, hosts: count }
        }
    }

    pub(super) fn prefixes(&self) -> u32 {
        self.prefixes.unwrap_or(self.pairs().count() as u32)
    }

    /// Whether it sends as fast as the forwarder answers.
    pub(super) fn is_closed_loop(&self) -> bool {
        self.rate.is_none()
    }

    /// The Unix sockets of the forwarders that the options name, each once.
    pub(super) fn sockets(&self) -> Vec<&Path> {
        let ends = self.to.iter().chain(&self.sink).filter_map(Attachment::unix_path);
        let mut sockets: Vec<_> = ends.chain(self.socket.as_deref()).collect();
        sockets.dedup();
        sockets
    }

    /// Refuses what could not be done, or would have no effect, for reasons that clap cannot see.
    pub(super) fn check(&self) -> anyhow::Result<()> {
        ensure!((0.01..=1e6).contains(&self.seconds), "--seconds must be from 0.01 to 1000000");
        let shapes_interests = self.depth > 0
            || self.can_be_prefix
            || self.headers
            || self.hint
            || self.varied.is_some();
        ensure!(
            !(shapes_interests && self.to.is_none() && self.sink.is_some()),
            "a sink alone sends no Interests; give --depth, --can-be-prefix, --headers, --hint and \
             --varied to the command that has --to"
        );
        ensure!(
            !(self.socket.is_some() && matches!(self.sink, Some(Attachment::Unix(_)))),
            "--socket is for a UDP sink; one on a Unix socket registers its own routes"
        );
        if self.starts_routers() {
            return self.check_pairs();
        }
        ensure!(
            self.strategy.is_none() || !self.sockets().is_empty(),
            "--strategy needs the forwarder's Unix socket, from --socket or a unix:// URI"
        );
        ensure!(
            !self.no_gso || self.to.iter().chain(&self.sink).any(|end| end.unix_path().is_none()),
            "--no-gso is for UDP, and has no effect on a Unix socket"
        );
        Ok(())
    }

    fn check_pairs(&self) -> anyhow::Result<()> {
        let pairs = self.pairs();
        let count = pairs.count();
        ensure!(
            self.prefixes() as usize >= count,
            "each of the {count} producers needs a prefix; raise --prefixes, or leave it out"
        );
        ensure!(
            self.threads.is_none_or(|threads| usize::from(threads) <= 2 * count),
            "--threads may be at most {}, which is one for each consumer and producer",
            2 * count
        );
        ensure!(
            !self.no_gso || pairs.hosts > 0,
            "--no-gso is for UDP, and has no effect on a Unix socket"
        );
        Ok(())
    }

    pub(super) fn pace(&self) -> Pace {
        self.rate.map_or(Pace::Window(self.window as usize), Pace::Rate)
    }

    /// The traffic that the options describe. It is an error if its Data would not fit a packet.
    pub(super) fn traffic(&self) -> anyhow::Result<Traffic> {
        let zipf = self.zipf.map(|exponent| rand_distr::Zipf::new(self.catalogue.into(), exponent));
        let load = Load {
            name_length: self.name_length.into(),
            payload: self.payload,
            prefixes: self.prefixes(),
            popularity: zipf.transpose().ok().context("--zipf and --catalogue must be positive")?,
        };
        let mut traffic = Traffic::from(load);
        traffic.depth = self.depth;
        traffic.can_be_prefix = self.can_be_prefix;
        traffic.headers = self.headers;
        traffic.hint = self.hint;
        traffic.varied = self.varied;
        let size = traffic.largest_frame();
        ensure!(
            size <= MAX_PACKET_SIZE,
            "Data would have {size} bytes, and may have {MAX_PACKET_SIZE}; lower --payload, \
             --name-length or --depth"
        );
        Ok(traffic)
    }
}
