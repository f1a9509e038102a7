//! What both directions of readvertising work on.

use std::collections::BTreeSet;

use ndn_packet::{FaceId, Name};

use crate::faces::FaceTable;
use crate::manager::certificates::ServedCertificates;
use crate::rib::Rib;
use crate::settings::Trust;

/// What readvertising works on, beside its own state.
pub(in crate::manager) struct ReadvertiseContext<'a> {
    pub(in crate::manager) faces: &'a FaceTable,
    /// It gains a route for each certificate that is served.
    pub(in crate::manager) rib: &'a mut Rib,
    pub(in crate::manager) trust: &'a Trust,
    pub(in crate::manager) certificates: &'a mut ServedCertificates,
}

/// The usable faces that have a route for exactly `prefix`.
pub(super) fn faces_towards(prefix: &Name, faces: &FaceTable, rib: &Rib) -> BTreeSet<FaceId> {
    let routes = rib.explicit_routes(prefix.view());
    routes.iter().map(|route| route.face).filter(|&face| faces.is_usable(face)).collect()
}
