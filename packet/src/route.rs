//! What a routing protocol tells the route table.

use crate::Name;
use crate::face::NextHop;

/// Prefixes with the same origins form a group and share its next hops. A change of topology then
/// costs in proportion to routers, not prefixes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupId(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct GroupRoute {
    pub group: GroupId,
    /// It shuts out the routes of shorter prefixes. Otherwise longer prefixes inherit it.
    pub capture: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RouteChange {
    /// While a group has no next hops, its prefixes count as having no route.
    Group(GroupId, Vec<NextHop>),
    Prefix(Name, Option<GroupRoute>),
}
