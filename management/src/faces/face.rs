//! One face, as the control plane knows it.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::counters::FaceCounters;
use ndn_packet::face::{FaceSpec, FaceUri, LinkOptions, MacAddress};

/// What a face leads to. It outlasts sockets and interface indexes.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Link {
    Internal,
    /// A connection that came to us. `None` on the Unix socket.
    Accepted(Option<SocketAddr>),
    Udp(SocketAddr),
    Tcp(SocketAddr),
    /// `remote` may be a multicast group.
    Ethernet {
        port: String,
        remote: MacAddress,
    },
    /// UDP through one interface. `remote` may be a multicast group.
    Bound {
        port: String,
        remote: SocketAddr,
    },
}

impl Link {
    pub fn remote_ip(&self) -> Option<IpAddr> {
        match self {
            Self::Accepted(Some(remote))
            | Self::Udp(remote)
            | Self::Tcp(remote)
            | Self::Bound { remote, .. } => Some(remote.ip()),
            Self::Internal | Self::Accepted(None) | Self::Ethernet { .. } => None,
        }
    }

    pub fn port(&self) -> Option<&str> {
        if let Self::Ethernet { port, .. } | Self::Bound { port, .. } = self {
            Some(port)
        } else {
            None
        }
    }

    pub fn is_group(&self) -> bool {
        matches!(self, Self::Ethernet { remote, .. } if remote.is_multicast())
            || self.remote_ip().is_some_and(|ip| ip.is_multicast())
    }

    /// Whether the driver must open something for it.
    pub(super) fn needs_socket(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::Bound { .. }) || self.is_group()
    }

    pub fn remote_uri(&self) -> String {
        match self {
            Self::Udp(remote) | Self::Bound { remote, .. } => FaceUri::Udp(*remote).to_string(),
            Self::Tcp(remote) => FaceUri::Tcp(*remote).to_string(),
            Self::Ethernet { remote, .. } => FaceUri::Ethernet(*remote).to_string(),
            Self::Internal | Self::Accepted(_) => "internal://".into(),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Persistency {
    /// It lasts until its connection breaks.
    Persistent = 0,
    /// A peer caused it, and it also ends when idle.
    OnDemand = 1,
    /// It outlasts any failure.
    Permanent = 2,
}

impl Persistency {
    pub const ALL: [(&str, Self); 3] = [
        ("persistent", Self::Persistent),
        ("on-demand", Self::OnDemand),
        ("permanent", Self::Permanent),
    ];

    pub fn from_number(number: u64) -> Option<Self> {
        Self::ALL.get(usize::try_from(number).ok()?).map(|known| known.1)
    }

    pub fn label(self) -> &'static str {
        Self::ALL[self as usize].0
    }
}

/// Settings to change on a face. `None` leaves one as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Changes {
    pub persistency: Option<Persistency>,
    pub mtu: Option<usize>,
    pub local_fields: Option<bool>,
    pub reliability: Option<bool>,
    pub congestion_marking: Option<bool>,
    pub marking_interval: Option<Duration>,
    pub congestion_threshold: Option<u64>,
}

impl Changes {
    pub(super) fn applied_to(&self, options: LinkOptions) -> LinkOptions {
        LinkOptions {
            local_fields: self.local_fields.unwrap_or(options.local_fields),
            reliability: self.reliability.unwrap_or(options.reliability),
            congestion_marking: self.congestion_marking.unwrap_or(options.congestion_marking),
            marking_interval: self.marking_interval.unwrap_or(options.marking_interval),
            congestion_threshold: self.congestion_threshold.unwrap_or(options.congestion_threshold),
        }
    }
}

/// The state of the socket that a face has of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Socket {
    NotNeeded,
    /// The text says why.
    Closed(String),
    Opening,
    /// On the interface with this index, if it is bound to one.
    Open(Option<u32>),
}

#[derive(Debug)]
pub struct Face {
    pub spec: FaceSpec,
    pub link: Link,
    pub remote_uri: String,
    pub local_uri: String,
    pub persistency: Persistency,
    /// Why it is down.
    pub trouble: Option<String>,
    pub(super) mtu_limit: Option<usize>,
    pub(super) socket: Socket,
    pub(super) failed_opens: u32,
    /// When to check whether it is idle, or to open its socket again.
    pub(super) deadline: Option<Instant>,
    pub(super) bytes_at_last_check: u64,
}

impl Face {
    /// One of its counters, summed over the workers.
    pub fn total(&self, read: impl Fn(&FaceCounters) -> u64) -> u64 {
        self.spec.counters.iter().map(read).sum()
    }

    /// As the management protocol has them.
    pub fn flags(&self) -> u64 {
        let LinkOptions { local_fields, reliability, congestion_marking, .. } = self.spec.options;
        u64::from(local_fields) | u64::from(reliability) << 1 | u64::from(congestion_marking) << 2
    }

    /// When it will close if nothing comes.
    pub fn idle_deadline(&self) -> Option<Instant> {
        self.deadline.filter(|_| self.persistency == Persistency::OnDemand)
    }
}
