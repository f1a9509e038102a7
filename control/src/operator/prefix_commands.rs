//! The commands that advertise and withdraw prefixes.
//!
//! An operator gives them under `prefix-update`, and NFD's readvertising under `rib`. See the NLSR
//! Developer's Guide, sections 9 (Prefix Update Processor) and 10 (NFD RIB Command Processor).

use ndn_management::protocol::{ControlParameters, ControlResponse, Field};
use ndn_packet::{FaceId, Now};
use ndn_routing::{PrefixRefusal, Source, is_scoped};

use super::status_code;
use crate::routing::Routing;

/// The value of Flags with which an operator asks for the change to be saved.
const SAVE_FLAG: u64 = 1;
/// Routing adds costs as `f64`, which holds whole numbers exactly up to here.
const MAX_COST: u64 = 1 << f64::MANTISSA_DIGITS;

pub(super) fn cost_of(parameters: &ControlParameters) -> u64 {
    parameters.number(Field::Cost).unwrap_or(0).min(MAX_COST)
}

pub(super) fn advertise(
    parameters: &ControlParameters,
    source: Source,
    routing: &mut Routing,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    update(parameters, source, Some(cost_of(parameters)), routing, now)
}

pub(super) fn withdraw(
    parameters: &ControlParameters,
    source: Source,
    routing: &mut Routing,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    update(parameters, source, None, routing, now)
}

/// A response that says `SAVED` is for the [`SaveQueue`](super::SaveQueue) to send, once it is true.
fn update(
    parameters: &ControlParameters,
    source: Source,
    cost: Option<u64>,
    routing: &mut Routing,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    let prefix = parameters.name(Field::Name)?;
    if cost.is_some() && is_scoped(prefix.view()) {
        let text = format!("{prefix} cannot be advertised: {}", PrefixRefusal::Scoped);
        return Err(ControlResponse::new(status_code::BAD_REQUEST, text));
    }
    let has_changed = routing.nlsr.advertise(prefix, source, cost, now).map_err(|reason| {
        ControlResponse::new(status_code::SERVICE_UNAVAILABLE, reason.to_string())
    })?;

    // In a `rib` command, Flags holds route flags, and 1 is ChildInherit.
    let saves = source == Source::Operator && parameters.number(Field::Flags) == Some(SAVE_FLAG);
    let response = if saves {
        ControlResponse::new(status_code::SAVED, "saved")
    } else if has_changed {
        ControlResponse::new(status_code::OK, "OK")
    } else {
        ControlResponse::new(status_code::NO_CHANGE, "it is so already")
    };

    // NFD and nlsrc check the response as they would one for a route, which needs a FaceId.
    let face = match parameters.number(Field::FaceId) {
        None | Some(0) => FaceId::INTERNAL.into(),
        Some(face) => face,
    };
    Ok(response.with_body(parameters.clone().with(Field::FaceId, face)))
}
