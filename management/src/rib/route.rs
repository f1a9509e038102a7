//! One route and its flags. See [RibMgmt], "Route" and "Route inheritance".
//!
//! [RibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/RibMgmt

use ndn_packet::{FaceId, Instant};

/// The flag of a route that is used even when a longer prefix matches.
pub const CHILD_INHERIT: u64 = 1;
/// The flag of a route that keeps its prefix, and all under it, from inheriting the routes of
/// shorter prefixes.
pub const CAPTURE: u64 = 2;

/// A face through which Data under some prefix may be found. A prefix has at most one route with
/// the same face and origin.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct Route {
    /// The next hop. The route is removed when this face is destroyed.
    pub face: FaceId,
    /// Who made it, usually one of [`origin`](super::origin).
    pub origin: u64,
    /// A lower cost is preferred, though the choice is the strategy's.
    pub cost: u64,
    /// Any of [`CHILD_INHERIT`] and [`CAPTURE`]. Other bits are kept, and have no effect.
    pub flags: u64,
    /// When it is removed. With `None` it lasts as long as its face.
    pub expiry: Option<Instant>,
    /// The encoded prefix announcement that it came from, which self-learning passes on.
    pub announcement: Option<Box<[u8]>>,
}

impl Route {
    /// A route with [`CHILD_INHERIT`] that does not expire.
    pub fn new(face: FaceId, origin: u64, cost: u64) -> Self {
        Self { face, origin, cost, flags: CHILD_INHERIT, expiry: None, announcement: None }
    }

    pub(super) fn has_flag(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }
}
