//! The checks on every change of the RIB that an application, a host or an operator asks for.

use std::net::IpAddr;

use ndn_packet::{FaceId, Name, Now};

use crate::faces::FaceTable;
use crate::gateway::{Gateway, NameLsa, RouteRequest};
use crate::output::{Action, Output};
use crate::protocol::{ControlResponse, status};
use crate::rib::{MAX_ROUTES, Rib, Route};

/// What a command on the RIB works on.
pub(super) struct RouteTables<'a> {
    pub(super) faces: &'a FaceTable,
    pub(super) rib: &'a mut Rib,
    pub(super) gateway: &'a mut Gateway,
    /// `None` if routing does not run in this process.
    pub(super) lsa: Option<&'a dyn NameLsa>,
}

impl RouteTables<'_> {
    /// Adds the route that a command asks for. One from a host must pass the gateway's rules too.
    pub(super) fn add(
        &mut self,
        request: &RouteRequest<'_>,
        now: Now,
        out: &mut Output,
    ) -> Result<(), ControlResponse> {
        let RouteRequest { command, prefix, route } = *request;
        if !command.is_from_host() {
            return add_route(prefix, route.clone(), self.faces, self.rib);
        }
        let admission = self.gateway.admit(request, self.faces, self.rib, self.lsa, now.instant)?;
        check_route(prefix, route, self.faces, self.rib)?;
        // Routing hears only of changes, so it must be told again of a prefix for which it had no room.
        if admission.is_new_to_lsa
            && let Some(cost) = self.rib.advertised_cost(prefix)
        {
            out.actions.push(Action::Readvertise(prefix.clone(), Some(cost)));
        }
        self.gateway.record(admission, prefix, route, self.rib, now);
        self.rib.note_host(route.face);
        self.rib.add(prefix, route.clone());
        Ok(())
    }
}

/// Adds a route for a requester, if [`check_route`] allows.
pub(super) fn add_route(
    prefix: &Name,
    route: Route,
    faces: &FaceTable,
    rib: &mut Rib,
) -> Result<(), ControlResponse> {
    check_route(prefix, &route, faces, rib)?;
    rib.add(prefix, route);
    Ok(())
}

/// Checks a route's prefix, its face and the size of the RIB.
pub(super) fn check_route(
    prefix: &Name,
    route: &Route,
    faces: &FaceTable,
    rib: &Rib,
) -> Result<(), ControlResponse> {
    ControlResponse::check_depth(prefix)?;
    if route.face == FaceId::INTERNAL || faces.get(route.face).is_none() {
        return Err(ControlResponse::new(status::GONE, "no such face"));
    }
    if rib.route_count() >= MAX_ROUTES && !rib.has_route(prefix.view(), route.face, route.origin) {
        let text = "the route table is full";
        return Err(ControlResponse::new(status::SERVICE_UNAVAILABLE, text));
    }
    Ok(())
}

/// Removes a route for a requester. Those of the internal face stay, or a command could cut
/// management off.
pub(super) fn remove_route(prefix: &Name, face: FaceId, origin: u64, rib: &mut Rib) {
    if face != FaceId::INTERNAL {
        rib.remove(prefix, face, origin);
    }
}

/// The IP address of a requester, by which the validators share out their limits.
pub(super) fn remote_ip(face: FaceId, faces: &FaceTable) -> Option<IpAddr> {
    faces.get(face)?.link.remote_ip()
}
