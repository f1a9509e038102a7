//! How the planes describe a face to each other.

mod interface;
mod map;
mod uri;

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

pub use interface::Interface;
pub use map::FaceMap;
pub use uri::{FaceUri, FaceUriError, IpFamily, MacAddress, Transport};

use crate::counters::FaceCounters;

/// The smallest MTU that leaves room for a fragment's headers and some payload.
pub const MIN_MTU: usize = 64;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FaceId(pub u32);

impl FaceId {
    /// The control plane, as the forwarder sees it.
    pub const INTERNAL: Self = Self(1);
    /// Given as the incoming face of cached Data.
    pub const CONTENT_STORE: Self = Self(254);
    /// Lower numbers are reserved.
    pub const FIRST_ORDINARY: Self = Self(256);

    /// Which of so many workers the face belongs to, if it needs one.
    pub fn worker(self, workers: usize) -> usize {
        self.0 as usize % workers
    }

    /// A number that is too large becomes one that no face has.
    pub fn from_wire(number: u64) -> Self {
        Self(number.try_into().unwrap_or(u32::MAX))
    }
}

impl From<FaceId> for u64 {
    fn from(id: FaceId) -> u64 {
        id.0.into()
    }
}

impl fmt::Display for FaceId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// Ordered by cost first, so that sorting ranks next hops.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NextHop {
    pub cost: u64,
    pub face: FaceId,
}

/// How a worker reaches the other end of a face.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Endpoint {
    Internal,
    /// A connection of its own: Unix, TCP or WebSocket. These do not fragment.
    Stream,
    /// A datagram socket of its own: a UDP multicast group, or UDP bound to an interface.
    Socket,
    /// A peer of the listening socket.
    Udp(SocketAddr),
    /// `port` is an interface index, and `remote` may be a multicast group.
    Ethernet {
        port: u32,
        remote: MacAddress,
    },
}

impl Endpoint {
    /// Whether it names one peer of a socket that many faces share.
    pub fn is_shared(self) -> bool {
        matches!(self, Self::Udp(_) | Self::Ethernet { .. })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LinkType {
    #[default]
    PointToPoint = 0,
    /// Every member hears every other. It carries no Nacks.
    MultiAccess = 1,
    /// Not every member hears every other, so a packet may be sent back out of it.
    AdHoc = 2,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LinkOptions {
    /// The face is told where packets came from, and may choose their next hop.
    pub local_fields: bool,
    pub reliability: bool,
    pub congestion_marking: bool,
    /// How long the send queue must stay above the threshold before a packet is marked.
    pub marking_interval: Duration,
    /// In bytes.
    pub congestion_threshold: u64,
}

impl Default for LinkOptions {
    fn default() -> Self {
        Self {
            local_fields: false,
            reliability: false,
            congestion_marking: false,
            marking_interval: Duration::from_millis(100),
            congestion_threshold: 65_536,
        }
    }
}

/// All that a worker knows of a face.
#[derive(Debug, Clone)]
pub struct FaceSpec {
    pub id: FaceId,
    pub endpoint: Endpoint,
    /// The address of its port, if it is an Ethernet face.
    pub source: MacAddress,
    /// Its other end is on this host. UDP never counts as local, even on loopback.
    pub is_local: bool,
    pub link_type: LinkType,
    /// While it is down, Interests take the next ranked hop.
    pub is_up: bool,
    /// It leads to a routing neighbour, whose protocol traffic has a reserved share.
    pub is_neighbor: bool,
    /// The largest frame to send.
    pub mtu: usize,
    pub options: LinkOptions,
    /// One for each worker.
    pub counters: Arc<[FaceCounters]>,
}

impl FaceSpec {
    /// A point-to-point face that is up. A stream is taken to be local.
    pub fn new(id: FaceId, endpoint: Endpoint, mtu: usize, workers: usize) -> Self {
        Self {
            id,
            endpoint,
            source: MacAddress::default(),
            is_local: matches!(endpoint, Endpoint::Internal | Endpoint::Stream),
            link_type: LinkType::PointToPoint,
            is_up: true,
            is_neighbor: false,
            mtu,
            options: LinkOptions {
                local_fields: endpoint == Endpoint::Internal,
                ..LinkOptions::default()
            },
            counters: (0..workers).map(|_| FaceCounters::default()).collect(),
        }
    }

    /// The one worker that handles this face's frames, if its link has state that needs one.
    pub fn owner(&self) -> Option<usize> {
        (!self.endpoint.is_shared() || self.options.reliability)
            .then(|| self.id.worker(self.counters.len()))
    }
}
