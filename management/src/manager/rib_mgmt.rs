//! [RibMgmt]: the commands `rib/register` and `unregister`, and the dataset `rib/list`.
//! `rib/announce` is in `announcements.rs`, and `rib/routable-prefixes` in `gateway/state.rs`.
//!
//! [RibMgmt]: https://redmine.named-data.net/projects/nfd/wiki/RibMgmt

use std::time::Duration;

use ndn_packet::tlv::Encode;
use ndn_packet::{Instant, Name, Now};

use super::requested_routes::{RouteTables, remove_route};
use crate::control_command::ControlCommand;
use crate::gateway::RouteRequest;
use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field, status, types};
use crate::rib::{CHILD_INHERIT, Rib, Route, Slice, origin};

const MAX_ORIGIN: u64 = u16::MAX as u64;
/// An ExpirationPeriod of this many milliseconds, or more, means that the route does not expire.
const INFINITE_EXPIRATION_MS: u64 = i64::MAX as u64;

/// Refuses an Origin that is outside the protocol's range.
pub(super) fn check_origin(parameters: &ControlParameters) -> Result<(), ControlResponse> {
    if parameters.number(Field::Origin).is_some_and(|origin| origin > MAX_ORIGIN) {
        return Err(ControlResponse::new(status::BAD_REQUEST, "Origin is out of range"));
    }
    Ok(())
}

/// The body of the response to a command that has added `route`.
pub(super) fn route_parameters(
    prefix: &Name,
    route: &Route,
    lifetime: Option<Duration>,
) -> ControlParameters {
    ControlParameters::named(prefix)
        .with(Field::FaceId, u64::from(route.face))
        .with(Field::Origin, route.origin)
        .with(Field::Cost, route.cost)
        .with(Field::Flags, route.flags)
        .with(Field::Expiration, lifetime.map(|lifetime| lifetime.as_millis() as u64))
}

/// `rib/register`: adds a route, or replaces the one with its face and origin.
pub(super) fn register(
    command: &ControlCommand,
    tables: &mut RouteTables<'_>,
    now: Now,
    out: &mut Output,
) -> Result<ControlParameters, ControlResponse> {
    let parameters = &command.parameters;
    parameters.check_allowed(&[
        Field::Name,
        Field::FaceId,
        Field::Origin,
        Field::Cost,
        Field::Flags,
        Field::Expiration,
    ])?;
    let prefix = parameters.name(Field::Name)?;
    let face = command.target_face();
    let origin = parameters.number(Field::Origin).unwrap_or(origin::APP);
    let max_lifetime = tables.gateway.max_lifetime(command);
    let requested_lifetime = parameters
        .number(Field::Expiration)
        .filter(|&millis| millis < INFINITE_EXPIRATION_MS)
        .map(Duration::from_millis);
    let lifetime = [requested_lifetime, max_lifetime].into_iter().flatten().min();
    let route = Route {
        face,
        origin,
        cost: parameters.number(Field::Cost).unwrap_or(0),
        flags: parameters.number(Field::Flags).unwrap_or(CHILD_INHERIT),
        expiry: lifetime.map(|lifetime| now.instant + lifetime),
        announcement: None,
    };
    tables.add(&RouteRequest { command, prefix, route: &route }, now, out)?;
    Ok(route_parameters(prefix, &route, lifetime))
}

/// `rib/unregister`. It succeeds even if there is no such route.
pub(super) fn unregister(
    command: &ControlCommand,
    tables: &mut RouteTables<'_>,
    now: Instant,
) -> Result<ControlParameters, ControlResponse> {
    let parameters = &command.parameters;
    parameters.check_allowed(&[Field::Name, Field::FaceId, Field::Origin])?;
    let prefix = parameters.name(Field::Name)?;
    let face = command.target_face();
    let origin = parameters.number(Field::Origin).unwrap_or(origin::APP);
    if command.is_from_host() {
        tables.gateway.unregister(command, prefix, origin, tables.faces, now)?;
    }
    remove_route(prefix, face, origin, tables.rib);
    Ok(ControlParameters::named(prefix)
        .with(Field::FaceId, u64::from(face))
        .with(Field::Origin, origin))
}

/// Appends a slice of `rib/list`, from the prefix `first` on. Returns where the next begins.
pub(super) fn list_slice(
    rib: &Rib,
    first: &Name,
    now: Instant,
    content: &mut Vec<u8>,
) -> Option<Name> {
    let mut slice = Slice::TURN;
    for (prefix, mut routes) in rib.routes_from(first.view()) {
        if slice.is_spent() {
            return Some(prefix.clone());
        }
        slice.spend(routes.len());
        routes.retain(|route| route.origin != origin::FIB_COMMAND);
        if routes.is_empty() {
            continue;
        }
        content.put_nested(types::RIB_ENTRY, |out| {
            out.put_name(prefix.view());
            for route in &routes {
                put_route(route, now, out);
            }
        });
    }
    None
}

fn put_route(route: &Route, now: Instant, out: &mut Vec<u8>) {
    let remaining_ms = route.expiry.map(|expiry| (expiry - now).as_millis() as u64);
    out.put_nested(types::ROUTE, |out| {
        out.put_number(types::FACE_ID, route.face.into());
        out.put_number(types::ORIGIN, route.origin);
        out.put_number(types::COST, route.cost);
        out.put_number(types::FLAGS, route.flags);
        out.put_optional(types::EXPIRATION_PERIOD, remaining_ms);
    });
}
