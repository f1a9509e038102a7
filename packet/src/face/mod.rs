//! How the planes describe a face to each other.

mod map;
mod uri;

use std::fmt;
use std::net::SocketAddr;
use std::sync::Arc;

pub use map::FaceMap;
pub use uri::{FaceUri, FaceUriError, IpFamily, MacAddress};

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

/// The other end of a face. No two faces have the same, apart from streams.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Endpoint {
    Internal,
    /// An application on the Unix socket.
    Stream,
    Udp(SocketAddr),
    /// `port` is an interface index.
    Ethernet {
        port: u32,
        remote: MacAddress,
    },
}

impl Endpoint {
    /// Whether the other end is on this host. UDP never is, even on loopback.
    pub fn is_local(self) -> bool {
        matches!(self, Self::Internal | Self::Stream)
    }
}

/// All that a worker knows of a face.
#[derive(Debug, Clone)]
pub struct FaceSpec {
    pub id: FaceId,
    pub endpoint: Endpoint,
    /// The largest frame to send. Local faces do not fragment.
    pub mtu: usize,
    /// Whether the face is told where packets came from, and may choose their next hop.
    pub local_fields: bool,
    /// One for each worker.
    pub counters: Arc<[FaceCounters]>,
}

impl FaceSpec {
    pub fn new(id: FaceId, endpoint: Endpoint, mtu: usize, workers: usize) -> Self {
        let counters = (0..workers).map(|_| FaceCounters::default()).collect();
        Self { id, endpoint, mtu, local_fields: endpoint == Endpoint::Internal, counters }
    }
}
