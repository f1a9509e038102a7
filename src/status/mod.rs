//! The router's state as JSON, for the command line, the status page and the metrics.

mod forwarding;
pub mod metrics;
mod routing;

use ndn_packet::{NameRef, Now};
use serde_json::Value;

use crate::control::ControlPlane;

/// One view, such as `/faces` or `/explain/NAME`. `None` if there is no such view.
pub fn by_path(plane: &ControlPlane, path: NameRef<'_>, now: Now) -> Option<Value> {
    let (manager, nlsr) = (&plane.base.manager, plane.routing().map(|routing| &routing.nlsr));
    let rest = path.strip_prefix(path.prefix(1))?;
    Some(match (path.get(0)?.value, rest.is_empty()) {
        (b"status", true) => forwarding::summary(plane, now),
        (b"faces", true) => forwarding::faces(manager),
        (b"routes", true) => forwarding::routes(manager, now),
        (b"strategies", true) => forwarding::strategies(manager),
        (b"cs", true) => forwarding::cs(manager),
        (b"explain", _) => forwarding::explain(manager, nlsr, rest),
        (b"neighbors", true) => routing::neighbors(nlsr),
        (b"lsdb", true) => routing::lsdb(nlsr),
        _ => return None,
    })
}
