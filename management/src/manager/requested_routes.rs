//! The checks on every change of the RIB that an application, a host or an operator asks for.

use ndn_packet::{FaceId, Name};

use crate::faces::FaceTable;
use crate::protocol::{ControlResponse, status};
use crate::rib::{MAX_ROUTES, Rib, Route};

/// Adds a route for a requester, if its prefix, its face and the size of the RIB allow.
pub(super) fn add_route(
    prefix: &Name,
    route: Route,
    faces: &FaceTable,
    rib: &mut Rib,
) -> Result<(), ControlResponse> {
    ControlResponse::check_depth(prefix)?;
    if route.face == FaceId::INTERNAL || faces.get(route.face).is_none() {
        return Err(ControlResponse::new(status::GONE, "no such face"));
    }
    if rib.route_count() >= MAX_ROUTES && !rib.has_route(prefix.view(), route.face, route.origin) {
        let text = "the route table is full";
        return Err(ControlResponse::new(status::SERVICE_UNAVAILABLE, text));
    }
    rib.add(prefix, route);
    Ok(())
}

/// Removes a route for a requester. Those of the internal face stay, or a command could cut
/// management off.
pub(super) fn remove_route(prefix: &Name, face: FaceId, origin: u64, rib: &mut Rib) {
    if face != FaceId::INTERNAL {
        rib.remove(prefix, face, origin);
    }
}
