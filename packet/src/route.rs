//! What a routing protocol tells the RIB. It is here so that neither crate depends on the other.

use crate::Name;
use crate::face::NextHop;

/// Identifies a set of next hops that prefixes share because the same routers originate them. A
/// change of topology then costs in proportion to the number of routers, not of prefixes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct GroupId(pub u32);

/// A prefix's route through a group's next hops.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct GroupRoute {
    /// The group whose next hops the prefix uses.
    pub group: GroupId,
    /// If true, the route has the Capture flag, and routes of shorter prefixes do not apply here.
    /// If false, it has the ChildInherit flag, and applies to longer prefixes too.
    pub capture: bool,
}

/// One change to the routes that a routing protocol has computed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_enums, reason = "released")]
pub enum RouteChange {
    /// Replaces a group's next hops. While it has none, its prefixes count as having no route.
    Group(GroupId, Vec<NextHop>),
    /// Sets the route of a prefix, or withdraws it with `None`.
    Prefix(Name, Option<GroupRoute>),
}
