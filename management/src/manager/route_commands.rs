//! The `rib` and `fib` commands.

use std::time::Duration;

use ndn_packet::{FaceId, Name, Now};

use super::face_commands::face_meant;
use super::{Manager, Outcome};
use crate::Command;
use crate::protocol::Field::{self, Cost, Expiration, Flags, Origin};
use crate::protocol::{Parameters, Response};
use crate::rib::{CHILD_INHERIT, Route, origin};

/// Routes that come from commands, in all.
const MAX_ROUTES: usize = 1_000_000;

pub(super) fn describe(prefix: &Name, route: &Route, lifetime: Option<Duration>) -> Parameters {
    Parameters::named(prefix)
        .with(Field::FaceId, u64::from(route.face))
        .with(Origin, route.origin)
        .with(Cost, route.cost)
        .with(Flags, route.flags)
        .with(Expiration, lifetime.map(|lifetime| lifetime.as_millis() as u64))
}

impl Manager {
    pub(super) fn rib_command(&mut self, command: &Command, now: Now) -> Outcome {
        let (parameters, face) = (&command.parameters, face_meant(command));
        let origin = parameters.number(Origin).unwrap_or(origin::APP);
        if origin > u16::MAX.into() {
            return Err(Response::new(400, "Origin is out of range"));
        }
        let body = match &*command.verb {
            "register" => {
                parameters.allow(&[Field::Name, Field::FaceId, Origin, Cost, Flags, Expiration])?;
                let prefix = parameters.name(Field::Name)?;
                let longest = self.permit(command, prefix, face, Some(origin))?;
                let asked = parameters
                    .number(Expiration)
                    .filter(|&ms| ms < i64::MAX as u64)
                    .map(Duration::from_millis);
                let lifetime = asked.into_iter().chain(longest).min();
                let route = Route {
                    flags: parameters.number(Flags).unwrap_or(CHILD_INHERIT),
                    expiry: lifetime.map(|lifetime| now.instant + lifetime),
                    ..Route::new(face, origin, parameters.number(Cost).unwrap_or(0))
                };
                let body = describe(prefix, &route, lifetime);
                self.add_route(prefix, route).map(|()| body)?
            }
            "unregister" => {
                parameters.allow(&[Field::Name, Field::FaceId, Origin])?;
                let prefix = parameters.name(Field::Name)?;
                self.permit(command, prefix, face, None)?;
                self.remove_route(prefix, face, origin).with(Origin, origin)
            }
            "announce" => return self.submit_announcement(command, now).map(|()| None),
            _ => return Err(Response::unknown_command()),
        };
        Ok(Some(Response::ok(body)))
    }

    pub(super) fn fib_command(&mut self, command: &Command) -> Result<Response, Response> {
        let (parameters, face) = (&command.parameters, face_meant(command));
        let cost = parameters.number(Cost).unwrap_or(0);
        Ok(Response::ok(match &*command.verb {
            "add-nexthop" => {
                parameters.allow(&[Field::Name, Field::FaceId, Cost])?;
                let prefix = parameters.name(Field::Name)?;
                self.add_route(
                    prefix,
                    Route { flags: 0, ..Route::new(face, origin::FIB_COMMAND, cost) },
                )?;
                Parameters::named(prefix).with(Field::FaceId, u64::from(face)).with(Cost, cost)
            }
            "remove-nexthop" => {
                parameters.allow(&[Field::Name, Field::FaceId])?;
                self.remove_route(parameters.name(Field::Name)?, face, origin::FIB_COMMAND)
            }
            _ => return Err(Response::unknown_command()),
        }))
    }

    /// Applies the gateway's rules to a command from a host, which adds a route if `adding` gives
    /// its origin. Returns the longest that the route may last.
    pub(super) fn permit(
        &mut self,
        command: &Command,
        prefix: &Name,
        face: FaceId,
        adding: Option<u64>,
    ) -> Result<Option<Duration>, Response> {
        if command.module.view().is_localhost() {
            return Ok(None);
        }
        let rules = &self.settings.gateway;
        let is_new = |origin| {
            !self
                .rib
                .explicit_routes(prefix.view())
                .iter()
                .any(|r| (r.face, r.origin) == (face, origin))
        };
        let verdict = if face != command.face {
            Err(("other_face", "a host may change only the routes of its own face".into()))
        } else if adding.is_some_and(is_new)
            && self.rib.route_count_of(face) >= rules.max_routes_per_host
        {
            Err((
                "quota",
                format!("this host has its quota of {} routes", rules.max_routes_per_host),
            ))
        } else {
            rules.permit(prefix, command.signer.as_ref())
        };
        verdict.map(|()| rules.route_lifetime).map_err(|(label, why)| {
            tracing::warn!("refused a registration from face {}: {why}", command.face);
            *self.gateway_refusals.entry(label).or_default() += 1;
            Response::new(403, why)
        })
    }

    pub(super) fn add_route(&mut self, prefix: &Name, route: Route) -> Result<(), Response> {
        Response::check_depth(prefix)?;
        if route.face == FaceId::INTERNAL || self.faces.get(route.face).is_none() {
            return Err(Response::new(410, "no such face"));
        }
        if self.rib.route_count() >= MAX_ROUTES {
            return Err(Response::new(503, "the route table is full"));
        }
        self.rib.add(prefix, route);
        Ok(())
    }

    /// The internal face's routes stay, or management could cut itself off.
    fn remove_route(&mut self, prefix: &Name, face: FaceId, origin: u64) -> Parameters {
        if face != FaceId::INTERNAL {
            self.rib.remove(prefix, face, origin);
        }
        Parameters::named(prefix).with(Field::FaceId, u64::from(face))
    }
}
