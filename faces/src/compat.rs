//! The names of earlier releases, kept so that programs written for them still compile.

use std::io;
use std::net::{IpAddr, SocketAddr};

use ndn_packet::face::{Flow, Interface, IpProtocol};

#[doc(hidden)]
#[deprecated = "moved to `transport`"]
pub use crate::transport::ethernet::{self, xdp};
#[doc(hidden)]
#[deprecated = "moved to `transport`"]
pub use crate::transport::udp;

/// Renamed to [`LinkRx`](crate::LinkRx).
#[doc(hidden)]
#[deprecated = "renamed to `LinkRx`"]
pub type Inbox = crate::LinkRx;

/// Renamed to [`LinkTx`](crate::LinkTx).
#[doc(hidden)]
#[deprecated = "renamed to `LinkTx`"]
pub type Outbox = crate::LinkTx;

/// Renamed to [`RxFace`](crate::RxFace).
#[doc(hidden)]
#[deprecated = "renamed to `RxFace`"]
pub type Handling = crate::RxFace;

/// Renamed to [`GroBatch`](crate::GroBatch).
#[doc(hidden)]
#[deprecated = "renamed to `GroBatch`"]
pub type Train<'a> = crate::GroBatch<'a>;

/// Moved to [`transport`](crate::transport), where `Connection` is named `Transport`.
#[doc(hidden)]
#[deprecated = "moved to `transport`"]
pub mod connection {
    pub use crate::transport::{
        ReadBuffer, Stream, Transport, Transport as Connection, WebSocket, datagram,
    };
}

pub(crate) mod udp_module {
    use std::io;
    use std::net::SocketAddr;

    use crate::transport::udp::{Offload, UdpReceiver, UdpSender, open_with};

    /// [`open_with`], with GSO and GRO.
    #[doc(hidden)]
    #[deprecated = "use `open_with`"]
    pub fn open(address: SocketAddr, count: usize) -> io::Result<Vec<(UdpReceiver, UdpSender)>> {
        open_with(address, count, Offload::On)
    }
}

pub(crate) mod ethernet_module {
    use std::io;

    use crate::transport::ethernet::{
        EthernetReceiver, EthernetSender, STANDARD_MTU, open_for_mtu,
    };

    /// [`open_for_mtu`], for the standard MTU.
    #[doc(hidden)]
    #[deprecated = "use `open_for_mtu`"]
    pub fn open(
        count: usize,
        receive_slots: usize,
    ) -> io::Result<Vec<(EthernetReceiver, EthernetSender)>> {
        open_for_mtu(count, receive_slots, STANDARD_MTU)
    }
}

impl crate::transport::datagram::DatagramSocket {
    /// [`Self::open_from`], where the kernel chooses the port of a unicast face.
    #[doc(hidden)]
    #[deprecated = "use `open_from`"]
    pub fn open(interface: &Interface, remote: SocketAddr) -> io::Result<Self> {
        Self::open_from(interface, 0, remote)
    }
}

impl crate::LinkRx {
    /// Renamed to [`face`](Self::face).
    #[doc(hidden)]
    #[deprecated = "renamed to `face`"]
    pub fn handling(&self, face: ndn_packet::FaceId) -> Option<crate::RxFace> {
        self.face(face)
    }
}

impl udp::UdpReceiver {
    /// Renamed to [`shed_load`](Self::shed_load).
    #[doc(hidden)]
    #[deprecated = "renamed to `shed_load`"]
    #[inline]
    pub fn regulate(&mut self, now: ndn_packet::Instant) -> usize {
        self.shed_load(now)
    }
}

impl crate::interfaces::InterfaceMonitor {
    /// Replaced by [`RouteMonitor`](crate::rtnetlink::RouteMonitor), which tells what has changed.
    #[doc(hidden)]
    #[deprecated = "use `rtnetlink::RouteMonitor`"]
    pub fn of_routes() -> io::Result<Self> {
        const IPV6_RULES: i32 = 1 << (libc::RTNLGRP_IPV6_RULE - 1);
        let routes = libc::RTMGRP_IPV4_ROUTE | libc::RTMGRP_IPV6_ROUTE;
        Self::subscribe(routes | libc::RTMGRP_IPV4_RULE | IPV6_RULES)
    }
}

impl crate::rtnetlink::Rtnetlink {
    /// Replaced by [`RouteFinder`](crate::rtnetlink::RouteFinder), which heeds routing rules.
    #[doc(hidden)]
    #[deprecated = "use `RouteFinder::route_of`"]
    pub fn route_to(
        &mut self,
        peer: SocketAddr,
        source: Option<IpAddr>,
    ) -> io::Result<Option<u32>> {
        let mut flow = Flow::to(IpProtocol::Udp, peer);
        flow.local.set_ip(source.unwrap_or(flow.local.ip()));
        Ok(self.route(&flow)?.map(|route| route.interface))
    }

    /// Replaced by [`RouteFinder`](crate::rtnetlink::RouteFinder), which heeds routing rules.
    #[doc(hidden)]
    #[deprecated = "use `RouteFinder::route_of`"]
    pub fn source_for(&mut self, peer: SocketAddr) -> io::Result<Option<IpAddr>> {
        Ok(self.route(&Flow::to(IpProtocol::Udp, peer))?.and_then(|route| route.source))
    }
}
