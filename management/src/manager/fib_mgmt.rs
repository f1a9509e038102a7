//! [FibMgmt]: the commands `fib/add-nexthop` and `remove-nexthop`, and the dataset `fib/list`.
//!
//! Only the RIB writes the FIB, so these next hops are kept there, under the origin
//! [`origin::FIB_COMMAND`].
//!
//! [FibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/FibMgmt

use ndn_packet::Name;
use ndn_packet::tlv::Encode;

use super::requested_routes::{add_route, remove_route};
use crate::control_command::ControlCommand;
use crate::faces::FaceTable;
use crate::protocol::{ControlParameters, ControlResponse, Field, status, types};
use crate::rib::{Rib, Route, Slice, origin};

/// `fib/add-nexthop`: adds a next hop, or changes its cost.
pub(super) fn add_next_hop(
    command: &ControlCommand,
    faces: &FaceTable,
    rib: &mut Rib,
) -> Result<ControlParameters, ControlResponse> {
    let parameters = &command.parameters;
    parameters.check_allowed(&[Field::Name, Field::FaceId, Field::Cost])?;
    let prefix = parameters.name(Field::Name)?;
    let face = command.target_face();
    let cost = parameters.number(Field::Cost).unwrap_or(0);
    let route = Route { flags: 0, ..Route::new(face, origin::FIB_COMMAND, cost) };
    add_route(prefix, route, faces, rib)?;
    Ok(ControlParameters::named(prefix)
        .with(Field::FaceId, u64::from(face))
        .with(Field::Cost, cost))
}

/// `fib/remove-nexthop`. It succeeds even if there is no such next hop, and is refused if a
/// route keeps the next hop in the FIB.
pub(super) fn remove_next_hop(
    command: &ControlCommand,
    rib: &mut Rib,
) -> Result<ControlParameters, ControlResponse> {
    command.parameters.check_allowed(&[Field::Name, Field::FaceId])?;
    let prefix = command.parameters.name(Field::Name)?;
    let face = command.target_face();
    remove_route(prefix, face, origin::FIB_COMMAND, rib);
    if rib.explicit_routes(prefix.view()).iter().any(|route| route.face == face) {
        let text = "a route keeps this next hop; remove it with rib/unregister";
        return Err(ControlResponse::new(status::CONFLICT, text));
    }
    Ok(ControlParameters::named(prefix).with(Field::FaceId, u64::from(face)))
}

/// Appends a slice of `fib/list`, from the prefix `first` on. Returns where the next begins.
pub(super) fn list_slice(rib: &Rib, first: &Name, content: &mut Vec<u8>) -> Option<Name> {
    let mut slice = Slice::TURN;
    for (prefix, next_hops) in rib.fib_from(first) {
        if slice.is_spent() {
            return Some(prefix.clone());
        }
        slice.spend(next_hops.len());
        content.put_nested(types::FIB_ENTRY, |out| {
            out.put_name(prefix.view());
            for hop in next_hops {
                out.put_nested(types::NEXT_HOP_RECORD, |out| {
                    out.put_number(types::FACE_ID, hop.face.into());
                    out.put_number(types::COST, hop.cost);
                });
            }
        });
    }
    None
}
