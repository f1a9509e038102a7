//! How the face table asks the host which way a peer lies.

use std::fmt::Debug;
use std::net::{IpAddr, SocketAddr};
use std::panic::RefUnwindSafe;

/// The host's IP routing table, which the driver supplies.
pub trait IpRoutes: Debug + Send + Sync + RefUnwindSafe {
    /// Where the host would send a packet for `peer`, from `source` if that is given. It is called
    /// once for each face whenever interfaces or routes change, so it must be quick.
    fn look_up(&self, peer: SocketAddr, source: Option<IpAddr>) -> IpRoute;

    /// The address that the host would send to `peer` from, if that is known.
    fn source_for(&self, _peer: SocketAddr) -> Option<IpAddr> {
        None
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
