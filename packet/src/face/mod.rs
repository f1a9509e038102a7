//! How the control plane and the workers describe a face to each other.
//!
//! A face is NDN's generalisation of a network interface: a link to one peer, to a multicast group,
//! or to a local application. Operators name its ends with [`FaceUri`]s, packets and tables refer
//! to it by [`FaceId`], and a worker is told the rest in a [`FaceSpec`]. The properties are those
//! of NFD's [face management protocol](https://redmine.named-data.net/projects/nfd/wiki/FaceMgmt).

mod flow;
mod interface;
mod mac_address;
mod map;
mod packing;
mod spec;
mod uri;

pub use flow::Flow;
pub use interface::Interface;
pub use mac_address::MacAddress;
pub use map::FaceMap;
pub use packing::{Packing, PackingStatus, SharedInstant, SharedSecret};
pub use spec::{Endpoint, FaceSpec, LinkOptions, LinkType};
pub use uri::{FaceUri, FaceUriError, IpFamily, IpProtocol};

pub use crate::compat::face::*;
pub use crate::face_id::FaceId;

/// The smallest MTU that a face may have, in bytes. It leaves room for a fragment's headers and
/// some payload.
pub const MIN_MTU: usize = 64;

/// One next hop of a route or FIB entry. Next hops sort by cost and then by face, so sorting ranks
/// them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct NextHop {
    /// The routing cost. A lower one is preferred.
    pub cost: u64,
    /// The face that Interests leave on.
    pub face: FaceId,
}
