//! The commands that add, change and remove neighbours and their links. They are ndn-router's own, and their
//! changes last until the process ends or a reload changes the same neighbour.

use std::fmt::Display;

use ndn_config::{FaceConfig, NeighborConfig};
use ndn_management::protocol::{ControlParameters, ControlResponse, Field, face_flag};
use ndn_packet::face::{FaceUri, MIN_MTU};
use ndn_packet::{MAX_PACKET_SIZE, Name};
use ndn_routing::is_router_name;

use super::status_code;
use crate::context::ControlContext;
use crate::routing::Routing;

/// A command may not add a link once there are this many, to all neighbours together.
const MAX_LINKS: usize = 1024;

const SET_FIELDS: &[Field] =
    &[Field::Name, Field::Uri, Field::LocalUri, Field::Cost, Field::Mtu, Field::Flags, Field::Mask];

/// Adds a neighbour, or changes those of its settings that the parameters give. A Uri makes a new
/// face, which keeps those of the old one's options that it can have. If the neighbour has several
/// links, the Uri and the LocalUri say which one to change instead.
pub(super) fn set(
    name: &Name,
    parameters: &ControlParameters,
    routing: &mut Routing,
    context: &mut ControlContext,
) -> Result<ControlResponse, ControlResponse> {
    parameters.check_allowed(SET_FIELDS)?;
    let index = match context.links.links_to(name) {
        [] | [_] => 0,
        links => select_link(name, links, parameters)?,
    };
    set_link(name, index, parameters, routing, context)
}

/// Gives a neighbour a further link, or its first. It takes the parameters of [`set`].
pub(super) fn add_link(
    name: &Name,
    parameters: &ControlParameters,
    routing: &mut Routing,
    context: &mut ControlContext,
) -> Result<ControlResponse, ControlResponse> {
    parameters.check_allowed(SET_FIELDS)?;
    set_link(name, context.links.links_to(name).len(), parameters, routing, context)
}

/// Changes the neighbour's link at `index`, or adds one if `index` is past the last.
fn set_link(
    name: &Name,
    index: usize,
    parameters: &ControlParameters,
    routing: &mut Routing,
    context: &mut ControlContext,
) -> Result<ControlResponse, ControlResponse> {
    let mut links = context.links.links_to(name).to_vec();
    let existing = (index < links.len()).then(|| links.remove(index));
    let existing = existing.as_ref();

    let face = read_face(name, parameters, existing)?;
    face.check(context.manager.faces.settings()).map_err(|reason| invalid(name, reason))?;
    let requested_packing = parameters.flag(face_flag::PACKING);
    let can_pack = face.check_packing().is_ok();
    let has_new_face = parameters.text(Field::Uri).is_some();
    let kept_packing = if has_new_face { None } else { context.links.neighbor_packing(name) };
    if requested_packing.or(kept_packing) == Some(true) {
        face.check_packing().map_err(|reason| invalid(name, reason))?;
    }
    let cost = match parameters.number(Field::Cost) {
        Some(cost) if cost as f64 > NeighborConfig::MAX_COST => {
            return Err(invalid(
                name,
                format!("needs a cost of at most {}", NeighborConfig::MAX_COST),
            ));
        }
        Some(cost) => cost as f64,
        None => existing.map_or(NeighborConfig::DEFAULT_COST, |existing| existing.cost),
    };
    let neighbor = NeighborConfig { name: name.clone(), face, cost };

    let others = context.links.neighbor_links().filter(|other| other.name != *name);
    if let Some(conflict) = others.chain(&links).find_map(|other| neighbor.conflict_with(other)) {
        return Err(invalid(name, conflict));
    }
    let is_another_router = is_router_name(name) && *name != routing.nlsr.names().router;
    let has_room = existing.is_some() || context.links.neighbor_links().count() < MAX_LINKS;
    if !is_another_router || !has_room {
        let reason = format!(
            "cannot be a neighbor: it must be another router, with a name of at most 24 components \
             and 400 bytes, and there may be at most {MAX_LINKS} links to neighbors"
        );
        return Err(invalid(name, reason));
    }

    if let Some(discovery) = &mut routing.discovery {
        discovery.forget(name);
    }
    let is_only_link = links.is_empty();
    links.insert(index, neighbor);
    context.links.set_neighbor(name, links);
    if let Some(is_on) = requested_packing {
        context.links.command_neighbor_packing(name, is_on);
    } else if is_only_link && !can_pack && context.links.neighbor_packing(name) == Some(true) {
        context.links.reset_neighbor_packing(name);
    }
    Ok(ControlResponse::ok(parameters.clone()))
}

/// Removes a neighbour, or only the link to it that the Uri and the LocalUri select.
pub(super) fn remove(
    name: &Name,
    parameters: &ControlParameters,
    context: &mut ControlContext,
) -> Result<ControlResponse, ControlResponse> {
    let mut links = context.links.links_to(name).to_vec();
    if links.is_empty() {
        let text = format!("{name} is not a neighbor");
        return Err(ControlResponse::new(status_code::NOT_FOUND, text));
    }
    if parameters.text(Field::Uri).or(parameters.text(Field::LocalUri)).is_some() {
        links.remove(select_link(name, &links, parameters)?);
    } else {
        links.clear();
    }
    if links.is_empty() {
        context.links.remove_neighbor(name);
    } else {
        context.links.set_neighbor(name, links);
    }
    Ok(ControlResponse::ok(parameters.clone()))
}

/// The index of the one of `links` that has the Uri of the parameters, and their LocalUri if that
/// is needed to tell it from another.
fn select_link(
    name: &Name,
    links: &[NeighborConfig],
    parameters: &ControlParameters,
) -> Result<usize, ControlResponse> {
    let remote = read_uri(name, parameters, Field::Uri)?;
    let port = read_port(name, parameters)?;
    let mut selected: Vec<_> = (0..links.len()).collect();
    selected
        .retain(|&index| remote.as_ref().is_none_or(|remote| *remote == links[index].face.remote));
    if port.is_some() && (remote.is_none() || selected.len() > 1) {
        selected.retain(|&index| links[index].face.port == port);
    }
    let uris: Vec<_> = links.iter().map(|link| link.face.remote.to_string()).collect();
    let uris = uris.join(", ");
    match selected[..] {
        [index] => Ok(index),
        [] => {
            let text = format!("{name} has no such link, but only {uris}");
            Err(ControlResponse::new(status_code::NOT_FOUND, text))
        }
        _ => Err(invalid(
            name,
            format!("has several links; give the URI or the port of one: {uris}"),
        )),
    }
}

fn read_uri(
    name: &Name,
    parameters: &ControlParameters,
    field: Field,
) -> Result<Option<FaceUri>, ControlResponse> {
    let uri = parameters.text(field).map(str::parse::<FaceUri>).transpose();
    uri.map_err(|reason| invalid(name, format!("has a bad URI: {reason}")))
}

fn read_port(
    name: &Name,
    parameters: &ControlParameters,
) -> Result<Option<String>, ControlResponse> {
    match read_uri(name, parameters, Field::LocalUri)? {
        Some(FaceUri::Device(port)) => Ok(Some(port)),
        Some(_) => Err(invalid(name, "needs dev://PORT as its local URI")),
        None => Ok(None),
    }
}

/// The face that the neighbour is to have: a new one or its existing one, with the options that
/// the parameters give.
fn read_face(
    name: &Name,
    parameters: &ControlParameters,
    existing: Option<&NeighborConfig>,
) -> Result<FaceConfig, ControlResponse> {
    let mut face = match (read_uri(name, parameters, Field::Uri)?, existing) {
        (Some(remote), Some(existing)) => existing.face.redirected_to(remote),
        (Some(remote), None) => FaceConfig::new(remote),
        (None, Some(existing)) => existing.face.clone(),
        (None, None) => return Err(ControlResponse::missing(Field::Uri)),
    };
    if let Some(port) = read_port(name, parameters)? {
        face.port = Some(port);
    }
    if let Some(mtu) = parameters.number(Field::Mtu) {
        let mtu = usize::try_from(mtu).ok().filter(|mtu| (MIN_MTU..=MAX_PACKET_SIZE).contains(mtu));
        let range = || invalid(name, format!("needs an mtu from {MIN_MTU} to {MAX_PACKET_SIZE}"));
        face.mtu = Some(mtu.ok_or_else(range)?);
    }
    if let Some(reliability) = parameters.flag(face_flag::RELIABILITY) {
        face.reliability = reliability;
    }
    Ok(face)
}

/// `reason` continues a sentence that begins with the neighbour's name.
fn invalid(name: &Name, reason: impl Display) -> ControlResponse {
    ControlResponse::new(status_code::BAD_REQUEST, format!("{name} {reason}"))
}
