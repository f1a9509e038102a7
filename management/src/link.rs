//! What a face leads to.

use std::net::{IpAddr, SocketAddr};

use ndn_packet::face::{FaceUri, MacAddress};

/// The transport and the remote end of a face.
///
/// It names a network interface by its name, so it stays the same when a socket is reopened or
/// the interface gets a new index. Except for accepted connections, a link has at most one face.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum Link {
    /// The face between the forwarder and the control plane.
    Internal,
    /// A TCP or WebSocket connection from this address, or with `None` one to the Unix socket.
    Accepted(Option<SocketAddr>),
    /// Unicast UDP to this address, from the listening port.
    Udp(SocketAddr),
    /// A TCP connection that this router opens to this address.
    Tcp(SocketAddr),
    /// NDN directly over Ethernet.
    Ethernet {
        /// The name of the network interface.
        port: String,
        /// The peer's address, or a multicast group.
        remote: MacAddress,
    },
    /// UDP on a socket that is bound to one network interface.
    Bound {
        /// The name of the network interface.
        port: String,
        /// The peer's address, or a multicast group.
        remote: SocketAddr,
    },
}

impl Link {
    /// The address of the peer or group, unless the link does not run over IP.
    pub fn remote_ip(&self) -> Option<IpAddr> {
        match self {
            Self::Accepted(Some(remote))
            | Self::Udp(remote)
            | Self::Tcp(remote)
            | Self::Bound { remote, .. } => Some(remote.ip()),
            Self::Internal | Self::Accepted(None) | Self::Ethernet { .. } => None,
        }
    }

    /// The name of the network interface, if the link is tied to one.
    pub fn port(&self) -> Option<&str> {
        match self {
            Self::Ethernet { port, .. } | Self::Bound { port, .. } => Some(port),
            _ => None,
        }
    }

    /// Whether the remote end is an Ethernet or IP multicast group.
    pub fn is_multicast(&self) -> bool {
        match self {
            Self::Ethernet { remote, .. } => remote.is_multicast(),
            _ => self.remote_ip().is_some_and(|ip| ip.is_multicast()),
        }
    }

    /// Whether a face on this link can pack: it is unicast, on Ethernet or the listening UDP socket.
    pub fn can_pack(&self) -> bool {
        matches!(self, Self::Udp(_) | Self::Ethernet { .. }) && !self.is_multicast()
    }

    /// Whether the driver must open a socket or join a group before the face can be used.
    pub(crate) fn needs_socket(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::Bound { .. }) || self.is_multicast()
    }

    /// The canonical FaceUri of the remote end. For an accepted connection it is only a
    /// placeholder, and [`Face::remote_uri`](crate::faces::Face::remote_uri) has the real one.
    pub fn remote_uri(&self) -> String {
        match self {
            Self::Udp(remote) | Self::Bound { remote, .. } => FaceUri::Udp(*remote).to_string(),
            Self::Tcp(remote) => FaceUri::Tcp(*remote).to_string(),
            Self::Ethernet { remote, .. } => FaceUri::Ethernet(*remote).to_string(),
            Self::Internal | Self::Accepted(_) => "internal://".into(),
        }
    }
}
