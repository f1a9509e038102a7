//! The addresses and ports of a face's IP packets.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use super::uri::IpProtocol;

/// What the host's routing rules can know of the packets that a face sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Flow {
    /// The transport protocol.
    pub protocol: IpProtocol,
    /// The source. The kernel chooses an address that is unspecified, and a port that is 0.
    pub local: SocketAddr,
    /// The destination.
    pub remote: SocketAddr,
    /// The index of the interface or VRF that the socket is bound to.
    pub device: Option<u32>,
}

impl Flow {
    /// A flow whose source is left to the kernel.
    pub fn to(protocol: IpProtocol, remote: SocketAddr) -> Self {
        let any: IpAddr = match remote {
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        Self { protocol, local: SocketAddr::new(any, 0), remote, device: None }
    }

    /// The same flow, from `local`.
    #[must_use]
    pub fn with_local(self, local: SocketAddr) -> Self {
        Self { local, ..self }
    }

    /// The source address, unless that is left to the kernel.
    pub fn source(&self) -> Option<IpAddr> {
        Some(self.local.ip()).filter(|address| !address.is_unspecified())
    }
}
