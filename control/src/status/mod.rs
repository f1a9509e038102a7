//! The router's state as JSON and as Prometheus metrics, for the status page and for tests.
//!
//! The command line fetches the same JSON as datasets under
//! [`operator_prefix`](crate::operator_prefix).

pub mod metrics;

use ndn_packet::{NameRef, Now};
use serde_json::Value;

use crate::plane::ControlPlane;
use crate::view_builder;

/// Returns one view of the router, or `None` if `path` names no view.
///
/// | Path | View |
/// |---|---|
/// | `/status` | The counters and table sizes of the whole router, a summary of routing, and the verdict with its problems |
/// | `/faces` | An array with each face's URIs, state and counters |
/// | `/routes` | An array of the RIB's routes |
/// | `/route-page/<first>` | About 2,000 of them in `routes`, and in `next` the prefix that follows. `<first>` is one component that holds the encoded components of a prefix, and may be left out |
/// | `/strategies` | An array of the Strategy Choice table's entries |
/// | `/cs` | The Content Store's capacity, size, hits and misses |
/// | `/explain/<name>` | The FIB entry, strategy and next hops that an Interest of that name would get |
/// | `/events/<id>` | An array of the events after the one with that number, which may be left out. It is empty unless [monitoring](ControlPlane::start_monitoring) is on |
/// | `/advertised/<prefix>` | An array of the sources for which this router advertises exactly that prefix |
/// | `/neighbors` | An array with each neighbour's state, and what keeps its routes from flowing |
/// | `/lsdb` | An array with each known router's prefixes, adjacencies and coordinates |
///
/// Without routing, the last three are empty.
pub fn by_path(plane: &ControlPlane, path: NameRef<'_>, now: Now) -> Option<Value> {
    view_builder::by_path(&plane.state(), path, now)
}
