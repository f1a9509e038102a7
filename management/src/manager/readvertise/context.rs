//! What both directions of readvertising work on.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, Name};

use crate::faces::FaceTable;
use crate::manager::certificates::ServedCertificates;
use crate::rib::{Rib, Route, origin};
use crate::settings::Trust;

/// What readvertising works on, beside its own state.
pub(in crate::manager) struct ReadvertiseContext<'a> {
    /// It is told to connect to a gateway again.
    pub(in crate::manager) faces: &'a mut FaceTable,
    /// It gains a route for each certificate that is served.
    pub(in crate::manager) rib: &'a mut Rib,
    pub(in crate::manager) trust: &'a Trust,
    pub(in crate::manager) certificates: &'a mut ServedCertificates,
}

/// The routes for exactly `prefix` that applications on this machine have registered or announced.
/// An application may give its route any origin, but those left out here are an operator's.
pub(super) fn application_routes<'a>(
    prefix: &Name,
    context: &'a ReadvertiseContext<'_>,
) -> impl Iterator<Item = &'a Route> {
    context.rib.explicit_routes(prefix.view()).iter().filter(|route| {
        route.face != FaceId::INTERNAL
            && !matches!(route.origin, origin::STATIC | origin::FIB_COMMAND)
            && context.faces.get(route.face).is_some_and(|face| face.spec.is_local)
    })
}

/// The usable faces that have a route for exactly `prefix`.
pub(super) fn faces_towards(prefix: &Name, faces: &FaceTable, rib: &Rib) -> BTreeSet<FaceId> {
    let routes = rib.explicit_routes(prefix.view());
    routes.iter().map(|route| route.face).filter(|&face| faces.is_usable(face)).collect()
}
