//! The router's state as JSON and as Prometheus metrics, for the status page and for tests.
//!
//! The command line fetches the same JSON as datasets under
//! [`operator_prefix`](crate::operator_prefix).

pub mod metrics;
mod supplied;

use ndn_packet::{NameRef, Now};
use serde_json::Value;

use crate::plane::ControlPlane;
use crate::view_builder;

/// Returns one view of the router, or `None` if `path` names no view.
///
/// | Path | View |
/// |---|---|
/// | `/status` | [`Status`](crate::views::Status): the counters and table sizes of the whole router, a summary of routing, and the verdict with its problems |
/// | `/faces` | An array of each [`Face`](crate::views::Face) |
/// | `/routes` | An array of each [`Route`](crate::views::Route) in the RIB |
/// | `/route-page/<first>` | A [`RoutePage`](crate::views::RoutePage) of about 2,000 of them. `<first>` is one component that holds the encoded components of a prefix, and may be left out |
/// | `/host-page/<first>/<host>` | A [`HostPage`](crate::views::HostPage) of about 1,000 hosts of a gateway. `<first>` is 0 or the last page's `next`, and `<host>` is a [`HostSelector`](ndn_management::gateway::HostSelector). They may be left out |
/// | `/evictions` | An array of each [`Eviction`](crate::views::Eviction) |
/// | `/strategies` | An array of each [`StrategyChoice`](crate::views::StrategyChoice) |
/// | `/revocations` | An array of each [`Revocation`](crate::views::Revocation) |
/// | `/cs` | [`ContentStore`](crate::views::ContentStore) |
/// | `/explain/<name>` | The [`Explanation`](crate::views::Explanation) for an Interest of that name |
/// | `/events/<id>` | An array of each [`Event`](crate::views::Event) after the one with that number, which may be left out. It is empty unless [monitoring](ControlPlane::start_monitoring) is on |
/// | `/advertised/<prefix>` | An array of each [`Advertisement`](crate::views::Advertisement) of exactly that prefix by this router |
/// | `/neighbors` | An array of each [`Neighbor`](crate::views::Neighbor) |
/// | `/lsdb` | An array of each [`LsdbRouter`](crate::views::LsdbRouter) |
///
/// Without routing, the last three are empty.
pub fn by_path(plane: &ControlPlane, path: NameRef<'_>, now: Now) -> Option<Value> {
    view_builder::by_path(&plane.state(), path, now)
}
