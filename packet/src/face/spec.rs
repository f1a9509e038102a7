//! The properties of a face that a worker needs in order to send and receive on it.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use super::mac_address::MacAddress;
use crate::counters::FaceCounters;
use crate::face_id::FaceId;

const DEFAULT_MARKING_INTERVAL: Duration = Duration::from_millis(100);
const DEFAULT_CONGESTION_THRESHOLD: u64 = 64 * 1024;

/// How a worker reaches the other end of a face.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Endpoint {
    /// The control plane, within this process.
    Internal,
    /// A connection of its own: Unix, TCP or WebSocket. Packets are not fragmented on it.
    Stream,
    /// A datagram socket of its own: a UDP multicast group, or UDP bound to an interface.
    Socket,
    /// A peer at this address, reached through the listening UDP socket.
    Udp(SocketAddr),
    /// A peer or a multicast group on an Ethernet port.
    Ethernet {
        /// The index of the network interface.
        port: u32,
        /// The destination address of the face's frames.
        remote: MacAddress,
    },
}

impl Endpoint {
    /// Whether the face is one of many that share a socket, which tells them apart by peer address.
    pub fn is_shared(self) -> bool {
        matches!(self, Self::Udp(_) | Self::Ethernet { .. })
    }
}

/// Who hears a frame that is sent on a face. The discriminants are the values of LinkType in NFD's
/// face management protocol.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum LinkType {
    /// The link has exactly one peer.
    #[default]
    PointToPoint = 0,
    /// Every member hears every other, as in a multicast group. The link carries no Nacks.
    MultiAccess = 1,
    /// Some members are out of each other's range, so a packet may be sent back out of the face it
    /// came on.
    AdHoc = 2,
}

/// The NDNLPv2 features that can be switched on for a face. By default all are off.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LinkOptions {
    /// Whether the peer is sent IncomingFaceId, and may use NextHopFaceId.
    pub local_fields: bool,
    /// Whether frames are acknowledged, and retransmitted when lost.
    pub reliability: bool,
    /// Whether packets get a CongestionMark while the send queue is long.
    pub congestion_marking: bool,
    /// How long the send queue must stay above the threshold before a packet is marked. The default
    /// is
    /// 100 ms.
    pub marking_interval: Duration,
    /// The length of send queue that counts as congestion, in bytes. The default is 64 KiB.
    pub congestion_threshold: u64,
}

impl Default for LinkOptions {
    fn default() -> Self {
        Self {
            local_fields: false,
            reliability: false,
            congestion_marking: false,
            marking_interval: DEFAULT_MARKING_INTERVAL,
            congestion_threshold: DEFAULT_CONGESTION_THRESHOLD,
        }
    }
}

/// All that a worker knows of a face. The control plane sends it a new one whenever something
/// changes.
#[derive(Debug, Clone)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceSpec {
    /// The number by which tables and packets refer to the face.
    pub id: FaceId,
    /// Where its frames are sent.
    pub endpoint: Endpoint,
    /// The source address of its frames, if it is an Ethernet face.
    pub source: MacAddress,
    /// Whether its other end is on this host, so that it may carry `/localhost` names. UDP never
    /// counts as local, even on loopback.
    pub is_local: bool,
    /// Whether it has one peer or several.
    pub link_type: LinkType,
    /// Whether it can be used. While it is down, Interests take the next hop in rank.
    pub is_up: bool,
    /// Whether it leads to a routing neighbour, whose packets have a reserved share of the control
    /// plane.
    pub is_neighbor: bool,
    /// The largest frame to send, in bytes, with its NDNLPv2 headers.
    pub mtu: usize,
    /// The NDNLPv2 features that are switched on.
    pub options: LinkOptions,
    /// The face's counters, indexed by worker. Their number is the number of workers.
    pub counters: Arc<[FaceCounters]>,
}

impl FaceSpec {
    /// A point-to-point face that is up, with new counters for `workers` workers. A stream is taken
    /// to be local. The internal face is local, and has local fields.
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

    /// The index of the worker that holds the face's own socket or its reliability state. It is
    /// `None` if the face has neither.
    pub fn owner(&self) -> Option<usize> {
        let needs_owner = !self.endpoint.is_shared() || self.options.reliability;
        needs_owner.then(|| self.id.worker(self.counters.len()))
    }
}
