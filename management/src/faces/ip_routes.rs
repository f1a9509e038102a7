//! How the face table asks the host which way a peer lies.

use std::fmt::Debug;
use std::net::{IpAddr, SocketAddr};
use std::panic::RefUnwindSafe;

use ndn_packet::face::Flow;

/// The host's IP routing table, which the driver supplies.
pub trait IpRoutes: Debug + Send + Sync + RefUnwindSafe {
    /// Where the host would send a packet for `peer`, from `source` if that is given. It is called
    /// for each face that a change of interfaces or routes can affect, so it must be quick.
    fn look_up(&self, peer: SocketAddr, source: Option<IpAddr>) -> IpRoute;

    /// The address that the host would send to `peer` from, if that is known.
    fn source_for(&self, _peer: SocketAddr) -> Option<IpAddr> {
        None
    }

    /// The route that the packets of `flow` take, and the address that they come from if that is
    /// known. This is what the face table asks. By default it ignores the protocol and the ports.
    fn route_of(&self, flow: Flow) -> (IpRoute, Option<IpAddr>) {
        let source = flow.source().or_else(|| self.source_for(flow.remote));
        (self.look_up(flow.remote, flow.source()), source)
    }
}

/// The answer of [`IpRoutes::look_up`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum IpRoute {
    /// Through the network interface of this index.
    Through(u32),
    /// There is no route.
    None,
    /// The host could not be asked, so the peer counts as reachable.
    Unknown,
}
