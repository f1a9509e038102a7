//! One face, as the control plane knows it. Its properties are those of [FaceMgmt] and the NFD
//! Developer's Guide, section 2.1.
//!
//! [FaceMgmt]: https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use ndn_packet::Instant;
use ndn_packet::counters::FaceCounters;
use ndn_packet::face::{FaceSpec, Flow, IpProtocol, LinkOptions, Packing, PackingStatus};

use super::ip_routes::IpRoute;
use crate::link::Link;
use crate::protocol::face_flag;

/// What ends a face, apart from `faces/destroy`. The discriminants are the numbers on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Persistency {
    /// It lasts until its socket fails or its connection closes.
    Persistent = 0,
    /// A peer caused it. It ends as a persistent one does, and on UDP or Ethernet also when idle.
    OnDemand = 1,
    /// It outlasts any failure: it goes down, and its socket is opened again.
    Permanent = 2,
}

impl Persistency {
    /// Each value with its label, in the order of their numbers.
    pub const ALL: [(&str, Self); 3] = [
        ("persistent", Self::Persistent),
        ("on-demand", Self::OnDemand),
        ("permanent", Self::Permanent),
    ];

    /// Reads a FacePersistency field. Returns `None` for a number that is not assigned.
    pub fn from_number(number: u64) -> Option<Self> {
        let (_, persistency) = Self::ALL.get(usize::try_from(number).ok()?)?;
        Some(*persistency)
    }

    /// The word that the command line and the JSON views use for it.
    pub fn label(self) -> &'static str {
        let (label, _) = Self::ALL[self as usize];
        label
    }
}

/// What a notification in `faces/events` reports. The discriminants are the numbers on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum FaceEventKind {
    /// The face has entered the table. If it is not usable yet, `Down` follows.
    Created = 1,
    /// The face has left the table, and its routes are removed.
    Destroyed = 2,
    /// The face was down, and can carry packets.
    Up = 3,
    /// The face cannot carry packets. It keeps its routes.
    Down = 4,
}

/// The properties that `faces/create` and `faces/update` set. `None` leaves one as it is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct FaceChanges {
    /// What ends the face. A new face is persistent unless this says otherwise.
    pub persistency: Option<Persistency>,
    /// The largest frame to send, in bytes. It cannot raise an Ethernet interface's own MTU.
    pub mtu: Option<usize>,
    /// Whether it may use NextHopFaceId, IncomingFaceId and CachePolicy. Only a local face may.
    pub local_fields: Option<bool>,
    /// Whether it acknowledges frames and sends lost ones again. Only a unicast face may.
    pub reliability: Option<bool>,
    /// Whether it marks packets while its send queue is long.
    pub congestion_marking: Option<bool>,
    /// The first interval between congestion marks.
    pub marking_interval: Option<Duration>,
    /// The length of the send queue that counts as congestion, in bytes.
    pub congestion_threshold: Option<u64>,
}

impl FaceChanges {
    /// Sets the properties of `face` that these changes name.
    pub(super) fn apply_to(&self, face: &mut Face) {
        face.persistency = self.persistency.unwrap_or(face.persistency);
        face.mtu_limit = self.mtu.or(face.mtu_limit);
        let options = face.spec.options;
        face.spec.options = LinkOptions {
            local_fields: self.local_fields.unwrap_or(options.local_fields),
            reliability: self.reliability.unwrap_or(options.reliability),
            congestion_marking: self.congestion_marking.unwrap_or(options.congestion_marking),
            marking_interval: self.marking_interval.unwrap_or(options.marking_interval),
            congestion_threshold: self.congestion_threshold.unwrap_or(options.congestion_threshold),
        };
    }
}

/// The state of the socket that the driver opens for a face.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum SocketState {
    /// The face shares a channel's socket, or came with an open connection.
    NotNeeded,
    Closed {
        reason: String,
    },
    /// The driver has been asked to open it, and has not answered yet.
    Opening,
    Open {
        /// The index of the network interface that it is bound to, if any.
        interface_index: Option<u32>,
        /// The address of that interface that it sends from.
        source: Option<IpAddr>,
    },
}

/// An entry of the [`FaceTable`](super::FaceTable).
#[derive(Debug)]
pub struct Face {
    /// The description that the workers have a copy of, and the counters that they share.
    pub spec: FaceSpec,
    /// Its transport and remote end, which never change.
    pub link: Link,
    /// The FaceUri of its remote end, as the datasets give it.
    pub remote_uri: String,
    /// The FaceUri of its local end. It may change when the face's socket is opened.
    pub local_uri: String,
    /// Whether idleness or a failure ends it.
    pub persistency: Persistency,
    /// Why it is down, in words for the operator. It is `None` while the face is up.
    pub trouble: Option<String>,
    /// The MTU that a command or the configuration has set.
    pub(super) mtu_limit: Option<usize>,
    /// The persistency that a command had given it when the configuration came to declare it too.
    pub(super) commanded_persistency: Option<Persistency>,
    pub(super) socket: SocketState,
    /// The flow of its TCP connection, while it has one.
    pub(super) connection: Option<Flow>,
    /// The way of its packets, when that was last looked up.
    pub(super) route: IpRoute,
    /// Whether it is in the queue of those whose routes are to be looked up again.
    pub(super) awaits_review: bool,
    /// The exponent of the wait before its socket is opened again.
    pub(super) failed_opens: u32,
    /// When to check whether it is idle, or to open its socket again. This is a copy of its
    /// deadline in the table's queue, and only `FaceTable::set_deadline` changes either.
    pub(super) deadline: Option<Instant>,
    /// How many bytes it had received at its last deadline.
    pub(super) bytes_at_last_check: u64,
    /// The state that it shares with the workers, if it can pack.
    pub(super) packing: Option<Arc<Packing>>,
    /// Whether a command has switched packing on or off for it.
    pub(super) packing_choice: Option<bool>,
}

impl Face {
    /// A face whose socket is not open yet, if it needs one.
    pub(super) fn new(
        spec: FaceSpec,
        link: Link,
        local_uri: String,
        persistency: Persistency,
    ) -> Self {
        let socket = if link.needs_socket() {
            SocketState::Closed { reason: "it is not open yet".into() }
        } else {
            SocketState::NotNeeded
        };
        Self {
            spec,
            remote_uri: link.remote_uri(),
            local_uri,
            persistency,
            trouble: None,
            mtu_limit: None,
            commanded_persistency: None,
            socket,
            connection: None,
            route: IpRoute::Unknown,
            awaits_review: false,
            failed_opens: 0,
            deadline: None,
            bytes_at_last_check: 0,
            packing: link.can_pack().then(Arc::default),
            packing_choice: None,
            link,
        }
    }

    /// The flow of its packets, if the host's routes decide their way. The source is known only for a
    /// connection. Through a proxy, the remote end is the proxy and not that of its `link`.
    pub fn flow(&self) -> Option<Flow> {
        self.connection.or(match self.link {
            Link::Udp(remote) => Some(Flow::to(IpProtocol::Udp, remote)),
            Link::Tcp(remote) | Link::Accepted(Some(remote)) => {
                Some(Flow::to(IpProtocol::Tcp, remote))
            }
            _ => None,
        })
    }

    /// The counter that `read` picks, summed over the workers.
    pub fn total(&self, read: impl Fn(&FaceCounters) -> u64) -> u64 {
        self.spec.counters.iter().map(read).sum()
    }

    /// The Flags field of its status, with the bits of [`face_flag`] that NFD defines.
    pub fn flags(&self) -> u64 {
        let options = self.spec.options;
        u64::from(options.local_fields) << face_flag::LOCAL_FIELDS
            | u64::from(options.reliability) << face_flag::RELIABILITY
            | u64::from(options.congestion_marking) << face_flag::CONGESTION_MARKING
    }

    /// When an on-demand face is next checked. It is destroyed then, unless it has received
    /// something since the check before.
    pub fn idle_deadline(&self) -> Option<Instant> {
        self.deadline.filter(|_| self.persistency == Persistency::OnDemand)
    }

    /// How far it has agreed on packing with its peer, or `None` if its link cannot pack.
    pub fn packing_status(&self, now: Instant) -> Option<PackingStatus> {
        self.packing.as_ref().map(|packing| packing.status(now))
    }
}
